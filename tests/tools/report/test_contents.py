"""What pages say, and the argument that asks for one."""

import html
import re

import numpy as np
import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from fdirlab.tools.estimators.chains.chain import Chain
from fdirlab.tools.report.lumped_chain import hours_in_each
from scipy.linalg import expm


def words(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2].replace("<wbr>", "")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_the_command_names_its_page_and_the_page_its_command(cli, examples, tmp_path):
    system = examples / "navigation-system.toml"
    said = cli("tolerance", system, "--report", "my page.html").stdout.splitlines()
    assert (said[1], said[-1]) == ("Single points of failure: astro2, vertical", "Report: my page.html")
    assert f"fdirlab tolerance {system} --report 'my page.html'" in words(tmp_path / "my page.html")


def test_a_page_changes_nothing_else_in_the_result(examples, tmp_path):
    scenario, page = examples / "scenarios/damage.toml", tmp_path / "page.html"
    assert api.inject(scenario, report=page) == api.inject(scenario) | {"report": str(page)}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("page.pdf", "ends in .html"), ("no/page.html", "folder"), ("log.html", "is an input")],
)
def test_a_bad_name_is_refused_before_the_work(tmp_path, name, cause):
    (log := tmp_path / "log.html").write_text("no log")
    with pytest.raises(api.InputError, match=f"--report.*{cause}"):
        api.estimate(log, report=tmp_path / name)
    assert log.read_text() == "no log"


def test_only_our_own_rates_are_marked_and_the_mark_follows_them_into_other_analyses(examples, tmp_path):
    (file := tmp_path / "c.toml").write_text("[rates]\nupset = 1.2e-2\ndamage = 1e-3\nvoter = 4e-6\n")
    api.run(file, out=tmp_path / "c", missions=2, jobs=1, report=tmp_path / "run.html")
    measured = {"campaign": tmp_path / "c", "overrides": {"parameters.processor_latchup": "rate(upset)"}}
    api.tree(examples / "latchup-system.toml", report=tmp_path / "other.html", **measured)
    for page in map(words, (tmp_path / "run.html", tmp_path / "c/report.html", tmp_path / "other.html")):
        assert "1 of 2 are fdirlab's accelerated defaults" in page
        assert "0.012 per hour accelerated default damage A1, A2, B1, B2 0.001 per hour given" in page


def test_a_long_timeline_keeps_its_end_and_counts_what_it_leaves_out(examples, tmp_path):
    hangs = "".join(
        f'[[fault]]\nat = {n + 1}\nkind = "hang"\ntarget = "radio{n % 2 + 1}"\n' for n in range(80)
    )
    deaths = "".join(f'[[fault]]\nat = 90\nkind = "die"\ntarget = "radio{n}"\n' for n in (1, 2))
    (scenario := tmp_path / "s.toml").write_text(hangs + deaths)
    spacecraft, firmware = examples / "spacecraft/radios.toml", f"{examples}/spacecraft/radios.py:Alternate"
    result = api.inject(scenario, spacecraft=spacecraft, firmware=firmware, report=tmp_path / "p.html")
    (left_out,) = re.findall(r"(\d+) events not shown", words(tmp_path / "p.html"))
    assert int(left_out) == len(result["timeline"]) - 300
    assert "radio1.die" in words(tmp_path / "p.html")


def test_backticks_set_code_and_what_is_in_them_stays_text(examples, tmp_path):
    class Raises(RedundancyManager):
        def handle(self, event):
            raise ValueError("`<b>&` and <i>, it`s a`b`c ``")

    api.inject(examples / "scenarios/damage.toml", firmware=Raises, report=tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text(encoding="utf-8").replace("<wbr>", "")
    assert page.count("<code>&lt;b&gt;&amp;</code> and &lt;i&gt;, it`s a`b`c ``") == page.count("it`s") > 1


def test_a_lumped_rate_is_the_mean_over_the_time_in_the_lump(tmp_path):
    (file := tmp_path / "chain.toml").write_text("""
        transitions = [{from="a",to="b",rate=1}, {from="b",to="a",rate=3}, {from="b",to="down",rate=2e-6}]
        labels = { init = ["a"], down = ["down"] }
        logged = [{ name = "up", states = ["a", "b"] }]
    """)
    api.markov(file, time=1000, report=tmp_path / "p.html")
    # A quarter of the time is spent in b.
    assert "up down about 5e-07 per hour" in words(tmp_path / "p.html")


@pytest.mark.parametrize("seed", range(5))
def test_the_weights_of_a_lump_agree_with_the_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-5, 2, (6, 6)) * (1 - np.eye(6))
    block = np.block([[rates - np.diag(rates.sum(axis=1)), np.eye(6)], [np.zeros((6, 12))]])
    chain = Chain("random", list("abcdef"), rates)
    assert hours_in_each(chain, 100) == pytest.approx(expm(block * 100)[0, 6:], rel=0.02)
