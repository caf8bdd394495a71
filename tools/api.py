"""Every command as a function. Each returns what the command prints with `--json`.

Bad input raises InputError. Durations are hours, or text with a unit. `overrides` does what `--set` does.
"""

import itertools
import time as wall_clock
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..emulator.port import FirmwareFactory
from ..hil import FirmwareLost
from .inputs import InputError
from .inputs.durations import parse_hours

if TYPE_CHECKING:
    from .estimators.models import Model
    from .store.folder import Folder

__all__ = [
    "FirmwareLost",
    "InputError",
    "estimate",
    "init",
    "inject",
    "markov",
    "replay",
    "report",
    "run",
    "validate",
]

MAX_JOBS = 1024

_Path = str | PathLike[str]
_Firmware = str | Path | FirmwareFactory | None
_Names = str | Sequence[str] | None
_Overrides = Mapping[str, Any] | None

# Each function imports what it needs, so that a small job does not wait for the libraries of a large one.


def init(folder: _Path = ".") -> dict[str, Any]:
    """Write a campaign file, a scenario and an editable copy of the reference firmware."""
    from .campaign.project import create_project

    return {"folder": str(folder), "files": [str(path) for path in create_project(Path(folder))]}


def run(
    file: _Path | None = None,
    *,
    out: _Path | None = None,
    missions: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    computer: str | None = None,
    firmware: _Firmware = None,
    overrides: _Overrides = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Run a campaign, judge it and write its report. With no file, it is the default campaign."""
    from .campaign.config import read_campaign
    from .campaign.runner import run_campaign
    from .campaign.schedule import make_schedule
    from .campaign.sections import choose_firmware

    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError("--jobs", f"should be between 1 and {MAX_JOBS}, not {jobs}")
    flags = {"missions": missions, "seed": seed, "computer": computer}
    given = {**(overrides or {}), **{key: value for key, value in flags.items() if value is not None}}
    config, document = read_campaign(_path(file), given)
    schedule = make_schedule(config, document)
    loaded = choose_firmware(config, document, firmware)
    folders = (Path("campaigns", f"{number:03}") for number in itertools.count(1))
    path = _path(out) or next(folder for folder in folders if not folder.exists())
    return _judge(run_campaign(config, schedule, loaded, path, jobs, progress or (lambda done, total: None)))


def report(folder: _Path) -> dict[str, Any]:
    """Judge a stored campaign again, and write its report anew."""
    from .store.folder import Folder

    return _judge(Folder.open(Path(folder)))


def inject(
    file: _Path,
    *,
    computer: str | None = None,
    firmware: _Firmware = None,
    overrides: _Overrides = None,
    every_frame: bool = False,
) -> dict[str, Any]:
    """Run one scripted scenario."""
    from .campaign.flight import fly
    from .campaign.scenario import read_scenario
    from .campaign.sections import choose_firmware
    from .campaign.timeline import summarise

    given = {**(overrides or {}), **({"computer": computer} if computer else {})}
    scenario, faults, document = read_scenario(Path(file), given)
    loaded = choose_firmware(scenario, document, firmware)
    return summarise(*fly(scenario, loaded, [faults], scenario.length, every_frame))


def replay(folder: _Path, mission: int, *, firmware: _Firmware = None) -> dict[str, Any]:
    """One mission as it was logged, or, given firmware, the same faults flown again with that."""
    from .campaign.config import stored_config
    from .campaign.flight import fly
    from .campaign.schedule import make_schedule
    from .campaign.sections import choose_firmware
    from .campaign.timeline import summarise
    from .store.folder import MANIFEST, Folder

    stored = Folder.open(Path(folder))
    rows = list(
        zip(*(column.to_pylist() for column in stored.read_mission(mission).columns[1:]), strict=True)
    )
    if firmware is not None:
        config, document = stored_config(stored.manifest["config"], stored.path / MANIFEST)
        faults = make_schedule(config, document).faults(mission)
        [rows] = fly(config, choose_firmware(config, document, firmware), [faults], config.duration)
    return {"mission": mission, **summarise(rows)}


def estimate(
    log: _Path,
    *,
    time: float | str | None = None,
    confidence: float = 0.95,
    down: _Names = None,
    up: _Names = None,
) -> dict[str, Any]:
    """Rates and dependability figures, with intervals, from a campaign folder or a CSV log."""
    from .estimators.estimation import Estimation
    from .estimators.histories import Log

    hours = None if time is None else _hours(time)
    return Estimation(Log.open(Path(log)), hours, confidence, _names(down), _names(up)).read().result()


def validate(
    log: _Path,
    model: _Path = "as-built",
    *,
    params: _Path | None = None,
    labels: _Path | None = None,
    margin: float | None = None,
    overrides: _Overrides = None,
) -> dict[str, Any]:
    """Compare a log with a Markov model. A campaign supplies the built-in models' figures by default."""
    from .estimators.histories import Log
    from .estimators.models import Comparison

    opened = Log.open(Path(log))
    return Comparison(opened, _model(model, params, labels, overrides, opened.folder), margin).read().result()


def markov(
    model: _Path,
    *,
    time: float | str,
    params: _Path | None = None,
    labels: _Path | None = None,
    down: _Names = None,
    up: _Names = None,
    design_shares: Sequence[float] = (),
    overrides: _Overrides = None,
) -> dict[str, Any]:
    """Solve a Markov model."""
    from .estimators.figures import solve
    from .estimators.models import AS_BUILT, PUBLISHED
    from .estimators.published import published_chain, sojourn_readiness

    hours, chosen = _hours(time), _model(model, params, labels, overrides, default_campaign=True)
    if design_shares and (chosen.name != PUBLISHED or not all(0 <= share < 1 for share in design_shares)):
        raise InputError("--design-share", "takes shares below 1, like 0.15,0.25, and only for `published`")
    chain = chosen.chain()
    is_down = chain.down(_names(down), _names(up))
    started = wall_clock.perf_counter()
    result = {
        "model": chosen.name,
        "states": len(chain.states),
        "time": hours,
        **solve(chain, is_down, hours),
    }
    if chosen.name == PUBLISHED:
        result["readiness_sojourn"] = sojourn_readiness(chain, is_down, hours)
    result["solver_seconds"] = wall_clock.perf_counter() - started
    result["notes"] = chosen.notes() if chosen.name == AS_BUILT else []
    for share in design_shares:
        varied = published_chain(chosen.published_params().with_design_share(share))
        figures = solve(varied, is_down, hours) | {
            "readiness_sojourn": sojourn_readiness(varied, is_down, hours)
        }
        result.setdefault("design_shares", []).append({"share": share, **figures})
    return result


def _judge(folder: "Folder") -> dict[str, Any]:
    from .campaign.summary import summarise_campaign
    from .report.page import write_report

    summary = summarise_campaign(folder)
    return summary | {"report": str(write_report(folder, summary))}


def _model(
    name: _Path,
    params: _Path | None,
    labels: _Path | None,
    overrides: _Overrides,
    logged: "Folder | None" = None,
    default_campaign: bool = False,
) -> "Model":
    """Reading a campaign file takes the emulator, which the estimators must not know; so it is done here."""
    from .campaign.config import read_campaign, stored_config
    from .estimators.design import Design
    from .estimators.models import AS_BUILT, PUBLISHED, Model, design_of
    from .store.folder import MANIFEST, Folder

    model = Model(str(name), _path(params), overrides, _path(labels))
    if model.name.lower() not in (PUBLISHED, AS_BUILT):
        return model
    model.name = model.name.lower()
    folder = Folder.open(model.params) if model.params and model.params.is_dir() else None
    if folder := folder or (None if model.params else logged):
        model.params, model.design = None, design_of(folder)
    if model.name == AS_BUILT:
        if folder and overrides:
            config, _ = stored_config(folder.manifest["config"], folder.path / MANIFEST, overrides)
            model.design = Design(**config.design())
        elif not folder and (model.params or default_campaign):
            model.design = Design(**read_campaign(model.params, overrides)[0].design())
    return model


def _hours(time: float | str) -> float:
    try:
        return parse_hours(time)
    except ValueError as error:
        raise InputError("--time", error) from None


def _names(names: _Names) -> list[str] | None:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",") if name.strip()]
    return None if names is None else list(names)


def _path(path: _Path | None) -> Path | None:
    return None if path is None else Path(path)
