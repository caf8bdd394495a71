"""The command that flips bits in machine code."""

from pathlib import Path
from typing import Annotated

from ..report.results.flips import outcomes, replayed
from .app import (
    Computer,
    Json,
    Policy,
    Report,
    Set,
    Spacecraft,
    answer,
    app,
    argument,
    option,
    read_overrides,
    share_option,
)
from .campaigns import Jobs
from .terminal import show

Repeated = list[str] | None


@app.command()
def flip(
    file: Annotated[Path, argument("A program for a Cortex-M or a 32-bit RISC-V.", "FILE.elf")],
    entry: Annotated[str | None, option("The function to call, once.", "FUNCTION")] = None,
    output: Annotated[
        Repeated,
        option("The variables that hold its results, with commas; `return` for its value.", "SYMBOLS"),
    ] = None,
    scenario: Annotated[
        Path | None, option("In place of those two: run it as FDIR firmware through this scenario.", "FILE")
    ] = None,
    detect: Annotated[
        Repeated,
        option(
            "A variable that the program sets, or a function that it calls, on finding a fault.", "SYMBOLS"
        ),
    ] = None,
    setup: Annotated[Repeated, option("Functions to call first, with no flips.", "FUNCTIONS")] = None,
    skip: Annotated[Repeated, option("Constructors to leave out of the start-up.", "FUNCTIONS")] = None,
    inputs: Annotated[
        Repeated,
        option(
            "Set an argument or a variable to numbers with commas, or to @FILE. May be repeated.",
            "NAME=VALUE",
            "--input",
        ),
    ] = None,
    peripherals: Annotated[
        Repeated,
        option(
            "What reads of an address, or of ADDRESS+SIZE, give in turn. May be repeated.",
            "ADDRESS=VALUES",
            "--peripheral",
        ),
    ] = None,
    ram: Annotated[
        Repeated, option("The board's RAM, like 0x20000000+64K. May be repeated.", "START+SIZE")
    ] = None,
    stack: Annotated[str | None, option("The top of the stack, as an address or a symbol.", "TOP")] = None,
    hang_after: Annotated[
        int | None,
        option("The instructions after which a call hangs. Default: twice its own, and 1,000.", "N"),
    ] = None,
    spaces: Annotated[
        str | None, option("Only some of registers, memory and code, with commas.", "NAMES")
    ] = None,
    precision: Annotated[
        float | None,
        share_option("Sample each space to this, like 2%. Default: 1%, and only if it is large."),
    ] = None,
    exhaustive: Annotated[bool, option("Never sample.", None, "--exhaustive")] = False,
    seed: Annotated[int, option("One seed gives one sample.", "S")] = 1,
    replay: Annotated[str | None, option("Show one flip, like r3:5@120 or state+4:0@7.", "POINT")] = None,
    compare: Annotated[
        Path | None, option("Another build, or its saved result, to compare with.", "FILE")
    ] = None,
    out: Annotated[
        Path | None,
        option("Save the result. The same command then resumes a run that was stopped.", "FILE.json"),
    ] = None,
    plot: Annotated[Path | None, option("Draw memory against time, as PNG, SVG or PDF.", "FILE")] = None,
    jobs: Jobs = None,
    computer: Computer = None,
    spacecraft: Spacecraft = None,
    policy: Policy = None,
    assignments: Set = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Flip every bit of a program's registers, memory and code, and count the harm."""
    from .. import api
    from .progress import progress_bar

    with progress_bar("experiments") as progress:
        result = api.flip(
            file,
            entry=entry,
            output=",".join(output or ()),
            scenario=scenario,
            computer=computer,
            spacecraft=spacecraft,
            policy=policy,
            overrides=read_overrides(assignments) if assignments else None,
            detect=",".join(detect or ()),
            setup=",".join(setup or ()),
            skip=",".join(skip or ()),
            inputs=inputs,
            peripherals=peripherals,
            ram=ram,
            stack=stack,
            hang_after=hang_after,
            spaces=spaces,
            precision=precision,
            exhaustive=exhaustive,
            seed=seed,
            replay=replay,
            compare=compare,
            out=out,
            plot=plot,
            jobs=jobs,
            progress=progress,
            report=report,
        )
    view = outcomes if replay is None else replayed
    answer(result, as_json, lambda result: show(*view(result)))
