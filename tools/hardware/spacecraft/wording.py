"""The log of a described spacecraft, in words."""

from collections.abc import Sequence
from typing import Any

from ....emulator import HOUR, Entry
from ....emulator.port import FIRMWARE_REQUIREMENTS
from ....emulator.spacecraft.model import DOWN, UP, Model
from ....emulator.spacecraft.plant import NO_EFFECT
from ....emulator.spacecraft.stepping import firmware_requirement
from ...campaign.testbed import Wording
from ...inputs.durations import format_hours

_REPEATED = {
    "action": "{} was sent",
    "done": "{} was carried out",
    "refused": "{} changed nothing",
    "event": "{} fired",
    "telemetry": "{} changed",
    "deadline": "the deadline of {} began",
    "violation": "{} was broken",
    "waived": "{} was broken",
    "boot": "the firmware started",
    "halt": "the firmware stopped",
}
_PHRASES = {
    "done": "{} is carried out",
    "refused": "{} changes nothing, since its `when` is false",
    "unused": "{} never struck, since its command was not carried out again",
    "boot": "the firmware starts anew",
    "halt": "the firmware stops",
    "abandoned": "the rest of the mission counts as down",
}


class SpacecraftWording(Wording):
    def __init__(self, model: Model) -> None:
        self.down = {label for (_, down), label in model.labels.items() if down}
        reads = {each.full_name: each.reads | each.when.mask for each in model.commands}
        self.with_value = {name for name, mask in reads.items() if mask & model.argument.mask}
        self.requirements = {each.full_name: each.text for each in model.requirements} | {
            firmware_requirement(model, name): title for name, title in FIRMWARE_REQUIREMENTS.items()
        }

    def meaning(self, state: str) -> str:
        return "the system is down" if state in self.down else "the system is up"

    def is_down(self, state: Entry) -> bool:
        return bool(state.value)

    def place_of(self, kind: str, position: int) -> dict[str, int]:
        return {"skip": position} if position else {}

    def name_of(self, kind: str, target: str) -> str:
        return f"{target}.{kind}" if target else kind

    def is_seen(self, event: str, name: str) -> bool:
        return event in ("telemetry", "boot")

    def outcome(self, entries: Sequence[Entry]) -> dict[str, Any]:
        end = entries[-1]
        downtime = next(
            entry.value for entry in entries if entry.name == "downtime_us" and entry.event == "total"
        )
        return {
            "state": end.name,
            "up": not end.value,
            "duration": end.time / HOUR,
            "downtime": downtime / HOUR,
            **dict.fromkeys(("availability", "service"), 1 - downtime / end.time),
            "repeated": [
                {"event": each.detail, "name": each.name, "target": each.target, "more": each.value}
                for each in entries
                if each.event == "repeated"
            ],
        }

    def describe(self, entry: Entry) -> str:
        _, event, name, unit, value, detail = entry
        full_name = self.name_of(name, unit)
        match event:
            case "state" | "end":
                return name if name == (side := DOWN if value else UP) else f"{name}, {side}"
            case "fault" | "event" if detail == NO_EFFECT:
                return f"{full_name} has no effect, since its `when` is false"
            case "action":
                argument = f" {value}" if value or full_name in self.with_value else ""
                return f"{full_name}{argument}{f', already {detail}' if detail else ''}"
            case "telemetry":
                return f"{full_name} = {detail}"
            case "deadline":
                return f"{name} must clear within {format_hours(value / HOUR)}"
            case "violation" | "waived":
                return f"{name}: {detail}"
            case "repeated":
                return f"{_REPEATED[detail].format(full_name)} {value:,} more times, the last of them now"
            case "cycle":
                return f"the last {detail} changes of state have gone round for {value:,} more, to {name}"
        return _PHRASES.get(event, "{}").format(full_name)
