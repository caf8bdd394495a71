"""The excursions from one stable state, as a tree: by first fault, by the window of the second, and so on.

The rate of each branch is worked out exactly. Only the moment and the bit of a fault are sampled, evenly.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from ...emulator import Fault
from ...emulator.probe import Rates, Source, Span
from ...emulator.streams import draw
from .excursions import Excursion, Simulator, StableState

LEAST_SAMPLES = 2
"""The fewest that show a spread."""

# Steps of the additive sequence that fills three dimensions most evenly: powers of the root of x⁴ = x + 1.
_STEPS = tuple(1.2207440846057596**-power for power in (1, 2, 3))


@dataclass(eq=False)
class Stratum:
    """Excursions with the same faults in the same windows."""

    name: str
    sources: tuple[Source, ...]
    """The source of each of its faults."""
    parent: "Window | None"
    spans: Sequence[Span] = ()
    """Of a first fault: the part of the stable state's cycle in which it strikes."""
    samples: list[Excursion] = field(default_factory=list)
    chances: list[list[float]] = field(default_factory=list)
    """For each sample, the chance that the next fault falls in each of its windows."""
    branches: dict[int, dict[Source, "Stratum"]] = field(default_factory=dict)

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(source.kind for source in self.sources)

    def window_of_each(self, number: int) -> Iterator[tuple[Excursion, Span, float]]:
        """Yield each sample in which a fault can strike in this window, with the window and that chance."""
        for excursion, chances in zip(self.samples, self.chances, strict=True):
            if number < len(chances) and chances[number]:
                yield excursion, excursion.windows[number], chances[number]


class Window(NamedTuple):
    """The span with this number in each excursion of a stratum, in which a further fault may strike."""

    stratum: Stratum
    number: int


class Term(NamedTuple):
    """One sampled excursion, and the rate that it stands for."""

    stratum: Stratum
    excursion: Excursion
    rate: float
    """The rate per tick in the stable state, which includes `truncated`."""
    truncated: float
    """The rate at which a further fault strikes in a window that was not opened."""


