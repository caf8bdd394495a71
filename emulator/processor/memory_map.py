"""Which addresses exist, what they first hold, and where the stack is.

An ELF file does not say how much memory its board has, yet that decides whether a damaged pointer traps.
By default memory reaches from the first section in a block of 4 MB to the end of that block. The map then
does not depend on the size of the program, and so unused variables change no outcome.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import ProgramError
from .cores import Core
from .program import THREAD_POINTER, Program
from .sections import BLOCK, MOST_LOADED_BYTES, PAGE, THREAD_LOCAL

STACK_BYTES = 256 << 10
"""The room that is sought for the stack."""
READ, WRITE, EXECUTE, PERIPHERAL = 1, 2, 4, 8

_CORTEX_RAM = 0x2000_0000
_RETURN_PAGES = range(0x1DB6_D000, 0, -0x0012_3000)
"""Far from the usual memories, where a Cortex-M may execute."""
_THUMB_LANDING, _RISCV_LANDING = bytes.fromhex("ffe7 00be"), bytes.fromhex("09a0 0290")
"""A jump to the next instruction, and there the breakpoint that calls return to."""


class Region(NamedTuple):
    start: int
    end: int
    access: int


class Peripheral(NamedTuple):
    start: int
    end: int
    values: tuple[int, ...]
    """What the reads give in turn. The last value stays."""


@dataclass(frozen=True)
class MemoryMap:
    core: Core
    regions: tuple[Region, ...]
    contents: tuple[tuple[int, bytes], ...]
    """Addresses and bytes, written in this order over zeros."""
    writable_code: tuple[tuple[int, int], ...]
    """The start and end of code that lies in a page which can be written."""
    peripherals: tuple[Peripheral, ...]
    stack_top: int
    stack_limit: int
    """Below this, the stack would overwrite something."""
    return_address: int
    registers: tuple[tuple[str, int], ...]
    """The names and values of those that start-up code sets."""

    def access(self, address: int) -> int:
        return next((region.access for region in self.regions if region.start <= address < region.end), 0)


def map_memory(
    program: Program,
    ram: Sequence[tuple[int, int]] | None = None,
    peripherals: Sequence[Peripheral] = (),
    stack_top: int | None = None,
) -> MemoryMap:
    """Lay out the memory and the stack for a program.

    `ram` has the start and end of the board's RAM. If it is given, only that and the sections exist.
    """
    pages = np.zeros((1 << 32) // PAGE, np.uint8)
    for section in program.sections:
        access = READ | WRITE * section.writable | EXECUTE * section.executable
        pages[_pages(section.address, section.end)] |= access
    images = [
        (address, content)
        for address, content in program.data_images
        if not any(s.address < address + len(content) and address < s.end for s in program.sections)
        and address + len(content) <= 1 << 32
    ]
    for address, content in images:
        pages[_pages(address, address + len(content))] |= READ
    for peripheral in peripherals:
        span = pages[_pages(peripheral.start, peripheral.end)]
        if (span & READ).any():
            raise ProgramError(
                f"the peripheral at {peripheral.start:#x} shares a page of 4 kB with the program's own memory"
            )
        span[:] = PERIPHERAL
    taken = pages > 0
    if ram is None:
        _fill_blocks(pages)
    for start, end in ram or ():
        _fill(pages[_pages(start, end)], READ | WRITE)
    if stack_top is None:
        stack_top = _place_stack(program, pages, taken, may_add=not ram)
    elif not pages[(stack_top - 1) // PAGE] & WRITE:
        if ram or pages[(stack_top - 1) // PAGE] == PERIPHERAL:
            raise ProgramError(f"there is no RAM below the stack's top, {stack_top:#x}")
        span = _pages(max(stack_top - STACK_BYTES, PAGE), stack_top)
        pages[span][~taken[span]] = READ | WRITE
    return_page = next(page for page in _RETURN_PAGES if not pages[page // PAGE])
    pages[return_page // PAGE] = READ | EXECUTE
    if np.count_nonzero(pages & READ) * PAGE > 2 * MOST_LOADED_BYTES:
        raise ProgramError(f"its memory would be larger than {2 * MOST_LOADED_BYTES >> 20} MB")
    regions = tuple(Region(a * PAGE, b * PAGE, int(pages[a])) for a, b in runs(pages))
    undefined_instructions = (b"\xde" if program.core.thumb else b"\0") * PAGE
    return_address = return_page + 0x5A4
    landing = _THUMB_LANDING if program.core.thumb else _RISCV_LANDING
    loaded = [(section.address, section.content) for section in program.sections if section.content]
    pointers = {"gp": program.constants.get("__global_pointer$"), "tp": program.thread_pointer}
    return MemoryMap(
        program.core,
        regions,
        (
            *images,
            *loaded,
            *_thread_pointer_variable(program),
            (return_page, undefined_instructions),
            (return_address - 2, landing),
        ),
        tuple(span for span in code_spans(program) if (pages[_pages(*span)] & WRITE).any()),
        tuple(peripherals),
        stack_top,
        _stack_limit(program, regions, stack_top),
        return_address,
        tuple((name, value) for name, value in pointers.items() if value and not program.core.thumb),
    )


def _thread_pointer_variable(program: Program) -> list[tuple[int, bytes]]:
    if not program.core.thumb or program.thread_pointer is None:
        return []
    return [(program.constants[THREAD_POINTER], program.thread_pointer.to_bytes(4, "little"))]


def code_spans(program: Program) -> list[tuple[int, int]]:
    """List the start and end of what the program only reads: instructions and constants."""
    spans = [(section.address, section.end) for section in program.sections if not section.writable]
    for section in program.sections:
        if section.writable and section.executable:
            inside = [extent for extent in program.extents if section.address <= extent[0] < section.end]
            spans += [(start, end) for start, end, symbol in inside if symbol.is_function and symbol.sized]
    return sorted(spans)


def runs(values: np.ndarray) -> list[tuple[int, int]]:
    """List the start and end of each run of equal values other than zero."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [(start, end) for start, end in pairwise(edges) if end > start and values[start]]


