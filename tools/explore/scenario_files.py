"""Writing a case as a scenario file, which is then read and flown as `inject` would."""

import itertools
import json
import os
import tomllib
from pathlib import Path
from typing import Any

from ...emulator import SECOND
from ...emulator.clock import NEVER
from ...emulator.faults import WIDE_KINDS
from ...emulator.navigation.settings import SensorFault
from ...hil import LoadedFirmware
from ...hil.loader import split_name
from ..campaign.config import storable
from ..campaign.flight import Flights, noise_stream
from ..campaign.scenario import read_scenario
from ..campaign.sections import Setup
from ..campaign.timeline import place_of, summarise
from ..inputs import InputError
from ..inputs.documents import Document
from ..store.folder import write_whole
from .mutants import name_of_mutant
from .shrinking import Case

_TIMELINE_HEAD, _TIMELINE_TAIL = 50, 20
_OUTCOMES = ("violation", "wrong_output", "restart")


class ScenarioFile:
    """`seed` and `mission` name the noise of the sensors."""

    def __init__(
        self, setup: Setup, firmware: LoadedFirmware, case: Case, seed: int = 1, mission: int | None = None
    ) -> None:
        self.firmware = firmware
        self.faults = [_fault_table(fault) for fault in case.faults]
        keys = _changed_settings(setup)
        if setup.navigation:
            keys |= {"seed": seed} | ({} if mission is None else {"mission": mission})
        else:
            keys["duration"] = _seconds(case.duration)
        self.body = _table(keys) + "".join(f"\n[[fault]]\n{_table(fault)}" for fault in self.faults)
        scenario, faults = read_scenario(Document("a shrunk scenario", tomllib.loads(self.body)))
        flown = Flights(scenario, firmware, scenario.length).fly(faults, noise_stream(seed, mission))
        self.result = summarise(flown.log.rows)

    def write(self, folder: Path, name: str, title: str) -> Path:
        """A file of that name that says something else is kept, and this one gets a number."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
            content = self._text(folder, title).encode(errors="replace")
            paths = (folder / f"{name}{f'-{n}' if n > 1 else ''}.toml" for n in itertools.count(1))
            path = next(path for path in paths if not path.exists() or path.read_bytes() == content)
        except OSError as error:
            raise InputError(folder, f"cannot write here: {error.strerror}") from None
        write_whole(path, content)
        return path

    def _text(self, folder: Path, title: str) -> str:
        lines = _abridged(self.result["timeline"])
        firmware = self._firmware_key(folder)
        head = _comment(title, "Fly it again with `fdirlab inject`.")
        head += _table({"firmware": firmware}) if firmware else _comment(f"Give it {self.firmware.name}.")
        return f"{head}{self.body}\n{_comment(*lines)}"

    def _firmware_key(self, folder: Path) -> str | None:
        source = self.firmware.source
        if not isinstance(source, str):
            return name_of_mutant(source)
        if not self.firmware.files:
            return source
        relative = Path(os.path.relpath(self.firmware.files[0], folder.resolve())).as_posix()
        return ":".join(filter(None, (relative, split_name(source)[1])))


def _abridged(timeline: list[dict[str, Any]]) -> list[str]:
    """Its start and its end, the faults, and what leads up to the first of each outcome."""
    events = [entry["event"] for entry in timeline]
    ends = [len(events), *(events.index(event) + 3 for event in _OUTCOMES if event in events)]
    kept = {*range(_TIMELINE_HEAD), *(place for end in ends for place in range(end - _TIMELINE_TAIL, end))}
    lines = []
    for shown, run in itertools.groupby(range(len(events)), lambda n: n in kept or events[n] == "fault"):
        entries = [timeline[place] for place in run]
        if shown or len(entries) == 1:
            lines += [f"{e['clock']:>14}  {e['event']:<14} {e['text']}" for e in entries]
        else:
            lines.append(f"{'':>14}  ({len(entries):,} more lines)")
    return lines


def _changed_settings(setup: Setup) -> dict[str, Any]:
    ours, usual = storable(setup), storable(Setup())
    changed = {}
    for key in Setup.model_fields.keys() & ours.keys():
        value = ours[key]
        if isinstance(value, dict) and key in usual:
            value = {name: item for name, item in value.items() if item != usual[key].get(name)} or None
        if value is not None and value != usual.get(key):
            changed[key] = value
    return dict(sorted(changed.items()))


def _fault_table(fault: Any) -> dict[str, Any]:
    table = {"at": _seconds(fault.time), "kind": fault.kind, "target": fault.target}
    if isinstance(fault, SensorFault):
        lengths = {"lasts": fault.lasts, "every": fault.every}
        table |= {key: _seconds(ticks) for key, ticks in lengths.items() if ticks != NEVER}
        table |= {"axis": fault.axis} if fault.axis else {}
        return table | {"size": fault.size, "cured_by_reset": fault.cured_by_reset}
    table |= place_of(fault.kind, fault.position)
    table |= {"width": fault.width} if fault.kind in WIDE_KINDS else {}
    return table | ({"lasts": _seconds(fault.lasts)} if fault.lasts else {})


def _seconds(ticks: int) -> str:
    whole, rest = divmod(ticks, SECOND)
    return f"{whole}.{rest:06}".rstrip("0").removesuffix(".") + " s"


def _table(keys: dict[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _comment(*lines: str) -> str:
    """What firmware has said in an exception must not break out of the comment."""
    return "".join(
        f"# {''.join(c if c.isprintable() else ' ' for c in line)}".rstrip() + "\n" for line in lines
    )
