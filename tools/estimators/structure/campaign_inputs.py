"""Figures measured in a campaign, and their intervals carried through an analysis."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from ...inputs import InputError
from ...inputs.arithmetic import Measure
from ...inputs.errors import quote, suggest
from ...inputs.names import match_name
from ...store.events import select
from ...store.folder import Folder
from ..logs import intervals
from ..logs.detection import TOOK_EFFECT, named_by_rate
from ..logs.estimate import Estimation
from ..logs.log import Log
from ..models.design import design_of

CONFIDENCE = 0.95
VERDICT_CONFIDENCE = 0.99
"""As in validation, a true model is rejected at most 1 time in 100."""
MAX_MEASUREMENTS = 8

_FORMS = {
    "rate": "rate(KIND) or rate(KIND, TARGET)",
    "coverage": "coverage() or coverage(KIND)",
    "transition": "transition(FROM, TO)",
    "mttf": "mttf()",
}

Quantity = tuple[str, tuple[str, ...]]
Figures = Mapping[str, float | None]


class Campaign:
    """A stored campaign, as a source of measured rates and probabilities."""

    def __init__(self, path: Path) -> None:
        self.folder = Folder.open(path)
        self.log = Log(path, self.folder)
        self.design = design_of(self.folder)
        self.asked: dict[Quantity, float] = {}
        self._estimates: dict[float, dict[str, Any]] = {}

    def measure(self, name: str, arguments: tuple[str, ...]) -> float:
        """Return a measurement such as `rate(upset, A)`, or raise ValueError with the cause."""
        quantity = _quantity(name, arguments)
        if quantity not in self.asked:
            self.asked[quantity] = self._measured(quantity, 1 - CONFIDENCE)["value"]
        return self.asked[quantity]

    def carry(self, analyse: Callable[[Measure], Figures]) -> dict[str, Any]:
        """Find the range of each figure of an analysis, with every measurement at either end of its interval.

        The measurements share the chance of a miss, so all their intervals hold together at CONFIDENCE.
        """
        results = [analyse(self.measure)]
        if not self.asked:
            cause = 'nothing is taken from it; write a figure as a measurement, like "rate(latchup, A)"'
            raise InputError("--campaign", cause)
        if len(self.asked) > MAX_MEASUREMENTS:
            raise InputError("--campaign", f"{len(self.asked)} measurements; the limit is {MAX_MEASUREMENTS}")
        alpha = (1 - CONFIDENCE) / len(self.asked)
        measured = {quantity: self._measured(quantity, alpha) for quantity in self.asked}
        for corner in product(*((figure["low"], figure["high"]) for figure in measured.values())):
            values = dict(zip(measured, corner, strict=True))
            try:
                results.append(analyse(lambda *call, values=values: values[_quantity(*call)]))
            except InputError as error:
                raise InputError(error, "this is at the end of a measurement's interval") from None
        return {
            "confidence": CONFIDENCE,
            "measured": [{"quantity": _spelt(quantity), **figure} for quantity, figure in measured.items()],
            "intervals": {key: _span(result[key] for result in results) for key in results[0]},
        }

    def unreliability(self, hours: float) -> dict[str, float]:
        """Estimate the share of missions that had gone down by then, at VERDICT_CONFIDENCE."""
        if self.log.is_sweep:
            raise InputError(self.log.path, "a sweep places its faults, so it measures no probability")
        seen = Estimation(self.log, hours, VERDICT_CONFIDENCE).read().result()["reliability"]
        return {"value": 1 - seen["value"], "low": 1 - seen["high"], "high": 1 - seen["low"]}

    def _measured(self, quantity: Quantity, alpha: float) -> dict[str, float]:
        if self.log.is_sweep and quantity[0] != "coverage":
            raise ValueError(f"{self.log.path} is a sweep, which measures coverage but no rate")
        match quantity:
            case "rate", (kind, *target) if len(target) <= 1:
                figure = self._rate(self._kind(kind), "".join(target), alpha)
            case "coverage", ():
                figure = self._estimate(alpha)["coverage"]
            case "coverage", (kind,):
                figure = self._estimate(alpha)["by_kind"].get(self._kind(kind), {}).get("coverage", {})
            case "transition", (origin, destination):
                figure = self._transition(origin, destination, alpha)
            case "mttf", ():
                figure = self._estimate(alpha)["mttf"]
            case _:
                raise ValueError(
                    f"{quote(_spelt(quantity))} is no measurement; use {', '.join(_FORMS.values())}"
                )
        if any(figure.get(end) is None for end in ("value", "low", "high")):
            raise ValueError(f"{self.log.path} has too few events to measure {_spelt(quantity)}")
        return {end: figure[end] for end in ("value", "low", "high")}

    def _kind(self, word: str) -> str:
        known = [*dict.fromkeys([*self.design.rates, *(kind for kind, _ in self._faults)])]
        if word not in known:
            raise ValueError(f"no kind of fault {quote(word)}; {suggest(word, known)}")
        return word

    @cached_property
    def _faults(self) -> Counter[tuple[str, str]]:
        """Count the faults that took effect, by kind and target. A target that was only hit in vain has 0."""
        counts: Counter[tuple[str, str]] = Counter()
        for shard in self.folder.shards():
            faults = named_by_rate(select(shard, "fault"))
            groups = faults.group_by(["name", "target", "detail"], use_threads=False)
            for row in groups.aggregate([([], "count_all")]).to_pylist():
                counts[row["name"], row["target"]] += row["count_all"] if row["detail"] in TOOK_EFFECT else 0
        return counts

    def _rate(self, kind: str, target: str, alpha: float) -> dict[str, float]:
        hit = {name: count for (of, name), count in self._faults.items() if of == kind}
        # Neither of these would measure a rate of zero: the campaign just says nothing about them.
        if not hit and not self.design.rates.get(kind):
            raise ValueError(f"{self.log.path} injects no {kind} faults")
        counts = [
            n for name, n in hit.items() if target in ("", name.lower(), name.lower().rstrip("0123456789"))
        ]
        if target and not counts:
            hint = suggest(target, sorted(hit)) if hit else "leave out the target"
            raise ValueError(f"no {kind} fault struck {quote(target)} in {self.log.path}; {hint}")
        hours = self.folder.manifest["missions"] * self.design.duration
        low, high = intervals.poisson(sum(counts), alpha / self.log.looks)
        return {"value": sum(counts) / hours, "low": low / hours, "high": high / hours}

    def _transition(self, origin: str, destination: str, alpha: float) -> dict[str, float]:
        estimate = self._estimate(alpha)
        limits = estimate["unseen_rate_limits"]
        ends = [match_name(word, list(limits)) for word in (origin, destination)]
        for word, state in zip((origin, destination), ends, strict=True):
            if state is None:
                raise ValueError(f"{self.log.path} never enters {quote(word)}; {suggest(word, limits)}")
        unseen = {"value": 0.0, "low": 0.0, "high": limits[ends[0]]}
        return next((row for row in estimate["rates"] if [row["from"], row["to"]] == ends), unseen)

    def _estimate(self, alpha: float) -> dict[str, Any]:
        if alpha not in self._estimates:
            self._estimates[alpha] = Estimation(self.log, confidence=1 - alpha).read().result()
        return self._estimates[alpha]


def _quantity(name: str, arguments: tuple[str, ...]) -> Quantity:
    return name, tuple(argument.lower() for argument in arguments)


def _spelt(quantity: Quantity) -> str:
    return f"{quantity[0]}({', '.join(quantity[1])})"


def _span(values: Iterable[float | None]) -> dict[str, float | None]:
    """Return the least and the greatest of some values, where None stands for infinity."""
    ordered = sorted(values, key=lambda value: math.inf if value is None else value)
    return {"low": ordered[0], "high": ordered[-1]}
