"""Workers on other machines, through a Dask scheduler."""

import asyncio
import logging
import pickle
import sys
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from uuid import uuid4

from ...hil import FirmwareError, FirmwareLost, LoadedFirmware
from ...hil.shipping import pack
from ..inputs import InputError
from .job import Job
from .remote import release
from .workers import result_of

CONNECT_TIMEOUT_S = 10
_RECOUNT_S = 2.0
_TASKS_PER_THREAD = 4

# This travels as source. Bytecode would crash a worker on another Python, and a function's name would mean
# nothing to one that lacks fdirlab. Either worker must be able to say what is wrong with it.
_ENTRY = """
import platform
from importlib import import_module

try:
    remote = import_module("fdirlab.tools.campaign.remote")
    found = remote.release()
except Exception as error:
    remote, found = None, f"no fdirlab that works ({error})"
python = ".".join(platform.python_version_tuple()[:2])
if f"{found} on Python {python}" == wanted:
    reply = remote.serve(job, request) if request else b""
else:
    reply = f"a worker on {platform.node()} has {found} on Python {python}"
"""
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

_log = logging.getLogger("fdirlab")


class Cluster:
    """Runs a campaign's tasks on a Dask cluster.

    Dask sees only bytes and text, so the scheduler needs no fdirlab.
    """

    def __init__(self, address: str, firmware: LoadedFirmware) -> None:
        try:
            from distributed import Client

            self.parcel = pack(firmware)
        except ImportError:
            raise InputError("--scheduler", "this needs Dask: pip install 'fdirlab[dask]'") from None
        except FirmwareError as error:
            raise InputError("--scheduler", error) from None
        if not address.strip():
            raise InputError("--scheduler", "give an address, like tcp://host:8786")
        self.address, self.release = address, f"{release()} on Python {_PYTHON}"
        self.job = b""
        self.threads, self.counted = -1, -_RECOUNT_S
        try:
            # In a thread, since a notebook's own has an event loop already.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _knock(address)).result()
            self.client: Any = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except InputError:
            raise
        except Exception as error:
            why = str(error) or f"no greeting in {CONNECT_TIMEOUT_S:g} s"
            cause = f"no Dask scheduler answers there ({why}); an address looks like tcp://host:8786"
            raise InputError("--scheduler", address, cause) from None
        try:
            for reply in self.client.run(*self._task(b""), on_error="ignore").values():
                self._open(reply)
        except BaseException:
            self.close()
            raise

    def start(self, job: Job) -> "Cluster":
        self.job = pickle.dumps((job.config, job.schedule, job.folder, self.parcel))
        return self

    def submit(self, method: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        request = pickle.dumps((method, arguments))
        future = self._ask(self.client.submit, *self._task(request), key=f"fdirlab-{uuid4().hex}")

        def result() -> Any:
            while True:
                with suppress(TimeoutError):
                    return self._open(self._ask(future.result, _RECOUNT_S))
                self.window()

        return result

    def window(self) -> int:
        """Say how many tasks to have under way. The workers are counted afresh, since they come and go."""
        if time.monotonic() - self.counted >= _RECOUNT_S:
            threads = sum(self._ask(self.client.nthreads).values())
            if not threads and self.threads:
                _log.warning(f"The scheduler at {self.address} has no workers; waiting for one.")
            self.threads, self.counted = threads, time.monotonic()
        return _TASKS_PER_THREAD * max(self.threads, 1)

    def close(self) -> None:
        with suppress(OSError):
            self.client.close(timeout=_RECOUNT_S)

    def _task(self, request: bytes) -> tuple[Any, ...]:
        """Make a task from a function that every Python has. An empty request only checks the worker."""
        scope = {"entry": _ENTRY, "wanted": self.release, "job": self.job, "request": request}
        return eval, "exec(entry, globals()) or reply", scope

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        from distributed import KilledWorker

        try:
            return call(*arguments, **options)
        except KilledWorker:
            raise FirmwareLost("Dask gave up on a shard, after several workers died with it") from None
        except Exception as error:
            gone = isinstance(error, (CancelledError, OSError)) and not isinstance(error, TimeoutError)
            if gone or self.client.status != "running":
                raise FirmwareLost(f"the scheduler at {self.address} is gone") from None
            raise

    def _open(self, reply: bytes | str) -> Any:
        if isinstance(reply, str):
            remedy = "install the same fdirlab and Python on every worker"
            raise InputError("--scheduler", f"{reply}, and this machine has {self.release}; {remedy}")
        return result_of(pickle.loads(reply)) if reply else None


async def _knock(address: str) -> None:
    """Check that a scheduler answers, and that it runs our minor version of Python, as Dask needs.

    Dask's client waits for ever on another kind of server, and hangs on exit after a malformed address.
    """
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
        identity: Any = await asyncio.wait_for(server.identity(), CONNECT_TIMEOUT_S)
        if identity["type"] != "Scheduler":
            raise ValueError(f"it is a {identity['type'].lower()}")
        versions: Any = await asyncio.wait_for(server.versions(), CONNECT_TIMEOUT_S)
    python = ".".join(versions["host"]["python"].split(".")[:2])
    if python != _PYTHON:
        cause = (
            f"the scheduler runs Python {python}, and this machine {_PYTHON}; start it with Python {_PYTHON}"
        )
        raise InputError("--scheduler", address, cause)
