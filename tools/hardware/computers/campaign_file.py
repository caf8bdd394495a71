"""The campaign file of a built-in computer."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ....emulator import HOUR, SECOND
from ....emulator.computers.bare import sensitivity
from ....emulator.computers.faults import KINDS_BY_COMPUTER, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS
from ....emulator.computers.units import CHECKPOINT_MEMORIES
from ....firmware_py.orbit import Geometry
from ...campaign.setup import Campaign, Moment
from ...campaign.ticks import spell_ticks
from ...campaign.waivers import check_waivers
from ...inputs.documents import Document, Overrides, Section, read_toml
from .sections import NOT_DURATIONS, ComputerSetup, KindName, settle_navigation

DEFAULT_FILE = Path(__file__).parents[2] / "campaign/default.toml"

_LEAST_RATE = 1e-20
"""Products of far smaller ones would underflow."""
_Rate = Annotated[float, Field(ge=0, le=1e6)]


class Rates(Section):
    upset: _Rate = 0.0
    multibit: _Rate = 0.0
    config: _Rate = 0.0
    damage: _Rate = 0.0
    recurring: _Rate = 0.0
    latchup: _Rate = 0.0
    software: _Rate = 0.0
    design: _Rate = 0.0
    discharge: _Rate = 0.0
    checkpoint: _Rate = 0.0
    stuck_agree: _Rate = 0.0
    stuck_mismatch: _Rate = 0.0
    voter: _Rate = 0.0
    dead: _Rate = 0.0
    stuck: _Rate = 0.0
    bias: _Rate = 0.0
    drift: _Rate = 0.0
    noise: _Rate = 0.0
    spikes: _Rate = 0.0
    wrong_star: _Rate = 0.0
    bit_error: _Rate = 0.0
    bit_burst: _Rate = 0.0
    disconnect: _Rate = 0.0
    lost_credit: _Rate = 0.0
    truncated: _Rate = 0.0
    dropped: _Rate = 0.0
    late: _Rate = 0.0
    repeated: _Rate = 0.0
    babbling: _Rate = 0.0
    dead_router: _Rate = 0.0


class Sweep(Section):
    kinds: list[KindName] = Field(default=["upset"], min_length=1)
    targets: list[str] | None = Field(default=None, min_length=1)
    times: list[Moment] = Field(default=[10 * SECOND], min_length=1)
    bit_step: int = Field(default=1, ge=1)


class ComputerCampaign(ComputerSetup, Campaign):
    rates: Rates
    sweep: Sweep | None = None

    @property
    def length(self) -> int:
        return self.navigation.build().duration if self.navigation else self.duration

    def storable(self) -> dict[str, Any]:
        settings = super().storable()
        if self.sweep:
            settings["sweep"]["times"] = [spell_ticks(time) for time in self.sweep.times]
        return settings

    def design(self) -> dict[str, Any]:
        """Return the figures that the estimators' models are built from, in hours."""
        hardware, limits, _ = self.build()
        figures = asdict(hardware) | asdict(limits) | {"duration": self.length}
        for key in ("burnout", "current_trip", "recovery_deadline", "packet_crc", "policy"):
            del figures[key]
        return {
            "rates": self.rates.model_dump(),
            "flips": {kind: sensitivity(kind)._asdict() for kind in ("upset", "multibit", "config")},
            "orbit": Geometry().period * SECOND / HOUR,
            **{key: value if key in NOT_DURATIONS else value / HOUR for key, value in figures.items()},
        }

    def check_extractable(self, document: Document) -> None:
        if self.sweep:
            raise document.error(["sweep"], "a sweep places its faults, and a chain is extracted from rates")
        for kind, target, rate in fault_rates(self):
            if kind not in KINDS_BY_COMPUTER[self.computer]:
                raise document.error(
                    ["rates", kind], "faults in sensors and links are not extracted; set it to 0"
                )
            if rate < _LEAST_RATE:
                key = "checkpoint" if target in CHECKPOINT_MEMORIES else kind
                raise document.error(["rates", key], f"give 0, or at least {_LEAST_RATE:g} an hour")
        if self.navigation:
            raise document.error(
                ["navigation"], "a chain is extracted for the computer alone; leave this out"
            )


def random_targets(computer: str, rate_name: str) -> Sequence[str]:
    kinds = kinds_of(computer)
    if rate_name == "checkpoint":
        return [target for target in kinds["upset"].targets if target in CHECKPOINT_MEMORIES]
    if rate_name == "discharge":
        return ["all"]
    targets = kinds[rate_name].targets if rate_name in kinds else SENSOR_KINDS.get(rate_name, ())
    return [target for target in targets if target not in CHECKPOINT_MEMORIES]


def fault_rates(config: ComputerCampaign) -> list[tuple[str, str, float]]:
    """List each kind and target of fault that has a rate, with that rate."""
    return [
        ("upset" if name == "checkpoint" else name, target, rate)
        for name, rate in config.rates.model_dump().items()
        for target in random_targets(config.computer, name)
        if rate
    ]


def read_campaign(path: Path | None, overrides: Overrides | None = None) -> tuple[ComputerCampaign, Document]:
    """Read a built-in computer's campaign.

    With no [rates] table, or no file, the rates are the default campaign's.
    """
    return check_campaign(read_toml(path) if path else None, overrides)


def check_campaign(given: Document | None, overrides: Overrides | None) -> tuple[ComputerCampaign, Document]:
    """Do the same for a file that has been read already."""
    document = given or read_toml(DEFAULT_FILE)
    for key in sorted(document.data.keys() & {"fault", "expect"})[-1:]:
        raise document.error([key], "this is a scenario; run it with `fdirlab inject`")
    if "lambda_channel" in document.data:
        raise document.error(
            ["lambda_channel"], "these are rates of the published chain, and a campaign file is needed here"
        )
    if "rates" not in document.data:
        document.data["rates"] = read_toml(DEFAULT_FILE).data["rates"]
    rates = document.override(overrides).data["rates"]
    in_sensors = isinstance(rates, dict) and any(rates.get(kind) for kind in SENSOR_KINDS)
    if given is None and (in_sensors or "navigation" in document.data):
        for table, key in (
            (document.data, ("duration",)),
            (document.data["hardware"], ("hardware", "frame")),
        ):
            if key not in document.overridden:
                del table[key[-1]]
    settle_navigation(document, in_sensors)
    campaign = document.check(ComputerCampaign)
    campaign.rules(document)
    check_waivers(campaign, document)
    return campaign, document
