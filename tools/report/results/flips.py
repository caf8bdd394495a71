"""The pages of `flip`, and the text that they share with the terminal."""

from collections.abc import Iterator, Sequence

from ...inputs.errors import counted
from ..blocks import Block, Figure, Items, Page, Result, Section, Table, Text
from ..numbers import number
from ..subject import Subject
from ..svg import image

_OUTCOMES = ("masked", "wrong", "detected", "trap", "hang")
_HARM = _OUTCOMES[1:]
_ROWS, _FLIPS_OF_A_REQUIREMENT = 8, 4
_VERDICTS = {"fewer": "fewer", "more": "more", "same": "the same", "unresolved": "within the sampling error"}


def flips_page(result: Result, subject: Subject) -> Page:
    total, broken = result["total"], [row["name"] for row in result.get("by_requirement", ())]
    failing = f"{_cell(total, 'failing')} of {total['points']:,} single bit flips cause a failure"
    sampled = any(row["sampled"] for row in result["spaces"].values())
    plot = []
    if result.get("picture"):
        from ..memory_plot import plot_memory
        from ..plots import picture

        plot = [Figure([image(picture(plot_memory, result, ".png"), "What a flip in memory does")])]
    return Page(
        "Bit flips in machine code",
        Text(failing, "open" if total["failing"] or sampled else "good"),
        [
            "A failure is a wrong result, a trap or a hang. A point is one bit before one instruction.",
            f"Flips can make the firmware break {', '.join(broken)}." * bool(broken),
        ],
        {
            "Program": _extent(result),
            "Flipped": f"{', '.join(result['spaces'])}: {'a sample' if sampled else 'every point'}",
        },
        [
            Section(
                "violations", "Requirements that a flip breaks", [*_requirements(result)] if broken else []
            ),
            Section("figures", "Figures", [*_counts(result), *plot]),
            Section("places", "Where flips do most harm", [*_places(result)]),
            Section("comparison", "Against another build", [*_comparison(result)]),
        ],
        [Items(["Each run has one flip. No flip rate plays a part.", *_assumed(result)])],
    )


def replay_page(result: Result, subject: Subject) -> Page:
    return Page(
        "One bit flip",
        Text(
            f"Outcome of the flip: {result['outcome']}",
            "good" if result["outcome"] in ("masked", "detected") else "bad",
        ),
        result["details"],
        {
            "Program": result["file"],
            "Flip": f"{result['holder']}, before {_instruction(result['flipped_before'])}",
        },
        [Section("figures", "What follows from it", [*replayed(result)])],
        [Text("This is one flip. It shows what can happen, and not how likely that is.")],
    )


def outcomes(result: Result) -> Iterator[Block]:
    yield Text(_extent(result))
    yield from _counts(result)
    if "scenario" in result:
        yield from _requirements(result)
    yield from _places(result)
    yield from _comparison(result)
    yield from map(Text, _assumed(result))


def _extent(result: Result) -> str:
    subject = (
        result.get("entry") or f"answering {counted(len(result['calls']), 'call')} in {result['scenario']}"
    )
    return (
        f"{result['file']}: {subject} takes {counted(result['instructions'], 'instruction')} "
        f"and {counted(result['deepest_stack_bytes'], 'byte')} of stack on {result['core']}."
    )


def _counts(result: Result) -> Iterator[Block]:
    spaces = {**result["spaces"], "total": result["total"]}
    yield Table(
        ["Space", "Points", "Experiments", *map(str.title, _OUTCOMES)],
        [
            [name, f"{row['points']:,}", f"{row['experiments']:,}", *_cells(row, _OUTCOMES)]
            for name, row in spaces.items()
        ],
    )
    if sampled := [name for name, row in result["spaces"].items() if row["sampled"]]:
        yield Text(
            f"Sampled: {', '.join(sampled)}. A count with ± is an estimate, with its "
            f"{result['confidence'] * 100:g} % interval. --exhaustive runs every experiment."
        )
    total = result["total"]
    bounds = total.get("mean_bits_intervals", {}).get("failing")
    yield Text(
        f"{_cell(total, 'failing')} points fail (wrong, trap or hang). Mean failing bits: "
        f"{number(result['mean_failing_bits'])}"
        + (f" ({number(bounds[0])} to {number(bounds[1])})." if bounds else "."),
        "strong",
    )


def _places(result: Result) -> Iterator[Block]:
    yield from _worst("Symbol that holds the bit", result["by_symbol"])
    yield from _worst("Register", result["by_register"], 4)
    yield from _worst("Function that reads it", result["by_function"])
    yield from _worst("Line that reads it", result["by_line"])


