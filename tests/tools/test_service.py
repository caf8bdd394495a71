"""Delivered service, against figures that are worked out by hand."""

import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.logs.service import Service
from fdirlab.tools.store.events import to_table


def test_a_rollback_costs_service_but_no_availability(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text(
        'duration = "100 s"\n[[fault]]\nat = "49.9 s"\nkind = "upset"\ntarget = "A1"\naddress = 4'
    )
    # At 50 s it redoes 50 s of work in 0.6 s, and so holds the frame at 50.5 s.
    result = api.inject(file)
    assert (result["availability"], result["service"]) == (1, 199 / 200)


def test_safe_mode_is_not_service():
    result = api.navigate(fail="vertical", overrides={"navigation.epochs": 400, "navigation.checks": 40})
    # The third check ends with frame 29.
    assert (result["availability"], result["service"]) == (1, pytest.approx(29 / 399))


@pytest.mark.parametrize(
    ("safe_total", "lost", "exact"), [([("safe_mode_outputs", 20)], 30, True), ([], 35, False)]
)
def test_a_campaign_counts_safe_mode_also_where_the_log_has_no_total_for_it(safe_total, lost, exact):
    def mission(*totals):
        totals = [("frames", 100), ("wrong_outputs", 0), *totals]
        return [(1000, "total", name, "", value, "") for name, value in totals]

    in_safe_mode = [(750, "action", "safe_mode", "", 0, ""), *mission(("held_outputs", 10), *safe_total)]
    service = Service(0.95)
    service.add(to_table(0, [mission(("held_outputs", 0)), in_safe_mode]))
    figure = service.result({"value": 0, "high": 0})
    assert (figure["value"], not service.notes()) == (1 - lost / 200, exact)
    assert figure["low"] < figure["value"] < figure["high"]


def test_the_extracted_service_counts_what_an_up_state_loses():
    # A software fault holds both processors for three rollbacks, a self-test of 1 s and a reload of 30 s.
    # Each rollback takes 0.1 s and a hundredth of the mean 30 s since the checkpoint.
    result = api.extract(overrides={"rates": {"software": 1e-4}}, budget=300, jobs=1)
    assert 1 - result["service"] == pytest.approx(2e-4 * (31 + 3 * 0.4 + 0.25) / 3600, rel=0.02)
    assert 1 - result["availability"] < (1 - result["service"]) / 100
