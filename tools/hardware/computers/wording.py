"""The log of a built-in computer, in words."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from ....emulator import HOUR, MILLISECOND, REQUIREMENTS, Entry
from ....emulator.computers.dual.control import DualControl
from ....emulator.computers.faults import ALL_KINDS
from ....emulator.computers.plant import STATE_MEANINGS
from ....emulator.computers.requirements import POLICY_NOTE, PUBLISHED_ONLY, TITLES_UNDER_ANY
from ....emulator.computers.units import UNIT_NAME
from ....emulator.computers.voted.control import VotedControl
from ....firmware_py import interface as hw
from ...campaign.testbed import Wording
from ...inputs.durations import format_hours

_DOWN = DualControl.down_states | VotedControl.down_states


class ComputerWording(Wording):
    def __init__(self, policy: str = "published", own: Mapping[str, str] | None = None) -> None:
        """`own` has the titles of the user's requirements."""
        self.published = policy == "published"
        titles = REQUIREMENTS if self.published else REQUIREMENTS | TITLES_UNDER_ANY
        self.set_aside = {} if self.published else {name: titles[name] for name in PUBLISHED_ONLY}
        self.requirements = {name: title for name, title in titles.items() if name not in self.set_aside}
        self.requirements |= own or {}

    def explain(self, requirement: str, cause: str) -> str:
        return cause + POLICY_NOTE * (self.published and requirement in (*PUBLISHED_ONLY, *TITLES_UNDER_ANY))

    def meaning(self, state: str) -> str:
        """Say what a state means.

        An extracted chain has one more state, where firmware takes time to reach its first stable one.
        """
        return STATE_MEANINGS.get(state, "the start of the mission")

    def describe(self, entry: Entry) -> str:
        if entry.event in ("violation", "waived"):
            return f"{entry.name}: {self.explain(entry.name, entry.detail)}"
        return _describe(entry)

    def is_down(self, state: Entry) -> bool:
        return state.name in _DOWN

    def place_of(self, kind: str, position: int) -> dict[str, int]:
        return _place_of(kind, position)

    def outcome(self, entries: Sequence[Entry]) -> dict[str, Any]:
        """Return the shares of the time in which the computer was up, and of the frames that it served."""
        changes = [*(entry for entry in entries if entry.event == "state"), entries[-1]]
        down = sum(after.time - one.time for one, after in pairwise(changes) if one.name in _DOWN)
        totals = {entry.name: entry.value for entry in entries if entry.event == "total"}
        end, frames = entries[-1].time, totals["frames"]
        safe = next((e.time for e in entries if (e.event, e.name) == ("action", "safe_mode")), end)
        # The first release logged no total for safe mode.
        in_safe_mode = totals.get("safe_mode_outputs", round(frames * (end - safe) / (end or 1)))
        lost = min(totals["held_outputs"] + totals["wrong_outputs"] + in_safe_mode, frames)
        return {"availability": 1 - down / (end or 1), "service": 1 - lost / frames if frames else None}


def _place_of(name: str, position: int) -> dict[str, int]:
    """Give a fault's position as a scenario file does."""
    kind = ALL_KINDS.get(name)
    if kind is None or kind.bits == 1:
        return {}
    address, bit = divmod(position, kind.word)
    return {"address": address, "bit": bit} if kind.word > 1 else {"address": address}


def _describe(entry: Entry) -> str:
    _, event, name, target, value, detail = entry
    match event, name:
        case "state", _:
            return f"{name}: {STATE_MEANINGS[name]}"
        case "fault", _:
            place = "".join(f", {key} {number}" for key, number in _place_of(name, value).items())
            # A mission that is still under way has no outcomes yet.
            return f"{name} in {target}{place}" + (f" ({detail})" if detail else "")
        case "detected", _:
            return f"{name} in {target}, after {format_hours(value / HOUR)}"
        case "event", "mismatch":
            return f"mismatch, fault code {detail}"
        case "event", "done":
            read_back = f"; {target} failed read-back, {value} free regions" if target else ""
            return f"done, {f'fault code {detail}' if detail else 'clean'}{read_back}"
        case "event", "tested":
            return f"self-test failed by {' and '.join(filter(None, (target, detail))) or 'nothing'}"
        case "event", "rejoined":
            return f"done, {target} is still out" if target else "done, clean"
        case "event", "sensors":
            symptoms = ", ".join(word for bit, word in _SYMPTOMS.items() if value & bit)
            return (
                f"sensor check: {symptoms} in {' and '.join(filter(None, (target, detail)))}"
                if value
                else "sensor check: clean"
            )
        case "event", "link" if value:
            return f"no packet over {target}, try {value}: {detail}"
        case "event", "link":
            return f"the packet has come over {target}" + (f"; also seen: {detail}" if detail else "")
        case "action", "report_suspects":
            return f"suspect {target.replace('+', ' or ')}, at {LEVELS.get(value, value)} level"
        case "navigation", _:
            return f"{name}: {detail}"
        case "action", "reprogram" if value:
            return f"reprogram {target}, moving {UNIT_NAME[value]} to a free region"
        case "action", "set_checkpoint_period":
            return f"checkpoint period {format_hours(value * MILLISECOND / HOUR)}"
        case "timer", _:
            return f"set for {format_hours(value * MILLISECOND / HOUR)}" if value else "cancelled"
        case "deadline", _:
            return f"{name} must clear within {format_hours(value / HOUR)}"
        case "end", _:
            return f"configuration {name}"
    return _PHRASES.get(event, "{name} {target}").format(name=name, target=target).strip()


LEVELS = {hw.UNIT_LEVEL: "unit", hw.SYSTEM_LEVEL: "system", hw.SPACECRAFT_LEVEL: "spacecraft"}
_SYMPTOMS = {
    hw.TIME_OUT: "time-out",
    hw.OUT_OF_RANGE: "out of range",
    hw.FROZEN: "frozen",
    hw.RESIDUAL: "residual",
}
_PHRASES = {
    "false_alarm": "no fault has acted",
    "isolation": "{name}, judged against the true faults",
    "overlap": "an earlier fault is still being dealt with",
    "returned": "the {name} fault in {target} is back",
    "bad_checkpoint": "{target} is unusable ({name})",
    "wrong_output": "wrong results start to leave from {target}",
    "held_output": "the output is held for want of a packet",
    "resumed": "{target} goes on alone during the power cycle",
    "restart": "the ground restarts the computer",
    "abandoned": "the rest of the mission counts as failed",
}
