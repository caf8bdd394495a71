"""How often validation rejects a true model, finds a false one, and how often intervals hold the truth.

The logs come from a plain simulation of known chains, and the true values from scipy.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from fdirlab.tools.estimators.chains.chain import Chain
from fdirlab.tools.estimators.logs.dependability import Measures
from fdirlab.tools.estimators.logs.histories import END, Histories
from fdirlab.tools.estimators.logs.panel import PanelFit
from fdirlab.tools.estimators.logs.polling import examine_polling
from fdirlab.tools.estimators.logs.survival import FirstFailures
from fdirlab.tools.estimators.logs.tally import Tally
from fdirlab.tools.estimators.models.catalogue import Model
from fdirlab.tools.estimators.validation.rigs import RigValidation
from fdirlab.tools.estimators.validation.verdict import Scope, validate
from scipy.linalg import expm

Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
Mission = tuple[np.ndarray, np.ndarray]
Form = Callable[[np.ndarray, np.ndarray, int, np.random.Generator], Mission]
"""Rewrites the times and states of one mission, given the down state, as some rig would log it."""


@dataclass
class Case:
    """A known chain and a mission length. The first state is the initial one, and the last is down."""

    transitions: list[tuple[str, str, float]]
    horizon: float

    def chain(self, changed: int | None = None, factor: float = 1) -> Chain:
        rates = [
            (a, b, rate * (factor if n == changed else 1)) for n, (a, b, rate) in enumerate(self.transitions)
        ]
        return Chain.from_transitions("known", rates)

    def rows(self, horizons: np.ndarray, seed: int) -> Rows:
        """Simulate missions, and return the mission, time and state of each state entered and each END."""
        chain, random, missions = self.chain(), np.random.default_rng(seed), len(horizons)
        exits = chain.rates.sum(axis=1)
        choices = np.cumsum(chain.rates, axis=1) / np.maximum(exits, 1e-300)[:, None]
        mission, time, state = np.arange(missions), np.zeros(missions), np.zeros(missions, int)
        rows = [(mission, horizons, np.full(missions, END))]
        while len(mission):
            rows.append((mission, time, state))
            time = time + random.exponential(size=len(mission)) / np.maximum(exits[state], 1e-300)
            state = (random.random(len(mission))[:, None] > choices[state]).sum(axis=1)
            going = time < horizons[mission]
            mission, time, state = mission[going], time[going], state[going]
        mission, time, state = map(np.concatenate, zip(*rows, strict=True))
        order = np.lexsort((time, mission))
        return mission[order], time[order], state[order]

    def draw(self, missions: int, seed: int) -> Histories:
        _, time, state = self.rows(np.full(missions, float(self.horizon)), seed)
        return Histories.from_rows(self.chain().states, time, state)

    def logs(self, form: str, missions: int, count: int, seed: int = 0) -> Iterator[Mission]:
        """Yield the times and states of the rows of `count` logs, written in one of the FORMS."""
        random, down = np.random.default_rng(seed + 1), len(self.chain().states) - 1
        horizons = np.full(missions * count, float(self.horizon))
        if form == "unequal":
            horizons *= np.exp(random.uniform(np.log(0.05), np.log(2), len(horizons)))
        _, times, states = self.rows(horizons, seed)
        cuts = np.flatnonzero(states == END)[:-1] + 1
        written = (
            FORMS[form](time, state, down, random)
            for time, state in zip(np.split(times, cuts), np.split(states, cuts), strict=True)
        )
        for _ in range(count):
            time, state = map(np.concatenate, zip(*islice(written, missions), strict=True))
            yield time, state

    def truth(self, window: float) -> dict[str, float]:
        """Compute the true figures with scipy."""
        rates = self.chain().rates
        q, size = rates - np.diag(rates.sum(axis=1)), len(rates)

        def ready(hours: float) -> float:
            moments = self.horizon - hours
            spent = expm(np.block([[q, np.eye(size)], [np.zeros((size, 2 * size))]]) * moments)[0, size:-1]
            return spent @ expm(q[:-1, :-1] * hours).sum(axis=1) / moments

        return {
            "availability": ready(0),
            "readiness": ready(window),
            "reliability": expm(q[:-1, :-1] * self.horizon)[0].sum(),
            "mttf": np.linalg.solve(-q[:-1, :-1], np.ones(size - 1))[0],
        }


CASES = {
    "repairable": Case([("up", "down", 0.01), ("down", "up", 0.5)], 100),
    "long run": Case([("up", "down", 0.1), ("down", "up", 0.5)], 5000),
    "rare failure": Case([("up", "down", 1e-4), ("down", "up", 0.1)], 100),
    "duplex": Case(
        [("two", "one", 0.04), ("one", "two", 0.3), ("one", "down", 0.02), ("down", "two", 0.1)], 200
    ),
    "wear-out": Case([("new", "worn", 0.01), ("worn", "down", 0.02)], 150),
    "bursts": Case(
        [("calm", "storm", 0.001), ("storm", "calm", 0.05), ("storm", "down", 0.5), ("down", "storm", 2.0)],
        100,
    ),
}

SMALL_CASES = CASES | {
    "spare": Case(
        [
            *(("both", "one", 0.02), ("both", "no spare", 0.01), ("one", "both", 0.5), ("one", "down", 0.01)),
            *(("no spare", "both", 0.1), ("no spare", "down", 0.01), ("down", "both", 0.2)),
        ],
        250,
    ),
    "slow repair": Case([("up", "down", 0.01), ("down", "up", 0.01)], 500),
    "often down": Case([("up", "down", 0.02), ("down", "up", 0.2)], 1000),
}


def published_case() -> Case:
    chain = Model("published", Path(__file__).parents[1] / "examples/stress.toml").chain()
    moves = zip(*np.nonzero(chain.rates), strict=True)
    return Case([(chain.states[i], chain.states[j], chain.rates[i, j]) for i, j in moves], 20)


def polled(samples: Callable[[np.random.Generator], np.ndarray], changes_only: bool = False) -> Form:
    """Make the form of a log that samples the state at some shares of a mission's length."""

    def write(time: np.ndarray, state: np.ndarray, down: int, random: np.random.Generator) -> Mission:
        at = np.append(0, np.sort(samples(random)) * time[-1])
        seen = state[np.searchsorted(time, at, "right") - 1]
        kept = np.append(True, (seen[1:] != seen[:-1]) | (not changes_only))
        return np.append(at[kept], time[-1]), np.append(seen[kept], END)

    return write


