"""Moving a fault to the moment at which it takes longest.

The search strikes once in each stretch of time in which things go alike. Within one, an outage that lasts
until dawn is the longer the earlier it starts, so the longest lies at an end of the stretch.
"""

from ...emulator import MILLISECOND
from ..search.effects.trials import Trial

MEASURES = ("outage", "time_to_symptom", "time_to_detect", "time_to_recover")

_STARTS = 3
"""For each measure: the trials with the largest values, no two equal, from which a climb starts."""
_PRECISION = 1000
"""A climb ends when its step is the measure divided by this, or a millisecond."""


def at_worst_moments(trials: list[Trial]) -> list[Trial]:
    """Return these trials, and those at nearby moments that take longer than any of them."""
    found = list(trials)
    movable = [
        each
        for each in trials
        if each.run.settled and not (each.later or each.awaits_repair or each.for_good)
    ]
    if not movable or movable[0].survey.testbed.restarts:
        return found
    moved = _Moves()
    for measure in MEASURES:
        starts = {value: each for each in reversed(movable) if (value := getattr(each, measure))}
        for value in sorted(starts, reverse=True)[:_STARTS]:
            for direction in (-1, 1):
                best = _climb(starts[value], measure, direction, moved)
                if getattr(best, measure) > max(getattr(each, measure) or 0 for each in found):
                    found.append(best)
    return found


class _Moves(dict[tuple[object, int], Trial | None]):
    def trial(self, trial: Trial, time: int) -> Trial | None:
        """Return a trial with its fault at another time, if it can strike then with effects of that kind."""
        survey, fault, key = trial.survey, trial.fault._replace(time=time), (trial.earlier, time)
        if key not in self:
            self[key] = None
            if max((each.time for each in trial.earlier), default=0) < time <= _last_moment(trial):
                mission = survey.runs.new_mission()
                mission.play(trial.earlier)
                mission.advance(time)
                if fault in mission.faults(len(trial.earlier)):
                    run = survey.run((*trial.earlier, fault), keep=False)
                    self[key] = None if survey.ends_down(run) else Trial(survey, run)
        return self[key]


def _last_moment(trial: Trial) -> int:
    return trial.baseline.end + trial.baseline.period


def _climb(trial: Trial, measure: str, direction: int, moved: _Moves) -> Trial:
    """Move a fault to lengthen a measure, in steps that grow while the measure does, and then shrink."""
    step = least = max(getattr(trial, measure) // _PRECISION // MILLISECOND, 1) * MILLISECOND
    growing = True
    while step >= least:
        other = moved.trial(trial, trial.fault.time + direction * step)
        if other and (getattr(other, measure) or 0) > getattr(trial, measure):
            trial = other
        else:
            growing = False
        step = step * 2 if growing else step // 2
    return trial
