"""The processor cores, and the registers in which a bit can flip."""

from dataclasses import dataclass
from typing import NamedTuple

_WORD = tuple(range(32))
_RISCV_NAMES = (
    "ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6"
)
_RISCV_FLOAT_NAMES = (
    "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 "
    "fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11"
)


class Register(NamedTuple):
    """Bits that are read and written together. Each condition flag is one, under the name `apsr`."""

    name: str
    bits: tuple[int, ...]
    engine_name: str
    """The end of unicorn's constant."""
    pcode_names: tuple[str, ...]
    unit: str = ""
    """An optional part of the core. Its registers count only if the fault-free run uses it."""
    opaque: bool = False
    """P-code does not tell reliably which instructions use it, so its flips are never pruned."""


@dataclass(frozen=True)
class Core:
    name: str
    thumb: bool
    """Cortex-M if true, and otherwise RV32."""
    engine_model: str
    registers: tuple[Register, ...]

    @property
    def has_fpu(self) -> bool:
        return any(register.unit == "fpu" for register in self.registers)

    @property
    def argument_names(self) -> tuple[str, ...]:
        """The general registers that hold arguments. The first two also hold the return value."""
        if self.thumb:
            return ("r0", "r1", "r2", "r3")
        return tuple(register.name for register in self.registers if register.name.startswith("a"))

    @property
    def float_argument_names(self) -> tuple[str, ...]:
        """The same for the FPU, in a program that passes floats there."""
        return tuple(f"s{n}" for n in range(16)) if self.thumb else tuple(f"fa{n}" for n in range(8))

    @property
    def link_name(self) -> str:
        return "lr" if self.thumb else "ra"

    def index(self, name: str) -> int:
        return [register.name for register in self.registers].index(name)

    def instruction_size(self, first_halfword: int) -> int:
        return 4 if (first_halfword >= 0xE800 if self.thumb else first_halfword & 3 == 3) else 2


def cortex_m(model: str, fpu: bool) -> Core:
    """Describe a Cortex-M, with a `model` like "M4".

    The stack pointer lacks its two lowest bits, and the program counter its lowest.
    """
    registers = [
        *(Register(f"r{n}", _WORD, f"R{n}", (f"r{n}",)) for n in range(13)),
        Register("sp", _WORD[2:], "SP", ("sp",)),
        Register("lr", _WORD, "LR", ("lr",)),
        Register("pc", _WORD[1:], "PC", (), opaque=True),
        *(Register("apsr", (31 - n,), "CPSR", (flag,)) for n, flag in enumerate(("NG", "ZR", "CY", "OV"))),
        Register("apsr", (27,), "CPSR", ("Q",), "dsp", opaque=True),
    ]
    if model not in ("M0", "M3"):
        ge_flags = ("GE1", "GE2", "GE3", "GE4")
        registers.append(Register("apsr", (16, 17, 18, 19), "CPSR", ge_flags, "dsp", opaque=True))
    if fpu:
        registers += [Register(f"s{n}", _WORD, f"S{n}", (f"s{n}",), "fpu") for n in range(32)]
        status_bits = (0, 1, 2, 3, 4, 7, 22, 23, 24, 25, 26, 28, 29, 30, 31)
        registers.append(Register("fpscr", status_bits, "FPSCR", ("fpscr",), "fpu", opaque=True))
    name = f"Cortex-{model}{' with FPU' if fpu else ''}"
    return Core(name, True, f"UC_CPU_ARM_CORTEX_{model}", tuple(registers))


def rv32(embedded: bool, float_bits: int) -> Core:
    """Describe a 32-bit RISC-V. RV32E has half the registers. `float_bits` is 0, 32 or 64."""
    names = _RISCV_NAMES.split()[: 15 if embedded else None]
    registers = [Register(name, _WORD, name.upper(), (name,)) for name in names]
    registers.append(Register("pc", _WORD[1:], "PC", (), opaque=True))
    if float_bits:
        bits = tuple(range(float_bits))
        registers += [Register(n, bits, n.upper(), (n,), "fpu") for n in _RISCV_FLOAT_NAMES.split()]
        registers.append(Register("fcsr", _WORD[:8], "FCSR", ("fcsr", "frm", "fflags"), "fpu", opaque=True))
    name = f"RV32{'E' if embedded else 'I'}MA{'FD'[: float_bits // 32]}C"
    return Core(name, False, f"UC_CPU_RISCV32_SIFIVE_{'U34' if float_bits else 'E31'}", tuple(registers))
