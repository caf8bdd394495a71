"""Solving a fault tree."""

import os
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.arithmetic import Measure, figure_of
from ..inputs.errors import quote, suggest
from .arguments import Overrides, PathLike, as_hours
from .evidence import Evidence
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ..estimators.trees.open_psa import OpenPsaModel
    from ..estimators.trees.tree import FaultTree

MAX_LISTED = 100_000

TreeMaker = Callable[[Measure], "FaultTree"]


def tree(
    file: PathLike | Sequence[PathLike],
    *more_files: PathLike,
    time: float | str | None = None,
    top: str | None = None,
    cut_sets: bool = False,
    listed: int = 10,
    importance: bool = False,
    export: PathLike | None = None,
    plot: PathLike | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Compute the exact probability of a fault tree's top event and, on request, its minimal cut sets.

    Args:
        file: One SYSTEM file (.toml), or one or more Open-PSA XML files.
        *more_files: Further Open-PSA files of the same model.
        time: The mission time, in place of the file's.
        top: The top gate, or a mode or block of a SYSTEM file.
        cut_sets: Whether to count and list the minimal cut sets. Basic events may then lack probabilities.
        listed: The number of cut sets to list, the likeliest first.
        importance: Whether to rank the basic events by their importance measures.
        export: An .xml file to which the tree is written in Open-PSA form.
        plot: A .png, .svg or .pdf file in which the importance measures are drawn.
        campaign: A campaign folder, which supplies measured values such as `rate(upset, A)`. The result then
            also has `measured`, `intervals` and `confidence`.
        overrides: Values that replace those of the file, as `--set` gives them. In Open-PSA files they name
            parameters, basic events and house events.
        report: An .html file to which the result is also written as a page.

    Returns:
        `probability` is that of the `top` event, or None if a basic event has no probability. With
        `cut_sets`, there are `cut_set_count`, `cut_sets_by_order` and `cut_sets`. `importance` is there with
        `importance` or `plot`. `notes` says what was assumed.

    Raises:
        InputError: A file or an argument cannot be used, or the tree is too large to solve.
    """
    from ..estimators.structure.logic import has_negation
    from ..estimators.trees import importance as measures
    from ..estimators.trees.cut_sets import CutSets
    from ..report.results.trees import tree_page

    page = Report(tree, locals())
    if not 0 <= listed <= MAX_LISTED:
        raise InputError("--list", f"should be from 0 to {MAX_LISTED:,}, not {listed}")
    paths = [*map(Path, [file] if isinstance(file, (str, os.PathLike)) else file), *map(Path, more_files)]
    export, plot = (
        output_path(export, "--export", [".xml"], *paths),
        output_path(plot, "--plot", PICTURES, *paths),
    )
    hours, evidence = None if time is None else as_hours(time), Evidence(campaign)
    systems = [path for path in paths if path.suffix.lower() == ".toml"]
    if not paths or (systems and len(paths) > 1):
        raise InputError(*systems[:1], "give one SYSTEM file, or one or more Open-PSA files")
    if systems:
        make = _from_system(paths[0], top, hours, overrides)
    else:
        from ..estimators.trees.open_psa import OpenPsaModel

        model = OpenPsaModel(*paths)
        output_path(export, "--export", [".xml"], *model.paths)
        logic_only = cut_sets and not (importance or plot or campaign)
        make, paths = _from_open_psa(model, top, hours, overrides, logic_only), model.paths
    fault_tree = make(evidence.measure)
    diagram = fault_tree.diagram()
    has_figures = all(event in fault_tree.chances for event in diagram.events)
    if has_figures and hours is not None and fault_tree.hours is None:
        fault_tree.notes.append("No probability here depends on the mission time, so --time changes nothing.")
    result = {
        "file": str(paths[0]),
        "files": [str(path) for path in paths],
        "top": fault_tree.top,
        "time": fault_tree.hours,
        "time_unit": "h",
        "basic_events": len(diagram.events),
        "probability": fault_tree.probability(diagram) if has_figures else None,
        "cut_set_count": None,
        "notes": fault_tree.notes,
        **evidence.carry(lambda measure: {"probability": make(measure).probability(diagram)}),
    }
    if cut_sets:
        found = CutSets(diagram)
        counts = found.count_by_order()
        result["cut_set_count"] = sum(counts.values())
        result["cut_sets_by_order"] = {str(order): count for order, count in counts.items()}
        ranked = found.likeliest_first(fault_tree.chances_in(diagram).tolist()) if has_figures else None
        result["cut_sets"] = list(islice(ranked or found.smallest_first(), listed))
        if has_negation([fault_tree.top], fault_tree.gates):
            result["notes"].append(
                "The tree has negation. Its cut sets leave out events that must not occur."
            )
    if importance or plot:
        result["importance"] = measures.importance(diagram, fault_tree.chances_in(diagram))
    if export:
        from ..estimators.trees.export import to_open_psa

        write(export, to_open_psa(fault_tree))
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.importance, result, plot.suffix))
    chances = {event: fault_tree.chances[event] for event in diagram.events if event in fault_tree.chances}
    return page.write(result, tree_page, chances)


def _from_system(path: Path, top: str | None, hours: float | None, overrides: Overrides) -> TreeMaker:
    from ..estimators.structure.system_file import SystemFile
    from ..estimators.trees.of_system import system_tree

    file = SystemFile(path, overrides)
    tops = {name.lower(): gate for name, gate in (file.blocks | file.modes).items()}
    if top is not None and top.lower() not in tops:
        hint = suggest(top, file.blocks | file.modes) if tops else "there are none"
        raise InputError(path, "--top", f"no mode or block {quote(top)}; {hint}")

    def make(measure: Measure) -> "FaultTree":
        system = file.at(hours, measure)
        return system_tree(system, system.works() if top is None else tops[top.lower()])

    return make


def _from_open_psa(
    model: "OpenPsaModel", top: str | None, hours: float | None, overrides: Overrides, logic_only: bool
) -> TreeMaker:
    written = {model.setting(word.strip()): value for word, value in (overrides or {}).items()}

    def make(measure: Measure) -> "FaultTree":
        settings = {}
        for (kind, name), value in written.items():
            try:
                if kind == "house-event" and not isinstance(value, bool):
                    raise ValueError(f"a house event is true or false, not {quote(value)}")
                figure = settings[kind, name] = (
                    value if kind == "house-event" else figure_of(value, {}, measure)
                )
                if kind == "basic-event" and not 0 <= figure <= 1:
                    raise ValueError(f"a probability lies between 0 and 1, but this is {figure:g}")
            except ValueError as error:
                raise InputError("--set", name, error) from None
        return model.tree(top, hours, settings, logic_only)

    return make
