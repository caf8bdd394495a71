"""What the attributes of an ELF file say about its processor and its calling convention."""

import re
from typing import Any, NamedTuple

from . import ProgramError
from .cores import Core, cortex_m, rv32

SUPPORTED = "only 32-bit little-endian Cortex-M and RISC-V are emulated"

_CORTEX_BY_ARCHITECTURE = {10: "M3", 11: "M0", 12: "M0", 13: "M4", 16: "M33", 17: "M33"}
_V8_BASELINE, _V8_1 = 16, 21
_FPV5 = (7, 8)
_ARM_HARD_FLOAT = 0x400
_RISCV_FLOAT_ABI, _RISCV_EMBEDDED = 6, 8
_EMULATED_EXTENSIONS = {
    *"iemafdc",
    "zicsr",
    "zifencei",
    "zicntr",
    "zmmul",
    "zaamo",
    "zalrsc",
    "zca",
    "zcf",
    "zcd",
}


class Architecture(NamedTuple):
    core: Core
    float_argument_bytes: int
    """The widest float that is passed in the FPU's registers, or 0 if none is."""
    missing_extensions: tuple[str, ...] = ()
    """Those that the file is built for, and that the core lacks."""
    caveat: str = ""
    """How the core may differ from the one that the file is built for."""


def read_architecture(elf: Any) -> Architecture:
    return _cortex(elf) if elf["e_machine"] == "EM_ARM" else _riscv(elf)


def _cortex(elf: Any) -> Architecture:
    tags = {
        attribute.tag: attribute.value
        for section in elf.iter_sections("SHT_ARM_ATTRIBUTES")
        for subsection in section.iter_subsections("aeabi")
        for group in subsection.iter_subsubsections()
        for attribute in group.iter_attributes()
    }
    float_bytes = 8 if elf["e_flags"] & _ARM_HARD_FLOAT or tags.get("TAG_ABI_VFP_ARGS") == 1 else 0
    if (version := tags.get("TAG_CPU_ARCH")) is None:
        # Some linker scripts discard the attributes. An M4 with its FPU also runs the code of the others.
        caveat = "The file does not name its core, so a Cortex-M4 with an FPU is assumed."
        return Architecture(cortex_m("M4", fpu=True), float_bytes, caveat=caveat)
    if version == _V8_1:
        # An M33 would take some of the new instructions for others, and go on with a wrong value.
        raise ProgramError(
            "it is built for Armv8.1-M, as in a Cortex-M55 or M85, which is not emulated; "
            "code built with -mcpu=cortex-m33 runs both here and on those"
        )
    model = _CORTEX_BY_ARCHITECTURE.get(version)
    if not model or tags.get("TAG_CPU_ARCH_PROFILE", ord("M")) != ord("M"):
        raise ProgramError(
            f"it is built for another architecture, ARM {tags.get('TAG_CPU_NAME', 'of an unknown kind')}; "
            f"{SUPPORTED}, as built with -mcpu=cortex-m3 -mthumb"
        )
    fpu = tags.get("TAG_FP_ARCH", 0)
    if fpu and model != "M33":
        model = "M7" if fpu in _FPV5 else "M4"
    caveat = "A Cortex-M23 is not emulated. The M33 that stands in for it traps fewer unaligned accesses."
    return Architecture(
        cortex_m(model, bool(fpu)), float_bytes, caveat=caveat if version == _V8_BASELINE else ""
    )


def _riscv(elf: Any) -> Architecture:
    section = elf.get_section_by_name(".riscv.attributes")
    found = re.search(rb"rv32(\w+)", section.data()) if section else None
    extensions = [re.sub(r"\d+p\d+$", "", part) for part in found[1].decode().split("_")] if found else ["d"]
    float_bytes = min(elf["e_flags"] & _RISCV_FLOAT_ABI, 4) * 2
    float_bits = 64 if "d" in extensions else 32 if "f" in extensions else 0
    core = rv32(bool(elf["e_flags"] & _RISCV_EMBEDDED), max(float_bits, 8 * float_bytes))
    missing = tuple(name.title() for name in extensions if name not in _EMULATED_EXTENSIONS)
    caveat = (
        f"The file is built for {', '.join(missing)}, which the emulated core lacks. "
        "A flip that leads to such an instruction counts as a trap."
    )
    return Architecture(core, float_bytes, missing, caveat if missing else "")
