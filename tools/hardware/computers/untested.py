"""Which requirements a set of faults cannot put to the test, so that nobody reads them as met."""

from collections.abc import Collection, Container

from ....emulator import REQUIREMENTS
from ....emulator.computers.faults import ALL_KINDS, LINK_KINDS
from ....emulator.computers.navigation.settings import SENSOR_KINDS

_COMPUTER_KINDS = frozenset(ALL_KINDS.keys() - LINK_KINDS.keys())
_ONLY_ON = {**dict.fromkeys(("R3", "R13", "R14", "R19", "R21"), "dual"), "R22": "tmr"}
_NEEDS_ONE_OF = {
    **dict.fromkeys(("R1", "R2", "R3", "R4", "R13"), _COMPUTER_KINDS),
    **dict.fromkeys(("R5", "R14", "R19"), frozenset({"recurring"})),
    **dict.fromkeys(("R21", "R22"), frozenset({"config", "damage", "recurring"})),
    "R6": frozenset({"latchup"}),
    **dict.fromkeys(("R10", "R15", "R16", "R18", "R20", "R23", "R24"), frozenset(SENSOR_KINDS)),
    "R12": frozenset(LINK_KINDS),
    "R17": frozenset({"disconnect", "babbling", "dead_router"}),
}


def untested(computer: str, kinds: Collection[str], navigates: bool, broken: Container[str]) -> list[str]:
    """List the requirements that a mission or a campaign cannot have tested.

    `kinds` are those of the faults that struck. R11 needs no fault, only a navigation mission.
    """
    idle = {number for number, needed in _NEEDS_ONE_OF.items() if needed.isdisjoint(kinds)}
    idle.update(number for number, needed in _ONLY_ON.items() if computer != needed)
    if not navigates:
        idle.add("R11")
    return [number for number in REQUIREMENTS if number in idle and number not in broken]