def gaps(whole: tuple[int, int], spans: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """List what the sorted spans leave of the whole."""
    found, (reached, end) = [], whole
    for start, stop in [*spans, (end, end)]:
        if min(start, end) > reached:
            found.append((reached, min(start, end)))
        reached = max(reached, stop)
    return found


def _pages(start: int, end: int) -> slice:
    return slice(start // PAGE, -(-end // PAGE))


def _fill(pages: np.ndarray, access: int) -> None:
    pages[pages == 0] = access


def _fill_blocks(pages: np.ndarray) -> None:
    blocks = pages.reshape(-1, BLOCK // PAGE)
    for number in np.flatnonzero((blocks & READ).any(axis=1)):
        block = blocks[number]
        _fill(block[np.argmax(block & READ) :], READ | WRITE * bool((block & WRITE).any()))


def _place_stack(program: Program, pages: np.ndarray, taken: np.ndarray, may_add: bool) -> int:
    """Put the stack at the top of the free RAM after the variables, or else in memory of its own."""
    free = [(start * PAGE, end * PAGE) for start, end in runs((pages & WRITE > 0) & ~taken)]
    variables = [
        section.address for section in program.sections if section.writable and section.name != THREAD_LOCAL
    ]
    roomy = [(start, end) for start, end in free if end - start >= STACK_BYTES]
    if choices := roomy if may_add else roomy or free:
        return next((end for _, end in choices if end > min(variables, default=0)), choices[-1][1])
    if not may_add:
        raise ProgramError("the RAM that was given has no free page for the stack; give the stack's top")
    blocks = pages.reshape(-1, BLOCK // PAGE)
    first = _CORTEX_RAM // BLOCK if program.core.thumb else program.sections[0].address // BLOCK
    number = next(n for n in np.roll(np.arange(len(blocks)), -first).tolist() if not blocks[n].any())
    blocks[number] = READ | WRITE
    return (number + 1) * BLOCK


def _stack_limit(program: Program, regions: Sequence[Region], top: int) -> int:
    """Find the lowest address that the stack may reach.

    A top that the user gives may be that of an array or a section set aside for the stack.
    """
    limit = next(region.start for region in regions if region.start < top <= region.end)
    holder = next((section for section in program.sections if section.address < top <= section.end), None)
    below = [section.end for section in program.sections if section.end < top]
    if holder:
        below += [holder.address, *(end for _, end, symbol in program.extents if end < top and symbol.sized)]
    return max(limit, top - BLOCK, *below)
