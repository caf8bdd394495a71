"""Reading campaigns and scenarios, on whichever hardware they name."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..campaign.setup import Campaign, Scenario, Setup
from ..campaign.testbed import Schedule
from ..inputs.documents import Document, Overrides, read_toml
from ..store.folder import MANIFEST, Folder
from .computers import campaign_file, scenario_file, schedule


def read_campaign(path: Path | None, overrides: Overrides | None = None) -> tuple[Campaign, Document]:
    """With no file, it is the default campaign."""
    return campaign_file.read_campaign(path, overrides)


def read_scenario(document: Document) -> tuple[Scenario, Sequence[Any]]:
    return scenario_file.read_scenario(document)


def read_setup(path: Path | None, overrides: Overrides | None) -> tuple[Setup, Document]:
    """Of a scenario, or else of a campaign."""
    if path and (document := read_toml(path)).data.keys() & {"fault", "expect"}:
        return read_scenario(document.override(overrides))[0], document
    return read_campaign(path, overrides)


def stored_campaign(folder: Folder, overrides: Overrides | None = None) -> tuple[Campaign, Document]:
    document = Document(str(folder.path / MANIFEST), deepcopy(folder.manifest["config"])).override(overrides)
    return document.check(campaign_file.ComputerCampaign), document


def make_schedule(campaign: Campaign, document: Document) -> Schedule:
    assert isinstance(campaign, campaign_file.ComputerCampaign)
    return schedule.make_schedule(campaign, document)
