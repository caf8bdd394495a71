"""The traps that the architecture requires and the engine lets pass, and the hints that it wrongly traps."""

from functools import lru_cache
from typing import NamedTuple

UNALIGNED = "an unaligned access to several words, by the FPU or by an exclusive instruction"
UNDEFINED = "an undefined instruction"
HINTS = {
    bytes.fromhex(hint): bytes.fromhex(nop)
    for hint, nop in (("10bf", "00bf"), ("20bf", "00bf"), ("aff30180", "aff30080"), ("aff30280", "aff30080"))
}
"""yield and wfe, short and long, each with the nop of its length."""

_SP, _PC = 13, 15


class Rule(NamedTuple):
    """An instruction traps unless this register is a multiple of this number. With none, it always does."""

    cause: str
    register: int | None = None
    multiple: int = 4


@lru_cache(maxsize=1 << 16)
def missed_trap(code: bytes, thumb: bool, has_fpu: bool) -> Rule | None:
    """Say when the instruction at the start of these bytes should trap, if the engine would miss that."""
    first, second = int.from_bytes(code[:2], "little"), int.from_bytes(code[2:4], "little")
    if thumb:
        is_of_neon, is_store_by_pc = first & 0xFF10 == 0xF900, first & 0xFF1F == 0xF80F
        return Rule(UNDEFINED) if is_of_neon or is_store_by_pc else _alignment(first, second)
    return Rule(UNDEFINED) if _is_skipped_by_engine(first, has_fpu) else None


def _alignment(first: int, second: int) -> Rule | None:
    """The offset of such an access is always aligned, as are the stack pointer and the program counter."""
    if first & 0xF000 == 0xC000:  # the short ldm and stm
        return Rule(UNALIGNED, first >> 8 & 7)
    if (base := first & 15) in (_SP, _PC):
        return None
    if first & 0xFFE0 == 0xE8C0:  # table branches, and the exclusive and ordered accesses that name a size
        size = 1 << (second >> 4 & 3)
        return Rule(UNALIGNED, base, size) if second & 0xC0 and size > 1 else None
    is_multiple_dual_or_exclusive = first & 0xFE00 == 0xE800
    is_of_fpu = first & 0xFE00 == 0xEC00 and first & 0x01A0
    return Rule(UNALIGNED, base) if is_multiple_dual_or_exclusive or is_of_fpu else None


def _is_skipped_by_engine(halfword: int, has_fpu: bool) -> bool:
    """Whether a compressed RISC-V instruction is one that the core lacks."""
    is_reserved = halfword & 0xE003 == 0x8000
    is_long_shift = halfword & 0xF003 == 0x1002
    is_of_rv64 = halfword & 0xF003 == 0x9001 and halfword & 0x0C00 != 0x0800
    is_of_fpu = halfword & 0x2001 == 0x2000
    return is_reserved or is_long_shift or is_of_rv64 or (is_of_fpu and not has_fpu)
