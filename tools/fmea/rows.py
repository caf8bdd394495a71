"""A row of the worksheet: the worst that a failure mode did in any of its trials."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...emulator import HOUR
from ...hil import LoadedFirmware
from ..campaign.testbed import Case, FailureMode, Testbed
from ..inputs.errors import counted
from ..search.effects import phrases
from ..search.effects.trials import Trial, is_observable
from ..search.findings import file_name
from ..search.scenario_files import ScenarioFile
from .scores import Likelihood, Severities, scores

TIMES = ("time_to_symptom", "time_to_detect", "time_to_recover")


class Scenarios(NamedTuple):
    """Writes the scenarios that reproduce the parts of a result."""

    testbed: Testbed
    firmware: LoadedFirmware
    folder: Path | None

    def keys(self, case: Case, title: str, *name: str) -> dict[str, Any]:
        """Return the keys `faults` and `scenario` for a case, and write its file if there is a folder."""
        if not self.folder:
            return {"faults": self.testbed.scenario_keys(case, 1, None, Path())["fault"], "scenario": None}
        file = ScenarioFile(self.testbed, self.firmware, case)
        return {"faults": file.faults, "scenario": str(file.write(self.folder, file_name(*name), title))}


def row(
    mode: FailureMode, trials: list[Trial], severities: Severities, likely: Likelihood, scenarios: Scenarios
) -> dict[str, Any]:
    """Make a failure mode's row.

    Each figure is the worst of all trials. The words and the scenario are those of the worst trial.
    """

    def badness(trial: Trial) -> tuple[Any, ...]:
        outcome = trial.for_good, trial.lost, trial.has("wrong_output"), not trial.awaits_repair
        times = (getattr(trial, key) or 0 for key in reversed(TIMES))
        return (
            severities.of(mode, trial)[0],
            *outcome,
            len(trial.broken),
            trial.outage,
            bool(trial.loop),
            *times,
            -len(trial.run.faults),
        )

    worst = max(trials, key=badness)
    survey = worst.survey

    def faults_before(trial: Trial) -> list[str]:
        return [phrases.name_of(survey, each) for each in trial.earlier if each[1:3] in survey.modes]

    faults_first = faults_before(worst)
    alike = (trial for trial in trials if faults_before(trial) == faults_first)
    first = min(alike, key=lambda trial: (len(trial.earlier), trial.fault.time))
    showing = (
        worst if worst.symptoms else max(trials, key=lambda trial: (bool(trial.symptoms), badness(trial)))
    )
    broken = {name: trial for trial in (*reversed(trials), worst) for name in trial.broken}
    longest = {key: _longest(trials, worst, lambda trial, key=key: getattr(trial, key)) for key in TIMES}
    outage = _longest(trials, worst, lambda trial: float("inf") if trial.for_good else trial.outage)
    times = {key: getattr(trial, key) for key, trial in longest.items()}
    if outage.for_good:
        times["time_to_recover"], longest["time_to_recover"] = None, worst
    name = [part for part in (mode.target, mode.kind) if part]
    return {
        **mode._asdict(),
        "after": faults_first,
        "precondition": phrases.precondition(first),
        "phases": list(dict.fromkeys(trial.phase for trial in trials)),
        "worst_phase": worst.phase,
        "worst_time": worst.fault.time / HOUR,
        "runs": len(trials),
        "end_effect": phrases.end_effect(worst),
        "observable": is_observable(trials),
        "symptoms": phrases.symptoms(showing),
        "actions": phrases.actions(survey, worst.actions),
        **{key: None if ticks is None else ticks / HOUR for key, ticks in times.items()},
        "outage": None if outage.for_good else outage.outage / HOUR,
        "requirements_broken": [each for each in survey.testbed.wording.requirements if each in broken],
        "single_point": not (faults_first or worst.futile)
        and any(t.lost or t.has("wrong_output") for t in trials),
        "loops": any(trial.loop for trial in trials),
        "settled": all(trial.run.settled for trial in trials),
        **scores(severities.of(mode, worst), likely),
        "remarks": list(_remarks(trials, worst, outage, likely)),
        **scenarios.keys(
            worst.run.case, f"The worst case of {mode.name}. {phrases.end_effect(worst)}", *name
        ),
        "other_scenarios": [
            {
                "shows": key,
                **scenarios.keys(trial.run.case, f"{mode.name}: the worst case for {key}", *name, key),
            }
            for key, trial in ({"outage": outage} | longest | broken).items()
            if trial is not worst
        ],
    }


def _longest(trials: list[Trial], worst: Trial, measure: Callable[[Trial], float | None]) -> Trial:
    """The worst trial, unless another takes longer."""
    return max((worst, *trials), key=lambda trial: -1 if (ticks := measure(trial)) is None else ticks)


def _remarks(trials: list[Trial], worst: Trial, outage: Trial, likely: Likelihood) -> Iterator[str]:
    survey, runs = worst.survey, counted(len(trials), "run")
    if worst.futile:
        yield "Wherever it can strike, the service is lost without it too."
    if later := worst.later[: len(worst.later) - len(worst.repairs)]:
        yield f"The worst case goes on with {phrases.sequence(survey, later)}."
    if outage.repairs:
        events = phrases.sequence(survey, outage.repairs)
        yield f"The service comes back only by chance, through {events}. The times take mean waits."
    if 0 < (lost := sum(trial.lost for trial in trials)) < len(trials):
        yield f"The service is lost in {lost:,} of {runs}."
    if 0 < (hidden := sum(not trial.symptoms for trial in trials)) < len(trials):
        yield f"Nothing shows it in {hidden:,} of {runs}."
    shown = [trial for trial in trials if trial.symptoms]
    if 0 < (unanswered := sum(not trial.response for trial in shown)) < len(shown):
        yield f"It shows and gets no response in {unanswered:,} of {runs}."
    if any(trial.loop for trial in trials):
        yield "The recovery never ends." if worst.loop else "In some runs the recovery never ends."
    if unsettled := [trial for trial in trials if not trial.run.settled]:
        followed = min(trial.run.end - trial.fault.time for trial in unsettled)
        yield f"The state never repeated, and a run was followed for only {phrases.duration(followed)}."
    if likely.rate == 0:
        yield "The campaign gives it no rate."
