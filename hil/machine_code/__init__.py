"""Firmware in an ELF file, run as machine code on an emulated processor."""

from pathlib import Path

_EXECUTABLE = b"\2\0"


def is_machine_code(path: Path) -> bool:
    """Say whether a file is an ELF executable. A shared library is an ELF file too, but is not one."""
    if path.suffix.lower() in (".elf", ".axf"):
        return True
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            header = file.read(18)
    except OSError:
        return False
    return header.startswith(b"\x7fELF") and header.endswith(_EXECUTABLE)
