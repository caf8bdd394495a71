"""From a campaign's settings and its firmware to the walk, its chain and its figures."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...emulator import HOUR
from ...emulator.firmware_state import SnapshotsUnusable
from ...hil import LoadedFirmware
from ..campaign.setup import Campaign
from ..campaign.simulation import guarded
from ..estimators.chains.chain import Chain
from ..estimators.chains.figures import solve_with_means
from ..explore.machine import Machine, why_no_snapshots
from ..inputs import InputError
from .bounds import blur_of, bounds_of, precision_of
from .chain import extracted_chain
from .contributors import violations
from .excursions import NoRest, Simulator
from .walk import Walk

_SUSPICIOUS_TWINS = 20


@dataclass
class Extraction:
    walk: Walk
    chain: Chain
    result: dict[str, Any]


def extract_chain(
    config: Campaign,
    firmware: LoadedFirmware,
    hours: float,
    precision: float,
    budget: int,
    progress: Callable[[int, int], None],
    keep: Callable[[Chain], None] = lambda chain: None,
) -> Extraction:
    """`keep` gets a chain that cannot be solved at this time, so that the walk is not lost."""
    testbed = config.testbed()
    with guarded(config):
        try:
            if cause := why_no_snapshots(firmware):
                raise SnapshotsUnusable(f"{cause}; build the same code as a library that does")
            machine = Machine(firmware, testbed.factory(firmware), snapshots=True)
            simulator = Simulator(testbed, machine)
            walk = Walk(simulator, round(hours * HOUR), testbed.outage)
            walk.run(precision, budget, progress)
            machine.audit()
        except (SnapshotsUnusable, NoRest) as cause:
            raise InputError(firmware.name, f"no chain can be extracted, because {cause}") from None
    chain = extracted_chain(walk, testbed.logged_as)
    try:
        figures = solve_with_means(chain, hours)
    except InputError:
        keep(chain)
        raise
    bounds = bounds_of(walk, figures, hours)
    reached = precision_of(figures, bounds)
    precise = reached is not None and reached <= precision
    notes = [] if precise else [_why_imprecise(walk, reached, hours, simulator.excursions >= budget)]
    if any(not rest.snapshot for rest in walk.walked):
        notes.append("The firmware can fail so that a mission is abandoned, which the chain never leaves.")
    cut_rate = float(walk.lenses["mission"].weights @ walk.cut_rates) / hours
    broken = violations(walk)
    result = {
        "states": len(chain.states),
        "time": hours,
        **figures,
        "bounds": bounds,
        "precision": reached,
        "precise": precise,
        "rests": len(walk.walked),
        "rests_cut": len(simulator.rests) - len(walk.walked),
        "cut_rate": cut_rate,
        "flights": simulator.excursions,
        "requirements_broken": [name for name in testbed.wording.requirements if name in broken],
        "notes": notes,
    }
    return Extraction(walk, chain, result)


def _why_imprecise(walk: Walk, reached: float | None, hours: float, budget_spent: bool) -> str:
    if reached is not None and blur_of(walk, hours)["mission_unavailability"] > min(reached / 2, 1):
        return (
            "The mission is not much longer than a recovery or a restart, of which a chain has only "
            "the mean time: go by the bounds."
        )
    twins = max(Counter(rest.hardware for rest in walk.simulator.rests.values()).values())
    advice = "Raise --budget." if budget_spent else "More flights would not help."
    if twins >= _SUSPICIOUS_TWINS:
        advice = (
            f"The firmware rests in {twins:,} states of its own with the hardware in one. If it keeps counts "
            "or a log that decide nothing, leave them out with snapshot and restore methods."
        )
    if reached is not None and reached < 0.5:
        return f"The unavailability is known within {reached:.1%}, less closely than was asked. {advice}"
    return f"The walk was cut short: go by the bounds, not the values. {advice}"
