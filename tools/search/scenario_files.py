"""Writing a case as a scenario file, which is then read and run as `inject` would."""

import itertools
import json
import os
import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from ...emulator.log import Row
from ...hil import LoadedFirmware
from ...hil.loader import split_name
from ..campaign.simulation import random_stream
from ..campaign.testbed import Case, Testbed
from ..campaign.ticks import spell_seconds
from ..campaign.timeline import summarise
from ..inputs import InputError
from ..inputs.documents import Document
from ..store.folder import write_whole

_TIMELINE_HEAD, _TIMELINE_TAIL = 50, 20
_LONG_LOG = 5000
_OUTCOMES = ("violation", "wrong_output", "restart")


class ScenarioFile:
    """A case as a scenario, with the result of running it. `seed` and `mission` name the sensors' noise."""

    def __init__(
        self,
        testbed: Testbed,
        firmware: LoadedFirmware,
        case: Case,
        seed: int = 1,
        mission: int | None = None,
        plainly: bool = False,
    ) -> None:
        """`plainly` runs it with the firmware itself and, if it is short enough, with no cycle skipped."""
        self.firmware = firmware
        self.keys_in = partial(_scenario_keys, testbed, case, seed, mission)
        keys = self.keys_in(Path())
        self.faults = keys["fault"]
        scenario, faults = testbed.read_scenario(Document("a shrunk scenario", tomllib.loads(_body(keys))))
        again, stream = scenario.testbed(), random_stream(seed, mission)
        task = again.factory(firmware), Case((*faults,), scenario.length), stream
        rows, self.is_plain = again.replay(*task) if plainly else (again.simulate(*task).log.rows, False)
        self.result = summarise(_shortened(rows), again.wording)

    def breaks(self, requirement: str) -> bool:
        return any(each["requirement"] == requirement for each in self.result["violations"])

    def write(self, folder: Path, name: str, title: str) -> Path:
        """Write the scenario. If a file of that name says something else, it is kept and this is numbered."""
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
        head = _comment(title, "Run it again with `fdirlab inject`.")
        head += _table({"firmware": firmware}) if firmware else _comment(f"Give it {self.firmware.name}.")
        return f"{head}{_body(self.keys_in(folder))}\n{_comment(*lines)}"

    def _firmware_key(self, folder: Path) -> str | None:
        source = self.firmware.source
        if not self.firmware.files:
            if isinstance(source, str):
                return source
            return vars(source).get("known_as") if isinstance(source, type) else None
        relative = Path(os.path.relpath(self.firmware.files[0], folder.resolve())).as_posix()
        return ":".join(filter(None, (relative, split_name(source)[1] if isinstance(source, str) else "")))


def _scenario_keys(
    testbed: Testbed, case: Case, seed: int, mission: int | None, folder: Path
) -> dict[str, Any]:
    if not (found := case.repeats()):
        return testbed.scenario_keys(case, seed, mission, folder)
    size, gap = found
    keys = testbed.scenario_keys(Case(case.faults[:size], case.duration), seed, mission, folder)
    for place, table in enumerate(keys["fault"]):
        table |= {"repeat": len(case.faults[place::size]), "repeat_every": spell_seconds(gap)}
    return keys


def _shortened(rows: list[Row]) -> list[Row]:
    """A very long log loses all but its start, and what comes from shortly before its first violation on."""
    first = next((place for place, row in enumerate(rows) if row[1] == "violation"), 0)
    return rows if first < _LONG_LOG else rows[:_TIMELINE_HEAD] + rows[first - _LONG_LOG // 10 :]


def _abridged(timeline: list[dict[str, Any]]) -> list[str]:
    """Its start and its end, the faults, and what leads up to the first of each outcome."""
    events = [entry["event"] for entry in timeline]
    ends = [len(events), *(events.index(event) + 3 for event in _OUTCOMES if event in events)]
    kept = {*range(_TIMELINE_HEAD), *(place for end in ends for place in range(end - _TIMELINE_TAIL, end))}
    lines, few = [], events.count("fault") < _TIMELINE_TAIL
    for shown, run in itertools.groupby(
        range(len(events)), lambda n: n in kept or (few and events[n] == "fault")
    ):
        entries = [timeline[place] for place in run]
        if shown or len(entries) == 1:
            lines += [f"{e['clock']:>14}  {e['event']:<14} {e['text']}" for e in entries]
        else:
            lines.append(f"{'':>14}  ({len(entries):,} more lines)")
    return lines


def _body(keys: dict[str, Any]) -> str:
    settings = _table({key: value for key, value in keys.items() if key != "fault"})
    return settings + "".join(f"\n[[fault]]\n{_table(fault)}" for fault in keys["fault"])


def _table(keys: dict[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _comment(*lines: str) -> str:
    """Write lines as comments, which nothing that firmware said in an exception can break out of."""
    return "".join(
        f"# {''.join(c if c.isprintable() else ' ' for c in line)}".rstrip() + "\n" for line in lines
    )
