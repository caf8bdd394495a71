"""The text that `flip` prints."""

from collections.abc import Sequence

from ..inputs.errors import counted
from ..report.numbers import number
from .terminal import Result, say, table

_OUTCOMES = ("masked", "wrong", "detected", "trap", "hang")
_HARM = _OUTCOMES[1:]
_ROWS, _FLIPS_OF_A_REQUIREMENT = 8, 4
_VERDICTS = {"fewer": "fewer", "more": "more", "same": "the same", "unresolved": "within the sampling error"}


def show_flips(result: Result) -> None:
    subject = (
        result.get("entry") or f"answering {counted(len(result['calls']), 'call')} in {result['scenario']}"
    )
    say(
        f"{result['file']}: {subject} takes {counted(result['instructions'], 'instruction')} "
        f"and {counted(result['deepest_stack_bytes'], 'byte')} of stack on {result['core']}."
    )
    spaces = {**result["spaces"], "total": result["total"]}
    table(
        ["Space", "Points", "Experiments", *map(str.title, _OUTCOMES)],
        [
            [name, f"{row['points']:,}", f"{row['experiments']:,}", *_cells(row, _OUTCOMES)]
            for name, row in spaces.items()
        ],
    )
    if sampled := [name for name, row in result["spaces"].items() if row["sampled"]]:
        say(
            f"Sampled: {', '.join(sampled)}. A count with ± is an estimate, with its "
            f"{result['confidence'] * 100:g} % interval. --exhaustive runs every experiment."
        )
    total = result["total"]
    bounds = total.get("mean_bits_intervals", {}).get("failing")
    say(
        f"{_cell(total, 'failing')} points fail (wrong, trap or hang). Mean failing bits: "
        f"{number(result['mean_failing_bits'])}"
        + (f" ({number(bounds[0])} to {number(bounds[1])})." if bounds else "."),
        "bold",
    )
    if "scenario" in result:
        _show_requirements(result)
    _show_worst("Symbol that holds the bit", result["by_symbol"])
    _show_worst("Register", result["by_register"], 4)
    _show_worst("Function that reads it", result["by_function"])
    _show_worst("Line that reads it", result["by_line"])
    if comparison := result.get("comparison"):
        _show_comparison(comparison)
    ram = [
        f"{r['start']:#x} to {r['end']:#x}"
        for r in _joined([r for r in result["memory_map"] if "w" in r["access"]])
    ]
    limit = f"a call hangs after {result['hang_after']:,} instructions"
    say(f"Assumed: RAM from {' and from '.join(ram)}; {limit}.")
    for note in result["notes"]:
        say(note)


def _joined(regions: list[Result]) -> list[Result]:
    joined: list[Result] = []
    for region in regions:
        start = joined.pop()["start"] if joined and joined[-1]["end"] == region["start"] else region["start"]
        joined.append({"start": start, "end": region["end"]})
    return joined


def _show_worst(title: str, rows: list[Result], most: int = _ROWS) -> None:
    harmed = [row for row in rows if row["failing"] or row["detected"]]
    examples = ["To --replay"] if any("example" in row for row in harmed) else []
    cells = [
        [row["name"], *_cells(row, _HARM), *[row["example"] or "" for _ in examples]] for row in harmed[:most]
    ]
    more = [[f"and {len(harmed) - most:,} more in --json"]] if len(harmed) > most else []
    table([title, *map(str.title, _HARM), *examples], cells + more)


