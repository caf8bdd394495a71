"""Every command on a spacecraft. The known values are those published for the two benchmark systems."""

import json
import math
import shutil

import pytest
from fdirlab.firmware_py import Logic
from fdirlab.tools import api


@pytest.fixture
def here(examples, tmp_path, monkeypatch):
    shutil.copytree(examples / "spacecraft", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def holds(figure, value):
    return figure["low"] <= value <= figure["high"]


def test_the_cardiac_assist_system(here):
    found = api.extract("cardiac.toml", firmware="cardiac.py:Spares", time=1, out="chain.toml")
    assert found["exact"]
    assert (found["unreliability"], found["mttf"]) == pytest.approx(
        (0.657900296969, 0.859736000371), rel=1e-10
    )
    assert api.markov("chain.toml", time=1)["mttf"] == found["mttf"]
    alone = api.extract("cardiac.toml", firmware="none", time=1)
    assert alone["unreliability"] == pytest.approx(0.910195471333, rel=1e-10)
    # Of all that ends it at once with no spare brought in, the motor is the likeliest.
    assert alone["contributors"][0]["faults"] == ["motor.fail"]

    api.run(
        "cardiac.toml", firmware="cardiac.py", missions=1500, overrides={"duration": 12}, out="out", jobs=1
    )
    estimates = api.estimate("out", time=1)
    assert holds(estimates["reliability"], 1 - 0.657900296969)
    assert holds(estimates["mttf"], 0.859736000371)
    assert api.validate("out", "chain.toml")["verdict"] != "departs"
    api.extract("cardiac.toml", firmware="none", out="alone.toml")
    assert api.validate("out", "alone.toml")["verdict"] == "departs"


class Idle(Logic):
    pass


@pytest.mark.parametrize("firmware", ["none", Idle])
def test_the_workstation_cluster(here, firmware):
    late = api.extract("cluster.toml", firmware=firmware, time=2000)
    assert late["states"] == 276
    assert late["unreliability"] == pytest.approx(0.001158395575, rel=1e-9)
    assert late["steady_unavailability"] == pytest.approx(2.33982336465e-6, rel=1e-10)
    early = api.extract("cluster.toml", firmware=firmware, time=20)
    assert early["unavailability"] == pytest.approx(2.201599927e-6, rel=1e-9)


@pytest.mark.parametrize("idle_units", [0, 10])
def test_the_mean_over_a_mission_is_exact(craft, idle_units):
    """Units that nothing depends on make the chain large enough for the sparse solver."""
    units = "".join(f'units.u{number}.type = "t"\n' for number in range(idle_units + 1))
    kind = 'types.t = { variables.ok = true, faults.f = { rate = 1, when = "ok", set.ok = false } }'
    found = api.extract(craft(f'works = "u0.ok"\n{kind}\n{units}'), time=2)
    assert found["mission_unavailability"] == pytest.approx(1 + math.expm1(-2) / 2, rel=1e-8)


def test_a_parameter_sizes_the_cluster(here):
    settings = {"parameters.n": 16, "parameters.k": 12}
    assert api.extract(spacecraft="cluster.toml", time=1, overrides=settings)["states"] == 10_132


def test_the_radios_scenario(here, cli):
    faults = '[{at="100 s", kind="die", target="radio1"}, {at="200 s", kind="hang", target="radio2"}]'
    (here / "two.toml").write_text(f'fault = {faults}\nexpect = {{ state = "up", max_downtime = "20 s" }}')
    flags = "--spacecraft", "radios.toml", "--firmware", "radios.py:Alternate"
    result = cli("inject", "two.toml", *flags, "--json").json
    assert (result["downtime"], result["violations"]) == (pytest.approx(20 / 3600), [])
    assert [action["target"] for action in result["actions"][:2]] == ["radio1", "radio2"]
    assert (
        "the downtime is 20 s"
        in cli("inject", "two.toml", *flags, "--set", "expect.max_downtime=19s", status=1).stdout
    )


def test_explore_passes_the_sound_logic_and_shrinks_the_faulty_one(here):
    sound = api.explore("radios.toml", firmware="radios.py:Alternate", depth=3)
    assert sound["passed"]
    assert sound["complete"]
    assert [[fault["kind"] for fault in limit["faults"]] for limit in sound["limits"]] == [["die", "die"]]
    assert api.explore("radios.toml", firmware="radios.py:OneWay", depth=1)["passed"]
    for found in api.explore("radios.toml", firmware="radios.py:OneWay", out="a/b")["violations"] or [{}]:
        assert len(found["faults"]) == 2
        assert [v["requirement"] for v in api.inject(found["scenario"])["violations"]] == ["LINK_BACK"]


def test_a_campaign_folder_stands_without_the_description(here):
    options = {"firmware": "radios.py:OneWay", "overrides": {"parameters.hang_rate": 0.01}, "jobs": 1}
    api.run("radios.toml", missions=20, out="out", **options)
    result = api.run("radios.toml", missions=30, out="out", junit="out.xml", **options)
    assert (
        result["digest"]
        == api.run("radios.toml", missions=30, out="whole", **options | {"jobs": 2})["digest"]
    )
    (here / "radios.toml").write_text((here / "radios.toml").read_text().replace("5 s", "6 s"))
    with pytest.raises(api.InputError, match="the spacecraft's description has changed"):
        api.run("radios.toml", missions=40, out="out", **options)
    (here / "radios.toml").unlink()
    first = result["violations"][0]
    assert api.report("out")["violation_counts"] == result["violation_counts"]
    assert not api.inject(first["scenario"])["passed"]
    logged = api.replay("out", first["mission"])
    assert api.replay("out", first["mission"], firmware="radios.py:OneWay")["timeline"] == logged["timeline"]
    assert api.replay("out", first["mission"], firmware="radios.py:Alternate")["passed"]
    shrunk = api.shrink("out", mission=first["mission"], firmware="radios.py:OneWay")
    assert len(shrunk["violations"][0]["faults"]) == 2
    api.export("out", "states.csv", states=True)
    assert api.estimate("states.csv")["availability"]["value"] == pytest.approx(
        result["estimates"]["availability"]["value"]
    )
    with pytest.raises(api.InputError, match="--model"):
        api.validate("out")


def test_a_cycle_that_is_logged_once_counts_in_full(craft, tmp_path):
    file = craft("""works = "ok"
    variables.ok = true
    events.off = { after = "3 min", when = "ok", set.ok = false }
    events.on = { after = "1 min", when = "!ok", set.ok = true }""")
    estimates = api.run(file, missions=2, overrides={"duration": 100}, out=tmp_path / "out", jobs=1)[
        "estimates"
    ]
    assert estimates["availability"]["value"] == pytest.approx(0.75)
    assert estimates["rates"][0]["count"] == 2 * 1500
    assert api.extract(file)["steady_unavailability"] == pytest.approx(0.25)


class Mends(Logic):
    def on_change(self, tm):
        if not tm["ok"]:
            self.send("mend")


def test_failures_on_demand_are_exact_and_campaigns_bear_them_out(craft, tmp_path):
    """Each fault is mended at once, with up to two tries that each fail 3 times in 10."""
    file = craft("""works = "ok"
    variables = { ok = true, tries = { start = 0, min = 0, max = 2 } }
    telemetry = { ok = "ok", tries = "tries" }
    faults.fail = { rate = 2, when = "ok", set.ok = false }
    faults.sticks = { on = "mend", chance = 0.3, set.tries = "tries + 1" }
    commands.mend = { when = "tries < 2", set = { ok = true, tries = 0 } }
    requirements.UP.never = "!ok" """)
    found = api.extract(file, firmware=Mends, time=1)
    assert (found["exact"], found["requirements_broken"]) == (True, ["UP"])
    assert found["mttf"] == pytest.approx(1 / (2 * 0.3**2), rel=1e-12)
    run = api.run(
        file, firmware=Mends, missions=300, overrides={"duration": 50}, out=tmp_path / "out", jobs=1
    )
    assert holds(run["estimates"]["mttf"], found["mttf"])
    assert api.explore(file, firmware=Mends, depth=2)["passed"]
    (violation,) = api.explore(file, firmware=Mends, depth=3)["violations"]
    assert [fault["kind"] for fault in violation["faults"]].count("sticks") == 2


def test_with_fixed_delays_the_bounds_hold_the_renewal_figures(craft):
    """The rate is ten times as high in a twentieth of each orbit, and a mend takes a minute."""
    file = craft("""works = "ok"
    variables = { ok = true, belt = false }
    telemetry.ok = "ok"
    events.enter = { after = "95 min", when = "!belt", set.belt = true }
    events.leave = { after = "5 min", when = "belt", set.belt = false }
    faults.fail = { rate = "1e-4 * if(belt, 10, 1)", when = "ok", set.ok = false }
    commands.mend = { takes = "1 min", set.ok = true }""")
    found, rate = api.extract(file, firmware=Mends, time=10_000), 1e-4 * (0.95 + 0.05 * 10)
    assert (found["exact"], found["precise"]) == (False, True)
    assert holds(found["bounds"]["steady_unavailability"], rate / 60 / (1 + rate / 60))
    assert holds(found["bounds"]["unreliability"], -math.expm1(-rate * 10_000))
    assert found["mttf"] == pytest.approx(1 / rate, rel=1e-3)


def test_the_bounds_allow_for_a_loss_for_good(here):
    """Only the radio that is on can die, so both are dead after two waits at that rate."""
    found, wear = api.extract("radios.toml", firmware="radios.py:Alternate", time=20_000), 1e-5 * 20_000
    dead = 1 - 2 / wear + math.exp(-wear) * (1 + 2 / wear)
    assert found["steady_unavailability"] == pytest.approx(1)
    assert found["mission_unavailability"] == pytest.approx(dead, rel=1e-3)
    assert found["bounds"]["mission_unavailability"]["high"] < 1.02 * dead


def test_names_with_markup_stay_text(craft, tmp_path):
    name = "<script>alert(1)</script>/"
    file = craft(f"""works = "'<b>'.ok"
    states."{name}s" = "!'<b>'.ok"
    [units."<b>"]
    variables.ok = true
    faults."{name}f" = {{ rate = 1, when = "ok", set.ok = false }}
    requirements."{name}r" = {{ never = "!ok", text = "{name}" }}""")
    result = api.run(file, missions=3, out=tmp_path / "out", jobs=1)
    page = (tmp_path / "out/report.html").read_text()
    assert "<script>" not in page
    assert f"&lt;b&gt;.{name}r".replace("<", "&lt;").replace(">", "&gt;") in page
    assert not api.inject(result["violations"][0]["scenario"])["passed"]
    found = api.extract(file, time=1, out=tmp_path / "chain.toml")
    assert api.markov(tmp_path / "chain.toml", time=1)["mttf"] == found["mttf"] == 1
    json.dumps(found, allow_nan=False)


class Caches(Mends):
    """Its snapshot rightly leaves out what follows from the telemetry."""

    def on_change(self, tm):
        self.broken = not tm["ok"]
        self.set_timer(1000)

    def on_timer(self, tm):
        if self.broken:
            self.send("mend")
        self.set_timer(1000)

    def snapshot(self):
        return ()


def test_a_snapshot_may_leave_out_what_follows_from_the_telemetry(craft):
    file = craft("""works = "ok"
    variables = { ok = true, other = true }
    telemetry = { ok = "ok", other = "other" }
    faults.both = { rate = 1, set = { ok = false, other = "!other" } }
    faults.one = { rate = 1, set.ok = false }
    commands.mend.set.ok = true""")
    assert api.explore(file, firmware=Caches)["driven_by"] == "snapshots"
