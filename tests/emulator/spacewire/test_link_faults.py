"""Frames are 500 ms. A fault at 10.1 s meets the packet of frame 21."""

import copy

import pytest
from fdirlab.emulator import HOUR, MILLISECOND, SECOND, Fault, Hardware, Limits, Mission
from fdirlab.emulator.computers.faults import KINDS_BY_COMPUTER, LINK_KINDS, default_width
from fdirlab.emulator.computers.navigation.plant import OrbitPlant
from fdirlab.emulator.computers.navigation.settings import Navigation
from fdirlab.emulator.mission import Mission as AnyMission
from fdirlab.emulator.port import Port
from fdirlab.emulator.spacewire import path
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw
from hypothesis import given, settings
from hypothesis import strategies as st

COMPUTERS = ("dual", "tmr", "simplex")
RETRY, SWITCH = ["retry_link path0"], ["retry_link path0", "switch_path path1"]
ALTITUDE_BIT = 10 * 50 + 2
"""The lowest bit of the altitude, on the wire."""


class Deaf(RedundancyManager):
    def handle(self, event):
        return [] if event.kind == EventKind.LINK else super().handle(event)


class OnlyRetries(RedundancyManager):
    def handle(self, event):
        return [hw.retry_link()] if event.kind == EventKind.LINK and event.value else super().handle(event)


def symptoms(flight):
    return [entry.detail for entry in flight.of("event") if entry.name == "link"]


@pytest.mark.parametrize("computer", COMPUTERS)
@pytest.mark.parametrize(
    ("fault", "first_symptoms", "actions"),
    [
        (("bit_error", "sensor_link0", 205), "bad packet, time-out", RETRY),
        (("bit_error", "sensor_link0", 3), "time-out", RETRY),
        (("bit_error", "computer_link0", 205), "link error, bad packet, time-out", RETRY),
        (("bit_burst", "computer_link0", 205, 2), "bad packet, time-out", RETRY),
        (("disconnect", "sensor_link0"), "time-out", SWITCH),
        (("disconnect", "computer_link0"), "link error, time-out", SWITCH),
        (("lost_credit", "sensor_link0"), "time-out", RETRY),
        (("lost_credit", "computer_link0"), "time-out", RETRY),
        (("truncated", "path0", 30), "bad packet, time-out", RETRY),
        (("dropped", "path0"), "time-out", RETRY),
        (("late", "path0"), "time-out", RETRY),
        (("repeated", "path0"), "out of sequence", []),
        (("babbling", "router0"), "overrun, time-out", SWITCH),
        (("dead_router", "router0"), "link error, time-out", SWITCH),
    ],
)
def test_each_fault_shows_its_symptom_and_costs_no_frame(fly, computer, fault, first_symptoms, actions):
    flight = fly((10.1, *fault), computer=computer)
    assert (symptoms(flight)[0], flight.actions, flight.outcomes) == (first_symptoms, actions, ["detected"])
    assert (flight.total("held_outputs"), flight.total("wrong_outputs"), len(flight.of("state"))) == (0, 0, 1)


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (("late", "path0", 0, 1, 50), "masked"),
        (("disconnect", "sensor_link0", 0, 1, 100 * MILLISECOND), "masked"),
        (("bit_burst", "sensor_link0", 10 * 3 + 4, 2), "masked"),
        (("dropped", "path1"), "masked"),
        (("dead_router", "router1"), "latent"),
    ],
    ids=["within the time-out", "between packets", "in the user's byte", "on the spare", "dead spare"],
)
def test_faults_that_have_no_effect(fly, fault, outcome):
    flight = fly((10.1, *fault))
    assert (flight.outcomes, symptoms(flight), flight.total("held_outputs")) == ([outcome], [], 0)


def test_a_late_packet_turns_up_at_the_next_frame_and_is_thrown_away(fly):
    flight = fly((10.1, "late", "path0", 0, 1, 1200 * MILLISECOND), firmware=Deaf)
    assert symptoms(flight) == ["time-out", "", "out of sequence"]
    assert flight.of("event")[-1].time == 12 * SECOND - 1
    assert (flight.total("held_outputs"), flight.total("wrong_outputs"), flight.of("violation")) == (1, 0, [])


@pytest.mark.parametrize("computer", COMPUTERS)
def test_without_the_crc_a_burst_escapes_into_every_channel(fly, computer):
    burst = (10.1, "bit_burst", "sensor_link0", ALTITUDE_BIT, 2)
    flight = fly(burst, computer=computer, packet_crc=False, restart=60 * SECOND)
    assert (flight.outcomes, flight.actions, flight.of("violation")) == (["escaped"], [], [])
    assert flight.total("wrong_outputs") == 121
    assert flight.names("state")[1] in ("S26", "failed")


def test_parity_alone_catches_single_bit_errors(fly):
    for bit in range(0, LINK_KINDS["bit_error"].bits, 7):
        flight = fly((1, "bit_error", "computer_link0", bit), packet_crc=False)
        assert (flight.outcomes, flight.total("wrong_outputs")) == (["detected"], 0)


