"""The whole state of running firmware, as values that can be compared and gone back to.

A reader gives one object for equal states, so states are compared by `is`. It knows when it has not seen all.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..firmware_py.logic import LogicFirmware
from .budget import spend
from .firmware_state import author_of, identity, reach_of, refusing
from .port import FirmwareFactory, call_firmware
from .python_memory import Capture, Undo, is_code
from .python_reach import Place, Reach
from .python_state import NOTHING, SnapshotsUnusable, frozen, frozen_each, ignored_by

_OURS = __name__.partition(".")[0] + "."
_STEPS_HERE, _STEPS_ELSEWHERE = 3, 8
"""The cost of a read, in the steps of a budget."""
_MOST_STATES = 1_000_000
_LEFT_OUT = "a part of its state is left out, and that part changes"


class FirmwareState:
    """One state of the firmware."""

    __slots__ = ("answers", "origin", "own", "runs", "saved")

    def __init__(self, runs: bool, saved: Any, own: Hashable = None) -> None:
        self.runs = runs
        self.own = own or self
        """Equal for states that differ only in the telemetry, where that can be told."""
        self.saved = saved
        """What the reader restores it from. None if it can be reached only by replay."""
        self.origin: Any = None
        """For that replay: the state from which it was first reached, and how."""
        self.answers: dict[Any, Any] = {}


class Reader(ABC):
    """Reads and restores the state of the firmware that one factory builds."""

    def __init__(self, make: FirmwareFactory, leaving_out: frozenset[str]) -> None:
        self.make, self.leaving_out = make, leaving_out
        self.states: dict[Hashable, FirmwareState] = {}
        self.unseen = ""
        """Why equal states may go on differently, if they may. This can come to light at any read."""
        self.merges = bool(leaving_out)
        """Whether a part of the state is left out on purpose."""
        self.has_effects = False
        """Whether calls have effects outside the state, such as printing."""
        self.files: frozenset[str] = frozenset()
        """The user's Python source."""

    @abstractmethod
    def read(self, firmware: Any) -> FirmwareState:
        """Return the present state. With None, that is what outlasts a reset. Raises SnapshotsUnusable."""

    @abstractmethod
    def restore(self, state: FirmwareState, firmware: Any) -> Any:
        """Return firmware in a saved state. It may use the given firmware, if there is any."""

    def power_on(self) -> None:  # noqa: B027
        """Put back whatever outlasts a reset, as at the start of a mission."""

    def forget(self) -> None:
        """Let go of the states, which stay usable."""
        for state in self.states.values():
            state.answers.clear()
        self.states.clear()

    def _add(self, key: Hashable, state: FirmwareState) -> FirmwareState:
        if len(self.states) >= _MOST_STATES:
            self.forget()
        self.states[key] = state
        return state


class SnapshotReader(Reader):
    """For firmware that runs elsewhere, and offers its memory as bytes."""

    def __init__(self, make: FirmwareFactory, leaving_out: frozenset[str]) -> None:
        super().__init__(make, leaving_out)
        self.halted = FirmwareState(False, b"")

    def read(self, firmware: Any) -> FirmwareState:
        if firmware is None:
            return self.halted
        if not hasattr(firmware, "snapshot"):
            raise SnapshotsUnusable("it offers no snapshot")
        self.unseen = self.unseen or getattr(firmware, "unseen", "")
        self.merges |= getattr(firmware, "ignores", False)
        self.has_effects = getattr(firmware, "has_effects", True)
        spend(_STEPS_ELSEWHERE)
        saved = firmware.snapshot()
        key = identity(firmware, self.leaving_out) if self.merges else saved
        state = self.states.get(key) or self._add(key, FirmwareState(True, saved))
        if state.saved != saved:
            self.unseen = self.unseen or _LEFT_OUT
        return state

    def restore(self, state: FirmwareState, firmware: Any) -> Any:
        if not state.runs:
            return None
        firmware = firmware or call_firmware(self.make)
        firmware.restore(state.saved)
        return firmware


class _Shared:
    """What the user's modules and classes hold at one time."""

    def __init__(self, reach: Reach) -> None:
        self.reach, self.data = reach, reach.data()
        self.capture = Capture([*reach.functions, *(value for _, value in self.data)])
        self._watch()
        self.unread = ""
        self.met: dict[int, tuple[int, Any]] = {}
        """The objects that the key covers, so that the key of an instance can refer to them."""

    def key(self, ignored: frozenset[str] | None) -> Hashable:
        """Leave out what cannot be read, and name it in `unread`."""
        named = [(name, value) for (_, name), value in self.data if name not in (ignored or ())]
        parts: list[Hashable] = [(name, value) for name, value in named if is_code(value)]
        data = [(name, value) for name, value in named if not is_code(value)]
        for name, value in (*data, *(("a function", each) for each in self.reach.functions)):
            try:
                with refusing(name):
                    parts.append((name, frozen(value, self.met, 0, None if ignored is None else NOTHING)))
            except SnapshotsUnusable:
                self.unread = name
        return tuple(parts)

    def restore(self) -> None:
        if self.capture.is_untouched():
            return
        kept = {(id(owner), name) for (owner, name), _ in self.data}
        for (owner, name), _ in self.reach.data():
            if (id(owner), name) not in kept:
                owner.pop(name) if isinstance(owner, dict) else delattr(owner, name)
        for place, value in self.data:
            _assign(place, value)
        self.capture.undo.restore()
        self._watch()

    def _watch(self) -> None:
        self.capture.watch([*self.reach.modules, *map(vars, self.reach.classes)])


