"""Why a wrong output left or the computer was lost, where no requirement was broken."""

from ...emulator.dual.computer import DualComputer
from ...emulator.stepping import SteppedMission

COMMON = "No comparison shows a fault that all channels share"
STUCK = "The comparators that would show the fault are out of order"
ALONE = "A software fault cannot be seen while the other processor is stopped or excluded"
NO_PROCESSOR = "Each processor has a fault that cannot be cured"
NO_MAJORITY = "Too few sound machines are left to vote"
NO_CHECK = "One machine has nothing to be compared with"
ALIKE = "Both channels of a processor are wrong in just the same way"
TOO_LONG = "The recoveries together outlast the restart time"


def cause_of_loss(mission: SteppedMission, event: str) -> str:
    """From the true state of the hardware. `event` is `wrong_output` or `restart`."""
    computer = mission.computer
    if len(computer.channels) == 1:
        return NO_CHECK
    if computer.failed_in_common:
        return COMMON
    if not isinstance(computer, DualComputer):
        return NO_MAJORITY
    if event == "restart":
        return TOO_LONG if computer.in_service else NO_PROCESSOR
    if computer.comparators.stuck:
        return STUCK
    return ALONE if computer.bugs else ALIKE
