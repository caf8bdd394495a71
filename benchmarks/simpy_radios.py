"""examples/spacecraft/radios.toml with the logic `Alternate`, written as a plain SimPy model.

It draws the same random numbers as fdirlab, so the two logs can be compared row by row.
"""

import math
from collections.abc import Generator
from typing import Any

import simpy
from fdirlab.emulator import HOUR, MINUTE, SECOND
from fdirlab.emulator.log import Row
from fdirlab.emulator.streams import draw

Process = Generator[simpy.Event, Any, None]
RADIOS = ("radio1", "radio2")


class Radios:
    def __init__(self, stream: str) -> None:
        self.env, self.stream = simpy.Environment(), f"{stream}/spacecraft"
        self.rows: list[Row] = []
        self.on, self.health = {"radio1": True, "radio2": False}, dict.fromkeys(RADIOS, "ok")
        self.carrier = {radio: self.sends(radio) for radio in RADIOS}
        self.active, self.waiting = "radio1", False
        self.state, self.down_since, self.downtime = "", 0, 0
        self.deadline: simpy.Process | None = None
        self.changed = self.env.event()

    def run(self, duration: int) -> list[Row]:
        self.judge()
        self.env.process(self.faults())
        self.env.run(duration)
        self.log(
            "total", "downtime_us", "", self.downtime + (duration - self.down_since) * (self.state == "down")
        )
        self.log("end", self.state, "", int(self.state == "down"))
        return self.rows

    def log(self, event: str, name: str, unit: str = "", value: int = 0, detail: str = "") -> None:
        self.rows.append((int(self.env.now), event, name, unit, value, detail))

    def sends(self, radio: str) -> bool:
        return self.on[radio] and self.health[radio] == "ok"

    def faults(self) -> Process:
        for number in range(10**9):
            level, choice = draw(self.stream, number)
            hazard = -math.log(level)
            while True:
                rates = {}
                for radio in RADIOS:
                    if self.sends(radio):
                        rates["hang", radio] = 1e-3 / HOUR
                    if self.on[radio] and self.health[radio] != "dead":
                        rates["die", radio] = 1e-5 / HOUR
                total, since, self.changed = sum(rates.values()), self.env.now, self.env.event()
                wait = self.env.timeout(math.ceil(hazard / total) if total else 10**18)
                if wait in (yield wait | self.changed):
                    break
                hazard -= total * (self.env.now - since)
            choice *= total
            kind, radio = next(fault for fault, rate in rates.items() if (choice := choice - rate) < 0)
            self.log("fault", kind, radio)
            self.health[radio] = "hung" if kind == "hang" else "dead"
            self.settle()

    def switch_on(self, radio: str) -> Process:
        yield self.env.timeout(5 * SECOND)
        self.log("done", "switch_on", radio)
        self.on[radio] = True
        self.settle()

    def timer(self) -> Process:
        yield self.env.timeout(10 * SECOND)
        self.logic()
        self.settle()

    def logic(self) -> None:
        self.waiting = not self.carrier[self.active]
        if self.waiting:
            self.log("action", "switch_off", self.active)
            self.on[self.active] = False
            if self.health[self.active] == "hung":
                self.health[self.active] = "ok"
            self.active = RADIOS[self.active == RADIOS[0]]
            self.log("action", "switch_on", self.active)
            self.env.process(self.switch_on(self.active))
            self.env.process(self.timer())

    def settle(self) -> None:
        for radio in RADIOS:
            if (carrier := self.sends(radio)) != self.carrier[radio]:
                self.carrier[radio] = carrier
                self.log("telemetry", "carrier", radio, int(carrier), str(carrier).lower())
                if not self.waiting:
                    self.logic()
        self.judge()
        if not self.changed.triggered:
            self.changed.succeed()

    def judge(self) -> None:
        down = not any(map(self.sends, RADIOS))
        if (state := "down" if down else "up") != self.state:
            self.downtime += (int(self.env.now) - self.down_since) * (self.state == "down")
            self.state, self.down_since = state, int(self.env.now)
            self.log("state", state, "", int(down))
        if all(map(self.sends, RADIOS)):
            self.log("violation", "ONE_RADIO")
        overdue = down and any(health != "dead" for health in self.health.values())
        if overdue and not self.deadline:
            self.log("deadline", "LINK_BACK", "", MINUTE)
            self.deadline = self.env.process(self.link_back())
        elif self.deadline and not overdue:
            self.deadline.interrupt()
            self.deadline = None

    def link_back(self) -> Process:
        try:
            yield self.env.timeout(MINUTE)
        except simpy.Interrupt:
            return
        self.log("violation", "LINK_BACK")
