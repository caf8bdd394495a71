"""The redundancy manager of the dual-processor computer.

1. Start with both processors, taking a checkpoint every T.
2. On a mismatch, redo the work from the last checkpoint, up to RETRIES times.
3. If the mismatch stays, reprogram the channel or processor at fault. A damaged channel moves.
4. If the same unit fails again, add 1 to its repeat count N and take checkpoints every T/N.
5. When N exceeds REPEAT_LIMIT, or no free region is left, exclude the processor.

The TMR computer, the sensors and the links have managers of their own, to which this one passes their events.
"""

from . import interface as hw
from .interface import A1, A2, B1, B2, C1, C2, CA, CB, A, B, Command, Event, EventKind, Setting
from .link_manager import LinkManager
from .sensor_manager import SensorManager
from .voter_manager import VoterManager

RETRIES, REPEAT_LIMIT = Setting.RETRIES, Setting.REPEAT_LIMIT
CHANNEL_BY_FAULT_CODE = {CA | C1: A1, CA | C2: A2, CB | C1: B1, CB | C2: B2}


class RedundancyManager:
    def __init__(self) -> None:
        self.settings: dict[int, int] = {}
        self.voter = VoterManager(self.settings)
        self.sensors = SensorManager(self.settings)
        self.links = LinkManager()
        self.in_service = A | B
        self.masked = 0
        self.recovering = self.reprogrammed = False
        self.retries = 0
        # A count for each unit: with a single one, two recurring faults would reset it in turn for ever.
        self.repeats: dict[int, int] = {}
        self.failed_lately: set[int] = set()
        self.timing_quiet = False
        self.period_divider = 1

    def handle(self, event: Event) -> list[Command]:
        match event.kind:
            case EventKind.DONE | EventKind.MISMATCH:
                if event.units and event.kind == EventKind.DONE:
                    return self.on_damage(event.units, free_regions=event.value)
                return self.on_mismatch(event.code) if event.code else self.on_recovery()
            case EventKind.TIMER:
                return self.on_quiet_time()
            case EventKind.TESTED:
                return self.on_self_test(channels=event.units, comparators=event.code)
            case EventKind.OVERCURRENT:
                return [hw.power_cycle(event.units)]
            case EventKind.OUTVOTED | EventKind.REJOINED:
                return self.voter.handle(event)
            case EventKind.SENSORS:
                return self.sensors.handle(event)
            case EventKind.SETTING:
                self.settings[event.code] = event.value
            case EventKind.LINK:
                return self.links.handle(event)
        return []

    def on_mismatch(self, fault_code: int) -> list[Command]:
        self.recovering = True
        if self.retries < self.settings[RETRIES]:
            self.retries += 1
            return [hw.rollback()]
        self.retries = 0
        if self.in_service != A | B:
            return self.on_failure(self.in_service)
        # With a comparator stuck, the code can name the wrong channel. So it is trusted only once.
        if fault_code in CHANNEL_BY_FAULT_CODE and not self.reprogrammed:
            return self.on_failure(CHANNEL_BY_FAULT_CODE[fault_code])
        return [hw.self_test()]

    def on_self_test(self, channels: int, comparators: int) -> list[Command]:
        # Channels first: reloading the other processor for its comparator would leave no sound one running.
        if channels:
            return self.on_failure(channels & hw.processor_of(channels))
        if comparators & (CA | CB):
            return self.on_failure(A if comparators & CA else B)
        # The outside comparators cannot be reprogrammed.
        self.masked |= comparators
        return [hw.mask_comparators(self.masked), hw.rollback()]

    def on_failure(self, unit: int) -> list[Command]:
        repeats = self.repeats[unit] = self.repeats[unit] + 1 if unit in self.repeats else 0
        self.failed_lately.add(unit)
        if repeats > self.settings[REPEAT_LIMIT]:
            return self.exclude(hw.processor_of(unit))
        self.reprogrammed = True
        return [*self.divide_period(max(repeats, 1)), hw.reprogram(unit)]

    def on_damage(self, channels: int, free_regions: int) -> list[Command]:
        if channels.bit_count() > free_regions:
            return self.exclude(hw.processor_of(channels))
        return [hw.reprogram(channels, move=channels)]

    def on_recovery(self) -> list[Command]:
        self.recovering = self.reprogrammed = False
        self.retries = 0
        return self.time_quiet()

    def on_quiet_time(self) -> list[Command]:
        self.timing_quiet = False
        if self.recovering:
            return []
        self.repeats = {unit: count for unit, count in self.repeats.items() if unit in self.failed_lately}
        return self.time_quiet() or self.divide_period(1)

    def time_quiet(self) -> list[Command]:
        """A unit that does not fail before the timer runs out is forgiven."""
        if self.timing_quiet or not self.repeats:
            return []
        self.timing_quiet = True
        self.failed_lately.clear()
        return [hw.set_timer(self.settings[Setting.QUIET_TIME_MS])]

    def exclude(self, processor: int) -> list[Command]:
        self.in_service &= ~processor
        return [*self.divide_period(1), hw.exclude(processor)]

    def divide_period(self, divider: int) -> list[Command]:
        if divider == self.period_divider:
            return []
        self.period_divider = divider
        return [hw.set_checkpoint_period(max(self.settings[Setting.CHECKPOINT_PERIOD_MS] // divider, 1))]
