"""Several extractions at once, one to a core."""

from collections.abc import Callable
from typing import Any

from ...hil import LoadedFirmware
from ..campaign.setup import Campaign
from ..search.forks import in_turn_or_forked
from .extraction import extract_chain


def run_trials(
    configs: list[Campaign],
    firmware: LoadedFirmware,
    task: tuple[float, float, int],
    jobs: int,
    progress: Callable[[int, int], None] | None,
) -> list[dict[str, Any]]:
    """Extract a chain for each campaign. `task` is the hours, the precision and the budget."""

    def trial(number: int) -> dict[str, Any]:
        return extract_chain(configs[number], firmware, *task, lambda done, total: None).result

    firmware.close()
    results = []
    for result in in_turn_or_forked(trial, len(configs), jobs):
        results.append(result)
        if progress:
            progress(len(results), len(configs))
    return results
