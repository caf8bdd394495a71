"""What the projects for every kind of hardware share."""

from collections.abc import Collection, Mapping
from pathlib import Path

from .... import hil
from ...inputs import InputError
from ...inputs.errors import quote

LIBRARY = "build/libfirmware.so"
C_SOURCES = Path(hil.__file__).with_name("c")


def check_language(language: str, known: Collection[str]) -> None:
    if language not in known:
        *others, last = known
        raise InputError("--language", f"should be {', '.join(others)} or {last}, not {quote(language)}")


def c_sources(*patterns: str, folder: Path = C_SOURCES) -> dict[str, str]:
    """Return the text of each bundled C file that matches a pattern, by its name in the project."""
    paths = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def write_project(folder: Path, contents: Mapping[str, str | bytes]) -> list[Path]:
    """Write the files in order. If any of them exists, none is written."""
    files = {folder / file: content for file, content in contents.items()}
    try:
        for path in files:
            if path.exists() or path.is_symlink():
                raise InputError(
                    path, "already exists, and fdirlab overwrites nothing; choose another folder"
                )
        for path in files:
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            if isinstance(content, bytes):
                path.write_bytes(content)
            else:
                path.write_text(content, encoding="utf-8")
    except OSError as error:
        raise InputError(folder, f"cannot write here: {error.strerror}") from None
    return list(files)
