"""The cost of quiet time, of one fault, of the default campaign and of the published chain."""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator

import simpy
from fdirlab.emulator import HOUR, Fault, Hardware, Limits, Mission
from fdirlab.emulator.faults import KINDS
from fdirlab.emulator.log import Row
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from fdirlab.tools.campaign.config import read_campaign
from fdirlab.tools.campaign.flight import Flights
from fdirlab.tools.campaign.schedule import RandomSchedule
from fdirlab.tools.campaign.sections import choose_firmware
from fdirlab.tools.store.events import to_table
from timing import at_most, best_times

FAULTS, MIX_MISSIONS, SIMPY_EVENTS = 500, 50, 100_000


def mission(kinds: list[str], hours: int) -> Callable[[], list[Row]]:
    """Evenly spread faults that all take effect, and from all of which the computer recovers."""
    draw, gap = random.Random(1), hours * HOUR // FAULTS
    faults = []
    for number in range(FAULTS):
        kind = kinds[number % len(kinds)]
        target, position = draw.choice(KINDS[kind].targets[:4]), draw.randrange(KINDS[kind].bits_in_use)
        faults.append(Fault(number * gap + draw.randrange(gap // 4), kind, target, position))

    def fly() -> list[Row]:
        return Mission(Hardware(), Limits(), RedundancyManager).run(faults, hours * HOUR)

    assert sum(row[2] == "S0" for row in fly()) >= 0.99 * FAULTS
    return fly


def default_mix() -> tuple[Callable[[], object], Callable[[], object], int]:
    """Flying some missions of the default campaign; the same with the draws and the Arrow table; and how many
    of their faults take effect. Those are charged with the whole cost, also that of the faults that do not.
    """
    config, document = read_campaign(None)
    schedule = RandomSchedule(config, document)
    flights = Flights(config, choose_firmware(config, document, None), schedule.duration)
    plans = [schedule.faults(number) for number in range(MIX_MISSIONS)]

    def fly() -> list[list[Row]]:
        return [flights.fly(plan, "").log.rows for plan in plans]

    def draw_fly_and_tabulate() -> object:
        return to_table(0, [flights.fly(schedule.faults(n), "").log.rows for n in range(MIX_MISSIONS)])

    outcomes = [row[5] for log in fly() for row in log if row[1] == "fault"]
    return fly, draw_fly_and_tabulate, sum(outcome not in ("masked", "latent") for outcome in outcomes)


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
    *mix, effective = default_mix()
    loop, flying, whole, *costs = best_times(bare_simpy, *mix, *(mission([kind], 1000) for kind in kinds))
    event = loop / SIMPY_EVENTS
    for kind, cost in zip(kinds, costs, strict=True):
        met.append(at_most(f"one {kind} fault, in SimPy events", cost / FAULTS / event, 50))
    met.append(
        at_most("mean fault that takes effect in the default campaign", flying / effective / event, 50)
    )
    met.append(at_most("the same, with the draws and the Arrow table", whole / effective / event, 50))
    solver = api.markov("published", time=100_000)["solver_seconds"]
    met.append(at_most("published chain, solver milliseconds", solver * 1000, 50))
    met.append(at_most("default campaign, seconds", *best_times(default_campaign, rounds=1), 20))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
