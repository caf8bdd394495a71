"""How often validation rejects a true model, finds a false one, and how often intervals hold the truth.

The logs come from a plain simulation of known chains, and the true values from scipy.
"""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
from fdirlab.tools.estimators.chains.chain import Chain
from fdirlab.tools.estimators.logs.dependability import Measures
from fdirlab.tools.estimators.logs.histories import END, Histories
from fdirlab.tools.estimators.logs.tally import Tally
from fdirlab.tools.estimators.validation.verdict import Scope, validate
from scipy.linalg import expm


@dataclass
class Case:
    """The first state is the initial one, and the last is down."""

    transitions: list[tuple[str, str, float]]
    horizon: float

    def chain(self, changed: int | None = None, factor: float = 1) -> Chain:
        rates = [
            (a, b, rate * (factor if n == changed else 1)) for n, (a, b, rate) in enumerate(self.transitions)
        ]
        return Chain.from_transitions("known", rates)

    def draw(self, missions: int, seed: int) -> Histories:
        chain, random = self.chain(), np.random.default_rng(seed)
        exits = chain.rates.sum(axis=1)
        choices = np.cumsum(chain.rates, axis=1) / np.maximum(exits, 1e-300)[:, None]
        mission, time, state = np.arange(missions), np.zeros(missions), np.zeros(missions, int)
        rows = [(mission, np.full(missions, self.horizon), np.full(missions, END))]
        while len(mission):
            rows.append((mission, time, state))
            time = time + random.exponential(size=len(mission)) / np.maximum(exits[state], 1e-300)
            state = (random.random(len(mission))[:, None] > choices[state]).sum(axis=1)
            going = time < self.horizon
            mission, time, state = mission[going], time[going], state[going]
        mission, time, state = map(np.concatenate, zip(*rows, strict=True))
        order = np.lexsort((time, mission))
        return Histories.from_rows(chain.states, time[order], state[order])

    def truth(self, window: float) -> dict[str, float]:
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


def verdict(histories: Histories, chain: Chain, margin: float = 0.05) -> str:
    tally = Tally()
    tally.add(histories)
    return validate(tally, chain, margin, Scope())["verdict"]


def coverage(case: Case, missions: int, seeds: int) -> dict[str, float]:
    """The share of the 95 % intervals that hold the true value."""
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


def main(seeds: int) -> None:
    for name, case in CASES.items():
        for missions in (1, 5, 50) if name == "long run" else (5, 50, 500, 5000):
            logs = [case.draw(missions, seed) for seed in range(seeds)]
            rejected = [
                sum(verdict(log, case.chain(), m) == "departs" for log in logs) / seeds for m in (0.05, 0)
            ]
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


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
