"""Properties that hold on any spacecraft and any logic. FDIRLAB_SEEDS raises the number tried."""

import os

import pytest
from fdirlab.emulator.spacecraft import journal
from fdirlab.tools import api
from fdirlab.tools.estimators.logs.spacecraft import SpacecraftDesign
from fdirlab.tools.store.events import to_table


def seeds(usual):
    return range(int(os.environ.get("FDIRLAB_SEEDS", usual)))


@pytest.mark.parametrize("seed", seeds(16))
def test_skipping_gives_the_log_of_stepping_and_the_logged_faults_give_it_again(generate, seed):
    system = generate(seed, rate=1, duration_s=5000)
    for mission in range(2):
        rows = system.mission(mission)
        assert rows == system.mission(mission, every_frame=True)
        assert [row[0] for row in rows] == sorted(row[0] for row in rows)
        scripted, case = system.testbed.scripted(system.case, rows)
        assert scripted.simulate(system.make, case).log.rows == rows


@pytest.mark.parametrize("seed", seeds(10))
def test_a_folded_log_has_the_counts_and_the_states_of_a_whole_one(generate, seed, monkeypatch):
    system = generate(seed, rate=1, duration_s=8000)
    design = SpacecraftDesign.model_validate(system.testbed.setup.design())

    def unfolded(rows):
        counts = {}
        for _, event, name, unit, value, detail in rows:
            if event not in ("state", "cycle"):
                key = (detail if event == "repeated" else event, name, unit)
                counts[key] = counts.get(key, 0) + (value if event == "repeated" else 1)
        (_, times, states), *_ = design.changes(to_table(0, [rows]))
        return counts, times.tolist(), states.tolist(), rows[-2]

    folded = unfolded(system.mission(0))
    monkeypatch.setattr(journal, "MOST_LOGGED", 10**9)
    whole = system.mission(0, every_frame=True)
    assert not [row for row in whole if row[1] in ("repeated", "cycle")]
    assert folded == unfolded(whole)


@pytest.mark.parametrize("seed", seeds(10))
def test_explore_finds_what_a_campaign_finds_with_as_many_faults(generate, seed):
    system, fewest = generate(seed, rate=60, duration_s=200), {}
    for mission in range(150):
        faults = 0
        for _, event, name, *_ in system.mission(mission):
            faults += event == "fault"
            if event == "violation":
                fewest[name] = min(faults, fewest.get(name, faults))
                break
    for depth in (1, 2):
        result = api.explore(system.file, firmware=system.logic, depth=depth, jobs=1)
        assert result["complete"]
        assert {name for name, count in fewest.items() if count <= depth} <= result["violation_counts"].keys()
