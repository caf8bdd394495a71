import copy
import hashlib

import pytest
from fdirlab.emulator import HOUR, MILLISECOND, SECOND, Fault, Hardware, Limits, Mission
from fdirlab.emulator.computers.bare import sensitivity
from fdirlab.emulator.computers.faults import KINDS_BY_COMPUTER, default_width
from fdirlab.emulator.streams import draw
from fdirlab.firmware_py import RedundancyManager, task_b
from hypothesis import given, settings
from hypothesis import strategies as st

hardware = st.builds(
    Hardware,
    computer=st.sampled_from(["dual", "dual", "tmr", "simplex"]),
    frame=st.sampled_from([500 * MILLISECOND, 2 * SECOND]),
    checkpoint_write=st.sampled_from([10 * MILLISECOND, 400 * MILLISECOND]),
    restart=st.sampled_from([40 * SECOND, 600 * SECOND]),
    spare_regions=st.integers(0, 2),
    power_buses=st.sampled_from(["separate", "shared"]),
)
limits = st.builds(Limits, checkpoint_period=st.sampled_from([SECOND, 7 * SECOND, 60 * SECOND]))


@st.composite
def plans(draw):
    built, time, faults = draw(hardware), 0, []
    kinds = KINDS_BY_COMPUTER[built.computer]
    for _ in range(draw(st.integers(1, 6))):
        time += draw(st.integers(0, 100)) * draw(st.sampled_from([1_003, 50_000, 300_007]))
        kind = draw(st.sampled_from(sorted(kinds)))
        target, position = (
            draw(st.sampled_from(kinds[kind].targets)),
            draw(st.integers(0, kinds[kind].bits - 1)),
        )
        faults.append(Fault(time, kind, target, position, default_width(kind)))
    return built, draw(limits), faults


@settings(max_examples=500)
@given(plans())
def test_skipping_gives_the_log_of_stepping_every_frame(plan):
    hardware, limits, faults = plan
    end = faults[-1].time + 150 * SECOND
    skipped, stepped = (
        Mission(hardware, limits, RedundancyManager, mode).run(faults, end) for mode in (False, True)
    )
    assert skipped == stepped


@pytest.mark.parametrize(("computer", "target"), [("dual", "B1"), ("tmr", "M2"), ("simplex", "M1")])
def test_skipping_is_exact_across_the_end_of_an_orbit(computer, target):
    hardware = Hardware(computer, frame=20 * SECOND)
    for start in range(5100, 5460, 10):
        faults = [
            Fault(start * SECOND, "upset", target, start % 288),
            Fault((start + 215) * SECOND, "upset", target, 3),
        ]
        logs = [Mission(hardware, Limits(), RedundancyManager, mode).run(faults, 2 * HOUR) for mode in (0, 1)]
        assert logs[0] == logs[1]


def test_stepping_really_executes_every_frame_and_skipping_none(monkeypatch):
    calls, step = [], task_b.step
    monkeypatch.setattr(task_b, "step", lambda *arguments: calls.append(1) or step(*arguments))
    Mission(Hardware(), Limits(), RedundancyManager).run([], 100 * SECOND)
    assert not calls
    Mission(Hardware(), Limits(), RedundancyManager, every_frame=True).run([], 100 * SECOND)
    assert len(calls) == 2 * 200


@settings(max_examples=500)
@given(plans())
def test_the_reference_firmware_breaks_no_requirement(plan):
    hardware, limits, faults = plan
    log = Mission(hardware, limits, RedundancyManager).run(faults, HOUR)
    assert [row for row in log if row[1] == "violation"] == []
    assert [row[0] for row in log] == sorted(row[0] for row in log)


def test_a_mission_can_be_copied_in_the_middle_of_a_recovery():
    mission, copies = Mission(Hardware(), Limits(), RedundancyManager), []

    def faults():
        yield Fault(10 * SECOND, "recurring", "A1")
        yield Fault(12 * SECOND, "upset", "checkpoint0")
        copies.append(copy.deepcopy(mission))

    log = mission.run(faults(), HOUR)
    assert copies[0].control.operation == "reprogram"
    assert copies[0].run([], HOUR) == log


def test_streams_are_the_documented_function_of_their_name():
    digest = hashlib.blake2b(b"1/0/upset/A1/7", digest_size=16).digest()
    assert abs(draw("1/0/upset/A1", 7)[0] - int.from_bytes(digest[:8]) / 2**64) < 2**-52
    assert abs(draw("1/0/upset/A1", 7)[1] - int.from_bytes(digest[8:]) / 2**64) < 2**-52


def test_the_bare_channel_matches_its_memory_map():
    # Of 16 words, 5 are read each frame, 4 in turn, 3 are scratch; 3 of 4 configuration words are in use.
    upset, config = sensitivity("upset"), sensitivity("config")
    assert upset == ([6 / 16, 1 / 16, 1 / 16, 1 / 16], 3 / 16, 2 / 16)
    assert config == ([3 / 4], 0, 0)
