"""The figures of a campaign that the models of its computer are built from."""

from typing import Literal

from ...inputs import InputError
from ...inputs.documents import Document, Section
from ...store.folder import MANIFEST, Folder
from ..chains.chain import PUBLISHED_DOWN, PUBLISHED_STATES
from .published import PublishedParams

STATES = {
    "dual": PUBLISHED_STATES,
    "tmr": ("triplex", "outvoted", "duplex", "failed"),
    "simplex": ("running", "failed"),
}
DOWN = (*PUBLISHED_DOWN, "failed")

LINK_TARGETS = {
    **dict.fromkeys(("bit_error", "bit_burst", "disconnect", "lost_credit"), 4),
    **dict.fromkeys(("truncated", "dropped", "late", "repeated", "babbling", "dead_router"), 2),
}
"""How many targets each kind of link fault has."""

_IN_A_CHANNEL = ("upset", "multibit", "config", "damage", "recurring", "latchup")
_TARGETS = {
    "dual": dict.fromkeys((*_IN_A_CHANNEL, "stuck_agree", "stuck_mismatch"), 4) | {"software": 2},
    "tmr": dict.fromkeys(_IN_A_CHANNEL, 3) | {"software": 1, "voter": 1},
    "simplex": dict.fromkeys((*_IN_A_CHANNEL, "software"), 1),
}


class Flips(Section):
    """What one kind of bit flip does to a bare channel."""

    spoils: list[float]
    """The share that first spoils a result in the next frame, in the one after, and so on."""
    overwritten: float
    passing: float = 0.0
    """The share that spoils a single result."""

    @property
    def share(self) -> float:
        return sum(self.spoils)

    @property
    def waiting_frames(self) -> float:
        """The mean time for which a flip waits to be read or overwritten."""
        return self.overwritten / 2 + sum(share * (wait + 0.5) for wait, share in enumerate(self.spoils))


CERTAIN = Flips(spoils=[1.0], overwritten=0.0)


class Design(Section):
    """The rates, timings and settings of a built-in computer.

    Times are in hours, and rates are per hour and per target.
    """

    computer: Literal["dual", "tmr", "simplex"]
    rates: dict[str, float]
    flips: dict[str, Flips]
    duration: float
    orbit: float
    frame: float
    checkpoint_write: float
    restore: float
    redo_speedup: float
    self_test: float
    reprogram_channel: float
    reprogram_processor: float
    resynchronise: float
    power_cycle: float
    recurrence: float
    restart: float
    spare_regions: int
    power_buses: str
    retries: int
    repeat_limit: int
    checkpoint_period: float
    quiet_time: float

    def effect(self, kind: str) -> Flips:
        """Return what a fault of this kind does. One that is not a bit flip always takes effect."""
        return self.flips.get(kind, CERTAIN)

    def effective(self, *kinds: str) -> float:
        """Return the rate, for one target, of the faults of these kinds that take effect."""
        return sum(self.rates[kind] * self.effect(kind).share for kind in kinds)

    def total_rate(self, *kinds: str) -> float:
        """Return the rate of these kinds of fault in the whole computer.

        With no kind named, it is the rate of all that can disturb a recovery.
        """
        targets = _TARGETS[self.computer] | LINK_TARGETS | {"design": 1, "discharge": 1}
        return sum(self.rates.get(kind, 0) * targets.get(kind, 0) for kind in kinds or targets)

    @property
    def has_link_faults(self) -> bool:
        return self.total_rate(*LINK_TARGETS) > 0

    @property
    def wears(self) -> bool:
        """Whether the computer grows weaker in a way that the logged states do not show."""
        return self.computer == "dual" and self.spare_regions > 0 and self.rates["damage"] > 0

    @property
    def channel_rate(self) -> float:
        """The rate of the faults that take effect in one channel."""
        return self.effective("upset", "multibit", "config", "damage", "recurring")

    def published_params(self) -> PublishedParams:
        """Return the nearest reading of these figures in the published chain's terms."""
        return PublishedParams(
            lambda_channel=self.channel_rate,
            lambda_software=self.rates["software"],
            lambda_processor=2 * self.rates["latchup"],
            lambda_design_hw=self.rates["design"],
            lambda_design_sw=0.0,
            lambda_checkpoint=1 / self.checkpoint_period,
            mu_checkpoint=1 / self.checkpoint_write,
            mu_channel=1 / self.reprogram_channel,
            mu_software=1 / self.reprogram_processor,
            mu_processor=1 / self.power_cycle,
            retries=max(self.retries, 1),
        )


def design_of(folder: Folder) -> Design:
    """Read the design from a stored campaign, which must be of a built-in computer."""
    if "spacecraft" in folder.manifest["model"]:
        cause = "this campaign is of a described spacecraft, which has no built-in model"
        raise InputError(folder.path, f"{cause}; name your own chain, or one from `extract`, with --model")
    return Document(str(folder.path / MANIFEST), folder.manifest["model"]).check(Design)
