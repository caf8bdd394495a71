"""Running an extraction: from a campaign's settings and its firmware to the chain and its figures."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...emulator import HOUR
from ...emulator.budget import Clock
from ...emulator.firmware_state import SnapshotsUnusable
from ...emulator.probe import StateSpace, TooManyStates
from ...hil import LoadedFirmware
from ..campaign.setup import Campaign
from ..campaign.simulation import guarded
from ..campaign.testbed import Case
from ..campaign.waivers import terms
from ..estimators.chains.chain import Chain
from ..estimators.chains.figures import solve_with_means
from ..inputs import InputError
from ..search.curable import find_counters
from ..search.machine import Machine, why_no_snapshots
from .bounds import bounds_of, precision_of, shape_errors_of
from .chain import extracted_chain
from .contributors import MOST_RANKED_STATES, contributors, exact_contributors, violations
from .exact import exact_chain, exact_space, exact_violations
from .excursions import NoStableState, Simulator
from .search import Search
from .service import loss_beyond_downtime

_SUSPICIOUS_TWINS = 20
_COUNTED = ("states", "transitions")


@dataclass
class Extraction:
    """An extracted chain, with its result and the search that found it."""

    search: Search | None
    """None if the chain is exact."""
    chain: Chain
    result: dict[str, Any]
    violations: dict[str, Case]
    """A case for each requirement that was broken on the way."""


def extract_chain(
    config: Campaign,
    firmware: LoadedFirmware,
    hours: float,
    precision: float,
    budget: int,
    progress: Callable[[int, int], None],
    keep: Callable[[Chain], None] = lambda chain: None,
    clock: Clock | None = None,
) -> Extraction:
    """Extract the chain, exactly if that is possible and otherwise by a search, and solve it.

    `keep` is given a chain that cannot be solved at this time, so that the search is not wasted.
    """
    testbed, clock = config.testbed(), clock or Clock()
    with guarded(config):
        try:
            if cause := why_no_snapshots(firmware):
                raise SnapshotsUnusable(f"{cause}; build the same code as a library that does")
            machine = Machine(firmware, testbed.factory(firmware), snapshots=True)
            found = exact_space(testbed, machine, clock)
            if not found:
                found = Search(
                    Simulator(testbed, machine), round(hours * HOUR), testbed.outage, testbed.restarts
                )
                found.run(precision, budget, progress, clock)
            machine.audit()
        except NoStableState as cause:
            advice = (
                f". {counters.advice()}"
                if (counters := find_counters(testbed, testbed.factory(firmware))).names
                else ""
            )
            raise InputError(firmware.name, f"no chain can be extracted, because {cause}{advice}") from None
        except SnapshotsUnusable as cause:
            raise InputError(firmware.name, f"no chain can be extracted, because {cause}") from None
        except TooManyStates as limits:
            most = " or ".join(
                f"{limit:,} {what}" for limit, what in zip(limits.args, _COUNTED, strict=False)
            )
            raise InputError(testbed.title, f"its chain has more than the limit of {most}") from None
    chain = (
        extracted_chain(found, testbed.logged_as)
        if isinstance(found, Search)
        else exact_chain(found, testbed)
    )
    try:
        figures = solve_with_means(chain, hours)
    except InputError:
        keep(chain)
        raise
    account: dict[str, Any]
    wording = testbed.wording
    if isinstance(found, Search):
        search, broken = found, violations(found)
        account = _of_search(found, figures, hours, precision, budget) | {
            "contributors": contributors(found, wording)
        }
    else:
        search, broken = None, exact_violations(found)
        account = _of_exact(found, figures) | {
            "contributors": exact_contributors(found, chain, hours, wording)
        }
    if figures["unreliability"] > 1 - 1e-9 and (figures["mttf"] or 0) < 1e-6:
        account["notes"].append("The system starts in a down state, so its reliability and its MTTF are 0.")
        figures["mttf"], account["bounds"]["mttf"] = 0.0, {"low": 0.0, "high": 0.0}
    # An exact chain has no excursions, so its search reports waived requirements along with the others.
    waived = (search.simulator.waived if search else set(broken)) & testbed.waivers.keys()
    broken = {name: case for name, case in broken.items() if name not in waived}
    beyond = loss_beyond_downtime(search, hours) if search and search.simulator.counts_frames else 0
    result = {
        "states": len(chain.states),
        "time": hours,
        **figures,
        "service": min(max(figures["availability"] - beyond, 0), 1),
        **terms(testbed, dict.fromkeys(waived)),
        **account,
        "requirements_broken": [name for name in testbed.wording.requirements if name in broken],
    }
    return Extraction(search, chain, result, broken)


def _of_exact(space: StateSpace, figures: dict[str, Any]) -> dict[str, Any]:
    unranked = len(space.labels) > MOST_RANKED_STATES
    return {
        "exact": True,
        "bounds": {key: {"low": value, "high": value} for key, value in figures.items()},
        "precision": 0.0,
        "precise": True,
        "rests": len(space.labels),
        "rests_cut": 0,
        "cut_rate": 0.0,
        "flights": len(space.targets),
        "notes": [f"Contributors are ranked only up to {MOST_RANKED_STATES:,} states."] if unranked else [],
    }


def _of_search(
    search: Search, figures: dict[str, Any], hours: float, precision: float, budget: int
) -> dict[str, Any]:
    bounds, simulator = bounds_of(search, figures, hours), search.simulator
    reached = precision_of(figures, bounds)
    precise = reached is not None and reached <= precision
    notes = [] if precise else [_why_imprecise(search, reached, hours, simulator.excursions >= budget)]
    if any(not stable.snapshot for stable in search.searched):
        notes.append("The firmware can fail so that a mission is abandoned, which the chain never leaves.")
    return {
        "exact": False,
        "bounds": bounds,
        "precision": reached,
        "precise": precise,
        "rests": len(search.searched),
        "rests_cut": len(simulator.stable_states) - len(search.searched),
        "cut_rate": float(search.influences["mission"].weights @ search.truncated_rates) / hours,
        "flights": simulator.excursions,
        "notes": notes,
    }


def _why_imprecise(search: Search, reached: float | None, hours: float, budget_spent: bool) -> str:
    if reached is not None and shape_errors_of(search, hours)["mission_unavailability"] > min(reached / 2, 1):
        return (
            "The mission is not much longer than a recovery or a restart, of which a chain has only "
            "the mean time: go by the bounds."
        )
    twins = max(Counter(stable.hardware for stable in search.simulator.stable_states.values()).values())
    advice = "Raise --budget." if budget_spent else "More simulations would not help."
    advice = search.clock.why_cut() if search.clock.is_late() else advice
    if twins >= _SUSPICIOUS_TWINS:
        advice = (
            f"The firmware has {twins:,} stable states for one state of the hardware. If it keeps counts "
            "or a log that decide nothing, leave them out of its state."
        )
    if reached is not None and reached < 0.5:
        return f"The unavailability is known within {reached:.1%}, less closely than was asked. {advice}"
    return f"The search was truncated: go by the bounds, not the values. {advice}"
