import csv
import io
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pyarrow.parquet as pq
import pytest
from fdirlab.tools import api
from fdirlab.tools.report.spreadsheet import write_csv
from fdirlab.tools.store.events import SCHEMA, to_table


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def logged(small_campaign):
    rows = pq.read_table(Path(small_campaign["out"], "events")).to_pylist()
    return [{key: str(value) for key, value in row.items()} for row in rows]


def test_it_holds_every_row_of_every_shard(small_campaign, logged, tmp_path):
    assert len(list(Path(small_campaign["out"], "events").iterdir())) > 1
    assert api.export(small_campaign["out"], tmp_path / "log.csv")["rows"] == len(logged)
    assert rows_of(tmp_path / "log.csv") == logged


def test_rows_can_be_chosen_and_a_slip_is_pointed_out(cli, small_campaign, logged, tmp_path):
    options = "--mission", 149, "--events", "Fault, actoin", "--json"
    result = cli("export", small_campaign["out"], "--out", "some.csv", *options).json
    wanted = [row for row in logged if (row["mission"], row["event"]) == ("149", "fault")]
    assert rows_of(tmp_path / "some.csv") == wanted != []
    assert result["notes"] == ["The log has no event 'actoin'; did you mean 'action'?"]


@pytest.mark.parametrize("computer", ["dual", "tmr"])
def test_its_states_give_the_same_estimates(small_campaign, tmp_path, computer):
    campaign = small_campaign
    if computer == "tmr":
        campaign = api.run(out=tmp_path / "tmr", missions=40, computer="tmr", overrides={"rates.voter": 1e-3})
    api.export(campaign["out"], tmp_path / "states.csv", states=True)
    direct, exported = campaign["estimates"], api.estimate(tmp_path / "states.csv")
    assert direct["failed_missions"] == exported["failed_missions"] > 0
    for figure in ("availability", "reliability", "readiness"):
        assert exported[figure] == pytest.approx(direct[figure], rel=1e-9)
    for key in ("value", "high"):
        assert exported["mttf"][key] == pytest.approx(direct["mttf"][key], rel=1e-8)
    rates = {(rate["from"], rate["to"]): rate for rate in exported["rates"]}
    assert len(rates) == len(direct["rates"])
    for rate in direct["rates"]:
        for key in ("count", "value", "low", "high"):
            assert rates[rate["from"], rate["to"]][key] == pytest.approx(rate[key], rel=1e-7)


def test_a_failed_export_leaves_the_old_file(small_campaign, tmp_path):
    folder, file = shutil.copytree(small_campaign["out"], tmp_path / "copy"), tmp_path / "log.csv"
    max((folder / "events").iterdir()).unlink()
    file.write_text("old")
    with pytest.raises(api.InputError, match="this shard is missing"):
        api.export(folder, file)
    assert file.read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"copy", "log.csv"}


def test_a_sweep_is_not_passed_off_as_a_rig_log(small_campaign, tmp_path):
    manifest = shutil.copytree(small_campaign["out"], tmp_path / "copy") / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"mode": "sweep"}))
    with pytest.raises(api.InputError, match="a sweep places its faults"):
        api.export(manifest.parent, tmp_path / "states.csv", states=True)


FORMULAS = ["=1+1", "+1", "-1+1", "@SUM(1)", " =1", "\t=1", "\r=1", "\u00a0=1", "\uff1d1", "a;=1+1", 'a;"=1']


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_a_formula_whatever_the_list_separator(separator):
    texts, file = [*FORMULAS, "a\n=1", "a\t=1", 'a",=1'], io.BytesIO()
    write_csv(file, SCHEMA, [to_table(0, [[(0, "state", text, text, 1, text) for text in texts]])])
    rows = list(csv.reader(io.StringIO(file.getvalue().decode("utf-8-sig")), delimiter=separator))
    assert len(rows) == 1 + len(texts)
    assert [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@\uff1d"))] == []


def test_other_text_and_negative_numbers_are_left_alone():
    file = io.BytesIO()
    write_csv(file, SCHEMA, [to_table(3, [[(0, "state", "=1+1", "A1+B1", -5, '3 × "x", <script>')]])])
    row = list(csv.reader(io.StringIO(file.getvalue().decode("utf-8-sig"))))[1]
    assert row == ["3", "0", "state", "'=1+1", "A1+B1", "-5", '3 × "x", <script>']


NAMES = ["<script>alert(1)</script>", "=1+1", ']]> & "x"']


def test_a_unit_s_name_stays_text_in_an_exported_tree(tmp_path):
    works = " & ".join(f"'{name}'" for name in NAMES)
    units = "".join(f"units.{json.dumps(name)}.reliability = 0.9\n" for name in NAMES)
    (tmp_path / "system.toml").write_text(f"works = {json.dumps(works)}\n{units}")
    api.tree(tmp_path / "system.toml", export=tmp_path / "tree.xml")
    root = ElementTree.parse(tmp_path / "tree.xml")
    assert set(NAMES) <= {label.text for label in root.iter("label")}
    assert api.tree(tmp_path / "tree.xml")["probability"] == pytest.approx(1 - 0.9**3)


def test_a_state_s_name_stays_text_in_an_exported_chain_and_on_the_terminal(cli, tmp_path):
    first, second = NAMES[:2]
    (tmp_path / "chain.csv").write_text(f"from,to,rate\n{first},{second},1\n{second},{first},9\n")
    api.markov(tmp_path / "chain.csv", time=1, down=[second], export=tmp_path / "chain.prism")
    code, comments = zip(
        *(line.partition("//")[::2] for line in (tmp_path / "chain.prism").read_text().split("\n")),
        strict=True,
    )
    assert all(name in "".join(comments) and name not in "".join(code) for name in (first, second))
    (tmp_path / "log.csv").write_text(f"mission,time,state\n1,0,{first}\n1,2,{second}\n1,3,END\n")
    assert f"{first} → {second}" in cli("estimate", "log.csv", "--down", second).stdout
