"""What it costs to run firmware elsewhere: over a pty, in a library, and on the example board."""

import json
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tty
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import serial
from fdirlab.firmware_py import Event, EventKind
from fdirlab.firmware_py import interface as hw
from fdirlab.hil import load_firmware
from fdirlab.hil.serial_link.frames import Kind, encode
from timing import at_most, best_times

EXCHANGES = 500
EVENT = Event(EventKind.OVERCURRENT, hw.A)
"""It is answered with one command, as most events are."""
FRAME = encode(Kind.EVENT, 1, 1, hw.EVENT_LAYOUT.pack(*EVENT))
SOURCES = Path(__file__).parents[1] / "hil/c"


@contextmanager
def started(*command: str | Path) -> Iterator[str]:
    """Start a program, give the first line that it prints, and stop it afterwards."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield process.stdout.readline()
        finally:
            process.terminate()


def echo(far: int) -> None:
    while True:
        os.write(far, os.read(far, 4096))


def bare_echo(stack: ExitStack) -> Callable[[], None]:
    """Make a job with pyserial at this end, and the cheapest echo that Python can make at the other."""
    far, near = os.openpty()
    tty.setraw(near)
    process = multiprocessing.get_context("fork").Process(target=echo, args=(far,))
    process.start()
    stack.callback(process.kill)
    port = stack.enter_context(serial.Serial(os.ttyname(near), timeout=3))

    def job() -> None:
        for _ in range(EXCHANGES):
            port.write(FRAME)
            assert port.read(len(FRAME)) == FRAME

    return job


def exchanges(stack: ExitStack, source: str) -> Callable[[], None]:
    firmware = stack.enter_context(closing(load_firmware(source))).make()
    expected = [hw.power_cycle(hw.A)]

    def job() -> None:
        for _ in range(EXCHANGES):
            assert firmware.handle(EVENT) == expected

    return job


def main() -> bool:
    with ExitStack() as stack:
        ready = stack.enter_context(
            started(sys.executable, "-m", "fdirlab.tools.cli", "device", "--port=pty", "--json")
        )
        bare, ours = best_times(
            bare_echo(stack), exchanges(stack, f"serial:{json.loads(ready)['port']}"), rounds=60
        )
        echo_us, exchange_us = (seconds / EXCHANGES * 1e6 for seconds in (bare, ours))
        print(f"     an echo of {len(FRAME)} bytes: {echo_us:.0f} us; an exchange: {exchange_us:.0f} us")
        met = at_most("time of an exchange with `fdirlab device` / a bare pyserial echo", ours / bare, 4)

        build = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        make = ["make", "-sC", SOURCES, f"BUILD={build}"]
        if shutil.which("cc"):
            subprocess.run(make, check=True)
            (call,) = best_times(exchanges(stack, str(build / "libfirmware.so")))
            print(f"     a call into the C library: {call / EXCHANGES * 1e6:.0f} us")
        if shutil.which("arm-none-eabi-gcc") and shutil.which("qemu-system-arm"):
            port = re.search(r"/dev/\S+", stack.enter_context(started(*make, "board")))[0]
            (board,) = best_times(exchanges(stack, f"serial:{port}"), rounds=2)
            print(f"     the example board: {EXCHANGES / board:.0f} exchanges a second")
    return met


if __name__ == "__main__":
    sys.exit(not main())
