"""Each kind of fault against the reference firmware. The expectations are the rules of docs/computer.md."""

import pytest
from fdirlab.emulator import HOUR, MINUTE, SECOND, Limits

RETRIES = ["rollback"] * 3
SCRATCH_BIT, FREE_BIT = 10 * 32, 15 * 32


def test_a_quiet_mission_counts_its_checkpoints_and_logs_none(fly):
    flight = fly(duration=100_000 * HOUR)
    assert flight.total("checkpoints") == 100_000 * 60
    assert len(flight) < 10


@pytest.mark.parametrize(
    ("channel", "code", "state"),
    [("A1", "CA+C1", "S1"), ("A2", "CA+C2", "S2"), ("B1", "CB+C1", "S4"), ("B2", "CB+C2", "S5")],
)
def test_a_bad_channel_trips_its_own_comparator_and_one_outside(fly, channel, code, state):
    flight = fly((10.2, "config", channel))
    assert flight.of("event")[0].detail == code
    assert flight.actions == [*RETRIES, f"reprogram {channel}"]
    assert flight.names("state") == ["S0", state, "S0"]


@pytest.mark.parametrize(
    ("position", "outcome", "actions"),
    [(3, "detected", ["rollback"]), (SCRATCH_BIT, "masked", []), (FREE_BIT, "latent", [])],
)
def test_what_an_upset_does_depends_on_the_word_that_it_hits(fly, position, outcome, actions):
    flight = fly((10.2, "upset", "A1", position))
    assert (flight.outcomes, flight.actions) == ([outcome], actions)


def test_two_flips_of_one_bit_cancel(fly):
    assert fly((10.1, "upset", "B1", 40), (10.2, "upset", "B1", 40)).actions == []


def test_a_multibit_upset_can_reach_into_the_next_word(fly):
    assert fly((10.1, "multibit", "A1", 31, 2), (10.2, "upset", "A1", 31)).actions == ["rollback"]
    assert (
        fly((10.1, "multibit", "A1", 31, 2), (10.2, "upset", "A1", 31), (10.3, "upset", "A1", 32)).actions
        == []
    )


def test_a_rollback_takes_the_restore_time_and_a_hundredth_of_the_work_lost(fly):
    _, failed, cured = fly((29.9, "upset", "A1")).of("state")
    assert (failed.time, cured.time - failed.time) == (30 * SECOND, 0.1 * SECOND + 0.3 * SECOND)


def test_the_other_processor_serves_during_a_reprogramming(fly):
    assert fly((10.2, "config", "A1"), reprogram_channel=100 * SECOND).total("held_outputs") <= 2


@pytest.mark.parametrize(("processor", "state"), [("A", "S11"), ("B", "S12")])
def test_a_self_test_finds_the_wrong_software(fly, processor, state):
    flight = fly((10.2, "software", processor))
    assert flight.of("event")[0].detail == "C1+C2"
    assert flight.actions == [*RETRIES, "self_test", f"reprogram {processor}"]
    assert flight.names("state") == ["S0", state, "S0"]


def test_damage_uses_up_the_spares_and_then_costs_the_processor(fly):
    flight = fly((10, "damage", "B1"), (1000, "damage", "B2"), spare_regions=1)
    assert flight.actions == [*RETRIES, "reprogram B1", "reprogram B1", *RETRIES, "reprogram B2", "exclude B"]
    assert [entry.value for entry in flight.of("action") if entry.name == "reprogram"] == [0, 4, 0]
    assert (flight.configuration, flight.names("violation")) == ("single", [])


def test_a_recurring_fault_divides_the_period_until_the_count_passes_its_limit(fly):
    flight = fly((10, "recurring", "A2"))
    periods = [entry.value for entry in flight.of("action") if entry.name == "set_checkpoint_period"]
    assert periods == [30_000, 20_000, 60_000]
    assert flight.actions.count("reprogram A2") == 4
    assert (flight.actions[-1], flight.names("state")[-1]) == ("exclude A", "S3")


