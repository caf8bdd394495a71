"""The cost of quiet time, of one fault, of the default campaign and of the published chain."""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator
from pathlib import Path

import simpy
from fdirlab.emulator import HOUR, Fault, Hardware, Limits, Mission
from fdirlab.emulator.faults import KINDS
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from timing import at_most, best_times

FAULTS, SIMPY_EVENTS = 500, 100_000


def mission(kinds: list[str], hours: int) -> Callable[[], None]:
    """Evenly spread faults that all take effect, and from all of which the computer recovers."""
    draw, gap = random.Random(1), hours * HOUR // FAULTS
    faults = []
    for number in range(FAULTS):
        kind = kinds[number % len(kinds)]
        target, position = draw.choice(KINDS[kind].targets[:4]), draw.randrange(KINDS[kind].bits_in_use)
        faults.append(Fault(number * gap + draw.randrange(gap // 4), kind, target, position))

    def fly() -> None:
        log = Mission(Hardware(), Limits(), RedundancyManager).run(faults, hours * HOUR)
        assert sum(row[2] == "S0" for row in log) >= 0.99 * FAULTS

    return fly


def bare_simpy() -> None:
    def unit(env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        for _ in range(SIMPY_EVENTS // 2):
            yield env.timeout(random.expovariate(0.01))
            yield env.timeout(random.expovariate(1.0))

    env = simpy.Environment()
    env.process(unit(env))
    env.run()


def default_campaign() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fdirlab.tools.cli", "run", "--jobs", "2"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)


def main() -> bool:
    mixed = ["upset", "config", "software"]
    long, short = best_times(mission(mixed, 100_000), mission(mixed, 100))
    met = [at_most("100,000 h mission over 100 h mission", long / short, 1.5)]
    kinds = [*mixed, "latchup"]
    loop, *costs = best_times(bare_simpy, *(mission([kind], 1000) for kind in kinds))
    for kind, cost in zip(kinds, costs, strict=True):
        met.append(at_most(f"one {kind} fault, in SimPy events", cost / FAULTS / (loop / SIMPY_EVENTS), 200))
    flight = Path(__file__).parents[1] / "examples/flight.toml"
    solver = api.markov("published", params=flight, time=100_000)["solver_seconds"]
    met.append(at_most("published chain, solver milliseconds", solver * 1000, 50))
    met.append(at_most("default campaign, seconds", *best_times(default_campaign, rounds=1), 20))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
