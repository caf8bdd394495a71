"""The settings of the emulated computer. Durations are in clock ticks."""

from dataclasses import dataclass
from typing import Literal

from ..clock import HOUR, MILLISECOND, MINUTE, SECOND


@dataclass(frozen=True, slots=True)
class Hardware:
    """The design and the timings of a built-in computer, as in a campaign's [hardware].

    Durations are in ticks.

    Attributes:
        computer: "dual", "tmr" or "simplex".
        frame: The period of one sensor packet, one result and one comparison.
        checkpoint_write: The time to write a checkpoint.
        restore: The time to load a checkpoint.
        redo_speedup: How many times faster than real time a rollback redoes the work.
        self_test: The time that a self-test takes.
        reprogram_channel: The time to reprogram one channel.
        reprogram_processor: The time to reprogram a whole processor.
        resynchronise: The time to resynchronise a machine of the TMR computer.
        power_cycle: The time to switch a bus off and on again.
        burnout: The time after which a latch-up that is left on destroys its region.
        current_trip: The time after which the bus switches an overcurrent off by itself.
        recurrence: The time from a reprogramming to the return of a recurring fault.
        restart: The time for which the computer is down before the ground restarts it.
        spare_regions: The number of spare regions on each chip.
        power_buses: Whether the power buses are "separate" or "shared".
        packet_crc: Whether the computer checks the CRC of the sensors' packets.
    """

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
    """The settings that firmware is told at the start, and the deadline and the policy that it is held to.

    Durations are in ticks.

    Attributes:
        retries: The number of rollbacks before a mismatch counts as a failure.
        repeat_limit: The number of repeats of a failure before its processor is excluded.
        checkpoint_period: The time between checkpoints.
        quiet_time: The time without a failure after which repeats are forgotten.
        recovery_deadline: The time within which every recovery must end (requirement R4).
        policy: With "any", only outcomes are judged, and not the way in which the firmware reaches them.
            "published" also holds it to the published recovery rules.
    """

    retries: int = 3
    repeat_limit: int = 3
    checkpoint_period: int = 1 * MINUTE
    quiet_time: int = 2 * MINUTE
    recovery_deadline: int = 2 * MINUTE
    policy: Literal["published", "any"] = "published"

    @property
    def patience(self) -> int:
        """The time within which reprogrammings count as attempts at one cure.

        How soon a unit is forgiven is a matter of policy, so any firmware may take up to a day.
        """
        return max(3 * (self.quiet_time + self.recovery_deadline), 24 * HOUR * (self.policy == "any"))
