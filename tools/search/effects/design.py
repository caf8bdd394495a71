"""The warnings about a design, as far as a budget allows."""

from typing import Any

from ....emulator.budget import Budget
from ...inputs.errors import counted
from ..driving import Driver
from ..moments.branches import Branch, FaultClass, from_the_start
from ..target import Target
from .checks import warnings_of
from .survey import Survey
from .trials import Trial, trials_of
from .warning import FdirWarning, describe_warnings

_PARTS = 5
"""The start, each failure mode and the comparison of them may each take one such part of the budget."""


def design_warnings(target: Target, steps: float) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the `fdir_warnings` of a result, and what they leave out."""
    testbed, clock, part = target.testbed, target.clock, steps / _PARTS
    if not testbed.about["spacecraft"]:
        return [], []
    found: list[FdirWarning] = []
    missing: list[str] = ["The warnings about the design"]
    end = clock.spent + steps - part

    def work(start: Branch) -> None:
        survey, trials = Survey(testbed, start), dict[FaultClass, list[Trial]]()
        modes = [mode for mode in survey.first_faults() if mode[0] in target.kinds]
        for mode in modes:
            with Budget(clock, min(part, end - clock.spent)).applied():
                trials[mode] = trials_of(survey, mode, [()])
            if mode not in trials:
                break
        with Budget(clock, part).applied():
            found[:] = warnings_of(survey, trials)
            rest = len(modes) - len(trials)
            missing[:] = [f"The warnings about {rest} of {counted(len(modes), 'failure mode')}"] * bool(rest)

    driver = Driver(testbed, target.firmware, None, clock, part)
    driver.trusted = bool((graph := testbed.graph(target.firmware)) and not graph.doubt())
    with Budget(clock, part).applied():
        from_the_start(testbed, driver, work)
    left_out = [f"{what}, which `fmea` gives. {clock.why_cut()}" for what in missing]
    return describe_warnings(found, testbed, target.firmware, target.folder), left_out
