"""The page of `propagate`, and the tables that it shares with the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...inputs.errors import counted
from ..blocks import Block, Figure, Page, Result, Section, Table, Text
from ..numbers import fixed, interval, number
from ..subject import Subject
from ..svg import image
from .analyses import assumptions, interval_cells, mission_time

if TYPE_CHECKING:
    from ...estimators.structure.system import System

_MITIGATIONS = {
    "none": "none",
    "immune_parts": "latch-up-immune parts",
    "current_trip": "a current trip on each unit",
    "tmr": "TMR on the same bus",
}
_READINGS = {"independent": "Taken as independent", "common_cause": "With the common cause"}


def propagation_page(result: Result, subject: Subject, system: "System") -> Page:
    from ..plots import picture
    from ..propagation_graph import draw

    found = []
    if result.get("against", {}).get("common_cause") == "departs":
        found.append(Text("The campaign departs from the figures for the shared buses", "bad"))
    if result["mitigations"]:
        apart, shared = (number(result["mitigations"]["none"][key]) for key in _READINGS)
        found.append(Text(f"With its shared buses, the system fails with probability {shared}"))
        found.append(Text(f"With the units taken as independent, that would be {apart}"))
    if path := result["weakest_path"]:
        found.append(Text(f"The weakest path has a reliability of {number(result['path_reliability'])}"))
        found.append(Text(f"It is {' → '.join(path)}"))
    drawn = picture(lambda figure, _: draw(figure, system, result), result, ".png")
    size = f"{counted(len(system.units), 'unit')} and {counted(len(system.links), 'link')}"
    return Page(
        "Fault propagation",
        found[0],
        [f"{each.text}." for each in found[1:]],
        {"System": f"{result['system']}, with {size}", "Mission time": mission_time(result["time"])},
        [
            Section(
                "diagram", "Units and links", [Figure([image(drawn, "The units, their links and buses")])]
            ),
            Section("paths", "The weakest path", [*paths(result)]),
            Section("buses", "Shared buses", [*buses(result)]),
        ],
        assumptions(result, system=system),
    )


def _cell(result: Result, key: str, value: float) -> str:
    return number(value) + "".join(f" ({ends})" for ends in interval_cells(result, key))


def paths(result: Result) -> Iterator[Block]:
    if not result["weakest_path"]:
        return
    yield Text(f"Weakest path: {' → '.join(result['weakest_path'])}")
    yield Text(f"Its reliability: {_cell(result, 'path_reliability', result['path_reliability'])}")
    varied = result["variation"]
    yield Text(
        f"It stays the weakest in {varied['same']} of {varied['trials']} trials with every failure rate "
        f"off by up to {varied['spread'] * 100:g} %."
    )
    yield Text(
        "Radiation that scales units and links alike cannot change the path. On the units alone it can:"
    )
    yield Table(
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
    yield Table(
        ["Unit", "Units it can reach", "Betweenness", "Degree"],
        [
            (r["unit"], str(r["reach"]), fixed(r["betweenness"], 3), fixed(r["degree"], 3))
            for r in result["ranking"]
        ],
    )


def buses(result: Result) -> Iterator[Block]:
    if not result["mitigations"]:
        return
    yield Text("The chance of losing every unit of a shared bus:")
    yield Table(
        ["Bus", "Units", *_READINGS.values()],
        [
            (r["bus"], ", ".join(r["units"]), *(number(r[key]) for key in _READINGS))
            for r in result["shared_causes"]
        ],
    )
    yield Text("The chance that the system fails:")
    yield Table(
        ["Mitigation", *_READINGS.values()],
        [
            [_MITIGATIONS[name], *(_cell(result, f"mitigations/{name}/{key}", row[key]) for key in _READINGS)]
            for name, row in result["mitigations"].items()
        ],
    )
    if against := result.get("against"):
        seen = against["failure_probability"]
        yield Text(f"The campaign: {number(seen['value'])}, with a 99 % interval of {interval(seen)}")
        for key, title in _READINGS.items():
            yield Text(f"  {title}: {against[key]}")
