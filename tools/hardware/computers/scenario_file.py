"""The scenario file of a built-in computer: one mission with scripted faults."""

from typing import Literal

from pydantic import Field

from ....emulator import HOUR, Fault
from ....emulator.computers.faults import LINK_KINDS, WIDE_KINDS, default_width, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS, SensorFault
from ....emulator.streams import draw
from ....firmware_py.task import WORD_BITS
from ...campaign.setup import Duration, Scenario, Scripted, check_times
from ...campaign.waivers import check_waivers
from ...inputs.documents import Document
from ...inputs.errors import quote, suggest
from .sections import ComputerSetup, KindName, settle_navigation


class ScriptedFault(Scripted):
    kind: KindName
    target: str | None = None
    address: int | None = Field(default=None, ge=0)
    bit: int | None = Field(default=None, ge=0, lt=WORD_BITS)
    width: int | None = Field(default=None, ge=1, le=WORD_BITS)
    size: float | None = Field(default=None, ge=-1e5, le=1e5)
    axis: Literal["pitch", "roll", "both"] | None = None
    lasts: Duration | None = None
    every: Duration | None = None
    cured_by_reset: bool | None = None


_OF_A_COMPUTER = {"address", "bit", "width"}
_OF_A_SENSOR = {"size", "axis", "lasts", "every", "cured_by_reset"}


class ComputerScenario(ComputerSetup, Scenario):
    fault: list[ScriptedFault] = Field(default_factory=list)

    @property
    def length(self) -> int:
        if self.navigation:
            return self.navigation.build().duration
        return self.duration or max((fault.times[-1] for fault in self.fault), default=0) + HOUR


def read_scenario(document: Document) -> tuple[ComputerScenario, list[Fault | SensorFault]]:
    """Check a built-in computer's scenario, and return it with its faults in time order."""
    if "rates" in document.data:
        raise document.error(["rates"], "this is a campaign; run it with `fdirlab run`")
    scripted = document.data.get("fault")
    kinds = (
        [str(f.get("kind")).lower() for f in scripted if isinstance(f, dict)]
        if isinstance(scripted, list)
        else []
    )
    settle_navigation(document, any(kind in SENSOR_KINDS for kind in kinds))
    scenario = document.check(ComputerScenario)
    scenario.rules(document)
    check_waivers(scenario, document)
    check_times(scenario.fault, scenario.length, document)
    firsts = [_fault(scenario, number, document) for number in range(len(scenario.fault))]
    faults = [
        first._replace(time=time)
        for first, each in zip(firsts, scenario.fault, strict=True)
        for time in each.times
    ]
    return scenario, sorted(faults, key=lambda fault: fault.time)


def _fault(scenario: ComputerScenario, number: int, document: Document) -> Fault | SensorFault:
    scripted, place = scenario.fault[number], ["fault", number]
    kinds, in_sensor = kinds_of(scenario.computer), scripted.kind in SENSOR_KINDS
    if not in_sensor and scripted.kind not in kinds:
        raise document.error(
            [*place, "kind"], f"the {scenario.computer} computer has no part for this to strike"
        )
    own = (
        "every"
        if scripted.kind == "recurring"
        else "lasts"
        if in_sensor or kinds[scripted.kind].lasts
        else ""
    )
    foreign = _OF_A_COMPUTER if in_sensor else _OF_A_SENSOR - {own}
    for key in sorted(scripted.model_fields_set & foreign):
        raise document.error([*place, key], f"a {scripted.kind} fault has no {key}")
    targets = SENSOR_KINDS[scripted.kind] if in_sensor else kinds[scripted.kind].targets
    target = _target(scripted, targets)
    if target is None:
        given = (
            f"{scripted.kind} cannot strike {quote(scripted.target)}"
            if scripted.target
            else "a target is required"
        )
        raise document.error([*place, "target"], f"{given}; {suggest('', targets)}")
    if in_sensor:
        if scripted.every and not (scripted.lasts and scripted.lasts < scripted.every):
            raise document.error([*place, "every"], "an intermittent fault needs `lasts`, shorter than this")
        return SensorFault(
            scripted.at, scripted.kind, target, **scripted.model_dump(include=_OF_A_SENSOR, exclude_none=True)
        )
    kind = kinds[scripted.kind]
    if scripted.width is not None and scripted.kind not in WIDE_KINDS:
        raise document.error([*place, "width"], f"only a {' or '.join(WIDE_KINDS)} fault has a width")
    if kind.bits == 1 and (scripted.address, scripted.bit) != (None, None):
        raise document.error(place, f"a {scripted.kind} fault has no address or bit")
    address, bit = divmod(int(draw(f"{scenario.seed}/scenario", number)[0] * kind.bits_in_use), kind.word)
    address = address if scripted.address is None else scripted.address
    bit = bit if scripted.bit is None else scripted.bit
    if address * kind.word >= kind.bits:
        word = "character" if scripted.kind in LINK_KINDS else "word"
        raise document.error([*place, "address"], f"the last {word} is {(kind.bits - 1) // kind.word}")
    if bit >= kind.word:
        raise document.error([*place, "bit"], f"the last bit of a {scripted.kind} fault is {kind.word - 1}")
    width = scripted.width or default_width(scripted.kind)
    return Fault(
        scripted.at,
        scripted.kind,
        target,
        address * kind.word + bit,
        width,
        scripted.lasts or scripted.every or 0,
    )


def _target(scripted: ScriptedFault, known: tuple[str, ...]) -> str | None:
    """Resolve a fault's target. One that is wider than a channel may be named by any channel in it."""
    if scripted.kind in LINK_KINDS and not scripted.target:
        return known[0]
    targets = {target.lower(): target for target in known}
    name = (scripted.target or "all").strip().lower()
    wider = [name[0], "all"] if name in ("a1", "a2", "b1", "b2", "a", "b", "m1", "m2", "m3") else []
    narrower = [f"{name}1"] if scripted.kind == "latchup" else []
    return next((targets[option] for option in (name, *wider, *narrower) if option in targets), None)
