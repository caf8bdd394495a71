"""One call of a function, judged by its outputs."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...emulator.processor import ProgramError
from ...emulator.processor.calls import Call, CodeFlip, End, Span
from ...emulator.processor.debug_info import DebugInfo
from ...emulator.processor.memory_map import MemoryMap
from ...emulator.processor.startup import constructors
from .arguments import REFITTED, RETURN_VALUE, Arguments, Returned
from .options import address_of, encode, is_raw, reading
from .subject import (
    DETECTED,
    ENDINGS,
    MASKED,
    WRONG,
    FaultFreeRun,
    Judge,
    instructions_left,
)

if TYPE_CHECKING:
    from ...emulator.processor.checkpoints import Checkpoints
    from ...emulator.processor.machine import Machine

_OTHER_ARGUMENTS = (1, 0xFFFF_FFF0, 0x3FC0_1234)
"""As integers, small, negative and large. The last is an ordinary float too."""


class FunctionCall:
    def __init__(
        self,
        debug: DebugInfo,
        memory_map: MemoryMap,
        entry: str,
        outputs: Sequence[str],
        detectors: Sequence[str],
        setup: Sequence[str],
        inputs: Sequence[tuple[str, Any]],
        skipped: Sequence[str] = (),
    ) -> None:
        self.program = program = debug.program
        self.memory_map = memory_map
        self.names = {"entry": entry, "outputs": [*outputs], "detect": [*detectors], "setup": [*setup]}
        self.requirements: Mapping[str, str] = {}
        self.outputs: dict[str, Span] = {}
        self.returned: dict[str, Returned] = {}
        self.written_to: dict[str, Span] = {}
        """The peripherals whose writes are outputs."""
        self.flags: dict[str, Span] = {}
        with reading("--entry"):
            self.arguments = Arguments(debug, program.function(entry), memory_map.stack_top)
        with reading("--setup"):
            self.setup = [self._without_arguments(debug, name) for name in setup]
        with reading("--skip"):
            left_out = [program.function(name).address for name in skipped]
        self.skipped = [*skipped]
        left_out += [self.arguments.function.address, *(call.function for call in self.setup)]
        self.constructors = constructors(debug, left_out)
        self.inputs: list[tuple[int, bytes]] = []
        self.untyped: list[str] = []
        for name, given in inputs:
            with reading("--input", name):
                if not self.arguments.take(name, given):
                    place = debug.place(name)
                    self.inputs += encode(debug, place, given)
                    self.untyped += [] if place.shape or is_raw(given) else [name]
        with reading("--output"):
            for name in outputs:
                if name[:1].isdigit():
                    self.written_to[name] = self._peripheral(name)
                elif returned := self.arguments.returned(name):
                    self.returned[name] = returned
                else:
                    self.outputs[name] = _span(debug, name)
        with reading("--detect"):
            whole = [name for name in detectors if not debug.split(name)[1]]
            handlers = [name for name in whole if program.symbol(name).is_function]
            self.stops = tuple(program.function(name).address for name in handlers)
            self.flags = {name: _span(debug, name) for name in detectors if name not in handlers}
        slots = [returned.slot for returned in self.returned.values()]
        self.call = self.arguments.call(entry)._replace(
            results=(
                *self.outputs.values(),
                *self.flags.values(),
                *(s for slot in slots for s in slot.spans),
            ),
            result_registers=tuple(index for slot in slots for index, _ in slot.registers),
        )

    def describe(self) -> dict[str, Any]:
        arguments = self.arguments.describe()
        digest = hashlib.sha256(repr([*self.inputs, *arguments.items()]).encode()).hexdigest()
        return self.names | {
            "inputs_sha256": digest if self.inputs or arguments else None,
            "arguments": arguments,
            "constructors": [call.name for call in self.constructors],
        }

    def prepare(self) -> tuple[MemoryMap, list[Call], None]:
        from ...emulator.processor.fault_free import memory_after, run_to_return

        with reading("in a constructor, which --skip can leave out"):
            memory_map = memory_after(self.program, self.memory_map, self.constructors, self.stops)
        memory_map = memory_after(self.program, memory_map, self.setup, self.stops)
        memory_map = replace(memory_map, contents=(*memory_map.contents, *self.inputs))
        if not self.arguments.signature:
            self._try_other_arguments(memory_map)
        elif missing := self.arguments.missing:
            try:
                run_to_return(self.program, memory_map, [self.call], self.stops)
            except ProgramError:
                raise self.arguments.ask_for(missing) from None
        return memory_map, [self.call], None

    def check(self, run: FaultFreeRun) -> None:
        self.arguments.check_arguments(run)
        if any(name.startswith(RETURN_VALUE) for name in self.returned):
            with reading("--output"):
                self.arguments.check_result(run)

    def notes(self, run: FaultFreeRun) -> list[str]:
        _, addresses, sizes, _ = run.trace.accesses[run.trace.accesses[:, 3] == 1].T
        notes, signature, entry = [], self.arguments.signature, self.call.name
        if self.skipped:
            notes.append(f"These were left out of the start-up: {', '.join(self.skipped)}.")
        if self.untyped:
            notes.append(
                f"The file does not give the type of {', '.join(self.untyped)}. "
                "A value with a decimal point was written as a float, and any other as an integer."
            )
        if not signature and RETURN_VALUE in self.returned:
            first, second = self.program.core.argument_names[:2]
            notes.append(
                f"The file does not describe what {entry} returns, so that is taken to be the 32 bits "
                f"in {first}. For 64 bits, build it with -g or give --output {first},{second}."
            )
        if signature and signature.may_be_refitted and self.returned:
            notes.append(f"{entry} {REFITTED}. Its result is taken from where the ABI has it.")
        return notes + [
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
        written = {
            name: b"".join(v.to_bytes(8, "little")[:4] for v in words) for name, words in values.items()
        }
        return written | {name: returned.read(machine) for name, returned in self.returned.items()}

    def _without_arguments(self, debug: DebugInfo, name: str) -> Call:
        arguments = Arguments(debug, self.program.function(name), self.memory_map.stack_top)
        if arguments.signature and arguments.slots:
            raise ProgramError(f"{name} takes arguments; call it from a function that takes none")
        return arguments.call(name)

    def _try_other_arguments(self, memory_map: MemoryMap) -> None:
        """Refuse a function of unknown type if the registers that were not given change what it does."""
        from ...emulator.processor.fault_free import MOST_INSTRUCTIONS, run_to_return
        from ...emulator.processor.machine import Machine

        machine, arguments = Machine(memory_map, self.stops), self.arguments
        first, unset = machine.save(), [self.program.core.index(name) for name in arguments.missing]

        def ending(value: int) -> dict[str, bytes] | End:
            machine.restore(first)
            machine.begin(self.call)
            for number, index in enumerate(unset if value else ()):
                machine.set_register(index, machine.register(index) | value + number % 8)
            end = machine.run(self.call.function, MOST_INSTRUCTIONS)
            return self.observe(machine) if end is End.RETURNED else end

        if (with_zeros := ending(0)) is End.TRAPPED:
            try:
                run_to_return(self.program, memory_map, [self.call], self.stops)
            except ProgramError as error:
                raise ProgramError(
                    f"{error}. The file does not describe what {self.call.name} takes or returns, "
                    "so any argument that was not given was 0"
                ) from None
        if any(ending(value) != with_zeros for value in _OTHER_ARGUMENTS):
            raise arguments.ask_for(arguments.missing)

    def _peripheral(self, name: str) -> Span:
        address = address_of(self.program, name)
        if not any(device.start <= address < device.end for device in self.memory_map.peripherals):
            raise ProgramError(f"an address must be that of a peripheral; add --peripheral {name}=0")
        return address, address + 4


def _span(debug: DebugInfo, name: str) -> Span:
    address, size, _ = debug.place(name)
    return address, address + size
