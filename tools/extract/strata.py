"""The excursions from one rest, as a tree: by first fault, by the window of the second, and so on.

The rate of each branch is worked out exactly. Only the moment and the bit of a fault are sampled, evenly.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...emulator import Fault
from ...emulator.faults import default_width
from ...emulator.streams import draw
from .excursions import Excursion, Flyer, Rest, Source

LEAST_SAMPLES = 2
"""The fewest that show a spread."""

# Steps of the additive sequence that fills three dimensions most evenly: powers of the root of x⁴ = x + 1.
_STEPS = tuple(1.2207440846057596**-power for power in (1, 2, 3))


@dataclass(eq=False)
class Stratum:
    """Excursions with the same faults in the same windows."""

    name: str
    kinds: tuple[str, ...]
    source: Source
    parent: "Window | None"
    samples: list[Excursion] = field(default_factory=list)
    chances: list[list[float]] = field(default_factory=list)
    """For each sample, the chance that the next fault falls in each of its windows."""
    branches: dict[int, list["Stratum"]] = field(default_factory=dict)


class Window(NamedTuple):
    stratum: Stratum
    number: int


class Term(NamedTuple):
    stratum: Stratum
    excursion: Excursion
    rate: float
    """Per tick at rest, with `cut` in it."""
    cut: float
    """The rate at which a further fault strikes in a window that was not walked."""


class Tree:
    def __init__(self, flyer: Flyer, rest: Rest) -> None:
        self.flyer, self.rest = flyer, rest
        self.rate = sum(source.rate for source in rest.sources)
        name = "/".join(f"{fault.kind} {fault.target}" for fault in rest.path)
        self.roots = self._strata(name, (), None)

    def open(self, window: Window) -> None:
        stratum, number = window
        stratum.branches[number] = self._strata(f"{stratum.name}/{number}", stratum.kinds, window)

    def sample(self, stratum: Stratum, count: int) -> None:
        """Bring it up to so many samples."""
        shifts = (*draw(stratum.name, 0), draw(stratum.name, 1)[0])
        shares = self._shares(stratum.parent) if stratum.parent else []
        for index in range(len(stratum.samples), count):
            when, where, which = (
                (shift + index * step) % 1 for shift, step in zip(shifts, _STEPS, strict=True)
            )
            if stratum.parent:
                earlier = stratum.parent.stratum.samples[bisect_right(shares, which * shares[-1])]
                start, end = earlier.moments[stratum.parent.number : stratum.parent.number + 2]
                faults, time = earlier.faults, start + self._wait(when, end - start)
            else:
                faults, time = (), self._first_time(when, which)
            kind, target, _, bits = stratum.source
            fault = Fault(time, kind, target, int(where * bits), default_width(kind))
            excursion = self.flyer.fly(self.rest, (*faults, fault))
            stratum.samples.append(excursion)
            stratum.chances.append(
                [
                    math.exp(-self.rate * (start - time)) * -math.expm1(-self.rate * (end - start))
                    for start, end in pairwise(excursion.moments)
                ]
            )

    def weigh(self) -> tuple[list[Term], dict[Stratum, float], dict[Window, float]]:
        """Every sample with its rate, the rate of each stratum, and that of each window not yet opened."""
        terms, rates, closed = [], {}, {}
        waiting = [(stratum, stratum.source.rate) for stratum in self.roots]
        for stratum, rate in waiting:
            rates[stratum], each = rate, rate / len(stratum.samples)
            windows = [0.0] * max(map(len, stratum.chances))
            for excursion, chances in zip(stratum.samples, stratum.chances, strict=True):
                opened = cut = 0.0
                for number, chance in enumerate(chances):
                    windows[number] += each * chance
                    if number in stratum.branches:
                        opened += chance
                    else:
                        cut += chance
                terms.append(Term(stratum, excursion, each * max(1 - opened, cut), each * cut))
            for number, flow in enumerate(windows):
                if number in stratum.branches:
                    waiting += [(b, flow * b.source.rate / self.rate) for b in stratum.branches[number]]
                elif flow:
                    closed[Window(stratum, number)] = flow
        return terms, rates, closed

    def _strata(self, name: str, kinds: tuple[str, ...], parent: Window | None) -> list[Stratum]:
        strata = [
            Stratum(f"{name}>{source.kind} {source.target}", (*kinds, source.kind), source, parent)
            for source in self.rest.sources
        ]
        for stratum in strata:
            self.sample(stratum, LEAST_SAMPLES)
        return strata

    def _shares(self, window: Window) -> list[float]:
        def chances() -> Iterator[float]:
            for each in window.stratum.chances:
                yield each[window.number] if window.number < len(each) else 0.0

        return list(accumulate(chances()))

    def _first_time(self, phase: float, place_in_orbit: float) -> int:
        """Only the time since the last checkpoint and the place in the orbit can matter."""
        rest = self.rest
        periods = 1 + int(place_in_orbit * (self.flyer.orbit // rest.period))
        return max(rest.last_checkpoint + periods * rest.period + self._wait(phase, rest.period), rest.time)

    def _wait(self, quantile: float, longest: int) -> int:
        """For the first of all the faults, given that it comes within the longest wait."""
        wait = -math.log1p(quantile * math.expm1(-self.rate * longest)) / self.rate
        return min(int(wait), longest - 1)