def life_test(lag: Callable[[np.random.Generator], float], withdrawn: float = 0, failure: int = 1) -> Form:
    """Make the form of a log whose missions end unrepaired, a share of their length after a failure."""

    def write(time: np.ndarray, state: np.ndarray, down: int, random: np.random.Generator) -> Mission:
        end = time[-1] * (random.random() if random.random() < withdrawn else 1)
        failures = np.flatnonzero((state == down) & (time < end))
        kept = np.count_nonzero(time < end)
        if len(failures) >= failure:
            kept = failures[failure - 1] + 1
            end = time[kept - 1] + lag(random) * time[-1]
        return np.append(time[:kept], end), np.append(state[:kept], END)

    return write


GRID = np.arange(1, 100) / 100
FORMS: dict[str, Form] = {
    "equal": lambda time, state, *_: (time, state),
    "unequal": lambda time, state, *_: (time, state),
    "polled": polled(lambda _: GRID),
    "polled with jitter and gaps": polled(
        lambda random: (GRID + random.uniform(-5e-4, 5e-4, 99))[random.random(99) < 0.9]
    ),
    "polled at random": polled(lambda random: random.random(100)),
    "polled, changes only": polled(lambda _: GRID, changes_only=True),
    "life test": life_test(lambda _: 0),
    "life test, ends later, withdrawals": life_test(lambda _: 0.005, withdrawn=0.2),
    "life test, ends at random later": life_test(lambda random: random.uniform(0, 0.05), withdrawn=0.2),
    "life test, to the second failure": life_test(lambda _: 0, failure=2),
}


