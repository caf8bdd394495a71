"""What a page says of the hardware and the firmware, in a form that is the same for every kind."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from .blocks import Result, Unit

if TYPE_CHECKING:
    from ..campaign.testbed import Wording

_NUMBERED = re.compile(r"\bS\d+\b(?![:#])")


class Rate(NamedTuple):
    name: str
    targets: str
    value: str
    is_default: bool
    """Whether it is one of fdirlab's accelerated defaults."""


@dataclass
class Subject:
    """The hardware, the firmware and the rates that a page is about."""

    hardware: str = ""
    firmware: Mapping[str, str] | None = None
    """Its `name` and `sha256`."""
    is_evidence: bool = False
    """Whether these only gave measurements to an analysis of something else."""
    wording: "Wording | None" = None
    meanings: Mapping[str, str] = field(default_factory=dict)
    """The meanings of the states that have only a number for a name."""
    rates: Sequence[Rate] = ()
    units: Sequence[Unit] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    digest: str = ""
    """The digest of a campaign's log."""
    timelines: Mapping[str, Sequence[Result]] = field(default_factory=dict)
    """The timelines of the scenario files that the result names."""

    def named(self, text: str) -> str:
        """Return the text with each numbered state spelt out, like "A1 failed (S1)"."""
        known = self.meanings
        return _NUMBERED.sub(lambda s: f"{known[s[0]]} ({s[0]})" if s[0] in known else s[0], text)
