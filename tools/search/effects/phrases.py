"""What was measured in a trial, in words."""

from collections.abc import Iterable, Iterator

from ....emulator import HOUR, Entry, Fault
from ...inputs.durations import format_hours
from .survey import Survey
from .trials import Trial

MOST_ACTIONS = 12


def duration(ticks: float) -> str:
    return format_hours(ticks / HOUR)


def listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def name_of(survey: Survey, fault: Fault) -> str:
    """Name a failure mode, or a random event."""
    mode = survey.modes.get((fault.kind, fault.target))
    return mode.name if mode else survey.testbed.wording.name_of(fault.kind, fault.target)


def sequence(survey: Survey, faults: Iterable[Fault]) -> str:
    return ", then ".join(name_of(survey, fault) for fault in faults)


def symptoms(trial: Trial) -> list[str]:
    describe = trial.survey.testbed.wording.describe
    return [f"{describe(entry)}{' fails to come' * missing}" for entry, missing in trial.symptoms]


def actions(survey: Survey, entries: Iterable[Entry]) -> list[str]:
    """Put actions into words, each once, in the order in which they were first taken."""
    texts = list(dict.fromkeys(survey.testbed.wording.describe(each._replace(detail="")) for each in entries))
    return (
        texts if len(texts) <= MOST_ACTIONS else [*texts[:MOST_ACTIONS], f"{len(texts) - MOST_ACTIONS} more"]
    )


def end_effect(trial: Trial) -> str:
    """Describe a trial's end effect, with the logged states that it met or ended in due to the fault."""
    run, describe = trial.run, trial.survey.testbed.wording.describe

    def names(states: Iterable[Entry]) -> list[str]:
        # "Up" and "down" have been said already.
        plain = (describe(each).removesuffix(", up").removesuffix(", down") for each in states)
        return [name for name in dict.fromkeys(plain) if name not in ("up", "down")]

    final = [name for name in names(run.final_states) if name not in names(trial.baseline.final_states)]
    met = names(each for each in trial.after if each.event == "state" and each.name in trial.new_states)
    sentences = list(_of_the_service(trial))
    if passed := [name for name in met if name not in final]:
        sentences.append(f"States on the way: {', '.join(passed)}.")
    if final:
        sentences.append(f"Final state: {', '.join(final)}.")
    return " ".join(sentences)


def _of_the_service(trial: Trial) -> Iterator[str]:
    run = trial.run
    if trial.has("wrong_output"):
        yield "Wrong output is sent."
    if trial.for_good and run.down_share < 1:
        yield f"The service is lost again and again, for {100 * run.down_share:.3g} % of the time."
    elif trial.for_good:
        yield "The service is lost for good." if run.settled else "The service was not seen to come back."
    elif trial.has("restart"):
        yield "The service is lost until the ground restarts the computer."
    elif trial.outage or trial.awaits_repair:
        yield "The service is interrupted."
    elif not trial.has("wrong_output"):
        yield "The service goes on."


def precondition(trial: Trial) -> str:
    """Say what had to happen before a trial's fault could strike. It is empty if nothing had to."""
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
