"""The `report` argument, by which any analysis also writes its result as an HTML page."""

import hashlib
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .outputs import output_path, write

if TYPE_CHECKING:
    from ...hil import LoadedFirmware
    from ..campaign.setup import Setup
    from ..estimators.models.catalogue import Model
    from ..report.blocks import Page
    from ..report.subject import Subject
    from ..store.folder import Folder

_INPUTS = ("file", "more_files", "system", "others", "source", "log", "model", "params", "labels")
_INPUTS += ("spacecraft", "scenario", "compare")
"""The arguments that can name a file to read."""
_CAMPAIGNS = ("folder", "log", "campaign", "against")
"""Likewise, a campaign's folder. The last two only give measurements to an analysis."""


class Report:
    """Writes the HTML page of one API call, if one was asked for.

    It is made from the function's `locals()` before the work starts, so that a bad file name wastes none.
    """

    def __init__(self, function: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
        self.function = function
        self.arguments = {name: arguments[name] for name in inspect.signature(function).parameters}
        self.path = output_path(arguments.get("report"), "--report", (".html", ".htm"), *self._inputs())

    def __bool__(self) -> bool:
        return self.path is not None

    def write(
        self,
        result: dict[str, Any],
        page: Callable[..., "Page"],
        *details: Any,
        about: "Subject | None" = None,
    ) -> dict[str, Any]:
        """Write the page if one was asked for, and return the result with its path under `report`.

        `page` is also given the `details`.
        """
        if self.path is None:
            return result
        write(self.path, self.render(result, page, *details, about=about))
        return result | {"report": str(self.path)}

    def render(
        self,
        result: dict[str, Any],
        page: Callable[..., "Page"],
        *details: Any,
        about: "Subject | None" = None,
    ) -> bytes:
        from ..report.page import render
        from ..report.record import Record, typed_command

        subject = about or self.subject()
        record = Record(typed_command() or self._call(), dict(self._hashes()))
        return render(page(result, subject, *details), subject, record)

    def subject(self) -> "Subject":
        """Describe the campaign that the arguments name, if they name one."""
        from ..report.subject import Subject
        from ..store.folder import Folder

        for name in _CAMPAIGNS:
            if (path := self.arguments.get(name)) and Path(path).is_dir():
                subject = stored_subject(Folder.open(Path(path)))
                subject.is_evidence = name in _CAMPAIGNS[2:]
                return subject
        return Subject()

    def about(
        self, setup: "Setup", firmware: "LoadedFirmware", findings: Iterable[Mapping[str, Any]] = ()
    ) -> "Subject | None":
        """Describe what was simulated, with the timeline of each finding's scenario, if a page is wanted."""
        if not self:
            return None
        from ..hardware.subjects import subject_of

        subject = subject_of(setup)
        subject.firmware = {"name": firmware.name, "sha256": firmware.sha256}
        with closing(firmware):
            paths = filter(None, (each["scenario"] for each in findings))
            subject.timelines = {path: _timeline(Path(path), firmware) for path in paths}
        return subject

    def about_model(self, model: "Model") -> "Subject | None":
        """Describe a model.

        A built-in one adds its states' meanings, and the rates that it was built from.
        """
        if not self:
            return None
        from ..estimators.models.catalogue import AS_BUILT, PUBLISHED
        from ..hardware.subjects import NUMBERED_STATES, computer_rates

        subject = self.subject()
        if model.name in (AS_BUILT, PUBLISHED):
            subject.meanings = NUMBERED_STATES
        if model.design and not subject.rates:
            subject.rates = [*computer_rates(model.design.rates, model.design.computer)]
        return subject

    def _inputs(self) -> Iterator[Path]:
        for value in map(self.arguments.get, _INPUTS):
            for each in value if isinstance(value, (list, tuple)) else [value]:
                if isinstance(each, (str, os.PathLike)) and os.path.isfile(each):  # noqa: PTH113
                    yield Path(each)

    def _hashes(self) -> Iterator[tuple[str, str]]:
        for path in self._inputs():
            with suppress(OSError), path.open("rb") as file:
                yield str(path), hashlib.file_digest(file, "sha256").hexdigest()

    def _call(self) -> str:
        """Write the call as Python, without the arguments that have their defaults."""
        spelt = []
        for name, parameter in inspect.signature(self.function).parameters.items():
            value = self.arguments[name]
            if parameter.kind is parameter.VAR_POSITIONAL:
                spelt += map(_spell, value)
            elif parameter.default is parameter.empty and parameter.kind is not parameter.KEYWORD_ONLY:
                spelt.append(_spell(value))
            elif name != "progress" and _spell(value) != _spell(parameter.default):
                spelt.append(f"{name}={_spell(value)}")
        return f"api.{self.function.__name__}({', '.join(spelt)})"


def stored_subject(folder: "Folder") -> "Subject":
    from ..hardware.files import stored_campaign
    from ..hardware.subjects import subject_of

    subject = subject_of(stored_campaign(folder)[0])
    subject.firmware, subject.digest = folder.manifest["firmware"], folder.manifest["digest"]
    if folder.manifest["mode"] == "sweep":
        subject.rates = ()
    return subject


def _spell(value: Any) -> str:
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_spell, value))}]"
    return getattr(value, "__name__", None) or repr(
        os.fspath(value) if isinstance(value, os.PathLike) else value
    )


def _timeline(path: Path, firmware: "LoadedFirmware") -> list[dict[str, Any]]:
    from ..campaign.simulation import guarded, random_stream
    from ..campaign.testbed import Case
    from ..campaign.timeline import summarise
    from ..hardware.files import read_scenario
    from ..inputs.documents import read_toml

    scenario, faults = read_scenario(read_toml(path))
    testbed, stream = scenario.testbed(), random_stream(scenario.seed, scenario.mission)
    with guarded(scenario):
        mission = testbed.simulate(testbed.factory(firmware), Case((*faults,), scenario.length), stream)
    return summarise(mission.log.rows, testbed.wording)["timeline"]
