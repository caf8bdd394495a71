from pathlib import Path

import pytest
from fdirlab.emulator.computers.faults import LINK_KINDS
from fdirlab.tools import api
from fdirlab.tools.estimators.models.design import LINK_TARGETS
from fdirlab.tools.hardware.computers.campaign_file import DEFAULT_FILE, Rates


def test_the_campaign_file_and_the_model_know_every_link_kind():
    assert {name: len(kind.targets) for name, kind in LINK_KINDS.items()} == LINK_TARGETS
    assert all(
        name in Rates.model_fields and f"# {name} =" in DEFAULT_FILE.read_text() for name in LINK_KINDS
    )


def test_link_faults_reach_the_figures_and_the_report_and_give_no_verdict(examples, tmp_path):
    rates = {"rates.dead_router": 2e-2, "rates.bit_burst": 2e-2, "hardware.packet_crc": False}
    result = api.run(examples / "link-campaign.toml", out=tmp_path, missions=8, jobs=1, overrides=rates)
    kinds, totals = result["estimates"]["by_kind"], result["estimates"]["totals"]
    assert (result["verdict"], result["passed"]) == ("inconclusive", True)
    assert kinds["bit_burst"]["outcomes"]["escaped"] and not kinds["bit_error"]["outcomes"]["escaped"]
    # Each frame that is held or wrong lies in down time, but for a few at the start of each outage.
    lost_hours = (totals["held_outputs"] + totals["wrong_outputs"]) * 0.5 / 3600
    assert result["estimates"]["unavailability"]["value"] * 800 == pytest.approx(lost_hours, rel=0.02)
    report = Path(result["report"]).read_text()
    assert "dead_router" in report and "leave out the link faults" in report


def test_rare_link_faults_give_neither_a_false_departs_nor_a_false_agrees(tmp_path):
    campaign = tmp_path / "campaign.toml"
    campaign.write_text("missions = 300\n[rates]\nupset = 0.015\n[validation]\nmargin = 0.3\n")
    assert api.run(campaign, out=tmp_path / "without", jobs=1)["verdict"] == "agrees"
    result = api.run(campaign, out=tmp_path / "with", jobs=1, overrides={"rates.dead_router": 2e-4})
    assert (result["verdict"], result["departures"]) == ("inconclusive", [])
    assert result["reason"] == "no row departs, but the model leaves out the campaign's link faults"
    assert result["estimates"]["failed_missions"] > 0
    outside = result["validation"]["outside"]
    assert outside["share"] == pytest.approx(outside["expected_share"], rel=0.3)
    assert api.validate(tmp_path / "with", overrides={"rates.upset": 0.03})["verdict"] == "departs"


def test_a_sweep_takes_link_kinds(tmp_path):
    sweep = {"sweep.kinds": ["truncated"], "sweep.targets": ["path0"]}
    assert api.run(out=tmp_path, jobs=1, overrides=sweep)["outcomes"]["detected"] == 53


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('kind = "bit_error"\ntarget = "A1"', "sensor_link0"),
        ('kind = "bit_error"\naddress = 53', "the last character is 52"),
        ('kind = "bit_error"\nbit = 10', "the last bit of a bit_error fault is 9"),
        ('kind = "bit_error"\nwidth = 3', "only a multibit or bit_burst fault"),
        ('kind = "dropped"\nlasts = "1 s"', "a dropped fault has no lasts"),
        ('kind = "late"\nevery = "1 s"', "a late fault has no every"),
    ],
)
def test_a_slip_in_a_link_fault_gets_its_message(tmp_path, keys, message):
    (tmp_path / "s.toml").write_text(f'[[fault]]\nat = "1 s"\n{keys}')
    with pytest.raises(api.InputError, match=message):
        api.inject(tmp_path / "s.toml")
