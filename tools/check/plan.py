"""What `check` is to try. Each kind of hardware draws up its own plan."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..campaign.setup import Setup
from ..campaign.testbed import Case


class Missions(NamedTuple):
    """A stage that simulates missions from start to end."""

    name: str
    about: str
    """What one mission is like, as it would follow "200 missions"."""
    setup: Setup
    size: int
    case: Callable[[int], Case]
    seed: int = 1


class Plan(NamedTuple):
    setup: Setup
    """That of the search."""
    kinds: Sequence[str]
    """The kinds of fault to try, in lower case."""
    missions: Sequence[Missions]
    left_out: Sequence[str] = ()
