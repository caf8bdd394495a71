"""Each requirement, shown by firmware that breaks it."""

import sys

import pytest
from fdirlab.emulator import HOUR, MILLISECOND, REQUIREMENTS, SECOND, Limits
from fdirlab.firmware_py import Command, EventKind, RedundancyManager
from fdirlab.firmware_py import interface as hw

UPSET, CONFIG = (10.2, "upset", "A1"), (10.2, "config", "A1")


def changed(**methods):
    return type("Changed", (RedundancyManager,), methods)


def answers_mismatch(reply):
    return changed(on_mismatch=lambda self, code: reply)


def causes(flight, requirement):
    assert requirement in REQUIREMENTS
    return [entry.detail for entry in flight.of("violation") if entry.name == requirement]


def test_r1_excluding_the_wrong_processor_lets_a_wrong_output_out(fly):
    flight = fly((10.2, "software", "A"), firmware=changed(on_failure=lambda self, unit: self.exclude(hw.B)))
    assert causes(flight, "R1") == ["a wrong output got out after one fault: software fault in A"]
    assert causes(flight, "R2") == ["healthy processor B was excluded"]


@pytest.mark.parametrize(
    ("fault", "cause"), [(UPSET, "for a transient"), (CONFIG, "no attempt to reprogram")]
)
def test_r2_excluding_too_soon(fly, fault, cause):
    [found] = causes(fly(fault, firmware=answers_mismatch([hw.exclude(hw.A)])), "R2")
    assert cause in found


def test_r2_excluding_with_a_region_free(fly):
    firmware = changed(on_damage=lambda self, channels, free_regions: self.exclude(hw.A))
    assert "free region was left" in causes(fly((10, "damage", "A1"), firmware=firmware), "R2")[0]


def test_r3_spending_a_spare_on_a_transient(fly):
    flight = fly(UPSET, firmware=answers_mismatch([hw.reprogram(hw.A1, move=hw.A1)]))
    assert causes(flight, "R3") == ["a spare region was spent on A1, which was undamaged"]


def test_r4_rolling_back_for_ever(fly):
    flight = fly(CONFIG, firmware=answers_mismatch([hw.rollback()]), duration=1000 * HOUR)
    [cause] = causes(flight, "R4")
    assert "config fault in A1" in cause
    assert "never reprogrammed" in cause
    assert (flight.names("state")[-1], flight.configuration) == ("S26", "failed")


def test_r4_doing_nothing_is_logged_as_the_outage_that_it_is(fly):
    flight = fly((10.2, "software", "A"), firmware=answers_mismatch([]))
    assert "no command" in causes(flight, "R4")[0]
    assert flight.names("state") == ["S0", "S26", "S0"]


def test_r5_never_giving_up_on_a_recurring_fault(fly):
    firmware = changed(on_failure=lambda self, unit: [hw.reprogram(unit)])
    assert "returned 5 times" in causes(fly((10, "recurring", "B1"), firmware=firmware), "R5")[0]


def test_r6_ignoring_an_overcurrent_burns_the_region_unless_the_trip_is_quicker(fly):
    deaf = changed(handle=lambda self, event: [])
    assert causes(fly((10, "latchup", "B1"), firmware=deaf), "R6") == [
        "the overcurrent was left on, and B1 burnt out"
    ]
    assert causes(fly((10, "latchup", "B1"), firmware=deaf, current_trip=MILLISECOND), "R6") == []


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"on_mismatch": lambda self, code: 1 / 0}, "ZeroDivisionError at test_requirements.py"),
        ({"on_mismatch": lambda self, code: sys.exit(3)}, "SystemExit"),
        ({"__init__": lambda self, needed: None}, "its constructor"),
    ],
)
def test_r7_raising(fly, methods, cause):
    flight = fly(UPSET, firmware=changed(**methods))
    assert cause in causes(flight, "R7")[0]
    assert flight.configuration == "failed"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ([Command(99)], "no command 99"),
        ([hw.reprogram(64)], "does not exist"),
        ([hw.reprogram(hw.A1 | hw.B1)], "one channel or one processor"),
        ([hw.reprogram(hw.A1, move=hw.B1)], "outside it"),
        ([hw.reprogram(hw.A, move=hw.A)], "no free region"),
        ([hw.exclude(hw.A1)], "takes a processor"),
        ([hw.rollback(), hw.self_test()], "while rollback is under way"),
        ([hw.set_checkpoint_period(0)], "cannot be 0"),
        ([hw.power_cycle(0)], "no channel in service"),
        ([hw.set_timer(2**32)], "do not fit"),
        ([hw.set_timer(1.5)], "whole numbers"),
        ([hw.set_timer(1)] * 9, "9 commands"),
        (hw.rollback(), "a bare Command"),
        ("rollback", "a str"),
    ],
)
def test_r8_impossible_commands(fly, reply, cause):
    assert cause in causes(fly(UPSET, firmware=answers_mismatch(reply), spare_regions=1), "R8")[0]


def test_r9_a_timer_that_never_rests(fly):
    firmware = changed(handle=lambda self, event: [hw.set_timer(1)])
    assert "never comes to rest" in causes(fly(firmware=firmware), "R9")[0]


def test_a_periodic_timer_is_allowed(fly):
    def handle(self, event):
        return [hw.set_timer(60_000)] if event.kind in (EventKind.START, EventKind.TIMER) else None

    flight = fly(firmware=changed(handle=handle))
    assert (flight.names("event").count("timer"), flight.names("violation")) == (60, [])


def test_a_heartbeat_is_allowed_on_a_long_mission_and_does_not_fill_the_log(fly):
    flight = fly(firmware=changed(handle=lambda self, event: [hw.set_timer(60_000)]), duration=1000 * HOUR)
    assert (flight.names("violation"), len(flight) < 300) == ([], True)


def test_r1_holds_on_one_processor_too(fly):
    def exclude(self, processor):
        return [hw.mask_comparators(15), *RedundancyManager.exclude(self, processor)]

    flight = fly((10, "recurring", "A1"), (1000.2, "upset", "B1"), firmware=changed(exclude=exclude))
    assert causes(flight, "R1") == ["a wrong output got out after one fault: upset fault in B1"]


def test_r4_says_when_it_is_the_hardware_that_is_slow(fly):
    assert "may be too slow" in causes(fly(CONFIG, reprogram_channel=HOUR), "R4")[0]


def test_r4_allows_a_deadline_for_each_stuck_comparator(fly):
    """Each takes a reprogramming of 30 s."""
    faults = (10, "stuck_agree", "CA"), (20, "stuck_mismatch", "CB")
    assert not causes(fly(*faults, limits=Limits(recovery_deadline=40 * SECOND)), "R4")
    assert causes(fly(*faults, limits=Limits(recovery_deadline=25 * SECOND)), "R4")


def test_r5_says_when_the_quiet_time_forgives_the_fault(fly):
    fault = (10, "recurring", "A1")
    assert "may be too short" in causes(fly(fault, limits=Limits(quiet_time=3 * SECOND)), "R5")[0]
    firmware = changed(on_failure=lambda self, unit: [hw.reprogram(unit)])
    assert "quiet_time" not in causes(fly(fault, firmware=firmware), "R5")[0]


def test_r5_giving_up_on_a_recurring_fault_too_soon(fly):
    def on_failure(self, unit):
        return self.exclude(hw.A) if unit in self.repeats else RedundancyManager.on_failure(self, unit)

    assert (
        "after 1 reprogrammings"
        in causes(fly((10, "recurring", "A1"), firmware=changed(on_failure=on_failure)), "R5")[0]
    )
