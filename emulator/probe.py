"""What a search needs of a mission: to step it, to copy it, and to tell when two states are the same."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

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


class Tick(NamedTuple):
    """When the firmware's timer is next due, and the least by which to move a fault toward that."""

    time: int
    grain: int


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


class Probe(Mission[PlantT], ABC):
    """A mission in which nothing happens by chance. No key covers the firmware's state."""

    shared: ClassVar[tuple[type, ...]] = ()
    """The types whose objects never change in a mission, so that its copies can share them."""
    key_is_exact: ClassVar[bool] = False
    """Whether `key` covers the time left on every timer, so that an equal key always closes a cycle."""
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

    @abstractmethod
    def step(self) -> bool:
        """Advance until something has happened. False if nothing was left to happen."""

    @abstractmethod
    def take_rows(self) -> list[Row]:
        """Return the rows logged since the last call. The mission may then forget them."""

    def take_demands(self) -> Sequence[Span]:
        """Return the demands that could have failed, since the last call or the last fault."""
        return ()

    # For `explore`.

    @abstractmethod
    def key(self) -> Hashable:
        """Return a value that is equal where the hardware and the requirements' checks will go on alike."""

    def point_key(self) -> Hashable:
        """Return a value that is equal where it is enough to try faults once."""
        return self.key()

    @abstractmethod
    def slack(self) -> int:
        """Return the time left to the nearest deadline, or 0 if none is pending."""

    def point_slack(self) -> int:
        """Return the slack of a point. The point is tried again if it is reached with less."""
        return 0

    @abstractmethod
    def is_stable(self) -> bool:
        """Say whether no recovery is under way, so that only timers are left to run."""

    @abstractmethod
    def points(self) -> Iterable[tuple[int, str]]:
        """List the times at which to try faults, each with a name, from now until something happens."""

    @abstractmethod
    def faults(self, earlier: int) -> Iterable[Fault]:
        """List one fault of each class that can strike now, after so many earlier ones."""

    def events(self) -> Iterable[Fault]:
        """List what else can happen by chance now. A search does not count these as faults."""
        return ()

    def horizon(self) -> int:
        """Return when the hardware next changes, if later times are worth trying. This may step."""
        return 0

    def other_times(self, struck: "Probe[Any]", horizon: int) -> Iterable[int]:
        """List other times to try the fault that struck a copy of this mission, which has been followed."""
        return ()

    def next_tick(self) -> Tick | None:
        """Return the firmware's next tick, which a search moves through the response to each fault.

        This is not needed where `other_times` sees to it.
        """
        return None

    def other_forms(self, fault: Fault) -> Iterable[Fault]:
        """List the same fault with other timings of its own. These get no further fault."""
        return ()

    def aspects(self) -> Iterable[Hashable]:
        """Return a key for each independent part of the hardware, in a stable state."""
        return (self.point_key(),)

    def faults_in(self, aspects: Container[int] | None, earlier: int) -> Iterable[Fault]:
        """List those of `faults` that a long history tries for these parts. None stands for all parts."""
        return self.faults(earlier)

    def calm_moment(self) -> int:
        """Return the one time in a stable state at which a long history goes on."""
        return next(iter(self.points()))[0]

    @abstractmethod
    def loss(self, row: Row | None = None) -> str:
        """Say why the service is lost, if this row, or else the present state, shows that it is."""

    def goes_round(self, since: int) -> bool:
        """Say whether a state that is not stable, and was first met at that time, will return for ever."""
        return False

    def lasting_loss(self, since: int) -> str:
        """Say why the service is lost, given that all will go on for ever as it has since that time."""
        return ""

    def is_lost_for_good(self) -> bool:
        """Say whether the service is lost so that further faults are not worth trying."""
        return False

    def expose_loop(self) -> None:
        """Run on for long enough to break a requirement, if the firmware's timer ticks too fast."""

    # For `extract`.

    def lost_service(self) -> int | None:
        """Count the ticks without service so far, or return None if those are just the downtime."""
        return None

    @abstractmethod
    def rates(self) -> Rates:
        """Return the rates of the faults that can strike now."""
        ...

    @abstractmethod
    def settle(self) -> Iterator[bool]:
        """Step until nothing is left to happen. Before each step, yield whether the state may be stable."""

    @abstractmethod
    def hardware_key(self) -> Hashable:
        """Return a value that is equal for equal states of the hardware, whatever is left on its timers."""

    def is_waiting(self) -> bool:
        """Say whether a fixed delay is running, or may be."""
        return True

    def timers(self) -> tuple[int, ...]:
        """Return the time left on each pending timer, where a cycle has to bring that back too."""
        return ()

    @abstractmethod
    def cycle(self, spans: Sequence[Span], period: int) -> Cycle:
        """Return the cycle of the present stable state, which has just come round through these spans.

        `period` is 0 if the state stays put.
        """
