"""Power and thermal FDIR, polled at 1 Hz. Sound, then eight variants with one mistake each."""

from fdirlab.firmware_py import Logic

ESSENTIAL = ("rx", "adcs")
OPTIONAL = ("tx", "gps", "payload", "camera")
HEATERS = ("htr_a", "htr_b")
SHED_AT, RESTORE_AT, COOL_S = 100, 160, 5


class Sound(Logic):
    def __init__(self):
        self.started = False
        self.counts = {}
        self.cooling = {}
        self.heating = False
        self.bad_heaters = set()

    def on_change(self, tm):
        if not self.started:
            self.started = True
            self.boot(tm)
            self.set_timer(1000)

    def boot(self, tm):
        self.heating = any(tm[h + ".on"] for h in HEATERS)

    def persists(self, name, bad, limit):
        if not bad:
            self.counts.pop(name, None)
            return False
        self.counts[name] = min(limit, self.counts.get(name, 0) + 1)
        return self.counts[name] == limit

    def on_timer(self, tm):
        self.set_timer(1000)
        self.send("obc.kick")
        self.tick()
        shed = self.shedding(tm)
        heater = self.thermal(tm)
        for load in ESSENTIAL:
            self.lcl(tm, load, True)
        for load in OPTIONAL:
            self.lcl(tm, load, not shed)
        for load in HEATERS:
            self.lcl(tm, load, load == heater)

    # load shedding
    def low(self, soc):
        return soc <= SHED_AT

    def recovered(self, soc):
        return soc >= RESTORE_AT

    def is_shed(self, tm):
        return tm["obc.shed"]

    def store_shed(self, shed):
        self.send("obc.store_shed", int(shed))

    def shedding(self, tm):
        shed, soc = self.is_shed(tm), tm["battery.soc"]
        if self.persists("shed", self.recovered(soc) if shed else self.low(soc), 5):
            del self.counts["shed"]
            shed = not shed
            self.store_shed(shed)
        return shed

    # thermal control
    def vote(self, readings):
        return sorted(readings)[1]

    def thermal(self, tm):
        temp = self.vote([tm["t1.reading"], tm["t2.reading"], tm["t3.reading"]])
        if self.persists("thermostat", temp >= 14 if self.heating else temp <= 8, 3):
            del self.counts["thermostat"]
            self.heating = not self.heating
        for h in HEATERS:
            if self.persists(h + " open", tm[h + ".on"] and not tm[h + ".current"], 3):
                self.bad_heaters.add(h)
        if self.heating:
            for h in HEATERS:
                if h not in self.bad_heaters and not (tm[h + ".tripped"] and tm[h + ".tries"] >= 3):
                    return h
        return None

    # latching current limiters
    def tick(self):
        self.cooling = {k: v - 1 for k, v in self.cooling.items() if v > 1}

    def start_cooling(self, load):
        self.cooling[load] = COOL_S

    def is_cooling(self, load):
        return load in self.cooling

    def forgive(self, load):
        self.send(load + ".note", 0)

    def lcl(self, tm, load, want):
        on, tries, tripped = tm[load + ".on"], tm[load + ".tries"], tm[load + ".tripped"]
        if self.persists(load + " held", on and tries > 0, 30):
            self.forgive(load)
        if self.persists(load + " trip", tripped and tries < 3, 2):
            self.send(load + ".note", tries + 1)
            self.send(load + ".rearm")
            self.start_cooling(load)
        elif on and not want:
            self.send(load + ".open")
        elif want and not on and not tripped and not self.is_cooling(load):
            self.send(load + ".close")


class P1NoHysteresis(Sound):
    def recovered(self, soc):
        return soc > SHED_AT  # BUG: restores at the shedding threshold


class P2TriesNeverCleared(Sound):
    def forgive(self, load):
        pass  # BUG: the retry count is never cleared


class P3ShedLostOverReset(Sound):
    shed = False

    def is_shed(self, tm):
        return self.shed  # BUG: kept in RAM only

    def store_shed(self, shed):
        self.shed = shed


class P4Boundary(Sound):
    def low(self, soc):
        return soc < SHED_AT  # BUG: < for <=


class P5Clock16Wrap(Sound):
    now = 0

    def tick(self):
        self.now = (self.now + 1000) & 0xFFFF
        self.cooling = {k: due for k, due in self.cooling.items() if self.now < due}

    def start_cooling(self, load):
        self.cooling[load] = self.now + COOL_S * 1000  # BUG: a deadline past 65535 ms never comes


class P6MeanVote(Sound):
    def vote(self, readings):
        return sum(readings) // 3  # BUG: a mean is no vote


class P7TimerOverwritten(Sound):
    slot = None

    def tick(self):
        if self.slot:
            load, left = self.slot
            self.slot = (load, left - 1) if left > 1 else None
            if not self.slot:
                self.cooling.pop(load, None)

    def start_cooling(self, load):
        self.cooling[load] = 1
        self.slot = (load, COOL_S)  # BUG: one timer for all loads


class P8ThreeFaults(Sound):
    def boot(self, tm):
        super().boot(tm)
        # BUG: a heater that is in a retry at boot is written off. Harmful only if the other is lost too.
        self.bad_heaters = {h for h in HEATERS if tm[h + ".tries"] > 0 and not tm[h + ".on"]}
