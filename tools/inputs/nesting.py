"""Refuses TOML and JSON that is past the limits, before a parser spends time and memory on it.

tomllib's cost grows with the square of a dotted key's length, and it needs a kilobyte for each table.
These scans take linear time. They leave mistakes of syntax to the parsers.
"""

import re

from .errors import InputError

MAX_DEPTH = 16
MAX_CONTAINERS = 200_000
MAX_JSON_KEYS = 200_000
MAX_WORD = 1_000

TOO_DEEP = f"nested deeper than {MAX_DEPTH} levels"
_TOO_MANY = f"more than the limit of {MAX_CONTAINERS:,} tables and lists"

# Every repeat is possessive and every closing quote optional, so that no text is scanned again and again.
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?+'
_LONG_STRING = r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}+' + r"|'''(?:[^']++|'(?!''))*+'{0,5}+"
_PART = rf"(?:[\w-]{{1,{MAX_WORD}}}+(?![\w-])|{_STRING}|'[^'\n]*+'?+)"
_NEXT_PART = rf"(?:[ \t]*+\.[ \t]*+{_PART})"
_KEY = rf"{_PART}{_NEXT_PART}{{0,{MAX_DEPTH}}}+"
_VALUE_OR_PLAIN_KEY = rf"{_PART}(?:{_NEXT_PART}(?![ \t]*+=))?+(?![ \t]*+\.)"

_TOML_TOKEN = re.compile(
    rf"""(?:\#[^\n]*+|{_LONG_STRING}|{_VALUE_OR_PLAIN_KEY}|[^][{{}}"'\w-])*+
    (?: (?P<key>{_KEY})(?:[ \t]*+=[ \t]*+(?P<value>[\[{{])?)?
      | (?P<open>[\[{{]) | (?P<close>[]}}]) | (?P<word>[\w-]) | \Z)""",
    re.VERBOSE,
)
_HEADER = re.compile(rf"\[(?P<list>\[?+)[ \t]*+(?P<key>{_KEY})[ \t]*+\]\]?")
_KEY_PART = re.compile(_PART)
_JSON_TOKEN = re.compile(rf'(?:{_STRING}|[^][{{}}":]++)*+(?:(?P<key>:)|(?P<open>[\[{{])|(?P<close>[]}}])|\Z)')


def check_toml(text: str, source: object) -> None:
    """Refuse TOML that is nested too deeply or has too many tables.

    Each part of a table's name counts as a table, and so does each part of a key but the last.
    """
    depths = [0]  # of the current table, and of each bracket that is open in it
    lists: set[tuple[str, ...]] = set()
    containers = position = 0
    while (token := _TOML_TOKEN.match(text, position)) and token.lastgroup:
        position, depth = token.end(), depths[-1] + 1
        if token["word"]:
            raise _refusal(token, source, f"a key or a number is longer than {MAX_WORD:,} characters")
        if token["close"]:
            if len(depths) == 1:
                return
            depths.pop()
            continue
        if token["key"]:
            dots = len(_KEY_PART.findall(token["key"])) - 1
            depth, containers = depth + dots, containers + max(dots, 1)
            if token["value"]:
                depths.append(depth)
                containers += 1
        elif len(depths) == 1 and (header := _header(token)):
            name = tuple(part.strip("\"'") for part in _KEY_PART.findall(header["key"]))
            if header["list"]:
                lists.add(name)
            depths[0] = len(name) + sum(name[: end + 1] in lists for end in range(len(name)))
            position, depth, containers = header.end(), depths[0], containers + len(name)
        else:
            depths.append(depth)
            containers += 1
        _check(depth, containers, token, source)


def check_json(text: str, source: object) -> None:
    """Refuse JSON that is nested too deeply, or has too many containers or keys."""
    depth = containers = keys = 0
    for token in _JSON_TOKEN.finditer(text):
        if token["key"]:
            if (keys := keys + 1) > MAX_JSON_KEYS:
                raise _refusal(token, source, f"more than the limit of {MAX_JSON_KEYS:,} keys")
            continue
        depth += 1 if token["open"] else -1
        containers += bool(token["open"])
        if depth < 0:
            return
        _check(depth, containers, token, source)


def _header(bracket: re.Match[str]) -> re.Match[str] | None:
    """The name of a table that starts at this bracket. A list would have an equals sign before it."""
    is_value = bracket[0][:-1].rstrip(" \t").endswith("=")
    return None if is_value else _HEADER.match(bracket.string, bracket.end() - 1)


def _check(depth: int, containers: int, token: re.Match[str], source: object) -> None:
    if depth > MAX_DEPTH or containers > MAX_CONTAINERS:
        raise _refusal(token, source, TOO_DEEP if depth > MAX_DEPTH else _TOO_MANY)


def _refusal(token: re.Match[str], source: object, cause: str) -> InputError:
    line = token.string.count("\n", 0, token.end()) + 1
    return InputError(source, f"line {line}", cause)
