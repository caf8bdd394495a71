"""The search against brute force, on many generated spacecraft: no false proof, and no false violation."""

import argparse
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/spacecraft"))

from comparison import DEPTHS, Trial
from designs import design

# One more than the search is asked for, so that a proof for any number of faults is put to the test too.
MOST_FAULTS = DEPTHS[-1] + 1
VERDICTS = ("broken", "proved", "not found")
FAILURES = ("false proofs", "false violations", "breaches that do not replay")
BETWEEN = "broken only between the grid's points"


def examine(seed: int, depth: int, trial: Trial) -> list[str]:
    """Give the rows of the table in which a design counts, and print what is wrong."""
    try:
        found = trial.compare(depth)
    except Exception as error:
        error.add_note(f"This is seed {seed} at depth {depth}.")
        raise
    for complaint in found.false_proofs + found.false_violations:
        print(f"Seed {seed}, depth {depth}: {complaint}", flush=True)
    rows = {
        found.verdict: True,
        "false proofs": found.false_proofs,
        "false violations": found.false_violations,
        "breaches that do not replay": trial.broken_within(depth) and not trial.breach_replays(),
        BETWEEN: found.between_points,
    }
    return [row for row, counts in rows.items() if counts]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", type=int, nargs="?", default=2000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    arguments = parser.parse_args()
    # Generated spacecraft often have a fault that cannot strike, and each would get a warning.
    logging.disable(logging.WARNING)
    fewest: Counter[int | None] = Counter()
    seeds: dict[tuple[str, int], list[int]] = defaultdict(list)
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.designs):
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(design(seed), Path(folder), MOST_FAULTS)
            fewest[trial.breach.faults if trial.breach else None] += 1
            for depth in DEPTHS:
                for row in examine(seed, depth, trial):
                    seeds[row, depth].append(seed)

    needed = ", ".join(f"{faults} for {fewest[faults]}" for faults in range(MOST_FAULTS + 1))
    print(f"{arguments.designs} designs. Fewest faults by brute force: {needed}, more for {fewest[None]}.\n")
    print(" " * len(BETWEEN), *(f"  depth {depth}" for depth in DEPTHS))
    for row in (*VERDICTS, *FAILURES, BETWEEN):
        print(row.ljust(len(BETWEEN)), *(f"{len(seeds[row, depth]):9}" for depth in DEPTHS))
    for row in ("not found", *FAILURES, BETWEEN):
        if listed := sorted({seed for depth in DEPTHS for seed in seeds[row, depth]}):
            print(f"Seeds, {row}:", *listed)
    return not any(seeds[row, depth] for row in FAILURES for depth in DEPTHS)


if __name__ == "__main__":
    sys.exit(not main())