def test_quiet_time_forgets_repeats(fly):
    spaced = fly(*((10 + 200 * n, "config", "A1") for n in range(6)))
    crowded = fly(*((10 + 20 * n, "config", "A1") for n in range(6)))
    assert (spaced.configuration, crowded.configuration) == ("dual", "single")
    assert "set_checkpoint_period" not in spaced.actions


def test_quiet_time_restores_the_period(fly):
    flight = fly(*((10 + 20 * n, "config", "A1") for n in range(3)))
    assert [e.value for e in flight.of("action") if e.name == "set_checkpoint_period"] == [30_000, 60_000]


def test_recurring_faults_that_take_turns_are_still_excluded(fly):
    faults = (6.6, "recurring", "A2"), (12.9, "recurring", "B2"), (19.6, "recurring", "A1")
    flight = fly(*faults, recurrence=20 * SECOND)
    assert {"exclude A", "exclude B"} <= {*flight.actions}
    assert flight.names("violation") == []


def test_the_limits_are_settings(fly):
    flight = fly((10, "recurring", "B1"), limits=Limits(retries=1, repeat_limit=1))
    assert flight.actions == ["rollback", "reprogram B1"] * 2 + ["rollback", "exclude B"]


def test_with_one_processor_a_mismatch_names_no_channel(fly):
    flight = fly((10, "recurring", "A1"), (1000, "config", "B2"))
    assert flight.actions[-4:] == ["rollback B"] * 3 + ["reprogram B"]
    assert flight.names("state")[-3:] == ["S3", "S26", "S3"]


def test_the_computer_has_failed_until_the_ground_restarts_it(fly):
    faults = (10, "recurring", "A1"), (1000, "recurring", "B1")
    assert fly(*faults, duration=25 * MINUTE).configuration == "failed"
    flight = fly(*faults)
    *_, failed, restarted = flight.of("state")
    assert (failed.name, restarted.name, restarted.time - failed.time) == ("S26", "S0", 10 * MINUTE)
    assert flight.configuration == "dual"


def test_no_comparator_sees_a_design_fault(fly):
    flight = fly((10.2, "design", "all"))
    assert (flight.actions, flight.outcomes, flight.names("violation")) == ([], ["escaped"], [])
    assert flight.total("wrong_outputs") == 1 + 10 * 60 * 2


def test_software_faults_escape_from_a_single_processor(fly):
    flight = fly((10, "recurring", "A1"), (1000, "software", "B"))
    assert (flight.outcomes, flight.names("violation")) == (["detected", "escaped"], [])


@pytest.mark.parametrize(("buses", "state", "cycled"), [("separate", "S6", " B"), ("shared", "S26", "")])
def test_a_latch_up_takes_down_its_bus(fly, buses, state, cycled):
    flight = fly((10.2, "latchup", "B2"), power_buses=buses)
    assert (flight.actions, flight.names("state")) == ([f"power_cycle{cycled}"], ["S0", state, "S0"])


def test_a_power_cycle_joins_a_reprogramming_and_wipes_memory(fly):
    flight = fly((5, "upset", "B1", FREE_BIT), (10, "software", "A"), (20, "latchup", "B1"))
    assert flight.actions[-2:] == ["reprogram A", "power_cycle B"]
    assert flight.names("state") == ["S0", "S11", "S26", "S6", "S0"]
    assert flight.outcomes[0] == "masked"


def test_a_discharge_strikes_both_processors_and_the_checkpoints(fly):
    flights = [fly((100.2 + n, "discharge", "all", n)) for n in range(20)]
    assert {"S26", "S1"} <= {state for flight in flights for state in flight.names("state")}
    assert any(flight.names("bad_checkpoint") == ["crc", "crc"] for flight in flights)
    assert {
        (flight.actions[0], len(flight.actions), flight.total("wrong_outputs")) for flight in flights
    } == {("rollback", 1, 0)}


def test_a_fault_in_each_processor_is_a_down_state(fly):
    flight = fly((10, "config", "A1"), (12, "config", "B2"))
    assert flight.names("state") == ["S0", "S1", "S9", "S5", "S0"]
    assert len(flight.of("overlap")) == 1


