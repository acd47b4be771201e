"""Every party as its own `gridveil operator` or `gridveil agent` process, on loopback."""

import ipaddress
import random
import socket
import sys
import threading
from dataclasses import replace

import gridveil
from gridveil.agent_node.network.process import run_agent
from gridveil.agent_node.network.settings import AgentSettings, Seat
from gridveil.protocol.addresses import listen
from gridveil.protocol.keys import KeyPair, write_secret_key
from gridveil.protocol.roster import Entry, Roster
from support.commands import PATIENCE_S, result_in, start


def free_addresses(count):
    """Linux has a whole range of loopback hosts. On one of its own, no other test can take a port."""
    host = (
        str(ipaddress.ip_address("127.1.0.0") + random.randrange(2, 2**20)) if sys.platform == "linux" else "127.0.0.1"
    )
    held = [socket.create_server((host, 0)) for _ in range(count)]
    addresses = [f"{host}:{each.getsockname()[1]}" for each in held]
    for each in held:
        each.close()
    return addresses


class Hosts:
    def __init__(self, folder, scenario):
        self.folder, self.agents, self.scenario = folder, scenario.agents, folder / "scenario"
        scenario.save(self.scenario)
        names = ["operator", *self.agents]
        self.keys = {name: KeyPair.generate() for name in names}
        self.addresses = dict(zip(names, free_addresses(len(names)), strict=True))
        entries = [Entry(name, self.keys[name].public, self.addresses[name]) for name in names]
        self.roster = Roster(entries[0], tuple(entries[1:]))
        for name in names:
            write_secret_key(folder / f"{name}.secret", self.keys[name])
            self.give_roster(name, self.roster)
        self.processes, self.started = {}, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            process.kill()
            process.wait()

    def give_roster(self, name, roster):
        (self.folder / f"{name}.roster").write_text(roster.as_toml())

    def rerouted(self, addresses):
        """The roster, with some parties reached at other addresses."""
        entries = [self.roster.operator, *self.roster.agents]
        operator, *agents = (replace(each, address=addresses.get(each.name, each.address)) for each in entries)
        return Roster(operator, tuple(agents))

    def file(self, name):
        return self.scenario / ("operator.toml" if name == "operator" else f"agents/{name}.toml")

    def out(self, name):
        return self.folder / "out" if name == "operator" else self.folder / "out" / "agents" / name

    def start(self, name, *options, **popen):
        files = {"file": self.file(name), "out": self.out(name)}
        files |= {"key": self.folder / f"{name}.secret", "roster": self.folder / f"{name}.roster"}
        flags = [f"--{flag}={path}" for flag, path in files.items()]
        with (self.folder / f"{name}.log").open("a") as log:
            role = "operator" if name == "operator" else "agent"
            self.processes[name] = start(role, *flags, *options, stdout=log, stderr=log, **popen)
        self.started.append(self.processes[name])

    def start_agents(self, *options, without=()):
        for name in self.agents:
            if name not in without:
                self.start(name, *options)

    def start_in_thread(self, name, roster=None):
        """For an agent that the test wants to look inside."""
        settings = AgentSettings([Seat(self.agents.index(name), self.file(name), self.out(name))], print)
        arguments = (roster or self.roster, self.keys[name], listen(self.addresses[name]), settings)
        thread = threading.Thread(target=run_agent, args=arguments, name=name, daemon=True)
        thread.start()
        return thread

    def kill(self, name):
        self.processes[name].kill()
        self.processes.pop(name).wait()

    def exit_codes(self, patience_s=PATIENCE_S):
        return {name: process.wait(patience_s) for name, process in self.processes.items()}

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def record(self):
        return result_in(self.out("operator"))

    def result(self):
        return gridveil.Result.load(self.out("operator"))
