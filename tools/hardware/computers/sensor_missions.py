"""The orbits with sensor faults that `check` simulates: scripted ones, and then random ones."""

import random
from collections.abc import Iterator, Sequence
from itertools import cycle, permutations, product
from typing import Any, NamedTuple

from ....emulator import SECOND, Fault
from ....emulator.computers.faults import kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS, Navigation, SensorFault
from ....emulator.computers.units import SENSORS

_SIZE, _WEAK = 30.0, 6.0
"""Of a fault, in sigmas. No check can miss the first."""
_ALL, _NONE = (*SENSORS,), ()
_POINTING = ("astro1", "astro2", "vertical")
_SORTS = (("dead", "stuck"), ("bias", "noise", "drift", "spikes"))
"""A sensor's own check shows a fault of the first sort, and only the residuals one of the second."""


class SensorCase(NamedTuple):
    spares: tuple[str, ...]
    faults: Sequence[Fault | SensorFault]


class SensorScripts:
    """Writes the cases for one orbit. Their times are in checks, counted from just after the fifth."""

    def __init__(self, navigation: Navigation, computer: str, kinds: Sequence[str]) -> None:
        self.navigation, self.computer, self.kinds = navigation, computer, kinds
        self.check = navigation.duration // navigation.checks
        self.classes = [(kind, one) for kind, each in SENSOR_KINDS.items() if kind in kinds for one in each]
        firsts = (next((kind for kind in sort if kind in kinds), None) for sort in _SORTS)
        self.sorts = [kind for kind in firsts if kind]
        """One kind of each sort, which stands for the others."""

    def scripted(self) -> list[SensorCase]:
        alone = [
            SensorCase(spares, [self._fault(*each)]) for spares, each in product((_ALL, _NONE), self.classes)
        ]
        return [
            *alone,
            *self._in_recoveries(),
            *self._endings(),
            *self._pairs(),
            *self._in_turn(),
            *self._near_safe_mode(),
            *self._hidden(),
        ]

    def at_random(self, seed: int, number: int) -> SensorCase:
        """Draw two or three faults that overlap, where only some of the sensors have a spare."""
        dice = random.Random(f"{seed}/sensors/{number}")
        # Plain biases in the pointing sensors give the most patterns of failed tests.
        weights = [
            (6 if kind == "bias" else 1) * (3 if one in _POINTING else 1) for kind, one in self.classes
        ]
        faults, at = [], dice.uniform(-2, 6)
        for kind, target in dice.choices(self.classes, weights, k=dice.randint(2, 3)):
            passes, returns = {"lasts": int(dice.uniform(0.5, 8) * self.check)}, self._intermittent()
            (ending,) = dice.choices([{}, {"cured_by_reset": True}, passes, returns], (6, 2, 1, 1))
            size, axis = dice.choice((10, 30, 100)), dice.choice(("pitch", "roll", "both"))
            faults.append(self._fault(kind, target, at, size=size, axis=axis, **ending))
            at += dice.choice((0, 0, 1, 3, 8)) * dice.random()
        return SensorCase(tuple(one for one in SENSORS if dice.random() < 0.5), faults)

    def _fault(self, kind: str, target: str, at: float = 0, **keys: Any) -> SensorFault:
        return SensorFault(int((5 + 1 / 3 + at) * self.check), kind, target, _SIZE)._replace(**keys)

    def _intermittent(self) -> dict[str, int]:
        return {"lasts": self.check, "every": 3 * self.check}

    def _endings(self) -> Iterator[SensorCase]:
        """Faults in one sensor that pass, return, or yield to a reset or a spare, or that no spare helps."""
        fault, check = self._fault, self.check
        for one in product(self.sorts, SENSORS):
            first_sort = one[0] == self.sorts[0]
            yield SensorCase(_NONE, [fault(*one, at, cured_by_reset=True) for at in (0, 12)])
            yield SensorCase(_ALL, [fault(*one, lasts=check), fault(*one, 8, lasts=3 * check)])
            yield SensorCase(_ALL if first_sort else _NONE, [fault(*one, **self._intermittent())])
            yield SensorCase(_ALL, [fault(*one), fault(*one, 12)])
            yield SensorCase(_NONE, [fault(*one, lasts=8 * check)])
            if first_sort:
                yield SensorCase(_NONE, [fault(*one, at, lasts=check // 2) for at in range(0, 24, 4)])
        for kind, target, axis in product(self.sorts[1:], _POINTING, ("pitch", "roll")):
            yield SensorCase((target,), [fault(kind, target, axis=axis)])
        for kind, target in product(self.sorts, _POINTING):
            # A weak fault of an astro sensor passes the test of the star pair for a few checks in the orbit.
            yield SensorCase(_all_but(target), [fault(kind, target, 6, size=_WEAK)])
            yield SensorCase(_all_but(target), [fault(kind, target, 4, **self._intermittent())])

    def _pairs(self) -> Iterator[SensorCase]:
        """Two sensors that fail for good, together or not, with spares for all, none, one or the others."""
        for number, (one, other) in enumerate(permutations(SENSORS, 2) if self.sorts else ()):
            others = _all_but(one, other)
            for turn, (first, second) in enumerate(product(self.sorts, self.sorts)):
                gap = (0, 10, 2)[(number + turn) % 3]
                spares = (_ALL, _NONE, (other,), others)[(number // 2 + turn) % 4]
                yield SensorCase(spares, [self._fault(first, one), self._fault(second, other, gap)])
            for kind in self.sorts:
                yield SensorCase(others, [self._fault(kind, one), self._fault(kind, other, 10)])

    def _near_safe_mode(self) -> Iterator[SensorCase]:
        """Faults of both sorts at once, after which a single spare can save an angle."""
        for (one, other), also in product(permutations(_POINTING, 2), ((), ("altimeter",))):
            if len(self.sorts) == 2:
                faults = [self._fault(self.sorts[0], each) for each in (one, *also)]
                yield SensorCase((other,), [*faults, self._fault(self.sorts[1], other)])

    def _hidden(self) -> Iterator[SensorCase]:
        """A fault that passes, and that hides one that stays. Then perhaps the third sensor fails too."""
        if len(self.sorts) < 2:
            return
        behind = (
            ("astro1", "vertical", "pitch"),
            ("astro2", "vertical", "roll"),
            ("astro2", "astro1", "roll"),
        )
        for kind, (one, other, axis), has_spare in product(self.sorts, behind, (True, False)):
            spares, (third,) = (other,) * has_spare, {*_POINTING} - {one, other}
            hidden = self._fault(self.sorts[1], other, 1, axis=axis, cured_by_reset=not has_spare)
            faults = [self._fault(kind, one, -3, lasts=6 * self.check), hidden]
            yield SensorCase(spares, faults)
            if kind == self.sorts[0]:
                yield SensorCase(spares, [*faults, self._fault(kind, third, 4)])

    def _in_turn(self) -> Iterator[SensorCase]:
        """A fault that ends in each way, then one in another sensor, then one in the first again."""
        endings = ((_NONE, {"lasts": 6 * self.check}), (_ALL, {"cured_by_reset": True}), (_ALL, {}))
        for kind, ((one, other), (spares, ending)) in zip(
            cycle(self.sorts), product(permutations(SENSORS, 2), endings)
        ):
            faults = [self._fault(kind, one, -2, **ending), self._fault(kind, other, 12)]
            yield SensorCase(spares, [*faults, self._fault(kind, one, 22)])

    def _in_recoveries(self) -> Iterator[SensorCase]:
        """A recovery of the computer at each of the first checks after a fault that stays, or passes."""
        navigation, channel = self.navigation, kinds_of(self.computer)["upset"].targets[0]
        others = [kind for kind in ("upset", "config", "latchup") if kind in self.kinds]
        if not self.sorts or self.computer == "simplex":
            return
        for target, (other, later, stays) in zip(cycle(_POINTING), product(others, range(4), (True, False))):
            # Just before the frame that ends a check, so that its findings come while the recovery runs.
            end = ((6 + later) * navigation.epochs // navigation.checks - 1) * navigation.frame
            in_computer = Fault(end - SECOND // 100, other, channel, 4 * 32 * (other == "upset"))
            ending = {} if stays else {"lasts": self.check // 2}
            in_sensor = self._fault(self.sorts[0], target, **ending)
            yield SensorCase(_NONE if other == "config" else _ALL, [in_sensor, in_computer])


def _all_but(*sensors: str) -> tuple[str, ...]:
    return tuple(each for each in SENSORS if each not in sensors)
