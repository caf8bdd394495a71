"""Stopping a campaign when its figures are precise enough.

Stopping at the first narrow interval favours intervals that are narrow by luck. So the figures are looked at
only at fixed counts of missions, and these looks share the chance of a miss. The intervals of all the looks
then hold together, and so does that of whichever look is the last.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..inputs import InputError
from ..inputs.errors import quote, suggest
from ..inputs.shares import parse_share

PROBABILITIES = ("availability", "reliability", "readiness", "coverage")
FIGURES = (*PROBABILITIES, "latency")
COUNTS = [step * 10**power for power in range(1, 7) for step in (10, 15, 20, 30, 50, 70)]
LOOKS = 40
"""One for each count, and the rest for limits at which the campaign ends."""

Targets = Mapping[str, float]


def read_targets(wishes: float | str | Sequence[str]) -> dict[str, float]:
    """Parse the targets of --precision, such as `10%` or `reliability=0.1`, into a share for each figure."""
    targets = {}
    for wish in [str(wishes)] if isinstance(wishes, (int, float, str)) else wishes:
        name, _, number = (part.strip() for part in wish.lower().rpartition("="))
        name = name or FIGURES[0]
        if name not in FIGURES:
            raise InputError("--precision", f"no figure {quote(name)}; {suggest(name, FIGURES)}")
        try:
            targets[name] = parse_share(number)
        except ValueError:
            targets[name] = math.nan
        if not 0 < targets[name] < 1:
            cause = f"should be a share between 0 and 1, like 10% or reliability=0.1, not {quote(wish)}"
            raise InputError("--precision", cause)
    return targets


def is_look(shard: range) -> bool:
    """Say whether the figures are looked at after this shard, which they are if it reaches a fixed count."""
    return any(shard.start < count <= shard.stop for count in COUNTS)


def judge(targets: Targets, estimates: Mapping[str, Any]) -> dict[str, Any]:
    """Compare the precision achieved with the targets, and estimate the missions needed.

    `achieved` is None for a figure that has had no event to be measured by.
    """
    achieved = {name: _share(name, estimates[name]) for name in targets}
    shortfall = max(achieved[name] / asked for name, asked in targets.items())
    needed = None
    if 1 < shortfall < math.inf:
        # After few events an interval is far longer on one side. Its logarithm still shrinks as 1/√n.
        ratio = max(math.log1p(achieved[name]) / math.log1p(asked) for name, asked in targets.items())
        least = estimates["missions"] * ratio * ratio
        needed = next((count for count in COUNTS if count >= least), None)
    return {
        "reached": shortfall <= 1,
        "figures": [
            {
                "figure": name,
                "of_complement": _is_near_one(name, estimates[name]),
                "asked": targets[name],
                "achieved": share if share < math.inf else None,
            }
            for name, share in achieved.items()
        ],
        "missions_needed": needed,
    }


def _share(name: str, figure: Mapping[str, Any]) -> float:
    """Measure how far a figure's interval reaches from its value, as a share."""
    value, low, high = figure["value"], figure["low"], figure["high"]
    if value is None or high is None:
        return math.inf
    size = 1 - value if _is_near_one(name, figure) else value
    return max(high - value, value - low) / size if size > 0 else math.inf


def _is_near_one(name: str, figure: Mapping[str, Any]) -> bool:
    """Say whether a figure is a probability near 1, whose precision is then that of its complement."""
    return name in PROBABILITIES and (figure["value"] or 0) > 0.5
