"""The emulator's stand-in for firmware in a shared library."""

import marshal
import os
import select
import signal
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...emulator.port import FirmwareFailure, FirmwareLost
from ...firmware_py.interface import MAX_COMMANDS, Event
from ..errors import FirmwareError, event_name
from ..watchdog import keeps_own_time
from .imports import read_imports
from .members import members
from .messages import ANSWER, COMMAND, COMMANDS_OFFSET, REQUEST, Operation, Outcome

LOAD_TIMEOUT_S = 20.0

_HANDLE = int(Operation.HANDLE)
_FIRST_COMMAND = ANSWER.size + COMMANDS_OFFSET
_REPLY_SIZE = COMMANDS_OFFSET + MAX_COMMANDS * COMMAND.size
_REPLIED = ANSWER.pack(Outcome.DONE, _REPLY_SIZE)
_READ_SIZE = 400


class _Host:
    """A running `host.py`, and the pipes to it."""

    def __init__(self, path: Path, sha256: str, timeout_s: float) -> None:
        (their_requests, self.requests), (self.answers, their_answers) = os.pipe(), os.pipe()
        arguments = path, sha256, timeout_s, their_requests, their_answers
        process = subprocess.Popen(
            # Unbuffered, so that a printf just before a crash is seen.
            [sys.executable, "-uPm", f"{__package__}.host", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=2,
            pass_fds=(their_requests, their_answers),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        os.close(their_requests)
        os.close(their_answers)
        self.owner = os.getpid()
        self.stop = weakref.finalize(self, _stop, process, self.owner, self.requests, self.answers)


def _stop(process: subprocess.Popen[bytes], owner: int, requests: int, answers: int) -> None:
    if os.getpid() == owner:
        # A short request ends it, even if a forked process holds the pipe open.
        with suppress(OSError):
            os.write(requests, b"\0")
        try:
            process.wait(0.5)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    os.close(requests)
    os.close(answers)


class Library:
    """Passes each event to the process that holds a library, and returns the library's commands."""

    def __init__(self, path: Path, sha256: str, timeout_s: float) -> None:
        self.path, self.sha256, self.timeout_s = path, sha256, timeout_s
        self.host: _Host | None = None
        self.forgotten: set[str] = set()
        if self._start() == b"snapshots":
            self.snapshot, self.restore = self._snapshot, self._restore
            self.state_key, self.state_parts = self._state_key, self._state_parts
            self.unseen, self.has_effects, self.ignores = read_imports(path)

    @keeps_own_time
    def make(self) -> "Library":
        self.forgotten.update(self._ask(Operation.RESET, "fdir_reset").decode().split())
        return self

    @keeps_own_time
    def handle(self, event: Event) -> Sequence[Any]:
        host = self.host or self._running()
        try:
            os.write(host.requests, REQUEST.pack(_HANDLE, *event))
            answer = os.read(host.answers, _READ_SIZE)
        except BaseException as error:
            raise self._broken_off(error) from None
        if not answer.startswith(_REPLIED):
            self._content(host, answer, f"handling {event_name(event)}")
        count = answer[ANSWER.size]
        if count > MAX_COMMANDS:
            return [(0, 0, 0)] * count
        return [*COMMAND.iter_unpack(answer[_FIRST_COMMAND : _FIRST_COMMAND + count * COMMAND.size])]

    def take_measurements(self) -> dict[str, Any]:
        forgotten, self.forgotten = self.forgotten, set()
        return {"not_reset": sorted(forgotten)} if forgotten else {}

    def how_to_leave_out(self, names: Sequence[str]) -> str:
        if names and not any(" " in name or name[0] == "." for name in names):
            return f"add this below its definition: {' '.join(f'FDIR_IGNORE({name});' for name in names)}"
        return "name it with FDIR_IGNORE(variable.member); a library built with -g shows the name here"

    def close(self) -> None:
        if self.host:
            self.host.stop()
            self.host = None

    def _snapshot(self) -> bytes:
        return self._ask(Operation.SNAPSHOT, "fdir_state")

    def _state_key(self) -> bytes:
        return self._ask(Operation.KEY, "fdir_state")

    def _state_parts(self) -> dict[str, bytes]:
        found: dict[str, bytes] = {}
        for variable, held in marshal.loads(self._state_key()):
            for name, start, end in members(self.path, self.sha256, variable, len(held)):
                found[name] = found.get(name, b"") + held[start:end]
        return found

    def _restore(self, state: bytes) -> None:
        self._ask(Operation.RESTORE, "fdir_state", state)

    def _start(self) -> bytes:
        host = self.host = _Host(self.path, self.sha256, self.timeout_s)
        waiting = select.poll()
        waiting.register(host.answers, select.POLLIN)
        if not waiting.poll(LOAD_TIMEOUT_S * 1000):
            cause = f"loading it did not end within {LOAD_TIMEOUT_S:g} s"
        elif not (answer := os.read(host.answers, select.PIPE_BUF)):
            cause = "the process that loaded it crashed"
        elif ANSWER.unpack_from(answer)[0] == Outcome.REFUSED:
            cause = answer[ANSWER.size :].decode(errors="replace")
        else:
            return answer[ANSWER.size :]
        self.close()
        raise FirmwareError(f"{self.path}: cannot load the library: {cause}")

    def _running(self) -> _Host:
        if not self.host or self.host.owner != os.getpid():
            try:
                self._start()
            except FirmwareError as error:
                raise FirmwareLost(str(error)) from None
        assert self.host
        return self.host

    def _ask(self, operation: Operation, occasion: str, content: bytes = b"") -> bytes:
        host = self._running()
        try:
            rest = memoryview(REQUEST.pack(operation, 0, 0, 0, len(content)) + content)
            while rest:
                rest = rest[os.write(host.requests, rest) :]
            answer = os.read(host.answers, _READ_SIZE)
        except BaseException as error:
            raise self._broken_off(error) from None
        return self._content(host, answer, occasion)

    def _content(self, host: _Host, answer: bytes, occasion: str) -> bytes:
        """Read the rest of an answer, and raise what it reports."""
        if not answer:
            raise self._broken_off(EOFError())
        outcome, size = ANSWER.unpack_from(answer)
        content = answer[ANSWER.size :]
        while len(content) < size:
            if not (more := os.read(host.answers, size - len(content))):
                raise self._broken_off(EOFError())
            content += more
        if outcome == Outcome.CRASHED:
            raise FirmwareFailure("R7", f"the firmware crashed in {occasion}: {content.decode()}")
        if outcome == Outcome.HUNG:
            raise FirmwareFailure("R9", f"the firmware hangs: no return from {occasion}")
        return content

    def _broken_off(self, error: BaseException) -> BaseException:
        """Stop the host, since after half an exchange the pipes are out of step, and return the error."""
        self.close()
        if isinstance(error, (OSError, EOFError)):
            return FirmwareLost(f"{self.path}: the process that held the library was ended from outside")
        return error
