"""The command that serves the emulated network."""

from pathlib import Path
from typing import Annotated

from .app import Computer, Firmware, Json, Set, answer, app, argument, option, read_overrides
from .missions import show_entry, show_outcome
from .terminal import Result, say, warn


@app.command()
def spacewire(
    file: Annotated[Path | None, argument("A scenario, for settings and scripted faults.", "[FILE]")] = None,
    listen: Annotated[
        str, option("Default: 127.0.0.1:10030. Port 0 takes a free one.", "HOST:PORT")
    ] = "127.0.0.1:10030",
    speed: Annotated[
        float, option("Mission seconds to a real one. Default: 1. At 0, only clients move the clock.", "X")
    ] = 1.0,
    computer: Computer = None,
    firmware: Firmware = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Serve the running computer to RMAP and PUS clients over TCP."""
    from .. import api

    def announce(host: str, port: int) -> None:
        place = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        (warn if as_json else say)(f"Listening on {place}")

    result = api.spacewire(
        file,
        listen=listen,
        speed=speed,
        computer=computer,
        firmware=firmware,
        overrides=read_overrides(assignments),
        on_listen=announce,
        on_entry=None if as_json else show_entry,
    )
    answer(result, as_json, _show, broken=not result["passed"])


def _show(result: Result) -> None:
    say(
        ", ".join(
            f"{name.replace('_', ' ')}: {count:,}" for name, count in result["bridge"].items()
        ).capitalize()
    )
    show_outcome(result)
