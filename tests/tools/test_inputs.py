import pytest
from fdirlab.tools import api
from fdirlab.tools.inputs.durations import parse_hours

LOG = "mission,time,state\n1,0,up\n1,41.5,down\n1,43.25,up\n1,1200,END\n2,0,up\n2,1200,END\n"
SEMICOLONS = LOG.replace(",", ";")


@pytest.mark.parametrize(
    "data",
    [
        LOG.encode("utf-8-sig"),
        LOG.encode("utf-16"),
        LOG.encode("utf-16-be"),
        LOG.replace("\n", "\r\n").encode(),
        LOG.replace("\n", "\r").encode(),
        LOG.replace(",", "\t").encode(),
        LOG.replace(",", " , ").encode(),
        SEMICOLONS.replace(".", ",").encode(),
        SEMICOLONS.replace(".", ",").replace("1200", "1.200,0").encode(),
        LOG.replace("1200", '"1,200"').encode(),
        ("sep=;\nRig 4, run of May\n\n" + SEMICOLONS + ";;\n\n").encode(),
        LOG.replace("mission,time,state", "Mission,TIME,State")
        .replace("END", "end")
        .replace("2,0,up", "2,0,Up")
        .encode(),
        LOG.replace("2,0,up", "mission,time,state\n2,0,up").encode(),
        b"state,note,time,mission\nup,,0,1\nup,,0,2\ndown,x,41.5,1\nup,,43.25,1\nEND,,1200,2\nEND,,1200,1",
    ],
)
def test_a_log_as_people_save_it(tmp_path, data):
    (tmp_path / "clean.csv").write_text(LOG)
    (tmp_path / "saved.csv").write_bytes(data)
    saved, clean = api.estimate(tmp_path / "saved.csv"), api.estimate(tmp_path / "clean.csv")
    if saved["unused_columns"] == ["note"]:
        clean |= {
            "unused_columns": ["note"],
            "notes": ["Columns that are not used: 'note'.", *clean["notes"]],
        }
    assert saved == clean


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG.replace("43.25", "40"), "line 4: mission '1': time runs backwards, from 41.5 to 40"),
        (LOG.replace("41.5", "soon"), "line 3: time 'soon' is not a number"),
        (LOG.replace("41.5", "10¹"), "line 3: time '10¹' is not a number"),
        (LOG.replace("41.5", "nan"), "line 3: time 'nan' is not a number"),
        (LOG.replace("41.5", "1e999"), "line 3: time '1e999' is too large"),
        (LOG.replace("41.5", "41,5"), "line 3: more fields than the header"),
        (LOG.replace("41.5,down", "41.5,"), "line 3: the state is missing"),
        (LOG.replace("2,0,up", "2,-1,up"), "line 6: mission '2': time cannot be negative"),
        (LOG.replace("2,0,up", "2,5,up"), "line 6: .*give the state at time 0"),
        (LOG.replace("1,1200,END\n", ""), "line 4: .*should have the state END"),
        (LOG + "1,1300,up\n", "line 8: .*follows its END"),
        (LOG.replace("state", "colour"), "line 1: the header lacks state"),
        (SEMICOLONS.replace("41.5", "41,5"), "line 4: .*mixes decimal points and commas"),
        ("mission;time;state\n1;0;up\n1;1.200;END\n", "line 3: .*a decimal or a thousand"),
        (LOG.replace("2,0,up", "2,0,up."), "line 6: the state 'up.' looks like a slip for 'up'"),
        (LOG.replace("2,0,up", "2,0,<b>up</b>&nbsp;"), "line 6: .* looks like a slip for 'up'"),
        (LOG.replace("2,1200,END", "2,1200,**END**"), "line 7: .* looks like a slip for 'END'"),
        (LOG.replace("2,0,up", "2,0,up\tmore"), "line 6: .* holds a tab"),
        (LOG.replace("2,0,up", '2,0,"up\nmore"'), "line 6: .* a line break"),
        (f"```csv\n{LOG}```", "line 1: this is a Markdown code block"),
        ("mission,time,state\n", "no rows"),
        ("", "no header"),
    ],
)
def test_a_bad_log(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(api.InputError, match=rf"log\.csv: .*{message}"):
        api.estimate(tmp_path / "log.csv")


CHAIN = "from,to,rate,note\nup,down,1,\ndown,up,9,\n"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        *(
            (f"{name},down,1", "looks like a slip for 'up'")
            for name in ("up.", "**up**", "`up`", "<i>up</i>")
        ),
        ("# up,down,1", "looks like a slip for 'up'"),
        ("u\u00adp,down,1", "looks like a slip for 'up'"),
        ("\x1b[32mup\x1b[0m,down,1", "control character"),
        ("Up,down,1", "differ only in letter case"),
        ('up,lost,1,"a remark\nlost,up,1', "a quote opens here and is never closed"),
    ],
)
def test_a_damaged_row_does_not_make_another_chain(tmp_path, row, message):
    (tmp_path / "chain.csv").write_text(CHAIN + row)
    with pytest.raises(api.InputError, match=rf"chain\.csv: line 4: .*{message}"):
        api.markov(tmp_path / "chain.csv", time=1)


