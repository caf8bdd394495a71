"""The facts about a node by which a guided search tells what is new: values, and lines of the logic."""

import sys
from collections import deque
from collections.abc import Hashable, Iterator
from enum import Enum
from functools import partial
from types import FrameType
from typing import TYPE_CHECKING, Any

from ..firmware_state import author_of
from ..port import FirmwareFailure, call_firmware
from ..python_memory import is_code
from ..state_readers import FirmwareState
from ..timed_graph import Features
from . import link
from .model import Model
from .pilots import Question, RememberingPilot
from .terms import Memo, Variable

if TYPE_CHECKING:
    from .graph import Node

_FEW_VALUES, _MANY_VALUES, _SMALL_COUNT = 6, 256, 4
_GROUP = 8
_DEEPEST, _MOST_ITEMS, _MOST_BYTES, _MOST_FACTS = 5, 64, 4096, 20_000
_TRACED_AT_FIRST, _ANSWERS_A_TRACE = 300, 50
_NEAR_A_WRAP, _WIDTHS = "near a wrap", (8, 15, 16, 31, 32)
_NONE = Features(0, 0)


class Describer:
    """Gives each fact a bit when it is first met."""

    def __init__(self, model: Model, pilot: RememberingPilot | None) -> None:
        self.pilot = pilot
        self.coarse, self.fine, self.counts, self.steps = _Bits(), _Bits(), _Bits(), _Bits()
        groups = (model.variables[first : first + _GROUP] for first in range(0, len(model.variables), _GROUP))
        self.variables = [
            (sum(v.mask for v in each), Memo(partial(self._of_variables, each))) for each in groups
        ]
        self.of_firmware: dict[Hashable, Features] = {}
        self.traced: set[Hashable] = set()
        self.answers = self.lines = 0
        """The steps from line to line that have been seen since the last node was described."""
        if pilot and pilot.reader.files:
            pilot.on_answer = self._trace

    def features(self, node: "Node") -> Features:
        coarse, fine, counts, _ = self._of_firmware(node.firmware) if node.firmware else _NONE
        state = node.facts.state
        for mask, memo in self.variables:
            more_coarse, more_fine, _, _ = memo[state & mask]
            coarse, fine = coarse | more_coarse, fine | more_fine
        for number in node.facts.holding:
            coarse |= self.coarse["holds", number]
        lines, self.lines = self.lines, 0
        return Features(coarse, fine, counts, lines)

    def _of_variables(self, variables: list[Variable], state: int) -> Features:
        coarse = fine = 0
        for variable in variables:
            value, count = variable.read(state), len(variable.values)
            if count <= _FEW_VALUES:
                coarse |= self.coarse[variable.name, value]
            else:
                step = count // _MANY_VALUES + 1
                fine |= self.fine[variable.name, value // step if isinstance(value, int) else value]
        return Features(coarse, fine)

    def _of_firmware(self, state: FirmwareState) -> Features:
        if not state.runs or not self.pilot:
            return _NONE
        if (found := self.of_firmware.get(state.own)) is None:
            if isinstance(state.saved, bytes):
                leaves = [(place, byte) for place, byte in enumerate(state.saved[:_MOST_BYTES]) if byte]
            else:
                author = author_of(self.pilot.firmware_in(state))
                leaves = [*_leaves(author.snapshot() if hasattr(author, "snapshot") else author, ())]
                self.pilot.live_state = state
            coarse = counts = 0
            for path, value in leaves:
                is_number = type(value) in (int, float)
                coarse |= self.coarse[path, _outline(value) if is_number else value]
                counts |= self.counts[path, _magnitude(value)] if is_number else 0
            if len(self.of_firmware) > _MOST_FACTS:
                self.of_firmware.clear()
            found = self.of_firmware[state.own] = Features(coarse, 0, counts)
        return found

    def _trace(self, before: FirmwareState, question: Question, commands: link.Commands) -> None:
        """Ask again, and watch the lines. That is slow, so only where the answer is unlike any so far."""
        pilot = self.pilot
        assert pilot
        self.answers += 1
        outline = self._of_firmware(pilot.state).coarse, self._of_firmware(before).coarse, *commands
        if outline in self.traced or len(self.traced) > _TRACED_AT_FIRST + self.answers // _ANSWERS_A_TRACE:
            return
        self.traced.add(outline)
        steps: set[tuple[str, int, int]] = set()

        def enter(frame: FrameType, event: str, argument: Any) -> Any:
            file, last = frame.f_code.co_filename, 0

            def step(frame: FrameType, event: str, argument: Any) -> Any:
                nonlocal last
                steps.add((file, last, last := frame.f_lineno))
                return step

            return step if file in pilot.reader.files else None

        def traced() -> None:
            tracer = sys.gettrace()
            sys.settrace(enter)
            try:
                pilot.ask(question)
            finally:
                sys.settrace(tracer)

        try:
            pilot.firmware_in(before)
            # The watchdog leaves the tracer alone within a call of the firmware.
            call_firmware(traced)
        except FirmwareFailure:
            return
        for each in sorted(steps):
            self.lines |= self.steps[each]


class _Bits(dict[Hashable, int]):
    """A bit for each fact. Past the limit, new facts go unnoticed."""

    def __missing__(self, fact: Hashable) -> int:
        if len(self) >= _MOST_FACTS:
            return 0
        bit = self[fact] = 1 << len(self)
        return bit


def _leaves(value: Any, path: tuple[Hashable, ...]) -> Iterator[tuple[Hashable, Any]]:
    """Yield the numbers, names and truth values that an object holds, each with the way to it."""
    if value is None or isinstance(value, (int, float, str, Enum)):
        yield path, value
    elif len(path) > _DEEPEST or is_code(value):
        return
    elif isinstance(value, (set, frozenset)):
        for item in sorted(map(repr, value))[:_MOST_ITEMS]:
            yield (*path, item), True
    elif isinstance(value, (list, tuple, deque)):
        for place, item in zip(range(_MOST_ITEMS), value, strict=False):
            yield from _leaves(item, (*path, place))
    else:
        members = value if isinstance(value, dict) else getattr(value, "__dict__", {})
        for key, item in [*members.items()][:_MOST_ITEMS]:
            yield from _leaves(item, (*path, key))


def _outline(number: float) -> Hashable:
    """Say only whether a number is 0, or about to outgrow a whole number of bytes."""
    return _NEAR_A_WRAP if any(0.97 * 2**bits < number < 2**bits for bits in _WIDTHS) else bool(number)


def _magnitude(number: float) -> Hashable:
    """Tell small numbers apart, and large ones by how near they are to the next power of two."""
    if abs(number) <= _SMALL_COUNT or abs(number) > sys.maxsize or number != number:
        return round(number) if abs(number) <= _SMALL_COUNT else None
    bits = int(abs(number)).bit_length()
    return number < 0, bits, ((1 << bits) - int(abs(number))).bit_length() if bits % 8 in (0, 7) else 0