class Tree:
    """The strata of one stable state. It grows as windows are opened to further faults."""

    def __init__(self, simulator: Simulator, stable: StableState) -> None:
        self.simulator, self.stable, cycle = simulator, stable, stable.cycle
        name = "/".join(f"{fault.kind} {fault.target}" for fault in stable.path)
        self.roots: dict[Stratum, float] = {}
        """Those of the first fault, each with its rate."""
        usual = [span for span in cycle.spans if span not in cycle.brief]
        for label, spans in ((name, usual), (f"{name}/brief", cycle.brief)):
            for source, rate in stable.mean_rates(spans).items():
                self.roots[self._stratum(label, (source,), None, spans)] = rate

    def open(self, window: Window) -> None:
        """Give the window a stratum for each source that can strike in it."""
        stratum, number = window
        branches, name = stratum.branches.setdefault(number, {}), f"{stratum.name}/{number}"
        for rates in dict.fromkeys(span.rates for _, span, _ in stratum.window_of_each(number)):
            for source in rates.each:
                if source not in branches:
                    branches[source] = self._stratum(name, (*stratum.sources, source), window)

    def sample(self, stratum: Stratum, count: int) -> None:
        """Simulate more excursions of a stratum, until it has `count` samples."""
        shifts, source = (*draw(stratum.name, 0), draw(stratum.name, 1)[0]), stratum.sources[-1]
        choices = [*self._choices(stratum, source)]
        shares = [0.0, *accumulate(weight for _, _, weight in choices)]
        for index in range(len(stratum.samples), count):
            when, where, which = (
                (shift + index * step) % 1 for shift, step in zip(shifts, _STEPS, strict=True)
            )
            if stratum.parent:
                faults, span, _ = choices[_pick(shares, which)[0]]
                time = span.start + _wait(when, span)
            else:
                # Only the place in the cycle, and the round, can matter.
                number, share = _pick(shares, when)
                (faults, span, _), cycle = choices[number], self.stable.cycle
                time = span.start + int(share * span.ticks) + int(which * cycle.rounds) * cycle.period
                time = max(time, self.stable.time)
            position = int(where * source.bits) if span.demand is None else span.demand
            fault = Fault(time, source.kind, source.target, position, source.width)
            excursion = self.simulator.run(self.stable, (*faults, fault))
            stratum.samples.append(excursion)
            stratum.chances.append([*_chances(excursion.windows)])
        for number in stratum.branches:
            self.open(Window(stratum, number))

    def weigh(self) -> tuple[list[Term], dict[Stratum, float], dict[Window, float]]:
        """Return every sample with its rate, the rate of each stratum, and that of each unopened window."""
        terms, rates, closed = [], {}, {}
        waiting = [*self.roots.items()]
        for stratum, rate in waiting:
            rates[stratum], each = rate, rate / len(stratum.samples)
            windows = [0.0] * max(map(len, stratum.chances))
            for excursion, chances in zip(stratum.samples, stratum.chances, strict=True):
                opened = truncated = 0.0
                for number, chance in enumerate(chances):
                    windows[number] += each * chance
                    if number in stratum.branches:
                        opened += chance
                    else:
                        truncated += chance
                terms.append(Term(stratum, excursion, each * max(1 - opened, truncated), each * truncated))
            for number, flow in enumerate(windows):
                if number in stratum.branches:
                    waiting += [(branch, each * chance) for branch, chance in _branches(stratum, number)]
                elif flow:
                    closed[Window(stratum, number)] = flow
        return terms, rates, closed

    def _stratum(
        self, name: str, sources: tuple[Source, ...], parent: Window | None, spans: Sequence[Span] = ()
    ) -> Stratum:
        stratum = Stratum(f"{name}>{sources[-1].kind} {sources[-1].target}", sources, parent, spans)
        self.sample(stratum, LEAST_SAMPLES)
        return stratum

    def _choices(self, stratum: Stratum, source: Source) -> Iterator[tuple[tuple[Fault, ...], Span, float]]:
        """Where a fault of this source can strike: after which faults, in which span, with what weight."""
        if (window := stratum.parent) is None:
            for span in stratum.spans:
                if rate := span.rates.each.get(source):
                    yield (), span, rate * span.ticks
            return
        for excursion, span, chance in window.stratum.window_of_each(window.number):
            if rate := span.rates.each.get(source):
                yield excursion.faults, span, chance * rate / span.rates.total


def _branches(stratum: Stratum, number: int) -> Iterable[tuple[Stratum, float]]:
    """Each stratum of an open window, with its chance summed over the samples."""
    alike, chances = defaultdict[Rates, float](float), defaultdict[Stratum, float](float)
    for _, span, chance in stratum.window_of_each(number):
        alike[span.rates] += chance
    for rates, chance in alike.items():
        for source, rate in rates.each.items():
            chances[stratum.branches[number][source]] += chance * rate / rates.total
    return chances.items()


def _chances(windows: Iterable[Span]) -> Iterator[float]:
    """Yield the chance that the next fault falls in each window."""
    hazard = 0.0
    for span in windows:
        yield math.exp(-hazard) * -math.expm1(-span.rates.total * span.ticks)
        hazard += span.rates.total * span.ticks


def _pick(shares: Sequence[float], quantile: float) -> tuple[int, float]:
    """The interval between these running sums in which a quantile falls, and how far into it."""
    point = quantile * shares[-1]
    number = min(bisect_right(shares, point), len(shares) - 1) - 1
    return number, (point - shares[number]) / (shares[number + 1] - shares[number])


def _wait(quantile: float, span: Span) -> int:
    """Return a quantile of the wait for the first of all the faults, given that it comes within the span."""
    rate = span.rates.total
    return min(int(-math.log1p(quantile * math.expm1(-rate * span.ticks)) / rate), span.ticks - 1)
