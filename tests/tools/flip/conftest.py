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
CASES, LAYOUTS = (
    Path(__file__).parent / "cases",
    Path(__file__).parents[3] / "benchmarks/machine_code/layouts",
)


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


@pytest.fixture(scope="session")
def link(need, tmp_path_factory):
    """Run a compiler's command on a file of cases/, or on a text in C. `-T name` is one of the layouts."""

    def link(command, source):
        words, folder = command.replace("-T ", f"-T{LAYOUTS}/").split(), tmp_path_factory.mktemp("elf")
        need(words[0], *["ld.lld"] * (words[0] == "clang"))
        for specs in (word.removeprefix("--specs=") for word in words if word.startswith("--specs=")):
            path = subprocess.run([words[0], f"-print-file-name={specs}"], capture_output=True, text=True)
            if not Path(path.stdout.strip()).is_file():
                need(f"the C library with {specs}")
        path = CASES / source if source.endswith((".c", ".cpp")) else folder / "task.c"
        if path.parent == folder:
            path.write_text(source)
        done = subprocess.run([*words, path, "-o", folder / "task.elf"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return folder / "task.elf"

    return link
