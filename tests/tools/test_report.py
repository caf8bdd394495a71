"""The report, in a real browser."""

import os
import shutil
from functools import partial
from pathlib import Path

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from selenium import webdriver
from selenium.webdriver.common.by import By

NAMES = ("<script>document.title=1</script>", "=1+1")


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage window-size=1200,900"
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        browser.set_network_conditions(offline=True, latency=0, throughput=0)
        yield browser


def text(browser, selector):
    return browser.find_element(By.CSS_SELECTOR, selector).text


def test_it_opens_alone_and_offline_with_the_verdict_first(browser, small_campaign, tmp_path):
    browser.get(Path(shutil.copy(small_campaign["report"], tmp_path)).as_uri())
    sections = [section.get_attribute("id") for section in browser.find_elements(By.TAG_NAME, "section")]
    assert sections == [
        "verdict",
        "figures",
        "graph",
        "readiness",
        "outcomes",
        "violations",
        "published",
        "record",
    ]
    assert "inconclusive" in text(browser, "h1")
    assert f"{small_campaign['faults']:,} faults" in text(browser, "#verdict")
    assert small_campaign["digest"] in text(browser, "#record")
    assert "S3 → S0" in text(browser, "#published")
    status = {line.split()[0]: line for line in text(browser, "#violations table").splitlines()}
    assert status["R1"].endswith(" met") and status["R12"].endswith(" not tested")
    charts = browser.find_elements(By.CSS_SELECTOR, "svg.chart")
    assert [chart.size["height"] > 150 for chart in charts] == [True] * 3
    assert len(browser.find_elements(By.CSS_SELECTOR, "#graph path.edge")) == len(
        small_campaign["estimates"]["rates"]
    )
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []

    assert "time in S0" not in text(browser, "#figures details")
    browser.find_element(By.CSS_SELECTOR, "#figures summary").click()
    assert "time in S0" in text(browser, "#figures details")


def test_it_fits_a_narrow_window(browser, small_campaign):
    browser.set_window_size(500, 800)
    browser.get(Path(small_campaign["report"]).as_uri())
    overflow = browser.execute_script("return document.documentElement.scrollWidth - window.innerWidth")
    browser.set_window_size(1200, 900)
    assert overflow <= 0


def test_violations_have_replay_commands_and_users_text_stays_text(browser, tmp_path):
    markup = "<script>document.title='x'</script><img src=x>"

    class Raises(RedundancyManager):
        def on_failure(self, unit):
            raise ValueError(markup)

    Raises.__name__ = Raises.__qualname__ = NAMES[0]
    browser.get(Path(api.run(out=tmp_path / "a <b> c", missions=5, firmware=Raises)["report"]).as_uri())
    assert "breaks R7" in text(browser, "h1")
    assert markup in text(browser, "#violations")
    assert f"fdirlab replay '{tmp_path}/a <b> c' --mission 0" in text(browser, "#violations")
    assert NAMES[0] in text(browser, "body")
    assert browser.find_elements(By.CSS_SELECTOR, "script, img") == []


def test_a_unit_s_name_stays_text_in_pictures(browser, tmp_path):
    system, picture = tmp_path / "<script>=1+1.toml", tmp_path / "picture.svg"
    first, second = (name[:24] for name in NAMES)
    system.write_text(f"""
        works = "'{first}' & '{second}'"
        links = [{{ from = "{first}", to = "{second}", reliability = 0.9 }}]
        modes.on = "'{first}' | '{second}'"
        units."{first}" = {{ reliability = 0.9, latchup_probability = 0.1, bus = "{NAMES[0]}" }}
        units."{second}" = {{ reliability = 0.9, latchup_probability = 0.1, bus = "{NAMES[0]}" }}
    """)
    for draw, names in (
        (partial(api.propagate, system), (first, second, NAMES[0])),
        (partial(api.tree, system, importance=True), (first, second)),
        (partial(api.survive, system), (system.stem,)),
    ):
        draw(plot=picture)
        browser.get(picture.as_uri())
        shown = browser.execute_script(
            "return [...document.querySelectorAll('text')].map(t => t.textContent)"
        )
        assert all(any(name in line for line in shown) for name in names)
        assert browser.find_elements(By.CSS_SELECTOR, "script, parsererror") == []


def test_the_report_of_a_tmr_navigation_campaign(browser, examples, tmp_path):
    overrides = {"navigation.epochs": 300, "rates.upset": 1.0}
    result = api.run(
        examples / "sensor-campaign.toml", out=tmp_path, missions=8, computer="tmr", overrides=overrides
    )
    browser.get(Path(result["report"]).as_uri())
    misses = result["estimates"]["sensor_fdir"]["misses"]
    assert f"Sensor faults missed {misses['count']} of {misses['among']}" in text(browser, "#sensors")
    assert "outvoted" in text(browser, "#graph svg")
    assert browser.find_elements(By.ID, "published") == []
