"""Starting a project, and keeping its C header up to date."""

from pathlib import Path
from typing import Any

from ..inputs import InputError
from .arguments import PathLike
from .outputs import output_path, write


def init(
    folder: PathLike = ".", *, language: str = "python", spacecraft: PathLike | bool | None = None
) -> dict[str, Any]:
    """Start a project by writing a campaign file, a scenario and firmware to edit.

    Args:
        folder: The folder to write to.
        language: The language of the firmware: "python", "c" or "tables". Tables need `spacecraft`.
        spacecraft: The description of your own hardware, or True for a small description to edit. Without it,
            the project is for the built-in computer.

    Returns:
        The `folder`, the `language`, and the `files` that were written.

    Raises:
        InputError: The language is unknown, the description cannot be read, or the files cannot be written.
    """
    language = language.strip().lower()
    if spacecraft:
        from ..hardware.projects.spacecraft import create_project

        files = create_project(Path(folder), language, None if spacecraft is True else Path(spacecraft))
    elif language == "tables":
        raise InputError("--language", "tables are logic for a described spacecraft, so add --spacecraft")
    else:
        from ..hardware.computers.project import create_project

        files = create_project(Path(folder), language)
    return {"folder": str(folder), "language": language, "files": [str(path) for path in files]}


def examples(folder: PathLike = "examples") -> dict[str, Any]:
    """Write out the example files that the manual uses.

    Args:
        folder: Where to write them. The manual's commands expect `examples` in the working folder.

    Returns:
        The `folder`, and the `files` that were written.

    Raises:
        InputError: If one of the files exists already, in which case none is written.
    """
    from ..hardware.projects.examples import write_examples

    return {"folder": str(folder), "files": [str(path) for path in write_examples(Path(folder))]}


def header(spacecraft: PathLike, *, out: PathLike | None = None) -> dict[str, Any]:
    """Write the C header that numbers a spacecraft's telemetry items and commands.

    Args:
        spacecraft: The spacecraft's description.
        out: The .h file to write. By default it is spacecraft.h, beside the description.

    Returns:
        The `file` that was written, the names in `telemetry` and `commands`, and the `checksum` of those
        names, by which firmware built for other names is refused.

    Raises:
        InputError: The description cannot be read, or `out` is a file that `header` did not write.
    """
    from ...hil.header import MARK, header_text
    from ..hardware.projects.spacecraft import HEADER
    from ..hardware.spacecraft.description import read_spacecraft

    names = read_spacecraft(Path(spacecraft)).names
    path = output_path(out or Path(spacecraft).parent / HEADER, "--out", (".h",), spacecraft)
    assert path
    try:
        is_foreign = path.exists() and path.stat().st_size and MARK.encode() not in path.read_bytes()
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    if is_foreign:
        raise InputError(path, "this file was not written by `fdirlab header`; give another name with --out")
    write(path, header_text(names).encode())
    return {
        "file": str(path),
        "checksum": names.checksum,
        "telemetry": list(names.telemetry),
        "commands": list(names.commands),
    }
