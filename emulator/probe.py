"""What a search needs of a mission: to step it, to copy it, and to tell when two states are the same."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from .log import Row
from .mission import Mission, PlantT
from .plant import Fault


class Source(NamedTuple):
    """The faults of one kind in one target, which fall evenly on its first `bits`."""

    kind: str
    target: str
    bits: int = 1
    width: int = 1


class Rates:
    """Per tick, of each source that can strike."""

    def __init__(self, each: Mapping[Source, float]) -> None:
        self.each, self.total = each, sum(each.values())


class Span(NamedTuple):
    """A stretch of time with constant rates. A demand that may fail is a span of one tick."""

    start: int
    ticks: int
    rates: Rates
    demand: int | None = None
    """Of a demand: how many like it came earlier in the same instant."""


class Cycle(NamedTuple):
    """The times at which a fault can meet a stable state: these spans, in any of so many rounds."""

    spans: Sequence[Span]
    period: int
    rounds: int = 1


class Probe(Mission[PlantT], ABC):
    """A mission in which nothing happens by chance. No key covers the firmware's state."""

    shared: ClassVar[tuple[type, ...]] = ()
    """The types whose objects never change in a mission, so that its copies can share them."""

    def play(self, faults: Sequence[Fault]) -> None:
        """Start, unless that is done, and strike these faults in turn."""
        self.start()
        for fault in faults:
            self.strike(fault)

    @abstractmethod
    def step(self) -> bool:
        """Advance until something has happened. False if nothing was left to happen."""

    @abstractmethod
    def take_rows(self) -> list[Row]:
        """The rows logged since the last call. The mission may then forget them."""

    def take_demands(self) -> Sequence[Span]:
        """The demands that could have failed, since the last call or the last fault."""
        return ()

    # For `explore`.

    @abstractmethod
    def key(self) -> Hashable:
        """A value that is equal where the hardware and the requirements' checks will go on alike."""

    def point_key(self) -> Hashable:
        """A value that is equal where it is enough to try faults once."""
        return self.key()

    @abstractmethod
    def slack(self) -> int:
        """The time left to the nearest deadline, or 0 if none is pending."""

    @abstractmethod
    def is_stable(self) -> bool:
        """Whether no recovery is under way, so that only timers are left to run."""

    @abstractmethod
    def points(self) -> Iterable[tuple[int, str]]:
        """The times at which to try faults, each with a name, from now until something next happens."""

    @abstractmethod
    def faults(self, earlier: int) -> Iterable[Fault]:
        """One fault of each class that can strike now, after so many earlier ones."""

    @abstractmethod
    def loss(self, row: Row | None = None) -> str:
        """Why the service is lost, if this row, or else the present state, shows that it is."""

    def is_lost_for_good(self) -> bool:
        """Whether further faults are not worth trying."""
        return False

    def expose_loop(self) -> None:
        """Run on for long enough to break a requirement, if the firmware's timer ticks too fast."""

    # For `extract`.

    @abstractmethod
    def rates(self) -> Rates: ...

    @abstractmethod
    def settle(self) -> Iterator[bool]:
        """Step until nothing is left to happen. Before each step, yield whether the state may be stable."""

    @abstractmethod
    def hardware_key(self) -> Hashable:
        """A value that is equal for equal states of the hardware, whatever time is left on its timers."""

    def timers(self) -> tuple[int, ...]:
        """The time left on each pending timer, where a cycle has to bring that back too."""
        return ()

    @abstractmethod
    def cycle(self, spans: Sequence[Span], period: int) -> Cycle:
        """Of the present stable state, which has just come round through these spans. 0 if it stays put."""
