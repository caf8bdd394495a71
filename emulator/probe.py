"""What a search needs of a mission: to step it, to copy it, and to tell when two states are the same."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from .log import Row
from .mission import Mission, PlantT
from .plant import Fault

CERTAIN = 700.0
"""The hazard of a demand that always fails."""


class Source(NamedTuple):
    """The faults of one kind in one target, which fall evenly on its first `bits`."""

    kind: str
    target: str
    bits: int = 1
    width: int = 1


class Rates:
    """The rate per tick of each source of faults that can strike."""

    def __init__(self, each: Mapping[Source, float]) -> None:
        self.each, self.total = each, sum(each.values())


class Span(NamedTuple):
    """A stretch of time with constant rates. A demand that may fail is a span of one tick."""

    start: int
    ticks: int
    rates: Rates
    demand: int | None = None
    """For a demand, how many like it came earlier in the same instant."""


class Cycle(NamedTuple):
    """The times at which a fault can meet a stable state: these spans, in any of so many rounds."""

    spans: Sequence[Span]
    period: int
    rounds: int = 1
    brief: Sequence[Span] = ()
    """Those of the spans that an even sample would miss, such as a scrub. They are sampled apart."""


class StateSpace(NamedTuple):
    """Every state of a system that never waits for a fixed delay, in the order found, and its transitions."""

    labels: list[str]
    """Each state as it is logged."""
    ends: "array[int]"
    """The transitions out of state n are those from ends[n] up to ends[n + 1]."""
    targets: "array[int]"
    rates: "array[float]"
    """Per hour."""
    causes: "array[int]"
    faults: list[tuple[Fault, ...]]
    """The faults of each cause, with times that count from entering the state."""
    broken: dict[str, tuple[int, int]]
    """For each requirement that can be broken, the first state that does, and the ticks that it takes."""


class TooManyStates(Exception):
    """A state space is too large. The arguments are the limit on states, and any on transitions."""


class Moment(NamedTuple):
    """A time at which to try faults."""

    time: int
    name: str
    slack: int = 0
    """It is tried again if it is reached with less time to a deadline."""


class Probe(Mission[PlantT], ABC):
    """A mission in which nothing happens by chance, and which a search can step, copy and compare."""

    shared: ClassVar[tuple[type, ...]] = ()
    """The types whose objects never change in a mission, so that its copies can share them."""
    has_events = False
    """Whether the hardware does things by chance that are not faults."""

    @property
    def node(self) -> int | None:
        """The number of the firmware's state in the search's record of it. None while no firmware runs."""
        return self.port.firmware and self.port.firmware.node

    def play(self, faults: Sequence[Fault]) -> None:
        """Start, unless that is done, and strike these faults in turn."""
        self.start()
        for fault in faults:
            self.strike(fault)

    # Where a state leads.

    @abstractmethod
    def step(self, to_rest: bool = False) -> bool:
        """Advance until something has happened. False if nothing was left to happen.

        With `to_rest`, that includes what only clears up after a fault, such as overwriting a checkpoint.
        """

    @abstractmethod
    def take_rows(self) -> list[Row]:
        """Return the rows logged since the last call. The mission may then forget them."""

    def take_demands(self) -> Sequence[Span]:
        """Return the demands that could have failed, since the last call or the last fault."""
        return ()

    @abstractmethod
    def loss(self, row: Row | None = None) -> str:
        """Say why the service is lost, if this row, or else the present state, shows that it is."""

    @abstractmethod
    def conclude(self, since: int) -> str:
        """Take it that all goes on for ever as it has since a time. Say why that loses the service, if so.

        This may step, to show a requirement that is broken by that.
        """

    # Whether two states are equal.

    @abstractmethod
    def key(self) -> tuple[Hashable, ...]:
        """Return a value that is equal where the hardware, the firmware and the checks will go on alike."""

    def outline(self) -> tuple[Hashable, ...]:
        """Return the key without the `timers`."""
        return self.key()

    @abstractmethod
    def hardware_key(self) -> Hashable:
        """Return a value that is equal for equal states of the hardware, whatever is left on its timers."""

    def timers(self) -> tuple[int, ...]:
        """Return the time left on each pending timer, if the key covers that."""
        return ()

    @abstractmethod
    def slack(self) -> int:
        """Return the time left to the nearest deadline, or 0 if none is pending."""

    @abstractmethod
    def is_stable(self) -> bool:
        """Say whether no recovery is under way, so that only timers are left to run."""

    def comes_round(self, since: int) -> bool:
        """Say whether the present state, whose key was first met at that time, will return for ever."""
        return True

    # What can strike, and when.

    @abstractmethod
    def points(self) -> Iterable[Moment]:
        """List the moments at which to try faults, from now until something happens."""

    @abstractmethod
    def faults(self, earlier: int) -> Iterable[Fault]:
        """List one fault of each class that can strike now, after so many earlier ones."""

    def events(self) -> Iterable[Fault]:
        """List what else can happen by chance now. A search does not count these as faults."""
        return ()

    @abstractmethod
    def rates(self) -> Rates:
        """Return the rates of the faults that can strike now."""
        ...


class Rated(Probe[PlantT], ABC):
    """What `extract` needs besides, to make a chain."""

    def lost_service(self) -> int | None:
        """Count the ticks without service so far, or return None if those are just the downtime."""
        return None

    def may_rest(self) -> bool:
        """Say whether the present state may belong to a cycle in which only timers go round."""
        return True

    def is_waiting(self) -> bool:
        """Say whether a fixed delay is running, or may be."""
        return True

    @abstractmethod
    def cycle(self, spans: Sequence[Span], period: int) -> Cycle:
        """Return the cycle of the present stable state, which has just come round through these spans.

        `period` is 0 if the state stays put.
        """
