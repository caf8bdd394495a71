"""Severity, probability and criticality, on ECSS-style scales."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from ...emulator import HOUR
from ..campaign.testbed import FailureMode, Testbed
from ..inputs.documents import Document
from ..inputs.errors import quote, suggest
from ..search.effects.runs import Run, rate_of
from ..search.effects.survey import Order, Survey
from ..search.effects.trials import Trial
from ..search.moments.branches import FaultClass

SEVERITY_NUMBERS = {"catastrophic": 4, "critical": 3, "major": 2, "minor": 1}
PROBABILITY_NUMBERS = {4: 0.1, 3: 1e-3, 2: 1e-5}
"""Each is for a probability above this. Anything less is 1."""
CRITICAL_FROM = 6
DEFAULTS = {
    "loss": "critical",
    "wrong_output": "critical",
    "outage": "major",
    "requirement": "major",
    "none": "minor",
}


class Severity(NamedTuple):
    """The severity of a row, and where it comes from."""

    number: int
    given: bool
    """Whether the user gave it. If not, it is a default."""
    name: str
    of: str
    """The key of the [severity] table that decides it."""


class Severities:
    """The user's [severity] tables, laid over the defaults."""

    def __init__(self, testbed: Testbed, tables: Sequence[tuple[Mapping[str, str], Document]]) -> None:
        """A later table is laid over an earlier one. Raises InputError for a key that names nothing."""
        modes = testbed.failure_notes().modes
        wording = testbed.wording
        names = [*DEFAULTS, *wording.requirements, *wording.set_aside, *testbed.logged_as.values()]
        known = {
            name.lower(): name for name in (*names, *(n for mode in modes for n in (mode.name, mode.kind)))
        }
        self.given: dict[str, str] = {}
        for table, document in tables:
            for key in (key for key in table if key not in known):
                cause = f"no effect, requirement, state or fault {quote(key)}; {suggest(key, known.values())}"
                raise document.error(["severity", *key.split(".")], cause)
            self.given |= table
        self.as_given = {known[key]: name for key, name in self.given.items()}

    def of(self, mode: FailureMode, trial: Trial) -> Severity:
        """Return the mode's own severity if it has one, and otherwise that of the worst of its effects."""
        for key in (mode.name, mode.kind):
            if key.lower() in self.given and key.lower() not in DEFAULTS:
                return self._named(key)
        effects = {"loss": trial.lost, "wrong_output": trial.has("wrong_output")}
        effects["outage"] = not trial.lost and bool(trial.outage or trial.awaits_repair)
        keys = [key for key, happened in effects.items() if happened]
        keys += [name if name.lower() in self.given else "requirement" for name in trial.broken]
        keys += sorted(name for name in trial.new_states if name.lower() in self.given)
        return max(map(self._named, keys or ["none"]))

    def _named(self, key: str) -> Severity:
        name = self.given.get(key.lower()) or DEFAULTS[key]
        return Severity(SEVERITY_NUMBERS[name], key.lower() in self.given, name, key)


class Likelihood(NamedTuple):
    """How likely a failure mode is to strike in a mission, and what that figure is based on."""

    rate: float | None
    """The highest rate, per hour."""
    chance: float | None
    """For a failure on demand, the highest chance at one demand."""
    probability: float
    basis: str


def likelihood(survey: Survey, mode: FaultClass, orders: list[Order], length: int) -> Likelihood:
    """Work out how likely a mode is to strike in a mission, after one of these orders of other faults."""
    runs = [survey.run(faults) for order in orders for faults in survey.branch(order).sequences]
    rate = max(rate_of(rates, mode) for run in runs for _, rates in run.rates)
    chance = max((chance for run in runs for each, chance in run.chances() if each == mode), default=None)
    if orders != [()]:
        earlier = (
            math.prod(_step(survey, order[:n], each, length) for n, each in enumerate(order))
            for order in orders
        )
        probability = _at_highest(runs, mode, length) * reduce(lambda a, b: a + b - a * b, earlier)
        basis = f"its {'rate' if chance is None else 'demands'} for the whole mission"
        basis += ", times the probability of what must come first"
    elif len(runs) == 1:
        probability = -math.expm1(-survey.nominal.hazard(mode, length))
        basis = f"its {'rate along' if chance is None else 'demands in'} a mission with no fault"
    elif chance is None:
        probability, basis = -math.expm1(-rate * length), "its highest rate for the whole mission"
    else:
        probability = max(chance, -math.expm1(-survey.nominal.hazard(mode, length)))
        basis = "its demands in a mission with no random event, and at least one"
    return Likelihood(rate * HOUR if chance is None else None, chance, probability, basis)


def _step(survey: Survey, order: Order, mode: FaultClass, length: int) -> float:
    """The probability of one more fault, given those before it."""
    if not order:
        return likelihood(survey, mode, [()], length).probability
    return _at_highest([survey.run(faults) for faults in survey.branch(order).sequences], mode, length)


def _at_highest(runs: list[Run], mode: FaultClass, length: int) -> float:
    by_rate = -math.expm1(-length * max(rate_of(rates, mode) for run in runs for _, rates in run.rates))
    # A spare that has taken over is commanded again and again, so every demand counts.
    by_demand = (
        max(*chances, -math.expm1(-run.hazard(mode, length)))
        for run in runs
        if (chances := [chance for each, chance in run.chances() if each == mode])
    )
    return max([by_rate, *by_demand])


def scores(severity: Severity, likely: Likelihood) -> dict[str, Any]:
    """Return the keys of a row that give its severity, its probability and its criticality."""
    number = next((number for number, least in PROBABILITY_NUMBERS.items() if likely.probability > least), 1)
    criticality = severity.number * number
    return {
        "severity": severity.name,
        "severity_is_default": not severity.given,
        "severity_from": severity.of,
        "severity_number": severity.number,
        "rate": likely.rate,
        "chance": likely.chance,
        "probability": likely.probability,
        "probability_from": likely.basis,
        "probability_number": number,
        "criticality": criticality,
        "critical": severity.name == "catastrophic" or criticality >= CRITICAL_FROM,
    }
