"""The failure modes of the built-in computers, in the words of an FMEA."""

from collections.abc import Iterable

from ....emulator.computers.units import CHANNELS, CHECKPOINT_MEMORIES, COMPARATORS, MACHINES, PROCESSORS
from ...campaign.testbed import FailureMode

_CAUSES_AND_EFFECTS = {
    "upset": ("Single-event upset", "A memory bit in use flips"),
    "multibit": ("Multiple-bit upset", "Two adjacent memory bits in use flip"),
    "config": ("Single-event upset", "A configuration bit in use flips"),
    "damage": ("Permanent damage", "The unit's region of the chip is destroyed"),
    "recurring": ("Intermittent defect", "A configuration bit flips again after every reprogramming"),
    "software": ("Software defect", "This version of the software gives wrong results"),
    "design": ("Design error", "All units give the same wrong result"),
    "latchup": ("Single-event latch-up", "An overcurrent stops the unit's power bus"),
    "discharge": ("Electrostatic discharge", "A bit flips in every memory in reach"),
    "stuck_agree": ("Permanent damage", "The comparator never trips"),
    "stuck_mismatch": ("Permanent damage", "The comparator always trips"),
    "voter": ("Permanent damage", "The voter inverts a bit of the output"),
}
_FUNCTIONS = {
    **dict.fromkeys(CHANNELS, "Channel: runs the task"),
    **dict.fromkeys(MACHINES, "Machine: runs the task"),
    **dict.fromkeys(PROCESSORS, "Processor: a pair of channels"),
    **dict.fromkeys(COMPARATORS, "Comparator: compares two results"),
    **dict.fromkeys(CHECKPOINT_MEMORIES, "Memory: holds a checkpoint"),
    "all": "The whole computer",
}


def failure_modes(classes: Iterable[tuple[str, str]]) -> list[FailureMode]:
    """Describe these kinds and targets of fault as failure modes, with those of each unit together."""
    modes = [
        FailureMode(kind, target, f"{target}.{kind}", _FUNCTIONS[target], *_CAUSES_AND_EFFECTS[kind])
        for kind, target in classes
        if kind in _CAUSES_AND_EFFECTS
    ]
    return sorted(modes, key=lambda mode: list(_FUNCTIONS).index(mode.target))
