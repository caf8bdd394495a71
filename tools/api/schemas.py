"""The JSON Schema of each kind of TOML file."""

import re
from collections.abc import Callable
from typing import Any

from ..estimators.chains.files import ChainFile
from ..estimators.models.published import PublishedParams
from ..estimators.structure.schema import SystemKeys
from ..hardware.computers.campaign_file import DEFAULT_FILE, ComputerCampaign
from ..hardware.computers.scenario_file import ComputerScenario
from ..hardware.spacecraft.files import SpacecraftCampaign, SpacecraftScenario
from ..hardware.spacecraft.schema import Description
from ..hardware.tables.schema import TablesFile
from ..inputs.schemas import json_schema

Schema = dict[str, Any]


def _campaign() -> Schema:
    schema = _with_comments(json_schema(ComputerCampaign, "An fdirlab campaign"))
    # A file with no rates gets the default campaign's before it is checked.
    del schema["required"]
    return schema


def _with_comments(schema: Schema) -> Schema:
    """Describe each key of a schema by the comment that it has in the default campaign file."""
    table = ""
    for line in DEFAULT_FILE.read_text(encoding="utf-8").splitlines():
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            table = heading[1]
        elif (entry := re.fullmatch(r"(\w+) = .*?# (.*)", line)) and table in schema["properties"]:
            name = schema["properties"][table]["$ref"].rpartition("/")[2]
            schema["definitions"][name]["properties"][entry[1]]["description"] = entry[2]
    return schema


SCHEMAS: dict[str, Callable[[], Schema]] = {
    "campaign": _campaign,
    "scenario": lambda: _with_comments(json_schema(ComputerScenario, "An fdirlab scenario")),
    "spacecraft": lambda: json_schema(Description, "A spacecraft for fdirlab"),
    "spacecraft-campaign": lambda: json_schema(SpacecraftCampaign, "An fdirlab campaign on a spacecraft"),
    "spacecraft-scenario": lambda: json_schema(SpacecraftScenario, "An fdirlab scenario on a spacecraft"),
    "tables": lambda: json_schema(TablesFile, "FDIR tables for fdirlab"),
    "params": lambda: json_schema(PublishedParams, "The rates of fdirlab's published chain"),
    "chain": lambda: json_schema(ChainFile, "A Markov chain for fdirlab"),
    "system": lambda: json_schema(SystemKeys, "An fdirlab SYSTEM"),
}
