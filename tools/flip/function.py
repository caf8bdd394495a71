"""One call of a function, judged by its outputs."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...emulator.processor import ProgramError
from ...emulator.processor.calls import Call, End, Span
from ...emulator.processor.debug_info import DebugInfo
from ...emulator.processor.memory_map import MemoryMap
from .options import address_of, reading
from .subject import (
    DETECTED,
    ENDINGS,
    MASKED,
    WRONG,
    CodeFlip,
    FaultFreeRun,
    Judge,
    instructions_left,
)

if TYPE_CHECKING:
    from ...emulator.processor.checkpoints import Checkpoints
    from ...emulator.processor.machine import Machine

RETURN_VALUE = "return"


class FunctionCall:
    def __init__(
        self,
        debug: DebugInfo,
        memory_map: MemoryMap,
        entry: str,
        outputs: Sequence[str],
        detectors: Sequence[str],
        setup: Sequence[str],
        inputs: Sequence[tuple[int, bytes]],
    ) -> None:
        self.program = program = debug.program
        self.memory_map, self.inputs = memory_map, inputs
        self.names = {"entry": entry, "outputs": [*outputs], "detect": [*detectors], "setup": [*setup]}
        self.requirements: Mapping[str, str] = {}
        self.outputs: dict[str, Span] = {}
        self.written_to: dict[str, Span] = {}
        """The peripherals whose writes are outputs."""
        self.flags: dict[str, Span] = {}
        with reading("--entry"):
            function = program.function(entry).address
        with reading("--setup"):
            self.setup = [Call(name, program.function(name).address) for name in setup]
        with reading("--output"):
            for name in outputs:
                if name[:1].isdigit():
                    self.written_to[name] = self._peripheral(name)
                elif name != RETURN_VALUE:
                    self.outputs[name] = _span(debug, name)
        with reading("--detect"):
            whole = [
                name for name in detectors if name in program.constants or name.split(":")[-1].isidentifier()
            ]
            handlers = [name for name in whole if program.symbol(name).is_function]
            self.stops = tuple(program.function(name).address for name in handlers)
            self.flags = {name: _span(debug, name) for name in detectors if name not in handlers}
        results = (*self.outputs.values(), *self.flags.values())
        self.call = Call(entry, function, results=results, returns_value=RETURN_VALUE in outputs)

    def describe(self) -> dict[str, Any]:
        digest = hashlib.sha256(repr(self.inputs).encode()).hexdigest()
        return self.names | {"inputs_sha256": digest if self.inputs else None}

    def prepare(self) -> tuple[MemoryMap, list[Call], None]:
        from ...emulator.processor.tracer import memory_after

        memory_map = memory_after(self.program, self.memory_map, self.setup, self.stops)
        return replace(memory_map, contents=(*memory_map.contents, *self.inputs)), [self.call], None

    def notes(self, run: FaultFreeRun) -> list[str]:
        _, addresses, sizes, _ = run.trace.accesses[run.trace.accesses[:, 3] == 1].T
        return [
            f"The fault-free call never writes the output {name}."
            for name, (start, end) in (self.outputs | self.written_to).items()
            if not ((start < addresses + sizes) & (addresses < end)).any()
        ]

    def judge(self, run: FaultFreeRun, checkpoints: "Checkpoints") -> Judge:
        machine, left = checkpoints.machine, instructions_left(run)
        memory, returned = machine.memory, End.RETURNED
        machine.restore(checkpoints.at([0])[0])
        machine.run(self.call.function, run.limit)
        flags, outputs = (
            [(part, memory[part]) for span in spans.values() for part in machine.slices(*span)]
            for spans in (self.flags, self.outputs)
        )
        others = self._outside_memory(machine)

        def finish(time: int, address: int, code_flip: CodeFlip) -> str:
            if (end := machine.run(address, left[time])) is not returned:
                return ENDINGS[end]
            for part, expected in flags:
                if memory[part] != expected:
                    return DETECTED
            for part, expected in outputs:
                if memory[part] != expected:
                    return WRONG
            return WRONG if others and self._outside_memory(machine) != others else MASKED

        return finish

    def observe(self, machine: "Machine") -> dict[str, bytes]:
        """Read the outputs and the flags as they are now."""
        variables = {name: machine.read(*span) for name, span in (self.outputs | self.flags).items()}
        return variables | self._outside_memory(machine)

    def _outside_memory(self, machine: "Machine") -> dict[str, bytes]:
        values = {
            name: [value for address, value in machine.peripheral_writes if start <= address < end]
            for name, (start, end) in self.written_to.items()
        }
        if self.call.returns_value:
            values[RETURN_VALUE] = [machine.register(machine.argument_indexes[0])]
        return {name: b"".join(v.to_bytes(8, "little")[:4] for v in words) for name, words in values.items()}

    def _peripheral(self, name: str) -> Span:
        address = address_of(self.program, name)
        if not any(device.start <= address < device.end for device in self.memory_map.peripherals):
            raise ProgramError(f"an address must be that of a peripheral; add --peripheral {name}=0")
        return address, address + 4


def _span(debug: DebugInfo, name: str) -> Span:
    address, size, _ = debug.place(name)
    return address, address + size
