"""The name that the published chain gives to a condition of the hardware."""

from ....firmware_py.interface import A1, A2, B1, B2, A, B
from ..units import UNIT_NAME

FAILED = "S26"
DOWN = frozenset({"S7", "S8", "S9", "S10", FAILED})

# By the failed channels, and by the processors whose software has failed.
NAMES = {
    (0, 0): "S0",
    (A1, 0): "S1",
    (A2, 0): "S2",
    (A, 0): "S3",
    (B1, 0): "S4",
    (B2, 0): "S5",
    (B, 0): "S6",
    (A1 | B1, 0): "S7",
    (A2 | B2, 0): "S8",
    (A1 | B2, 0): "S9",
    (A2 | B1, 0): "S10",
    (0, A): "S11",
    (0, B): "S12",
    (A1, A): "S13",
    (A2, A): "S14",
    (B1, B): "S15",
    (B2, B): "S16",
    (A, A): "S17",
    (B, B): "S18",
}
"""Every other condition leaves no sound processor, and is FAILED."""


def _meaning(channels: int, software: int) -> str:
    parts = [f"software of {UNIT_NAME[software]}"] if software else []
    if channels:
        parts.append(f"processor {UNIT_NAME[channels]}" if channels in (A, B) else UNIT_NAME[channels])
    return f"{' and '.join(parts)} failed" if parts else "healthy"


MEANINGS = {name: _meaning(*condition) for condition, name in NAMES.items()} | {FAILED: "computer failed"}
