"""Every kind of page, in a real browser that is offline."""

import base64
import hashlib
import inspect
import os
import re
import shutil
import subprocess
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pytest
from fdirlab.firmware_py import RedundancyManager
from fdirlab.tools import api
from selenium import webdriver
from selenium.webdriver.common.by import By

NAMES = ("<script>document.title=1</script>", "=1+1")
MARKUP = "<img src=x onerror=alert(1)></title></style>" + "W" * 60
DESKTOP, PHONE, A4_TEXT = 1200, 390, 688
EXAMPLES = Path(__file__).parents[3] / "examples"
FLAWED = f"{EXAMPLES}/firmware/flawed.py:ExcludesAtOnce"
RADIOS = {
    "spacecraft": EXAMPLES / "spacecraft/radios.toml",
    "firmware": f"{EXAMPLES}/spacecraft/radios.py:OneWay",
}


@pytest.fixture(scope="session")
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


def resize(browser, width):
    """A window cannot be made as narrow as a phone."""
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def overflow(browser):
    """The pixels by which the page, or any table in it, is too wide."""
    return browser.execute_script("""
        const boxes = [document.documentElement, ...document.querySelectorAll('.table')];
        return Math.max(...boxes.map(box => box.scrollWidth - box.clientWidth));
    """)


def open_page(browser, result):
    """Checks what must hold of every page, with all that is folded laid open. Returns the sections' ids."""
    browser.get_log("browser")
    browser.get(Path(result["report"]).resolve().as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width, media in ((PHONE, ""), (A4_TEXT, "print"), (DESKTOP, "")):
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        resize(browser, width)
        assert overflow(browser) == 0, (width, browser.title)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.find_elements(By.CSS_SELECTOR, "script, img:not([src^='data:'])") == []
    sections = browser.execute_script("return [...document.querySelectorAll('section')].map(s => s.id)")
    assert sections[:2] == ["verdict", "tested"] and sections[-2:] == ["assumptions", "record"]
    assert "violations" not in sections[3:]
    return sections


def in_a_campaign(analysis, **options):
    return lambda request, report: analysis(
        request.getfixturevalue("flawed")["out"], report=report, **options
    )


def of_example(analysis, *files, **options):
    return lambda request, report: analysis(*(EXAMPLES / file for file in files), report=report, **options)


def of_program(**options):
    call = {"entry": "navigate", "output": "result", "jobs": 1} | options
    return lambda request, report: api.flip(request.getfixturevalue("program"), report=report, **call)


@pytest.fixture(scope="module")
def flawed(tmp_path_factory):
    return api.run(out=tmp_path_factory.mktemp("flawed") / "out", missions=6, jobs=1, firmware=FLAWED)


@pytest.fixture(scope="module")
def program(need, tmp_path_factory):
    need("make", "arm-none-eabi-gcc")
    folder = tmp_path_factory.mktemp("elf")
    make = ["make", "-C", EXAMPLES / "machine-code", f"BUILD={folder}", folder / "plain.elf"]
    subprocess.run(make, check=True, capture_output=True)
    return folder / "plain.elf"


# For each: how to make it, words of its verdict, and something that it must show.
PAGES = {
    "run": (
        of_example(api.run, "cubesat/campaign.toml", missions=2, jobs=1),
        "requirements are met",
        ".units",
    ),
    "inject": (of_example(api.inject, "cubesat/scenario.toml"), "requirements are met", "#timeline .down"),
    "replay": (in_a_campaign(api.replay, mission=0), "breaks R2", "#timeline .remark.bad"),
    "navigate": (
        of_example(api.navigate, fail="astro1", overrides={"navigation.epochs": 100}),
        "navigation",
        "#navigation img",
    ),
    "compare": (of_example(api.compare, missions=3, jobs=1), "on each computer", "svg.chart"),
    "explore": (
        of_example(api.explore, depth=1, kinds="upset", firmware=FLAWED, jobs=1),
        "breaks R2",
        "#violations .timeline",
    ),
    "shrink": (in_a_campaign(api.shrink, mission=0, firmware=FLAWED), "breaks R2", "#violations .timeline"),
    "check": (
        of_example(api.check, out="out", jobs=1, **RADIOS),
        "breaks LINK_BACK",
        "#violations .timeline",
    ),
    "extract": (of_example(api.extract, budget=200, **RADIOS), "breaks LINK_BACK", "#chain svg .edge"),
    "fmea": (
        of_example(api.fmea, scenarios="out", depth=2, **RADIOS),
        "break LINK_BACK",
        "#violations .timeline",
    ),
    "flip": (of_program(precision=0.2), "bit flips cause a failure", "#figures img"),
    "flip one": (of_program(replay="readings[2].altitude_m:0@100"), "Outcome", "#figures table"),
    "mutants": (
        of_example(api.mutants, names="reprograms-wrong-channel", depth=1, missions=2, jobs=1),
        "catches 1 of 1",
        "#figures table",
    ),
    "estimate": (of_example(api.estimate, "rig-log.csv"), "Availability: 0.9767", "svg.chart"),
    "validate": (in_a_campaign(api.validate), "departs from", "#departures .ratio"),
    "markov": (
        of_example(
            api.markov, "standby-chain.toml", time=1000, sweep={"mu": "0.01:1:4:log"}, sensitivity=True
        ),
        "Reliability over 1000 h",
        "#sweeps svg",
    ),
    "tree": (
        of_example(api.tree, "computer-tree.xml", time=1000, cut_sets=True, importance=True),
        "over 1000 h",
        "#importance .bar",
    ),
    "tolerance": (of_example(api.tolerance, "navigation-system.toml"), "2 single points", "#violations li"),
    "survive": (of_example(api.survive, "attitude-system.toml"), "Mean survivability", "svg.chart"),
    "propagate": (of_example(api.propagate, "shared-bus.toml"), "shared buses", "#diagram img"),
    "redundancy": (of_example(api.redundancy, "control-complex.toml"), "Chosen", "#figures td.strong"),
    "allocate": (of_example(api.allocate, "power-system.toml"), "the reliability is", "#figures table"),
}


def test_every_function_that_takes_a_report_has_a_page_here():
    functions = [name for name in api.__all__ if name.islower()]
    taking = {name for name in functions if "report" in inspect.signature(getattr(api, name)).parameters}
    assert taking == {name.split()[0] for name in PAGES}


@pytest.mark.parametrize("kind", PAGES)
def test_each_kind_of_page_opens_and_fits(kind, browser, request, tmp_path, monkeypatch):
    make, verdict, shown = PAGES[kind]
    monkeypatch.chdir(tmp_path)
    days = {f"{datetime.now(UTC):%Y-%m-%d}"}
    open_page(browser, make(request, "page.html"))
    assert verdict in text(browser, "h1")
    assert browser.find_element(By.CSS_SELECTOR, shown)
    record = text(browser, "#record dl")
    assert f"api.{kind.split()[0]}(" in record and f"fdirlab {version('fdirlab')}" in record
    assert record.split()[1] in days | {f"{datetime.now(UTC):%Y-%m-%d}"}
    assert not re.search(r"\b(None|nan|flown|flights|walk|rests)\b(?! given)", text(browser, "main"))


def test_a_campaign_s_page(browser, small_campaign, tmp_path):
    sections = open_page(browser, {"report": shutil.copy(small_campaign["report"], tmp_path)})
    assert "violations" not in sections
    assert "inconclusive" in text(browser, "h1")
    assert f"{small_campaign['faults']:,} faults" in text(browser, "#tested")
    assert "accelerated defaults" in text(browser, "#tested")
    assert small_campaign["digest"] in text(browser, "#record")
    assert small_campaign["firmware"]["sha256"] in text(browser, "#record")
    assert "processor A failed (S3) → healthy (S0)" in text(browser, "#published")
    status = {line.split()[0]: line for line in text(browser, "#requirements table").splitlines()}
    assert status["R1"].endswith(" met") and status["R12"].endswith(" not tested")
    assert len(browser.find_elements(By.CSS_SELECTOR, "#states .edge")) == len(
        small_campaign["estimates"]["rates"]
    )
    assert not re.search(r"(?<!\()\bS\d+\b", text(browser, "main"))

    mttf = browser.find_element(By.XPATH, "//td[starts-with(., 'MTTF')]/following-sibling::td")
    assert mttf.text.startswith("at least") and mttf.value_of_css_property("font-weight") == "400"
    for chart in browser.find_elements(By.CSS_SELECTOR, "#figures svg"):
        tick = chart.find_element(By.XPATH, "*[.='1000']")
        lines = chart.find_elements(By.CSS_SELECTOR, "polyline[stroke]")
        ends = [float(line.get_attribute("points").split()[-1].split(",")[0]) for line in lines]
        assert ends == pytest.approx([float(tick.get_attribute("x"))] * 3)


def test_it_prints_on_a4(browser, flawed):
    browser.get(Path(flawed["report"]).as_uri())
    pdf = base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"])
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    assert 2 <= len(sizes) <= 10
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_each_event_stands_in_its_lane(browser, tmp_path, width):
    scenario = tmp_path / "late.toml"
    faults = [("1 s", "hang", "radio1"), ("1.000002 s", "die", "radio1"), ("2 y", "hang", "radio2")]
    scenario.write_text(
        "".join(f'[[fault]]\nat = "{a}"\nkind = "{k}"\ntarget = "{t}"\n' for a, k, t in faults)
    )
    api.inject(scenario, report=tmp_path / "page.html", **RADIOS)
    resize(browser, width)
    browser.get((tmp_path / "page.html").as_uri())

    def lane_of(event):
        x = browser.find_element(By.XPATH, f"//*[@id='timeline']//td/span[.='{event}']").rect["x"]
        heads = browser.find_elements(By.CSS_SELECTOR, "#timeline th")
        return [head.text for head in heads if head.is_displayed() and head.rect["x"] <= x][-1]

    events = ("radio1.hang", "down", "radio1.carrier = false", "radio2.switch_on")
    assert [*map(lane_of, events)] == ["Faults", "True state", "Firmware saw", "Firmware did"]
    assert "0:00:01.000002 +2 µs" in text(browser, "#timeline") and "+2 y" in text(browser, "#timeline")
    assert hashlib.sha256(scenario.read_bytes()).hexdigest() in text(browser, "#record")


def test_a_name_that_can_be_up_or_down_is_coloured_by_its_side(browser, tmp_path):
    api.inject(EXAMPLES / "cubesat/scenario.toml", report=tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())
    in_red = {state.text for state in browser.find_elements(By.CSS_SELECTOR, "tr.down .state")}
    assert in_red == {"recovering, down", "safe, down"}


def test_violations_have_replay_commands_and_what_firmware_says_stays_text(browser, tmp_path):
    class Raises(RedundancyManager):
        def on_failure(self, unit):
            raise ValueError(MARKUP)

    Raises.__name__ = Raises.__qualname__ = NAMES[0]
    open_page(browser, api.run(out=tmp_path / "a <b> c", missions=3, jobs=1, firmware=Raises))
    assert "breaks R7" in text(browser, "h1")
    assert MARKUP in text(browser, "#violations .timeline")
    assert f"fdirlab replay '{tmp_path}/a <b> c' --mission 0" in text(browser, "#violations")
    assert NAMES[0] in text(browser, "#tested")


def test_names_in_files_stay_text_and_fit(browser, tmp_path):
    name, report = MARKUP[:70], tmp_path / "page.html"
    chain, log, system = (tmp_path / f"<b>{file}" for file in ("chain.csv", "log.csv", "system.toml"))
    chain.write_text(f"from,to,rate\n{name},down,1\ndown,{name},2\n")
    log.write_text(f"time,state\n0,{name}\n4,down\n5,{name}\n9,END\n")
    system.write_text(f"""
        works = "'{name}' & b"
        modes."{name}" = "'{name}' | b"
        units = {{ "{name}" = {{ reliability = 0.9 }}, b = {{ reliability = 0.8 }} }}
    """)
    for analyse in (
        partial(api.markov, chain, time=1),
        partial(api.estimate, log),
        partial(api.validate, log, chain),
        partial(api.tolerance, system),
        partial(api.tree, system, cut_sets=True, importance=True),
        partial(api.survive, system),
    ):
        open_page(browser, analyse(report=report))
        assert name in text(browser, "main") and "<b>" in text(browser, "#tested")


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


def test_the_page_of_a_tmr_navigation_campaign(browser, examples, tmp_path):
    overrides = {"navigation.epochs": 300, "rates.upset": 1.0}
    result = api.run(
        examples / "sensor-campaign.toml", out=tmp_path, missions=8, computer="tmr", overrides=overrides
    )
    assert "published" not in open_page(browser, result)
    misses = result["estimates"]["sensor_fdir"]["misses"]
    assert f"Sensor faults missed {misses['count']} of {misses['among']}" in text(browser, "#sensors")
    assert "outvoted" in text(browser, "#states svg")
