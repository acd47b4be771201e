"""--trace, --delay-ms and --link-kbit, and the counts under --processes."""

import math
from collections import Counter, defaultdict

import psutil
import pytest
from support.commands import PATIENCE_S, result_in, start
from support.gate import Gate
from support.scenarios import site

import gridveil
from gridveil.protocol.graph import ShareGraph
from gridveil.protocol.link import Link, Outbox
from gridveil.protocol.trace import read_trace

NAMES = ["=a", "b, c", "d", "e", "f"]
IN_TRACE = ["'=a", *NAMES[1:]]
SAME_IN_EVERY_RUN = ("cost", "rounds", "messages", "bytes")


def fleet():
    scenario = site(4, import_price=[1, 3, 2, 4], peak_price_per_kw=1)
    for n, name in enumerate(NAMES):
        scenario.add_device(name, "flexible_load", energy_kwh=2 + n, max_kw=3)
    return scenario


def checked_trace(out):
    rows, record = list(read_trace(out / "trace.csv")), result_in(out)
    for kind in ("share", "sigma", "nu", "other", "total"):
        sizes = [row.bytes for row in rows if kind in (row.kind, "total")]
        assert (len(sizes), sum(sizes)) == (record["messages"][kind], record["bytes"][kind])
    assert [row.seconds for row in rows] == sorted(row.seconds for row in rows)
    assert {row.round for row in rows if row.kind == "nu"} == set(range(1, record["rounds"] + 1))
    return rows


@pytest.mark.parametrize(("sharing", "processes"), [("full", None), ("neighbours", 2), ("seeded", None)])
def test_the_trace_adds_up_to_the_protocols_counts(tmp_path, sharing, processes):
    options = {"sharing": sharing, "neighbours": 3}
    traced = gridveil.run(fleet(), out=tmp_path, trace=True, processes=processes, **options).details
    expected = gridveil.run(fleet(), in_memory=True, **options).details
    assert [traced[key] for key in SAME_IN_EVERY_RUN] == [expected[key] for key in SAME_IN_EVERY_RUN]
    assert (traced["counts"], expected["counts"]) == ("protocol" if processes else "sent", "protocol")

    rows, graph = checked_trace(tmp_path), ShareGraph(len(NAMES), sharing, traced["neighbours"])
    arrows = [(IN_TRACE[n], IN_TRACE[peer]) for n in range(len(NAMES)) for peer in graph.sends_to(n)]
    shares = Counter((row.sender, row.receiver) for row in rows if row.type == "Share")
    assert shares == dict.fromkeys(arrows, 1 if sharing == "seeded" else traced["rounds"])


@pytest.mark.parametrize("options", [[], ["--trace"]])
def test_a_killed_agents_messages_still_count(tmp_path, options):
    fleet().save(tmp_path)
    gate, out = Gate(tmp_path), tmp_path / "out"
    with start("run", tmp_path, "--out", out, gate.option, *options) as launcher:
        gate.wait()
        min(psutil.Process(launcher.pid).children(), key=lambda child: child.memory_info().rss).kill()
        assert any("is restarted" in line for line in launcher.stderr)
        gate.open()
        launcher.communicate(timeout=PATIENCE_S)
    record = result_in(out)
    # Each agent said Hello, Ready twice and Done, and heard Start twice and Adopt. One said Hello again.
    assert (record["status"], record["messages"]["other"]) == ("optimal", 7 * len(NAMES) + 1)
    if options:
        rows = checked_trace(out)
        assert sorted(row.sender for row in rows if (row.kind, row.round) == ("sigma", 1)) == IN_TRACE


def test_a_slow_link_holds_back_each_message_and_changes_nothing_else(tmp_path):
    link = Link(delay_ms=20, kbit=400)
    slow = gridveil.run(fleet(), out=tmp_path, method="prices", trace=True, delay_ms=20, link_kbit=400).details
    expected = gridveil.run(fleet(), method="prices", in_memory=True).details
    assert [slow[key] for key in SAME_IN_EVERY_RUN] == [expected[key] for key in SAME_IN_EVERY_RUN]
    rounds = defaultdict(list)
    for row in checked_trace(tmp_path):
        rounds[row.round, row.kind].append(row)
    for number in range(1, slow["rounds"] + 1):
        nus, sigmas = rounds[number, "nu"], rounds[number, "sigma"]
        # The last nu queues behind the others, and its receiver's share must then cross before the last sigma leaves.
        earliest = nus[0].seconds + link.transit_s(sum(nu.bytes for nu in nus)) + link.transit_s(0)
        assert sigmas[-1].seconds >= earliest


def test_messages_queue_on_their_senders_link_only():
    now, arrived = [0.0], []
    outbox = Outbox(Link(delay_ms=50, kbit=8), clock=lambda: now[0])
    for sender, size in ((0, 1000), (0, 500), (1, 100)):
        outbox.put(sender, size, lambda size=size: arrived.append((size, round(now[0], 6))))
    outbox.flush()
    while outbox.next_due < math.inf:
        now[0] = outbox.next_due
        outbox.flush()
    assert arrived == [(100, 0.15), (1000, 1.05), (500, 1.55)]
