"""`explore` at depths 2 and 3, `mutants` and `check`, as whole commands. It takes some minutes."""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import at_least, at_most, whole_command

C_SOURCES = Path(__file__).parents[1] / "hil/c"


def main() -> bool:
    met = []
    for depth, seconds in ((2, 10), (3, 300)):
        done = whole_command("explore", "--depth", depth, "--kinds", "computer", "--jobs", 2)
        result = done.json
        detail = f"{result['sequences']:,} sequences, {result['states']:,} states"
        met.append(at_most(f"violations at depth {depth}", len(result["violations"]), 0, detail))
        met.append(at_least("depth reached", result["depth"], depth))
        met.append(at_most(f"depth {depth}, seconds", done.seconds, seconds))
    met.append(at_most("depth 3, GB in three processes, at most", 3 * done.megabytes / 1000, 2))

    done = whole_command("mutants")
    mutants = done.json["mutants"]
    for row in mutants:
        print(f"     {row['name']}: {row['stage']}")
    met.append(
        at_least(
            "mutants caught", sum(row["caught"] for row in mutants), len(mutants), f"{done.seconds:.0f} s"
        )
    )
    rare = [row for row in mutants if row["stage"] in ("bursts", "runs", "sequences", "histories")]
    met.append(at_least("of those, missed by single faults and by the random campaign", len(rare), 1))

    with tempfile.TemporaryDirectory() as build:
        subprocess.run(["make", "-sC", C_SOURCES, "library", f"BUILD={build}"], check=True)
        for language, firmware in (("Python", "reference"), ("C", f"{build}/libfirmware.so")):
            for computer in ("dual", "tmr", "simplex"):
                done = whole_command("check", "--computer", computer, "--firmware", firmware, "--jobs", 2)
                met.append(
                    at_most(f"check, {computer}, {language}: violations", len(done.json["violations"]), 0)
                )
                met.append(at_most(f"check, {computer}, {language}: seconds", done.seconds, 60))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
