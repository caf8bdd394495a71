"""A large log that is past a limit is refused before the rest of it is read."""

import pytest
from fdirlab.tools import api


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [("mission,time,state", "1,{n},s{n}", "more different states"), ("start,end", "{n},{n}.5", "1,000 rows")],
)
def test_the_limit_is_met_before_a_damaged_last_row(tmp_path, monkeypatch, header, row, message):
    monkeypatch.setattr("fdirlab.tools.estimators.logs.files.limits.MAX_SPANS", 1000)
    rows = [header, *(row.format(n=n) for n in range(40_000)), "1,2,3,4,5,6"]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    with pytest.raises(api.InputError, match=message):
        api.estimate(tmp_path / "log.csv", length=1e6)


@pytest.mark.parametrize("header", ["mission", "run,unit"])
def test_the_ends_to_be_added_count_before_a_damaged_last_row(file, monkeypatch, header):
    monkeypatch.setattr("fdirlab.tools.estimators.logs.files.limits.MAX_LINES", 60_000)
    rows = [f"{header},time,state", *(f"{'1,' * (',' in header)}{n},0,up" for n in range(33_000))]
    with pytest.raises(api.InputError, match=r"an END for each mission.* 60,000 lines"):
        columns = f"mission={header.replace(',', '+')}"
        api.estimate(file("\n".join([*rows, "1,2,3,4,5,6"])), length=9, columns=columns)


def test_a_mission_counts_one_end_however_its_rows_are_spread_and_spelt(file, monkeypatch):
    # The last rows of this log complete its second block, so the early check sees them all.
    rows = [f"m{n},0,up" for n in range(30_000)] + [f"M{n},1,down" for n in range(30_000)]
    path = file("\n".join(["mission,time,state", *rows, *(f"m{n},9,End" for n in range(5536))]))
    monkeypatch.setattr("fdirlab.tools.estimators.logs.files.limits.MAX_LINES", 3 * 30_000)
    assert api.estimate(path, length=9)["missions"] == 30_000
    monkeypatch.setattr("fdirlab.tools.estimators.logs.files.limits.MAX_LINES", 3 * 30_000 - 1)
    with pytest.raises(api.InputError, match="an END for each mission"):
        api.estimate(path, length=9)
