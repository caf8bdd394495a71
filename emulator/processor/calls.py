"""A call of a function, how it can end, and the record of a fault-free run."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ...firmware_py.interface import Event

Span = tuple[int, int]
"""A start address and an end."""
CodeFlip = tuple[int, int] | None
"""The address and bit of a flip in read-only memory, which nothing undoes."""


class End(IntEnum):
    """How a run of instructions ended."""

    RETURNED = auto()
    AT_STOP = auto()
    """It reached one of the addresses that the machine was told to stop at."""
    TRAPPED = auto()
    UNFINISHED = auto()
    """It used up its instructions, or went to sleep."""


class Call(NamedTuple):
    """One call of a function: its arguments, and the memory that is written before and read after."""

    name: str
    """For messages."""
    function: int
    registers: tuple[tuple[int, int], ...] = ()
    """The index and the value of each register that holds an argument."""
    writes: tuple[tuple[int, bytes], ...] = ()
    """What the caller first puts in memory."""
    results: tuple[Span, ...] = ()
    """What the caller reads afterwards."""
    result_registers: tuple[int, ...] = ()
    """The indexes of the registers that the caller reads afterwards."""
    stack_reserved: int = 0
    """The bytes at the top of the stack that hold the caller's own variables."""
    event: Event | None = None
    """What firmware is asked to handle."""


@dataclass
class Trace:
    """The record of a fault-free run.

    A time is the number of instructions before it. Those that an IT block skips count too.
    """

    calls: list[Call]
    starts: list[int]
    """The time at which each call starts, and at last the end."""
    addresses: np.ndarray
    if_then: np.ndarray
    """The processor's ITSTATE at each time, which is zero outside an IT block."""
    executed_before: np.ndarray
    """For each time and the end, leaving out what was skipped. The engine counts in this way."""
    encodings: dict[int, bytes]
    accesses: np.ndarray
    """A row for each load and store: time, address, size, and 1 for a store."""
    deepest_stack: int
    """In bytes below the top."""

    def __len__(self) -> int:
        return len(self.addresses)

    @property
    def skipped(self) -> np.ndarray:
        return np.diff(self.executed_before) == 0


class RegisterUse(NamedTuple):
    """The registers that the instruction at each time reads and overwrites."""

    present: list[int]
    """The indexes of the core's registers that count for this run."""
    kinds: np.ndarray
    """For each time, its row in the two tables below, which have a column for each register."""
    reads: np.ndarray
    writes: np.ndarray
