"""Column generation with batches of prices: cuts close in from outside, and mixes of the answers from inside."""

from gridveil.operator_node.methods.commitments import Commitments
from gridveil.operator_node.methods.price_choice import PriceChooser
from gridveil.operator_node.methods.search import Search, StallWatch

_PATIENCE_ROUNDS = 50


def solve(search: Search) -> None:
    """Ask for best responses until the best mix is within the gap of the master's bound."""
    chooser, watch = PriceChooser(search.periods + search.has_own_costs), StallWatch(_PATIENCE_ROUNDS)
    commitments = Commitments(search)
    outer = commitments.following()
    while True:
        inner = search.best_mix(outer, outer.commitment)
        search.offer(inner)
        if search.is_solved():
            return
        # Rounds narrow the gap at this commitment, and only the master narrows the rest. Work on the larger part.
        if commitments.is_due(outer, inner.plan.cost, share=1):
            outer = commitments.following()
            continue
        watch.note(outer.cost, inner.plan.cost, search.lower_bound)
        search.ask_responses(chooser.following(outer, inner, search.envelope.paper_form))
        outer = search.tighten(outer)
