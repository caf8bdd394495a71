"""Serving the emulated SpaceWire network to ground software."""

import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from ..inputs import InputError
from ..inputs.errors import quote
from .arguments import FirmwareSource, Overrides, PathLike

DEFAULT_LISTEN = "127.0.0.1:10030"
MAX_SPEED = 1e6


def spacewire(
    file: PathLike | None = None,
    *,
    listen: str = DEFAULT_LISTEN,
    speed: float = 1.0,
    computer: str | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    on_listen: Callable[[str, int], None] | None = None,
    on_entry: Callable[[dict[str, Any]], None] | None = None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """Simulate one mission in real time, and serve its SpaceWire network to ground software over TCP.

    The mission runs until `stop` is set, Ctrl-C is pressed, or the scenario's own duration is over.

    Args:
        file: A scenario file, which gives settings and scripted faults.
        listen: The address to listen on, as "HOST:PORT" or "PORT". Port 0 takes a free port.
        speed: The seconds of mission time that pass in one real second. At 0, only clients move the clock.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        on_listen: Called with the host and the port once clients can connect.
        on_entry: Called with each entry of the timeline as it happens.
        stop: An event by which another thread ends the mission.

    Returns:
        The mission as `inject` describes it, with the `host` and `port` that were served, and the counts of
        the traffic under `bridge`.

    Raises:
        InputError: A file or an argument cannot be used, or the address cannot be listened on.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ...emulator.computers.live import LiveMission, WatchedPort
    from ...hil.bridge import Bridge
    from ..campaign.measured import summarise_measurements
    from ..campaign.setup import MAX_DURATION
    from ..campaign.simulation import guarded, random_stream
    from ..campaign.timeline import timeline_entry
    from ..hardware.computers.scenario_file import read_scenario
    from ..hardware.firmware import choose_firmware
    from ..inputs.documents import Document, read_toml
    from .missions import describe_mission, judged

    if not 0 <= speed <= MAX_SPEED:
        raise InputError("--speed", f"should be between 0 and {MAX_SPEED:,.0f}, not {speed:g}")
    document = read_toml(Path(file)) if file else Document("--set", {})
    document.override(overrides).override({"computer": computer} if computer else None)
    scenario, faults = read_scenario(document)
    loaded, testbed = choose_firmware(scenario, document, firmware), scenario.testbed()
    plant = testbed.plant(WatchedPort(loaded.make), faults, random_stream(scenario.seed, scenario.mission))
    duration = scenario.length if scenario.navigation or scenario.duration else MAX_DURATION
    mission = LiveMission(plant, faults, duration)
    stdout, stopping = sys.stdout, stop or threading.Event()

    def show(row: Any) -> None:
        # While a mission runs, stdout is redirected, so that the firmware cannot write to it.
        if on_entry and row[1] != "total":
            with redirect_stdout(stdout):
                on_entry(timeline_entry(row, testbed.wording))

    with closing(loaded), _listener(listen) as listener, _stopped_by_signals(stopping):
        host, port = listener.getsockname()[:2]
        bridge = Bridge(listener, mission, speed, show)
        try:
            if on_listen:
                on_listen(host, port)
            # The guards act on the whole process, which a thread has no right to.
            with guarded(scenario) if _in_main_thread() else nullcontext():
                mission.run_live(lambda: bridge.serve(stopping))
            bridge.publish()
        finally:
            bridge.close()
    measured = summarise_measurements([loaded.take_measurements()], scenario.serial.deadline)
    served = {"host": host, "port": port, "bridge": dict(bridge.counts)}
    return judged(served | describe_mission(mission, testbed, None) | measured, scenario.expect)


def _listener(address: str) -> socket.socket:
    host, _, port = address.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 1 << 16):
        raise InputError("--listen", f"write HOST:PORT or PORT, like {DEFAULT_LISTEN}, not {quote(address)}")
    host = host.strip("[]") or "127.0.0.1"
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, int(port)), family=family)
    except (OSError, TypeError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError("--listen", f"cannot listen on {quote(address)}: {cause}") from None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _stopped_by_signals(stop: threading.Event) -> Iterator[None]:
    """Make SIGINT and SIGTERM set `stop`.

    A KeyboardInterrupt could come in the middle of a frame, and leave a log that is not true.
    """
    numbers = (signal.SIGINT, signal.SIGTERM) if _in_main_thread() else ()

    def handle(number: int, frame: object) -> None:
        stop.set()
        # A second signal is not kept waiting.
        signal.signal(number, signal.SIG_DFL)

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
