"""The program that holds a library.

It loads the library through cffi and forks. The child makes the calls. The parent only watches: when the
child crashes or hangs it answers in its place, and forks the next one from its own untouched copy.
"""

import hashlib
import marshal
import mmap
import os
import resource
import select
import signal
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

import cffi

from .messages import ANSWER, REQUEST, Operation, Outcome
from .variables import ignored_table, static_variables

TICK_S = 0.01
CPU_AFTER_A_HANG_S = 0.05
"""Firmware that has hung once gets less patience, or a campaign of hanging missions would take hours."""

_DECLARATIONS = """
typedef struct { uint8_t kind; uint16_t units, code; uint32_t value; } fdir_event;
typedef struct { uint8_t kind; uint16_t target; uint32_t value; } fdir_command;
typedef struct { uint8_t count; fdir_command commands[8]; } fdir_reply;
void fdir_reset(void);
void fdir_handle(const fdir_event *event, fdir_reply *reply);
void *fdir_state(size_t *size);

typedef struct { uint32_t operation; fdir_event event; } request;
typedef struct { uint32_t outcome, size; fdir_reply reply; } answer;
typedef struct { char *start; size_t size; } span;
int clock_getcpuclockid(int pid, int *clock);
void exit(int status);
"""
_MEANINGS = {
    signal.SIGSEGV: "a bad pointer or a stack overflow",
    signal.SIGBUS: "a bad pointer",
    signal.SIGABRT: "abort() or a failed assertion",
    signal.SIGFPE: "a division by zero",
    signal.SIGILL: "an illegal instruction or a trap",
}

ffi: Any = cffi.FFI()


