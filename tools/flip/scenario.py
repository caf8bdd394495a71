"""FDIR firmware through a scenario, judged by the requirements."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...emulator.firmware_state import SnapshotsUnusable
from ...emulator.log import Log, Row
from ...emulator.plant import ModelError
from ...emulator.port import FirmwareFailure
from ...emulator.processor import ProgramError
from ...emulator.processor.calls import Call, CodeFlip, End
from ...emulator.processor.firmware import CALLERS_BYTES, Commands, FirmwareImage
from ...emulator.processor.memory_map import MemoryMap
from ...emulator.processor.program import Program
from ...firmware_py.interface import Event
from ..campaign.setup import Scenario
from ..campaign.simulation import random_stream
from ..campaign.testbed import Case
from .options import reading
from .subject import ENDINGS, MASKED, OTHER_COMMANDS, WRONG, FaultFreeRun, Judge, instructions_left

if TYPE_CHECKING:
    from ...emulator.processor.checkpoints import Checkpoints
    from ...emulator.processor.firmware_calls import Caller

BEYOND_THE_MODEL = "(model)"
_SPARE_CALLS = 300
_MOST_REMEMBERED_BYTES = 200 << 20
_BYTES_OF_AN_ENTRY = 500

_Reply = tuple[str, bytes, Commands]
"""The outcome of a call that does not return; or else the state and the commands that it leaves."""


class _StandIn:
    """What a mission takes for its firmware, and for the maker of it. `fdir_reset` is the event None."""

    def __init__(self, answer: Any) -> None:
        self.handle, self.log = answer, Log()
        self.state: bytes | None = None
        """Once it is set, the mission may skip the rounds of a cycle."""

    def snapshot(self) -> bytes:
        if self.state is None:
            raise SnapshotsUnusable("each call is being recorded")
        return self.state

    def __call__(self) -> "_StandIn":
        self.handle(None)
        return self

    def watch_clock(self, log: Log) -> None:
        self.log = log


class ScenarioRun:
    """The Subject that runs a program as firmware through a scenario."""

    def __init__(
        self,
        program: Program,
        memory_map: MemoryMap,
        name: str,
        scenario: Scenario,
        faults: Sequence[Any],
        detectors: Sequence[str],
    ) -> None:
        self.program, self.name, self.detectors = program, name, [*detectors]
        self.image = FirmwareImage(program, memory_map)
        with reading("--detect"):
            self.stops = tuple(program.function(name).address for name in detectors)
        self.scenario, self.testbed, self.case = (
            scenario,
            scenario.testbed(),
            Case((*faults,), scenario.length),
        )
        self.requirements: Mapping[str, str] = {
            **self.testbed.wording.requirements,
            BEYOND_THE_MODEL: "The spacecraft stays within what its description covers",
        }
        self.testbed.prepare()

    def describe(self) -> dict[str, Any]:
        digest = hashlib.sha256(repr((self.scenario.storable(), self.case)).encode()).hexdigest()
        return {
            "scenario": self.name,
            "scenario_sha256": digest,
            "detect": self.detectors,
            "constructors": [call.name for call in self.image.constructors],
            **{key: self.testbed.about[key] for key in ("computer", "spacecraft")},
        }

    def simulate(self, stand_in: _StandIn) -> list[Row]:
        stream = random_stream(self.scenario.seed, self.scenario.mission)
        return self.testbed.simulate(stand_in, self.case, stream).log.rows

    def prepare(self) -> tuple[MemoryMap, list[Call], list[int]]:
        from ...emulator.processor.fault_free import MOST_INSTRUCTIONS, memory_after
        from ...emulator.processor.firmware_calls import MeasuredCaller

        image = self.image
        memory_map = memory_after(self.program, image.map, image.constructors, self.stops)
        caller = MeasuredCaller(image, memory_map)
        power_on = tuple((start, caller.plain.machine.read(start, end)) for start, end in image.state_spans)
        events: list[Event | None] = []
        times, state, instructions, stack_bytes = [], b"", 0, 0

        def answer(event: Event | None) -> Commands:
            nonlocal state, instructions, stack_bytes
            try:
                found = caller.answer(state, event)
            except ProgramError as error:
                raise _Ended(str(error)) from None
            if found.failure:
                raise FirmwareFailure(*found.failure)
            state, stack_bytes = found.state, max(stack_bytes, found.stack_bytes)
            instructions += found.instructions
            if instructions > MOST_INSTRUCTIONS:
                raise _Ended(
                    f"the firmware takes more than {MOST_INSTRUCTIONS:,} instructions in {self.name}; "
                    "shorten it"
                )
            events.append(event)
            times.append(stand_in.log.now)
            return found.commands

        stand_in = _StandIn(answer)
        try:
            broken = _violations(self.simulate(stand_in))
        except _Ended as ended:
            raise ProgramError(ended.args[0]) from None
        except ModelError as error:
            raise ProgramError(f"with no flip, {error}") from None
        if broken or not events:
            cause = f"breaks {broken[0]}" if broken else "is never called"
            raise ProgramError(f"with no flip, the firmware {cause}; see `fdirlab inject {self.name}`")
        clean_stack = (memory_map.stack_top - CALLERS_BYTES - stack_bytes, bytes(stack_bytes + CALLERS_BYTES))
        calls = []
        for event in events:
            call = image.call(event)
            calls.append(call._replace(writes=(*(() if event else power_on), clean_stack, *call.writes)))
        return memory_map, calls, [*times, self.case.duration]

    def check(self, run: FaultFreeRun) -> None:
        _check_memory(self.image, run)

    def notes(self, run: FaultFreeRun) -> list[str]:
        return ["Only this scenario's faults were tried. A flip that it leaves unread counts as masked."]

    def judge(self, run: FaultFreeRun, checkpoints: "Checkpoints") -> Judge:
        from ...emulator.processor.firmware_calls import Caller

        return _Missions(self, run, Caller(self.image, checkpoints.machine, checkpoints.power_on)).finish


class _Ended(BaseException):
    """Stops a mission. It is no Exception, which the mission would take for a crash."""


@dataclass(eq=False, slots=True)
class _Node:
    """A mission up to a call. A mission is fixed by the firmware's answers, so each is simulated once."""

    parent: "_Node | None"
    answer: Commands
    """That to the parent's event."""
    event: Event | None = None
    verdict: str = ""
    """Set where the mission has ended."""
    children: "dict[Commands, _Node]" = field(default_factory=dict)


