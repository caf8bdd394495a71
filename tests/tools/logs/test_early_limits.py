"""A large log that is past a limit is refused before the rest of it is read."""

import pytest
from fdirlab.tools import api


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [("mission,time,state", "1,{n},s{n}", "more different states"), ("start,end", "{n},{n}.5", "1,000 rows")],
)
def test_the_limit_is_met_before_a_damaged_last_row(tmp_path, monkeypatch, header, row, message):
    monkeypatch.setattr("fdirlab.tools.estimators.logs.files.reader.MAX_SPANS", 1000)
    rows = [header, *(row.format(n=n) for n in range(40_000)), "1,2,3,4,5,6"]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    with pytest.raises(api.InputError, match=message):
        api.estimate(tmp_path / "log.csv", length=1e6)
