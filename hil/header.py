"""The C header that gives a spacecraft's names their numbers."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from ..firmware_py.names import Names

MARK = "Written by `fdirlab header`"
_LONGEST = 44
"""With its prefix and a suffix, an identifier stays within the 63 characters that C99 tells apart."""
_HOLDS = {"truth": "true or false", "name": "a VALUE_ constant", "integer": "an integer"}


def header_text(names: Names) -> str:
    """Write the C header for a spacecraft's names. It is plain ASCII, whatever the names are."""
    holds = [f": {_HOLDS[kind]}" for kind in names.types]
    lines = [
        f"/* {MARK} from the spacecraft's description. Edit that, not this. */",
        "#ifndef FDIRLAB_SPACECRAFT_H",
        "#define FDIRLAB_SPACECRAFT_H",
        "",
        '#include "fdirlab_logic.h"',
        "",
        "/* Firmware that was built for other names is recognised by this, and refused. */",
        f"#define FDIR_NAMES_CHECKSUM 0x{names.checksum:08X}u",
        f"#define FDIR_TELEMETRY_COUNT {len(names.telemetry)}",
        *_enum("Telemetry, read as tm[TM_...].", "TM_", names.telemetry, holds),
        *_enum("What telemetry that holds a name is compared with.", "VALUE_", names.values),
        *_enum("Commands, for logic_send and logic_send_value.", "CMD_", names.commands),
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"


def identifiers(prefix: str, names: Iterable[str]) -> list[str]:
    """Make a C identifier for each name.

    Names that would come out alike all get a suffix made from their own spelling. So no identifier ever
    passes from one name to another when the description changes, which would compile and be wrong.
    """
    plain = {name: _capitals(name) for name in names}
    clear = {
        text for text, uses in Counter(plain.values()).items() if uses == 1 and 0 < len(text) <= _LONGEST
    }
    return [
        prefix + (text if text in clear else f"{text[:_LONGEST]}_{_tag(name)}")
        for name, text in plain.items()
    ]


def _enum(title: str, prefix: str, names: Sequence[str], notes: Sequence[str] = ()) -> list[str]:
    if not names:
        return []
    entries = [f"{identifier} = {number}," for number, identifier in enumerate(identifiers(prefix, names))]
    width = max(map(len, entries))
    lines = [
        f"    {entry:{width}} /* {_as_comment(name)}{notes[number] if notes else ''} */"
        for number, (entry, name) in enumerate(zip(entries, names, strict=True))
    ]
    return ["", f"/* {title} */", "enum {", *lines, "};"]


def _capitals(name: str) -> str:
    """Write a name in ASCII capitals.

    Accents are dropped, other letters outside ASCII become their code points, and the rest underscores.
    """
    letters = [
        each for each in unicodedata.normalize("NFKD", name.upper()) if not unicodedata.combining(each)
    ]
    text = "".join(f"U{ord(each):04X}" if each.isalnum() and not each.isascii() else each for each in letters)
    return re.sub(r"[^A-Z0-9]+", "_", text.upper()).strip("_")


def _tag(name: str) -> str:
    """Make a suffix from a name's hash. It begins with a small letter, which no name's capitals have."""
    return "x" + hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:10]


def _as_comment(name: str) -> str:
    """Write a name without anything that could end a comment or a line, or make a trigraph."""
    return re.sub(r"[^A-Za-z0-9 _.,:()+-]", lambda match: f"<U+{ord(match[0]):04X}>", name)
