"""The keys of a spacecraft's description."""

from typing import Annotated, Any

from pydantic import Field

from ...campaign.severities import Severities
from ...inputs.documents import Section
from ...inputs.schemas import Written


def _written(description: str, *types: str) -> Written:
    return Written(lambda _: {"type": list(types), "description": description})


Condition = Annotated[Any, _written("A condition in quotes, or true or false.", "string", "boolean")]
Amount = Annotated[Any, _written("A number, or an expression in quotes.", "number", "string")]
Expression = Annotated[Any, _written("An expression in quotes, or a value.", "string", "number", "boolean")]
Delay = Annotated[Any, _written('Like "5 s", or hours, or arithmetic over parameters.', "number", "string")]

_BOUND = {"type": ["integer", "string"]}
_VARIABLE = {
    "description": "A list of names, starting at the first; true or false; or { start, min, max }.",
    "anyOf": [
        {"type": "boolean"},
        {"type": "array", "items": {"type": "string"}, "minItems": 1, "uniqueItems": True},
        {
            "type": "object",
            "properties": dict.fromkeys(("start", "min", "max"), _BOUND),
            "required": ["start", "min", "max"],
            "additionalProperties": False,
        },
    ],
}


class Change(Section):
    when: Condition = True
    set: dict[str, Expression] = Field(default_factory=dict, description="New values, from the state before.")


class FaultEntry(Change):
    rate: Amount = Field(default=None, description="Per hour.")
    on: str | None = Field(default=None, description="The command whose effect this failure replaces.")
    chance: Amount = Field(default=None, description="Of failing, at each demand.")
    cause: str = Field(default="", description="In words, for `fmea`.")
    effect: str = Field(default="", description="The local effect in words, for `fmea`.")


class EventEntry(Change):
    rate: Amount = Field(default=None, description="Per hour.")
    after: Delay = None


class CommandEntry(Change):
    takes: Delay = 0
    routine: bool = Field(default=False, description="It is sent in normal operation, with no fault.")


class RequirementEntry(Section):
    text: str = ""
    never: Condition = None
    when: Condition = None
    clears_within: Delay = None


class Tables(Section):
    parameters: dict[str, Expression] = Field(default_factory=dict)
    variables: dict[str, Annotated[Any, Written(lambda _: _VARIABLE)]] = Field(default_factory=dict)
    signals: dict[str, Expression] = Field(default_factory=dict)
    telemetry: dict[str, Expression] = Field(default_factory=dict, description="All that firmware sees.")
    faults: dict[str, FaultEntry] = Field(default_factory=dict)
    events: dict[str, EventEntry] = Field(default_factory=dict, description="What hardware does by itself.")
    commands: dict[str, CommandEntry] = Field(default_factory=dict)
    requirements: dict[str, RequirementEntry] = Field(default_factory=dict)


class UnitType(Tables):
    function: str = Field(default="", description="What the unit is for, in words, for `fmea`.")


class Unit(UnitType):
    type: str | None = Field(default=None, description="The unit's own entries are laid over this type's.")


class Description(Tables):
    works: Condition = Field(description="The system is up while this is true.")
    runs: Condition = Field(default=True, description="Firmware is built anew each time this turns true.")
    states: dict[str, Condition] = Field(default_factory=dict, description="The first true one is logged.")
    severity: Severities = Field(default_factory=dict)
    types: dict[str, UnitType] = Field(default_factory=dict)
    units: dict[str, Unit] = Field(default_factory=dict)
