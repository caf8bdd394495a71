"""`check` against mutants of the four reference managers that nobody chose. It takes about half a CPU hour.

Cosmic Ray lists every mutation that its operators can make, and a seed shuffles them. All are tried, or with
COUNT they are taken in that order until so many have changed a log.
Usage: mutation.py [COUNT [SEED [EFFORT]]]
"""

import os
import random
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from difflib import unified_diff
from pathlib import Path
from typing import Any, NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from fdirlab import firmware_py
from fdirlab.emulator.budget import Clock
from fdirlab.emulator.port import FirmwareFailure, call_firmware, exchange
from fdirlab.hil import load_firmware, watchdog
from fdirlab.tools.campaign.testbed import Case
from fdirlab.tools.check.checking import Options, check_firmware
from fdirlab.tools.check.plan import Plan
from fdirlab.tools.hardware.files import make_schedule, read_campaign
from fdirlab.tools.hardware.plans import kind_groups, make_plan
from fdirlab.tools.search.forks import in_turn_or_forked
from timing import at_least, at_most

# To save time, a mutant gets only the part of `check` for its manager: a computer, and a group of kinds.
MANAGERS = {
    "manager": ("RedundancyManager", "dual", "computer"),
    "voter_manager": ("VoterManager", "tmr", "computer"),
    "link_manager": ("LinkManager", "dual", "links"),
    "sensor_manager": ("SensorManager", "dual", "sensors"),
}
SOURCES = {name: Path(firmware_py.__file__).with_name(f"{name}.py").read_text() for name in MANAGERS}
SURVIVORS = Path(__file__).with_name("survivors.toml")
SENSOR_RATES = dict.fromkeys(("dead", "stuck", "bias", "drift", "noise", "spikes", "wrong_star"), 0.08)
CAMPAIGNS = [
    {"missions": 300},
    {"missions": 300, "computer": "tmr"},
    {"missions": 20, "rates": dict.fromkeys(("dropped", "repeated", "disconnect", "dead_router"), 2e-3)},
    {"missions": 10, "rates": SENSOR_RATES, "navigation": {"epochs": 500}},
    {"missions": 10, "rates": SENSOR_RATES, "navigation": {"epochs": 500, "spares": ["astro1", "vertical"]}},
]
"""A mutant counts if it changes a log of these, or of the missions of `check`."""

Trace = list[tuple[Any, Any]]


class Mutant(NamedTuple):
    module: str
    line: str
    """As mutated."""
    make: Any


def mutants(seed: int) -> Iterator[Mutant]:
    operators = [
        get_operator(name)() for name in sorted(operator_names()) if not get_operator(name).arguments()
    ]
    every = []
    for module, source in SOURCES.items():
        nodes = list(ast_nodes(get_ast(source)))
        for operator in operators:
            count = sum(1 for node in nodes for _ in operator.mutation_positions(node))
            every += [(module, operator, occurrence) for occurrence in range(count)]
    print(f"     {len(every):,} possible mutations")
    for module, operator, occurrence in random.Random(seed).sample(every, len(every)):
        source = mutate_code(SOURCES[module], operator, occurrence)
        changes = unified_diff(SOURCES[module].splitlines(), source.splitlines(), n=0)
        line = " ".join(change[1:].strip() for change in list(changes)[2:] if change[0] == "+")
        try:
            yield Mutant(module, line, build(module, source))
        except Exception:  # It cannot even be imported, and so has no log.
            continue


def build(module: str, source: str) -> Any:
    def run(text: str) -> dict[str, Any]:
        names = {"__name__": "mutant", "__package__": firmware_py.__name__}
        exec(text, names)
        return names

    if module == "manager":
        return run(source)["RedundancyManager"]
    top, name = run(SOURCES["manager"]), MANAGERS[module][0]
    top[name] = run(source)[name]
    return top["RedundancyManager"]


def record(setup: Any, case: Case, stream: str) -> list[Trace]:
    """Record what the reference is told and answers in a mission, from each reset on."""
    traces: list[Trace] = []

    class Recorder(firmware_py.RedundancyManager):
        def __init__(self) -> None:
            super().__init__()
            traces.append([])

        def handle(self, event: Any) -> Any:
            answer = super().handle(event)
            traces[-1].append((event, [tuple(command) for command in answer]))
            return answer

    setup.testbed().simulate(Recorder, case, stream)
    return traces


