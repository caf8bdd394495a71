"""What a search is run on, and how it shows what it has found."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ...emulator.budget import Clock
from ...hil import LoadedFirmware
from ..campaign.setup import Setup
from .findings import MOST_EXAMPLES, Finding, minimal_violations
from .searched import Searched, describe_search


class Target:
    """Firmware on some hardware, with the kinds of fault to try. Use it within `guarded`."""

    def __init__(
        self,
        setup: Setup,
        firmware: LoadedFirmware,
        kinds: Collection[str] | None,
        folder: Path | None,
        clock: Clock,
    ) -> None:
        """`kinds` are in lower case, and None stands for all. Scenarios are written to `folder`."""
        self.setup, self.testbed, self.firmware = setup, setup.testbed(), firmware
        self.folder, self.clock = folder, clock
        every = self.testbed.fault_classes()
        self.classes = [each for each in every if kinds is None or each[0].lower() in kinds]
        self.kinds = {kind for kind, _ in self.classes}
        self.has_every_kind = len(self.classes) == len(every)
        self.remarks: Callable[[Any], Iterable[Any]] | None = None
        """Says what is notable about a snapshot of the logic. A search collects ways to each remark."""

    @cached_property
    def make(self) -> Any:
        return self.testbed.factory(self.firmware)

    def shrunk(self, findings: Iterable[Finding], most: int = MOST_EXAMPLES) -> Iterator[dict[str, Any]]:
        """Yield minimal violations, as a result lists them: at most so many for each requirement."""
        return minimal_violations(findings, self.testbed, self.firmware, self.folder, self.clock, most)

    def describe(self, searched: Searched, depth: int) -> dict[str, Any]:
        return describe_search(searched, depth, self.classes, self.testbed, self.firmware, self.folder)
