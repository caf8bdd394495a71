"""Simulating one mission."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, Names, Overrides, PathLike, as_names, with_flags
from .outputs import PICTURES, output_path, write
from .reports import Report

if TYPE_CHECKING:
    from ...emulator.mission import Mission
    from ..campaign.expectations import Expectations
    from ..campaign.testbed import Testbed
    from ..inputs.documents import Document


def inject(
    file: PathLike,
    *,
    computer: str | None = None,
    spacecraft: PathLike | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    policy: str | None = None,
    every_frame: bool = False,
    plot: PathLike | None = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Simulate one scenario of scripted faults, and check the requirements and the scenario's expectations.

    Args:
        file: The scenario file.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        spacecraft: The description of your own hardware, in place of a built-in computer.
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        policy: "published" also holds the firmware to the published recovery rules. "any" judges outcomes
            alone.
        every_frame: Whether to execute the quiet frames too, which are otherwise skipped. The log is the
            same.
        plot: A .png, .svg or .pdf file in which a navigation mission's residuals and errors are drawn.
        report: An .html file to which the result is also written as a page.

    Returns:
        `passed` is false if a requirement was broken, an expectation was not met, or a board missed its
        deadline. `violations` and `unmet` list the first two. `timeline` tells the mission entry by entry,
        `faults` gives each fault's outcome, and `actions` what the firmware did. `state` and `configuration`
        are those at the end. `untested` says which requirements were not exercised.

    Raises:
        InputError: A file or an argument cannot be used.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..inputs.documents import read_toml

    page = Report(inject, locals())
    document = read_toml(Path(file)).override(
        with_flags(overrides, computer=computer or None, spacecraft=spacecraft, policy=policy)
    )
    return _run_scenario(document, firmware, plot, page, every_frame)


def navigate(
    file: PathLike | None = None,
    *,
    fail: Names = None,
    offset: Sequence[float] | None = None,
    seed: int | None = None,
    computer: str | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Simulate one orbit of autonomous navigation, and compare the fitted orbit with the true one.

    Args:
        file: A scenario file, which may add faults. Without one, the reference case is simulated.
        fail: The sensors that are dead from the start: any of "astro1", "astro2", "vertical" and "altimeter".
        offset: The true orbit's offset from the nominal one: three positions in km and three velocities in
            m/s. By default each is 10.
        seed: The seed of the sensors' noise.
        computer: The built-in computer to emulate: "dual", "tmr" or "simplex".
        firmware: The firmware under test, in place of the one that the file names: a class, or a name as
            `--firmware` takes it.
        overrides: Values that replace those of the file, by dotted key, as `--set` gives them.
        plot: A .png, .svg or .pdf file in which the residuals and errors are drawn.
        report: An .html file to which the result is also written as a page.

    Returns:
        What `inject` returns, and the fit. `status` is "operational" if all six errors are within their
        `limits`, and `reason` explains it. `offset` is the estimate, `error` its difference from
        `true_offset`, and `sigma` its standard deviation. `rank` and `unobservable` say which directions the
        measurements could not determine.

    Raises:
        InputError: A file or an argument cannot be used.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..hardware.computers.navigation_section import known_sensor
    from ..inputs.documents import Document, read_toml

    page = Report(navigate, locals())
    try:
        dead = [{"at": 0, "kind": "dead", "target": known_sensor(name)} for name in as_names(fail) or ()]
    except ValueError as error:
        raise InputError("--fail", error) from None
    document = read_toml(Path(file)) if file else Document("the reference case", {})
    flags = {
        "navigation.offset": None if offset is None else list(offset),
        "seed": seed,
        "computer": computer,
    }
    document.override(overrides).override({key: value for key, value in flags.items() if value is not None})
    document.data.setdefault("navigation", {})
    if isinstance(scripted := document.data.setdefault("fault", []), list):
        scripted += dead
    return _run_scenario(document, firmware, plot, page)


def replay(
    folder: PathLike,
    mission: int,
    *,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
) -> dict[str, Any]:
    """Show one mission of a stored campaign as it was logged, or simulate it again with given firmware.

    Args:
        folder: The campaign folder.
        mission: The mission's number, from 0.
        firmware: The firmware with which to simulate the same faults. Without it, the stored log is shown.
        overrides: Values that replace the campaign's settings. They need `firmware`.
        plot: A .png, .svg or .pdf file in which a navigation mission's residuals and errors are drawn. It
            needs `firmware`.
        report: An .html file to which the result is also written as a page.

    Returns:
        The mission as `inject` describes it, with its number under `mission`.

    Raises:
        InputError: The folder holds no such mission, or an argument cannot be used.
        FirmwareLost: The board or the process that runs the firmware stopped answering.
    """
    from ..campaign.measured import summarise_measurements
    from ..campaign.simulation import guarded, random_stream
    from ..campaign.testbed import Case
    from ..campaign.timeline import extent, summarise
    from ..campaign.waivers import with_unchecked
    from ..hardware.files import make_schedule, stored_campaign
    from ..hardware.firmware import choose_firmware
    from ..report.results.missions import mission_page
    from ..store.folder import Folder

    page = Report(replay, locals())
    plot = output_path(plot, "--plot", PICTURES)
    stored = Folder.open(Path(folder))
    columns = stored.read_mission(mission).columns[1:]
    config, document = stored_campaign(stored, overrides)
    testbed, rows = config.testbed(), list(zip(*(column.to_pylist() for column in columns), strict=True))
    source = f"Number {mission} of {folder}"
    if firmware is None:
        if overrides:
            raise InputError(
                "--set", "this is for simulating the mission again, so name the firmware with --firmware"
            )
        if plot:
            raise InputError(
                "--plot", "the log holds no readings, so name the firmware to simulate with --firmware"
            )
        logged = summarise(rows, testbed.wording) | extent(rows, testbed)
        logged["untested"] = with_unchecked(logged["untested"], testbed.wording.requirements, stored.manifest)
        result = judged({"mission": mission, **logged, **summarise_measurements([], None)})
        return page.write(result, mission_page, source)
    planned = Case((*make_schedule(config, document).faults(mission),), config.length)
    testbed, case = testbed.scripted(planned, rows)
    with closing(choose_firmware(config, document, firmware)) as loaded, guarded(config):
        again = testbed.simulate(testbed.factory(loaded), case, random_stream(config.seed, mission))
    measured = summarise_measurements([loaded.take_measurements()], config.serial.deadline)
    result = judged({"mission": mission, **describe_mission(again, testbed, plot), **measured})
    orbit = _orbit(again) if page else None
    return page.write(
        result, mission_page, f"{source}, simulated again", orbit, about=page.about(config, loaded)
    )


def _run_scenario(
    document: "Document",
    firmware: FirmwareSource,
    plot: PathLike | None,
    page: Report,
    every_frame: bool = False,
) -> dict[str, Any]:
    from ..campaign.measured import summarise_measurements
    from ..campaign.simulation import guarded, random_stream
    from ..campaign.testbed import Case
    from ..hardware.files import read_scenario
    from ..hardware.firmware import choose_firmware
    from ..report.results.missions import mission_page

    plot = output_path(plot, "--plot", PICTURES)
    scenario, faults = read_scenario(document)
    testbed, stream = scenario.testbed(), random_stream(scenario.seed, scenario.mission)
    with closing(choose_firmware(scenario, document, firmware)) as loaded, guarded(scenario):
        mission = testbed.simulate(
            testbed.factory(loaded), Case((*faults,), scenario.length), stream, every_frame
        )
    measured = summarise_measurements([loaded.take_measurements()], scenario.serial.deadline)
    result = judged(testbed.about | describe_mission(mission, testbed, plot) | measured, scenario.expect)
    orbit = _orbit(mission) if page else None
    return page.write(result, mission_page, document.source, orbit, about=page.about(scenario, loaded))


def _orbit(mission: "Mission[Any]", suffix: str = ".png") -> bytes | None:
    """Draw the residuals and errors of a mission, if it navigated."""
    from ...emulator.computers.navigation.plant import OrbitPlant

    if not isinstance(mission.plant, OrbitPlant):
        return None
    from ..hardware.computers.orbit_plot import plot_orbit
    from ..report.plots import picture

    return picture(plot_orbit, mission.plant, suffix)


def judged(result: dict[str, Any], expect: "Expectations | None" = None) -> dict[str, Any]:
    """Add `passed` to a mission's result, and the expectations that it left `unmet`."""
    from ..campaign.measured import missed_deadline

    unmet = expect.unmet(result) if expect else []
    return result | {"unmet": unmet, "passed": not (unmet or result["violations"] or missed_deadline(result))}


def describe_mission(mission: "Mission[Any]", testbed: "Testbed", plot: Path | None) -> dict[str, Any]:
    """Build the result of a simulated mission, with the orbit fit and its plot if the mission navigated."""
    from ...emulator.computers.navigation.plant import OrbitPlant
    from ..campaign.timeline import extent, summarise
    from ..hardware.computers.orbit_result import navigation_result

    result = summarise(mission.log.rows, testbed.wording) | extent(mission.log.rows, testbed)
    if not isinstance(mission.plant, OrbitPlant):
        if plot:
            raise InputError("--plot", "only a mission with sensor faults or a [navigation] table has a plot")
        return result
    if plot and (drawn := _orbit(mission, plot.suffix)):
        write(plot, drawn)
    return navigation_result(mission.plant) | result
