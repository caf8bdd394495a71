"""The stages of a check on hardware or firmware that has no timed graph, one after another."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from ...emulator.budget import Budget
from ..campaign.simulation import guarded, random_stream
from ..search.forks import in_turn_or_forked
from ..search.machine import NotDeterministic
from ..search.searched import Searched
from ..search.target import Target
from .plan import Plan
from .stages import Outcome, Progress, Stages, not_run

_FIRST_MISSION_STEPS = 300_000


def check_at_moments(
    stages: Stages, plan: Plan, depth: int, jobs: int, progress: Progress
) -> tuple[dict[str, Outcome], Searched]:
    """Return the outcome of each stage, and the deepest search."""
    target = stages.explorer.target
    in_order: dict[str, Callable[[], Outcome]] = {
        "single faults": partial(stages.search, 1, audit=depth == 1),
        "counters": stages.counters,
        **{each.name: partial(stages.missions, each) for each in plan.missions},
        **({"sequences": partial(stages.search, depth, audit=True)} if depth > 1 else {}),
        "histories": stages.histories,
    }
    first_log, done = _first_log(plan, target), list[Outcome]()
    with Budget(target.clock).applied():
        _run([*in_order.values()], target, 1 if target.firmware.exclusive else jobs, progress, done)
    if first_log and (again := _first_log(plan, target)) and again != first_log:
        raise NotDeterministic("one mission gave another log after other missions had been simulated")
    rest = not_run(any(each.is_broken() for each in done), target.clock)
    searches = [Searched(), *(each.search for each in done if each.search)]
    return dict.fromkeys(in_order, rest) | dict(zip(in_order, done, strict=False)), searches[-1]


def _first_log(plan: Plan, target: Target) -> list[tuple[Any, ...]]:
    """Simulate one mission, and return its log without the causes, which may quote an address in memory.

    If state outlasts a mission, firmware can fail in a way that no scenario shows.
    """
    if plan.missions and (stage := plan.missions[0]).numbers:
        setup, case = stage.mission(number := stage.numbers[0])
        with guarded(setup), Budget(target.clock, _FIRST_MISSION_STEPS).applied():
            testbed = setup.testbed()
            mission = testbed.simulate(
                testbed.factory(target.firmware), case, random_stream(stage.seed, number)
            )
            return [row[:-1] for row in mission.log.rows]
    return []


def _run(
    stages: list[Callable[[], Outcome]], target: Target, jobs: int, progress: Progress, done: list[Outcome]
) -> None:
    """Run the stages, and add their outcomes to `done`.

    The first stage is quick, and catches most. The others may run side by side, with the same results. The
    histories, which come last, go on from the stable states of the stage before them, so those two share a
    process.
    """

    def run(numbers: Sequence[int]) -> list[Outcome]:
        outcomes: list[Outcome] = []
        with guarded(target.setup):
            for number in numbers:
                outcomes.append(not_run(False, target.clock) if target.clock.is_late() else stages[number]())
                if outcomes[-1].is_broken():
                    break
        return outcomes

    done += run([0])
    if done[0].is_broken():
        return
    if jobs > 1:
        target.firmware.close()
    *others, before, last = range(1, len(stages))
    tasks = [*([number] for number in others), [before, last]]
    with closing(
        in_turn_or_forked(lambda task: run(tasks[task]), len(tasks), jobs, last_apart=True)
    ) as results:
        for more in results:
            done += more
            if done[-1].is_broken():
                break
            progress(len(done), len(stages))
