"""Can any sequence of so many faults break a requirement?"""

import math
from typing import Any

from ..campaign.simulation import guarded
from ..search.moments.depths import Progress
from ..search.moments.explorer import Explorer
from ..search.searched import Searched
from ..search.target import Target
from ..search.timed.searching import Known, Scheme, search_graph

PROOF_STEPS, GUIDED_STEPS, MOMENT_STEPS = 20_000_000, 4_000_000, 50_000
"""On a timed graph, at an effort of 1."""


def explore_firmware(
    target: Target, depth: int, effort: float, jobs: int, progress: Progress, stop_at_first: bool
) -> dict[str, Any]:
    """Search the sequences of up to `depth` faults, and return the result of `explore`."""

    def tell(known: Known) -> None:
        if modes := len(known.proof.proved_by_mode):
            progress(max(len(known.proof.depths), 1), known.proof.modes_finished(), modes)

    scheme = Scheme(depth, PROOF_STEPS * effort, GUIDED_STEPS * effort, depth, stop_at_first=stop_at_first)
    with guarded(target.setup):
        known = search_graph(target, scheme, jobs, tell)
        searched = known.searched(depth, target) if known else Searched()
        if not known or (known.is_doubted and not searched.findings and not searched.complete):
            steps = MOMENT_STEPS * effort if known else math.inf
            jobs = 1 if target.firmware.exclusive else jobs
            searched = Explorer(target).search(depth, jobs, progress, stop_at_first, steps)
        result = target.describe(searched, depth) | {"violations": [*target.shrunk(searched.findings)]}
    return result | {"left_out": [*result["left_out"], *target.testbed.not_searched]}
