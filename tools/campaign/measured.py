"""What was measured of the firmware in real time. It stands beside the log, and differs from run to run."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ...hil.machine_code.costs import summarise_costs
from ...hil.serial_link.timing import ResponseTimes


def summarise_measurements(parts: Iterable[dict[str, Any]], deadline_us: int | None) -> dict[str, Any]:
    """Merge the measurements of some stretches of missions into the keys of a result."""
    line, times, not_reset = Counter[str](), ResponseTimes(), set[str]()
    costs = []
    for part in parts:
        costs += [part["machine_code"]] if "machine_code" in part else []
        not_reset.update(part.get("not_reset", ()))
        if "line" in part:
            line.update(part["line"])
            times.merge(part["times"])
    return {
        "serial": _serial(line, times, deadline_us) if line else None,
        "not_reset": sorted(not_reset),
        "machine_code": summarise_costs(costs),
    }


def missed_deadline(result: dict[str, Any]) -> bool:
    """Say whether any answer of a board came after its deadline."""
    return bool(result.get("serial") and result["serial"]["late"])


def _serial(line: Counter[str], times: ResponseTimes, deadline_us: int | None) -> dict[str, Any]:
    return {
        **{key: line[key] for key in ("exchanges", "retries", "bad_frames", "stale_frames", "untimed")},
        "injected": {fault: line[f"injected_{fault}"] for fault in ("damaged", "dropped", "repeated")},
        "timed": times.histogram.total(),
        "median_us": times.quantile(0.5),
        "p99_us": times.quantile(0.99),
        "longest_us": times.longest,
        "longest_by_event_us": dict(sorted(times.slowest.items(), key=lambda item: -item[1])),
        "deadline_us": deadline_us,
        "late": times.later_than(deadline_us) if deadline_us else 0,
    }
