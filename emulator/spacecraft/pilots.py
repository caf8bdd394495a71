"""The two ways to drive a spacecraft's firmware: live, and from any state that it has been in."""

from collections.abc import Callable, Sequence
from typing import Any

from ...firmware_py import Event
from ...firmware_py.names import Names
from ..port import FirmwareFailure, Port
from ..state_readers import FirmwareState, Reader
from . import link

_BOOT, _HALT = "boot", "halt"
Question = tuple[str, tuple[Event, ...]]


class LivePilot:
    """Passes everything to the firmware in a port."""

    def __init__(self, port: Port, names: Names) -> None:
        self.port, self.names = port, names

    @property
    def runs(self) -> bool:
        return self.port.firmware is not None

    def boot(self, events: Sequence[Event]) -> link.Commands:
        return link.boot(self.port, self.names, events)

    def deliver(self, events: Sequence[Event]) -> link.Commands:
        return link.deliver(self.port, events)

    def halt(self) -> None:
        self.port.firmware = None


class RememberingPilot:
    """Stands in any `state` of the firmware. It asks only what it has not yet asked in that state."""

    def __init__(self, reader: Reader, names: Names) -> None:
        self.reader, self.live = reader, LivePilot(Port(reader.make), names)
        self.live_state: FirmwareState | None = None
        """Where the firmware itself stands, if that is known."""
        self.on_answer: Callable[[FirmwareState, Question, link.Commands], None] | None = None
        reader.power_on()
        self.state = reader.read(None)
        self.entered: tuple[FirmwareState, ...] = ()

    @property
    def runs(self) -> bool:
        return self.state.runs

    def boot(self, events: Sequence[Event]) -> link.Commands:
        return self._answer((_BOOT, tuple(events)))

    def deliver(self, events: Sequence[Event]) -> link.Commands:
        return self._answer(("", tuple(events)))

    def halt(self) -> None:
        self._answer((_HALT, ()))

    def lose_track(self) -> None:
        """Take it that someone else has used the firmware."""
        self.live_state = None

    def firmware_in(self, state: FirmwareState) -> Any:
        """Bring the firmware itself to a state: from its saved form, or else by replay from one that has."""
        port, questions = self.live.port, []
        while state is not self.live_state and state.saved is None:
            state, question = state.origin
            questions.append(question)
        if state is not self.live_state:
            port.firmware = self.reader.restore(state, port.firmware if self.live_state else None)
        self.live_state = None
        for question in reversed(questions):
            self.ask(question)
        return port.firmware

    def ask(self, question: Question) -> link.Commands:
        """Ask the firmware itself, wherever it stands."""
        kind, events = question
        if kind == _HALT:
            self.live.halt()
            return []
        return self.live.boot(events) if kind == _BOOT else self.live.deliver(events)

    def _answer(self, question: Question) -> link.Commands:
        before = self.state
        is_new = (answer := before.answers.get(question)) is None
        if is_new:
            answer = before.answers[question] = self._learn(before, question)
        if isinstance(answer, FirmwareFailure):
            raise answer.with_traceback(None)
        commands, self.state = answer
        self.entered += (self.state,)
        if is_new and self.on_answer:
            self.on_answer(before, question, commands)
        return commands

    def _learn(
        self, state: FirmwareState, question: Question
    ) -> tuple[link.Commands, FirmwareState] | FirmwareFailure:
        try:
            self.firmware_in(state)
            commands = self.ask(question)
        except FirmwareFailure as failure:
            return failure
        after = self.live_state = self.reader.read(self.live.port.firmware)
        if after.saved is None and after.origin is None:
            after.origin = state, question
        return commands, after