def test_a_toml_chain_is_held_to_the_same_names(tmp_path):
    moves = '{ from = "up", to = "down", rate = 1 }, { from = "down", to = "up ", rate = 9 }'
    (tmp_path / "chain.toml").write_text(f"transitions = [{moves}]")
    with pytest.raises(api.InputError, match=r"transitions\.2: 'up ' and 'up' differ only in spacing"):
        api.markov(tmp_path / "chain.toml", time=1)


def test_a_misspelt_state_is_pointed_out(tmp_path):
    (tmp_path / "chain.csv").write_text(CHAIN)
    assert api.markov(tmp_path / "chain.csv", time=1)["notes"] == []
    (tmp_path / "chain.csv").write_text(CHAIN + "down,upp,1\ndwon,up,1\n")
    unreached, never_left = api.markov(tmp_path / "chain.csv", time=1)["notes"]
    assert unreached.startswith("Nothing leads to 'dwon'.")
    assert never_left.startswith("The chain stays up for ever in 'upp'.")


def test_stars_primes_and_brackets_still_name_states(tmp_path):
    (tmp_path / "chain.csv").write_text(CHAIN + "up,up*,1\nup*,up',1\nup',<a>,1\n<a>,<b>,1\n")
    assert api.markov(tmp_path / "chain.csv", time=1)["states"] == 6


