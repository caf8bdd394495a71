"""The warnings about a design, as far as a budget allows."""

from typing import Any

from ....emulator.budget import Budget
from ...inputs.errors import counted
from ..moments.branches import Branch, FaultClass, from_the_start
from ..target import Target
from .checks import warnings_of
from .survey import Survey
from .trials import Trial, trials_of
from .warning import FdirWarning, describe_warnings

_SHARE_OF_TRIALS = 0.75


def design_warnings(target: Target, steps: float) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the `fdir_warnings` of a result, and what they leave out."""
    testbed, clock = target.testbed, target.clock
    if not testbed.about["spacecraft"]:
        return [], []
    found: list[FdirWarning] = []
    missing: list[str] = ["The warnings about the design"]

    def work(start: Branch) -> None:
        survey, trials = Survey(testbed, start), dict[FaultClass, list[Trial]]()
        modes = [mode for mode in survey.first_faults() if mode[0] in target.kinds]
        with Budget(clock, _SHARE_OF_TRIALS * steps - budget.spent).applied() as share:
            for mode in modes:
                trials[mode] = trials_of(survey, mode, [()])
        budget.spent += share.spent
        found[:] = warnings_of(survey, trials)
        rest = len(modes) - len(trials)
        missing[:] = [f"The warnings about {rest} of {counted(len(modes), 'failure mode')}"] * bool(rest)

    with Budget(clock, steps).applied() as budget:
        from_the_start(testbed, target.firmware, clock, work, min(steps / 4, testbed.steps_for_counters))
    left_out = [f"{what}, which `fmea` gives. {clock.why_cut()}" for what in missing]
    return describe_warnings(found, testbed, target.firmware, target.folder), left_out
