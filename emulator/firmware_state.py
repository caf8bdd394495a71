"""Comparing, saving and restoring the state of a firmware instance."""

import copy
import json
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from ..firmware_py.logic import LogicFirmware
from .budget import spend
from .port import FirmwareLost
from .python_memory import is_code
from .python_reach import Reach
from .python_state import NOTHING, frozen, frozen_each, ignored_by, named_parts
from .python_state import SnapshotsUnusable as SnapshotsUnusable

_STEPS_A_READ = 6


def identity(firmware: Any, leaving_out: frozenset[str] = NOTHING) -> Hashable:
    """Return a value that is equal for equal states of the firmware.

    It ignores the `parts` named in `leaving_out`, and those that the firmware's author leaves out.
    """
    spend(_STEPS_A_READ)
    with refusing("its state cannot be read"):
        if hasattr(firmware, "state_parts"):
            if not leaving_out:
                return firmware.state_key()
            return tuple(part for part in firmware.state_parts().items() if part[0] not in leaving_out)
        around, own = _state(firmware)
        return around, frozen(own, {}, 0, leaving_out | ignored_by(author_of(firmware)))


def whole_state(firmware: Any) -> Hashable:
    """Return a value like `identity` that includes all that the firmware's author has left out."""
    with refusing("its state cannot be read"):
        if hasattr(firmware, "snapshot") and isinstance(state := firmware.snapshot(), bytes):
            return state
        _check_readable(firmware)
        return frozen_each([author_of(firmware), *_globals(firmware, NOTHING)], {}, 0, None)


def parts(firmware: Any) -> dict[str, Hashable]:
    """Return the state in pieces, each by the name that would leave it out, such as "telemetry.count"."""
    with refusing("its state cannot be read"):
        if hasattr(firmware, "state_parts"):
            return firmware.state_parts()
        _check_readable(firmware)
        author, own = author_of(firmware), _state(firmware)[1]
        found = {name: frozen(value, {}, 1) for name, value in _globals(firmware, ignored_by(author))}
        return found | dict(named_parts(own, "", ignored_by(author), {id(author): (0, author)}))


def varying(samples: Iterable[Mapping[str, Hashable]], least: int) -> list[str]:
    """Name the parts that have at least so many different values among these samples."""
    values = defaultdict(set)
    for sample in samples:
        for name, value in sample.items():
            values[name].add(value)
    return [name for name, seen in values.items() if len(seen) >= least]


def how_to_leave_out(firmware: Any, names: Sequence[str]) -> str:
    """Tell the user how to leave these parts out, in words that follow "If it decides nothing,"."""
    if hasattr(firmware, "how_to_leave_out"):
        return firmware.how_to_leave_out(names)
    if not names or not all(name[:1].isidentifier() for name in names):
        own = hasattr(author_of(firmware), "snapshot")
        return "leave it out of its snapshot" if own else "name it in the class's `fdir_ignore`"
    return f"add this line to the class: fdir_ignore = {json.dumps(names, ensure_ascii=False)}"


def _check_readable(firmware: Any) -> None:
    if type(firmware).__module__.startswith("fdirlab.hil") and not hasattr(firmware, "snapshot"):
        raise SnapshotsUnusable("it offers no snapshot")


def author_of(firmware: Any) -> Any:
    """Return the object that the user wrote."""
    return firmware.logic if isinstance(firmware, LogicFirmware) else firmware


def _state(firmware: Any) -> tuple[Hashable, Any]:
    """Return what fdirlab keeps for the firmware, and the firmware's own state."""
    state = firmware.snapshot() if hasattr(firmware, "snapshot") else firmware
    return (state[:-1], state[-1]) if isinstance(firmware, LogicFirmware) else ((), state)


def _globals(firmware: Any, ignored: frozenset[str]) -> list[tuple[str, Any]]:
    data = reach_of(type(author_of(firmware))).data()
    return [(name, value) for (_, name), value in data if not is_code(value) and name not in ignored]


@lru_cache(maxsize=16)
def reach_of(source: Any) -> Reach:
    """Return the reach of the user's class, or of the function that builds their firmware."""
    return Reach(source)


def save(firmware: Any) -> Any:
    """Return a copy of the state of firmware that has `snapshot` and `restore`."""
    with refusing("its state cannot be saved"):
        return copy.deepcopy(firmware.snapshot())


def restore(firmware: Any, saved: Any) -> None:
    with refusing("its state cannot be restored"):
        firmware.restore(copy.deepcopy(saved))


@contextmanager
def refusing(what: str) -> Iterator[None]:
    """Turn any error in the user's objects into SnapshotsUnusable."""
    try:
        yield
    except FirmwareLost:
        raise
    except Exception as error:
        raise SnapshotsUnusable(f"{what} ({type(error).__name__}: {error})") from None
