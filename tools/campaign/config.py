"""The campaign file."""

from copy import deepcopy
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ...emulator import HOUR, MILLISECOND, MINUTE, SECOND
from ...emulator.bare import sensitivity
from ...emulator.navigation.settings import SENSOR_KINDS
from ...firmware_py.orbit import Geometry
from ..inputs.documents import Document, Overrides, Section, read_toml
from .sections import Duration, KindName, Moment, Setup, settle_navigation

DEFAULT_FILE = Path(__file__).with_name("default.toml")
MAX_MISSIONS = 100_000_000

_UNITS = ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (MILLISECOND, "ms"), (1, "us"))
_NOT_DURATIONS = (
    "computer",
    "redo_speedup",
    "spare_regions",
    "power_buses",
    "packet_crc",
    "retries",
    "repeat_limit",
)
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


class Validation(Section):
    margin: float = Field(default=0.05, gt=0, lt=1)


class Sweep(Section):
    kinds: list[KindName] = Field(default=["upset"], min_length=1)
    targets: list[str] | None = Field(default=None, min_length=1)
    times: list[Moment] = Field(default=[10 * SECOND], min_length=1)
    bit_step: int = Field(default=1, ge=1)


class CampaignConfig(Setup):
    missions: int = Field(default=3000, ge=1, le=MAX_MISSIONS)
    duration: Duration = 1000 * HOUR
    seed: int = Field(default=1, ge=0, lt=2**63)
    rates: Rates
    validation: Validation = Field(default_factory=Validation)
    sweep: Sweep | None = None

    @property
    def length(self) -> int:
        return self.navigation.build().duration if self.navigation else self.duration

    def design(self) -> dict[str, Any]:
        """The figures that the estimators' models are built from, in hours."""
        hardware, limits, _ = self.build()
        figures = asdict(hardware) | asdict(limits) | {"duration": self.length}
        del figures["burnout"], figures["current_trip"], figures["recovery_deadline"], figures["packet_crc"]
        return {
            "rates": self.rates.model_dump(),
            "flips": {kind: sensitivity(kind)._asdict() for kind in ("upset", "multibit", "config")},
            "orbit": Geometry().period * SECOND / HOUR,
            **{key: value if key in _NOT_DURATIONS else value / HOUR for key, value in figures.items()},
        }


def read_campaign(path: Path | None, overrides: Overrides | None = None) -> tuple[CampaignConfig, Document]:
    """With no [rates] table, or no file, the rates are the default campaign's."""
    document = read_toml(path or DEFAULT_FILE)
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
    if path is None and (in_sensors or "navigation" in document.data):
        for table, key in (
            (document.data, ("duration",)),
            (document.data["hardware"], ("hardware", "frame")),
        ):
            if key not in document.overridden:
                del table[key[-1]]
    settle_navigation(document, in_sensors)
    return document.check(CampaignConfig), document


def stored_config(
    settings: dict[str, Any], source: Path, overrides: Overrides | None = None
) -> tuple[CampaignConfig, Document]:
    document = Document(str(source), deepcopy(settings)).override(overrides)
    return document.check(CampaignConfig), document


def storable(config: Setup) -> dict[str, Any]:
    """Every key that shapes the log or its verdict, as a campaign file would give it."""
    settings = config.model_dump(exclude={"firmware", "serial"}, exclude_none=True)
    for table in (settings["hardware"], settings["limits"]):
        table.update({key: _spell(value) for key, value in table.items() if key not in _NOT_DURATIONS})
    if "sweep" in settings:
        settings["sweep"]["times"] = [_spell(time) for time in settings["sweep"]["times"]]
    return settings | {
        key: _spell(settings[key]) for key in ("duration", "firmware_timeout") if key in settings
    }


def _spell(ticks: int) -> str:
    size, unit = next((size, unit) for size, unit in _UNITS if ticks % size == 0)
    return f"{ticks // size} {unit}"