class _Library:
    def __init__(self, path: Path, sha256: str) -> None:
        file = path.read_bytes()
        if hashlib.sha256(file).hexdigest() != sha256:
            raise OSError("it was rebuilt while in use")
        self.c = ffi.dlopen(str(path), ffi.RTLD_NOW)
        for name in ("fdir_reset", "fdir_handle"):
            if not hasattr(self.c, name):
                raise OSError(f"it has no function {name}; include fdirlab.h and define it")
        origin = ffi.cast("char *", self.c.fdir_reset)
        self.variables = [(v.name, ffi.buffer(origin + v.offset, v.size)) for v in static_variables(file)]
        table = ignored_table(file)
        spans = (
            ffi.cast("span *", origin + table.offset)[0 : table.size // ffi.sizeof("span")] if table else ()
        )
        self.ignored = [ffi.buffer(span.start, span.size) for span in spans]
        self.as_loaded = self._read()
        self.as_reset: list[bytes] = []

    def reset(self) -> bytes:
        """Call fdir_reset, and name the variables that it forgot. Those are put back as at power-on."""
        self.c.fdir_reset()
        now = self._read()
        self.as_reset = self.as_reset or now
        if not (forgotten := self._changed(now)):
            return b""
        self._write(self.as_loaded)
        self.c.fdir_reset()
        self.as_reset = self._read()
        return " ".join(self.variables[index][0] for index in forgotten).encode()

    def snapshot(self) -> bytes:
        """What fdir_state shows, and any variable outside it that has changed."""
        state, changed = self._state(), self._changed(self._read())
        changed = {
            index: held for index, held in changed.items() if not _lies_in(self.variables[index][1], state)
        }
        # Marshal's first version gives equal bytes for equal values.
        return marshal.dumps((state[:], changed), 0)

    def key(self) -> bytes:
        """The variables that have changed, by name, with zeros for all that FDIR_IGNORE leaves out."""
        held = [memory[:] for memory in self.ignored]
        for memory in self.ignored:
            memory[:] = bytes(len(memory))
        state = self._state()
        found = [(self.variables[index][0], now) for index, now in self._changed(self._read()).items()]
        if not any(_lies_in(state, memory) for _, memory in self.variables):
            found.append(("fdir_state", state[:]))
        for memory, content in zip(self.ignored, held, strict=True):
            memory[:] = content
        return marshal.dumps(found, 0)

    def restore(self, snapshot: bytes) -> None:
        if not self.as_reset:
            self.reset()
        shown, changed = marshal.loads(snapshot)
        self._write([changed.get(index, held) for index, held in enumerate(self.as_reset)])
        self._state()[:] = shown

    def _state(self) -> Any:
        size = ffi.new("size_t *")
        return ffi.buffer(ffi.cast("char *", self.c.fdir_state(size)), size[0])

    def _changed(self, now: list[bytes]) -> dict[int, bytes]:
        return {index: held for index, held in enumerate(now) if held != self.as_reset[index]}

    def _read(self) -> list[bytes]:
        return [memory[:] for _, memory in self.variables]

    def _write(self, contents: list[bytes]) -> None:
        for (_, memory), held in zip(self.variables, contents, strict=True):
            memory[:] = held


def _lies_in(inner: Any, outer: Any) -> bool:
    start = ffi.from_buffer(outer)
    return start <= ffi.from_buffer(inner) <= start + len(outer) - len(inner)


def _answer(answers: int, outcome: Outcome, content: bytes) -> None:
    rest = memoryview(ANSWER.pack(outcome, len(content)) + content)
    while rest:
        rest = rest[os.write(answers, rest) :]


def _serve(library: _Library, requests: int, answers: int, call: memoryview) -> NoReturn:
    """Answer requests until there are no more. `call[0]` is the number of the call under way, or 0."""
    request, answer = ffi.new("request *"), ffi.new("answer *", [Outcome.DONE, ffi.sizeof("fdir_reply")])
    event, reply = ffi.addressof(request, "event"), ffi.addressof(answer, "reply")
    incoming, outgoing, handle = [ffi.buffer(request)], ffi.buffer(answer), library.c.fdir_handle
    number = 0
    while os.readv(requests, incoming) == REQUEST.size:
        call[0] = number = number + 1
        if not request.operation:
            reply.count = 0
            handle(event, reply)
            call[0] = 0
            os.write(answers, outgoing)
            continue
        content = b""
        if request.operation == Operation.RESET:
            content = library.reset()
        elif request.operation == Operation.SNAPSHOT:
            content = library.snapshot()
        elif request.operation == Operation.KEY:
            content = library.key()
        else:
            with open(requests, "rb", closefd=False) as stream:
                library.restore(stream.read(event.value))
        call[0] = 0
        _answer(answers, Outcome.DONE, content)
    # C's own exit, so that a library built with --coverage writes its counts.
    ffi.dlopen(None).exit(0)
    raise AssertionError


def _cpu_s(pid: int) -> float:
    libc, clock = ffi.dlopen(None), ffi.new("int *")
    try:
        return 0.0 if libc.clock_getcpuclockid(pid, clock) else time.clock_gettime(clock[0])
    except (AttributeError, OSError):
        return 0.0


def _hangs(child: int, lifeline: int, call: memoryview, timeout_s: float, cpu_s: float) -> bool:
    """Wait for the child to end, or to stay too long in one call. Ticks merge under load."""
    seen, ticks, cpu_before, emulator = 0, 0, 0.0, os.getppid()
    while not select.select([lifeline], [], [], TICK_S)[0]:
        if os.getppid() != emulator:
            os.killpg(0, signal.SIGKILL)
        if not seen or call[0] != seen:
            seen, ticks = call[0], 0
            continue
        ticks += 1
        if ticks == 1:
            cpu_before = _cpu_s(child)
        elif ticks * TICK_S >= timeout_s or _cpu_s(child) - cpu_before >= cpu_s:
            return True
    return False


def _how_it_ended(status: int) -> str:
    if not os.WIFSIGNALED(status):
        return f"it called exit({os.WEXITSTATUS(status)})"
    number = os.WTERMSIG(status)
    if number in _MEANINGS:
        return f"{signal.Signals(number).name}, {_MEANINGS[signal.Signals(number)]}"
    return f"signal {number}"


def main(path: Path, sha256: str, timeout_s: float, requests: int, answers: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ffi.cdef(_DECLARATIONS)
    try:
        library = _Library(path, sha256)
    except OSError as error:
        # cffi adds its own search for the name, which only confuses.
        cause = str(error).partition(".  Additionally")[0].rpartition(f"{path}: ")[2]
        _answer(answers, Outcome.REFUSED, cause.encode(errors="replace"))
        return
    _answer(answers, Outcome.DONE, b"snapshots" if hasattr(library.c, "fdir_state") else b"")
    call, cpu_s = memoryview(mmap.mmap(-1, 8)).cast("Q"), timeout_s
    while True:
        lifeline, held = os.pipe()
        call[0] = 0
        if not (child := os.fork()):
            _serve(library, requests, answers, call)
        os.close(held)
        if hung := _hangs(child, lifeline, call, timeout_s, cpu_s):
            os.kill(child, signal.SIGKILL)
            cpu_s = CPU_AFTER_A_HANG_S
        status = os.waitpid(child, 0)[1]
        os.close(lifeline)
        # An end between calls, or a kill from outside, is not the firmware's doing.
        if not call[0] or (not hung and os.waitstatus_to_exitcode(status) == -signal.SIGKILL):
            return
        _answer(answers, Outcome.HUNG if hung else Outcome.CRASHED, _how_it_ended(status).encode())


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), int(sys.argv[4]), int(sys.argv[5]))
    os._exit(0)
