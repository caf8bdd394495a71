"""What was measured in a trial, in words."""

from collections.abc import Iterable

from ...emulator import HOUR, Entry, Fault
from ..inputs.durations import format_hours
from .survey import Survey
from .trials import Trial

MOST_ACTIONS = 12


def duration(ticks: float) -> str:
    return format_hours(ticks / HOUR)


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def name_of(survey: Survey, fault: Fault) -> str:
    """Of a failure mode, or of a random event."""
    mode = survey.modes.get((fault.kind, fault.target))
    return mode.name if mode else survey.testbed.wording.name_of(fault.kind, fault.target)


def sequence(survey: Survey, faults: Iterable[Fault]) -> str:
    return ", then ".join(name_of(survey, fault) for fault in faults)


def symptoms(trial: Trial) -> list[str]:
    describe = trial.survey.testbed.wording.describe
    return [f"{describe(entry)}{' fails to come' * missing}" for entry, missing in trial.symptoms]


def actions(survey: Survey, entries: Iterable[Entry]) -> list[str]:
    """Each once, in the order in which they were first taken."""
    texts = list(dict.fromkeys(survey.testbed.wording.describe(each._replace(detail="")) for each in entries))
    return (
        texts if len(texts) <= MOST_ACTIONS else [*texts[:MOST_ACTIONS], f"{len(texts) - MOST_ACTIONS} more"]
    )


def end_effect(trial: Trial) -> str:
    run, wording = trial.run, trial.survey.testbed.wording
    if trial.for_good and run.down_share < 1:
        return f"The service is lost again and again, for {100 * run.down_share:.3g} % of the time."
    if trial.for_good:
        return "The service is lost for good." if run.settled else "The service was not seen to come back."
    parts = ["Wrong output is sent."] * trial.has("wrong_output")
    if trial.has("restart"):
        parts.append("The service is lost until the ground restarts the computer.")
    elif trial.outage or trial.awaits_repair:
        parts.append("The service is interrupted.")
    elif not parts:
        parts.append("The service goes on.")
    usual = {entry.name for entry in trial.baseline.final_states}
    if new := [each for each in run.final_states if each.name not in usual and not run.is_down(each)]:
        parts.append(f"It ends in {listed(wording.describe(each).removesuffix(', up') for each in new)}.")
    return " ".join(parts)


def precondition(trial: Trial) -> str:
    """What had to happen before this trial's fault could strike. Empty if it struck in the first state."""
    survey, describe = trial.survey, trial.survey.testbed.wording.describe
    steps = [name_of(survey, fault) for fault in trial.earlier]
    last_chance = max(
        (n for n, e in enumerate(trial.before) if (e.time, *e[2:4]) in _marks(trial)), default=-1
    )
    since = [each for each in trial.before[last_chance + 1 :] if each.event in ("event", "action", "done")]
    if since and (trial.earlier or since[-1].time):
        when = "" if trial.earlier else f" at {duration(since[-1].time)}"
        steps.append(f"{describe(since[-1]._replace(detail=''))}{when}")
    return ", then ".join(steps)


def _marks(trial: Trial) -> set[tuple[int, str, str]]:
    return {(fault.time, fault.kind, fault.target) for fault in trial.earlier}
