"""The accesses that a Cortex-M traps if they are unaligned, and that the engine lets pass."""

from collections.abc import Mapping

from .cores import Core

_SP = 13


def aligned_bases(core: Core, encodings: Mapping[int, bytes]) -> dict[int, int]:
    """Map the address of each such instruction to the register that must be a multiple of 4."""
    bases = {address: _base(int.from_bytes(code[:2], "little")) for address, code in encodings.items()}
    return {address: base for address, base in bases.items() if core.thumb and base < _SP}


def _base(halfword: int) -> int:
    if halfword & 0xF000 == 0xC000:  # the short ldm and stm
        return halfword >> 8 & 7
    is_multiple = halfword & 0xFE40 == 0xE800
    is_dual = halfword & 0xFE40 == 0xE840 and halfword & 0x0120
    is_of_fpu = halfword & 0xFE00 == 0xEC00 and halfword & 0x01A0
    return halfword & 15 if is_multiple or is_dual or is_of_fpu else _SP
