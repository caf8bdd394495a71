"""How often the intervals hold the truth when a campaign stops at a precision.

Logs of known chains are drawn look by look, and stopped by the rule that `run --precision` uses. Beside it
stands the same rule with intervals that are not widened. The argument is the number of logs for each case.
"""

import sys
from collections import Counter
from statistics import median

import numpy as np
from calibration import CASES, Case
from fdirlab.tools.campaign.precision import COUNTS, LOOKS, judge
from fdirlab.tools.estimators.logs.dependability import Measures
from timing import at_least

WISHES = [
    ("repairable", "availability", 0.2),
    ("repairable", "reliability", 0.1),
    ("rare failure", "availability", 0.9),
    ("rare failure", "reliability", 0.7),
    ("duplex", "readiness", 0.2),
    ("wear-out", "availability", 0.1),
    ("bursts", "availability", 0.7),
]


def stopped(case: Case, targets: dict[str, float], looks: int, seed: int) -> dict:
    """Draw a log look by look until the targets are reached, and return its last estimates."""
    window, down = case.horizon / 10, np.array(case.chain().states) == "down"
    measures = Measures([window], 1 - 0.05 / looks)
    for look, count in enumerate(COUNTS):
        measures.add(case.draw(count - measures.tally.missions, seed * len(COUNTS) + look), down)
        estimates = {
            "missions": count,
            "availability": measures.readiness(0.0),
            "readiness": measures.readiness(window),
            "reliability": measures.reliability(case.horizon),
        }
        if judge(targets, estimates)["reached"]:
            break
    return estimates


def least_coverage(case: Case, targets: dict[str, float], looks: int, seeds: int) -> tuple[float, float]:
    """Return the lowest coverage of three figures, whichever was asked for, and the median missions."""
    ends = [stopped(case, targets, looks, seed) for seed in range(seeds)]
    truth, held = case.truth(case.horizon / 10), Counter[str]()
    for end in ends:
        for name in ("availability", "readiness", "reliability"):
            held[name] += end[name]["low"] <= truth[name] <= end[name]["high"]
    return min(held.values()) / seeds, median(end["missions"] for end in ends)


def main(seeds: int) -> bool:
    met = []
    for name, figure, share in WISHES:
        (held, missions), (plain, fewer) = (
            least_coverage(CASES[name], {figure: share}, looks, seeds) for looks in (LOOKS, 1)
        )
        met.append(at_least(f"{name}, {figure} to {share:.0%}, after {missions:,.0f} missions", held, 0.95))
        print(f"     not widened, after {fewer:,.0f}: {plain:.3f}")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
