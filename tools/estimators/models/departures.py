"""Explaining why firmware that follows the published rules departs from the published chain."""

from typing import Any

from ..chains.chain import PUBLISHED_DOWN

KINDS = {
    "recovery time": (
        "The chain has one repair rate for a channel and one for software. A real recovery takes one "
        "rollback, or several and a reprogramming, by the kind of fault."
    ),
    "processor repaired": ("The chain never repairs a processor. A power cycle does, after a latch-up."),
    "processor lost at once": (
        "In the chain a processor fails only after one of its channels or its software. A latch-up or a "
        "discharge takes both channels at once."
    ),
    "exclusion": (
        "The chain has no repeat counter and no spare regions, so nothing in it leads to exclusion and to "
        "the long stay on one processor that follows."
    ),
    "single processor": (
        "In the chain the last processor fails once, until a restart. In fact each fault in it is a short "
        "outage that a rollback or a reprogramming ends."
    ),
    "double fault": (
        "The chain never repairs a fault in each processor, repairs two faults in one processor faster than"
        " one, and has no fault that strikes both at once. The firmware repairs them in turn."
    ),
    "restart": (
        "The chain restarts at a rate made from its repair rates. The emulated ground takes the campaign's "
        "restart time."
    ),
    "knock-on": ("The rate is the chain's, but the other departures change the time in which it can act."),
}

_CHANNEL, _PROCESSOR, _SOFTWARE = ("S1", "S2", "S4", "S5"), ("S3", "S6"), ("S11", "S12")
_SIMPLE = ("S0", "S26", *_CHANNEL, *_PROCESSOR, *_SOFTWARE)


def explain(departure: dict[str, Any]) -> dict[str, Any]:
    """Add to a departure the `kind` that faithful firmware would show on its row."""
    return departure | {"kind": _kind(departure["from"], departure["to"])}


def _kind(origin: str, to: str) -> str:
    if origin not in _SIMPLE or to not in _SIMPLE:
        return "double fault"
    if origin == to:
        return (
            "restart"
            if to == "S26"
            else "exclusion"
            if to in _PROCESSOR
            else "knock-on"
            if to == "S0"
            else "recovery time"
        )
    if {origin, to} <= {*_PROCESSOR, "S26"} and "S26" in (origin, to):
        return "single processor"
    if origin in _PROCESSOR and to == "S0":
        return "processor repaired"
    if to in _PROCESSOR and origin in ("S0", *_CHANNEL):
        return "processor lost at once" if origin == "S0" else "exclusion"
    if to in PUBLISHED_DOWN:
        return "double fault"
    if origin == "S26" and to == "S0":
        return "restart"
    return "knock-on" if "S0" in (origin, to) else "double fault"
