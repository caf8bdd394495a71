"""The missions that `check` scripts for a built-in computer: bursts, and faults in sensors."""

import itertools
import random
from collections.abc import Iterator, Sequence

from ....emulator import HOUR, SECOND, Fault
from ....emulator.computers.faults import LINK_KINDS, default_width, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS, Navigation, SensorFault
from ....emulator.computers.units import CHECKPOINT_MEMORIES, SENSORS
from ...campaign.testbed import Case

_BURSTS, _BETWEEN_BURSTS = 8, 2 * HOUR
_GAPS = (0.3, 1, 3, 10, 30, 100)
"""In seconds: the longest gap between the faults of a burst."""
_SIZE = 30.0
"""Of a sensor fault, in sigmas: no check can miss it."""

SensorCase = tuple[bool, Sequence[Fault | SensorFault]]
"""Whether the sensors have spares, and the faults."""


def bursts(computer: str, kinds: Sequence[str], seed: int, number: int) -> Case:
    """Script a mission in which up to three faults come close together, again and again.

    A mission draws on only a few kinds, so that rare combinations of those come often.
    """
    dice, known = random.Random(f"{seed}/bursts/{number}"), kinds_of(computer)
    weights = [0.3 if kind in LINK_KINDS else 1.0 for kind in kinds]
    chosen, faults = dice.choices(kinds, weights, k=dice.randint(1, 4)), []
    for burst in range(_BURSTS):
        time = burst * _BETWEEN_BURSTS + int(dice.random() * HOUR)
        for _ in range(dice.randint(1, 3)):
            name = dice.choice(chosen)
            target = dice.choice([each for each in known[name].targets if each not in CHECKPOINT_MEMORIES])
            position = int(dice.random() * known[name].bits_in_use)
            faults.append(Fault(time, name, target, position, default_width(name)))
            time += 1 + int(dice.random() * dice.choice(_GAPS) * SECOND)
    return Case(tuple(faults), _BURSTS * _BETWEEN_BURSTS)


def with_short_waits(case: Case, wait: int) -> Case:
    """Shorten each gap between faults that is longer than `wait` to one of up to twice that."""
    faults, before, now = [], 0, 0
    for fault in case.faults:
        gap, before = fault.time - before, fault.time
        now += gap if gap < wait else wait + gap % wait
        faults.append(fault._replace(time=now))
    return Case(tuple(faults), min(case.duration, now + max(wait, HOUR)))


def sensor_cases(navigation: Navigation, computer: str, kinds: Sequence[str]) -> Iterator[SensorCase]:
    """Yield the sensor missions: each kind in each sensor, each ending, pairs, and alarms in recoveries."""
    check = navigation.duration // navigation.checks
    start = 5 * check + check // 3
    classes = [
        (kind, target) for kind, targets in SENSOR_KINDS.items() if kind in kinds for target in targets
    ]
    # A sensor's own check shows a fault of the first sort, and only the residuals one of the second.
    sorts = [
        next((kind for kind in sort if kind in kinds), None)
        for sort in (("dead", "stuck"), ("bias", "noise", "drift", "spikes"))
    ]
    sorts = [kind for kind in sorts if kind]

    def fault(kind: str, target: str, checks: float = 0, **keys: int | bool | str) -> SensorFault:
        return SensorFault(start + int(checks * check), kind, target, _SIZE)._replace(**keys)  # type: ignore

    for spares, (kind, target) in itertools.product((True, False), classes):
        yield spares, [fault(kind, target)]
    for kind, target in itertools.product(sorts, SENSORS):
        yield False, [fault(kind, target, cured_by_reset=True), fault(kind, target, 12, cured_by_reset=True)]
        yield True, [fault(kind, target, lasts=check // 2), fault(kind, target, 8, lasts=3 * check)]
        yield kind == sorts[0], [fault(kind, target, lasts=check, every=3 * check)]
        yield True, [fault(kind, target), fault(kind, target, 12)]
        yield False, [fault(kind, target, lasts=8 * check)]
        if kind == sorts[0]:
            yield False, [fault(kind, target, later, lasts=check // 2) for later in range(0, 24, 4)]
    for kind, target, axis in itertools.product(
        sorts[1:], ("astro1", "astro2", "vertical"), ("pitch", "roll")
    ):
        yield axis == "pitch", [fault(kind, target, axis=axis)]
    for number, (one, other) in enumerate(itertools.permutations(SENSORS, 2) if sorts else ()):
        for turn, (first, second) in enumerate(itertools.product(sorts, sorts)):
            gap = (0, 10, 2)[(number + turn) % 3]
            yield (number // 2 + turn) % 2 == 0, [fault(first, one), fault(second, other, gap)]
    channel = kinds_of(computer)["upset"].targets[0]
    for number, (kind, other) in enumerate(itertools.product(sorts, ("upset", "config", "latchup"))):
        if other in kinds and computer != "simplex":
            # Just before the frame that ends a check, so that the alarm comes while the recovery runs.
            ends = [(6 + later) * navigation.epochs // navigation.checks - 1 for later in (1, 8)]
            position = 4 * 32 * (other == "upset")
            others = [Fault(end * navigation.frame - SECOND // 100, other, channel, position) for end in ends]
            yield True, [fault(kind, [*SENSORS][number % len(SENSORS)]), *others]
