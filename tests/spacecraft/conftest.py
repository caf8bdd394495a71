"""Small spacecraft from text, and generated ones with generated logic."""

import random
import textwrap
from dataclasses import dataclass

import pytest
from fdirlab.firmware_py import Logic
from fdirlab.hil import load_firmware
from fdirlab.tools import api
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.hardware.files import read_campaign


@pytest.fixture
def craft(tmp_path):
    def write(text, name="craft.toml"):
        (tmp_path / name).write_text(textwrap.dedent(text))
        return tmp_path / name

    return write


@pytest.fixture
def inject(craft, tmp_path):
    """Faults are (time, name) or (time, name, skip)."""

    def run(text, *faults, firmware="none", duration="1 h", **options):
        tables = "".join(
            f'[[fault]]\nat = "{at}"\nkind = "{kind}"\nskip = {(*skip, 0)[0]}\n' for at, kind, *skip in faults
        )
        scenario = craft(
            f'spacecraft = "{craft(text).name}"\nduration = "{duration}"\n{tables}', "scenario.toml"
        )
        return api.inject(scenario, firmware=firmware, **options)

    return run


@dataclass
class Generated:
    file: object
    logic: type
    duration_s: int

    def __post_init__(self):
        self.testbed = read_campaign(self.file)[0].testbed()
        self.make = self.testbed.factory(load_firmware(self.logic))
        self.case = Case((), self.duration_s * 1_000_000)

    def mission(self, number, every_frame=False):
        return self.testbed.simulate(self.make, self.case, str(number), every_frame).log.rows


def description(dice, rate):
    """Two or three units that hang, die and start slowly, with some of: an orbit, a watchdog, a repair."""
    pick, maybe = dice.choice, lambda chance=0.5: dice.random() < chance
    units = [f"u{number}" for number in range(pick((2, 2, 3)))]
    orbit, watchdog = maybe(), maybe(0.3)
    serving = " | ".join(f"{unit}.serves" for unit in units)
    lines = [f'works = "({serving}){" & (sun | u0.on)" * (orbit and maybe(0.3))}"']
    if watchdog:
        lines += [
            'runs = "alive"',
            "variables.alive = true",
            "variables.kicked = false",
            "commands.kick.set.kicked = true",
            'events.unkick = { when = "kicked", set.kicked = false }',
            f'events.bite = {{ after = "{pick((4, 9, 25))} s", when = "!kicked & alive", '
            "set.alive = false }",
            f'events.boot = {{ after = "{pick((1, 3))} s", when = "!alive", set.alive = true }}',
        ]
    if orbit:
        lines += [
            "variables.sun = true",
            'telemetry.light = "sun"' * maybe(),
            f'events.dusk = {{ after = "{pick((40, 61, 90))} s", when = "sun", set.sun = false }}',
            f'events.dawn = {{ after = "{pick((30, 35.5))} s", when = "!sun", set.sun = true }}',
            'states = { day = "sun", night = "!sun" }' * maybe(0.4),
        ]
    lines += [
        f'requirements.BACK = {{ when = "!({serving}) & u0.health != dead & u1.health != dead", '
        f'clears_within = "{pick((8, 12, 17, 24, 40))} s" }}',
        f'requirements.APART.never = "u0.serves & u1.serves{" & !sun" * orbit}"' * maybe(),
        "[types.unit]",
        'variables = { on = false, health = ["ok", "hung", "dead"] }',
        'signals.serves = "on & health == ok"',
        f'telemetry.good = "serves{" | !sun" * (orbit and maybe(0.2))}"',
        f'faults.hang = {{ rate = "{rate}{" * if(sun, 1, 3)" * orbit}", '
        'when = "serves", set.health = "hung" }',
        f'faults.die = {{ rate = {rate / 8}, when = "health != dead", set.health = "dead" }}',
        f'faults.stall = {{ on = "start", chance = {pick((0.05, 0.3))} }}' * maybe(0.3),
        f'events.mend = {{ rate = {rate}, when = "health == dead", set.health = "ok" }}' * maybe(0.3),
        'commands.stop.set = { on = false, health = "if(health == hung, ok, health)" }',
        f'commands.start = {{ takes = "{pick((0, 2, 5, 7))} s", '
        f'when = "{pick(("true", "true", "sun" if orbit else "true"))}", set.on = true }}',
        "[units]",
        *(f'{unit} = {{ type = "unit", variables.on = {str(unit == "u0").lower()} }}' for unit in units),
    ]
    return "\n".join(lines), units, watchdog


def logic(dice, units, watchdog):
    """It polls or waits for changes, and is patient, hasty or forgetful by chance."""
    polls, period_ms = watchdog or dice.random() < 0.5, dice.choice((1000, 3000, 7000))
    patience, gives_up, stops = dice.choice((1, 2, 4, 8)), dice.random() < 0.2, dice.random() < 0.85

    class Swap(Logic):
        active = bad = 0
        timing = False

        def on_change(self, tm):
            if not self.timing and (polls or not tm[f"{units[self.active]}.good"]):
                self.timing = True
                self.set_timer(period_ms)

        def on_timer(self, tm):
            if watchdog:
                self.send("kick")
            self.bad = 0 if tm[f"{units[self.active]}.good"] else self.bad + 1
            if self.bad == patience:
                self.bad = 0
                if not (gives_up and self.active == len(units) - 1):
                    if stops:
                        self.send(f"{units[self.active]}.stop")
                    self.active = (self.active + 1) % len(units)
                    self.send(f"{units[self.active]}.start")
            self.timing = False
            self.on_change(tm)

    return Swap


@pytest.fixture
def generate(craft):
    def make(seed, rate, duration_s):
        dice = random.Random(seed)
        text, units, watchdog = description(dice, rate)
        return Generated(craft(text, f"craft{seed}.toml"), logic(dice, units, watchdog), duration_s)

    return make
