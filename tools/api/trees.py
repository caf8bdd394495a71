"""Fault trees."""

from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from ..inputs.arithmetic import Measure, figure_of
from ..inputs.errors import quote, suggest
from .arguments import Overrides, PathLike, as_hours
from .evidence import Evidence
from .outputs import PICTURES, output_path, write

if TYPE_CHECKING:
    from ..estimators.trees.tree import FaultTree

MAX_LISTED = 100_000

TreeMaker = Callable[[Measure], "FaultTree"]


def tree(
    file: PathLike,
    *,
    time: float | str | None = None,
    top: str | None = None,
    cut_sets: bool = False,
    listed: int = 10,
    importance: bool = False,
    export: PathLike | None = None,
    plot: PathLike | None = None,
    campaign: PathLike | None = None,
    overrides: Overrides = None,
) -> dict[str, Any]:
    """The exact probability of a fault tree's top event, from Open-PSA XML or a SYSTEM file."""
    from ..estimators.structure.logic import has_negation
    from ..estimators.trees import importance as measures
    from ..estimators.trees.cut_sets import CutSets

    if not 0 <= listed <= MAX_LISTED:
        raise InputError("--list", f"should be from 0 to {MAX_LISTED:,}, not {listed}")
    export, plot = (
        output_path(export, "--export", [".xml"], file),
        output_path(plot, "--plot", PICTURES, file),
    )
    path, hours, evidence = Path(file), None if time is None else as_hours(time), Evidence(campaign)
    make = (_from_system if path.suffix.lower() == ".toml" else _from_open_psa)(path, top, hours, overrides)
    fault_tree = make(evidence.measure)
    diagram = fault_tree.diagram()
    chances = fault_tree.chances_in(diagram)
    result = {
        "file": str(path),
        "top": fault_tree.top,
        "time": fault_tree.hours,
        "basic_events": len(diagram.events),
        "probability": fault_tree.probability(diagram),
        "cut_set_count": None,
        "notes": fault_tree.notes,
        **evidence.carry(lambda measure: {"probability": make(measure).probability(diagram)}),
    }
    if cut_sets:
        found = CutSets(diagram)
        counts = found.count_by_order()
        result["cut_set_count"] = sum(counts.values())
        result["cut_sets_by_order"] = {str(order): count for order, count in counts.items()}
        result["cut_sets"] = list(islice(found.likeliest_first(chances.tolist()), listed))
        if has_negation([fault_tree.top], fault_tree.gates):
            result["notes"].append(
                "The tree has negation. Its cut sets leave out events that must not occur."
            )
    if importance or plot:
        result["importance"] = measures.importance(diagram, chances)
    if export:
        from ..estimators.trees.export import to_open_psa

        write(export, to_open_psa(fault_tree))
    if plot:
        from ..report import plots

        write(plot, plots.picture(plots.importance, result, plot.suffix))
    return result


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


def _from_open_psa(path: Path, top: str | None, hours: float | None, overrides: Overrides) -> TreeMaker:
    from ..estimators.trees.open_psa import OpenPsaModel

    model = OpenPsaModel(path)
    written = {model.setting_name(word.strip()): value for word, value in (overrides or {}).items()}

    def make(measure: Measure) -> "FaultTree":
        settings = {}
        for name, value in written.items():
            kind = "" if name in model.parameters else model.events[name].tag
            try:
                if kind == "define-house-event" and not isinstance(value, bool):
                    raise ValueError(f"a house event is true or false, not {quote(value)}")
                settings[name] = value if kind == "define-house-event" else figure_of(value, {}, measure)
                if kind and not 0 <= settings[name] <= 1:
                    raise ValueError(f"a probability lies between 0 and 1, but this is {settings[name]:g}")
            except ValueError as error:
                raise InputError("--set", name, error) from None
        return model.tree(top, hours, settings)

    return make
