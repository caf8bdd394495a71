"""The entries of tables that can never matter, whatever faults strike. No search is needed to see them."""

import math
from collections.abc import Iterator
from typing import Any, cast

from ....emulator.spacecraft.model import Model
from ....emulator.spacecraft.reachable import can_hold, reachable_values
from ....emulator.spacecraft.terms import Constant, Operation, Term, fold
from ....firmware_py.tables.definitions import Expression, Limits, Request, Tables
from .expressions import Compiled, Reading


def requests_of(tables: Tables) -> Iterator[Request]:
    """Yield every request that an action or a sequence can make."""
    yield from (request for action in tables.actions.values() for request in action.levels)
    yield from (request for steps in tables.sequences.values() for request, _ in steps if request)


def cannot_trip(tables: Tables, model: Model) -> dict[str, str]:
    """Return each monitor that certainly never trips, with the reason."""
    values, reasons = reachable_values(model), {}
    telemetry = {item.full_name: item.formula for item in model.telemetry}
    enabled = _targets(tables, "enable")

    def over_variables(term: Term) -> Term:
        if isinstance(term, Operation):
            return fold(term.operator, [over_variables(each) for each in term.operands])
        return telemetry[term.name] if isinstance(term, Reading) and term.kind == "telemetry" else term

    def can_all_hold(*terms: Term) -> bool:
        return can_hold(fold("&", [model.runs, *map(over_variables, terms)]), values)

    for name, monitor in (*tables.monitors.items(), *tables.functional.items()):
        if not monitor.enabled and name not in enabled:
            reasons[name] = "it starts disabled, and nothing enables it"
        elif not can_all_hold(_term(monitor.valid)):
            reasons[name] = "it is never valid"
        elif functional := tables.functional.get(name):
            if sum(member not in reasons for member in functional.members) < functional.at_least:
                reasons[name] = "too few of its members can trip"
        elif (violation := _violation(tables, name)) is None:
            continue
        elif not can_all_hold(violation):
            reasons[name] = "no value that the telemetry can take fails its check"
        elif not can_all_hold(violation, _term(monitor.valid)):
            reasons[name] = "it is invalid whenever its check fails"
    return reasons


def unanswered(tables: Tables) -> list[str]:
    """List the monitors that no action, functional monitor or condition makes use of."""
    used = {monitor for monitor, _ in tables.triggers}
    used |= {member for functional in tables.functional.values() for member in functional.members}
    expressions = [
        *(each for request in requests_of(tables) for each in (request.when, request.value)),
        *(each for monitor in tables.monitors.values() for each in (monitor.valid, monitor.parameter)),
        *(functional.valid for functional in tables.functional.values()),
    ]
    used |= {each.name for held in expressions for each in _readings(_term(held)) if each.kind == "failed"}
    return [name for name in (*tables.monitors, *tables.functional) if name not in used]


def never_started(tables: Tables) -> list[str]:
    """List the sequences that nothing starts."""
    started = {*tables.at_start, *_targets(tables, "start")}
    return [name for name in tables.sequences if name not in started]


def _targets(tables: Tables, verb: str) -> set[str]:
    return {target for request in requests_of(tables) if request.verb == verb for target in request.targets}


def _violation(tables: Tables, name: str) -> Term | None:
    """Return a term for a monitor's check failing, or None if one sample or one term cannot say it."""
    monitor = tables.monitors[name]
    parameter, check = _term(monitor.parameter), monitor.check
    if isinstance(check, Limits):
        sides = [("<", check.low), (">", check.high)]
        beyond = [fold(sign, [parameter, Constant(limit)]) for sign, limit in sides if math.isfinite(limit)]
        return None if monitor.deltas else fold("|", beyond)
    return None if check.mask else fold("!=", [parameter, Constant(check.value)])


def _readings(term: Any) -> Iterator[Reading]:
    if isinstance(term, Reading):
        yield term
    for operand in term.operands if isinstance(term, Operation) else ():
        yield from _readings(operand)


def _term(expression: Expression) -> Term:
    return cast(Compiled, expression).term
