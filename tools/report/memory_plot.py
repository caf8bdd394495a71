"""A picture of memory against time, coloured by what a flip there would do."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

OUTCOME_COLOURS = {"wrong": "#c0272d", "trap": "#e6a532", "hang": "#6a3d9a", "detected": "#3b8bc4"}


def plot_memory(figure: Figure, result: dict[str, Any]) -> None:
    rows, times = result["picture"]["rows"], result["picture"]["times"]
    figure.set_size_inches(10, 2.2 + 0.1 * max(len(rows), 8))
    axes = figure.subplots()
    colours = np.ones((len(rows), len(times) - 1, 3))
    for outcome, colour in OUTCOME_COLOURS.items():
        shares = np.array([row[outcome] for row in rows]).reshape(*colours.shape[:2], 1)
        colours -= shares * (1 - np.array(to_rgb(colour)))
    if rows:
        axes.pcolormesh(times, np.arange(len(rows) + 1), colours.clip(0, 1), rasterized=True)
    ticks, labels, top = [], [], 0
    for symbol, own in groupby(row["symbol"] for row in rows):
        height = len(list(own))
        ticks.append(top + height / 2)
        labels.append(symbol[:40].replace("$", r"\$"))
        top += height
        axes.axhline(top, color="#555555", linewidth=0.5)
    axes.set_yticks(ticks, labels, fontsize=7)
    axes.set(xlim=(0, times[-1]), ylim=(max(len(rows), 1), 0), xlabel="instructions executed")
    axes.set_ylabel("memory, by symbol")
    axes.grid(False)
    title = "What a flip in memory does" if rows else "The run reads no memory"
    axes.set_title(
        title + " (sampled)" * result["spaces"]["memory"]["sampled"], loc="left", fontweight="bold"
    )
    legend = [Patch(facecolor=c, edgecolor="#555555", label=name) for name, c in OUTCOME_COLOURS.items()]
    legend.append(Patch(facecolor="white", edgecolor="#555555", label="masked"))
    figure.legend(handles=legend, loc="outside lower left", ncols=5, frameon=False)