def rig_verdict(
    time: np.ndarray, state: np.ndarray, chain: Chain, margin: float = 0.05, declared: bool = False
) -> dict[str, Any]:
    """Validate rows as `validate` does those of a file, looking for signs of polling and of a life test."""
    seen = np.unique(state[state != END])
    names, state = (
        [chain.states[at] for at in seen],
        np.where(state == END, END, np.searchsorted(seen, state)),
    )
    histories, tally = Histories.from_rows(names, time, state), Tally()
    tally.add(histories)
    is_down = {name: name == chain.states[-1] for name in chain.states}
    polling = examine_polling(time, state, len(names), declared)
    return RigValidation(histories, tally, chain, margin, is_down).result(Scope(), polling)


def verdict(histories: Histories, chain: Chain, margin: float = 0.05) -> str:
    tally = Tally()
    tally.add(histories)
    return validate(tally, chain, margin, Scope())["verdict"]


def coverage(case: Case, missions: int, seeds: int) -> dict[str, float]:
    """Measure the share of the 95 % intervals that hold the true value."""
    window, chain = case.horizon / 10, case.chain()
    truth, held, tried = case.truth(window), Counter[str](), Counter[str]()
    for seed in range(seeds):
        measures = Measures([window], 0.95)
        measures.add(case.draw(missions, seed), np.array(chain.states) == "down", whole_log=True)
        found = [
            ("availability", measures.readiness(0.0), truth["availability"]),
            ("readiness", measures.readiness(window), truth["readiness"]),
            ("reliability", measures.reliability(case.horizon), truth["reliability"]),
            ("mttf", measures.mttf(), truth["mttf"]),
        ]
        true_rates = {(origin, to): rate for origin, to, rate in case.transitions}
        found += [("rates", rate, true_rates[rate["from"], rate["to"]]) for rate in measures.rates()]
        for name, figure, value in found:
            tried[name] += 1
            held[name] += figure["low"] <= value <= (np.inf if figure["high"] is None else figure["high"])
    return {name: held[name] / tried[name] for name in tried}


def polled_coverage(case: Case, missions: int, seeds: int) -> dict[str, float]:
    """Measure the same as `coverage`, for the chain that `--polled` fits."""
    chain, held = case.chain(), defaultdict(list)
    start, down = np.eye(len(chain.states))[[0, -1]]
    truth = case.truth(case.horizon / 10)
    for time, state in case.logs("polled", missions, seeds):
        fit = PanelFit(examine_polling(time, state, len(start), True), len(start), 0.05)
        found = [("rates", fit.rate(*move), chain.rates[move]) for move in zip(*fit.moves, strict=True)]
        found += (
            [
                ("mttf", fit.mttf(start, down > 0), truth["mttf"]),
                (
                    "readiness",
                    fit.readiness(start, down > 0, case.horizon / 10, case.horizon),
                    truth["readiness"],
                ),
            ]
            if fit.counts[:-1, -1].any()
            else []
        )
        for name, (_, low, high), value in found:
            held[name].append(low <= value <= high)
    return {name: float(np.mean(found)) for name, found in held.items()}


def small_logs(seeds: int) -> float:
    """Prints how often each true model is rejected, and returns the worst share."""
    cases, worst = SMALL_CASES | {"published": published_case()}, 0.0
    for form in FORMS:
        is_plain = form in ("equal", "unequal")
        some = ("slow repair", "often down", "spare", *["published"] * (form == "polled"))
        sizes = (1, 2, 3, 4, 5, 7, 10) if is_plain else (1, 2, 3, 5, 10, 40)
        for name in cases if is_plain else some:
            for declared in (False, True) if form.startswith("polled") else (False,):
                chain, shares = cases[name].chain(), []
                for missions in sizes:
                    logs = cases[name].logs(form, missions, seeds, seed=missions)
                    verdicts = [rig_verdict(*log, chain, declared=declared)["verdict"] for log in logs]
                    shares.append(verdicts.count("departs") / seeds)
                worst = max(worst, *shares)
                said = "  ".join(f"{size}: {share:.3f}" for size, share in zip(sizes, shares, strict=True))
                print(
                    f"{form + ', --polled' * declared:38}{name:13} rejected, by missions  {said}", flush=True
                )
    return worst


