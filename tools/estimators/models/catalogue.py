"""Finding a model by its name, and comparing it with a log."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs import InputError
from ...inputs.documents import Document, Overrides, read_toml
from ...inputs.errors import suggest
from ..chains.assumptions import doubts_about_file, notes_on_file
from ..chains.chain import Chain
from ..chains.files import read_labels, read_plain_chain, read_toml_chain
from ..logs.assumptions import down_states, stated
from ..logs.histories import Histories
from ..logs.log import Log
from ..logs.tally import Tally
from ..validation.rigs import LIFE_TEST, RigValidation
from ..validation.verdict import DEFAULT_MARGIN, Scope, logged_names, validate
from .as_built import SCOPE_LIMIT, as_built_chain, objections, overlap_share
from .departures import explain
from .design import Design
from .published import PublishedParams, published_chain

PUBLISHED, AS_BUILT = "published", "as-built"
FLIGHT_PARAMS = Path(__file__).with_name("flight.toml")


@dataclass
class Model:
    """A model as a command names it. `design` stands in for `params` if the figures are a campaign's."""

    name: str
    params: Path | None = None
    overrides: Overrides | None = None
    labels: Path | None = None
    design: Design | None = None

    def published_params(self) -> PublishedParams:
        if self.params:
            document = read_toml(self.params)
        elif self.design and self.design.computer != "dual":
            raise InputError(
                PUBLISHED, f"it describes the dual computer, and this campaign is of {self.design.computer}"
            )
        elif self.design:
            document = Document("the campaign", self.design.published_params().model_dump())
        elif self.overrides:
            document = Document("--set", {})
        else:
            raise InputError(PUBLISHED, "give its rates with --params FILE, or name a campaign folder there")
        return document.override(self.overrides).check(PublishedParams)

    def chain(self, for_validation: bool = False) -> Chain:
        chain = self._unlabelled(for_validation)
        if self.labels:
            read_labels(chain, self.labels)
        return chain

    def notes(self) -> list[str]:
        """Return what a reader of a built-in chain's figures should know."""
        if self.params == FLIGHT_PARAMS:
            return ["These are illustrative flight rates. Give your own with --params."]
        if self.name != AS_BUILT or not self.design:
            return []
        caveats = [f"Take care: {reason}." for reason in objections(self.design)]
        if self.design.has_link_faults:
            caveats.append("Take care: they also leave out the link faults.")
        share = overlap_share(self.design)
        if share > SCOPE_LIMIT:
            caveats.append(
                f"Take care: {share:.1%} of faults strike during a recovery, too many for first order."
            )
        return [
            "The as-built figures take double faults to first order, and leave out any stuck comparator.",
            *caveats,
        ]

    def _unlabelled(self, for_validation: bool) -> Chain:
        if self.name == PUBLISHED:
            return published_chain(self.published_params())
        if self.name == AS_BUILT:
            if not self.design:
                cause = "it takes a campaign's settings; give its file or folder with --params"
                raise InputError(AS_BUILT, f"{cause}, or name your own chain with --model")
            return as_built_chain(self.design, for_validation)
        path = Path(self.name)
        if not path.exists() and not path.suffix:
            raise InputError(path, f"no such model or file; {suggest(self.name, (PUBLISHED, AS_BUILT))}")
        if path.suffix.lower() == ".toml":
            params = read_toml(self.params) if self.params else Document("--set", {})
            return read_toml_chain(path, params.override(self.overrides))
        if self.params or self.overrides:
            raise InputError(path, "this chain has no parameters to set; write it as a TOML chain")
        return read_plain_chain(path)


class Comparison:
    """Reads a log, compares it with a model, and gives the result of `validate`."""

    def __init__(
        self,
        log: Log,
        model: Model,
        margin: float | None = None,
        down: Sequence[str] | None = None,
        up: Sequence[str] | None = None,
    ) -> None:
        folder, self.down, self.up = log.folder, down, up
        if margin is None:
            margin = folder.manifest["config"].get("validation", {}).get("margin") if folder else None
        elif not 0 <= margin < 1:
            raise InputError("--margin", f"should be a share below 1, like 0.05, not {margin:g}")
        self.log, self.model, self.margin = log, model, DEFAULT_MARGIN if margin is None else margin
        # Only our own log marks where a mission leaves the scope of as-built.
        self.stop_outside = model.name == AS_BUILT and folder is not None
        self.chain = model.chain(for_validation=self.stop_outside)
        self.tally = Tally()

    def read(self) -> "Comparison":
        for histories in self.log.histories(self.stop_outside):
            self.tally.add(histories)
        return self

    def result(self) -> dict[str, Any]:
        design = self.model.design if self.model.name == AS_BUILT else None
        reasons = objections(design, self.tally.missions) if design else []
        if self.log.is_sweep:
            reasons = ["a sweep places its faults, and a chain describes faults that arrive at random"]
        scope = Scope(reasons, design.total_rate() if design and self.stop_outside else None, self.log.looks)
        # However few they are, they may cause most of the down time, which the comparison stops short of.
        if design and design.has_link_faults:
            scope.omission = "the model leaves out the campaign's link faults"
        states = self._states()
        if isinstance(self.log.source, Histories):
            if self.log.is_life_data and "down" in self.tally.hours:
                scope.objections.append(LIFE_TEST)
            rig = RigValidation(self.log.source, self.tally, self.chain, self.margin, states)
            result = rig.result(scope, self.log.reading.polling, self.log.reading.is_exact)
            return result | self._stated(states, rig.notes, rig.warnings)
        result = validate(self.tally, self.chain, self.margin, scope)
        if self.log.is_sweep:
            result |= {"rows": [], "outside": None}
        if self.model.name == PUBLISHED and self.log.folder and self.log.computer == "dual":
            result["departures"] = [explain(departure) for departure in result["departures"]]
        return result | self._stated(states, [], [])

    def _stated(
        self, states: dict[str, bool] | None, notes: list[str], warnings: list[str]
    ) -> dict[str, Any]:
        """The assumptions about the log, and about the model's file."""
        notes, warnings = [*notes_on_file(self.chain), *notes], [*doubts_about_file(self.chain), *warnings]
        units = {"rate_units": [unit.name for unit in self.chain.rate_units]}
        return stated(self.log, self.tally, states, notes, warnings) | units

    def _states(self) -> dict[str, bool] | None:
        """Whether each state of the log and the model is down: by the flags, the model, or else the names."""
        modelled = logged_names(self.tally.hours, self.chain)
        names = list(dict.fromkeys([*modelled, *self.tally.hours]))
        if self.down is None and self.up is None:
            with suppress(InputError):
                down = {modelled[state] for state in np.flatnonzero(self.chain.down())}
                return {name: name in down for name in names}
            with suppress(InputError):
                if (mask := down_states(self.log.path, names, None, None)[0]).any():
                    return dict(zip(names, mask.tolist(), strict=True))
            return None
        return dict(
            zip(names, down_states(self.log.path, names, self.down, self.up)[0].tolist(), strict=True)
        )
