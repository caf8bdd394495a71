"""The instructions and the stack that firmware took for its events."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

MOST_LISTED_CALLS = 500


class Costs:
    def __init__(self, core: str, constructors: list[str]) -> None:
        self.core, self.constructors = core, constructors
        self.counts: Counter[tuple[str, int, int]] = Counter()
        self.first: list[tuple[str, int, int]] = []

    def add(self, call: tuple[str, int, int]) -> None:
        """Record one call, given as its event's name, its instructions and its bytes of stack."""
        self.counts[call] += 1
        if len(self.first) <= MOST_LISTED_CALLS:
            self.first.append(call)

    def storable(self) -> dict[str, Any]:
        counts = [[*call, count] for call, count in self.counts.items()]
        calls = self.first if len(self.first) <= MOST_LISTED_CALLS else None
        return {"core": self.core, "constructors": self.constructors, "counts": counts, "calls": calls}


def summarise_costs(stored: Iterable[dict[str, Any]]) -> dict[str, Any] | None:
    """Merge stored costs into a result.

    Its `calls` lists the calls in order, if they are few and were made in one stretch.
    """
    if not (parts := list(stored)):
        return None
    by_event: dict[str, list[list[int]]] = {}
    for part in parts:
        for name, *row in part["counts"]:
            by_event.setdefault(name, []).append(row)
    events = {}
    for name, rows in sorted(by_event.items()):
        instructions, stacks, counts = zip(*rows, strict=True)
        events[name] = {
            "calls": sum(counts),
            "mean_instructions": sum(row[0] * row[2] for row in rows) / sum(counts),
            "most_instructions": max(instructions),
            "deepest_stack_bytes": max(stacks),
        }
    calls = parts[0]["calls"] if len(parts) == 1 else None
    return {
        "core": parts[0]["core"],
        "constructors": parts[0].get("constructors"),
        "deepest_stack_bytes": max(event["deepest_stack_bytes"] for event in events.values()),
        "events": events,
        "calls": calls
        and [dict(zip(("event", "instructions", "stack_bytes"), c, strict=True)) for c in calls],
    }
