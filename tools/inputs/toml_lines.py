"""Finding the line on which a key stands in valid TOML."""

import re
from collections import Counter
from collections.abc import Iterator

Key = tuple[str | int, ...]

_STRING = r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{3,5}|' + r"'''(?:[^']|'(?!''))*+'{3,5}|"
_PART = r"""[\w-]+|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_KEY = rf"(?:{_PART})(?:[ \t]*\.[ \t]*(?:{_PART}))*+"
_TOKEN = re.compile(rf"\#[^\n]*|(?P<key>{_KEY})[ \t]*=|{_STRING}{_PART}|[][{{}},\n]")
_HEADER = re.compile(rf"\[(?P<list>\[?)[ \t]*(?P<key>{_KEY})[ \t]*\]\]?")


def key_lines(text: str) -> dict[Key, int]:
    """Return the first line of each table and key, in the order of the file. Keys are in lower case."""
    lines: dict[Key, int] = {}
    line, counted = 1, 0
    for key, position in _keys(text):
        line, counted = line + text.count("\n", counted, position), position
        for length in range(1, len(key) + 1):
            lines.setdefault(key[:length], line)
    return lines


def _keys(text: str) -> Iterator[tuple[Key, int]]:
    table: Key = ()
    value: Key | None = None
    """The key of the value that comes next."""
    brackets: list[tuple[str, Key]] = []
    items, position = Counter[Key](), 0
    while token := _TOKEN.search(text, position):
        position, symbol = token.end(), token[0]
        if token["key"]:
            value = (*(brackets[-1][1] if brackets else table), *_parts(token["key"]))
            yield value, token.start()
        elif symbol == "[" and value is None and (header := _HEADER.match(text, token.start())):
            position, table, parts = header.end(), (), _parts(header["key"])
            for length, part in enumerate(parts, 1):
                table = (*table, part)
                items[table] += bool(header["list"]) and length == len(parts)
                table = (*table, items[table] - 1) if items[table] else table
            yield table, token.start()
        elif symbol in ("[", "{") and value is not None:
            yield value, token.start()
            brackets.append((symbol, value))
            value = (*value, 0) if symbol == "[" else value
        elif symbol in ("]", "}") and brackets:
            value = brackets.pop()[1]
        elif symbol == "," and brackets and brackets[-1][0] == "[" and value and isinstance(value[-1], int):
            value = (*value[:-1], value[-1] + 1)
        elif symbol == "\n" and not brackets:
            value = None


def _parts(key: str) -> list[str]:
    return [part.strip("\"'").lower() for part in re.findall(_PART, key)]
