"""The missions with bursts and runs of faults that `check` simulates on a built-in computer."""

import random
from collections.abc import Sequence
from itertools import permutations, product

from ....emulator import HOUR, MINUTE, SECOND, Fault
from ....emulator.computers.faults import LINK_KINDS, default_width, kinds_of
from ...campaign.testbed import Case

_BURSTS, _BETWEEN_BURSTS = 8, 2 * HOUR
_GAPS = (0.3, 1, 3, 10, 30, 100)
"""In seconds: the longest gap between the faults of a burst."""
_QUICK_RUN, _QUICK_GAPS = 5, (2, 20, 100)
"""The faults in a run, and the seconds between them."""
_SLOW_RUN = range(MINUTE, 3 * HOUR, 11 * MINUTE)


def bursts(computer: str, kinds: Sequence[str], seed: int, number: int) -> Case:
    """Script a mission in which up to three faults come close together, again and again.

    A mission draws on only a few kinds, so that rare combinations of those come often. In every other
    mission, each kind also keeps to one target.
    """
    dice, known = random.Random(f"{seed}/bursts/{number}"), kinds_of(computer)
    weights = [0.3 if kind in LINK_KINDS else 1.0 for kind in kinds]
    chosen, faults = dice.choices(kinds, weights, k=dice.randint(1, 4)), []
    targets = {name: known[name].targets for name in chosen}
    if number % 2:
        targets = {name: (dice.choice(each),) for name, each in targets.items()}
    for burst in range(_BURSTS):
        time = burst * _BETWEEN_BURSTS + int(dice.random() * HOUR)
        for _ in range(dice.randint(1, 3)):
            name = dice.choice(chosen)
            target = dice.choice(targets[name])
            position = int(dice.random() * known[name].bits_in_use)
            faults.append(Fault(time, name, target, position, default_width(name)))
            time += 1 + int(dice.random() * dice.choice(_GAPS) * SECOND)
    return Case(tuple(faults), _BURSTS * _BETWEEN_BURSTS)


def runs(computer: str, kinds: Sequence[str]) -> list[Case]:
    """Script missions in which one class of fault strikes again and again.

    Each class does so in quick succession. Then each kind does so slowly, after one fault of each kind, which
    may have left the hardware degraded.
    """
    known = kinds_of(computer)

    def run(name: str, target: str, times: range) -> list[Fault]:
        spacing = known[name].bits_in_use // len(times)
        return [Fault(time, name, target, n * spacing, default_width(name)) for n, time in enumerate(times)]

    quick = [
        run(name, target, range(MINUTE, MINUTE + _QUICK_RUN * gap * SECOND, gap * SECOND))
        for name in kinds
        for target, gap in product(known[name].targets, _QUICK_GAPS)
    ]
    slow = [
        run(first, known[first].targets[0], _SLOW_RUN[:1]) + run(name, known[name].targets[0], _SLOW_RUN[1:])
        for first, name in permutations(kinds, 2)
    ]
    return [Case(tuple(faults), faults[-1].time + HOUR) for faults in (*quick, *slow)]


def with_short_waits(case: Case, wait: int) -> Case:
    """Shorten each gap between faults that is longer than `wait` to one of up to twice that."""
    faults, before, now = [], 0, 0
    for fault in case.faults:
        gap, before = fault.time - before, fault.time
        now += gap if gap < wait else wait + gap % wait
        faults.append(fault._replace(time=now))
    return Case(tuple(faults), min(case.duration, now + max(wait, HOUR)))
