"""The files that a command writes beside its answer."""

from collections.abc import Sequence
from pathlib import Path

from ..inputs import InputError
from .arguments import PathLike

PICTURES = (".png", ".svg", ".pdf")


def output_path(
    path: PathLike | None, option: str, suffixes: Sequence[str], *inputs: PathLike | None
) -> Path | None:
    """Check the name of a file to be written, and return it as a path.

    Call this before the work starts, so that no work is wasted and no input is overwritten.
    """
    if path is None:
        return None
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise InputError(option, path, f"give a name that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(option, path, "this is a folder" if path.is_dir() else "its folder does not exist")
    if path.exists() and any(name and Path(name).exists() and path.samefile(name) for name in inputs):
        raise InputError(option, path, "this is an input; give another name")
    return path


def write(path: Path, content: bytes) -> None:
    """Write a file whole, so that an interruption cannot leave a part of it."""
    from ..store.folder import write_whole

    write_whole(path, content)
