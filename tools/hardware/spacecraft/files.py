"""The campaign file and the scenario file of a described spacecraft."""

import json
import logging
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from ....emulator import HOUR, Fault
from ....emulator.spacecraft.model import Model, Transition
from ...campaign.setup import Campaign, Scenario, Scripted, Setup, check_times
from ...campaign.waivers import check_waivers
from ...inputs.documents import Document, flattened, self_contained
from ...inputs.errors import quote, suggest
from ...inputs.text import read_text
from .description import MAX_BYTES, parse_spacecraft

if TYPE_CHECKING:
    from .testbed import SpacecraftTestbed

_OF_A_COMPUTER = ("computer", "rates", "hardware", "limits", "navigation", "sweep")


class SpacecraftSetup(Setup):
    spacecraft: str = Field(description="The file that describes the hardware.")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Other values for its parameters.")
    description: SkipJsonSchema[str] = ""
    """The text of that file."""
    stored_at: SkipJsonSchema[str | None] = None
    """Where a campaign folder has its copy."""

    def model(self) -> Model:
        return _model(
            self.description, self.spacecraft, json.dumps(dict(flattened(self.parameters)), default=str)
        )

    def testbed(self) -> "SpacecraftTestbed":
        from .testbed import SpacecraftTestbed

        return SpacecraftTestbed(self)

    def storable(self) -> dict[str, Any]:
        settings = super().storable() | {"spacecraft": Path(self.spacecraft).name}
        settings.pop("stored_at", None)
        return settings


class SpacecraftCampaign(SpacecraftSetup, Campaign):
    def design(self) -> dict[str, Any]:
        states = [
            {"label": label, "name": name, "down": down}
            for (name, down), label in self.model().labels.items()
        ]
        return {"spacecraft": Path(self.spacecraft).name, "duration": self.duration / HOUR, "states": states}


class ScriptedHappening(Scripted):
    kind: str = Field(description="A fault, or an event that has a rate.")
    target: str | None = Field(default=None, description="Its unit, if it has one.")
    skip: int = Field(default=0, ge=0, le=10**6, description="Of a failure on demand: the demands that pass.")


class SpacecraftScenario(SpacecraftSetup, Scenario):
    random_events: bool = Field(default=True, description="Whether events with a rate also happen by chance.")
    fault: list[ScriptedHappening] = Field(default_factory=list)

    @property
    def length(self) -> int:
        return self.duration or max((fault.times[-1] for fault in self.fault), default=0) + HOUR


def read_campaign(document: Document) -> SpacecraftCampaign:
    for key in sorted(document.data.keys() & {"fault", "expect"})[-1:]:
        raise document.error([key], "this is a scenario; run it with `fdirlab inject`")
    campaign = _with_description(document).check(SpacecraftCampaign)
    _warn(campaign.model())
    check_waivers(campaign, document)
    return campaign


def read_scenario(document: Document, warn: bool = True) -> tuple[SpacecraftScenario, list[Fault]]:
    for key in sorted(document.data.keys() & {"missions", "validation"})[:1]:
        raise document.error([key], "this is a campaign; run it with `fdirlab run`")
    scenario = _with_description(document).check(SpacecraftScenario)
    model, faults = scenario.model(), []
    check_waivers(scenario, document)
    check_times(scenario.fault, scenario.length, document)
    for number, scripted in enumerate(scenario.fault):
        found = _scripted(model, scripted, document, number)
        if scripted.skip and found not in model.on_demand:
            raise document.error(["fault", number, "skip"], "only a failure on demand can skip demands")
        faults += [Fault(time, found.name, found.unit, scripted.skip) for time in scripted.times]
    if warn:
        _warn(model)
    return scenario, sorted(faults, key=lambda fault: fault.time)


def _with_description(document: Document) -> Document:
    """Add the text of the spacecraft's description to a document.

    A path in a file is relative to that file, and one given otherwise to the working folder.
    """
    data = document.data
    for key in _OF_A_COMPUTER:
        if key in data:
            raise document.error([key], "this is for a built-in computer, and a spacecraft has been named")
    if isinstance(data["spacecraft"], str) and "description" not in data:
        folder = Path() if ("spacecraft",) in document.overridden else Path(document.source).parent
        path = folder / data["spacecraft"]
        data |= {"spacecraft": str(path), "description": self_contained(read_text(path, MAX_BYTES), path)}
    return document


def _scripted(model: Model, scripted: ScriptedHappening, document: Document, number: int) -> Transition:
    kind, unit = scripted.kind.strip().lower(), (scripted.target or "").strip().lower()
    if not unit:
        unit, _, kind = kind.rpartition(".")
    alike = [each for each in model.by_source.values() if each.name.lower() == kind]
    if not alike:
        known = dict.fromkeys(each.name for each in model.by_source.values())
        hint = suggest(kind, known) if known else "it has none"
        raise document.error(
            ["fault", number, "kind"], f"the spacecraft has no fault {quote(scripted.kind)}; {hint}"
        )
    if found := [each for each in alike if each.unit.lower() == unit] or (
        alike if len(alike) == 1 and not unit else []
    ):
        return found[0]
    units = [each.unit for each in alike if each.unit]
    given = (
        f"{alike[0].name} cannot strike {quote(scripted.target or unit)}" if unit else "a target is required"
    )
    hint = suggest(unit, units) if units else "it belongs to no unit, so leave the target out"
    raise document.error(["fault", number, "target"], f"{given}; {hint}")


@lru_cache(maxsize=4)
def _model(text: str, source: str, parameters: str) -> Model:
    """Parse a description once, so that all the missions of a process share one model and its caches."""
    return parse_spacecraft(text, source, json.loads(parameters))


def _warn(model: Model) -> None:
    for warning in model.warnings:
        logging.getLogger("fdirlab").warning("Warning: %s.", warning)
