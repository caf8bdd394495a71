"""The header and the C reference firmware are held to their Python counterparts."""

import inspect
import random
import re
import subprocess
from collections import Counter

import pytest
from fdirlab.firmware_py import CommandKind, Event, EventKind, RedundancyManager, Setting
from fdirlab.firmware_py import interface as hw
from fdirlab.hil import load_firmware

PREFIXES = {Setting: "SETTING_", EventKind: "EVENT_", CommandKind: "COMMAND_"}


@pytest.fixture(scope="module")
def library(c_reference):
    loaded = load_firmware(str(c_reference))
    yield loaded
    loaded.close()


def test_the_header_has_the_constants_and_commands_of_the_python_interface(c_sources, tmp_path):
    constants = {name: value for name, value in vars(hw).items() if name.isupper() and type(value) is int}
    constants |= {prefix + item.name: item.value for kind, prefix in PREFIXES.items() for item in kind}
    assert set(re.findall(r"FDIR_(\w+) =", (c_sources / "fdirlab.h").read_text())) == set(constants)
    lines = [f'printf("%d\\n", FDIR_{name});' for name in constants]
    expected = [str(value) for value in constants.values()]
    for kind in [kind for kind in CommandKind if kind < CommandKind.NAMES]:
        build = getattr(hw, kind.name.lower())
        arguments = [5, 6][: len(inspect.signature(build).parameters)]
        lines.append(f"r.count = 0; fdir_{build.__name__}({', '.join(['&r', *map(str, arguments)])});")
        lines.append('printf("%d %d %d\\n", r.commands->kind, r.commands->target, (int)r.commands->value);')
        expected.append(" ".join(str(int(field)) for field in build(*arguments)))
    program = (
        '#include <stdio.h>\n#include "fdirlab.h"\nint main(void) { fdir_reply r;' + "\n".join(lines) + "}"
    )
    subprocess.run(
        ["cc", "-xc", "-I", c_sources, "-o", tmp_path / "a", "-"], input=program.encode(), check=True
    )
    assert subprocess.check_output([tmp_path / "a"], text=True).splitlines() == expected


def random_events(seed, length=120):
    """All the settings, then events of a few kinds, so that each manager is led deep into its states."""
    rng = random.Random(seed)
    values = {Setting.CHECKPOINT_PERIOD_MS: (1, 60_000, 2**32 - 1), Setting.SPARE_SENSORS: range(16)}
    events = [Event(EventKind.SETTING, 0, name, rng.choice(values.get(name, range(4)))) for name in Setting]
    kinds = rng.sample([kind for kind in EventKind if kind != EventKind.SETTING] + [200], rng.randint(1, 6))
    masks = [0, 0, *rng.sample(range(16), rng.randint(1, 6))]
    return events + [
        Event(rng.choice(kinds), rng.choice(masks), rng.choice(masks), rng.randrange(4))
        for _ in range(length)
    ]


def test_c_answers_any_events_as_python_does(library):
    seen = Counter()
    for seed in range(400):
        python, c = RedundancyManager(), library.make()
        for event in random_events(seed):
            commands = python.handle(event)
            assert c.handle(event) == commands, (seed, event)
            seen.update(command.kind for command in commands)
    assert set(seen) == {kind for kind in CommandKind if kind < CommandKind.NAMES}
    assert library.take_measurements() == {}


def test_a_restored_snapshot_goes_on_in_the_same_way(library):
    for seed in range(20):
        firmware, events = library.make(), random_events(seed)
        for event in events[:30]:
            firmware.handle(event)
        state = firmware.snapshot()
        answers = [firmware.handle(event) for event in events[30:]]
        library.make().restore(state)
        assert [firmware.handle(event) for event in events[30:]] == answers


def test_a_forgiven_failure_leaves_no_trace_in_the_snapshot(library):
    firmware = library.make()
    for name in Setting:
        firmware.handle(Event(EventKind.SETTING, 0, name, 3))
    fresh = firmware.snapshot()
    for _ in range(12):
        firmware.handle(Event(EventKind.MISMATCH, 0, hw.CA | hw.C1))
    firmware.handle(Event(EventKind.DONE))
    assert firmware.snapshot() != fresh
    firmware.handle(Event(EventKind.TIMER))
    assert firmware.snapshot() == fresh


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"computer": "tmr"},
        {"computer": "simplex"},
        {"rates.dead": 0.3, "rates.bias": 0.3},
        {"rates.bit_error": 1e-3, "rates.disconnect": 1e-3, "rates.dead_router": 1e-3},
    ],
    ids=str,
)
def test_missions_have_the_same_log_in_c(library, fly, settings):
    logs = fly(library, 5, settings)
    assert logs == fly(load_firmware("reference"), 5, settings)
    assert any(row[1] == "action" for log in logs for row in log)
