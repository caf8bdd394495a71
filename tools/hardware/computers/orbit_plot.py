"""Residuals and errors over a navigation mission, with its faults and FDIR actions marked."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....emulator import MINUTE, Entry
from ....emulator.computers.navigation.plant import OrbitPlant
from ....firmware_py.orbit import KM_AND_M_S, Propagator

_USED, _DROPPED, _FAULT, _ACTION = "#12355b", "#d99a2b", "#c0272d", "#1a7f4b"
_MOST_MARKS = 60
_TITLES = ("zenith 1", "zenith 2", "altitude")


def plot_orbit(figure: Figure, plant: OrbitPlant) -> None:
    geometry, times, solution = plant.navigation.geometry, plant.sensors.times, plant.solution
    start = geometry.reference + (solution.offset / KM_AND_M_S if solution else 0)
    positions = Propagator(geometry, times, float(times[-1]))(start).positions
    residuals, minutes = (plant.measured - geometry.measure(positions)[0]) / geometry.noise, times / 60

    figure.set_size_inches(11, 9)
    orbit = "fitted" if solution else "reference"
    figure.suptitle(f"Navigation {plant.status}: {plant.reason}", fontweight="bold")
    marks, *panels, errors = figure.subplots(5, sharex=True, height_ratios=[1.1, 1, 1, 1, 1.2])
    for number, (axes, title) in enumerate(zip(panels, _TITLES, strict=True)):
        used, valid = plant.unit.used[:, number], plant.valid[:, number]
        for rows, colour, label in ((used, _USED, "in the fit"), (valid & ~used, _DROPPED, "dropped")):
            axes.plot(
                minutes[rows],
                residuals[rows, number],
                ".",
                color=colour,
                markersize=1.5,
                label=label,
                rasterized=True,
            )
        axes.set_ylabel(f"{title}\nresidual, σ")  # noqa: RUF001
        if valid.any() and abs(residuals[valid, number]).max() > 100:
            axes.set_yscale("symlog", linthresh=10)
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 1), markerscale=6, ncols=2, frameon=False)
    errors.plot(minutes, positions - plant.sensors.positions, label=["x", "y", "z"])
    errors.set(xlabel="mission time, minutes", ylabel=f"{orbit} − true\norbit, km", xlim=(0, minutes[-1]))
    errors.legend(ncols=3, frameon=False)
    _mark(marks, [*panels, errors], [Entry(*row) for row in plant.log.rows])


def _mark(strip: Axes, panels: list[Axes], entries: list[Entry]) -> None:
    """One line of the strip for each different fault or action."""
    lines: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for entry in [entry for entry in entries if entry.event in ("fault", "action")][:_MOST_MARKS]:
        lines[f"{entry.name} {entry.target}".replace("_", " "), entry.event].append(entry.time / MINUTE)
    for place, ((_, event), minutes) in enumerate(lines.items()):
        colour = _FAULT if event == "fault" else _ACTION
        strip.plot(
            minutes,
            np.full(len(minutes), place),
            "v" if event == "fault" else "o",
            color=colour,
            clip_on=False,
        )
        for axes in panels:
            for minute in minutes:
                axes.axvline(minute, color=colour, linewidth=0.7, alpha=0.7)
    strip.set_yticks(range(len(lines)), [label for label, _ in lines], fontsize=8)
    strip.set_ylim(max(len(lines), 1) - 0.5, -0.5)
    strip.grid(axis="y", alpha=0.3)
