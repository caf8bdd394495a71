"""What can and cannot happen in a spacecraft, whatever its firmware does.

Each variable's values are followed on their own. So "cannot" is certain, and "can" is not.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .model import Model, Transition
from .terms import Constant, Formula, Operation, Term, Variable, fold

Values = Mapping[Variable, Sequence[Any]]

_MOST_WORK = 20_000
"""For one question. Past it the answer is "can"."""


class _TooHard(Exception):
    pass


def reachable_values(model: Model) -> Values:
    """Return, for each variable, the values that it starts at or may be set to."""
    values: dict[Variable, Sequence[Any]] = {each: [each.read(model.start)] for each in model.variables}
    waiting = [*model.random, *model.timed, *model.immediate, *model.commands, *model.on_demand]
    while enabled := {each: None for each in waiting if can_hold(each.when, values)}:
        waiting = [each for each in waiting if each not in enabled]
        for transition in enabled:
            for variable, formula in transition.sets:
                outcomes = [*_outcomes(formula.term)]
                if None in outcomes or values[variable] is variable.values:
                    values[variable] = variable.values
                else:
                    values[variable] = [*dict.fromkeys((*values[variable], *outcomes))]
    return values


def can_strike(model: Model, fault: Transition, values: Values) -> bool:
    assert fault.rate
    commands = [command.when.term for command in model.commands if fault in command.failures]
    return can_hold(
        fold("&", [fault.when.term, fold(">", [fault.rate.term, Constant(0)]), *commands]), values
    )


def can_hold(condition: Term, values: Values) -> bool:
    """Say whether some choice among these values makes a condition true.

    A variable that is not listed may have any value.
    """
    try:
        return _Search(values).satisfies(condition)
    except (_TooHard, RecursionError):
        return True


def _outcomes(term: Term) -> Iterator[Any]:
    """The constants that it can come to, with None for anything else."""
    if isinstance(term, Operation) and term.operator == "if":
        for branch in term.operands[1:]:
            yield from _outcomes(branch)
    else:
        yield term.value if isinstance(term, Constant) else None


class _Search:
    def __init__(self, values: Values) -> None:
        self.values, self.work = values, 0

    def satisfies(self, term: Term) -> bool:
        while isinstance(term, Formula):
            term = term.term
        if isinstance(term, Constant):
            return bool(term.value)
        if (variable := self._first_variable(term)) is None:
            return True
        choices = self.values.get(variable, variable.values)
        return any(self.satisfies(self._given(term, variable, value)) for value in choices)

    def _given(self, term: Term, variable: Variable, value: Any) -> Term:
        self._count()
        if isinstance(term, Formula):
            return (
                self._given(term.term, variable, value)
                if term.mask & variable.mask or not variable.mask
                else term
            )
        if isinstance(term, Operation):
            return fold(term.operator, [self._given(operand, variable, value) for operand in term.operands])
        return Constant(value) if term is variable else term

    def _first_variable(self, term: Term) -> Variable | None:
        self._count()
        if isinstance(term, Operation):
            return next(filter(None, map(self._first_variable, term.operands)), None)
        if isinstance(term, Formula):
            return self._first_variable(term.term)
        return term if isinstance(term, Variable) else None

    def _count(self) -> None:
        self.work += 1
        if self.work > _MOST_WORK:
            raise _TooHard
