"""The rules of PUS services 12, 19 and 21, and the habits of cFS, on samples that are given one a second."""

import random
from itertools import product

import pytest
from fdirlab.emulator.port import Port
from fdirlab.firmware_py import Event, EventKind
from fdirlab.firmware_py.logic import as_firmware
from fdirlab.firmware_py.names import signed
from fdirlab.tools.hardware.spacecraft.description import parse_spacecraft
from fdirlab.tools.hardware.tables.expressions import Vocabulary
from fdirlab.tools.hardware.tables.firmware import TableFactory

BENCH = parse_spacecraft(
    "works = true\ntelemetry = { x = 0, y = 0, ok = 1 }\ncommands = { a = {}, b = {}, c = {} }", "bench", {}
)
PUS, CFS = 'interval = "1 s"\nrearm = "on_change"\n', 'interval = "1 s"\nrearm = "on_command"\n'
LIMITS = 'parameter = "x", low = 0, high = 5, valid = "ok == 1"'
TIMER = Event(EventKind.TIMER)
SEND_A = 'actions.tell = { on = "m", send = "a" }\n'


def build(tables):
    factory = TableFactory(tables, "tables.toml", Vocabulary.of(BENCH))
    return Port(lambda: as_firmware(factory(), BENCH.names))


def play(tables, x, y=(0,), ok=(1,), seconds=None, port=None):
    """What is sent, as "a@2 b@2.5". The last value of each item lasts."""
    port, sent, now_ms = port or build(tables), [], 0
    while now_ms < 1000 * (seconds or max(len(x), len(y), len(ok))):
        words = [item[min(now_ms // 1000, len(item) - 1)] % 2**32 for item in (x, y, ok)]
        if not now_ms:
            port.boot()
        for item, word in enumerate(words):
            port.exchange(Event(EventKind.TELEMETRY, int(now_ms > 0 and item == 2), item, word))
        commands = port.exchange(TIMER if now_ms else Event(EventKind.START))
        *sends, (_, _, delay_ms) = commands
        sent += [f"{'abc'[n]}{signed(value) or ''}@{now_ms / 1000:g}" for _, n, value in sends]
        now_ms += delay_ms or 10**9
    return " ".join(sent)


def monitor(keys, rearm=PUS, more=SEND_A):
    return f"{rearm}monitors.m = {{ {keys} }}\n{more}"


def test_limits_are_inclusive_and_low_is_told_from_high():
    actions = 'actions = { l = { on = "m.low", send = "a" }, h = { on = "m.high", send = "b" } }'
    assert play(monitor(LIMITS, more=actions), [0, 5, -1, 6, 5]) == "a@2 b@3"


def test_an_expected_value_is_compared_under_its_mask():
    assert play(monitor('parameter = "x", expected = 0x10, mask = 0x30'), [0x10, 0x1F, 0xD0, 0x30]) == "a@3"
    assert play(monitor('parameter = "x", expected = 0x80000000, mask = 0x80000000'), [-1, 1]) == "a@1"


def test_a_delta_check_takes_the_mean_of_the_last_changes():
    tables = monitor('parameter = "x", delta = 2, high = 3, valid = "ok == 1"')
    assert play(tables, [0, 6, 6, 6, 10, 13]) == "a@5"  # the means are 3, 0, 2 and 3.5
    assert play(tables, [0, 100]) == ""  # there is only one change so far
    assert play(tables, [0, 0, 0, 50, 50, 50], ok=[1, 1, 0, 1]) == ""  # none spans an invalid sample


def test_each_monitor_samples_at_its_own_interval():
    tables = (
        monitor(f'{LIMITS}, interval = "3 s"') + 'monitors.n = { fails_when = "x > 5", interval = "2 s" }\n'
    )
    assert play(tables + 'actions.other = { on = "n", send = "b" }', [0, 9, 0, 0, 9, 9, 9]) == "b@4 a@6"


def test_it_takes_n_identical_results_in_a_row():
    assert play(monitor(f"{LIMITS}, repetitions = 3"), [9, 9, 0, 9, 9, 9]) == "a@5"


def test_it_takes_n_good_results_to_be_good_again():
    tables = monitor(f"{LIMITS}, repetitions = 2")
    assert play(tables, [9, 9, 0, 9, 9]) == "a@1"
    assert play(tables, [9, 9, 0, 0, 9, 9]) == "a@1 a@5"


def test_alternating_low_and_high_never_trips_in_pus_and_does_in_cfs():
    assert play(monitor(f"{LIMITS}, repetitions = 2"), [9, -1] * 10) == ""
    assert play(monitor(f"{LIMITS}, repetitions = 2", CFS), [9, -1] * 10) == "a@1"


def test_false_validity_gives_invalid_at_once_and_clears_the_count():
    tables = monitor(f"{LIMITS}, repetitions = 3") + 'actions.other = { on = "m.invalid", send = "b" }'
    assert play(tables, [9], ok=[1, 1, 0, 0, 1, 1, 1]) == "b@2 a@6"


def test_an_event_fires_only_when_the_status_changes():
    tables = monitor(LIMITS) + 'actions.other = { on = "m.good", send = "b" }'
    assert play(tables, [0, 0, 9, 9, 9, 0, 0]) == "b@0 a@2 b@5"


@pytest.mark.parametrize(
    ("steps", "sent"),
    [
        ('{ disable = "m" }, { enable = "m" }', "a@1 a@3 a@5"),
        ('{ reset = "m" }', "a@1 a@3 a@5"),
        ('{ enable = "m" }', "a@1"),
        ('{ disable = "m" }', "a@1"),
    ],
)
def test_disabling_and_enabling_rearms_it(steps, sent):
    more = f'actions.go = {{ on = "m", start = "s" }}\nsequences.s = [{{ send = "a" }}, {steps}]'
    assert play(monitor(f"{LIMITS}, repetitions = 2", more=more), [9] * 6) == sent


def functional(keys, more=""):
    members = 'monitors = { p = { fails_when = "x > 0" }, q = { fails_when = "y > 0" } }\n'
    return f'{PUS}{members}functional.m = {{ members = ["p", "q"], {keys} }}\n{more or SEND_A}'


def test_a_functional_monitor_fails_when_k_members_violate():
    assert play(functional("at_least = 2"), [1, 0, 1], [0, 1, 1]) == "a@2"
    assert play(functional("at_least = 1"), [0], [0, 1]) == "a@1"


def test_a_functional_monitor_has_its_own_validity_and_is_evaluated_only_when_a_member_changes():
    assert play(functional('valid = "ok == 1"'), [1], [0, 0, 0, 1], ok=[0, 1]) == "a@3"


def test_a_functional_monitor_stays_failed_until_it_is_disabled():
    assert play(functional("at_least = 1"), [1, 0, 1, 0, 1]) == "a@0"
    again = 'actions.go = { on = "m", start = "s" }\n'
    again += 'sequences.s = [{ send = "a" }, { disable = "m" }, { enable = "m" }]'
    assert play(functional("at_least = 1", again), [1, 0, 1, 0, 1]) == "a@0 a@2 a@4"


def test_an_action_is_released_at_once_and_stays_enabled():
    assert play(monitor(LIMITS), [9, 0, 9, 0, 9]) == "a@0 a@2 a@4"


def test_an_action_can_be_disabled_guarded_and_given_a_value():
    more = 'actions.tell = { on = "m", send = "a", value = "-x", when = "x < 9", enabled = false }\n'
    more += 'at_start = "s"\nsequences.s = [{ wait = "1 s" }, { enable = "tell" }]'
    assert play(monitor(LIMITS, more=more), [7, 0, 8, 0, 9]) == "a-8@2"


def sequences(**steps):
    lines = [f"sequences.{name} = [{each}]" for name, each in steps.items()]
    watch = 'monitors = { m = { fails_when = "x > 0" }, n = { fails_when = "y > 0" } }\n'
    return PUS + watch + 'actions.go = { on = "m", start = "s" }\n' + "\n".join(lines) + "\n"


def test_a_delay_comes_after_its_request_and_nothing_waits_for_success():
    tables = sequences(s='{ send = "a", wait = "1500 ms" }, { send = "b" }, { send = "c", wait = "9 s" }')
    assert play(tables, [1], seconds=5) == "a@0 b@1.5 c@1.5"


def test_a_step_that_only_waits_puts_the_delay_first_as_in_cfs():
    assert play(sequences(s='{ wait = "2 s" }, { send = "a" }'), [1], seconds=5) == "a@2"


def test_sequences_run_side_by_side():
    tables = sequences(s='{ send = "a", wait = "3 s" }, { send = "a" }', t='{ wait = "1 s" }, { send = "b" }')
    assert play(tables + 'actions.too = { on = "n", start = "t" }', [1], [0, 1], seconds=5) == "a@0 b@2 a@3"


def test_starting_a_running_sequence_is_rejected():
    tables = sequences(s='{ send = "a", wait = "3 s" }, { send = "b" }')
    assert play(tables, [1, 0, 1, 0, 1]) == "a@0 b@3 a@4"


def test_a_sequence_can_be_aborted():
    tables = sequences(s='{ send = "a", wait = "3 s" }, { send = "b" }')
    assert play(tables + 'actions.stop = { on = "n", abort = "s" }', [1], [0, 1], seconds=6) == "a@0"


def test_a_cfs_monitor_disarms_itself_and_one_good_sample_clears_its_count():
    assert play(monitor(f"{LIMITS}, repetitions = 2", CFS), [9, 0, 9, 9, 0, 0, 9, 9]) == "a@3"


@pytest.mark.parametrize(
    ("steps", "sent"), [("", "a@2 a@4 a@6"), ('{ reset = "m" }, ', "a@2 a@6")], ids=["kept", "reset"]
)
def test_rearming_in_cfs_keeps_the_count_so_a_standing_fault_fires_again_at_once(steps, sent):
    more = 'actions.go = { on = "m", start = "s" }\n'
    more += f'sequences.s = [{{ send = "a", wait = "1 s" }}, {steps}{{ enable = "m" }}]'
    assert play(monitor(f"{LIMITS}, repetitions = 3", CFS, more), [9] * 7) == sent


@pytest.mark.parametrize(("repetitions", "sent"), [(3, ""), (2, "a@1")])
def test_data_that_is_stale_every_third_sample_hides_a_fault_from_a_threshold_of_three(repetitions, sent):
    assert play(monitor(f"{LIMITS}, repetitions = {repetitions}", CFS), [9], ok=[1, 1, 0] * 10) == sent


LADDER = 'sequences = { s = [{ send = "a", wait = "WAIT" }], t = [{ send = "b" }] }\n'


def test_an_escalation_climbs_repeats_its_last_level_and_forgets():
    more = 'actions.go = { on = "m", escalate = ["s", "s", "t"], forget_after = "4 s" }\n'
    tables = monitor(LIMITS, more=more + LADDER.replace("WAIT", "0 s"))
    assert play(tables, [9, 0, 9, 0, 9, 0, 0, 9, 0, 0, 0, 9]) == "a@0 a@2 b@4 b@7 a@11"


def test_a_rejected_start_uses_up_no_level_and_a_reset_goes_back_to_the_first():
    more = 'actions.go = { on = "m", escalate = ["s", "s", "t"] }\n' + LADDER.replace("WAIT", "3 s")
    more += 'monitors.n = { fails_when = "y > 0" }\nactions.back = { on = "n", reset = "go" }'
    assert play(monitor(LIMITS, more=more), [9, 0] * 5, [0] * 7 + [1]) == "a@0 a@4 b@6 a@8"


def test_a_pus_monitor_agrees_with_its_definition_on_every_short_history():
    tables = monitor(f"{LIMITS}, repetitions = 2")
    port = build(tables)
    for history in product(("low", "good", "high", "invalid"), repeat=5):
        status, trips = "unchecked", []
        for second, result in enumerate(history):
            if result != status and (result == "invalid" or history[:second][-1:] == (result,)):
                status = result
                trips += [f"a@{second}"] * (result in ("low", "high"))
        x = [{"low": -1, "high": 9}.get(result, 0) for result in history]
        assert play(tables, x, ok=[result != "invalid" for result in history], port=port) == " ".join(trips)


@pytest.mark.parametrize("rearm", [PUS, CFS])
@pytest.mark.parametrize("x", [0, 9])
def test_the_state_holds_no_clock_and_a_restored_one_goes_on_alike(rearm, x):
    more = 'actions.go = { on = "m", escalate = ["s", "t"], forget_after = "7 s" }\n'
    more += 'monitors.n = { parameter = "x", delta = 3, high = 1, interval = "3 s" }\n'
    tables = monitor(f"{LIMITS}, repetitions = 2", rearm, more + LADDER.replace("WAIT", "2500 ms"))
    early, late, other = build(tables), build(tables), build(tables)
    play(tables, [x], seconds=30, port=early)
    play(tables, [x], seconds=300, port=late)
    assert early.firmware.snapshot() == late.firmware.snapshot()
    play(tables, random.Random(x).choices([0, 9, 9], k=8), port=early)
    other.boot()
    other.firmware.restore(early.firmware.snapshot())
    assert [early.exchange(TIMER) for _ in range(20)] == [other.exchange(TIMER) for _ in range(20)]
    assert early.firmware.snapshot() == other.firmware.snapshot()
