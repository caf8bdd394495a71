"""Tuning must not change a log. A change that means to alter one replaces its digest here."""

import hashlib
from pathlib import Path

import pytest
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.hardware.computers.campaign_file import read_campaign
from fdirlab.tools.hardware.computers.schedule import make_schedule
from fdirlab.tools.hardware.firmware import choose_firmware
from fdirlab.tools.store.events import to_table, to_text

FLAWED = Path(__file__).parents[2] / "examples/firmware/flawed.py"
# Faults come minutes apart, so that many strike during the recovery from another.
RATES = {"upset": 6, "multibit": 2, "config": 2, "software": 1, "discharge": 1, "checkpoint": 9}
RATES |= {"damage": 0.2, "recurring": 0.2, "latchup": 0.4, "stuck_agree": 0.2, "stuck_mismatch": 0.2}
RATES |= {"design": 0.1, "voter": 0.1}
CROWDED = {"duration": "30 min", "missions": 250} | {f"rates.{kind}": rate for kind, rate in RATES.items()}


@pytest.mark.parametrize(
    ("settings", "digest"),
    [
        ({"missions": 80}, "27c286bdc451523e"),
        ({"missions": 60, "computer": "tmr"}, "1658d758fce2edf7"),
        ({"missions": 30, "computer": "simplex"}, "7ed05363e691f672"),
        ({"missions": 30, "firmware": f"{FLAWED}:NeverReprograms"}, "86d89dfe3d3a6f99"),
        (CROWDED, "7f7989a005b86a1d"),
        (CROWDED | {"missions": 100, "computer": "tmr"}, "349e5bbfc6a2716c"),
    ],
)
def test_a_campaign_keeps_its_digest(settings, digest):
    config, document = read_campaign(None, settings)
    schedule = make_schedule(config, document)
    testbed, make = config.testbed(), choose_firmware(config, document, None).make
    cases = [Case(schedule.faults(number), schedule.duration) for number in range(schedule.missions)]
    logs = [testbed.simulate(make, case).log.rows for case in cases]
    assert hashlib.sha256(to_text(to_table(0, logs))).hexdigest().startswith(digest)
