"""What the rules of redundancy management say should follow one fault, worked out on paper.

The rules share no code with the firmware or the emulator, so that a campaign can disagree with them.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from .design import Design

StableT = TypeVar("StableT", bound=Hashable)
"""All that matters about a computer in which no recovery is under way."""


class Stage(NamedTuple):
    """One step of a recovery: the state that is logged, and its mean length."""

    state: str
    hours: float
    passing: bool = False
    """Whether its fault is a transient, which the first attempt at recovery clears."""


class Episode(NamedTuple, Generic[StableT]):
    """What follows one kind of fault: the stages of the recovery, and `then` a stable state."""

    rate: float
    kind: str
    """The kind of fault. Only the share of such faults that takes effect starts the episode."""
    stages: tuple[Stage, ...]
    then: StableT


class Rules(ABC, Generic[StableT]):
    """The base class of a computer's rules, which list the episodes that can start in each stable state."""

    failed: str

    def __init__(self, design: Design, new: StableT) -> None:
        self.design, self.new = design, new
        self.until_restart = Stage(self.failed, design.restart)

    @abstractmethod
    def stable_name(self, stable: StableT) -> str:
        """Return the name under which a stable state is logged."""
        ...

    @abstractmethod
    def single_faults(self, stable: StableT) -> Iterator[Episode[StableT]]:
        """Yield an episode for each fault that can strike in this stable state."""
        ...

    @abstractmethod
    def joint_faults(self, stable: StableT) -> Iterator[Episode[StableT]]:
        """Yield, to first order, the discharges and the pairs of faults that show in one frame."""

    @abstractmethod
    def second_faults(self, stage: Stage, then: StableT) -> Iterator[Episode[StableT]]:
        """Yield, to first order, the faults that take the computer down during a recovery."""

    @abstractmethod
    def objections(self, missions: int) -> dict[str, object]:
        """Return the conditions under which the rules miss something, each with whether it holds."""

    def episode(self, rate: float, kind: str, stages: Sequence[Stage], then: StableT) -> Episode[StableT]:
        """Make an episode. The ground's restart ends one that keeps the computer down for too long."""
        for number, stage in enumerate(stages):
            if stage.state == self.failed and stage.hours > self.design.restart:
                return Episode(rate, kind, (*stages[:number], self.until_restart), self.new)
        return Episode(rate, kind, tuple(stages), then)
