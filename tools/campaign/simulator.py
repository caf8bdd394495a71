"""What decides a log besides the settings and the firmware: this fdirlab, and what it runs on."""

import hashlib
import platform
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path


@cache
def source_hash() -> str:
    """Hash all of fdirlab's source. Checkouts can share a version, and this cannot be forgotten."""
    digest = hashlib.sha256()
    for package in ("firmware_py", "emulator", "hil", "tools"):
        root = Path(import_module(f"fdirlab.{package}").__path__[0])
        for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def simulator() -> dict[str, str]:
    """Describe this simulator, as a campaign's manifest records it."""
    return {
        "source": source_hash(),
        "python": ".".join(platform.python_version_tuple()[:2]),
        "numpy": version("numpy"),
        "scipy": version("scipy"),
        "machine": platform.machine(),
    }
