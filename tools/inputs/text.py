"""Reading a user's file whole, as text. Tables, which may be large, are streamed by `sources`."""

import codecs
import json
from pathlib import Path
from typing import Any

from .errors import InputError, quote
from .nesting import check_json

MEGABYTE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    """Read a file of UTF-8, UTF-16 or UTF-32, and turn every kind of line end into a newline."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(path, "no such file") from None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(path, f"larger than the limit of {max_bytes / MEGABYTE:g} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1")):
        raise InputError(path, "this is a workbook or an archive, not text; save it as plain text (CSV)")
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(path, f"line {line}", "not UTF-8 or UTF-16 text; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if text.startswith("```"):
        raise InputError(path, "line 1", "this is a Markdown code block; remove the lines with ```")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path, max_bytes: int) -> Any:
    """Read a JSON file. A key that is given twice is refused, where JSON would keep only the last."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if key in content:
                raise InputError(path, f"the key {quote(key)} is given twice")
            content[key] = value
        return content

    text = read_text(path, max_bytes)
    check_json(text, path)
    try:
        return json.loads(text, object_pairs_hook=table)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        line = quote(text.split("\n")[error.lineno - 1].strip())
        cause = f"not valid JSON at {line}: {error.msg}" if text.strip() else "the file is empty"
        raise InputError(path, f"line {error.lineno}", cause) from None
    except ValueError:
        raise InputError(path, "not valid JSON: a number is too long") from None


def detect_encoding(data: bytes) -> str:
    """Tell from a file's first bytes which form of Unicode it is in."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) // 4 else "utf-8"
