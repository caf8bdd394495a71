"""The Python API: every command as a function, which returns what the command prints with `--json`.

A duration is a number of hours, or text with a unit such as "15 y". Times in results are in hours, unless the
key names another unit. An argument that takes several names takes a list, or one string with commas.

Bad input raises InputError. A broken requirement raises nothing: it is listed under `violations` in the
result.
"""

from typing import TYPE_CHECKING, Any

# Each function imports what it needs, so that a small job does not wait for the libraries of a large one.
from ..inputs import InputError
from .bridge import spacewire
from .campaigns import compare, report, run
from .chains import markov
from .checks import check
from .devices import device
from .explorations import explore, mutants, shrink
from .extraction import extract
from .failure_modes import fmea
from .files import export, schema
from .flips import flip
from .logs import estimate, validate
from .missions import inject, navigate, replay
from .projects import examples, header, init
from .propagation import propagate
from .redundancy import allocate, redundancy
from .survivability import survive
from .tolerance import tolerance
from .trees import tree

if TYPE_CHECKING:
    from ...hil import FirmwareLost

__all__ = [
    "FirmwareLost",
    "InputError",
    "allocate",
    "check",
    "compare",
    "device",
    "estimate",
    "examples",
    "explore",
    "export",
    "extract",
    "flip",
    "fmea",
    "header",
    "init",
    "inject",
    "markov",
    "mutants",
    "navigate",
    "propagate",
    "redundancy",
    "replay",
    "report",
    "run",
    "schema",
    "shrink",
    "spacewire",
    "survive",
    "tolerance",
    "tree",
    "validate",
]


def __getattr__(name: str) -> Any:
    """Import FirmwareLost on first use, since importing it loads the whole emulator."""
    if name != "FirmwareLost":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ...hil import FirmwareLost

    return FirmwareLost