def test_a_name_is_found_however_its_letters_are_stored(tmp_path):
    (tmp_path / "chain.csv").write_text(CHAIN.replace("down", "de\u0301faut \u00b5"), encoding="utf-8")
    result = api.markov(tmp_path / "chain.csv", time=1, down="De\u0301faut \u00b5")
    assert result["steady_unavailability"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"down": ["down"], "down": ["up"]}', "the key 'down' is given twice"),
        ('{\n// failed\n"down": ["down"]}', "line 2: not valid JSON at '// failed'"),
        ('{"down": [' + "1" * 5000 + "]}", "a number is too long"),
        ("[" * 100_000, "nested deeper than 16"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_labels(tmp_path, text, message):
    (tmp_path / "chain.csv").write_text(CHAIN)
    (tmp_path / "labels.json").write_text(text)
    with pytest.raises(api.InputError, match=rf"labels\.json: .*{message}"):
        api.markov(tmp_path / "chain.csv", time=1, labels=tmp_path / "labels.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\nmisions = 5", "line 2: misions: unknown key; did you mean 'missions'"),
        ("[rates]\nconfig = 1\nupsett = 1", "line 3: rates.upsett: unknown key; did you mean 'upset'"),
        ("retries = 1", r"it belongs under \[limits\]"),
        ("[rates]\nupset = -0.1", "line 2: rates.upset: cannot be negative"),
        ("[rates]\nupset = nan", "rates.upset: should be a finite number"),
        ("[rates]\nupset = 0,1", "line 2: .*write decimals with a point"),
        ("[rates]\nupset = 1e5", "faults a mission, and the limit"),
        ("missions = 0", "missions: should be greater than or equal to 1"),
        ("missions = true", "missions: should be a valid integer"),
        ("duration = 5 h", "line 1: .*put text and durations in quotes"),
        ('duration = "5 m"', "not a duration"),
        ('duration = "1,000 h"', "decimals or thousands"),
        ('computer = "quad"', "computer: should be 'dual', 'tmr' or 'simplex'"),
        ('[hardware]\ncheckpoint_write = "1 s"', "cannot be longer than frame"),
        ('[sweep]\ntargets = ["C9"]', "none of these kinds strikes 'C9'"),
        ("seed = 1\nSeed = 2", "given twice"),
        ("x = " + "[" * 5000 + "]" * 5000, "nested deeper than 16"),
        ("#" * 5_000_000, "larger than the limit of 4 MB"),
        ('[[fault]]\nkind = "upset"', "fdirlab inject"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_campaign_file(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(api.InputError, match=rf"c\.toml: .*{message}"):
        api.run(tmp_path / "c.toml", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('at = 1\nkind = "upsett"', "line 8: fault.2.kind: no fault kind 'upsett'; did you mean 'upset'"),
        ('at = 1\nkind = "config"\ntarget = "C7"', "line 9: fault.2.target: config cannot strike 'C7'"),
        ('at = 1\nkind = "config"', "a target is required"),
        ('at = 9\nkind = "design"', "fault.2.at: this is not before the end"),
        ('at = 1\nkind = "upset"\ntarget = "A1"\naddress = 16', "the last word is 15"),
    ],
)
def test_a_bad_scenario(tmp_path, keys, message):
    text = f'duration = 2\n[[fault]]\nat = 0.5\nkind = "upset"\ntarget = "A1"\n[[fault]]\n{keys}'
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(api.InputError, match=message):
        api.inject(tmp_path / "s.toml")


def test_a_scenario_as_windows_saves_it(examples, tmp_path):
    clean = examples / "scenarios/config.toml"
    (tmp_path / "s.toml").write_bytes(clean.read_text().upper().replace("\n", "\r\n").encode("utf-16"))
    assert api.inject(tmp_path / "s.toml") == api.inject(clean)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere.toml", "nowhere.toml: no such file"),
        ("run --set rates.upset=-1", "rates.upset: cannot be negative"),
        ("run --set rates", "write key=value"),
        ("run --jobs 0", "--jobs"),
        ("run --firmware mine.py:F", "mine.py: cannot read"),
        ("estimate .", "not a campaign folder"),
        ("markov publishd --time 1", "did you mean 'published'"),
        ("markov published --time 1 --set lambda_chanel=1", "did you mean 'lambda_channel'"),
        ("markov as-built --time -1", "cannot be negative"),
        ("run --missions x", "--missions"),
        ("export", "Missing"),
    ],
)
def test_bad_input_is_exit_status_2_and_one_line(cli, arguments, message):
    done = cli(*arguments.split(), "--json", status=2)
    assert message in done.stderr.splitlines()[-1]
    assert message in done.json["error"]


@pytest.mark.parametrize(
    ("text", "hours"), [(2, 2), ("2", 2), ("90 min", 1.5), ("1,5 H", 1.5), ("360ms", 1e-4), ("15 y", 131_490)]
)
def test_durations(text, hours):
    assert parse_hours(text) == pytest.approx(hours)


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "up → down"), ("cp1252", r"up \u2192 down")])
def test_a_terminal_without_unicode(fdirlab, examples, monkeypatch, encoding, shown):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    assert shown in fdirlab("estimate", examples / "rig-log.csv").stdout


def test_a_raised_digit_makes_another_state(tmp_path):
    """A ring of three states with equal rates spends a third of its time in each."""
    (tmp_path / "ring.csv").write_text("from,to,rate\nS2,S²,1\nS²,S₂,1\nS₂,S2,1\n", encoding="utf-8")
    result = api.markov(tmp_path / "ring.csv", time=1, down="S²")
    assert result["steady_unavailability"] == pytest.approx(1 / 3)


def test_a_share_may_be_written_in_percent(cli, examples):
    log = examples / "rig-log.csv"
    assert cli("estimate", log, "--confidence", "99.9 %", "--json").json["confidence"] == 0.999
    model = ("--model", examples / "repairable.csv")
    assert cli("validate", log, *model, "--margin", "10%", "--json").json["margin"] == 0.1
    assert "'most' is not a share" in cli("estimate", log, "--confidence", "most", status=2).stderr


def test_a_rig_s_log_with_no_model_is_told_of_both_ways_on(examples):
    with pytest.raises(api.InputError, match=r"--params.*--model"):
        api.validate(examples / "rig-log.csv")