class _Missions:
    def __init__(self, subject: ScenarioRun, run: FaultFreeRun, caller: "Caller") -> None:
        from ...emulator.processor.checkpoints import written_memory
        from ...emulator.processor.trap_check import TrapCheck

        self.subject, self.caller, self.limit = subject, caller, run.limit
        self.trap_check = TrapCheck(run.memory_map, subject.stops, written_memory(run.trace))
        self.left = instructions_left(run)
        self.call_at = np.repeat(np.arange(len(run.trace.calls)), np.diff(run.trace.starts)).tolist()
        self.fault_free, state = [_Node(None, ())], b""
        for call in run.trace.calls:
            node = self.fault_free[-1]
            node.event = call.event
            caller.call(state, node.event, self.limit)
            state, answer = caller.state(), caller.commands() if node.event else ()
            self.fault_free.append(_Node(node, answer))
        self.fault_free[-1].verdict = MASKED
        self._forget()

    def finish(self, time: int, address: int, code_flip: CodeFlip) -> str:
        caller, node, passed = self.caller, self.fault_free[self.call_at[time]], []
        if self.remembered_bytes > _MOST_REMEMBERED_BYTES:
            self._forget()
        verdict, state, answer = self._read(caller.machine.run(address, self.left[time]), node.event)
        while not verdict:
            if not (following := node.children.get(answer)):
                verdict = self._simulate(node, answer, state, code_flip)
                break
            node = following
            if verdict := node.verdict or self.verdicts.get((node, state, code_flip), ""):
                break
            passed.append((node, state, code_flip))
            self.remembered_bytes += _BYTES_OF_AN_ENTRY
            verdict, state, answer = self._call(state, node.event, code_flip)
        for key in passed:
            self.verdicts[key] = verdict
        return verdict

    def _read(self, end: End, event: Event | None) -> _Reply:
        if end is not End.RETURNED:
            return ENDINGS[end], b"", ()
        return "", self.caller.state(), self.caller.commands() if event else ()

    def _call(self, state: bytes, event: Event | None, code_flip: CodeFlip) -> _Reply:
        if not (reply := self.replies.get((state, event, code_flip))):
            if self.remembered_bytes > _MOST_REMEMBERED_BYTES:
                self.replies.clear()
            end = self.caller.call(state, event, self.limit)
            start, limit = partial(self.caller.enter, state, event), self.limit * (end is End.UNFINISHED)
            if end is not End.TRAPPED and self.trap_check.traps(start, limit, code_flip):
                end = End.TRAPPED
            reply = self._read(end, event)
            self.replies[state, event, code_flip] = reply
            self.remembered_bytes += 2 * len(state) + _BYTES_OF_AN_ENTRY
        return reply

    def _forget(self) -> None:
        self.replies: dict[tuple[bytes, Event | None, CodeFlip], _Reply] = {}
        self.verdicts: dict[tuple[_Node, bytes, CodeFlip], str] = {}
        self.remembered_bytes = 0
        for node in self.fault_free[1:]:
            assert node.parent
            node.parent.children = {node.answer: node}

    def _simulate(self, node: _Node, answer: Commands, state: bytes, code_flip: CodeFlip) -> str:
        """Run the mission in which the firmware gives this new answer, and then goes on from this state."""
        known, earlier = [answer], node
        while earlier.parent:
            known.append(earlier.answer)
            earlier = earlier.parent

        calls_to_record = 2 * len(self.fault_free) + _SPARE_CALLS - len(known)

        def answer_event(event: Event | None) -> Commands:
            nonlocal node, answer, state, calls_to_record
            if known:
                return known.pop()
            if (calls_to_record := calls_to_record - 1) >= 0:
                node = node.children.setdefault(answer, _Node(node, answer, event))
                self.remembered_bytes += _BYTES_OF_AN_ENTRY
            ending, state, answer = self._call(state, event, code_flip)
            if ending:
                raise _Ended(ending)
            # A flip may set a timer ticking for the rest of the mission, which is not worth recording.
            stand_in.state = state if calls_to_record < 0 else None
            return answer

        stand_in = _StandIn(answer_event)
        try:
            broken = _violations(self.subject.simulate(stand_in))
        except _Ended as ended:
            return ended.args[0]
        except ModelError as error:
            broken = [f"{BEYOND_THE_MODEL}: {' '.join(str(error).split())}"]
        verdict = "\n".join([WRONG, *broken]) if broken else OTHER_COMMANDS
        if calls_to_record >= 0:
            node.children[answer] = _Node(node, answer, verdict=verdict)
        return verdict


def _violations(rows: Sequence[Row]) -> list[str]:
    """The first of each requirement, as `NAME: cause`."""
    causes: dict[str, str] = {}
    for _, event, name, _, _, detail in rows:
        if event == "violation":
            causes.setdefault(name, " ".join(detail.split()))
    return [f"{name}: {cause}" for name, cause in causes.items()]


def _check_memory(image: FirmwareImage, run: FaultFreeRun) -> None:
    stores = np.unique(run.trace.accesses[run.trace.accesses[:, 3] == 1, 1])
    top = run.memory_map.stack_top
    devices = [(device.start, device.end) for device in run.memory_map.peripherals]
    for start, end in (*image.state_spans, *devices, (top - run.trace.deepest_stack, top)):
        stores = stores[(stores < start) | (stores >= end)]
    if len(stores):
        raise ProgramError(f"the firmware writes to {stores[0]:#010x}, outside its sections and its stack")
