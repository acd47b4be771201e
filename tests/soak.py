"""Kills and freezes real parties at random, and spoils their links. Each run must end at the optimum or abort cleanly.

python tests/soak.py [--runs 100] [--first-seed 0]
"""

import argparse
import random
import signal
import tempfile
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

import numpy as np
import psutil
from support.commands import wait_until
from support.gate import Gate
from support.hosts import Hosts
from support.random_scenarios import Draw
from support.relay import Relay
from support.simulation import Simulation

import gridveil
from gridveil.launch.scenario_files import write_scenario
from gridveil.protocol.constants import SHARING_MODES

TIMEOUT_S = 8
LONGEST_RUN_S = 600
LONGEST_SPELL_S = 3.5
CHANCE_OF_LASTING = 0.12
FOR_GOOD = None
BEFORE_SETTLING = "type(question).__name__.startswith('Settle')"
SLOW_EARLY_ROUNDS = "0.03 * (fleet.rounds < 100)"
"""Seconds before each round, so that faults land mid-run. On/off devices can take over a thousand rounds."""


class SlowStart(AssertionError):
    """The machine is so busy that the agents took longer than the timeout to load."""


class Trial:
    def __init__(self, seed, folder, stack):
        self.random = random.Random(seed)
        self.method = self.random.choice(["proximal", "proximal", "prices", "apm"])
        further_keys, on_off = (self.method != "apm" and self.random.random() < chance for chance in (0.5, 0.3))
        moment = self.random.choice(
            ["True", "fleet.rounds == 1", f"fleet.rounds == 6 or {BEFORE_SETTLING}", BEFORE_SETTLING]
        )
        self.gate = Gate(folder, when=moment, pause_s=SLOW_EARLY_ROUNDS)
        # A drawn connection can be too small for its on/off devices, and such an agent would only decline.
        for draw in count(seed, 10**6):
            self.draw = Draw(draw, paper_form=self.method == "apm", further_keys=further_keys, on_off=on_off)
            write_scenario(drawn := folder / str(draw), {"horizon": self.draw.operator["horizon"]}, self.draw.agents)
            with suppress(gridveil.InputError):
                self.optimum = gridveil.central(drawn, master=self.gate.master).cost
                break
        self.hosts = hosts = stack.enter_context(Hosts(folder, gridveil.Scenario.load(drawn)))
        self.options = [self.gate.option, f"--method={self.method}", f"--sharing={self.random.choice(SHARING_MODES)}"]
        # Each party reaches each other one through a relay of its own.
        names = list(hosts.addresses)
        self.relays = {(a, b): Relay(hosts.addresses[b]) for a in names for b in names if a != b}
        for name in names:
            ways = {b: relay.address for (a, b), relay in self.relays.items() if a == name}
            hosts.give_roster(name, hosts.rerouted(ways))
        for relay in self.relays.values():
            stack.callback(relay.close)
        self.faults, self.lasting = [], False

    def start(self, name):
        self.hosts.start(name, f"--timeout={TIMEOUT_S}", *(self.options if name == "operator" else []))

    def run(self):
        # On a busy machine the operator can take longer to load than these agents would wait.
        self.start("operator")
        wait_until(lambda: "waiting" in self.hosts.log("operator"))
        for name in self.random.sample(self.hosts.agents, len(self.hosts.agents)):
            self.start(name)
        wait_until(lambda: self.gate.is_reached() or self.hosts.processes["operator"].poll() is not None)
        if not self.gate.is_reached():
            assert "did not join within" in self.hosts.log("operator"), "the run ended before any fault"
            raise SlowStart
        self.gate.open()
        for _ in range(self.random.randint(1, 3)):
            time.sleep(self.random.uniform(0, 0.06))
            victim = self.random.choice(list(self.hosts.addresses))
            fault = self.random.choice([self.kill, self.freeze, self.cut, self.mute, self.answer_with_http])
            spell = FOR_GOOD if self.random.random() < CHANCE_OF_LASTING else self.random.uniform(0, LONGEST_SPELL_S)
            if self.lasting or self.hosts.processes[victim].poll() is not None:
                break
            duration = "" if fault == self.mute else " for good" if spell is FOR_GOOD else f" {spell:.1f} s"
            self.faults.append(f"{fault.__name__} {victim}{duration}")
            self.lasting = duration == " for good"
            fault(victim, spell)
        return self.verdict(self.hosts.exit_codes(LONGEST_RUN_S))

    def kill(self, victim, spell):
        self.hosts.kill(victim)
        if spell is not FOR_GOOD:
            time.sleep(spell / 2)
            self.start(victim)

    def freeze(self, victim, spell):
        self.hosts.processes[victim].send_signal(signal.SIGSTOP)
        time.sleep(2 * TIMEOUT_S if spell is FOR_GOOD else spell)
        self.hosts.processes[victim].send_signal(signal.SIGCONT)

    def cut(self, victim, spell):
        self.spoil(self.links_of(victim), Relay.cut, spell)

    def mute(self, victim, _):
        """The open connections never recover, so the parties must replace them."""
        for relay in self.links_of(victim):
            relay.mute()

    def answer_with_http(self, victim, spell):
        """A web server replies on the operator's port: to this agent, or if the victim is the operator, to all."""
        relays = [relay for ends, relay in self.relays.items() if victim in ends and ends[1] == "operator"]
        self.spoil(relays, Relay.answer_with_http, spell)

    def links_of(self, victim):
        return [relay for ends, relay in self.relays.items() if victim in ends]

    def spoil(self, relays, fault, spell):
        for relay in relays:
            fault(relay)
        if spell is not FOR_GOOD:
            time.sleep(spell)
            for relay in relays:
                relay.mend()

    def verdict(self, codes):
        hosts, out = self.hosts, self.hosts.out("operator")
        assert set(codes.values()) <= {0, 4}, codes
        assert not any("Traceback" in hosts.log(name) for name in hosts.addresses)
        assert not psutil.Process().children()
        if codes.get("operator") != 0:
            if not list(out.rglob("schedule.csv")):
                return "aborted cleanly" if self.lasting else "aborted cleanly, though every fault passed"
            # Agents adopted, so an operator gave its final word. It must have been lost before it wrote it down.
            assert any(fault.startswith("kill operator") for fault in self.faults)
            return "operator killed after its final word"
        result, optimum = hosts.result(), self.optimum
        slack, proved = 1e-6 * max(abs(optimum), 1e-3), result.status == "optimal"
        assert proved or (result.status == "feasible" and self.draw.on_off), result.status
        assert result.lower_bound - slack <= optimum <= result.cost + slack, (result.lower_bound, optimum, result.cost)
        assert not proved or result.cost <= optimum + slack, (result.cost, optimum)
        adopted = {name: self.draw.agents[name] for name in result.schedules}
        logged = [line for name in adopted for line in hosts.log(name).splitlines()]
        Simulation(self.draw.operator).check_households(adopted, result, logged)
        assert result.details["confirmed"] <= len(result.schedules)
        if len(result.schedules) < len(hosts.agents):
            return "solved, with an agent lost after settling and reported as unconfirmed"
        total = sum(schedule["kw"] for schedule in result.schedules.values())
        assert np.abs(total - result.allocation_kw).max() <= 1e-5 * np.abs(total).max() + 1e-7
        return "optimum" if proved else "feasible, with on/off devices"


def trial(seed, tries=3):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        run = Trial(seed, Path(folder), stack)
        try:
            verdict = run.run()
        except SlowStart as error:
            verdict = None if tries > 1 else f"FAILED: {error!r}"
        except Exception as error:
            verdict = f"FAILED: {error!r}"
        logs = "".join(run.hosts.log(name) for name in run.hosts.addresses)
    if verdict is None:
        print(f"seed {seed}: the agents loaded too slowly, so it starts again", flush=True)
        return trial(seed, tries - 1)
    print(f"seed {seed}: {run.method}; {', '.join(run.faults) or 'no fault in time'}: {verdict}", flush=True)
    if "FAILED" in verdict or "though" in verdict:
        print(logs, end="", flush=True)
    return verdict, len(run.faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--at-once", type=int, default=2)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.at_once) as pool:
        verdicts, faults = zip(
            *pool.map(trial, range(arguments.first_seed, arguments.first_seed + arguments.runs)), strict=True
        )
    print(f"{sum(faults)} faults in {len(verdicts)} runs:", dict(Counter(verdicts)))
    return any("FAILED" in verdict for verdict in verdicts)


if __name__ == "__main__":
    raise SystemExit(main())
