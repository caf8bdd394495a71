"""Described spacecraft: campaigns against SimPy and a release, polling, chains against Storm, and `check`.

Name the parts to run, or none for all. `storm` needs `pip install '.[bench]'`, and `release` the project's
git history and a quarter of an hour. Exits 1 on a miss.
"""

import io
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fdirlab.emulator import HOUR
from fdirlab.emulator.budget import Clock
from fdirlab.firmware_py import Logic
from fdirlab.hil import load_firmware
from fdirlab.tools.campaign.testbed import Case, NoFirmware
from fdirlab.tools.extract.exact import exact_chain, exact_space
from fdirlab.tools.hardware.files import read_campaign
from fdirlab.tools.search.machine import Machine
from fdirlab.tools.store.events import to_table
from simpy_radios import Radios
from timing import at_least, at_most, best_times, whole_command

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
CUBESAT, RELEASE = EXAMPLES / "cubesat/campaign.toml", "2a7ba6b"
POWER = EXAMPLES.parent / "tests/spacecraft/cases/power/power.toml"
RADIOS, CLUSTER = EXAMPLES / "spacecraft/radios.toml", EXAMPLES / "spacecraft/cluster.toml"


def simpy() -> Iterator[bool]:
    """Time the radios' missions against SimPy, up to their rows in Arrow, after which both are alike."""
    config, _ = read_campaign(RADIOS)
    testbed, case = config.testbed(), Case((), config.length)
    make = testbed.factory(load_firmware(f"{RADIOS.with_suffix('.py')}:Alternate"))
    streams = [f"1/{mission}" for mission in range(config.missions)]

    def ours() -> Any:
        return to_table(0, [testbed.simulate(make, case, stream).log.rows for stream in streams])

    def theirs() -> Any:
        return to_table(0, [Radios(stream).run(config.length) for stream in streams])

    # With both radios dead the logic swaps them for ever, which we skip and the peer cannot. That is no race.
    streams = [each for each in streams if testbed.simulate(make, case, each).log.rows[-1][2] == "up"]
    if not (one := ours()).equals(theirs()):
        sys.exit("SimPy's log differs from fdirlab's")
    mine, peer = best_times(ours, theirs, clock=time.process_time)
    yield at_least("radios, SimPy's time / fdirlab's", peer / mine, 2, f"{len(one):,} rows in {mine:.2f} s")


class Polls(Logic):
    """Looks at the carrier every second, and swaps radios after 8 s without it."""

    active, misses = 1, 0

    def on_change(self, tm: Any) -> None:
        if not hasattr(self, "polling"):
            self.polling = True
            self.set_timer(1000)

    def on_timer(self, tm: Any) -> None:
        self.misses = 0 if tm[f"radio{self.active}.carrier"] else self.misses + 1
        if self.misses == 8:
            self.send(f"radio{self.active}.switch_off")
            self.active, self.misses = 3 - self.active, 0
            self.send(f"radio{self.active}.switch_on")
        self.set_timer(1000)


def polling() -> Iterator[bool]:
    text = RADIOS.read_text().replace("rate = 1e-5", "rate = 1e-20")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "radios.toml")).write_text(text)
        testbeds = {
            hours: read_campaign(file, {"parameters.hang_rate": 10 / hours})[0].testbed()
            for hours in (100, 15 * 8766)
        }

    def faults(hours: int) -> int:
        testbed = testbeds[hours]
        make, case = testbed.factory(load_firmware(Polls)), Case((), hours * HOUR)
        logs = (testbed.simulate(make, case, str(mission)).log.rows for mission in range(50))
        return sum(row[1] == "fault" for rows in logs for row in rows)

    short, long = best_times(lambda: faults(100), lambda: faults(15 * 8766), clock=time.process_time)
    counts = f"{faults(15 * 8766)} and {faults(100)} faults"
    yield at_most("polling each second, time for 15 years / time for 100 h", long / short, 1.5, counts)


