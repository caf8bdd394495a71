"""Sentences on what was measured in real time, for the terminal and the report."""

from typing import Any

from ..inputs.errors import counted


def measured_sentences(result: dict[str, Any]) -> list[tuple[str, bool]]:
    """Return the sentences on a result's measurements, each with whether it is bad news."""
    sentences = _of_serial(result["serial"]) if result.get("serial") else []
    if names := result.get("not_reset"):
        forgotten = (
            f"Warning: fdir_reset does not reset {', '.join(names)}. Here each mission began as at power-on, "
            "but on a board one mission would leak into the next."
        )
        sentences.append((forgotten, True))
    if costs := result.get("machine_code"):
        most = ", ".join(f"{name} {event['most_instructions']:,}" for name, event in costs["events"].items())
        stack = f"Deepest stack: {counted(costs['deepest_stack_bytes'], 'byte')}"
        sentences.append((f"Most instructions for one event, on {costs['core']}: {most}. {stack}", False))
        if constructors := costs.get("constructors"):
            sentences.append((f"Constructors run at each boot: {', '.join(constructors)}", False))
    return sentences


def _of_serial(serial: dict[str, Any]) -> list[tuple[str, bool]]:
    slowest = next(iter(serial["longest_by_event_us"]), "none")
    times = (
        f"Response times of {serial['timed']:,} events: median {_ms(serial['median_us'])}, "
        f"99 % within {_ms(serial['p99_us'])}, longest {_ms(serial['longest_us'])} ({slowest})"
    )
    if serial["untimed"]:
        times += f"; {serial['untimed']:,} more were not timed, as their first reply was lost"
    line = (
        f"Serial line: {serial['exchanges']:,} exchanges, {serial['retries']:,} retries, "
        f"{serial['bad_frames']:,} bad and {serial['stale_frames']:,} stale frames"
    )
    if any(serial["injected"].values()):
        line += "; injected: " + ", ".join(f"{count:,} {name}" for name, count in serial["injected"].items())
    sentences = [(line, False), (times, False)]
    if serial["deadline_us"]:
        outcome = f"missed {counted(serial['late'], 'time')}" if serial["late"] else "met"
        sentences.append(
            (f"Response deadline of {_ms(serial['deadline_us'])}: {outcome}", bool(serial["late"]))
        )
    return sentences


def _ms(time_us: int) -> str:
    return f"{time_us / 1000:.8g} ms"
