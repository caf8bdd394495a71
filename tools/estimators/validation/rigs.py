"""Validating a rig's log, which unlike a campaign's may be polled, or be a life test."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...inputs.durations import format_hours
from ...inputs.errors import quote
from ..chains.chain import Chain, listed
from ..logs.assumptions import doubts_about_states, first_states
from ..logs.histories import Histories
from ..logs.life_tests import Ending, examine_endings, never_left
from ..logs.polling import Polling, as_if_polled
from ..logs.tally import Tally
from .samples import MAX_POLLED_STATES, validate_samples
from .verdict import Scope, logged_names, validate

LIFE_TEST = (
    "this is a life test, whose missions end when a state is entered; put each END at its planned length"
)
_MAYBE_LIFE_TEST = (
    "no failure is repaired and the missions differ in length, as in a life test; "
    "missions of one planned length would settle it"
)


@dataclass
class RigValidation:
    """Compares a rig's log with a chain, by the method that suits the kind of log."""

    histories: Histories
    tally: Tally
    chain: Chain
    margin: float
    states: dict[str, bool] | None
    """Whether each is down, if that is known."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def result(self, scope: Scope, polling: Polling | None, is_exact: bool = False) -> dict[str, Any]:
        """Return the verdict and its rows. With `is_exact`, the user says that every change is logged."""
        down = np.array([bool(self.states and self.states.get(name)) for name in self.histories.names])
        self._note_doubts(down)
        if polling:
            self._note_polling(polling)
            if len(self.chain.states) > MAX_POLLED_STATES:
                scope.objections.append(f"a polled log is compared with at most {MAX_POLLED_STATES} states")
        if not polling or scope.objections:
            return self._unless_states_were_skipped(self._as_events(scope, down), is_exact)
        result = self._as_samples(polling)
        self.notes.append("Each row counts the changes from one sample to the next.")
        # A log that only looks polled gets a verdict if it gets the same one read either way.
        if polling.declared or result["verdict"] in ("inconclusive", self._as_events(scope, down)["verdict"]):
            return result
        return _withheld(
            result, f"the log looks polled, and if it is, it {result['verdict']}; say so with --polled"
        )

    def _as_samples(self, polling: Polling) -> dict[str, Any]:
        return validate_samples(polling, self.histories.names, self.tally.missions, self.chain, self.margin)

    def _as_events(self, scope: Scope, down: np.ndarray) -> dict[str, Any]:
        # A test may stop at a down state, or at any other that it never goes on from.
        final = never_left(self.histories)
        ending = examine_endings(self.histories, down)
        if Ending.AT_FAILURE in (ending, examine_endings(self.histories, final & ~down, surely_down=False)):
            scope.objections += [LIFE_TEST] * (LIFE_TEST not in scope.objections)
        result = validate(self.tally, self.chain, self.margin, scope)
        forbidden = [row["forbidden"] for row in result["departures"]]
        if ending is Ending.UNCLEAR and final[down].all() and forbidden and not any(forbidden):
            return _withheld(result, f"{result['departures'][0]['cause']}, but {_MAYBE_LIFE_TEST}")
        return result

    def _unless_states_were_skipped(self, result: dict[str, Any], is_exact: bool) -> dict[str, Any]:
        """Withhold a verdict that skipped states could explain.

        One state missed between two samples makes a forbidden transition, however small the log.
        """
        forbidden = [row["forbidden"] for row in result["departures"]]
        if is_exact or not (forbidden and all(forbidden)) or len(self.chain.states) > MAX_POLLED_STATES:
            return result
        polling = as_if_polled(self.histories)
        if not polling or self._as_samples(polling)["departures"]:
            return result
        reason = (
            f"{result['departures'][0]['cause']}, but every change is at a multiple of "
            f"{format_hours(polling.period)}, and polling that often would explain it; "
            "give --polled or --no-polled"
        )
        return _withheld(result, reason)

    def _note_doubts(self, down: np.ndarray) -> None:
        names = self.histories.names
        if self.states:
            self.warnings += doubts_about_states(names, down, self.tally, chosen=True)
        initial = logged_names(names, self.chain)[self.chain.initial]
        if others := [name for name in first_states(self.tally) if name != initial]:
            self.notes.append(
                f"The model's own initial state is {quote(initial)}, but it is started in {listed(others)} "
                "for the missions that start there."
            )

    def _note_polling(self, polling: Polling) -> None:
        if polling.declared:
            self.notes.append(f"The log is polled about every {format_hours(polling.period)}.")
        else:
            self.warnings.append(
                f"The log looks polled: {polling.evidence()}. Give --polled if it is, or --no-polled if "
                "every change is logged."
            )


def _withheld(result: dict[str, Any], reason: str) -> dict[str, Any]:
    rows = [row | {"status": "unresolved", "cause": ""} for row in result["rows"]]
    return result | {
        "verdict": "inconclusive",
        "reason": reason,
        "rows": rows,
        "departures": [],
        "resolved_share": 0.0,
    }
