"""How whole commands scale with jobs and with missions. The argument is the smaller count of missions."""

import shutil
import sys
import tempfile
from pathlib import Path

from timing import Finished, at_least, at_most, best_times, whole_command

ROUNDS = 2


def run(folder: Path, missions: int, jobs: int) -> Finished:
    shutil.rmtree(folder, ignore_errors=True)
    return whole_command("run", "--missions", missions, "--jobs", jobs, "--out", folder)


def main(scratch: Path, few: int) -> bool:
    small, large = scratch / "small", scratch / "large"
    rounds = [(run(small, few, 2), run(large, 10 * few, 1), run(large, 10 * few, 2)) for _ in range(ROUNDS)]
    of_few, alone, of_many = map(min, zip(*rounds, strict=True))
    print(f"{10 * few:,} missions: {alone.seconds:.1f} s with 1 job, {of_many.seconds:.1f} s with 2")
    met = [at_least("speed with 2 jobs / speed with 1", alone.seconds / of_many.seconds, 1.7)]
    costs = {"run": (of_few, of_many)}
    for command in ("estimate", "validate", "report"):
        pairs = [(whole_command(command, small), whole_command(command, large)) for _ in range(ROUNDS)]
        costs[command] = tuple(map(min, zip(*pairs, strict=True)))
    for command, (one, ten) in costs.items():
        print(command, *(f"{each.seconds:6.1f} s {each.megabytes:4.0f} MB" for each in (one, ten)))
        met.append(at_most(f"{command}, time at ten times the missions", ten.seconds / one.seconds, 11))
        met.append(
            at_most(f"{command}, memory at ten times the missions", ten.megabytes / one.megabytes, 1.3)
        )
    met.append(at_most("--help, seconds", *best_times(lambda: whole_command("--help")), 0.3))
    return all(met)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary), int(sys.argv[1]) if len(sys.argv) > 1 else 3000))
