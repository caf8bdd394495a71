"""Every command as a function. Each returns what the command prints with `--json`.

Bad input raises InputError. Durations are hours, or text with a unit. `overrides` does what `--set` does.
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
from .projects import header, init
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
    """FirmwareLost brings the whole emulator with it."""
    if name != "FirmwareLost":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ...hil import FirmwareLost

    return FirmwareLost
