import subprocess
from pathlib import Path

import pytest

TARGETS = {
    "m3": "arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb",
    "m4f": "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    "rv32": "riscv64-unknown-elf-gcc -march=rv32imac -mabi=ilp32",
    "rv32f": "riscv64-unknown-elf-gcc -march=rv32imafc -mabi=ilp32f",
}
SCRIPT = Path(__file__).parents[3] / "examples/machine-code/memory.ld"


@pytest.fixture(scope="session")
def build(need, tmp_path_factory):
    """Link a file, or a text in C, with no startup code."""

    def build(source, target="m3", flags=f"-O2 -g -T {SCRIPT}", entry="task"):
        command, folder = TARGETS.get(target, target).split(), tmp_path_factory.mktemp("elf")
        need(command[0])
        if isinstance(source, str):
            (folder / "task.c").write_text(source)
            source = "task.c"
        command += ["-nostdlib", "-ffreestanding", *flags.split(), "-e", entry, "-o", "task.elf", source]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return folder / "task.elf"

    return build
