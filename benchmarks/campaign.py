"""The cost of quiet time, of the default campaign and of the published chain."""

import random
import sys
from collections.abc import Callable

from fdirlab.emulator import HOUR, Fault, Hardware, Limits, Mission
from fdirlab.emulator.computers.faults import KINDS
from fdirlab.emulator.log import Row
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from timing import at_most, best_times, whole_command

FAULTS = 500


def mission(kinds: list[str], hours: int) -> Callable[[], list[Row]]:
    """Make a job that runs a mission with evenly spread faults, which all take effect and are cured."""
    draw, gap = random.Random(1), hours * HOUR // FAULTS
    faults = []
    for number in range(FAULTS):
        kind = kinds[number % len(kinds)]
        target, position = draw.choice(KINDS[kind].targets[:4]), draw.randrange(KINDS[kind].bits_in_use)
        faults.append(Fault(number * gap + draw.randrange(gap // 4), kind, target, position))

    def simulate() -> list[Row]:
        return Mission(Hardware(), Limits(), RedundancyManager).run(faults, hours * HOUR)

    assert sum(row[2] == "S0" for row in simulate()) >= 0.99 * FAULTS
    return simulate


def main() -> bool:
    mixed = ["upset", "config", "software"]
    long, short = best_times(mission(mixed, 100_000), mission(mixed, 100))
    met = [at_most("time of a 100,000 h mission / time of a 100 h mission", long / short, 1.5)]
    solver = api.markov("published", time=100_000)["solver_seconds"]
    met.append(at_most("published chain, solver milliseconds", solver * 1000, 50))
    met.append(at_most("default campaign, seconds", whole_command("run", "--jobs", 2).seconds, 20))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
