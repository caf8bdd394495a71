"""The command that follows faults along links and over shared buses."""

from pathlib import Path
from typing import Annotated

from ..report.numbers import interval, number
from .analyses import Evidence, Plot, Seed, System, Time, interval_cells, show_footer
from .app import Json, Set, answer, app, option, read_overrides, share_option
from .terminal import Result, say, table

_MITIGATIONS = {
    "none": "none",
    "immune_parts": "latch-up-immune parts",
    "current_trip": "a current trip on each unit",
    "tmr": "TMR on the same bus",
}
_READINGS = {"independent": "Taken as independent", "common_cause": "With the common cause"}


@app.command()
def propagate(
    system: System,
    start: Annotated[str | None, option("Only paths from this unit.", "UNIT", "--from")] = None,
    end: Annotated[str | None, option("Only paths to this unit.", "UNIT", "--to")] = None,
    spread: Annotated[float, share_option("How far each value may be off. Default: 20%.")] = 0.2,
    seed: Seed = 1,
    against: Annotated[Path | None, option("Check the bus figures against a campaign.", "DIR")] = None,
    plot: Plot = None,
    time: Time = None,
    campaign: Evidence = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Find the weakest path, and what shared power buses cost."""
    from .. import api

    result = api.propagate(
        system,
        start=start,
        end=end,
        spread=spread,
        seed=seed,
        against=against,
        plot=plot,
        time=time,
        campaign=campaign,
        overrides=read_overrides(assignments),
    )
    answer(result, as_json, _show, broken=result.get("against", {}).get("common_cause") == "departs")


def _show(result: Result) -> None:
    if result["weakest_path"]:
        _show_path(result)
    if result["mitigations"]:
        _show_buses(result)
    show_footer(result)


def _cell(result: Result, key: str, value: float) -> str:
    return number(value) + "".join(f" ({ends})" for ends in interval_cells(result, key))


def _show_path(result: Result) -> None:
    say(f"Weakest path: {' → '.join(result['weakest_path'])}")
    say(f"Its reliability: {_cell(result, 'path_reliability', result['path_reliability'])}")
    varied = result["variation"]
    say(
        f"It stays the weakest in {varied['same']} of {varied['trials']} trials with every failure rate "
        f"off by up to {varied['spread'] * 100:g} %."
    )
    say("Radiation that scales units and links alike cannot change the path. On the units alone it can:")
    table(
        ["Radiation", "Reliability", "Units alone", "Weakest path then"],
        [
            [
                f"× {row['scale']:g}",
                number(row["path_reliability"]),
                number(row["units_only"]["path_reliability"]),
                "the same" if row["units_only"]["same"] else " → ".join(row["units_only"]["weakest_path"]),
            ]
            for row in result["radiation"]
        ],
    )
    table(
        ["Unit", "Units it can reach", "Betweenness", "Degree"],
        [
            (r["unit"], str(r["reach"]), f"{r['betweenness']:.3f}", f"{r['degree']:.3f}")
            for r in result["ranking"]
        ],
    )


def _show_buses(result: Result) -> None:
    say("The chance of losing every unit of a shared bus:")
    table(
        ["Bus", "Units", *_READINGS.values()],
        [
            (r["bus"], ", ".join(r["units"]), *(number(r[key]) for key in _READINGS))
            for r in result["shared_causes"]
        ],
    )
    say("The chance that the system fails:")
    table(
        ["Mitigation", *_READINGS.values()],
        [
            [_MITIGATIONS[name], *(_cell(result, f"mitigations/{name}/{key}", row[key]) for key in _READINGS)]
            for name, row in result["mitigations"].items()
        ],
    )
    if against := result.get("against"):
        seen = against["failure_probability"]
        say(f"The campaign: {number(seen['value'])}, with a 99 % interval of {interval(seen)}")
        for key, title in _READINGS.items():
            say(f"  {title}: {against[key]}")
