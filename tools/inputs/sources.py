"""Opening a file that may be large, compressed or a pipe, and reading its lines within fixed limits."""

import codecs
import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError, quote
from .text import MEGABYTE, detect_encoding

MAX_BYTES = 256 * MEGABYTE
MAX_LINES = 20_000_000

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "this is an old or an encrypted workbook; save it as .xlsx or CSV",
    b"PAR1": "this is a Parquet file; give the campaign's folder, or save it as CSV",
    **dict.fromkeys(
        (ZIP, _GZIP, b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"),
        "this is an archive; unpack it, or compress the table once with gzip",
    ),
}

_FIRST_STAND_IN = 0x10FF00
UNDECODED = re.compile("[\U0010ff00-\U0010ffff]")
"""Private-use characters, each of which stands for a byte that is not UTF-8."""


def _stand_in(error: Any) -> tuple[str, int]:
    return "".join(chr(_FIRST_STAND_IN + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error("fdirlab.stand_in", _stand_in)


@contextmanager
def open_bytes(path: Path) -> Iterator[Any]:
    """Open a file as a stream that can be rewound, and unpack it if it is gzip."""
    try:
        with ExitStack() as stack:
            file: Any = stack.enter_context(path.open("rb"))
            if path.stat().st_size > MAX_BYTES:
                raise too_large(path)
            if not file.seekable():
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                file.writelines(_blocks(path, pipe))
                file.seek(0)
            if peek(file, 2) == _GZIP:
                _check_declared_size(path, file)
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            yield file
    except FileNotFoundError:
        raise InputError(path, "no such file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(path, "this compressed file is damaged or cut short") from None
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None


def peek(file: Any, size: int) -> bytes:
    head = file.read(size)
    file.seek(0)
    return head


def too_large(path: Path, packed: bool = False) -> InputError:
    return InputError(path, f"larger than the limit of {MAX_BYTES // MEGABYTE} MB{' when unpacked' * packed}")


def read_lines(path: Path, file: Any, encoding: str | None = None) -> Iterator[str]:
    """Yield the lines of an open file.

    Without `encoding`, bytes that are not UTF-8 become UNDECODED characters.
    """
    head = peek(file, 200)
    for mark, cause in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise InputError(path, cause)
    _check_limits(path, file)
    found = detect_encoding(head)
    # A byte-order mark is the file's own word, so it outranks the flag.
    marked = head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
    chosen = encoding if encoding and not marked else found
    errors = "fdirlab.stand_in" if chosen == "utf-8" and not encoding else "strict"
    try:
        text = io.TextIOWrapper(file, chosen, errors)
    except (LookupError, ValueError):
        cause = f"no encoding {quote(encoding)}; write a name such as cp1252, latin-1 or shift-jis"
        raise InputError("--encoding", cause) from None
    try:
        with text:
            yield text.readline().lstrip("\ufeff")
            yield from text
    except UnicodeError:
        raise InputError(path, f"this is not {chosen} text") from None


def _blocks(path: Path, file: Any) -> Iterator[bytes]:
    size = 0
    while block := file.read(MEGABYTE):
        size += len(block)
        if size > MAX_BYTES:
            raise too_large(path, isinstance(file, gzip.GzipFile))
        yield block


def _check_declared_size(path: Path, file: Any) -> None:
    """Refuse a gzip file by the size that its last bytes declare, which spares unpacking a large one."""
    packed = file.seek(0, io.SEEK_END)
    file.seek(max(packed - 4, 0))
    declared = int.from_bytes(file.read(4), "little")
    file.seek(0)
    # A file that is cut short ends in arbitrary bytes. Small files are quick to unpack, which tells.
    if declared > MAX_BYTES and packed > 4 * MEGABYTE:
        cause = f"larger than the limit of {MAX_BYTES // MEGABYTE} MB when unpacked, or cut short"
        raise InputError(path, cause)


def _check_limits(path: Path, file: Any) -> None:
    """Check the limits in one quick pass, so that a file past one is refused before any of it is kept."""
    lines = 0
    for block in _blocks(path, file):
        ends = block.count(b"\n") or block.count(b"\r")
        if not ends and len(block) == MEGABYTE:
            raise InputError(path, f"line {lines + 1}", "longer than the limit of 1 MB for a line")
        lines += ends
        if lines > MAX_LINES:
            raise InputError(path, f"longer than the limit of {MAX_LINES:,} lines")
    file.seek(0)
