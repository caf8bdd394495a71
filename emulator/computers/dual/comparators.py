"""The four bitwise comparators, whose results form the fault code."""

from collections.abc import Sequence

from ....firmware_py.interface import C1, C2, CA, CB, A, B
from ..units import ALL

WATCHING = {0: 0, A: CA, B: CB, ALL: CA | CB | C1 | C2}
"""The comparators that have both inputs, by the processors that are running."""

HALTED_BY = tuple(
    (A if code & CA else 0) | (B if code & CB else 0) or (ALL if code else 0) for code in range(16)
)
"""A processor stops when its own comparator trips. If only outside ones trip, either may be wrong."""


def differences(values: Sequence[object], running: int) -> int:
    """Return the fault code that sound comparators give for the four channels' values."""
    a1, a2, b1, b2 = values
    code = CA if a1 != a2 else 0
    if b1 != b2:
        code += CB
    if a1 != b1:
        code += C1
    if a2 != b2:
        code += C2
    return code & WATCHING[running]


class Comparators:
    __slots__ = ("masked", "stuck_agree", "stuck_mismatch")

    def __init__(self) -> None:
        self.stuck_agree = self.stuck_mismatch = self.masked = 0

    @property
    def stuck(self) -> int:
        return self.stuck_agree | self.stuck_mismatch

    def fault_code(self, results: Sequence[object], running: int) -> int:
        """Return the fault code that the comparators really give, stuck or masked as they may be."""
        code = differences(results, running)
        if self.stuck_agree or self.stuck_mismatch or self.masked:
            return (code & ~self.stuck_agree | self.stuck_mismatch & WATCHING[running]) & ~self.masked
        return code

    def stick(self, comparator: int, at_mismatch: bool) -> None:
        self.repair(comparator)
        if at_mismatch:
            self.stuck_mismatch |= comparator
        else:
            self.stuck_agree |= comparator

    def repair(self, comparators: int) -> None:
        self.stuck_agree &= ~comparators
        self.stuck_mismatch &= ~comparators
