"""The two state machines joined in memory, with a clock and a wire that the test controls."""

from collections import deque
from contextlib import nullcontext

from gridveil.agent_node.network.guards import Guards
from gridveil.agent_node.network.party import AgentSettings, Party, Seat
from gridveil.operator_node.network.coordinator import Coordinator
from gridveil.operator_node.network.membership import Membership
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.operator_node.site import read_site
from gridveil.protocol.roster import Entry, Roster
from gridveil.protocol.traffic import Traffic

OPERATOR = "operator"


class Wire:
    """A party's key is its name. `sent` keeps every (sender, receiver, payload)."""

    def __init__(self, folder, scenario, network_options=None, guards=None, method="prices"):
        scenario.save(folder)
        self.folder, self.names, self.now = folder, scenario.agents, 0.0
        self.roster = Roster(Entry(OPERATOR, OPERATOR, ""), tuple(Entry(name, name, "") for name in self.names))
        self.queue, self.sent, self.parties, self.traffic = deque(), [], {}, {}
        self.horizon, self.guards = read_site(folder / "operator.toml").horizon, guards or Guards()
        parties = Membership(
            self.roster, lambda to, payload: self.queue.append((OPERATOR, to.decode(), payload)), Traffic()
        )
        self.coordinator = Coordinator(
            parties, self.horizon, SolveOptions(method), network_options or NetworkOptions(), self.now
        )
        for name in self.names:
            self.boot(name)

    def boot(self, name):
        seat = Seat(self.names.index(name), self.folder / "agents" / f"{name}.toml", self.folder / "out" / name)
        self.traffic[name] = Traffic()
        settings = AgentSettings([seat], print, self.guards)
        self.parties[name] = Party(self.roster, settings, _Links(self, name), self.traffic[name])
        self.parties[name].greet()

    def deliver(self, sender, receiver, payload):
        if receiver == OPERATOR:
            self.coordinator.receive(sender, sender.encode(), payload, self.now)
        elif sender == OPERATOR:
            self.parties[receiver].from_operator(payload)
        else:
            self.parties[receiver].from_peer(sender, payload)

    def flush(self, meddle=lambda *envelope: [envelope]):
        """`meddle` turns each message into those that are delivered in its place."""
        while self.queue:
            self.sent.append(self.queue.popleft())
            for envelope in meddle(*self.sent[-1]):
                self.deliver(*envelope)

    def ask(self, question, **meddling):
        self.coordinator.ask(question, self.now)
        self.flush(**meddling)
        return self.take()

    def take(self):
        outcome, self.coordinator.outcome = self.coordinator.outcome, None
        return outcome

    def wait(self, seconds, **meddling):
        self.now += seconds
        self.coordinator.tick(self.now)
        self.flush(**meddling)

    @property
    def dropped(self):
        return self.coordinator.parties.traffic.dropped + sum(traffic.dropped for traffic in self.traffic.values())


class _Links:
    def __init__(self, wire, name):
        self.wire, self.name = wire, name

    def to_operator(self, _, payload):
        self.wire.queue.append((self.name, OPERATOR, payload))

    def to_peer(self, _, agent, payload):
        self.wire.queue.append((self.name, self.wire.names[agent], payload))

    def reconnect_peers(self, agents):
        pass

    def working(self, say_so, every_s):
        return nullcontext()
