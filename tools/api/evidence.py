"""Feeding the measurements of a campaign, named by --campaign, into an analysis."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs.arithmetic import Measure, no_campaign
from .arguments import Overrides, PathLike, as_hours

if TYPE_CHECKING:
    from ..estimators.structure.system import System

Figures = Mapping[str, float | None]


class Evidence:
    """The measurements that an analysis may use: those of a campaign folder, or none."""

    def __init__(self, campaign: PathLike | None) -> None:
        self.campaign = None
        self.measure: Measure = no_campaign
        if campaign is not None:
            from ..estimators.structure.campaign_inputs import Campaign

            self.campaign = Campaign(Path(campaign))
            self.measure = self.campaign.measure

    def carry(self, analyse: Callable[[Measure], Figures]) -> dict[str, Any]:
        """Carry the measurements' uncertainty through an analysis.

        Returns the keys that a campaign adds to a result: `confidence`, `measured` and `intervals`.
        """
        return self.campaign.carry(analyse) if self.campaign else {}


class SystemStudy:
    """A SYSTEM file, evaluated at one mission time and at the values that a campaign measured."""

    def __init__(
        self, path: PathLike, time: float | str | None, campaign: PathLike | None, overrides: Overrides
    ) -> None:
        from ..estimators.structure.system_file import SystemFile

        self.hours = None if time is None else as_hours(time)
        self.file = SystemFile(Path(path), overrides)
        self.evidence = Evidence(campaign)
        self.system = self.file.at(self.hours, self.evidence.measure)

    def carry(self, analyse: Callable[["System"], Figures]) -> dict[str, Any]:
        """Carry the measurements' uncertainty through an analysis of the system, as `Evidence.carry` does."""
        return self.evidence.carry(lambda measure: analyse(self.file.at(self.hours, measure)))
