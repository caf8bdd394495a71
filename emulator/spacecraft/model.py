"""A described spacecraft with every name resolved, and what follows from each of its states."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import accumulate
from operator import or_
from typing import Any, NamedTuple, TypeVar

from ...firmware_py.names import LEAST, MOST, Names
from ..clock import HOUR
from ..plant import ModelError
from ..probe import CERTAIN, Rates, Source
from .link import Report, report
from .terms import Formula, Memo, Variable, whole

MAX_RATE = 1e9
"""Per hour. The clock counts microseconds."""
HAZARD_ONE = 2**130
"""Hazards are summed as integers in this unit, so that skipping a cycle rounds nothing."""
UP, DOWN = "up", "down"

_MOST_FIRINGS, _MOST_STATES = 10_000, 50_000

ResultT = TypeVar("ResultT")


@dataclass(eq=False)
class Named:
    name: str
    unit: str
    """Empty at the top of the description."""
    place: str

    @property
    def full_name(self) -> str:
        return f"{self.unit}.{self.name}" if self.unit else self.name


@dataclass(eq=False)
class Item(Named):
    """An item of telemetry, and the formula that gives its value."""

    formula: Formula


@dataclass(eq=False)
class Transition(Named):
    """A fault, an event or a command."""

    when: Formula
    sets: Sequence[tuple[Variable, Formula]]
    is_fault: bool = False
    rate: Formula | None = None
    """The rate per hour or, for a failure on demand, its chance."""
    delay: int = 0
    """`after` or `takes`."""
    failures: list["Transition"] = field(default_factory=list)
    """The ways in which a command can fail on demand."""

    def __post_init__(self) -> None:
        self.source = Source(self.name, self.unit)
        self.writes = reduce(or_, (variable.mask for variable, _ in self.sets), 0)
        self.reads = reduce(or_, (formula.mask for _, formula in self.sets), 0)
        self._written = Memo(self._work_out)

    def apply(self, state: int) -> int:
        """Return the state that follows when this happens."""
        return state & ~self.writes | self._written[state & self.reads]

    def rate_in(self, state: int, most: float = MAX_RATE) -> float:
        """Return the rate, or the chance on demand, in a state. It is 0 unless `when` holds."""
        assert self.rate
        rate = self.rate(state) if self.when(state) else 0
        if not 0 <= rate <= most:
            raise ModelError(f"{self.rate.place}: should be between 0 and {most:g}, but becomes {rate:g}")
        return rate

    def _work_out(self, state: int) -> int:
        fields = 0
        for variable, formula in self.sets:
            try:
                fields |= variable.field(formula(state))
            except ValueError as error:
                raise ModelError(f"{formula.place}: {error}; guard it with `when`, or min and max") from None
        return fields


@dataclass(eq=False)
class Requirement(Named):
    text: str
    when: Formula
    within: int
    """0 for a condition that may never hold."""
    written: str
    """The condition, as the description has it."""
    unbreakable: bool = False


class Odds(NamedTuple):
    """The ways in which a command can fail in some state."""

    failures: list[Transition]
    rates: Rates


@dataclass(eq=False)
class Model:
    """A spacecraft's variables, transitions, telemetry and requirements, ready to simulate."""

    variables: list[Variable]
    start: int
    argument: Variable
    """Above the state's own bits, while a command is carried out."""
    works: Formula
    runs: Formula
    states: list[tuple[str, Formula]]
    labels: dict[tuple[str, bool], str]
    """For a logged name and whether the system is down, a name that belongs to only one of the two."""
    telemetry: list[Item]
    random: list[Transition]
    """The faults and the events that have a rate."""
    timed: list[Transition]
    immediate: list[Transition]
    commands: list[Transition]
    requirements: list[Requirement]
    names: Names
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.on_demand = [failure for command in self.commands for failure in command.failures]
        self.by_source = {(each.name, each.unit): each for each in (*self.random, *self.on_demand)}
        self.cost = 2 + (len(self.variables) + len(self.telemetry)) / 20
        """Of stepping through one cause, in the steps of a budget."""
        self.state_rows = {
            (name, down): (label, ("state", name, "", int(down), "" if label == name else label))
            for (name, down), label in self.labels.items()
        }
        """For each logged state, its label and its row."""
        self.first_command = len(self.timed)
        self.timer = self.first_command + len(self.commands)
        """The slots of all that can be due: timed events, commands, the firmware's timer, and deadlines."""
        self.facts: dict[int, Facts] = Memo(lambda state: Facts(self, state), _MOST_STATES)
        self.reports: dict[Any, Report] = Memo(lambda change: report(self.names, *change), _MOST_STATES)
        """By the telemetry before and after."""
        self.words = [
            (item.formula.mask, Memo(partial(self._word, number)))
            for number, item in enumerate(self.telemetry)
        ]
        self.timed_in = _holding([event.when for event in self.timed])
        self.holding_in = _holding([requirement.when for requirement in self.requirements])
        self._guards = [(event, event.when.mask, event.when.memo) for event in self.immediate]
        self._chances = Memo(Chances, _MOST_STATES)
        """Equal chances are one object."""
        self.chances_in = _by_variables(
            (formula for each in self.random for formula in (each.when, each.rate)), self._chances_in
        )

    def __repr__(self) -> str:
        return f"<a spacecraft with {len(self.variables)} variables>"

    def firings_in(self, state: int) -> list[tuple[Transition, int]]:
        """List the immediate events that fire from this state on, each with the state that it leaves."""
        fired: list[tuple[Transition, int]] = []
        met = {state: 0}
        while True:
            for event, mask, holds in self._guards:
                if holds[state & mask] and event.apply(state) != state:
                    break
            else:
                return fired
            state = event.apply(state)
            fired.append((event, state))
            if state in met or len(fired) > _MOST_FIRINGS:
                names = dict.fromkeys(each.full_name for each, _ in fired[met.get(state, -100) :])
                raise ModelError(
                    f"{event.place}: these events fire for ever at one instant: {', '.join(names)}; "
                    "give one of them `after` or `rate`, or a `when` that its own `set` makes false"
                )
            met[state] = len(fired)

    def telemetry_in(self, state: int) -> tuple[int, ...]:
        return tuple([words[state & mask] for mask, words in self.words])

    def is_stable(self, slots: Iterable[int]) -> bool:
        """Say whether no command and no deadline is among these slots."""
        return all(slot < self.first_command or slot == self.timer for slot in slots)

    def logged_in(self, state: int) -> tuple[str, bool]:
        """Return the name under which the log shows a state, and whether the system is down in it."""
        down = not self.works(state)
        return next((name for name, holds in self.states if holds(state)), DOWN if down else UP), down

    def odds(self, command: Transition, state: int) -> Odds:
        chances = {failure: chance for failure in command.failures if (chance := failure.rate_in(state, 1))}
        total = sum(chances.values())
        if total > 1 + 1e-9:
            raise ModelError(f"{command.place}: the chances of its failures add up to {total:g}, more than 1")
        hazard = -math.log1p(-total) if total < 1 - 1e-15 else CERTAIN
        shares = {failure.source: hazard * chance / total for failure, chance in chances.items()}
        return Odds([*chances], Rates(shares))

    def _chances_in(self, state: int) -> "Chances":
        return self._chances[tuple((each, rate) for each in self.random if (rate := each.rate_in(state)))]

    def _word(self, number: int, state: int) -> int:
        item = self.telemetry[number]
        value = item.formula(state)
        try:
            value = whole(value) if isinstance(value, float) else value
            if isinstance(value, int) and not LEAST <= value <= MOST:
                raise ValueError(f"{value} does not fit a signed 32-bit integer")
        except ValueError as error:
            raise ModelError(f"{item.place}: {error}") from None
        return self.names.encode(number, value)


