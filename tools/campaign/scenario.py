"""The scenario file: one mission with scripted faults."""

from pathlib import Path

from pydantic import Field

from ...emulator import HOUR, Fault
from ...emulator.faults import KINDS, default_width
from ...emulator.streams import draw
from ...firmware_py.task import WORD_BITS
from ..inputs.documents import Document, Overrides, Section, read_toml
from ..inputs.errors import quote, suggest
from .sections import Duration, KindName, Moment, Setup


class ScriptedFault(Section):
    at: Moment
    kind: KindName
    target: str | None = None
    address: int | None = Field(default=None, ge=0)
    bit: int | None = Field(default=None, ge=0, lt=WORD_BITS)
    width: int | None = Field(default=None, ge=1, le=WORD_BITS)


class Scenario(Setup):
    duration: Duration | None = None
    seed: int = Field(default=1, ge=0, lt=2**63)
    fault: list[ScriptedFault] = Field(default_factory=list)

    @property
    def length(self) -> int:
        return self.duration or max((fault.at for fault in self.fault), default=0) + HOUR


def read_scenario(path: Path, overrides: Overrides | None = None) -> tuple[Scenario, list[Fault], Document]:
    document = read_toml(path).override(overrides)
    if "rates" in document.data:
        raise document.error(["rates"], "this is a campaign; run it with `fdirlab run`")
    scenario = document.check(Scenario)
    faults = [_fault(scenario, number, document) for number in range(len(scenario.fault))]
    return scenario, sorted(faults, key=lambda fault: fault.time), document


def _fault(scenario: Scenario, number: int, document: Document) -> Fault:
    scripted = scenario.fault[number]
    kind, place = KINDS[scripted.kind], ["fault", number]
    if scripted.at >= scenario.length:
        raise document.error([*place, "at"], "this is not before the end of the scenario; raise its duration")
    target = _target(scripted)
    if target is None:
        given = (
            f"{scripted.kind} cannot strike {quote(scripted.target)}"
            if scripted.target
            else "a target is required"
        )
        raise document.error([*place, "target"], f"{given}; {suggest('', kind.targets)}")
    if scripted.width is not None and scripted.kind != "multibit":
        raise document.error([*place, "width"], "only a multibit fault has a width")
    if kind.bits == 1 and (scripted.address, scripted.bit) != (None, None):
        raise document.error(place, f"a {scripted.kind} fault has no address or bit")
    address, bit = divmod(int(draw(f"{scenario.seed}/scenario", number)[0] * kind.bits_in_use), WORD_BITS)
    address = address if scripted.address is None else scripted.address
    if address * WORD_BITS >= kind.bits:
        raise document.error([*place, "address"], f"the last word is {(kind.bits - 1) // WORD_BITS}")
    position = address * WORD_BITS + (bit if scripted.bit is None else scripted.bit)
    return Fault(scripted.at, scripted.kind, target, position, scripted.width or default_width(scripted.kind))


def _target(scripted: ScriptedFault) -> str | None:
    """A fault that is wider than a channel may be named by any channel that it covers."""
    targets = {target.lower(): target for target in KINDS[scripted.kind].targets}
    name = (scripted.target or "all").strip().lower()
    wider = [name[0], "all"] if name in ("a1", "a2", "b1", "b2", "a", "b") else []
    narrower = [f"{name}1"] if scripted.kind == "latchup" else []
    return next((targets[option] for option in (name, *wider, *narrower) if option in targets), None)
