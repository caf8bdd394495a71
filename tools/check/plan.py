"""What `check` is to try. Each kind of hardware draws up its own plan."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from ...hil import LoadedFirmware
from ..campaign.setup import Setup
from ..campaign.testbed import Case
from ..search.effects.warning import FdirWarning
from ..search.searched import Met


class Missions(NamedTuple):
    """A stage that simulates missions from start to end."""

    name: str
    about: str
    """What one mission is like, as it would follow "200 missions"."""
    numbers: Sequence[int]
    mission: Callable[[int], tuple[Setup, Case]]
    seed: int = 1


class Plan(NamedTuple):
    """The settings, the kinds of fault and the missions of a check, and what it leaves out."""

    setup: Setup
    """The settings of the search."""
    kinds: Sequence[str]
    """The kinds of fault to try, in lower case."""
    missions: Sequence[Missions]
    left_out: Sequence[str] = ()


class Review(Protocol):
    """Checks that look inside firmware of a known kind, while the search runs."""

    firmware: LoadedFirmware
    """The firmware to search with. It behaves as the user's does, and its snapshots say more."""

    def remarks(self, snapshot: Any) -> Iterable[Any]:
        """Say what is notable about a snapshot of that firmware."""
        ...

    def warnings(self, met: Met, depth: int | None) -> Iterable[FdirWarning]:
        """Give the warnings, after the search. `depth` is given if it tried every kind to the end."""
        ...
