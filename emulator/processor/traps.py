"""Tell a trap that a board would take from one that comes of what is not emulated."""

from .program import Program
from .sections import PAGE

BIT_BANDING_OF_RAM = "bit-banding of RAM"

_DEVICES = {
    range(0x2200_0000, 0x2400_0000): BIT_BANDING_OF_RAM,
    range(0x4200_0000, 0x4400_0000): "a peripheral or its bit-band alias",
    range(0x4000_0000, 0x6000_0000): "a peripheral",
    range(0xE000_0000, 0xE010_0000): "a system register (NVIC, SysTick, DWT or the like)",
}
_SLEEPS = (b"\x30\xbf", b"\x20\xbf", b"\xaf\xf3\x03\x80", b"\xaf\xf3\x02\x80", b"\x73\x00\x50\x10")
"""wfi and wfe, short and long, and RISC-V's wfi."""
_RISCV_SYSTEM, _RISCV_ECALL, _RISCV_EBREAK, _RISCV_UNIMP = 0x73, 0x73, 0x0010_0073, 0xC000_1073
_RISCV_SEMIHOSTING = b"\x13\x10\xf0\x01"
"""The instruction before an ebreak that asks a debugger for a service."""
_THUMB_SVC, _THUMB_SEMIHOSTING, _THUMB_BKPT, _THUMB_UDF = 0xDF, 0xBEAB, 0xBE, 0xDE


def waits(code_before: bytes) -> bool:
    """Say whether the instruction at the end of these bytes waits for an interrupt or an event."""
    return code_before.endswith(_SLEEPS)


def missing_device(program: Program, address: int) -> str | None:
    """Name what a Cortex-M has at an address where the emulated one has nothing."""
    if program.unreached_thread_block and address < PAGE:
        return "thread-local storage without picolibc's thread pointer"
    return next((name for span, name in _DEVICES.items() if program.core.thumb and address in span), None)


def missing_instruction(program: Program, address: int, code: bytes, is_undefined: bool) -> str | None:
    """Name what an instruction that trapped needs, unless it is meant to trap or is no code at all."""
    word, core = int.from_bytes(code, "little"), program.core
    if not (holder := program.holder(address)) or not holder.is_function:
        return None
    if word >> 8 == _THUMB_SVC if core.thumb else word == _RISCV_ECALL:
        return "a system call"
    before = program.read(address - 4, address)
    if word == _THUMB_SEMIHOSTING if core.thumb else (word, before) == (_RISCV_EBREAK, _RISCV_SEMIHOSTING):
        return "semihosting"
    if not is_undefined or _is_meant_to_trap(word, core.thumb):
        return None
    if not core.thumb and word & 0x7F == _RISCV_SYSTEM:
        return f"a system register or a privileged instruction ({word:#010x})"
    extensions = " or ".join(program.architecture.missing_extensions)
    source = f"the extension {extensions}" if extensions else f"something that a {core.name} lacks"
    spelled = code[:2][::-1].hex() + code[2:][::-1].hex() if core.thumb else code[::-1].hex()
    return f"{source} (instruction 0x{spelled})"


def _is_meant_to_trap(word: int, thumb: bool) -> bool:
    if thumb:
        return word >> 8 in (_THUMB_UDF, _THUMB_BKPT) or word & 0xF000_FFF0 == 0xA000_F7F0
    return word in (0, 0x9002, _RISCV_EBREAK, _RISCV_UNIMP)
