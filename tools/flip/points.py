"""The name of one point: WHERE:BIT@TIME, like `r3:5@120` or `state+4:0@7`."""

import re

from ...emulator.processor import ProgramError
from ...emulator.processor.debug_info import DebugInfo
from ...emulator.processor.memory_map import READ
from ...emulator.processor.program import Program
from ..inputs.errors import quote
from .options import address_of, integer
from .subject import FIRST_REGISTER, FaultFreeRun

_POINT = re.compile(r"(.+?)(?:\+(\w+))?:(\d{1,9})@(\d{1,12})")


def name_point(program: Program, time: int, cell: int, bit: int) -> str:
    if cell >= FIRST_REGISTER:
        return f"{program.core.registers[cell - FIRST_REGISTER].name}:{bit}@{time}"
    symbol, place = program.holder(cell), f"{cell:#010x}"
    if symbol and all(register.name != symbol.name for register in program.core.registers):
        namesakes = [other for other in program.symbols if other.name == symbol.name]
        is_plain = re.fullmatch(r"[\w.:$]+", symbol.name)
        place = program.describe(cell) if len(namesakes) == 1 and is_plain else place
    return f"{place}:{bit}@{time}"


def read_point(debug: DebugInfo, run: FaultFreeRun, text: str) -> tuple[int, int, int]:
    """Parse a point into its time, cell and bit. In memory, bits above 7 lie in the following bytes."""
    program = debug.program
    if not (found := _POINT.fullmatch(text.strip())):
        raise ProgramError(f"{quote(text)} should be WHERE:BIT@TIME, like r3:5@120 or state+4:0@7")
    name, bit, time = found[1], int(found[3]), int(found[4])
    if time >= len(run.trace):
        raise ProgramError(f"the times of this run are 0 to {len(run.trace) - 1}")
    registers = {n: r for n, r in enumerate(program.core.registers) if r.name == name and not found[2]}
    if registers:
        if not (indexes := [n for n, register in registers.items() if bit in register.bits]):
            raise ProgramError(f"{name} has no bit {bit}")
        return time, FIRST_REGISTER + indexes[0], bit
    if name[0].isdigit():
        start = address_of(program, name)
    else:
        start = (debug.place(name) if debug.split(name)[1] else program.symbol(name)).address
    address = start + integer(found[2] or 0) + bit // 8
    if not run.memory_map.access(address) & READ:
        raise ProgramError(f"there is no memory at {address:#010x}")
    return time, address, bit % 8
