"""Check that imports run only in the directions that docs/design.md allows."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

# The longest prefix that matches a module decides what it may import.
MAY_IMPORT = {
    "firmware_py": ("firmware_py",),
    "emulator": ("emulator", "firmware_py"),
    "hil": ("hil", "emulator", "firmware_py"),
    "tools": ("tools", "hil", "emulator", "firmware_py"),
    "tools.estimators": ("tools.estimators", "tools.store", "tools.inputs"),
    "tools.store": ("tools.store", "tools.inputs"),
    "tools.inputs": ("tools.inputs",),
}
# These know hardware only through the seam: the emulator's top, and tools.campaign.testbed.
QUESTIONS = ("tools.check", "tools.explore", "tools.extract", "tools.fmea")
"""None of these imports another, and the search that they share imports none of them."""
GENERIC = ("tools.campaign", "tools.report", "tools.search", *QUESTIONS)
PARTICULAR = (
    *(f"emulator.{name}" for name in ("computers", "spacecraft", "spacewire")),
    *(f"emulator.{name}" for name in ("Hardware", "Limits", "Mission", "REQUIREMENTS")),
    "tools.hardware",
    "tools.api",
)
TOP_LEVEL = [name for name in MAY_IMPORT if "." not in name]


def within(module: str, package: str) -> bool:
    return module == package or module.startswith(f"{package}.")


def our_imports(path: Path, package: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = ("fdirlab", *package)[: len(package) + 2 - node.level] if node.level else ()
            names = [".".join(filter(None, (*base, node.module, alias.name))) for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            continue
        for name in names:
            if name.partition(".")[0] in ("fdirlab", *TOP_LEVEL):
                yield node.lineno, name.removeprefix("fdirlab.")


def problems(root: Path) -> Iterator[str]:
    for top in TOP_LEVEL:
        for path in sorted((root / top).rglob("*.py")):
            package = path.relative_to(root).parent.parts
            owner = max((name for name in MAY_IMPORT if within(".".join(package), name)), key=len)
            in_seam = package == ("emulator",) and path.stem != "__init__"
            generic = in_seam or any(within(".".join(package), name) for name in GENERIC)
            here = ".".join(package)
            asks = any(within(here, name) for name in ("tools.search", *QUESTIONS))
            for line, name in our_imports(path, package):
                if not any(within(name, allowed) for allowed in MAY_IMPORT[owner]):
                    yield f"{path.relative_to(root)}:{line}: {owner} may not import {name}"
                elif generic and any(within(name, particular) for particular in PARTICULAR):
                    yield f"{path.relative_to(root)}:{line}: code for any hardware may not import {name}"
                elif asks and any(within(name, other) and not within(here, other) for other in QUESTIONS):
                    yield f"{path.relative_to(root)}:{line}: one analysis may not import {name}"


if __name__ == "__main__":
    found = list(problems(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    print("\n".join(found) or "Import directions hold.")
    sys.exit(bool(found))
