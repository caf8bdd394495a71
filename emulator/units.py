"""The names of channels, processors and comparators."""

from ..firmware_py.interface import A1, A2, B1, B2, C1, C2, CA, CB, A, B

ALL = A | B
CHANNELS = {"A1": A1, "A2": A2, "B1": B1, "B2": B2}
PROCESSORS = {"A": A, "B": B}
COMPARATORS = {"CA": CA, "CB": CB, "C1": C1, "C2": C2}
CHECKPOINT_MEMORIES = {"checkpoint0": 0, "checkpoint1": 1}
UNITS = CHANNELS | PROCESSORS | {"all": ALL}


def _spell(names: dict[str, int], mask: int) -> str:
    whole = [name for name, bits in names.items() if bits == mask]
    return "+".join(whole or [name for name, bits in names.items() if bits & mask and bits.bit_count() == 1])


UNIT_NAME = tuple(_spell(UNITS, mask) for mask in range(16))
CODE_NAME = tuple(_spell(COMPARATORS, code) for code in range(16))
INDICES = tuple(tuple(index for index in range(4) if mask >> index & 1) for mask in range(16))
"""The channel numbers in each mask."""
WHOLE = tuple((A if mask & A else 0) | (B if mask & B else 0) for mask in range(16))
"""Each mask, widened to whole processors."""
