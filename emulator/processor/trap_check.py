"""Find the traps that the engine lets pass in a run. Import this only in a worker process.

The check needs a hook on each instruction that can trap. With more than one hook, the engine counts
instructions several times more slowly. So the check is a second run, on a machine that does not count, of a
run that is already known to end. Only a run that hangs is counted again.
"""

import ctypes
from collections.abc import Callable, Iterable
from typing import Any

import unicorn
from unicorn.unicorn_py3.unicorn import uclib

from .calls import CodeFlip, Span
from .machine import Machine
from .memory_map import MemoryMap
from .missed_traps import UNALIGNED, UNDEFINED, Rule

_HOOK = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_uint64)
"""The first arguments of a hook on an instruction. The bindings' own hooks take three times as long."""


class TrapCheck:
    def __init__(self, memory_map: MemoryMap, stops: Iterable[int] = (), busy: Iterable[Span] = ()) -> None:
        self._settings = memory_map, [*stops], [*busy]
        self._machines: dict[bool, _Watched] = {}

    def traps(self, start: Callable[[Machine], int], limit: int = 0, code_flip: CodeFlip = None) -> bool:
        """Say whether a run would trap. With no limit on its instructions, it must be known to end.

        `start` puts a machine in the run's first state, and returns the address to begin at.
        """
        return self.traps_in(lambda machine: machine.run(start(machine), limit), bool(limit), code_flip)

    def traps_in(
        self, run: Callable[[Machine], object], counts: bool = False, code_flip: CodeFlip = None
    ) -> bool:
        """Say the same of a function that restores and runs a machine, with a limit only if it `counts`."""
        if not (watched := self._machines.get(counts)):
            watched = self._machines[counts] = _Watched(*self._settings)
        machine = watched.machine
        machine.hold(code_flip)
        while True:
            run(machine)
            if not watched.hook_new_code():
                return machine.trap_cause() in (UNALIGNED, UNDEFINED)


class _Watched:
    """A machine that hooks the code as it meets it, so that flipped code and stray jumps are checked too."""

    def __init__(self, memory_map: MemoryMap, stops: list[int], busy: list[Span]) -> None:
        self.machine = machine = Machine(memory_map, stops, busy)
        self._rules: dict[int, Rule] = {}
        """By address, for the code as it was last translated."""
        self._hooks: dict[int, ctypes.c_size_t] = {}
        self._callback = _HOOK(lambda engine, address: machine.enforce(self._rules.get(address)))
        # The engine reports the blocks that it translates only once it has left one by a jump.
        machine.run(memory_map.return_address - 2, 0)
        machine.engine.hook_add(unicorn.UC_HOOK_EDGE_GENERATED, self._on_block)

    def hook_new_code(self) -> bool:
        """Hook what the last run met unchecked, and say whether there was any."""
        if self._rules.keys() == self._hooks.keys():
            return False
        machine, unhooked = self.machine, self._rules.keys() - self._hooks.keys()
        for address in self._hooks.keys() - self._rules.keys():
            uclib.uc_hook_del(machine.handle, self._hooks.pop(address))
        for address in unhooked:
            handle = self._hooks[address] = ctypes.c_size_t()
            ends = ctypes.c_uint64(address), ctypes.c_uint64(address)
            kind = unicorn.UC_HOOK_CODE
            uclib.uc_hook_add(machine.handle, ctypes.byref(handle), kind, self._callback, None, *ends)
            machine.engine.ctl_remove_cache(address, address + 2)
        return bool(unhooked)

    def _on_block(self, engine: Any, block: Any, *_: object) -> None:
        machine, start, length = self.machine, block.pc, block.size
        code, offset = machine.read(start, start + length), 0
        while offset < length:
            size = machine.core.instruction_size(int.from_bytes(code[offset : offset + 2], "little"))
            if rule := machine.rule_for(code[offset : offset + size]):
                self._rules[start + offset] = rule
            else:
                self._rules.pop(start + offset, None)
            offset += size
