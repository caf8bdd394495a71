"""Objects are put back in place, and what lies beyond the firmware's own code is named."""

import collections
import dataclasses
import datetime
import itertools
import math
import random
from pathlib import Path

import numpy as np
import pytest
from fdirlab.emulator.python_memory import Capture
from fdirlab.emulator.python_reach import Reach
from fdirlab.emulator.python_state import frozen


@dataclasses.dataclass(slots=True)
class Slotted:
    count: int = 0


def counter():
    count = 0

    def bump():
        nonlocal count
        count += 1

    return bump


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (lambda: [[1]], lambda held: held[0].append(2)),
        (lambda: ({1},), lambda held: held[0].add(2)),
        (lambda: collections.deque([1], maxlen=1), lambda held: held.append(2)),
        (lambda: collections.defaultdict(list), lambda held: held["a"].append(1)),
        (lambda: collections.Counter("ab"), lambda held: held.update("a")),
        (lambda: collections.OrderedDict(a=1, b=2), lambda held: held.move_to_end("a")),
        (lambda: bytearray(2), lambda held: held.append(1)),
        (lambda: np.zeros(2), lambda held: held.fill(1)),
        (lambda: random.Random(1), lambda held: held.random()),
        (Slotted, lambda held: setattr(held, "count", 1)),
        (counter, lambda held: held()),
        (lambda: [].append, lambda held: held(1)),
    ],
)
def test_a_change_is_seen_and_undone(make, change):
    held = make()
    before, capture = frozen(held, {}, 0), Capture([held])
    capture.watch([])
    assert capture.is_untouched() and not capture.opaque
    change(held)
    assert frozen(held, {}, 0) != before and not capture.is_untouched()
    capture.undo.restore()
    assert frozen(held, {}, 0) == before


@pytest.mark.parametrize("held", [itertools.count(), (n for n in ()), iter([1])])
def test_what_cannot_be_put_back_is_known(held):
    assert Capture([{"a": held}]).opaque == [held]


@pytest.mark.parametrize(
    ("function", "beyond"),
    [
        (lambda: math.floor(np.sqrt(Slotted().count)), ""),
        (lambda: random.random(), "the module random"),
        (lambda: np.random.rand(), "the module numpy.random"),
        (lambda: datetime.datetime.now(), "the module datetime"),
        (lambda: Path("a").read_text(), "the module pathlib"),
        (lambda: open("a"), "the function open"),  # noqa: PTH123, SIM115
    ],
)
def test_what_lies_beyond_is_named(function, beyond):
    assert Reach(function).beyond == beyond
