"""Running the emulator."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..inputs import InputError
from .arguments import FirmwareSource, Overrides, PathLike, as_path

if TYPE_CHECKING:
    from ..store.folder import Folder

MAX_JOBS = 1024


def init(folder: PathLike = ".") -> dict[str, Any]:
    """Write a campaign file, a scenario and an editable copy of the reference firmware."""
    from ..campaign.project import create_project

    return {"folder": str(folder), "files": [str(path) for path in create_project(Path(folder))]}


def run(
    file: PathLike | None = None,
    *,
    out: PathLike | None = None,
    missions: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    computer: str | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run a campaign, judge it and write its report. With no file, it is the default campaign."""
    from ..campaign.config import read_campaign
    from ..campaign.runner import run_campaign
    from ..campaign.schedule import make_schedule
    from ..campaign.sections import choose_firmware

    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError("--jobs", f"should be between 1 and {MAX_JOBS}, not {jobs}")
    flags = {"missions": missions, "seed": seed, "computer": computer}
    given = {**(overrides or {}), **{key: value for key, value in flags.items() if value is not None}}
    config, document = read_campaign(as_path(file), given)
    schedule = make_schedule(config, document)
    loaded = choose_firmware(config, document, firmware)
    folders = (Path("campaigns", f"{number:03}") for number in itertools.count(1))
    path = as_path(out) or next(folder for folder in folders if not folder.exists())
    return _judge(run_campaign(config, schedule, loaded, path, jobs, progress or (lambda done, total: None)))


def report(folder: PathLike) -> dict[str, Any]:
    """Judge a stored campaign again, and write its report anew."""
    from ..store.folder import Folder

    return _judge(Folder.open(Path(folder)))


def inject(
    file: PathLike,
    *,
    computer: str | None = None,
    firmware: FirmwareSource = None,
    overrides: Overrides = None,
    every_frame: bool = False,
) -> dict[str, Any]:
    """Run one scripted scenario."""
    from ..campaign.flight import fly
    from ..campaign.scenario import read_scenario
    from ..campaign.sections import choose_firmware
    from ..campaign.timeline import summarise

    given = {**(overrides or {}), **({"computer": computer} if computer else {})}
    scenario, faults, document = read_scenario(Path(file), given)
    loaded = choose_firmware(scenario, document, firmware)
    return summarise(*fly(scenario, loaded, [faults], scenario.length, every_frame))


def replay(folder: PathLike, mission: int, *, firmware: FirmwareSource = None) -> dict[str, Any]:
    """One mission as it was logged, or, given firmware, the same faults flown again with that."""
    from ..campaign.config import stored_config
    from ..campaign.flight import fly
    from ..campaign.schedule import make_schedule
    from ..campaign.sections import choose_firmware
    from ..campaign.timeline import summarise
    from ..store.folder import MANIFEST, Folder

    stored = Folder.open(Path(folder))
    rows = list(
        zip(*(column.to_pylist() for column in stored.read_mission(mission).columns[1:]), strict=True)
    )
    if firmware is not None:
        config, document = stored_config(stored.manifest["config"], stored.path / MANIFEST)
        faults = make_schedule(config, document).faults(mission)
        [rows] = fly(config, choose_firmware(config, document, firmware), [faults], config.duration)
    return {"mission": mission, **summarise(rows)}


def _judge(folder: "Folder") -> dict[str, Any]:
    from ..campaign.summary import summarise_campaign
    from ..report.page import write_report

    summary = summarise_campaign(folder)
    return summary | {"report": str(write_report(folder, summary))}
