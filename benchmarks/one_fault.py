"""One fault of the default campaign, from injection to logged recovery, in events of a bare SimPy loop."""

import random
import time
from collections import Counter, defaultdict
from collections.abc import Generator

import simpy
from fdirlab.emulator import Fault, Hardware, Limits, Mission
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools.hardware.computers.campaign_file import read_campaign
from fdirlab.tools.hardware.computers.schedule import RandomSchedule
from fdirlab.tools.store.events import to_table
from timing import best_times

MISSIONS, SIMPY_EVENTS = 300, 100_000
KINDS = ("upset", "multibit", "latchup", "config", "software", "damage")

Plan = list[tuple[Fault, int | None]]
"""Each fault, with the time of the last change of state before the next fault, if there is one."""


def bare_simpy() -> None:
    def unit(env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        for _ in range(SIMPY_EVENTS // 2):
            yield env.timeout(random.expovariate(0.01))
            yield env.timeout(random.expovariate(1.0))

    env = simpy.Environment()
    env.process(unit(env))
    env.run()


def plan_of(faults: list[Fault], duration: int) -> Plan:
    """Pair each fault of a mission with the time at which its recovery ends."""
    ends: list[int | None] = []
    for now, event, *_ in Mission(Hardware(), Limits(), RedundancyManager).run(faults, duration):
        if event == "fault":
            ends.append(None)
        elif event == "state" and ends:
            ends[-1] = now
    return list(zip(faults, ends, strict=True))


def recovery_seconds(plans: list[Plan]) -> dict[str, float]:
    """Time the recoveries, summed by kind of fault. The time between recoveries is not counted."""
    seconds: dict[str, float] = defaultdict(float)
    for plan in plans:
        mission = Mission(Hardware(), Limits(), RedundancyManager)
        mission.start()
        for fault, end in plan:
            mission.advance(fault.time)
            started = time.perf_counter()
            mission.strike(fault)
            if end is not None:
                mission.advance(end)
                seconds[fault.kind] += time.perf_counter() - started
    return seconds


def main() -> None:
    schedule = RandomSchedule(*read_campaign(None))
    plans = [plan_of(schedule.faults(number), schedule.duration) for number in range(MISSIONS)]
    counts = Counter(fault.kind for plan in plans for fault, end in plan if end is not None)

    def draw_run_and_tabulate() -> None:
        missions = (Mission(Hardware(), Limits(), RedundancyManager) for _ in plans)
        to_table(0, [each.run(schedule.faults(n), schedule.duration) for n, each in enumerate(missions)])

    rounds: list[dict[str, float]] = []
    loop, whole, _ = best_times(
        bare_simpy, draw_run_and_tabulate, lambda: rounds.append(recovery_seconds(plans))
    )
    event = loop / SIMPY_EVENTS
    costs = {kind: min(each[kind] for each in rounds) / event for kind in counts}
    mean = sum(costs.values()) / counts.total()
    print(f"mean fault that needs a recovery: {mean:.3g} ({counts.total():,} faults)")
    for kind in KINDS:
        print(f"{kind}: {costs[kind] / counts[kind]:.3g} ({counts[kind]:,} faults)")
    each = whole / event / sum(map(len, plans))
    print(f"any fault, with its draw, the quiet time after it and its rows in Arrow: {each:.3g}")


if __name__ == "__main__":
    main()
