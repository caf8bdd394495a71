"""Sound firmware for the processors, the links and the sensors, which shares no code with the reference."""

from fdirlab.firmware_py import EventKind as E
from fdirlab.firmware_py import Setting
from fdirlab.firmware_py import interface as hw

ANGLES = hw.ZENITH1 | hw.ZENITH2
SOURCES = {
    hw.ZENITH1: (hw.ASTRO1, hw.VERTICAL),
    hw.ZENITH2: (hw.ASTRO2, hw.VERTICAL),
    hw.ALTITUDE: (hw.ALTIMETER,),
}


class LeakyBucket:
    """Rolls back once, then reloads what the self-test names. A processor's strikes drain, one a tick.

    It leaves a last processor that it cannot cure to the ground.
    """

    TICK_MS, MOST_STRIKES = 3_600_000, 8

    def __init__(self):
        self.service, self.masked = hw.A | hw.B, 0
        self.strikes, self.retried, self.ticking = {hw.A: 0, hw.B: 0}, False, False

    def handle(self, event):
        if event.kind == E.OVERCURRENT:
            return [hw.power_cycle(event.units)]
        if event.kind == E.TIMER:
            self.strikes = {processor: max(count - 1, 0) for processor, count in self.strikes.items()}
            self.ticking = False
            return self.tick()
        if event.kind == E.DONE and event.units:
            movable = event.units.bit_count() <= event.value
            return [hw.reprogram(event.units, event.units)] if movable else self.drop(event.units)
        if event.kind in (E.MISMATCH, E.DONE):
            first, self.retried = not self.retried, bool(event.code)
            return [hw.rollback() if first else hw.self_test()] if event.code else []
        return self.diagnose(event.units, event.code) if event.kind == E.TESTED else []

    def diagnose(self, channels, comparators):
        if channels:
            return self.strike(channels & hw.processor_of(channels))
        if comparators & (hw.CA | hw.CB):
            return self.strike(hw.A if comparators & hw.CA else hw.B)
        self.masked |= comparators
        return [hw.mask_comparators(self.masked), hw.rollback()]

    def strike(self, unit):
        processor = hw.processor_of(unit)
        self.strikes[processor] += 1
        if self.strikes[processor] > self.MOST_STRIKES:
            return self.drop(unit)
        return [self.cure(unit), *self.tick()]

    def cure(self, unit):
        return hw.reprogram(unit)

    def drop(self, unit):
        if self.service != hw.A | hw.B:
            return []
        self.service &= ~hw.processor_of(unit)
        return [hw.exclude(hw.processor_of(unit))]

    def tick(self):
        if self.ticking or not any(self.strikes.values()):
            return []
        self.ticking = True
        return [hw.set_timer(self.TICK_MS)]


class Impatient(LeakyBucket):
    """Reloads whole processors, and gives each two chances in five minutes."""

    TICK_MS, MOST_STRIKES = 300_000, 2

    def cure(self, unit):
        return hw.reprogram(hw.processor_of(unit))


class SwitchesFirst:
    """Changes path at the first missing packet, and never retries."""

    def handle(self, event):
        return [hw.switch_path(event.units ^ 3)] if event.kind == E.LINK and event.value else []


class PrefersPrime(SwitchesFirst):
    """Tries the prime path again after waits that double, from a second to ten minutes."""

    FIRST_MS, LONGEST_MS = 1000, 600_000
    wait = 0

    def handle(self, event):
        if event.kind == E.TIMER:
            return [hw.switch_path(hw.PATH0)]
        commands = super().handle(event)
        if event.kind == E.LINK and not event.value and event.units == hw.PATH1:
            self.wait = min(2 * self.wait or self.FIRST_MS, self.LONGEST_MS)
            commands.append(hw.set_timer(self.wait))
        return commands


class OneSuspectAtATime:
    """Uses each measurement while it passes, and tries one remedy at every second failure. No safe mode."""

    def __init__(self):
        self.spares = self.dropped = self.was_reset = 0
        self.failures = dict.fromkeys(SOURCES, 0)

    def handle(self, event):
        if event.kind == E.SETTING and event.code == Setting.SPARE_SENSORS:
            self.spares = event.value
        if event.kind != E.SENSORS:
            return []
        bad = sum(one for one, sources in SOURCES.items() if one & event.code or sum(sources) & event.units)
        commands = self.select(bad)
        for one in SOURCES:
            self.failures[one] += bool(one & bad)
            if one & bad and not self.failures[one] % 2:
                commands += self.remedy(self.suspects(one, event))
        return commands

    def select(self, bad):
        new, good, self.dropped = bad & ~self.dropped, self.dropped & ~bad, bad
        return [hw.drop_measurements(new, 2)] * bool(new) + [hw.restore_measurements(good)] * bool(good)

    def suspects(self, measurement, event):
        sources = SOURCES[measurement]
        if own := [sensor for sensor in sources if sensor & event.units]:
            return own
        if event.code & hw.STAR_PAIR and not event.units & (hw.ASTRO1 | hw.ASTRO2):
            return sources if event.code & ANGLES == ANGLES else sources[:1]
        return sources[-1:] if event.code & ANGLES == ANGLES else sources

    def remedy(self, suspects):
        for sensor in suspects:
            if not sensor & self.was_reset:
                self.was_reset |= sensor
                return [hw.reset_sensors(sensor)]
            if sensor & self.spares:
                self.spares &= ~sensor
                return [hw.switch_sensors(sensor)]
        return []


class Probation(OneSuspectAtATime):
    """Takes a measurement back only after five minutes without a failure, and goes straight to the spares."""

    def __init__(self):
        super().__init__()
        self.was_reset, self.waiting, self.bad = 15, 0, 0

    def handle(self, event):
        if event.kind == E.TIMER:
            good, self.dropped = self.waiting, self.dropped & ~self.waiting
            self.waiting = 0
            return [hw.restore_measurements(good)] * bool(good) + self.select(self.bad)
        return super().handle(event)

    def select(self, bad):
        new, self.dropped = bad & ~self.dropped, self.dropped | bad
        commands = [hw.drop_measurements(new, 2)] * bool(new)
        self.waiting, self.bad = self.waiting & ~bad, bad
        if not self.waiting and (good := self.dropped & ~bad):
            self.waiting = good
            commands.append(hw.set_timer(300_000))
        return commands


class Unhurried(OneSuspectAtATime):
    """Tries a remedy only every fourth check."""

    wait = 0

    def handle(self, event):
        self.wait -= event.kind == E.SENSORS
        return super().handle(event)

    def remedy(self, suspects):
        if self.wait > 0:
            return []
        self.wait = 4
        return super().remedy([hw.ASTRO2, hw.VERTICAL])
