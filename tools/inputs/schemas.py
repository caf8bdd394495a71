"""JSON Schemas, made from the models that check the files, so that the two cannot differ."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from .documents import Section
from .durations import DURATION_PATTERN, format_hours

DRAFT = "http://json-schema.org/draft-07/schema#"
"""Editors lag behind the standard, and these schemas need nothing newer."""

_TICKS_PER_HOUR = "ticks_per_hour"


@dataclass(frozen=True)
class Written:
    """An annotation for a key that a file gives in another form than the model holds it in."""

    form: Callable[[JsonSchemaValue], JsonSchemaValue]
    """Turns the schema of what is held into that of what is written."""

    def __get_pydantic_json_schema__(self, core: Any, handler: Callable[[Any], Any]) -> JsonSchemaValue:
        return self.form(handler(core))


def as_duration(least: float, most: float, ticks_per_hour: int = 1) -> Written:
    """Annotate a duration between these limits, which are in the units that the model holds.

    A schema can bound only the bare hours.
    """
    forms = {"type": ["number", "string"], "pattern": DURATION_PATTERN, _TICKS_PER_HOUR: ticks_per_hour}
    limits = {"minimum": least / ticks_per_hour, "maximum": most / ticks_per_hour}
    return Written(lambda _: forms | limits | {"description": 'Hours, or text with a unit, like "100 ms".'})


def one_of(words: Iterable[str]) -> Written:
    """Annotate a key that takes one of these words."""
    return Written(lambda held: held | {"enum": list(words)})


OR_ARITHMETIC = Written(lambda held: held | {"type": ["number", "string"]})

Figure = Annotated[Any, OR_ARITHMETIC]
"""A number, or arithmetic in quotes over parameters and a campaign's measurements."""


class _ForToml(GenerateJsonSchema):
    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        """Leave out null, which TOML lacks: such a key is simply not written."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        """Give a default as one would write it, which for a duration is not what the model holds."""
        key = super().default_schema(schema)
        default, ticks = key.pop("default", None), key.get("items", key).get(_TICKS_PER_HOUR)
        if ticks and isinstance(default, list):
            default = [format_hours(item / ticks, 12) for item in default]
        elif ticks and default is not None:
            default = format_hours(default / ticks, 12)
        return key if default is None else key | {"default": default}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema(model: type[Section], title: str) -> JsonSchemaValue:
    made = model.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForToml)
    schema = _without_working_notes(made)
    tables = schema.pop("$defs", {})
    return {"$schema": DRAFT, "title": title, **schema, "definitions": tables}


def _without_working_notes(part: Any) -> Any:
    """Remove the titles, which here are only names of classes, and the notes on ticks."""
    if not isinstance(part, dict):
        return part
    return {
        key: _without_working_notes(value)
        for key, value in part.items()
        if isinstance(value, dict) or key not in ("title", _TICKS_PER_HOUR)
    }
