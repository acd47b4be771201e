"""Best responses to batches of prices: cuts close in from outside, and mixes of the answers from inside."""

from gridveil.operator_node.methods.price_choice import PriceChooser
from gridveil.operator_node.methods.search import Search, StallWatch
from gridveil.protocol.questions import BestResponses

_PATIENCE_ROUNDS = 50


def solve(search: Search) -> None:
    chooser, watch = PriceChooser(search.periods), StallWatch(_PATIENCE_ROUNDS)
    envelope = search.open(stated_bounds=False, prices=chooser.opening())
    outer = search.recommit()
    while True:
        inner = search.best_mix(outer)
        search.offer(inner)
        if search.within_gap(search.upper_bound):
            return
        # A round narrows the gap at this commitment. Only the master narrows the rest, so serve the wider.
        left_to_rounds = min(inner.plan.cost, search.upper_bound) - outer.cost
        if left_to_rounds < outer.cost - search.lower_bound and search.may_recommit(outer):
            outer = search.recommit()
            continue
        watch.note(outer.cost, inner.plan.cost, search.lower_bound)
        prices = chooser.following(outer, inner, envelope.paper_form)
        search.learn(prices, search.ask(BestResponses(prices)))
        outer = search.tighten(outer)
