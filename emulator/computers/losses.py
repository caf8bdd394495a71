"""Why a wrong output left or the computer was lost, where no requirement was broken."""

from ...firmware_py.interface import C1, C2
from ..clock import NEVER
from ..spacewire.injection import ends_at, path_of
from .dual.comparators import WATCHING
from .dual.computer import DualComputer
from .faults import LINK_KINDS
from .plant import ComputerPlant
from .units import UNITS, WHOLE

COMMON = "No comparison shows a fault that all channels share"
STUCK = "The comparators that would show the fault are out of order"
MISLED = "A stuck comparator stops the sound processor, and the wrong one drives the output"
ALONE = "A software fault cannot be seen while the other processor is stopped or excluded"
RELOADING = "A software fault cannot be seen while the other processor is being scrubbed"
NO_PROCESSOR = "Each processor has a fault that cannot be cured"
NO_MAJORITY = "Too few sound machines are left to vote"
NO_CHECK = "One machine has nothing to be compared with"
ALIKE = "Both channels of a processor are wrong in just the same way"
NO_PATH = "Neither path can carry the sensors' packets"
MISREAD = "A damaged packet passes every check, and all channels compute from it"
TOO_LONG = "The recoveries together outlast the restart time"


def is_cut_off(plant: ComputerPlant) -> bool:
    """Whether packets have stopped, and each path has a fault that only a restart ends."""
    lasting = plant.feed.lasting if plant.feed and plant.computer.starved else ()
    return (
        len(
            {
                path_of(each)
                for each in lasting
                if each.fault.kind != "lost_credit" and ends_at(each.fault) == NEVER
            }
        )
        == 2
    )


def cause_of_loss(plant: ComputerPlant, event: str, source: str = "") -> str:
    """Name the cause of a loss from the true state of the hardware.

    `event` is `restart`, or a `wrong_output` from `source`.
    """
    computer = plant.computer
    if any(record.fault.kind in LINK_KINDS for record in plant.ledger.standing):
        return MISREAD
    if len(computer.channels) == 1:
        return NO_CHECK
    if computer.failed_in_common:
        return COMMON
    if not isinstance(computer, DualComputer):
        return NO_MAJORITY
    if event == "restart":
        return TOO_LONG if computer.in_service and not plant.requirements.is_past_cure() else NO_PROCESSOR
    comparators, processor = computer.comparators, WHOLE[UNITS[source]]
    blind, other = comparators.stuck_agree | comparators.masked, computer.in_service & ~processor
    if processor not in computer.bugs:
        return STUCK if blind & WATCHING[processor] else ALIKE
    if other and plant.control.operation == "reprogram" and len(plant.ledger.standing) == 1:
        return RELOADING
    if other and blind & C1 and blind & C2:
        return STUCK
    return MISLED if comparators.stuck_mismatch & ~blind & WATCHING[other] else ALONE
