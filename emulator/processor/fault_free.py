"""Run calls with no fault, and say why one does not return. Import this only in a worker process."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from . import ProgramError
from .calls import Call, End, Trace
from .machine import Machine, Snapshot
from .memory_map import PAGE, READ, WRITE, MemoryMap
from .missed_traps import HINTS
from .program import Program
from .tracer import Tracer
from .trap_check import TrapCheck
from .traps import BIT_BANDING_OF_RAM, waits

MOST_INSTRUCTIONS = 2_000_000
_NEVER_RETURNS = 50_000_000


def memory_after(
    program: Program, memory_map: MemoryMap, calls: Sequence[Call], stops: Sequence[int]
) -> MemoryMap:
    """Return the map with what these calls leave in memory. Raise ProgramError if one does not return."""
    if not calls:
        return memory_map
    machine, first = run_to_return(program, memory_map, calls, stops), Machine(memory_map)
    changed = []
    for start, end, _ in (region for region in memory_map.regions if region.access & WRITE):
        now, before = (
            np.frombuffer(m.read(start, end), np.uint64).reshape(-1, PAGE // 8) for m in (machine, first)
        )
        changed += [
            (start + n * PAGE, now[n].tobytes()) for n in np.flatnonzero((now != before).any(axis=1)).tolist()
        ]
    return replace(memory_map, contents=(*memory_map.contents, *changed))


def run_to_return(
    program: Program, memory_map: MemoryMap, calls: Sequence[Call], stops: Sequence[int]
) -> Machine:
    """Return a machine that has made these calls in turn. Raise ProgramError if one does not return."""
    machine = Machine(memory_map, stops)
    first, check = machine.save(), TrapCheck(memory_map, stops)
    end, call = _run_in_turn(first, calls, _NEVER_RETURNS, machine)
    if end is End.TRAPPED or (end is End.RETURNED and check.traps_in(partial(_run_in_turn, first, calls, 0))):
        tracer = Tracer(memory_map, stops, accesses=False)
        end, call = _run_in_turn(first, calls, MOST_INSTRUCTIONS, tracer.machine)
        if end is End.TRAPPED:
            raise _trapped(program, tracer, call)
        cause = f"traps after more than {MOST_INSTRUCTIONS:,} instructions"
        raise ProgramError(f"the fault-free run of {call.name}, or of a function after it, {cause}")
    _check_end(program, machine, call, end)
    return machine


def trace_calls(program: Program, memory_map: MemoryMap, calls: list[Call], stops: Sequence[int]) -> Trace:
    """Run the calls in turn with no fault, once with hooks and once without, and check that both agree."""
    plain, tracer, starts = Machine(memory_map, stops), Tracer(memory_map, stops), [0]
    for call in calls:
        plain.begin(call)
        end = plain.run(call.function, MOST_INSTRUCTIONS)
        if end is not End.RETURNED and len(calls) == 1:
            run_to_return(program, memory_map, calls, stops)
        elif end is End.AT_STOP:
            _check_end(program, plain, call, end)
        if end is not End.RETURNED or starts[-1] > MOST_INSTRUCTIONS:
            raise ProgramError(
                f"the fault-free run takes more than the limit of {MOST_INSTRUCTIONS:,} instructions"
            )
        tracer.machine.begin(call)
        if tracer.machine.run(call.function, MOST_INSTRUCTIONS) is End.TRAPPED:
            raise _trapped(program, tracer, call)
        starts.append(len(tracer.addresses))
    if _state(plain) != _state(tracer.machine):
        raise ProgramError("two fault-free runs differ; does the program read a counter of time or cycles?")
    if tracer.lowest_sp < memory_map.stack_limit:
        room = memory_map.stack_top - memory_map.stack_limit
        raise ProgramError(f"the fault-free run overflows its stack, which has {room:,} bytes")
    for address, encoding in tracer.encodings.items():
        # The engine loses its count of instructions at these.
        if program.core.thumb and encoding in HINTS:
            place = program.describe(address)
            raise ProgramError(f"the fault-free run uses wfe or yield in {place}, and that is not emulated")
    return Trace(
        calls,
        starts,
        np.array(tracer.addresses),
        np.array(tracer.if_then),
        np.concatenate([[0], np.cumsum(np.array(tracer.skipped) == 0)]),
        tracer.encodings,
        np.array(tracer.accesses).reshape(-1, 4),
        memory_map.stack_top - tracer.lowest_sp,
    )


def _run_in_turn(first: Snapshot, calls: Sequence[Call], limit: int, machine: Machine) -> tuple[End, Call]:
    """Make the calls until one does not return. Return how the last one ended, and that call."""
    machine.restore(first)
    for call in calls:
        machine.peripheral_reads = {}
        machine.begin(call)
        if (end := machine.run(call.function, limit)) is not End.RETURNED:
            return end, call
    return End.RETURNED, calls[-1]


def _state(machine: Machine) -> object:
    return [machine.register(index) for index in range(len(machine.ids))], machine.memory[:]


def _check_end(program: Program, machine: Machine, call: Call, end: End) -> None:
    address = machine.register(machine.pc_index)
    run, place = f"the fault-free run of {call.name}", program.describe(address)
    if end is End.AT_STOP:
        raise ProgramError(f"{run} reaches {place}, which should mean that a fault was detected")
    if end is End.UNFINISHED:
        sleeps = waits(machine.read(address - 4, address))
        cause = (
            "it waits for an interrupt" if sleeps else f"after {_NEVER_RETURNS:,} instructions it is still"
        )
        raise ProgramError(f"{run} never returns: {cause} in {place}; interrupts and timers are not emulated")


def _trapped(program: Program, tracer: Tracer, call: Call) -> ProgramError:
    machine, trap = tracer.machine, tracer.explain_trap(program)
    run, address = f"the fault-free run of {call.name}", trap.address
    if trap.not_emulated:
        at = "" if address is None else f", at {address:#010x}"
        cause = f"{run} uses {trap.not_emulated} in {trap.place}{at}, and that is not emulated"
    else:
        cause = f"{run} traps in {trap.place}: {trap.cause}"
    flash = [s.name for s in program.sections if s.in_flash and address and s.overlaps(address, address + 1)]
    is_missing = address is not None and not machine.map.access(address) & READ
    if flash:
        cause += f"; section {flash[0]} is taken for flash, and --ram can say otherwise"
    elif address is not None and machine.register(machine.sp_index) < machine.map.stack_limit:
        cause += "; its stack has overflowed"
    elif is_missing and address and address >= PAGE and trap.not_emulated != BIT_BANDING_OF_RAM:
        doubt = "" if trap.not_emulated else "if that is a peripheral, "
        cause += f"; {doubt}give its value with --peripheral {address:#x}=VALUE"
    return ProgramError(cause)
