"""The checks that need no requirement. They look at the runs with no fault and with one."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from ..moments.branches import FaultClass
from . import phrases
from .runs import Faults
from .survey import Survey
from .trials import Trial, does_harm, is_observable
from .warning import FdirWarning

Trials = Mapping[FaultClass, list[Trial]]


def warnings_of(survey: Survey, trials: Trials) -> list[FdirWarning]:
    """Run the checks, and return their warnings.

    A built-in computer gets none: its telemetry is not the user's, and its requirements cover the rest.
    """
    if not survey.testbed.about["spacecraft"]:
        return []
    checks = (
        _unobservable(survey, trials),
        _ambiguous(survey, trials),
        _unprompted(survey),
        _loops(survey, trials),
    )
    return [warning for check in checks for warning in check]


def _unobservable(survey: Survey, trials: Trials) -> Iterator[FdirWarning]:
    for mode, its_trials in trials.items():
        if not is_observable(its_trials):
            hidden = [trial for trial in its_trials if not trial.symptoms]
            trial, name = max(hidden, key=does_harm), survey.modes[mode].name
            when = f" if it strikes at {phrases.duration(trial.fault.time)}" * (len(hidden) < len(its_trials))
            effect = phrases.end_effect(trial) if does_harm(trial) else "It stays hidden."
            yield FdirWarning(
                "unobservable", (name,), f"No telemetry shows {name}{when}. {effect}", trial.run.case
            )


def _ambiguous(survey: Survey, trials: Trials) -> Iterator[FdirWarning]:
    moments = {
        mode: {_moment(trial): trial for trial in each if not trial.repairs} for mode, each in trials.items()
    }
    groups: list[list[FaultClass]] = []
    for mode in (mode for mode, each in trials.items() if any(trial.symptoms for trial in each)):
        for group in groups:
            if all(_are_alike(moments[mode], moments[other]) for other in group):
                group.append(mode)
                break
        else:
            groups.append([mode])
    for group in (group for group in groups if len(group) > 1):
        names = tuple(survey.modes[mode].name for mode in group)
        trial = next(t for key, t in moments[group[0]].items() if t.symptoms and key in moments[group[1]])
        text = (
            f"{phrases.listed(names)} cannot be told apart. Each shows as "
            f"{phrases.listed(phrases.symptoms(trial))}, and the telemetry never differs afterwards."
        )
        yield FdirWarning("ambiguous", names, text, trial.run.case)


def _moment(trial: Trial) -> tuple[Faults, int, Faults]:
    return trial.earlier, trial.fault.time, trial.later


def _are_alike(
    ours: Mapping[tuple[Faults, int, Faults], Trial], theirs: Mapping[tuple[Faults, int, Faults], Trial]
) -> bool:
    """Whether two modes give the same telemetry at every moment at which both were tried."""
    pairs = [(trial, theirs[moment]) for moment, trial in ours.items() if moment in theirs]
    if not any(one.symptoms for one, _ in pairs) or any(
        one.symptoms != other.symptoms for one, other in pairs
    ):
        return False
    for one, other in pairs:
        until = one.run.until_both_repeat(other.run)
        if any(one.survey.twin(other.run.faults, one.fault.time).differences(one.run, until)):
            return False
    return True


def _unprompted(survey: Survey) -> Iterator[FdirWarning]:
    """Yield a warning for each instant in which a command is first sent with no fault."""
    reported: set[str] = set()
    for run in survey.fault_free:
        sent = (
            e for e in run.entries if e.event == "action" and survey.name_of(e) not in survey.notes.routine
        )
        for time, entries in groupby(sent, lambda entry: entry.time):
            if names := tuple(dict.fromkeys(n for n in map(survey.name_of, entries) if n not in reported)):
                reported.update(names)
                events = phrases.sequence(survey, (each for each in run.faults if each.time <= time))
                when = (
                    f"after {events}"
                    if events
                    else f"at {phrases.duration(time)}"
                    if time
                    else "at the start"
                )
                text = (
                    f"With no fault, the firmware sends {phrases.listed(names)} {when}. "
                    "If that is meant, give each such command `routine = true`."
                )
                yield FdirWarning("action_without_fault", names, text, run.case)


def _loops(survey: Survey, trials: Trials) -> Iterator[FdirWarning]:
    """Yield one warning for all the modes that lead to the same recovery loop."""
    loops: dict[frozenset[str], dict[str, Trial]] = {}
    for mode, its_trials in trials.items():
        for trial in (trial for trial in its_trials if trial.loop):
            steps = frozenset(phrases.actions(survey, trial.loop))
            loops.setdefault(steps, {}).setdefault(survey.modes[mode].name, trial)
    for modes in loops.values():
        trial = next(iter(modes.values()))
        how_long = "for ever" if trial.run.settled else "for as long as it was followed"
        text = (
            f"After {' or '.join(modes)}, the recovery loops. This repeats {how_long}: "
            f"{', '.join(phrases.actions(survey, trial.loop))}."
        )
        yield FdirWarning("recovery_loop", tuple(modes), text, trial.run.case)
