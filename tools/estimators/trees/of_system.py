"""The fault tree of a SYSTEM: its condition, its shared buses and its imperfect coverage."""

from ...inputs.rounding import complement
from ..structure.logic import Gate, names_below
from ..structure.system import System
from .tree import FaultTree


def system_tree(
    system: System, top: str, shared: bool = True, trip: float | None = None, tripled: bool = False
) -> FaultTree:
    """Build the fault tree of one gate of a system.

    With `shared`, a latch-up takes every unit on its bus, unless a `trip` this likely to work contains it.

    With `tripled`, each unit that can latch up is three copies on the same bus, of which two must work.
    """
    tree = FaultTree(system.source, top, dict(system.gates), {}, system.hours_used, system.notes_on_buses())
    used = [name for name in names_below([top], system.gates) if name in system.units]
    copies = {
        name: [f"{name}: copy {k}" for k in (1, 2, 3)] if tripled and unit.latchup is not None else [name]
        for name, unit in system.units.items()
    }
    for name, unit in system.units.items():
        if unit.latchup is not None:
            tree.chances |= {f"{copy}: latch-up": unit.latchup for copy in copies[name]}
    collapses: dict[str, str] = {}
    for bus, members in system.buses().items() if shared else ():
        latching = [
            copy for name in members if system.units[name].latchup is not None for copy in copies[name]
        ]
        if latching:
            collapses[bus] = f"bus {bus}: collapse"
            causes = tuple(_uncontained(tree, copy, trip) for copy in latching)
            tree.gates[collapses[bus]] = Gate("or", causes)
    uncovered = []
    for name in used:
        unit = system.units[name]
        if unit.latchup is None and unit.bus not in collapses:
            tree.chances[name] = system.failure_of(name)
        else:
            for copy in copies[name]:
                causes = [collapses[unit.bus]] if unit.bus in collapses else []
                if unit.latchup is not None:
                    causes.append(f"{copy}: latch-up")
                if unit.latchup is None or unit.failure is not None:
                    causes.append(f"{copy}: own failure")
                    tree.chances[causes[-1]] = system.failure_of(name)
                tree.gates[copy] = Gate("or", tuple(causes))
            if copies[name] != [name]:
                tree.gates[name] = Gate("atleast", tuple(copies[name]), 2)
        if unit.coverage is not None:
            uncovered.append(f"{name}: fails uncovered")
            tree.chances[f"{name}: not covered"] = complement(unit.coverage)
            tree.gates[uncovered[-1]] = Gate("and", (name, f"{name}: not covered"))
    if uncovered:
        tree.top = f"{top}, with uncovered failures"
        tree.gates[tree.top] = Gate("or", (top, *uncovered))
    return tree


def _uncontained(tree: FaultTree, unit: str, trip: float | None) -> str:
    if trip is None:
        return f"{unit}: latch-up"
    tree.chances[f"{unit}: trip fails"] = complement(trip)
    tree.gates[f"{unit}: uncontained"] = Gate("and", (f"{unit}: latch-up", f"{unit}: trip fails"))
    return f"{unit}: uncontained"