class Facts:
    """What follows from one state. Most is worked out when first needed, as most states last no time."""

    __slots__ = ("chances", "firings", "holding", "logged", "model", "runs", "state", "telemetry", "timed")

    firings: list[tuple[Transition, int]]
    telemetry: tuple[int, ...]
    """As the words that events carry."""
    logged: tuple[str, bool]
    holding: frozenset[int]
    """The requirements whose condition holds."""
    chances: "Chances"

    def __init__(self, model: Model, state: int) -> None:
        self.model, self.state = model, state
        self.runs: bool = model.runs(state)
        self.timed = model.timed_in(state)

    def __getattr__(self, name: str) -> Any:
        """Python calls this only for a slot that is still empty."""
        if name not in self.__slots__:
            raise AttributeError(name)
        setattr(self, name, value := getattr(self.model, f"{name}_in")(self.state))
        return value


class Chances:
    """What can happen by chance in a state."""

    def __init__(self, possible: Sequence[tuple[Transition, float]]) -> None:
        """`possible` has the faults and events, with their rates per hour."""
        self.possible = tuple(each for each, _ in possible)
        self.events = tuple(each for each in self.possible if not each.is_fault)
        self.rates = Rates({each.source: rate / HOUR for each, rate in possible})
        whole_rates = [(each, int(rate / HOUR * HAZARD_ONE)) for each, rate in possible]
        self.hazards = (
            [0, *accumulate(0 if each.is_fault else rate for each, rate in whole_rates)],
            [0, *accumulate(rate for _, rate in whole_rates)],
        )
        """Running sums per tick over `possible`, from 0: of its events alone, and of all."""


def _holding(conditions: Sequence[Formula]) -> Callable[[int], frozenset[int]]:
    """Make a function that gives the numbers of the conditions that hold in a state."""
    numbered = [(number, each.mask, each.memo) for number, each in enumerate(conditions)]
    sets = Memo(frozenset, _MOST_STATES)
    return lambda state: sets[tuple([number for number, mask, memo in numbered if memo[state & mask]])]


def _by_variables(
    formulas: Iterable[Formula | None], function: Callable[[int], ResultT]
) -> Callable[[int], ResultT]:
    """Remember a function of the state, which depends only on what these formulas read."""
    mask, memo = reduce(or_, (each.mask for each in formulas if each), 0), Memo(function, _MOST_STATES)
    return lambda state: memo[state & mask]
