"""Shares as people write them: "5%", "5 %" or "0.05"."""

from decimal import Decimal

from .errors import quote


def parse_share(value: object) -> float:
    """Parse a share, or raise ValueError with the cause. The caller checks its range."""
    text = str(value).strip()
    try:
        # In decimal, so that 99.9% is the very number 0.999.
        return float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except ArithmeticError:
        raise ValueError(f"{quote(value)} is not a share; write it like 5% or 0.05") from None