def _assign(place: Place, value: Any) -> None:
    owner, name = place
    if isinstance(owner, dict):
        owner[name] = value
    elif vars(owner).get(name, place) is not value:
        setattr(owner, name, value)


@dataclass(eq=False, slots=True)
class _Instance:
    """The state of the object that the user wrote."""

    author: Any
    contents: Any
    """An Undo or, for fdirlab's own logic, its snapshot. None if it cannot be put back."""
    whole: Hashable
    """With all that is left out of its key, if anything is."""


class PythonState(NamedTuple):
    shared: _Shared
    instance: _Instance | None
    telemetry: tuple[Any, ...]


class PythonReader(Reader):
    """For firmware in this process: its instance, and all that the user's modules and classes hold."""

    def __init__(self, make: FirmwareFactory, leaving_out: frozenset[str], source: Any) -> None:
        """`source` is the user's class, or the function that builds their firmware."""
        super().__init__(make, leaving_out)
        self.reach = reach = reach_of(source)
        self.has_effects = reach.prints
        self.merges |= bool(reach.ignored) or any("snapshot" in vars(each) for each in reach.classes)
        self.files = frozenset(each["__file__"] for each in reach.modules if "__file__" in each)
        self.unseen = reach.beyond and f"it uses {reach.beyond}, whose state cannot be read"
        self.shared_states: dict[Hashable, tuple[_Shared, Hashable]] = {}
        self.instances: dict[Hashable, _Instance] = {}
        self.latest = self.at_power_on = self._read_shared()
        """The latest capture, and the first that was equal to it."""

    def read(self, firmware: Any) -> FirmwareState:
        if not self.latest[0].capture.is_untouched():
            self.latest = self._read_shared()
        spend(_STEPS_HERE)
        present, shared = self.latest
        if firmware is None:
            return self._state(shared, None, ())
        telemetry = (*firmware.telemetry.values(),) if isinstance(firmware, LogicFirmware) else ()
        with refusing("its state cannot be read"):
            return self._state(
                shared, self._read_instance(author_of(firmware), present, telemetry), telemetry
            )

    def restore(self, state: FirmwareState, firmware: Any) -> Any:
        shared, instance, telemetry = state.saved
        if instance and (firmware is None or not isinstance(firmware, LogicFirmware)):
            firmware = call_firmware(self.make)
        shared.restore()
        self.latest = shared, shared
        if not instance:
            return None
        if isinstance(instance.contents, Undo):
            instance.contents.restore()
        else:
            instance.author.restore(instance.contents)
        if not isinstance(firmware, LogicFirmware):
            return instance.author
        firmware.resume(instance.author, telemetry)
        return firmware

    def power_on(self) -> None:
        self.latest = self.at_power_on
        self.latest[0].restore()

    def forget(self) -> None:
        super().forget()
        self.instances.clear()
        self.shared_states.clear()

    def _state(
        self, shared: _Shared, instance: _Instance | None, telemetry: tuple[Any, ...]
    ) -> FirmwareState:
        key = shared, instance, telemetry
        if (state := self.states.get(key)) is None:
            can_restore = not instance or instance.contents is not None
            saved = PythonState(shared, instance, telemetry) if can_restore else None
            state = self._add(key, FirmwareState(bool(instance), saved, instance))
        return state

    def _read_shared(self) -> tuple[_Shared, _Shared]:
        present = _Shared(self.reach)
        if opaque := present.capture.opaque:
            what = type(opaque[0]).__name__
            self.unseen = self.unseen or f"its modules hold a {what}, whose state cannot be put back"
        whole = _Shared(self.reach).key(None) if self.merges else None
        key = present.key(self.reach.ignored | self.leaving_out)
        if present.unread:
            self.unseen = self.unseen or f"{present.unread} holds something that cannot be read"
        first, first_whole = self.shared_states.setdefault(key, (present, whole))
        if whole != first_whole:
            self.unseen = self.unseen or _LEFT_OUT
        return present, first

    def _read_instance(self, author: Any, present: _Shared, telemetry: tuple[Any, ...]) -> _Instance:
        own = author.snapshot() if hasattr(author, "snapshot") else author
        is_ours = type(author).__module__.startswith(_OURS) and own is not author
        key = self.latest[1], frozen(own, present.met.copy(), 0, self.leaving_out | ignored_by(author))
        whole = None
        if self.merges and not is_ours:
            # What is left out may follow from the telemetry.
            key, whole = (key, telemetry), self._whole(author, present)
        if (instance := self.instances.get(key)) is None:
            capture = None if is_ours else Capture([author], present.capture.met)
            contents = own if capture is None else None if capture.opaque else capture.undo
            instance = self.instances[key] = _Instance(author, contents, whole)
        if instance.whole != whole:
            self.unseen = self.unseen or _LEFT_OUT
        return instance

    def _whole(self, author: Any, present: _Shared) -> Hashable:
        try:
            with refusing("its state cannot be read"):
                return frozen_each([author], present.met.copy(), 0, None)
        except SnapshotsUnusable as cause:
            self.unseen = self.unseen or f"outside its snapshot, {cause}"
            return None
