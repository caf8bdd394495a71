"""The policy and the waivers of a result, in words."""

from typing import Any

from ..inputs.errors import counted


def policy_sentence(result: dict[str, Any]) -> str:
    """Say what the policy sets aside, or return an empty string for the default policy."""
    if not result["set_aside"]:
        return ""
    return (
        f"Policy any: outcomes alone are judged. {', '.join(result['set_aside'])}, the exact repeat limit "
        "and agreement with the as-built model are set aside."
    )


def waiver_sentence(waiver: dict[str, Any]) -> str:
    times = f" {counted(waiver['count'], 'time')}" if waiver["count"] else ""
    found = f"was broken{times}" if waiver["broken"] else "was not broken"
    return f"{waiver['requirement']} is waived, and {found}. Reason: {waiver['reason']}"


def all_met(result: dict[str, Any]) -> str:
    """Word the verdict of a result with no violation, with what was waived or not tested."""
    waived = ", ".join(waiver["requirement"] for waiver in result["waivers"] if waiver["broken"])
    untested = ", ".join(result["untested"])
    exceptions = [f"{waived} (waived)"] * bool(waived) + [f"that no fault tested {untested}"] * bool(untested)
    return "Requirements: all met" + (f", except {' and '.join(exceptions)}" if exceptions else "")
