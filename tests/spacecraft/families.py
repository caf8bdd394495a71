"""Kinds of small spacecraft. Each function draws a blueprint, without its deadlines, and logic for it."""

import random

from blueprint import MS, SECOND, Blueprint, Integer, Rule
from logics import Failover, Idle, Recloser, Row, Table, Thermostat


class Dice(random.Random):
    def pick(self, *options):
        return self.choice(options)

    def maybe(self, chance=0.5):
        return self.random() < chance

    def seconds(self, *options):
        return self.choice(options) * SECOND


def _logic(base, **settings):
    return type(base.__name__, (base,), settings | {"__module__": base.__module__})


def _window(dice, craft):
    """Add something that comes and goes, and give the condition that holds for the short part of it."""
    kind = dice.pick("none", "orbit", "orbit", "beat", "storm", "once")
    if kind == "none":
        return "false"
    if kind == "orbit":
        # The orbit lasts whole seconds, however short its dusk, so that few phases come about.
        dusk = dice.pick(1, MS, SECOND // 2, SECOND, SECOND, 2 * SECOND)
        craft.variables["phase"] = ["sun", "dusk", "night"]
        craft.events |= {
            "sunset": Rule({"phase": "dusk"}, "phase == sun", dice.seconds(1, 2, 3, 5, 9)),
            "dark": Rule({"phase": "night"}, "phase == dusk", dusk),
            "dawn": Rule({"phase": "sun"}, "phase == night", dice.seconds(3, 4) - dusk),
        }
        window = "phase == dusk"
    elif kind == "beat":
        craft.variables |= {"left": False, "right": False}
        for name, gap in zip(("left", "right"), dice.sample((1, 2, 3, 4), 2), strict=True):
            craft.events[f"{name}_rises"] = Rule({name: "true"}, f"!{name}", gap * SECOND)
            craft.events[f"{name}_falls"] = Rule({name: "false"}, name, SECOND)
        window = "left & right"
    elif kind == "storm":
        craft.variables["sky"] = ["calm", "storm", "clearing"]
        craft.events |= {
            "flare": Rule({"sky": "storm"}, "sky == calm", random=True),
            "fade": Rule({"sky": "clearing"}, "sky == storm", dice.seconds(1, 2)),
            "clear": Rule({"sky": "calm"}, f"sky == clearing & {dice.pick('true', 'false')}", 3 * SECOND),
        }
        window = "sky == storm"
    else:
        craft.variables["stage"] = ["cruise", "burn", "arrived"]
        craft.events |= {
            "ignite": Rule({"stage": "burn"}, "stage == cruise", dice.seconds(4, 11, 23)),
            "cut_off": Rule({"stage": "arrived"}, "stage == burn", dice.pick(MS, SECOND, 2 * SECOND)),
        }
        window = "stage == burn"
    if dice.maybe(0.4):
        craft.telemetry["window"] = window
    return f"({window})"


def _computer(dice, craft):
    """Choose how the logic is driven, and perhaps add resets. Give the settings of a `Timed`."""
    period_s, resets = dice.pick(0, 0, 0, 1, 1, 2, 3), dice.maybe(0.35)
    kicks = resets and period_s > 0 and dice.maybe(0.7)
    if resets:
        craft.runs = "cpu == running"
        craft.variables["cpu"] = ["running", "stalled", "booting"]
        craft.events["boot"] = Rule({"cpu": "running"}, "cpu == booting", dice.seconds(1, 2))
        craft.faults["upset"] = Rule({"cpu": "stalled" if kicks else "booting"}, "cpu == running")
    if kicks:
        patience = (period_s + dice.pick(0, 1, 1, 1, 2)) * SECOND
        craft.variables["kicked"] = False
        craft.commands["kick"] = Rule({"kicked": "true"})
        craft.events["unkick"] = Rule({"kicked": "false"}, "kicked")
        craft.events["bite"] = Rule({"cpu": "booting"}, "!kicked & cpu != booting", patience)
    return {
        "period_s": period_s,
        "kicks": kicks,
        "restarts_wait": dice.maybe(0.25),
        "busy_every": dice.pick(0, 0, 2, 3, 5) if period_s else 0,
    }


def _store(dice, craft, most):
    """Perhaps add memory that outlasts a reset, and say so."""
    if craft.runs == "true" or dice.maybe(0.4):
        return False
    craft.variables["stored"] = Integer(0, 0, most)
    craft.telemetry["stored"] = "stored"
    craft.commands["store"] = Rule({"stored": "value"}, delay=dice.seconds(0, 0, 1))
    return True


def spares(dice):
    craft, units = Blueprint(), ("a", "b", "c")[: dice.pick(1, 2, 2, 2, 3)]
    window, takes_s = _window(dice, craft), dice.pick(0, 1, 2, 3)
    harm = dice.pick("refuses", "refuses", "blinds", "alarms", "exposes", "forbids")
    dies, stalls = dice.maybe(0.3), dice.maybe(0.35)
    serving = {unit: f"({unit}_on & {unit}_health == ok)" for unit in units}
    for unit, serves in serving.items():
        on, health = f"{unit}_on", f"{unit}_health"
        craft.variables |= {on: unit == "a", health: ["ok", "hung", "dead"]}
        lie = {"blinds": f" | {window}", "alarms": f" & !{window}"}.get(harm, "")
        craft.telemetry[f"{unit}_good"] = serves + lie
        craft.faults[f"{unit}_hang"] = Rule({health: "hung"}, serves + f" & {window}" * (harm == "exposes"))
        craft.commands[f"{unit}_stop"] = Rule({on: "false", health: f"if({health} == hung, ok, {health})"})
        allowed = f"!{window}" if harm == "refuses" else "true"
        craft.commands[f"{unit}_start"] = Rule({on: "true"}, allowed, takes_s * SECOND)
        if dies and unit != units[-1]:
            craft.faults[f"{unit}_die"] = Rule({health: "dead"}, f"{health} != dead")
        if stalls:
            command = dice.pick(f"{unit}_start", f"{unit}_start", f"{unit}_stop")
            craft.faults[f"{unit}_stall"] = Rule(dice.pick({}, {health: "hung"}), on=command)
    craft.works = " | ".join(serving.values())
    if dice.maybe(0.85):
        craft.clears["BACK"] = f"!({craft.works})"
    if len(units) > 1 and (harm == "forbids" or not craft.clears or dice.maybe(0.3)):
        craft.never["APART"] = "a_on & b_on" + f" & {window}" * (harm == "forbids")
    return craft, _logic(
        Failover,
        **_computer(dice, craft),
        units=units,
        debounce_s=dice.pick(0, 1, 2),
        rest_s=dice.pick(0, 0, 1),
        settle_s=max(1, takes_s + dice.pick(-1, 0, 0, 1)),
        restarts=dice.pick(0, 0, 1),
        pauses_s=dice.pick((0,), (0, 1), (0, 1, 3)),
        overruns=dice.maybe(0.2),
        remembers=_store(dice, craft, len(units) - 1),
        forgives=dice.maybe(0.8),
        stops_all=dice.maybe(0.3),
    )


def breaker(dice):
    craft, most_tries, takes_s = Blueprint(works="closed"), dice.pick(1, 2, 3), dice.pick(0, 0, 1, 2)
    window = _window(dice, craft)
    craft.variables |= {"closed": True, "shorted": False, "hits": Integer(0, 0, 4)}
    craft.telemetry["closed"] = "closed"
    craft.faults["latch_up"] = Rule({"closed": "false"}, "closed")
    craft.commands["close"] = Rule(
        {"closed": "true", "hits": "if(shorted, min(4, hits + 1), 0)"}, f"!{window}", takes_s * SECOND
    )
    if dice.maybe(0.6):
        craft.faults["short"] = Rule({"shorted": "true"}, "!shorted")
        craft.events["trip"] = Rule({"closed": "false"}, "closed & shorted", dice.seconds(0, 0, 1))
        craft.never["RETRIES"] = f"hits > {most_tries}"
        if dice.maybe(0.25):
            craft.events["burn_clear"] = Rule({"shorted": "false"}, "shorted & closed", random=True)
        if dice.maybe(0.3):
            craft.clears["ISOLATED"] = "closed & shorted"
    if dice.maybe(0.4):
        craft.faults["bounce"] = Rule(when=dice.pick("true", "!shorted"), on="close")
    craft.clears["BACK"] = "!closed & !shorted"
    return craft, _logic(
        Recloser,
        **_computer(dice, craft),
        most_tries=most_tries,
        cool_s=dice.pick(1, 2),
        growth=dice.pick(1, 2),
        hold_s=max(1, takes_s + dice.pick(0, 1, 2)),
        remembers=_store(dice, craft, most_tries),
    )


def heater(dice):
    craft = Blueprint(works="level > 0")
    window = _window(dice, craft) if dice.maybe(0.4) else "false"
    craft.variables |= {"level": Integer(4, 0, 7), "power": Integer(0, 0, 1)}
    craft.telemetry |= {"reading": "level", "power": "power"}
    craft.events |= {
        "cool": Rule({"level": "level - 1"}, "power == 0 & level > 0", dice.seconds(2, 3, 4)),
        "warm": Rule({"level": "level + 1"}, "power == 1 & level < 7", dice.seconds(1, 2, 3)),
    }
    craft.commands["heat"] = Rule({"power": "value"}, f"value == 0 | !{window}", dice.seconds(0, 0, 1, 2))
    for fault in dice.sample(("drop_out", "chill", "freeze", "ignore"), dice.pick(1, 1, 2)):
        if fault == "drop_out":
            craft.faults[fault] = Rule({"power": "0"}, "power == 1")
        elif fault == "chill":
            craft.faults[fault] = Rule({"level": "level - 1"}, "level > 0")
        elif fault == "ignore":
            craft.faults[fault] = Rule(on="heat")
        else:
            craft.variables["frozen"] = Integer(-1, -1, 7)
            craft.telemetry["reading"] = "if(frozen < 0, level, frozen)"
            craft.faults[fault] = Rule({"frozen": "level"}, "frozen < 0")
            craft.events["thaw"] = Rule({"frozen": "-1"}, "frozen >= 0", dice.seconds(1, 2, 3))
    craft.never["IN_RANGE"] = dice.pick("level == 0", "level < 2", "level == 0 | level == 7")
    if dice.maybe(0.6):
        craft.clears["WARM"] = f"level < {dice.pick(3, 4)}"
    return craft, _logic(
        Thermostat,
        **_computer(dice, craft),
        low=3,
        high=dice.pick(4, 5),
        window=dice.pick(1, 1, 2),
        dwell_s=dice.pick(0, 0, 2),
        averages=dice.maybe(),
        reads_back=dice.maybe(0.75),
    )


def bare(dice):
    """No commands, and often no timers or no faults: errors pile up, and the hardware scrubs them."""
    craft = Blueprint(works="errors == 0", variables={"errors": Integer(0, 0, 3)})
    window = _window(dice, craft) if dice.maybe() else "false"
    flip = {"errors": "min(3, errors + 1)"}
    if dice.maybe(0.85):
        craft.faults["flip"] = Rule(flip, dice.pick("true", "true", f"!{window}", "errors == 0"))
    if dice.maybe(0.2):
        craft.events["wear"] = Rule(flip, "errors == 0", random=True)
    if dice.maybe(0.3):
        craft.events["spread"] = Rule({"errors": "2"}, f"errors == 1 & {window}", dice.seconds(0, 1))
    if dice.maybe(0.3):
        craft.telemetry["errors"] = "errors"
    if dice.maybe(0.65):
        when = dice.pick("true", "errors > 0", f"errors > 0 & !{window}")
        craft.events["scrub"] = Rule({"errors": "max(0, errors - 1)"}, when, dice.seconds(1, 2, 3, 5))
        craft.clears["CLEAN"] = "errors > 0"
    if not craft.clears or dice.maybe(0.3):
        craft.never["READABLE"] = f"errors >= {dice.pick(1, 2, 3)}"
    return craft, Idle


def tangle(dice):
    """Rules and a state machine drawn at random, for the shapes that nobody would think of."""
    flags = ("p", "q", "r", "s")[: dice.pick(2, 3, 4)]
    craft = Blueprint(works="!p", variables=dict.fromkeys(flags, False) | {"n": Integer(0, 0, 2)})

    def condition(sizes=(0, 1, 1, 2)):
        terms = [dice.pick(flag, flag, f"!{flag}") for flag in flags] + [f"n == {dice.pick(0, 1, 2)}"]
        return dice.pick(" & ", " & ", " | ").join(dice.sample(terms, dice.choice(sizes))) or "true"

    def change():
        values = {flag: dice.pick("true", "false", "false", f"!{flag}", dice.choice(flags)) for flag in flags}
        values["n"] = dice.pick("0", "min(2, n + 1)", "if(n == 2, 0, n + 1)")
        return dict(dice.sample(sorted(values.items()), dice.pick(1, 1, 2)))

    for number in range(dice.pick(1, 2, 3)):
        craft.events[f"timer{number}"] = Rule(change(), condition(), dice.seconds(1, 2, 3, 5))
    if dice.maybe(0.4):
        # Only this event is immediate, and it clears the flag that it needs, so it cannot fire for ever.
        flag = dice.choice(flags)
        craft.events["reflex"] = Rule(change() | {flag: "false"}, f"{flag} & ({condition()})")
    if dice.maybe(0.25):
        craft.events["chance"] = Rule(change(), condition((1, 2)), random=True)
    for number in range(dice.pick(1, 2, 3)):
        effect = change() | ({"n": "value"} if dice.maybe(0.3) else {})
        craft.commands[f"order{number}"] = Rule(effect, condition((0, 0, 1)), dice.seconds(0, 1, 2, 3))
    for number in range(dice.pick(1, 2)):
        craft.faults[f"fault{number}"] = Rule(change() | {dice.choice(flags): "true"}, condition((0, 0, 1)))
    if dice.maybe(0.35):
        craft.faults["misfire"] = Rule(change(), condition((0, 0, 1)), on="order0")
    if dice.maybe(0.2):
        craft.runs = f"!{flags[-1]}"
    craft.telemetry = {f"item{number}": condition((1, 1, 2)) for number in range(dice.pick(1, 2))}
    if dice.maybe(0.6):
        craft.clears["CLEARS"] = condition((1, 2))
    if not craft.clears or dice.maybe(0.2):
        craft.never["NEVER"] = " & ".join([*dice.sample(flags, 2), f"n == {dice.pick(0, 1, 2)}"])
    modes = range(dice.pick(1, 2, 3, 4))

    def row(rang):
        count = dice.pick(0, 1, 1, 2) if rang else dice.pick(0, 0, 1)
        commands = tuple((dice.choice(list(craft.commands)), dice.pick(0, 1, 2)) for _ in range(count))
        return None if dice.maybe(0.03) else Row(dice.choice(modes), commands, dice.pick(None, 0, 1, 2, 3))

    return craft, _logic(
        Table,
        watched=tuple(dice.choice(list(craft.telemetry)) for _ in modes),
        rows=tuple(tuple((row(rang), row(rang)) for rang in (False, True)) for _ in modes),
    )