def cluster_in_prism(size: int) -> str:
    groups = {"l": (size, 500, 2), "r": (size, 500, 2), "ls": (1, 4000, 0.25), "rs": (1, 4000, 0.25)}
    lines = ["ctmc", "module cluster", "busy : bool init false;"]
    groups["b"] = 1, 5000, 0.125
    for name, (most, _, _) in groups.items():
        lines += [f"{name} : [0..{most}] init {most};", f"{name}_repair : bool init false;"]
    for name, (most, life, repair) in groups.items():
        lines += [
            f"[] {name}>0 -> {name}/{life} : ({name}'={name}-1);",
            f"[] {name}<{most} & !busy -> 10 : ({name}_repair'=true) & (busy'=true);",
            f"[] {name}_repair & {name}<{most} -> {repair} : "
            f"({name}'={name}+1) & ({name}_repair'=false) & (busy'=false);",
        ]
    works = "l>=k & ls=1 | r>=k & rs=1 | l+r>=k & ls+rs+b=3".replace("k", str(size * 3 // 4))
    return "\n".join([*lines, "endmodule", f'label "up" = {works};'])


def storm() -> Iterator[bool]:
    """Time building the cluster against Storm, from the model's text to its sparse matrix and labels."""
    import stormpy
    import stormpy.developer

    stormpy.developer.set_log_level(stormpy.developer.LogLevel.ERR)
    counts = set()
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "cluster.prism")).write_text(cluster_in_prism(64))

        def theirs() -> None:
            counts.add(
                stormpy.build_model(stormpy.parse_prism_program(file, prism_compatibility=True)).nr_states
            )

        def ours() -> None:
            # Written anew each round, so that nothing is remembered from the last.
            settings = {"parameters.n": 64, "parameters.k": f"48 + 0 * {time.monotonic_ns()}"}
            testbed = read_campaign(CLUSTER, settings)[0].testbed()
            space = exact_space(testbed, Machine(load_firmware(NoFirmware), NoFirmware, True), Clock())
            assert space
            counts.add(len(exact_chain(space, testbed).states))

        mine, peer = best_times(ours, theirs, clock=time.process_time, rounds=3)
    if len(counts) > 1:
        sys.exit(f"Storm and we count different states: {counts}")
    detail = f"{counts.pop():,} states in {mine:.2f} s"
    yield at_most("cluster at n = 64, fdirlab's time to build it / Storm's", mine / peer, 3, detail)


def memory() -> Iterator[bool]:
    done = whole_command(
        "extract", CLUSTER, "--set", "parameters.n=128", "--set", "parameters.k=96", "--time", 20
    )
    detail = f"{done.json['states']:,} states, built and solved in {done.seconds:.0f} s"
    yield at_most("cluster at n = 128, MB", done.megabytes, 2000, detail)


def release() -> Iterator[bool]:
    """Run the same campaign with a release that had no graph, as whole commands with one job."""
    arguments = "run", CUBESAT, "--missions", 2000, "--jobs", 1
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=EXAMPLES.parent, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(Path(folder, "fdirlab"), filter="data")
        Path(folder, "fdirlab/__init__.py").touch()
        theirs = whole_command(*arguments, source=Path(folder))
    ours = whole_command(*arguments)
    if ours.json["digest"] != theirs.json["digest"]:
        sys.exit("the two logs differ")
    detail = f"{theirs.cpu_seconds:.0f} s and {ours.cpu_seconds:.1f} s, with one digest"
    yield at_least(
        "2,000 CubeSat years, the release's CPU time / ours",
        theirs.cpu_seconds / ours.cpu_seconds,
        20,
        detail,
    )


def proofs() -> Iterator[bool]:
    with tempfile.TemporaryDirectory() as folder:
        whole_command("header", CUBESAT.with_name("spacecraft.toml"), "--out", Path(folder, "spacecraft.h"))
        library, sources = Path(folder, "logic.so"), EXAMPLES.parent / "hil/c"
        flags = "-O2", "-shared", "-fPIC", f"-I{folder}", f"-I{sources}", f"-I{sources / 'logic'}"
        code = CUBESAT.with_name("logic.c"), sources / "logic/fdirlab_logic.c"
        subprocess.run(["cc", *flags, *code, "-o", library], check=True)
        for firmware in (CUBESAT.with_name("logic.py"), library, CUBESAT.with_name("tables.toml")):
            for command in ("explore", "check"):
                done = whole_command(command, CUBESAT, "--firmware", firmware, "--jobs", 2, "--require-proof")
                yield at_most(f"`{command}` proves {firmware.name} for two faults, s", done.seconds, 20)


def real_size() -> Iterator[bool]:
    logic, seconds = POWER.with_suffix(".py"), []
    for name in re.findall(r"class (P\w+)", logic.read_text()):
        done = whole_command("check", POWER, "--firmware", f"{logic}:{name}", "--jobs", 2)
        if done.json["verdict"] != "broken":
            sys.exit(f"{name} was not found broken")
        seconds.append(done.seconds)
        yield at_most(f"{name}, s", done.seconds, 60)
    yield at_least("of those, within 15 s", sum(each <= 15 for each in seconds), 6)
    done = whole_command("check", POWER, "--firmware", f"{logic}:Sound", "--jobs", 2)
    modes = [each["proved"] for each in done.json["proof"]["modes"]]
    detail = f"{done.json['verdict']}; {sum(map(bool, modes))} of {len(modes)} failure modes proved"
    yield at_most("Sound, s", done.seconds, 60, detail)
    yield at_most("Sound, MB, as twice that of the larger search", 2 * done.megabytes, 1000)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simpy, polling, storm, memory, release, proofs, real_size)}
    results = [met for name in sys.argv[1:] or parts for met in parts[name]()]
    sys.exit(not all(results))