def test_an_upset_during_a_rollback_needs_another(fly):
    assert fly((29.9, "upset", "A1"), (30.2, "upset", "B1")).actions == ["rollback"] * 2


def test_a_fault_during_a_reprogramming_survives_it(fly):
    flight = fly((10, "config", "A1", 1), (12, "config", "A1", 2))
    assert flight.actions == [*RETRIES, "reprogram A1", *RETRIES, "self_test", "reprogram A1"]


@pytest.mark.parametrize(
    ("memories", "seconds_redone"),
    [((), 30), (("checkpoint0",), 90), (("checkpoint0", "checkpoint1"), 150.5)],
)
def test_a_rollback_falls_back_past_corrupted_checkpoints(fly, memories, seconds_redone):
    flight = fly(*((130, "upset", memory, 7) for memory in memories), (149.9, "upset", "A1"))
    _, failed, cured = flight.of("state")
    assert cured.time - failed.time == round((0.1 + seconds_redone / 100) * SECOND)
    assert flight.outcomes == ["detected"] * (len(memories) + 1)


@pytest.mark.parametrize("written", range(9))
def test_a_fault_at_every_step_of_a_checkpoint_write(fly, written):
    at = 60 + (written + 0.5) / 9 * 0.010
    cut = fly((at, "latchup", "A1"), power_buses="shared")
    assert (cut.names("bad_checkpoint"), cut.total("wrong_outputs")) == (["incomplete"], 0)
    for address in range(9):
        in_memory = fly((at, "upset", "checkpoint1", 32 * address), (70, "upset", "A1"))
        assert in_memory.names("bad_checkpoint") == ["crc"] * (address < written)
        in_channel = fly((at, "upset", "B1", 32 * address))
        assert in_channel.names("bad_checkpoint") == ["incomplete"] * (address >= written)


def test_stuck_comparators_are_reprogrammed_inside_and_masked_outside(fly):
    assert fly((10, "stuck_mismatch", "CB")).actions == [*RETRIES, "self_test", "reprogram B"]
    flight = fly((10, "stuck_mismatch", "C2"), (1000, "config", "A2"))
    assert flight.actions[3:6] == ["self_test", "mask_comparators C2", "rollback"]
    assert (flight.actions[-1], flight.total("wrong_outputs")) == ("reprogram A2", 0)


def test_a_blind_comparator_is_latent_until_it_is_needed(fly):
    assert fly((10, "stuck_agree", "CA")).outcomes == ["latent"]
    flight = fly((10, "stuck_agree", "CA"), (11, "stuck_agree", "C1"), (20.2, "upset", "A1"))
    assert flight.outcomes[-1] == "escaped"
    # The control unit finds it at the next checkpoint.
    assert flight.total("wrong_outputs") == (60 - 20.5) * 2


@pytest.mark.parametrize(
    ("first", "latchup", "held_s"),
    [
        ([(29.75, "upset", "A1", 128)], (30, "latchup", "A1"), 0.4),  # a rollback
        ([(29.75, "config", "B1", 0)], (32, "latchup", "A1"), 4.2),  # a reprogramming
        ([(29.75, "software", "A", 0)], (31.5, "latchup", "A1"), 2.2),  # a self-test
    ],
)
def test_a_power_cycle_that_joins_an_operation_does_not_hold_the_other_processor(fly, first, latchup, held_s):
    flight = fly(*first, latchup)
    assert [entry.target for entry in flight.of("resumed")] == ["B"]
    assert flight.total("held_outputs") <= 1 + held_s / 0.5
    assert (flight.total("wrong_outputs"), flight.names("violation"), flight.configuration) == (0, [], "dual")


def test_a_processor_that_fails_the_self_test_stays_stopped_during_the_power_cycle(fly):
    flight = fly((29.75, "software", "B", 0), (31.5, "latchup", "A1"))
    assert (flight.of("resumed"), flight.total("wrong_outputs"), flight.configuration) == ([], 0, "dual")
