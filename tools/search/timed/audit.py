"""Holding a graph against the firmware itself, before anything is called proved."""

import random
from collections.abc import Sequence

from ....emulator import MILLISECOND, SECOND
from ....emulator.clock import NEVER
from ....emulator.log import Row
from ....emulator.timed_graph import TimedGraph
from ...campaign.testbed import Case
from ..machine import NotDeterministic
from ..target import Target
from .runs import Run

_MISSIONS, _STEPS_A_FAULT, _PLAIN_INSTANTS = 4, 25, 200


def disagreement(graph: TimedGraph, target: Target) -> str:
    """Run a few random missions both ways, and say so if their logs differ. Raises NotDeterministic."""
    testbed, dice = target.testbed.scripted(Case((), 0), ())[0], random.Random(0)
    for faults in range(1, _MISSIONS + 1):
        run = Run(graph, *graph.start())
        for number in range(faults + 1):
            for _ in range(dice.randrange(_STEPS_A_FAULT)):
                run.step(NEVER)
            run.advance(run.now + dice.randrange(1, 1000) * MILLISECOND)
            chances = [each for each in run.node.possible if each.name in target.kinds or not each.is_fault]
            if chances and number < faults and not run.broken:
                run.take(dice.choice(chances))
        if run.broken:
            continue
        case = Case(run.faults, run.now + SECOND)
        plain = _without_causes(testbed.replay(target.make, case, plain=_PLAIN_INSTANTS)[0])
        if plain != _without_causes(testbed.on_graph(target.make, graph, case)):
            if plain != _without_causes(testbed.replay(target.make, case, plain=_PLAIN_INSTANTS)[0]):
                raise NotDeterministic("it gave two logs for the same faults")
            return "it answers differently in states that look equal, so it has state that was not seen"
    return ""


def _without_causes(rows: Sequence[Row]) -> list[tuple[object, ...]]:
    """A cause may quote an address in memory."""
    return [row[:-1] for row in rows]
