"""Flipping bits in machine code."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.errors import quote, suggest
from .arguments import Names, Overrides, PathLike, as_jobs, as_names, with_flags
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ...emulator.processor.debug_info import DebugInfo
    from ...emulator.processor.memory_map import MemoryMap
    from ..flip.subject import Subject

Values = Mapping[Any, Any] | Sequence[str] | None


def flip(
    file: PathLike,
    *,
    entry: str | None = None,
    output: Names = None,
    scenario: PathLike | None = None,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    policy: str | None = None,
    overrides: Overrides = None,
    detect: Names = None,
    setup: Names = None,
    skip: Names = None,
    inputs: Values = None,
    peripherals: Values = None,
    ram: Names = None,
    stack: str | int | None = None,
    hang_after: int | None = None,
    spaces: Names = None,
    precision: float | None = None,
    exhaustive: bool = False,
    seed: int = 1,
    replay: str | None = None,
    compare: PathLike | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    jobs: int | None = None,
    report: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Flip single bits of a program's registers, memory and code as it runs, and count the outcomes.

    Each experiment flips one bit before one instruction. The program runs either as one call of `entry`, or
    as FDIR firmware through `scenario`.

    Args:
        file: An ELF file for a Cortex-M or a 32-bit RISC-V.
        entry: The function to call, once. `inputs` gives its arguments.
        output: The variables that hold the function's results. "return" stands for its return value.
        scenario: A scenario file through which to run the program, in place of `entry`, `output`, `setup` and
            `inputs`.
        computer: With `scenario`, the built-in computer to emulate.
        spacecraft: With `scenario`, the description of your own hardware.
        policy: With `scenario`, the policy by which the firmware is judged: "published" or "any".
        overrides: With `scenario`, values that replace those of its file.
        detect: The variables that the program sets, or the functions that it calls, when it finds a fault.
        setup: Functions to call first, after the constructors and with no flips.
        skip: Constructors to leave out of the start-up.
        inputs: The values of the function's arguments and of variables, as a mapping or as "NAME=VALUE"
            strings.
        peripherals: The values that reads of an address give in turn, as a mapping or as "ADDRESS=VALUES"
            strings.
        ram: The board's RAM, as ranges such as "0x20000000+64K".
        stack: The top of the stack, as an address or a symbol.
        hang_after: The number of instructions after which a call counts as hung. By default it is twice the
            fault-free call's, plus 1,000.
        spaces: Which of "registers", "memory" and "code" to flip. By default all three are flipped.
        precision: Sample each space to this precision, such as 0.02. By default only a large space is
            sampled, to 0.01.
        exhaustive: Whether to try every flip, however many there are.
        seed: The seed of the sample.
        replay: The only flip to run, such as "r3:5@120". The result then describes that one run.
        compare: Another build, or a result that `out` saved, with which to compare the outcomes.
        out: A .json file for the result. With it, the same call resumes a run that was interrupted.
        plot: A .png, .svg or .pdf file in which the outcomes in memory are drawn against time.
        jobs: The number of worker processes. By default there is one for each core.
        report: An .html file to which the result is also written as a page.
        progress: Called with the number of experiments done and the number in all.

    Returns:
        `total` counts the outcomes, and `spaces` does so for each space. `by_symbol`, `by_register`,
        `by_function` and `by_line` rank the places where flips do most harm. `sampled` says whether the
        counts are estimates. `mean_failing_bits` is the mean number of bits whose flip causes a failure.
        `comparison` is there with `compare`.

    Raises:
        InputError: A file or an argument cannot be used, or the program fails without any flip.
    """
    from ...emulator.processor.debug_info import DebugInfo
    from ...emulator.processor.firmware import with_heap
    from ...emulator.processor.program import read_program
    from ..flip import comparison, study
    from ..flip.function import FunctionCall
    from ..flip.journal import SUFFIX
    from ..flip.options import blaming, read_board, read_inputs
    from ..inputs.flip_results import read_flip_result
    from ..report.results.flips import flips_page, replay_page

    page = Report(flip, locals())
    out = output_path(out, "--out", (".json",), file, compare)
    plot = output_path(plot, "--plot", PICTURES, file, compare)
    effort = study.Effort(_spaces(spaces), precision, exhaustive, seed, hang_after, as_jobs(jobs))
    if scenario is not None and (entry or output or setup or skip or inputs):
        raise InputError(
            "--scenario", "this takes the place of --entry, --output, --setup, --skip and --input"
        )
    overrides = with_flags(overrides, computer=computer, spacecraft=spacecraft, policy=policy)
    if scenario is None and overrides:
        cause = "--set, --computer, --spacecraft and --policy need --scenario; to set a variable, use --input"
        raise InputError(cause)
    if replay is not None and (compare or plot):
        raise InputError("--replay", "this runs one flip, so it takes neither --compare nor --plot")
    if plot and "memory" not in effort.spaces:
        raise InputError("--plot", "the picture is of memory, which --spaces leaves out")

    def detectors(path: PathLike, debug: DebugInfo) -> list[str]:
        """Choose a build's detectors. A baseline need not have those of the build that hardens it."""
        names = as_names(detect) or []
        return [name for name in names if path is file or debug.program.find(debug.split(name)[0])]

    def load(path: PathLike) -> "tuple[Subject, DebugInfo]":
        with blaming(path):
            program = read_program(Path(path))
            program, board = read_board(
                program if scenario is None else with_heap(program), ram, peripherals, stack
            )
            debug = DebugInfo(program)
            if scenario is not None:
                return _firmware_in(Path(scenario), overrides, debug, board, detectors(path, debug)), debug
        if not entry:
            raise InputError("--entry", "name the function to call, or give --scenario for FDIR firmware")
        if not (outputs := as_names(output)):
            raise InputError("--output", "name the variables that hold the function's results, or `return`")
        with blaming(path):
            names = outputs, detectors(path, debug), as_names(setup) or []
            return FunctionCall(debug, board, entry, *names, read_inputs(inputs), as_names(skip) or []), debug

    def journal(suffix: str) -> Path | None:
        return out and out.with_name(out.name + suffix)

    def run(path: PathLike, loaded: "tuple[Subject, DebugInfo]", suffix: str) -> dict[str, Any]:
        with blaming(path):
            if replay is not None:
                return {"file": str(path)} | study.replay_point(*loaded, effort, replay)
            return {"file": str(path)} | study.flip_bits(*loaded, effort, progress, journal(suffix))

    loaded, baseline = load(file), None
    if compare is not None:
        is_saved = Path(compare).suffix.lower() == ".json"
        baseline = (
            read_flip_result(Path(compare)) if is_saved else run(compare, load(compare), f".baseline{SUFFIX}")
        )
        if set(baseline["spaces"]) != set(effort.spaces):
            raise InputError(compare, f"it has other spaces; give --spaces {','.join(baseline['spaces'])}")
    result = run(file, loaded, SUFFIX)
    if baseline:
        result["comparison"] = comparison.compare(result, baseline)
    if out:
        write(out, json.dumps(result, allow_nan=False).encode() + b"\n")
        for suffix in (SUFFIX, f".baseline{SUFFIX}") if replay is None else ():
            out.with_name(out.name + suffix).unlink(missing_ok=True)
    if plot:
        from ..report.memory_plot import plot_memory
        from ..report.plots import picture

        write(plot, picture(plot_memory, result, plot.suffix))
    return page.write(result, flips_page if replay is None else replay_page)


def _firmware_in(
    path: Path, overrides: Overrides, debug: "DebugInfo", board: "MemoryMap", detectors: list[str]
) -> "Subject":
    from ..flip.scenario import ScenarioRun
    from ..hardware.files import read_scenario
    from ..inputs.documents import read_toml

    scenario, faults = read_scenario(read_toml(path).override(overrides))
    return ScenarioRun(debug.program, board, str(path), scenario, faults, detectors)


def _spaces(names: Names) -> list[str]:
    from ..flip.spaces import SPACES

    wanted = [name.lower() for name in as_names(names) or SPACES]
    for name in wanted:
        if name not in SPACES:
            raise InputError("--spaces", f"there is no space {quote(name)}; {suggest(name, SPACES)}")
    return [name for name in SPACES if name in wanted]
