"""`explore` at depths 2 and 3, and `mutants`, as whole commands. It takes some minutes."""

import sys

from timing import at_least, at_most, whole_command


def main() -> bool:
    met = []
    for depth, seconds in ((2, 10), (3, 300)):
        done = whole_command("explore", "--depth", depth, "--jobs", 2)
        result = done.json
        detail = f"{result['sequences']:,} sequences, {result['states']:,} states"
        met.append(at_most(f"violations at depth {depth}", len(result["violations"]), 0, detail))
        met.append(at_least("depth reached", result["depth"], depth))
        met.append(at_most(f"depth {depth}, seconds", done.seconds, seconds))
    met.append(at_most("depth 3, GB in three processes, at most", 3 * done.megabytes / 1000, 2))

    done = whole_command("mutants")
    mutants = done.json["mutants"]
    for row in mutants:
        print(f"     {row['name']}: {row['by']}")
    met.append(
        at_least(
            "mutants caught", sum(row["caught"] for row in mutants), len(mutants), f"{done.seconds:.0f} s"
        )
    )
    rare = [row for row in mutants if row["by"] == "explore" and len(row["explore"]["faults"]) <= 3]
    met.append(at_least("of those, by explore alone, with at most 3 faults", len(rare), 1))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
