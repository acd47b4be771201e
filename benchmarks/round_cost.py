"""One secure sum of 24 numbers among 64 processes, beside MPyC adding the same numbers in the same run.

python benchmarks/round_cost.py [PARTIES]

gridveil's side is a real run whose method asks one 24-number question over and over, so the time includes
each agent's answer and the encryption of every message. MPyC runs without TLS. Start-up counts for neither.
"""

import asyncio
import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

ROUNDS, TURNS = 15, 5
PRICES = np.arange(24.0)[None]


def timed_master(allocation):
    """Loaded into the operator with --master. It puts the timed rounds ahead of the method's own."""
    import cvxpy as cp

    from gridveil.operator_node import solve
    from gridveil.protocol.questions import BestResponses

    method = solve.METHOD_SOLVERS["prices"]

    def timed(search):
        seconds = []
        search.fleet.ask(BestResponses(PRICES))
        used = time.process_time()
        for _ in range(ROUNDS):
            began = time.perf_counter()
            total = search.fleet.ask(BestResponses(PRICES))
            seconds.append(time.perf_counter() - began)
        cpu = (time.process_time() - used) / ROUNDS / search.fleet.size
        print(json.dumps({"seconds": median(seconds), "total": total[0].tolist(), "cpu": cpu}), flush=True)
        method(search)

    solve.METHOD_SOLVERS["prices"] = timed
    return cp.sum(allocation), []


def mpyc_party(numbers_file: str) -> None:
    from mpyc.runtime import mpc

    async def add():
        secure = mpc.SecInt(64)
        own = np.load(numbers_file)[mpc.pid]
        # MPyC would listen on every interface.
        loop = asyncio.get_running_loop()
        loop.create_server = partial(loop.create_server, host="127.0.0.1")
        await mpc.start()
        seconds = []
        for _ in range(ROUNDS):
            began = time.perf_counter()
            inputs = mpc.input(secure.array(own))
            total = await mpc.output(sum(inputs[1:], inputs[0]), receivers=0)
            await mpc.transfer(None, senders=0)
            seconds.append(time.perf_counter() - began)
        await mpc.shutdown()
        if mpc.pid == 0:
            print(json.dumps({"seconds": median(seconds), "total": total.tolist()}), flush=True)

    mpc.run(add())


def reported(output: str) -> dict:
    return json.loads(next(line for line in output.splitlines() if line.startswith('{"seconds"')))


def time_mpyc(numbers_file: Path, parties: int) -> dict:
    addresses = [f"-P127.0.0.1:{21000 + party}" for party in range(parties)]
    command = [sys.executable, __file__, "mpyc", str(numbers_file), *addresses, "--no-log", "--no-prss"]
    running = [
        subprocess.Popen([*command, f"-I{party}"], stdout=subprocess.PIPE, text=True) for party in range(parties)
    ]
    try:
        return reported([party.communicate(timeout=600)[0] for party in running][0])  # noqa: RUF015
    finally:
        for party in running:
            party.kill()


def time_gridveil(folder: Path, sharing: str) -> dict:
    options = [f"--out={folder / 'out'}", f"--sharing={sharing}", f"--master={__file__}:timed_master", "--quiet"]
    command = [sys.executable, "-m", "gridveil", "run", str(folder), *options]
    return reported(subprocess.run(command, capture_output=True, text=True, check=True).stderr)


def main(parties: int) -> None:
    from gridveil.agent_node.household_group import HouseholdGroup
    from gridveil.examples.scenarios import microgrid
    from gridveil.launch.scenario_files import agent_paths, write_scenario
    from gridveil.operator_node.site import read_site
    from gridveil.protocol import ring
    from gridveil.protocol.questions import BestResponses

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_scenario(folder, *microgrid(parties, 0))
        homes = HouseholdGroup(
            list(agent_paths(folder).values()), read_site(folder / "operator.toml").horizon, "prices", parties
        )
        np.save(folder / "numbers.npy", np.vstack(list(homes.answer(BestResponses(PRICES)))).view(np.int64))
        seconds = {name: [] for name in ("MPyC", "full", "neighbours", "seeded")}
        # Taking turns spreads the machine's slow spells over all four.
        for _ in range(TURNS):
            mpyc = time_mpyc(folder / "numbers.npy", parties)
            seconds["MPyC"].append(mpyc["seconds"])
            for sharing in list(seconds)[1:]:
                ours = time_gridveil(folder, sharing)
                assert ours["total"] == [word / ring.SCALE for word in mpyc["total"]]
                seconds[sharing].append(ours["seconds"])
    print(f"the operator's CPU time per agent and round: {1000 * ours['cpu']:.2f} ms")
    for name, times in seconds.items():
        ratios = sorted(theirs / own for theirs, own in zip(seconds["MPyC"], times, strict=True))
        print(
            f"{name}: {1000 * median(times):.0f} ms, {median(ratios):.1f} times ({ratios[0]:.1f} to {ratios[-1]:.1f})"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["mpyc"]:
        mpyc_party(sys.argv[2])
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 64)
