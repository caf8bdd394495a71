"""One history, in any form that is accepted, gives one set of figures."""

import csv
import gzip
import io
import json
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import pytest
from fdirlab.tools import api
from fdirlab.tools.estimators.logs import histories, polling, survival, tally
from hypothesis import given, settings
from hypothesis import strategies as st

LENGTH_S = 360_000
BEGIN = datetime(2025, 3, 29, 8, tzinfo=UTC)
NAIVE = BEGIN.replace(tzinfo=None)


def after(seconds, begin=BEGIN):
    return begin + timedelta(seconds=seconds)


# What follows the name of the column, how a second is written, and the flags that this needs.
TIMES = [
    ("", lambda s: s / 3600, {}),
    ("_s", lambda s: s, {}),
    (" [ms]", lambda s: s * 1000, {}),
    (" (minutes)", lambda s: s / 60, {}),
    ("", lambda s: s / 86400, {"time_unit": "d"}),
    ("", lambda s: s * 100, {"time_unit": "10 ms"}),
    ("", lambda s: f"{s} s" if s % 60 else f"{s // 60}min", {}),
    ("", lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}", {}),
    ("", lambda s: timedelta(seconds=s), {}),
    ("", lambda s: after(s).isoformat(), {}),
    ("", lambda s: after(s).astimezone(timezone(timedelta(hours=s % 3))).isoformat(), {}),
    ("", lambda s: after(s, NAIVE), {}),
    ("", lambda s: f"{after(s):%d.%m.%Y %H:%M:%S}", {}),
    ("", lambda s: f"{after(s):%m/%d/%Y %I:%M:%S %p}", {"dates": "mdy"}),
    ("", lambda s: f"{after(s):%Y-%jT%H:%M:%S}", {}),
    ("", lambda s: after(s).timestamp() + 0.1, {}),
    ("", lambda s: int(after(s).timestamp()) * 1000, {}),
]
NAMES = [
    (("mission", "time", "state"), False),
    (("Run ID", "Timestamp", "Status"), False),
    (("trial", "t", "mode"), False),
    (("Versuch", "Dauer seit Beginn", "Lage"), True),
]


def as_csv(rows, delimiter=",", comma=False):
    text = io.StringIO()
    cells = [[str(c).replace(".", ",") if comma and isinstance(c, float) else c for c in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows(cells)
    return text.getvalue()


def as_workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the test"])
    sheet = book.create_sheet("Log")
    for row in (["Rig 4"], [], *rows):
        sheet.append([None, *row])
    book.save(data)
    return data.getvalue()


CONTAINERS = [
    lambda rows: as_csv(rows).encode(),
    lambda rows: ("Prüfstand 4, März\r\n" + as_csv(rows, ";", comma=True)).encode("cp1252"),
    lambda rows: as_csv(rows, "\t").encode("utf-16"),
    lambda rows: gzip.compress(as_csv(rows).encode()),
    lambda rows: "\n".join(json.dumps(dict(zip(rows[0], row, strict=True)), default=str) for row in rows[1:]),
    as_workbook,
]
OUTAGES = st.lists(st.integers(1, LENGTH_S - 1), unique=True, max_size=6).map(sorted)


def events(missions):
    for number, changes in enumerate(missions, 1):
        yield from ((number, at, ("up", "down")[step % 2]) for step, at in enumerate([0, *changes]))
        yield number, LENGTH_S, "END"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("forms")


@settings(max_examples=250)
@given(
    missions=st.lists(OUTAGES, min_size=1, max_size=4),
    times=st.sampled_from(TIMES),
    names=st.sampled_from(NAMES),
    container=st.sampled_from(CONTAINERS),
    order=st.sampled_from(["by mission", "by time", "newest first"]),
    shape=st.sampled_from(["events", "no END", "outages"]),
)
def test_one_history_gives_one_set_of_figures(
    folder, figures, missions, times, names, container, order, shape
):
    (suffix, spell, options), (header, is_unknown) = times, names
    header, rows = [header[0], header[1] + suffix, header[2]], list(events(missions))
    (folder / "clean").write_text(as_csv([NAMES[0][0], *((m, s / 3600, state) for m, s, state in rows)]))
    if shape != "events":
        rows, options = [row for row in rows if row[2] != "END"], options | {"length": f"{LENGTH_S} s"}
    if shape == "outages" and any(missions):
        header, is_unknown = [NAMES[1][0][0], "start" + suffix, "end" + suffix], False
        spans = [(m, at, [*at, LENGTH_S]) for m, at in enumerate(missions, 1)]
        rows = [(m, ends[i], spell(ends[i + 1])) for m, at, ends in spans for i in range(0, len(at), 2)]
        options = options | {"missions": len(missions)}
        if str(spell(0))[0] != "0" or len(str(spell(0))) > 12:
            options["start"] = str(spell(0))
    if order != "by mission":
        rows.sort(key=lambda row: row[1], reverse=order == "newest first")
    rows = [header, *((mission, spell(seconds), last) for mission, seconds, last in rows)]
    if len(missions) == 1:
        rows = [row[1:] for row in rows]
    content = container(rows)
    (folder / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
    result = api.estimate(folder / "log", **options, columns=rows[0] if is_unknown else None)
    assert figures(result) == pytest.approx(figures(api.estimate(folder / "clean")), rel=1e-6, abs=1e-12)
    hours_down = sum(sum([*at, LENGTH_S][1::2]) - sum(at[::2]) for at in missions)
    assert result["availability"]["value"] == pytest.approx(1 - hours_down / LENGTH_S / len(missions))


@pytest.mark.parametrize(("name", "missions"), [("duplex", 60), ("long run", 3)])
def test_a_log_taken_in_pieces_or_backwards_gives_the_same(
    calibration, file, figures, monkeypatch, name, missions
):
    case = calibration.CASES[name]
    time, state = next(case.logs("unequal", missions, 1))
    names, mission = [*case.chain().states, "END"], (time == 0).cumsum()
    rows = [(m, t, names[s]) for m, t, s in zip(mission, time.tolist(), state, strict=True)]
    model = file(as_csv([("from", "to", "rate"), *case.transitions]), "model.csv")

    def results(rows):
        path = file(as_csv([NAMES[0][0], *rows]))
        return figures(api.estimate(path)), [row["expected"] for row in api.validate(path, model)["rows"]]

    whole = results(rows)
    for module in (histories, polling, survival, tally):
        monkeypatch.setattr(module, "PIECE", 37)
    monkeypatch.setattr(tally, "_MOST_PLANS", 1)
    in_pieces = results(rows[::-1])
    assert in_pieces[0] == pytest.approx(whole[0], rel=1e-9)
    assert in_pieces[1] == pytest.approx(whole[1], rel=1e-5)
