"""Keeps binary rounding from deciding between figures that are equal as the user wrote them.

The last bits of a computed figure also differ between processors, so nothing that is shown may hang on them.
"""

from decimal import Decimal


def complement(probability: float) -> float:
    """Compute 1 − probability in decimals, so that twelve nines leave exactly 1e-12."""
    return float(1 - Decimal(repr(float(probability))))


def rounded(value: float, digits: int = 12) -> float:
    """Drop the last bits of a value before it is ranked or shown, so that 0.1 + 0.2 ties with 0.3."""
    return float(f"{value:z.{digits - 1}e}")
