"""The TMR and simplex computers."""

from functools import partial

import pytest
from fdirlab.emulator import MINUTE, SECOND
from fdirlab.emulator.computers.faults import KINDS_BY_COMPUTER
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw


@pytest.fixture
def tmr(fly):
    return partial(fly, computer="tmr")


def on_outvoted(answer):
    class Changed(RedundancyManager):
        def handle(self, event):
            return answer(event.units) if event.kind in (EventKind.OUTVOTED, EventKind.REJOINED) else []

    return Changed


@pytest.mark.parametrize("machine", ["M1", "M2", "M3"])
def test_no_fault_of_one_machine_reaches_the_output(tmr, machine):
    for name, kind in KINDS_BY_COMPUTER["tmr"].items():
        for position in range(kind.bits) if machine in kind.targets else ():
            flight = tmr((10.2, name, machine, position, 1 + (name == "multibit")))
            assert (flight.total("wrong_outputs"), flight.total("held_outputs"), flight.of("violation")) == (
                0,
                0,
                [],
            )


def test_the_odd_machine_is_resynchronised(tmr):
    flight = tmr((10.2, "upset", "M2"))
    assert (flight.actions, flight.names("state")) == (
        ["resynchronise M2"],
        ["triplex", "outvoted", "triplex"],
    )


def test_one_that_keeps_disagreeing_is_dropped(tmr):
    flight = tmr((10.2, "config", "M3"))
    assert (flight.actions, flight.configuration) == (["resynchronise M3"] * 3 + ["exclude M3"], "duplex")


def test_two_can_detect_but_not_correct(tmr):
    flight = tmr((10, "damage", "M1"), (100, "upset", "M2"), duration=5 * MINUTE)
    assert (flight.outcomes, flight.configuration) == (["detected", "detected"], "failed")
    assert (flight.total("wrong_outputs"), flight.names("violation")) == (0, [])


def test_the_vote_is_bitwise_so_two_machines_wrong_alike_outvote_the_third(tmr):
    flight = tmr((10.1, "upset", "M1", 5), (10.2, "upset", "M2", 5), duration=11 * SECOND)
    assert (flight.actions, flight.outcomes) == (["resynchronise M3"], ["escaped", "escaped"])
    assert tmr((10.1, "upset", "M1", 5), (10.2, "upset", "M2", 6)).total("wrong_outputs") == 0


@pytest.mark.parametrize("kind", ["voter", "software", "design"])
def test_what_all_machines_share_is_not_outvoted(tmr, kind):
    flight = tmr((10.2, kind, "all"))
    assert (flight.outcomes, flight.actions, flight.names("violation")) == (["escaped"], [], [])
    assert flight.names("state") == ["triplex", "failed", "triplex"]


@pytest.mark.parametrize(("buses", "state"), [("separate", "outvoted"), ("shared", "failed")])
def test_a_latch_up(tmr, buses, state):
    assert tmr((10.2, "latchup", "M1"), power_buses=buses).names("state") == ["triplex", state, "triplex"]


@pytest.mark.parametrize(
    ("answer", "kind", "requirement"),
    [
        (lambda odd: [hw.exclude(odd)], "upset", "R2"),
        (lambda odd: [hw.exclude(hw.M3)], "config", "R2"),
        (lambda odd: [hw.resynchronise(odd)], "config", "R4"),
        (lambda odd: [], "upset", "R4"),
        (lambda odd: [hw.rollback()], "upset", "R8"),
    ],
)
def test_flawed_voter_logic_breaks_a_requirement(tmr, answer, kind, requirement):
    assert tmr((10.2, kind, "M1"), firmware=on_outvoted(answer)).names("violation") == [requirement]


@pytest.mark.parametrize(("seconds", "word", "wrong"), [(10.2, 1, 1), (10.2, 4, 1201), (5412.2, 4, 20)])
def test_a_simplex_error_lasts_one_frame_or_until_the_restart_or_the_next_orbit(fly, seconds, word, wrong):
    flight = fly((seconds, "upset", "M1", 32 * word), computer="simplex", duration=120 * MINUTE)
    assert (flight.outcomes, flight.total("wrong_outputs"), flight.actions) == (["escaped"], wrong, [])