def polled_fits(seeds: int) -> None:
    for name in ("often down", "slow repair", "duplex"):
        for missions in (1, 3, 30):
            shares = polled_coverage(SMALL_CASES[name], missions, seeds)
            held = "  ".join(f"{key} {share:.3f}" for key, share in shares.items())
            print(f"--polled {name:13}{missions:3} missions: held: {held}", flush=True)


def random_case(seed: int) -> Case:
    """Draw a chain of 3 to 6 states, with rates from 0.001 to 1 and missions of 0.1 to 10 times its MTTF."""
    random = np.random.default_rng(seed)
    size = random.integers(3, 7)
    names = [*(f"s{n}" for n in range(size - 1)), "down"]
    others = [(a, b) for a in range(size) for b in range(size) if b not in (a, a + 1)]
    moves = [*((a, a + 1) for a in range(size - 1)), *(move for move in others if random.random() < 0.35)]
    transitions = [(names[a], names[b], 10 ** random.uniform(-3, 0)) for a, b in moves]
    return Case(transitions, Case(transitions, 100).truth(1)["mttf"] * 10 ** random.uniform(-1, 1))


def random_chains(seeds: int) -> None:
    """Print how often the MTTF's interval misses, apart for the logs that lack a state of their chain."""
    cases = [case for case in map(random_case, range(60)) if case.horizon * case.chain().rates.max() <= 3000]
    for missions in (10, 30, 100):
        found = []
        for case in cases:
            names, truth = case.chain().states, case.truth(case.horizon / 10)["mttf"]
            for time, state in case.logs("equal", missions, seeds):
                failures = FirstFailures()
                failures.add(Histories.from_rows(names, time, state), np.array(names) == "down")
                _, low, high = failures.mttf(0.05)
                lacks_a_state = not all(failures.hours[at] for at in range(len(names) - 1))
                found.append((truth < low, truth > high, lacks_a_state))
        below, above, lacking = np.array(found).T.reshape(3, len(cases), seeds)
        missed = below | above
        print(
            f"{len(cases)} random chains,{missions:4} missions: MTTF held {1 - missed.mean():.3f}; "
            f"in the worst chain, missed {missed.mean(axis=1).max():.2f}, "
            f"missed with every state seen {(missed & ~lacking).mean(axis=1).max():.2f}, "
            f"below the low end {below.mean(axis=1).max():.2f}",
            flush=True,
        )


def large_logs(seeds: int) -> float:
    worst = 0.0
    for name, case in CASES.items():
        for missions in (1, 5, 50) if name == "long run" else (5, 50, 500, 5000):
            logs = [case.draw(missions, seed) for seed in range(seeds)]
            rejected = [
                sum(verdict(log, case.chain(), m) == "departs" for log in logs) / seeds for m in (0.05, 0)
            ]
            worst = max(worst, rejected[0])
            found = min(
                sum(verdict(log, case.chain(n, factor)) == "departs" for log in logs[:50]) / 50
                for n in range(len(case.transitions))
                for factor in (1.5, 1 / 1.5)
            )
            held = "  ".join(f"{key} {share:.3f}" for key, share in coverage(case, missions, seeds).items())
            print(
                f"{name:13}{missions:5} missions: rejected {rejected[0]:.3f} (no margin {rejected[1]:.3f})  "
                f"hardest wrong rate found {found:.2f}  held: {held}",
                flush=True,
            )
    return worst


def main() -> None:
    parts = {
        "small": small_logs,
        "large": large_logs,
        "fits": lambda seeds: polled_fits(seeds // 5) or 0.0,
        "random": lambda seeds: random_chains(seeds // 10) or 0.0,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=1000, help="logs for each case")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    worst = max(part(arguments.seeds) for name, part in parts.items() if arguments.only in (None, name))
    print(f"In the worst case, a true model was rejected in {worst:.1%} of the logs. The target is 1%.")
    sys.exit(worst > 0.01)


if __name__ == "__main__":
    main()
