"""The command that stands in for a board."""

import shlex
import signal
from pathlib import Path
from typing import Annotated

from .app import Firmware, Json, answer, app, option
from .terminal import Result, say


@app.command()
def device(
    port: Annotated[
        str, option("A serial port, a pyserial URL, or 'pty' for a new one.", "PORT_OR_URL", "--port")
    ],
    firmware: Firmware = None,
    spacecraft: Annotated[Path | None, option("The description that a Logic is for.", "FILE")] = None,
    baud: Annotated[int | None, option("Default: 115200.", "N")] = None,
    link: Annotated[Path | None, option("With --port pty: a name for the new port.", "PATH")] = None,
    as_json: Json = False,
) -> None:
    """Serve firmware on a serial port as a board would, until Ctrl-C."""
    from .. import api

    def ready(result: Result) -> None:
        answer(result, as_json, _show_new_port if port == "pty" else _show_port)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    api.device(port, firmware=firmware, spacecraft=spacecraft, baud=baud, link=link, ready=ready)


def _show_port(result: Result) -> None:
    say(f"Serving {result['firmware']['name']} on {result['port']}, until Ctrl-C")


def _show_new_port(result: Result) -> None:
    _show_port(result)
    hardware = ["--spacecraft", result["spacecraft"]] if "spacecraft" in result else []
    flags = [*hardware, "--missions", "100", "--firmware", f"serial:{result['port']}"]
    say(f"Now, elsewhere: fdirlab run {shlex.join(flags)}")