def _assumed(result: Result) -> list[str]:
    ram = [
        f"{r['start']:#x} to {r['end']:#x}"
        for r in _joined([r for r in result["memory_map"] if "w" in r["access"]])
    ]
    limit = f"a call hangs after {result['hang_after']:,} instructions"
    sentences = [f"Assumed: RAM from {' and from '.join(ram)}; {limit}."]
    if flash := result.get("taken_for_flash"):
        sentences.append(f"Taken for flash, although marked as writable: {', '.join(flash)}.")
    if constructors := result.get("constructors"):
        more = f" and {len(constructors) - _ROWS:,} more" if len(constructors) > _ROWS else ""
        sentences.append(f"Constructors run first, with no flips: {', '.join(constructors[:_ROWS])}{more}.")
    return [*sentences, *result["notes"]]


def _joined(regions: list[Result]) -> list[Result]:
    joined: list[Result] = []
    for region in regions:
        start = joined.pop()["start"] if joined and joined[-1]["end"] == region["start"] else region["start"]
        joined.append({"start": start, "end": region["end"]})
    return joined


def _worst(title: str, rows: list[Result], most: int = _ROWS) -> Iterator[Block]:
    harmed = [row for row in rows if row["failing"] or row["detected"]]
    examples = ["To --replay"] if any("example" in row for row in harmed) else []
    cells = [
        [row["name"], *_cells(row, _HARM), *[row["example"] or "" for _ in examples]] for row in harmed[:most]
    ]
    more = [[f"and {len(harmed) - most:,} more in --json"]] if len(harmed) > most else []
    yield Table([title, *map(str.title, _HARM), *examples], cells + more)


def _requirements(result: Result) -> Iterator[Block]:
    yield Text(
        "A point is wrong if a requirement is then broken. Of the masked points, "
        f"{result['other_commands']:,} change the commands but break none. "
        "Mean bits are taken over the mission's time."
    )
    rows = result["by_requirement"]
    yield Table(
        ["Requirement", "Points", "Mean bits", "Text"],
        [[row["name"], _cell(row, "points"), _mean_bits(row), row["title"]] for row in rows],
    )
    yield Table(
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
        yield Text("These are the flips of the state that are exposed longest. More are in --json.")


def _mean_bits(row: Result) -> str:
    low, high = row.get("intervals", {}).get("mean_bits", (0, 0))
    return number(row["mean_bits"]) + f" ({number(low)} to {number(high)})" * (high > low)


def _ranges(bits: list[int]) -> str:
    """Write bit numbers as ranges, like "0-3, 7"."""
    starts, ends = ([bit for bit in sorted(set(bits)) if bit + step not in bits] for step in (-1, 1))
    return ", ".join(f"{a}-{b}" if b > a else str(a) for a, b in zip(starts, ends, strict=True))


def _comparison(result: Result) -> Iterator[Block]:
    if not (comparison := result.get("comparison")):
        return
    length = counted(comparison["instructions"], "instruction")
    yield Text(f"Compared with {comparison['file']}, which takes {length}:")
    yield Table(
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
        yield Text(note)


def _cells(row: Result, outcomes: Sequence[str]) -> list[str]:
    return [_cell(row, outcome) for outcome in outcomes]


def _cell(row: Result, outcome: str) -> str:
    count = row[outcome]
    low, high = row.get("intervals", {}).get(outcome, (count, count))
    return f"{count:,}" + (f" ±{max(high - count, count - low):,}" if high > low else "")


def replayed(result: Result) -> Iterator[Block]:
    yield Text(f"Flip {result['holder']} before {_instruction(result['flipped_before'])}.")
    if read := result["first_read"]:
        becomes = f", which becomes `{read['becomes']}`" if "becomes" in read else ""
        yield Text(f"It is first read by {_instruction(read)}{becomes}.")
    elif result["read_by_caller"]:
        yield Text("No instruction reads it, but the caller does.")
    else:
        yield Text("It is overwritten before it is read, or never read again.")
    yield Table(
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
        yield Text(
            f"The path diverges at {_instruction(parting['after'])}: "
            f"to {_place(parting['found'])}, not to {_place(parting['expected'])}."
        )
    if end := result["ends"]:
        yield Text(f"The call ends in {_place(end)}: {end['cause']}.")
    for change in result["changed_outputs"]:
        name = change["name"] + (f"+{change['offset']}" if change["offset"] else "")
        others = f", and {counted(change['words'] - 1, 'more word')} changed" if change["words"] > 1 else ""
        yield Text(f"{name} is {_value(change['found'])}, not {_value(change['expected'])}{others}.")
    for detail in result["details"]:
        yield Text(detail)
    yield Text(f"Outcome: {result['outcome']}", "strong")


def _instruction(row: Result) -> str:
    call = f", for {row['event']} at {_clock(row['at'])}" if "event" in row else ""
    return f"instruction {row['time']}, `{row['text']}` in {_place(row)}{call}"


def _place(row: Result) -> str:
    return row["place"] + (f" ({row['line']})" if row["line"] else "")


def _value(value: int | None) -> str:
    return "missing" if value is None else f"{value:#x}"


def _clock(hours: float) -> str:
    from ....emulator.clock import HOUR
    from ...campaign.timeline import clock

    return clock(round(hours * HOUR))
