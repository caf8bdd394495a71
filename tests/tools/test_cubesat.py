"""The example meets its requirements with its logic, and not without."""

import pytest
from fdirlab.tools import api


def test_the_scenario_ends_in_safe_mode_until_the_ground_recovers(examples):
    result = api.inject(examples / "cubesat/scenario.toml")
    # 18 s for the crash with its latch-up, three more resets of 15 s, and the ground's 8 h.
    assert (result["violations"], result["downtime"]) == ([], pytest.approx(8 + (18 + 3 * 15) / 3600))


def test_no_single_fault_breaks_a_requirement(examples, tmp_path):
    result = api.explore(examples / "cubesat/campaign.toml", depth=1, out=tmp_path, jobs=1)
    assert result["violations"] == []


def test_without_logic_single_faults_do(examples, tmp_path):
    result = api.explore(examples / "cubesat/campaign.toml", depth=1, out=tmp_path, jobs=1, firmware="none")
    broken = {violation["requirement"] for violation in result["violations"]}
    assert broken >= {"NO_BURNOUT", "POWER", "LINK_BACK", "ATTITUDE", "NO_RESET_LOOP"}
