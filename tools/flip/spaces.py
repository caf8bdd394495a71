"""The points at which a bit can flip, sorted into classes by def/use pruning.

A flipped bit does nothing until it is next read. So all flips of one bit between an access and the read
that follows it end alike, and one experiment, just before that read, stands for them all. A flip that is
followed by a write, or by no access, is masked and needs no experiment.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...emulator.processor.calls import Span, Trace
from ...emulator.processor.memory_map import READ, WRITE, code_spans
from ...emulator.processor.program import Program
from .subject import FIRST_REGISTER, FaultFreeRun

SPACES = REGISTERS, MEMORY, CODE = "registers", "memory", "code"
STACK, OUTSIDE = "(stack)", "(outside any section)"

# Within one instruction, in this order.
_READ, _WRITE, _READ_BY_CALLER, _WRITE_BY_CALLER = range(4)


class Holder(NamedTuple):
    """A register, a symbol, or memory that has no symbol."""

    name: str
    bits: int
    address: int | None = None


class Classes(NamedTuple):
    """The flips of each cell from `first` to `time` are first read by the instruction at `time`."""

    cells: np.ndarray
    first: np.ndarray
    time: np.ndarray
    by_caller: np.ndarray
    """True where it is the caller that reads the cell, after the return."""

    def only(self, chosen: np.ndarray) -> "Classes":
        return Classes(*(column[chosen] for column in self))


@dataclass
class Space:
    """The registers, the memory or the code, with the classes of their flips."""

    name: str
    holders: list[Holder]
    classes: Classes
    holder: np.ndarray
    """For each class, as is `widths`."""
    widths: np.ndarray
    bit_numbers: np.ndarray
    """For each register, the number of its first bit, its second and so on."""

    @property
    def bits(self) -> int:
        return sum(holder.bits for holder in self.holders)

    @property
    def lengths(self) -> np.ndarray:
        return self.classes.time - self.classes.first + 1

    def bit(self, classes: np.ndarray, positions: np.ndarray) -> np.ndarray:
        if self.name != REGISTERS:
            return positions
        return self.bit_numbers[self.classes.cells[classes] - FIRST_REGISTER, positions]


def find_spaces(program: Program, run: FaultFreeRun) -> dict[str, Space]:
    """Sort the flips of a fault-free run into classes, for each of the three spaces."""
    classes = _prune(*_memory_accesses(run.trace))
    stretches = _stretches(program, run, np.unique(classes.cells))
    spaces = {REGISTERS: _register_space(program, run)}
    for name in (MEMORY, CODE):
        holders: dict[tuple[str, int | None], Holder] = {}
        own = sorted(stretch for stretch in stretches if stretch.space == name)
        for start, end, _, key in own:
            before = holders.get(key, Holder(key[0], 0, start))
            holders[key] = before._replace(bits=before.bits + 8 * (end - start))
        numbers = {key: number for number, key in enumerate(holders)}
        rows = np.array([(-1, -1, -1), *((start, end, numbers[key]) for start, end, _, key in own)])
        stretch = np.searchsorted(rows[:, 0], classes.cells, "right") - 1
        inside = classes.cells < rows[stretch, 1]
        holder = rows[stretch[inside], 2]
        widths = np.full(len(holder), 8)
        spaces[name] = Space(name, [*holders.values()], classes.only(inside), holder, widths, np.empty(0))
    return spaces


def _prune(cells: np.ndarray, times: np.ndarray, kinds: np.ndarray) -> Classes:
    keys = np.sort(cells << 28 | times << 2 | kinds)
    cells, times, kinds = keys >> 28, keys >> 2 & (1 << 26) - 1, keys & 3
    first = np.zeros_like(times)
    first[1:] = np.where(cells[1:] == cells[:-1], times[:-1] + 1, 0)
    is_read = (kinds == _READ) | (kinds == _READ_BY_CALLER)
    return Classes(cells, first, times, kinds == _READ_BY_CALLER).only(is_read & (first <= times))


def _memory_accesses(trace: Trace) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Loads, stores, the fetching of instructions and what the caller does, byte by byte."""
    addresses, inverse = np.unique(trace.addresses, return_inverse=True)
    sizes = np.array([len(trace.encodings[address]) for address in addresses.tolist()])[inverse]
    fetches = np.column_stack([np.arange(len(trace)), trace.addresses, sizes, np.full(len(trace), _READ)])
    by_caller = []
    for call, start, end in zip(trace.calls, trace.starts, trace.starts[1:], strict=False):
        by_caller += [(end - 1, first, last - first, _READ_BY_CALLER) for first, last in call.results]
        by_caller += [(start - 1, a, len(content), _WRITE_BY_CALLER) for a, content in call.writes if start]
    rows = np.concatenate([trace.accesses, fetches, np.array(by_caller, np.int64).reshape(-1, 4)])
    row = np.repeat(np.arange(len(rows)), rows[:, 2])
    return rows[row, 1] + positions_within(rows[:, 2]), rows[row, 0], rows[row, 3]