def differs(make: Any, traces: list[Trace]) -> bool:
    """Say whether firmware answers these traces otherwise, which is just when its log would change."""
    try:
        with watchdog(1.0):
            for trace in traces:
                live = call_firmware(make)
                if any(exchange(live, event) != answer for event, answer in trace):
                    return True
    except FirmwareFailure:
        return True
    return False


def distinct(traces: list[Trace]) -> list[Trace]:
    """Keep the traces that hold some run of three exchanges for the first time."""
    seen, kept = set(), []
    for trace in traces:
        exchanges, before = [(event, *answer) for event, answer in trace], len(seen)
        seen.update(zip(exchanges, exchanges[1:], exchanges[2:], strict=False))
        kept += [trace] * (len(seen) > before)
    return kept


class Bench:
    def __init__(self, effort: float) -> None:
        self.effort = effort
        self.plans: dict[str, Plan] = {}
        for module, (_, computer, group) in MANAGERS.items():
            setup, document = read_campaign(None, {"computer": computer})
            self.plans[module] = make_plan(setup, document, [*kind_groups(setup)[group]], None, effort)
        traces, self.orbits = [], []
        for stage in (
            each for plan in self.plans.values() for each in plan.missions if each.name != "campaign"
        ):
            missions = [record(*stage.mission(n), f"{stage.seed}/{n}") for n in stage.numbers]
            traces += [trace for mission in missions for trace in mission]
            self.orbits = missions if stage.name == "sensors" else self.orbits
        for keys in CAMPAIGNS:
            setup, document = read_campaign(None, keys)
            schedule = make_schedule(setup, document)
            for n in range(setup.missions):
                traces += record(setup, Case((*schedule.faults(n),), schedule.duration), f"1/{n}")
        self.traces = distinct(traces)

    def stage_that_catches(self, mutant: Mutant) -> str | None:
        if mutant.module != "sensor_manager":
            # The manager also hands on the events of the other three.
            plans = list(self.plans.values()) if mutant.module == "manager" else [self.plans[mutant.module]]
            reaches_others = "EventKind" in mutant.line or "self.voter" in mutant.line
            return next(
                filter(None, (self.check(mutant, plan) for plan in plans[: 4 if reaches_others else 1])), None
            )
        # An orbit in which it gives the reference's answers is the reference's, which passes.
        plan = self.plans[mutant.module]
        stage = plan.missions[-1]
        telling = [n for n, traces in enumerate(self.orbits) if differs(mutant.make, traces)]
        return self.check(mutant, plan._replace(missions=[stage._replace(numbers=telling)]))

    def check(self, mutant: Mutant, plan: Plan) -> str | None:
        result = check_firmware(plan, load_firmware(mutant.make), Options(effort=self.effort), Clock())
        return next((each["stage"] for each in result["violations"]), None)


def main(count: int = 0, seed: int = 1, effort: float = 1.0) -> bool:
    reasons = {
        (each["module"], line): each["why"]
        for each in tomllib.loads(SURVIVORS.read_text())["survivors"]
        for line in each["lines"]
    }
    bench, every = Bench(effort), [*mutants(seed)]
    stages, unchanged, unexplained = Counter[str | None](), 0, 0

    def judge(number: int) -> tuple[bool, str | None]:
        changes = differs(every[number].make, bench.traces)
        return changes, bench.stage_that_catches(every[number]) if changes else None

    verdicts = in_turn_or_forked(judge, len(every), os.cpu_count() or 1)
    for mutant, (changes, stage) in zip(every, verdicts, strict=True):
        if not changes:
            unchanged += 1
            continue
        stages[stage] += 1
        if not stage:
            why = reasons.get((mutant.module, mutant.line))
            unexplained += not why
            print(
                f"     survivor {stages.total()}, {mutant.module}: {mutant.line}\n       {why or '?'}",
                flush=True,
            )
        if not stages.total() % 50:
            print(f"     {stages.total() - stages[None]} of {stages.total()} so far", flush=True)
        if stages.total() == count:
            break
    verdicts.close()
    print(f"     {unchanged} more changed no log. Caught by stage: {dict(stages.most_common())}")
    caught = stages.total() - stages[None]
    return all(
        [
            at_least("per cent caught", 100 * caught / stages.total(), 95, f"{caught} of {stages.total()}"),
            at_most("survivors with no reason on record", unexplained, 0),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main(*(read(word) for read, word in zip((int, int, float), sys.argv[1:], strict=False))))