@pytest.mark.parametrize("computer", COMPUTERS)
def test_with_both_paths_dead_the_computer_is_down_until_its_restart(fly, computer):
    flight = fly((5, "dead_router", "router1"), (10.1, "babbling", "router0"), computer=computer)
    assert [entry.time for entry in flight.of("state")] == [0, 11 * SECOND - 1, 611 * SECOND - 1]
    assert (flight.total("held_outputs"), flight.of("violation")) == (1201, [])
    assert flight.outcomes == ["detected", "detected"] and len(symptoms(flight)) == 3 * (8 + 7)


@pytest.mark.parametrize(
    ("firmware", "fault", "broken"),
    [
        (Deaf, ("dead_router", "router0"), ["R12"]),
        (Deaf, ("lost_credit", "sensor_link0"), ["R12"]),
        (Deaf, ("disconnect", "sensor_link0"), ["R12"]),
        (OnlyRetries, ("babbling", "router0"), ["R12"]),
        (OnlyRetries, ("lost_credit", "sensor_link0"), []),
    ],
)
def test_r12(fly, firmware, fault, broken):
    flight = fly((10.1, *fault), firmware=firmware)
    assert flight.names("violation") == broken
    assert flight.total("held_outputs") == (20 if fault[0] == "disconnect" else 1201 * len(broken))


def test_a_path_that_does_not_exist_breaks_r8(fly):
    class Lost:
        def handle(self, event):
            return [hw.switch_path(3)]

    assert fly(firmware=Lost).names("violation") == ["R8"]


def test_the_task_gets_what_the_network_delivers(monkeypatch):
    def checksum():
        navigation = Navigation(epochs=200, checks=10)
        orbit = OrbitPlant(Hardware(), Limits(), Port(RedundancyManager), navigation, [], "s")
        AnyMission(orbit).run([], navigation.duration)
        return orbit.bench.nominal.results[-1][-1]

    sound = checksum()
    monkeypatch.setattr(path, "carry_fast", lambda packets: packets[::-1])
    assert checksum() != sound


@pytest.mark.parametrize("computer", COMPUTERS)
def test_frames_without_a_packet_are_left_out_of_the_orbit_fit(computer):
    navigation = Navigation(epochs=400, checks=20)
    cut = Fault(100 * navigation.frame, "disconnect", "sensor_link0", lasts=4 * navigation.frame)
    logs = []
    for every_frame in (False, True):
        orbit = OrbitPlant(Hardware(computer), Limits(), Port(Deaf), navigation, [cut], "s", every_frame)
        logs.append(AnyMission(orbit).run([cut], navigation.duration))
        assert (~orbit.unit.used.any(axis=1)).nonzero()[0].tolist() == [101, 102, 103, 104]
        assert orbit.status == "operational"
    assert logs[0] == logs[1]


@st.composite
def plans(draw):
    hardware = Hardware(
        draw(st.sampled_from(COMPUTERS)),
        frame=2 * SECOND,
        restart=draw(st.sampled_from([20 * SECOND, 600 * SECOND])),
        packet_crc=draw(st.booleans()),
    )
    time, faults = 0, []
    for _ in range(draw(st.integers(1, 6))):
        time += draw(st.integers(0, 10)) * draw(st.sampled_from([1_003, 300_007, 2 * SECOND]))
        time += draw(st.sampled_from([0, 0, 0, 2 * SECOND - 1]))
        kinds = draw(st.sampled_from([LINK_KINDS, LINK_KINDS, KINDS_BY_COMPUTER[hardware.computer]]))
        kind = draw(st.sampled_from(sorted(kinds) + ["bit_burst"] * 3 * (kinds is LINK_KINDS)))
        target, place = draw(st.sampled_from(kinds[kind].targets)), draw(st.integers(0, kinds[kind].bits - 1))
        lasts = draw(st.sampled_from([0, 90, 300, 3 * SECOND, 25 * SECOND])) if kinds[kind].lasts else 0
        faults.append(Fault(time, kind, target, place, default_width(kind), lasts))
    return hardware, faults


@settings(max_examples=150)
@given(plans(), st.sampled_from([RedundancyManager, RedundancyManager, Deaf]))
def test_skipping_gives_the_log_of_stepping_every_frame(plan, firmware):
    hardware, faults = plan
    end = faults[-1].time + 70 * SECOND
    skipped, stepped = (
        Mission(hardware, Limits(), firmware, mode).run(faults, end) for mode in (False, True)
    )
    assert skipped == stepped


@settings(max_examples=150)
@given(plans())
def test_the_reference_firmware_breaks_no_requirement(plan):
    hardware, faults = plan
    log = Mission(hardware, Limits(), RedundancyManager).run(faults, HOUR)
    assert [row for row in log if row[1] == "violation"] == []
    assert [row[0] for row in log] == sorted(row[0] for row in log)


def test_the_network_has_state_only_while_it_differs_from_new_and_that_can_be_copied():
    mission, copies = Mission(Hardware(), Limits(), RedundancyManager), []

    def faults():
        yield Fault(1 * SECOND, "dropped", "path0")
        yield Fault(5 * SECOND, "upset", "checkpoint0")
        assert mission.feed is None
        yield Fault(6 * SECOND, "dead_router", "router0")
        yield Fault(7 * SECOND, "disconnect", "sensor_link1")
        yield Fault(9 * SECOND, "late", "path1")
        copies.append(copy.deepcopy(mission))

    log = mission.run(faults(), HOUR)
    assert copies[0].computer.starved
    assert copies[0].run([], HOUR) == log
