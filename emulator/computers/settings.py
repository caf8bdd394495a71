"""The figures of the emulated computer. Durations are in clock ticks."""

from dataclasses import dataclass
from typing import Literal

from ..clock import HOUR, MILLISECOND, MINUTE, SECOND


@dataclass(frozen=True, slots=True)
class Hardware:
    computer: Literal["dual", "tmr", "simplex"] = "dual"
    frame: int = 500 * MILLISECOND
    checkpoint_write: int = 10 * MILLISECOND
    restore: int = 100 * MILLISECOND
    redo_speedup: float = 100.0
    self_test: int = 1 * SECOND
    reprogram_channel: int = 3 * SECOND
    reprogram_processor: int = 30 * SECOND
    resynchronise: int = 1 * SECOND
    power_cycle: int = 60 * SECOND
    burnout: int = 1 * SECOND
    current_trip: int = 5 * SECOND
    recurrence: int = 5 * SECOND
    restart: int = 10 * MINUTE
    spare_regions: int = 2
    power_buses: Literal["separate", "shared"] = "separate"
    packet_crc: bool = True


@dataclass(frozen=True, slots=True)
class Limits:
    """What the firmware is told at start, and the deadline and the policy that it is held to."""

    retries: int = 3
    repeat_limit: int = 3
    checkpoint_period: int = 1 * MINUTE
    quiet_time: int = 2 * MINUTE
    recovery_deadline: int = 2 * MINUTE
    policy: Literal["published", "any"] = "published"
    """With `any`, only outcomes are judged, and not the way in which the firmware reaches them."""

    @property
    def patience(self) -> int:
        """Reprogrammings this close together count as attempts at one cure.

        How soon a unit is forgiven is a matter of policy, so any firmware may take up to a day.
        """
        return max(3 * (self.quiet_time + self.recovery_deadline), 24 * HOUR * (self.policy == "any"))
