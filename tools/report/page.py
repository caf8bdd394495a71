"""Filling the report's template."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..campaign.testbed import Wording
from ..estimators.chains import solver
from ..estimators.chains.figures import mission_figures
from ..estimators.logs.estimate import CURVE_STEPS
from ..estimators.models.catalogue import AS_BUILT, PUBLISHED, Model
from ..estimators.models.departures import KINDS
from ..estimators.models.design import Design, design_of
from ..inputs.errors import counted
from ..store.folder import REPORT, Folder, write_whole
from . import charts, numbers, terms
from .graph import state_graph
from .measured import measured_sentences


def write_report(folder: Folder, summary: dict[str, Any], wording: Wording) -> Path:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    modelled = summary["mode"] == "random" and summary["computer"] is not None
    page = environment.get_template("report.html").render(
        **summary,
        **(_against_models(folder, summary, wording) if modelled else {}),
        modelled=modelled,
        time_chart_alone=summary["spacecraft"] and charts.over_time(summary["estimates"]["curves"], {}),
        measured=measured_sentences(summary),
        manifest=folder.manifest,
        spell=numbers,
        terms=terms,
        counted=counted,
    )
    write_whole(folder.path / REPORT, page.encode(errors="replace"))
    return folder.path / REPORT


def _against_models(folder: Folder, summary: dict[str, Any], wording: Wording) -> dict[str, Any]:
    design, estimates, validation = design_of(folder), summary["estimates"], summary["validation"]
    curves, predicted = {}, {}
    for name in (AS_BUILT, PUBLISHED) if summary["published"] else (AS_BUILT,):
        curve, mttf = _predict(name, design.model_dump_json())
        curves[name] = curve
        predicted[name] = {
            "availability": numbers.number(curve["readiness"][0]),
            "reliability": numbers.number(curve["reliability"][-1]),
            "readiness": numbers.number(curve["readiness"][1]),
            "mttf": numbers.hours(mttf),
        }
    departures = summary["published"]["departures"] if summary["published"] else []
    return {
        "predicted": predicted,
        "model_notes": Model(AS_BUILT, design=design).notes(),
        "ratio_chart": charts.ratios(validation["rows"], validation["margin"]),
        "time_chart": charts.over_time(estimates["curves"], curves),
        "graph": state_graph(design.computer, estimates["rates"], validation["departures"], wording.meaning),
        "published_params": design.published_params().model_dump(),
        "published_kinds": [
            (kind, why, rows)
            for kind, why in KINDS.items()
            if (rows := [r for r in departures if r["kind"] == kind])
        ],
    }


@lru_cache(maxsize=16)
def _predict(model: str, design_json: str) -> tuple[dict[str, list[float]], float]:
    """The slowest part of a report, and the same for every seed and firmware that a script tries."""
    design = Design.model_validate_json(design_json)
    chain = Model(model, design=design).chain()
    down = chain.down()
    curve = mission_figures(chain, down, design.duration, CURVE_STEPS)
    return curve, solver.mean_time_to(chain.rates, chain.initial, down)