def _show_requirements(result: Result) -> None:
    say(
        "A point is wrong if a requirement is then broken. Of the masked points, "
        f"{result['other_commands']:,} change the commands but break none. "
        "Mean bits are taken over the mission's time."
    )
    rows = result["by_requirement"]
    table(
        ["Requirement", "Points", "Mean bits", "Text"],
        [[row["name"], f"{row['points']:,}", number(row["mean_bits"]), row["title"]] for row in rows],
    )
    table(
        ["Breaks", "Variable", "Bits", "Flipped from", "To", "To --replay", "Cause"],
        [
            [
                row["name"],
                flip["name"],
                _ranges(flip["bits"]),
                _clock(flip["from"]),
                _clock(flip["to"]),
                flip["example"],
                flip["cause"],
            ]
            for row in rows
            for flip in row["flips"][:_FLIPS_OF_A_REQUIREMENT]
        ],
    )
    if any(len(row["flips"]) > _FLIPS_OF_A_REQUIREMENT for row in rows):
        say("These are the flips of the state that are exposed longest. More are in --json.")


def _ranges(bits: list[int]) -> str:
    """Like "0-3, 7"."""
    starts, ends = ([bit for bit in sorted(set(bits)) if bit + step not in bits] for step in (-1, 1))
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(starts, ends, strict=True))


def _show_comparison(comparison: Result) -> None:
    length = counted(comparison["instructions"], "instruction")
    say(f"Compared with {comparison['file']}, which takes {length}:")
    table(
        ["Points", "There", "Here", "Ratio", "Here are"],
        [
            [
                name,
                f"{row['baseline']:,}",
                f"{row['points']:,}",
                "" if row["ratio"] is None else number(row["ratio"], 3),
                _VERDICTS[row["verdict"]],
            ]
            for name, row in comparison["total"].items()
        ],
    )
    for note in comparison["notes"]:
        say(note)


def _cells(row: Result, outcomes: Sequence[str]) -> list[str]:
    return [_cell(row, outcome) for outcome in outcomes]


def _cell(row: Result, outcome: str) -> str:
    count = row[outcome]
    low, high = row.get("intervals", {}).get(outcome, (count, count))
    return f"{count:,}" + (f" ±{max(high - count, count - low):,}" if high > low else "")


def show_replay(result: Result) -> None:
    say(f"Flip {result['holder']} before {_instruction(result['flipped_before'])}.")
    if read := result["first_read"]:
        becomes = f", which becomes `{read['becomes']}`" if "becomes" in read else ""
        say(f"It is first read by {_instruction(read)}{becomes}.")
    elif result["read_by_caller"]:
        say("No instruction reads it, but the caller does.")
    else:
        say("It is overwritten before it is read, or never read again.")
    table(
        ["Time", "Place", "Instruction", "Changes", "Fault-free", "With the flip"],
        [
            [
                str(row["time"]),
                row["line"] or row["place"],
                row["text"],
                row["changes"],
                *map(_value, (row["expected"], row["found"])),
            ]
            for row in result["differences"]
        ],
    )
    if parting := result["diverges"]:
        say(
            f"The path diverges at {_instruction(parting['after'])}: "
            f"to {_place(parting['found'])}, not to {_place(parting['expected'])}."
        )
    if end := result["ends"]:
        say(f"The call ends in {_place(end)}: {end['cause']}.")
    for change in result["changed_outputs"]:
        name = change["name"] + (f"+{change['offset']}" if change["offset"] else "")
        others = f", and {counted(change['words'] - 1, 'more word')} changed" if change["words"] > 1 else ""
        say(f"{name} is {_value(change['found'])}, not {_value(change['expected'])}{others}.")
    for detail in result["details"]:
        say(detail)
    say(f"Outcome: {result['outcome']}", "bold")


def _instruction(row: Result) -> str:
    call = f", for {row['event']} at {_clock(row['at'])}" if "event" in row else ""
    return f"instruction {row['time']}, `{row['text']}` in {_place(row)}{call}"


def _place(row: Result) -> str:
    return row["place"] + (f" ({row['line']})" if row["line"] else "")


def _value(value: int | None) -> str:
    return "missing" if value is None else f"{value:#x}"


def _clock(hours: float) -> str:
    from ...emulator.clock import HOUR
    from ..campaign.timeline import clock

    return clock(round(hours * HOUR))
