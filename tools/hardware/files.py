"""Reading campaigns and scenarios, on whichever hardware they name."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from ..campaign.setup import Campaign, Scenario, Setup
from ..campaign.testbed import Schedule
from ..inputs.documents import Document, Overrides, read_toml
from ..store.folder import MANIFEST, Folder, write_whole
from .computers import campaign_file, scenario_file, schedule
from .spacecraft import files as spacecraft_files
from .spacecraft.testbed import RandomMissions

DESCRIPTION = "spacecraft.toml"
"""A campaign folder's own copy."""


def read_campaign(path: Path | None, overrides: Overrides | None = None) -> tuple[Campaign, Document]:
    """Read a campaign file or, with no file, the default campaign.

    A spacecraft's description stands for a campaign on that spacecraft.
    """
    return _campaign(_document(path) if path else None, overrides)


def read_scenario(document: Document) -> tuple[Scenario, Sequence[Any]]:
    """Check a scenario on any hardware, and return it with its faults."""
    if "works" in document.data:
        raise document.error(["works"], "this describes a spacecraft; a scenario names it with `spacecraft`")
    return (spacecraft_files if "spacecraft" in document.data else scenario_file).read_scenario(document)


def read_setup(path: Path | None, overrides: Overrides | None) -> tuple[Setup, Document]:
    """Read the settings of a file that may be either a scenario or a campaign."""
    document = _document(path) if path else None
    if document and is_scenario(document):
        return read_scenario(document.override(overrides))[0], document
    return _campaign(document, overrides)


def is_scenario(document: Document) -> bool:
    return bool(document.data.keys() & {"fault", "expect", "random_events"})


def stored_campaign(folder: Folder, overrides: Overrides | None = None) -> tuple[Campaign, Document]:
    """Read a campaign's settings back from the manifest in its folder."""
    document = Document(str(folder.path / MANIFEST), deepcopy(folder.manifest["config"])).override(overrides)
    if "spacecraft" not in document.data:
        return document.check(campaign_file.ComputerCampaign), document
    document.data["stored_at"] = str(folder.path / DESCRIPTION)
    return document.check(spacecraft_files.SpacecraftCampaign), document


def keep_description(campaign: Campaign, folder: Folder) -> Campaign:
    """Copy a spacecraft's description into its campaign's folder, for the scenarios there to name."""
    if not isinstance(campaign, spacecraft_files.SpacecraftCampaign):
        return campaign
    write_whole(folder.path / DESCRIPTION, campaign.description.encode())
    return campaign.model_copy(update={"stored_at": str(folder.path / DESCRIPTION)})


def make_schedule(campaign: Campaign, document: Document) -> Schedule:
    """Return the schedule that gives each mission of a campaign its faults."""
    if isinstance(campaign, spacecraft_files.SpacecraftCampaign):
        return RandomMissions(campaign)
    assert isinstance(campaign, campaign_file.ComputerCampaign)
    return schedule.make_schedule(campaign, document)


def _campaign(given: Document | None, overrides: Overrides | None) -> tuple[Campaign, Document]:
    document = given or Document("command line", {})
    if "spacecraft" in {*document.data, *(key.strip().lower() for key in overrides or ())}:
        return spacecraft_files.read_campaign(document.override(overrides)), document
    return campaign_file.check_campaign(given, overrides)


def _document(path: Path) -> Document:
    document = read_toml(path)
    if document.data.keys() & {"works", "units", "types"}:
        return Document(str(path), {"spacecraft": path.name})
    return document
