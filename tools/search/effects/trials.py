"""What one fault did in one run, measured against the same run without it."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ....emulator import Entry, Fault
from ..moments.branches import FaultClass
from .runs import Run
from .survey import Order, Survey
from .symptoms import Difference

MOST_SYMPTOMS = 6


@dataclass(eq=False)
class Trial:
    """The effects of the last fault of a run. Times are in ticks from that fault."""

    survey: Survey
    run: Run
    awaits_repair: bool = False
    """The outage lasts until a random event comes. Another trial has that event after its mean wait."""
    repairs: tuple[Fault, ...] = ()
    """The random events that were added to bring the service back."""

    def __post_init__(self) -> None:
        survey, run = self.survey, self.run
        place = survey.last_fault(run.faults)
        self.fault, self.earlier, self.later = run.faults[place], run.faults[:place], run.faults[place + 1 :]
        self.baseline = survey.run(self.earlier + self.later)
        row = max(number for number, entry in enumerate(run.entries) if entry.event == "fault")
        self.before, self.after = run.entries[:row], run.entries[row + 1 :]
        self.symptoms, self.response = self._compare()

    @cached_property
    def futile(self) -> bool:
        """Whether the service is lost without this fault too."""
        return self.survey.is_lost(self.baseline)

    @property
    def for_good(self) -> bool:
        return self.survey.ends_down(self.run) and not self.awaits_repair

    @property
    def lost(self) -> bool:
        return self.for_good or self.has("restart")

    def has(self, event: str) -> bool:
        return any(entry.event == event for entry in self.after)

    @cached_property
    def outage(self) -> int:
        """The length of an outage that ends, beyond what the same random events bring with no fault."""
        if self.awaits_repair or self.for_good:
            return 0
        start, end = self.fault.time, self.run.cycle_start
        if not (down := self.run.downtime(start, end)):
            return 0
        events = tuple(each for each in self.run.faults if each[1:3] not in self.survey.modes)
        return max(round(down - self.survey.run(events).downtime(start, end)), 0)

    @cached_property
    def broken(self) -> list[str]:
        """The requirements that this fault breaks and that hold without it, waived or not."""
        anyway = {entry.name for entry in self.baseline.entries if _is_breach(entry)}
        return list(dict.fromkeys(e.name for e in self.after if _is_breach(e) and e.name not in anyway))

    @cached_property
    def actions(self) -> list[Entry]:
        """The first response, and whatever else is no routine."""
        return [entry for entry in self.after if entry in self.response or self._is_recovery(entry)]

    @cached_property
    def loop(self) -> list[Entry]:
        """The actions and the resets that go on for ever, and do not without this fault."""
        usual = {entry[1:5] for entry in self.baseline.cycle}
        repeated = {entry[1:5]: entry for entry in self.run.cycle if self._is_recovery(entry)}
        return [] if self.awaits_repair else [entry for key, entry in repeated.items() if key not in usual]

    @cached_property
    def new_states(self) -> set[str]:
        usual = {entry.name for entry in self.baseline.states}
        return {entry.name for entry in self.after if entry.event == "state"} - usual

    @property
    def phase(self) -> str:
        """The logged state in which the fault struck."""
        states = [entry for entry in self.before if entry.event == "state"] or self.baseline.states[:1]
        return states[-1].name

    @property
    def time_to_symptom(self) -> int | None:
        return self.symptoms[0].entry.time - self.fault.time if self.symptoms else None

    @property
    def time_to_detect(self) -> int | None:
        return self.response[0].time - self.fault.time if self.response else None

    @cached_property
    def time_to_recover(self) -> int | None:
        """The time until the service is back, and the last action has been carried out."""
        if self.for_good or self.awaits_repair or self.loop or not (self.actions or self.outage):
            return None
        run, ends = self.run, [self.fault.time]
        if once := [entry.time for entry in self.actions if entry.time <= run.cycle_start]:
            stable = run.stable_times[bisect_left(run.stable_times, once[-1]) :]
            ends.append(stable[0] if stable and once[-1] >= run.faults[-1].time else once[-1])
        if self.outage:
            ends += [end for _, end in run.outages if end <= run.cycle_start]
        return max(ends) - self.fault.time

    def _is_recovery(self, entry: Entry) -> bool:
        return entry.event in ("action", "boot") and not self.survey.is_routine(entry)

    def _compare(self) -> tuple[list[Difference], list[Entry]]:
        """The symptoms, up to the first response; and the actions of that instant."""
        survey, baseline = self.survey, self.baseline
        symptoms: dict[tuple[str, ...], Difference] = {}
        response: list[Entry] = []
        until = self.run.until_both_repeat(baseline)
        for difference in survey.twin(baseline.faults, self.fault.time).differences(self.run, until):
            entry = difference.entry
            if response and entry.time > response[0].time:
                break
            if entry.event == "action":
                if survey.name_of(entry) not in survey.notes.routine:
                    response.append(entry)
            elif not response:
                if len(symptoms) < MOST_SYMPTOMS:
                    symptoms.setdefault((entry.event, entry.name, entry.target), difference)
                # A reset is both a symptom and the hardware's own response.
                response += [entry] * (entry.event == "boot" and not difference.missing)
        return list(symptoms.values()), response


def trials_of(survey: Survey, mode: FaultClass, orders: list[Order]) -> list[Trial]:
    """Try a mode at each moment after each order. A futile trial counts only if all are futile."""
    runs = (survey.run(faults) for order in orders for faults in survey.branch((*order, mode)).sequences)
    trials = [trial for run in runs for trial in _with_repair(survey, run)]
    return [trial for trial in trials if not trial.futile] or trials


def _with_repair(survey: Survey, run: Run) -> Iterator[Trial]:
    repaired = survey.repairs.quickest(run) if survey.ends_down(run) else None
    parts = (run.faults[:end] for end in range(survey.last_fault(run.faults) + 1, len(run.faults)))
    if any(survey.ends_down(survey.run(part)) for part in parts):
        # The search has placed an event where the service was waiting for one, so the times mean nothing.
        yield Trial(survey, run, awaits_repair=bool(repaired) or not survey.ends_down(run))
        return
    yield Trial(survey, run, awaits_repair=bool(repaired))
    if repaired:
        yield Trial(survey, repaired, repairs=repaired.faults[len(run.faults) :])


def _is_breach(entry: Entry) -> bool:
    return entry.event in ("violation", "waived")


def is_observable(trials: list[Trial]) -> bool:
    """Say whether a mode shows in some run, and in every run in which it does harm."""
    hidden = [trial for trial in trials if not trial.symptoms]
    return len(hidden) < len(trials) and not any(map(does_harm, hidden))


def does_harm(trial: Trial) -> bool:
    return bool(
        trial.lost or trial.outage or trial.awaits_repair or trial.broken or trial.has("wrong_output")
    )
