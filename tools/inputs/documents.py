"""TOML files and `--set` overrides, checked against a pydantic model."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError

from . import flip_results
from .errors import InputError, quote, suggest
from .nesting import MAX_DEPTH, TOO_DEEP, check_toml
from .text import MEGABYTE, read_text
from .toml_lines import Key, key_lines

MAX_BYTES = 4 * MEGABYTE

Overrides = Mapping[str, Any]
Place = Sequence[str | int]


class Section(BaseModel):
    """A table in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


SectionT = TypeVar("SectionT", bound=Section)


@dataclass
class Document:
    """The data of a TOML file with its overrides, which knows the line of each key for its errors."""

    source: str
    data: dict[str, Any]
    text: str = ""
    overridden: set[tuple[str, ...]] = field(default_factory=set)

    def override(self, overrides: Overrides | None) -> "Document":
        """Set keys such as `rates.upset` or `fault.2.kind`."""
        for key, value in (overrides or {}).items():
            *path, last = parts = key.strip().lower().split(".")
            table: Any = self.data
            for part in path:
                if isinstance(table, list) and part.isdigit() and 1 <= int(part) <= len(table):
                    table = table[int(part) - 1]
                elif isinstance(table, dict):
                    table = table.setdefault(part, {})
                else:
                    table = None
            if not isinstance(table, dict) or len(parts) > MAX_DEPTH:
                raise InputError("--set", key, f"{'.'.join(path)} is not a table")
            self.overridden.add(tuple(parts))
            table[last] = flip_results.FailingBits(Path(), self.error).put_into(value, [*parts])
        return self

    def check(self, model: type[SectionT]) -> SectionT:
        """Validate the data against a model, or raise InputError at the place of a mistake."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            # A misspelt key also shows as a missing one; the misspelling is the cause.
            problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            raise self.error(problem["loc"], _explain(problem, model)) from None

    def error(self, place: Place, cause: str) -> InputError:
        """Make an error that names the key, and its line or else the override that set it."""
        parts = tuple(str(part + 1) if isinstance(part, int) else part for part in place)
        key = ".".join(parts)
        if any(
            parts[: len(given)] == given or given[: len(parts)] == parts != () for given in self.overridden
        ):
            return InputError("command line", key, cause)
        line = self.line(place)
        return InputError(self.source, line and f"line {line}", key, cause)

    def line(self, place: Place) -> int:
        """Return the line of a key, or else of the nearest table around it, or else 0."""
        key = tuple(part.lower() if isinstance(part, str) else part for part in place)
        return next(filter(None, (self._lines.get(key[:length]) for length in range(len(key), 0, -1))), 0)

    def spelling(self, place: Sequence[str]) -> str:
        """Return the last part of a key, in the letter case that the text has it in."""
        table = self._as_written
        for part in place[:-1]:
            table = table[part][1]
        return table[place[-1]][0]

    @cached_property
    def _lines(self) -> dict[Key, int]:
        return key_lines(self.text)

    @cached_property
    def _as_written(self) -> dict[str, Any]:
        def by_lower_case(table: Any) -> Any:
            if not isinstance(table, dict):
                return None
            return {key.lower(): (key, by_lower_case(value)) for key, value in table.items()}

        return by_lower_case(tomllib.loads(self.text))


def read_toml(path: Path) -> Document:
    """Read a TOML file. Keys are read without regard to letter case."""
    return parse_toml(read_text(path, MAX_BYTES), path)


def parse_toml(text: str, path: Path | str) -> Document:
    text = text.replace("\u00a0", " ")
    if not text.strip():
        raise InputError(path, "the file is empty")
    check_toml(text, path)
    try:
        document = Document(str(path), _lower_keys(tomllib.loads(text), path, 0), text)
        if flip_results.FUNCTION in text.lower():
            document.data = _failing_bits(document).put_into(document.data, [])
        return document
    except InputError:
        raise
    except ValueError as error:
        match = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not match:
            raise InputError(path, f"not valid TOML: {error}") from None
        line = text.split("\n")[int(match[2]) - 1].strip()
        raise InputError(
            path, f"line {match[2]}", f"{quote(line)} is not valid TOML: {match[1]}{_hint(line)}"
        ) from None


def self_contained(text: str, path: Path) -> str:
    """Put a number in place of each `failing_bits(…)`, so that a stored copy needs no other file."""
    if flip_results.FUNCTION not in text.lower():
        return text
    document = parse_toml(text, path)
    bits = _failing_bits(document)
    bits.put_into(tomllib.loads(document.text), [])
    for call, number in bits.numbers.items():
        text = text.replace(call, number)
    return text


def _failing_bits(document: Document) -> flip_results.FailingBits:
    return flip_results.FailingBits(Path(document.source).parent, document.error)


def flattened(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the values by their dotted names, since TOML reads `radio1.power = …` as a table in a table."""
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from ((f"{name}.{inner}", item) for inner, item in flattened(value))
        else:
            yield name, value


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Parse `key=value` pairs from the command line. A value that is not TOML is taken as text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError("--set", quote(assignment), "write key=value")
        check_toml(f"value = {text}", "--set")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except ValueError:
            overrides[key] = text.strip()
    return overrides


def _hint(line: str) -> str:
    if re.search(r"=\s*[-+]?\d+,\d", line):
        return "; write decimals with a point"
    if re.search(r"=\s*[-+]?\.\d", line):
        return "; write a digit before the point"
    if re.search("[“”‘’]", line):  # noqa: RUF001
        return '; use straight quotes (")'
    return "; put text and durations in quotes" if re.search(r"=\s*[\d.]*\s*[A-Za-z]", line) else ""


def _lower_keys(value: Any, path: Path | str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(path, TOO_DEEP)
    if isinstance(value, list):
        return [_lower_keys(item, path, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if key.lower() in table:
            raise InputError(path, key, "given twice, in different letter case")
        table[key.lower()] = _lower_keys(item, path, depth + 1)
    return table


def _explain(problem: Any, model: type[Section]) -> str:
    match problem["type"]:
        case "extra_forbidden":
            *path, key = problem["loc"]
            parts = iter(path)
            for part in parts:
                if info := model.model_fields.get(part):
                    model = _section_of(info.annotation) or model
                    if get_origin(info.annotation) is dict:
                        next(parts, None)  # a name of the user's
            homes = [
                name
                for name, info in model.model_fields.items()
                if (section := _section_of(info.annotation))
                and key in section.model_fields
                and get_origin(info.annotation) is not dict
            ]
            known = [info.alias or name for name, info in model.model_fields.items()]
            return f"unknown key; {f'it belongs under [{homes[0]}]' if homes else suggest(key, known)}"
        case "missing":
            return "this key is required"
        case "value_error":
            return str(problem["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"should be a table, not {quote(problem['input'])}"
        case "greater_than_equal" if problem["ctx"]["ge"] == 0:
            return f"cannot be negative, but is {quote(problem['input'])}"
    return f"{problem['msg'].removeprefix('Input ')}, not {quote(problem['input'])}"


def _section_of(annotation: Any) -> type[Section] | None:
    if not get_origin(annotation) and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_of, get_args(annotation))), None)
