"""Copying out the examples that the manual uses."""

from pathlib import Path

from .writing import write_project

# The folder lies beside `tools`, both in a checkout and in an installed package.
EXAMPLES = Path(__file__).parents[3] / "examples"


def write_examples(folder: Path) -> list[Path]:
    """Write every example into `folder`. If any of the files exists there, none is written."""
    names = sorted(path.relative_to(EXAMPLES) for path in EXAMPLES.rglob("*") if path.is_file())
    sources = (name for name in names if not any(map(_is_generated, name.parts)))
    return write_project(folder, {name.as_posix(): (EXAMPLES / name).read_bytes() for name in sources})


def _is_generated(name: str) -> bool:
    return name in ("build", "__pycache__") or name.startswith(".")
