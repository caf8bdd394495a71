"""What the rules of redundancy management say should follow one fault, worked out on paper.

The rules share no code with the firmware or the emulator, so that a campaign can disagree with them.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from .design import Design

RestT = TypeVar("RestT", bound=Hashable)
"""All that matters about a computer in which no recovery is under way."""


class Stage(NamedTuple):
    state: str
    hours: float
    passing: bool = False
    """Whether its fault is a transient, which the first attempt at recovery clears."""


class Episode(NamedTuple, Generic[RestT]):
    rate: float
    kind: str
    """Of the faults at this rate, only the share of this kind that takes effect starts the episode."""
    stages: tuple[Stage, ...]
    then: RestT


class Rules(ABC, Generic[RestT]):
    failed: str

    def __init__(self, design: Design, new: RestT) -> None:
        self.design, self.new = design, new
        self.until_restart = Stage(self.failed, design.restart)

    @abstractmethod
    def state_at_rest(self, rest: RestT) -> str: ...

    @abstractmethod
    def single_faults(self, rest: RestT) -> Iterator[Episode[RestT]]: ...

    @abstractmethod
    def joint_faults(self, rest: RestT) -> Iterator[Episode[RestT]]:
        """To first order: discharges, and faults in two places that show in one frame."""

    @abstractmethod
    def second_faults(self, stage: Stage, then: RestT) -> Iterator[Episode[RestT]]:
        """To first order: those that take the computer down during a recovery."""

    @abstractmethod
    def objections(self, missions: int) -> dict[str, object]:
        """Conditions under which the rules miss something, each with whether it holds."""

    def episode(self, rate: float, kind: str, stages: Sequence[Stage], then: RestT) -> Episode[RestT]:
        """The ground cuts short a recovery that keeps the computer down until the restart time."""
        for number, stage in enumerate(stages):
            if stage.state == self.failed and stage.hours > self.design.restart:
                return Episode(rate, kind, (*stages[:number], self.until_restart), self.new)
        return Episode(rate, kind, tuple(stages), then)
