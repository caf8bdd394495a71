"""A Dask worker's side of a campaign.

Dask runs tasks in threads, but the watchdog needs a main thread, and firmware may crash. So each task is
passed to a child process, and a worker with eight threads keeps eight cores busy.
"""

import os
import pickle
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from queue import SimpleQueue

from ...hil import FirmwareError
from ..inputs import InputError
from .job import Job
from .processes import become_worker
from .simulator import source_hash
from .workers import ATTEMPTS, died, reply_to

_IDLE_S = 15.0
_GRACE_S = 2.0

_idle: defaultdict[bytes, list["_Child"]] = defaultdict(list)
_idle_lock = threading.Lock()


def release() -> str:
    """Identify this fdirlab by its version and a hash of its source, since checkouts can share a version."""
    return f"fdirlab {version('fdirlab')} with source {source_hash()}"


def serve(job: bytes, request: bytes) -> bytes:
    """Have a child process answer a pickled request, and try again in a new one if it dies."""
    for _ in range(ATTEMPTS):
        with _idle_lock:
            child = _idle[job].pop() if _idle.get(job) else None
        child = child or _Child(job)
        try:
            reply = child.ask(request)
        except (EOFError, OSError, pickle.UnpicklingError):
            child.close()
        else:
            child.set_idle()
            return reply
    _, arguments = pickle.loads(request)
    return pickle.dumps(died(arguments[0]))


class _Child:
    def __init__(self, job: bytes) -> None:
        self.job, self.folder = job, tempfile.mkdtemp(prefix="fdirlab-")
        self.unsent, self.timer = [job], None
        command = [sys.executable, "-P", "-m", __name__, self.folder]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, request: bytes) -> bytes:
        assert self.process.stdin and self.process.stdout
        if self.timer:
            self.timer.cancel()
        for message in (*self.unsent, request):
            pickle.dump(message, self.process.stdin)
        self.unsent = []
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def set_idle(self) -> None:
        """Put the process among the idle ones, and end it if it long has no work.

        A campaign that is killed cannot tell its processes to stop.
        """
        self.timer = threading.Timer(_IDLE_S, self._retire)
        self.timer.daemon = True
        self.timer.start()
        with _idle_lock:
            _idle[self.job].append(self)

    def close(self) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            self.process.communicate(timeout=2 * _GRACE_S)
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _retire(self) -> None:
        with _idle_lock:
            if self not in _idle.get(self.job, ()):
                return
            _idle[self.job].remove(self)
            if not _idle[self.job]:
                del _idle[self.job]
        self.close()


def _work(folder: Path) -> None:
    # The pipes move aside, so that nothing which the firmware prints or reads can touch them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    messages: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(incoming))
        messages.put(b"")
        shutil.rmtree(folder, ignore_errors=True)
        time.sleep(_GRACE_S)
        os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    become_worker()
    *parts, parcel = pickle.loads(messages.get())
    try:
        job = Job(*parts, firmware=parcel.unpack(folder))
    except (FirmwareError, ImportError) as error:
        cause = str(error).replace(f"{folder}{os.sep}", "")
        job = InputError(f"the firmware does not load on {platform.node()}", cause)
    with suppress(BrokenPipeError):
        while request := messages.get():
            reply = reply_to(job, *pickle.loads(request)) if isinstance(job, Job) else job
            pickle.dump(pickle.dumps(reply), outgoing)
            outgoing.flush()
    if isinstance(job, Job):
        job.firmware.close()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