def positions_within(sizes: np.ndarray) -> np.ndarray:
    """Number the places within runs of these sizes. For sizes 2 and 3, that is 0, 1, 0, 1, 2."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _register_space(program: Program, run: FaultFreeRun) -> Space:
    core, use, trace = program.core, run.registers, run.trace
    returns = np.array(trace.starts[1:]) - 1
    parts = []
    for index in use.present:
        times = [
            np.flatnonzero(use.reads[use.kinds, index]),
            np.flatnonzero(use.writes[use.kinds, index]),
            returns[[index in call.result_registers for call in trace.calls]],
            returns,
        ]
        kinds = np.repeat(np.arange(4), [len(part) for part in times])
        parts.append(_prune(np.full(len(kinds), FIRST_REGISTER + index), np.concatenate(times), kinds))
    classes = Classes(*map(np.concatenate, zip(*parts, strict=True)))
    bits: dict[str, int] = {}
    for register in (core.registers[index] for index in use.present):
        bits[register.name] = bits.get(register.name, 0) + len(register.bits)
    holder = np.array([[*bits, register.name].index(register.name) for register in core.registers])
    widths = np.array([len(register.bits) for register in core.registers])
    numbers = np.array([[*register.bits, *[0] * (64 - len(register.bits))] for register in core.registers])
    indexes = classes.cells - FIRST_REGISTER
    return Space(
        REGISTERS,
        [Holder(*item) for item in bits.items()],
        classes,
        holder[indexes],
        widths[indexes],
        numbers,
    )


class _Stretch(NamedTuple):
    start: int
    end: int
    space: str
    holder: tuple[str, int | None]


def _stretches(program: Program, run: FaultFreeRun, read: np.ndarray) -> list[_Stretch]:
    """Each byte of the sections, of the stack that was used, and of other memory that was read."""
    code, top = set(code_spans(program)), run.memory_map.stack_top
    stretches = []
    for section in program.sections:
        space, unnamed = MEMORY if section.writable else CODE, (f"({section.name}, no symbol)", None)
        first, last = (
            bisect_left(program.extents, a, key=lambda e: e[0]) for a in (section.address, section.end)
        )
        reached = section.address
        for start, end, symbol in program.extents[first:last]:
            stretches.append(_Stretch(reached, start, space, unnamed))
            stretches.append(
                _Stretch(start, end, CODE if (start, end) in code else space, (symbol.name, start))
            )
            reached = end
        stretches.append(_Stretch(reached, section.end, space, unnamed))
    known: list[Span] = [(section.address, section.end) for section in program.sections]
    if not any(start < top <= end for start, end in known):
        known.append((top - run.trace.deepest_stack, top))
        stretches.append(_Stretch(*known[-1], MEMORY, (STACK, None)))
    for start, end in known:
        read = read[(read < start) | (read >= end)]
    for address in read.tolist():
        if (access := run.memory_map.access(address)) & READ:
            stretches.append(
                _Stretch(address, address + 1, MEMORY if access & WRITE else CODE, (OUTSIDE, None))
            )
    return [stretch for stretch in stretches if stretch.end > stretch.start]
