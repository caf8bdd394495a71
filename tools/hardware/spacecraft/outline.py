"""The units and the rates of a described spacecraft, as its pages show them."""

from collections import defaultdict
from collections.abc import Iterable

from ....emulator.plant import ModelError
from ....emulator.spacecraft.model import Model, Named, Transition
from ...report.blocks import Unit
from ...report.subject import Rate
from .failure_modes import failure_notes
from .files import SpacecraftSetup

_TOP = "the whole spacecraft"


def rates(model: Model) -> list[Rate]:
    """List a spacecraft's rates. Those of one name and value share a row."""
    rows = defaultdict(list)
    for each in (*model.random, *model.on_demand):
        name = each.name + " (an event, not a fault)" * (not each.is_fault)
        rows[name, _rate(model, each)].append(each.unit or _TOP)
    return [Rate(name, ", ".join(units), value, False) for (name, value), units in rows.items()]


def _rate(model: Model, transition: Transition) -> str:
    assert transition.rate
    unit = "per demand" if transition in model.on_demand else "per hour"
    try:
        value = f"{transition.rate(model.start):g} {unit}"
    except ModelError:
        return "varies with the state"
    return f"{value} at the start; varies with the state" if transition.rate.mask else value


def units(setup: SpacecraftSetup) -> list[Unit]:
    """List a spacecraft's units. Those that differ only in their names are shown as one."""
    model, modes = setup.model(), failure_notes(setup.description, setup.spacecraft).modes
    functions = {mode.target: mode.function for mode in modes}
    transitions = [*model.random, *model.on_demand, *model.timed, *model.immediate, *model.commands]
    owned: dict[str, int] = defaultdict(int)
    for variable in model.variables:
        owned[variable.name.rpartition(".")[0]] |= variable.mask
    # A unit depends on those whose variables it reads, and on those that set its own.
    reads: dict[str, int] = defaultdict(int)
    writes: dict[str, int] = defaultdict(int)
    for each in transitions:
        reads[each.unit] |= each.when.mask | each.reads | (each.rate.mask if each.rate else 0)
        writes[each.unit] |= each.writes
    for item in model.telemetry:
        reads[item.unit] |= item.formula.mask
    everyone, alike = dict.fromkeys([*owned, *reads]), defaultdict(list)
    for unit in everyone:

        def own(entries: Iterable[Named], unit: str = unit) -> tuple[str, ...]:
            return tuple(each.name for each in entries if each.unit == unit)

        others = (o for o in everyone if o != unit and (reads[unit] & owned[o] or writes[o] & owned[unit]))
        faults = own(each for each in transitions if each.is_fault)
        depends_on = tuple(other or _TOP for other in others)
        key = functions.get(unit, ""), faults, own(model.telemetry), own(model.commands), depends_on
        alike[key].append(unit or _TOP)
    return [Unit(names, *key) for key, names in alike.items()]
