"""Logic for the generated spacecraft. A design subclasses one of these, and gives its settings other values.

Instances hold only literals, since the brute force copies them through `repr`.
"""

from typing import NamedTuple

from fdirlab.firmware_py import Logic


class Idle(Logic):
    pass


class Timed(Logic):
    """Calls `step` at every tick if it polls, and otherwise after each change and when a wait is over."""

    period_s = 0
    """0 for logic that does not poll."""
    kicks = False
    restarts_wait = False
    """Whether any change of the telemetry starts a wait again."""
    busy_every = 0
    """One tick in so many goes to housekeeping."""

    def __init__(self):
        self.started = False
        self.ticks = self.wait_s = 0

    def boot(self, tm):
        pass

    def step(self, tm):
        raise NotImplementedError

    def wait(self, seconds):
        self.wait_s = seconds
        if not self.period_s:
            self.set_timer(1000 * seconds)

    def on_change(self, tm):
        if not self.started:
            self.started = True
            self.set_timer(1000 * self.period_s)
            self.boot(tm)
        if self.wait_s and self.restarts_wait:
            self.wait(self.wait_s)
        if not self.period_s and not self.wait_s:
            self.step(tm)

    def on_timer(self, tm):
        self.set_timer(1000 * self.period_s)
        if self.kicks:
            self.send("kick")
        self.wait_s = max(0, self.wait_s - self.period_s) if self.period_s else 0
        if self.busy_every:
            self.ticks = (self.ticks + 1) % self.busy_every
            if self.ticks == 0:
                return
        if not self.wait_s:
            self.step(tm)


class Failover(Timed):
    """Confirms that the active unit is silent, switches it off, and starts it or the next one."""

    units = ("a", "b")
    debounce_s = rest_s = 0
    settle_s = 1
    restarts = 0
    """Of the same unit, before the next is tried."""
    pauses_s = (0,)
    """Added to the time to settle, by attempt."""
    overruns = False
    """Whether it reads past the end of `pauses_s`."""
    remembers = forgives = stops_all = False

    def __init__(self):
        super().__init__()
        self.mode, self.active, self.attempts = "watch", 0, 0

    def boot(self, tm):
        if self.remembers:
            self.active = tm["stored"]

    def step(self, tm):
        if self.mode == "rest":
            self.start()
        elif tm[f"{self.units[self.active]}_good"]:
            self.mode = "watch"
            if self.forgives:
                self.attempts = 0
        elif self.mode == "watch" and self.debounce_s:
            self.mode = "confirm"
            self.wait(self.debounce_s)
        else:
            self.stop()

    def stop(self):
        for unit in self.units if self.stops_all else [self.units[self.active]]:
            self.send(f"{unit}_stop")
        if self.attempts >= self.restarts:
            self.active = (self.active + 1) % len(self.units)
            if self.remembers:
                self.send("store", self.active)
        if self.rest_s:
            self.mode = "rest"
            self.wait(self.rest_s)
        else:
            self.start()

    def start(self):
        self.send(f"{self.units[self.active]}_start")
        self.mode = "settle"
        last = len(self.pauses_s) - 1
        self.wait(self.settle_s + self.pauses_s[self.attempts if self.overruns else min(self.attempts, last)])
        self.attempts = min(self.attempts + 1, max(last + self.overruns, self.restarts))


class Recloser(Timed):
    """Closes a tripped breaker after a pause that grows, and gives up after some tries."""

    most_tries = 2
    cool_s = hold_s = 1
    growth = 1
    remembers = False

    def __init__(self):
        super().__init__()
        self.mode, self.tries = "watch", 0

    def boot(self, tm):
        if self.remembers:
            self.tries = tm["stored"]

    def count(self, tries):
        self.tries = tries
        if self.remembers:
            self.send("store", tries)

    def step(self, tm):
        if self.mode == "cool":
            self.count(self.tries + 1)
            self.send("close")
            self.mode = "hold"
            self.wait(self.hold_s)
        elif tm["closed"]:
            self.mode = "watch"
            if self.tries:
                self.count(0)
        elif self.tries < self.most_tries:
            self.mode = "cool"
            self.wait(self.cool_s * self.growth**self.tries)


class Thermostat(Timed):
    """Keeps a level between two thresholds, by the least or the mean of its last readings."""

    low, high = 2, 4
    window = 1
    dwell_s = 0
    averages = reads_back = False

    def __init__(self):
        super().__init__()
        self.readings, self.ordered = [], 0

    def step(self, tm):
        self.readings = [*self.readings, tm["reading"]][-self.window :]
        level = sum(self.readings) // len(self.readings) if self.averages else min(self.readings)
        wanted = 1 if level <= self.low else 0 if level >= self.high else self.ordered
        if wanted != (tm["power"] if self.reads_back else self.ordered):
            self.send("heat", wanted)
            self.wait(self.dwell_s or int(self.reads_back))
        self.ordered = wanted


class Row(NamedTuple):
    mode: int
    commands: tuple
    timer_s: int | None


class Table(Logic):
    """A state machine that reads one item of telemetry in each mode."""

    watched = ()
    rows = ()
    """By mode, then by whether the timer rang, and then by that item. None is a hole in the table."""

    def __init__(self):
        self.mode = 0

    def follow(self, tm, rang):
        row = self.rows[self.mode][rang][tm[self.watched[self.mode]]]
        if row is None:
            raise KeyError(self.mode)
        self.mode = row.mode
        for command, value in row.commands:
            self.send(command, value)
        if row.timer_s is not None:
            self.set_timer(1000 * row.timer_s)

    def on_change(self, tm):
        self.follow(tm, rang=False)

    def on_timer(self, tm):
        self.follow(tm, rang=True)
