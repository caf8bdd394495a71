"""The emulator's stand-in for firmware in an ELF file."""

import os
import socket
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ...emulator.port import FirmwareFailure, FirmwareLost
from ...emulator.processor import ProgramError
from ...emulator.processor.firmware import RESET, FirmwareImage, with_heap
from ...emulator.processor.memory_map import map_memory
from ...emulator.processor.program import read_program
from ...firmware_py.interface import Event
from ..errors import FirmwareError, event_name
from ..watchdog import keeps_own_time
from .costs import Costs

_MOST_REMEMBERED_BYTES = 64 << 20
_BYTES_OF_AN_ENTRY = 600


class _Host:
    """A running `host.py`, and the connection to it."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-Pm", f"{__package__}.host", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=2,
                pass_fds=(theirs.fileno(),),
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        ours.setblocking(True)
        self.connection, self.owner = Connection(ours.detach()), os.getpid()
        self.stop = weakref.finalize(self, _stop, process, self.owner, self.connection)


def _stop(process: subprocess.Popen[bytes], owner: int, connection: Connection) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
    with suppress(OSError):
        connection.close()


class MachineCode:
    """Runs the firmware in an ELF file, in a process of its own.

    The same state and event always give the same answer, so each pair is run only once.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.host = path, None
        self.answers: dict[tuple[bytes, Event | None], Any] = {}
        self.remembered_bytes = 0
        try:
            self.program = with_heap(read_program(path))
            # With no RAM but its sections and a stack, a bad pointer is sure to show.
            self.image = FirmwareImage(self.program, map_memory(self.program, ram=()))
            self._running()
        except (ProgramError, FirmwareLost) as error:
            raise FirmwareError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        self.costs = self._new_costs()

    def make(self) -> "_Instance":
        return _Instance(self, self.call(b"", None)[0])

    @keeps_own_time
    def call(self, state: bytes, event: Event | None) -> tuple[bytes, Sequence[Any]]:
        """Handle an event in a state, and return the next state and the commands.

        With no event, this calls fdir_reset as at power-on.
        """
        if not (answer := self.answers.get((state, event))):
            if isinstance(reply := self._ask((state, event)), str):
                # What is not emulated is a failure of the bench, and no verdict on the firmware.
                raise FirmwareLost(f"{self.path}: {reply}")
            after, commands, instructions, stack_bytes, failure = reply
            name = RESET if event is None else event_name(event)
            self.remembered_bytes += len(after) + _BYTES_OF_AN_ENTRY
            if self.remembered_bytes > _MOST_REMEMBERED_BYTES:
                self.answers, self.remembered_bytes = {}, 0
            answer = self.answers[state, event] = (
                (after, commands),
                (name, instructions, stack_bytes),
                failure,
            )
        if answer[2]:
            raise FirmwareFailure(*answer[2])
        self.costs.add(answer[1])
        return answer[0]

    def take_measurements(self) -> dict[str, Any]:
        costs, self.costs = self.costs, self._new_costs()
        return {"machine_code": costs.storable()} if costs.counts else {}

    def close(self) -> None:
        if self.host:
            self.host.stop()
            self.host = None

    def _new_costs(self) -> Costs:
        return Costs(self.program.core.name, [call.name for call in self.image.constructors])

    def _running(self) -> _Host:
        if not self.host or self.host.owner != os.getpid():
            self.host = _Host()
            if refusal := self._ask(self.image):
                self.close()
                raise ProgramError(refusal)
        assert self.host
        return self.host

    def _ask(self, request: object) -> Any:
        connection = self._running().connection
        try:
            connection.send(request)
            return connection.recv()
        except BaseException as error:
            # After half an exchange the two sides are out of step, so the host must go.
            self.close()
            if isinstance(error, (OSError, EOFError)):
                raise FirmwareLost(
                    f"{self.path}: the process that emulated the processor has ended"
                ) from None
            raise


class _Instance:
    def __init__(self, code: MachineCode, state: bytes) -> None:
        self.code, self.state = code, state

    def handle(self, event: Event) -> Sequence[Any]:
        self.state, commands = self.code.call(self.state, event)
        return commands

    def snapshot(self) -> bytes:
        return self.state

    def restore(self, state: bytes) -> None:
        self.state = state
