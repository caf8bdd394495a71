"""Flipping bits in machine code."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.errors import quote, suggest
from .arguments import Names, PathLike, as_jobs, as_names
from .outputs import PICTURES, output_path, write

if TYPE_CHECKING:
    from ...emulator.processor.debug_info import DebugInfo
    from ..flip.subject import Subject

Values = Mapping[Any, Any] | Sequence[str] | None


def flip(
    file: PathLike,
    *,
    entry: str | None = None,
    output: Names = None,
    detect: Names = None,
    setup: Names = None,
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
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Flip each bit of the registers, memory and code before each instruction, and count the outcomes.

    With `replay`, run only that one flip. `compare` is another build, or a result that `out` saved.
    """
    from ...emulator.processor.debug_info import DebugInfo
    from ...emulator.processor.program import read_program
    from ..flip import comparison, study
    from ..flip.function import FunctionCall
    from ..flip.journal import SUFFIX
    from ..flip.options import blaming, read_board, read_inputs

    out = output_path(out, "--out", (".json",), file, compare)
    plot = output_path(plot, "--plot", PICTURES, file, compare)
    effort = study.Effort(_spaces(spaces), precision, exhaustive, seed, hang_after, as_jobs(jobs))
    if replay is not None and (compare or plot):
        raise InputError("--replay", "this runs one flip, so it takes neither --compare nor --plot")
    if plot and "memory" not in effort.spaces:
        raise InputError("--plot", "the picture is of memory, which --spaces leaves out")

    def load(path: PathLike) -> "tuple[Subject, DebugInfo]":
        with blaming(path):
            debug = DebugInfo(read_program(Path(path)))
        if not entry:
            raise InputError("--entry", "name the function to call")
        if not (outputs := as_names(output)):
            raise InputError("--output", "name the variables that hold the function's results, or `return`")
        with blaming(path):
            board = read_board(debug.program, ram, peripherals, stack)
            names = outputs, as_names(detect) or [], as_names(setup) or []
            may_lack = compare is not None and path is compare
            return FunctionCall(debug, board, entry, *names, read_inputs(debug, inputs), may_lack), debug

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
            comparison.read_result(Path(compare))
            if is_saved
            else run(compare, load(compare), f".baseline{SUFFIX}")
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
    return result


def _spaces(names: Names) -> list[str]:
    from ..flip.spaces import SPACES

    wanted = [name.lower() for name in as_names(names) or SPACES]
    for name in wanted:
        if name not in SPACES:
            raise InputError("--spaces", f"there is no space {quote(name)}; {suggest(name, SPACES)}")
    return [name for name in SPACES if name in wanted]
