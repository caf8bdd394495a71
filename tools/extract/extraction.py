"""From a campaign's settings and its firmware to the walk, its chain and its figures."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...emulator import HOUR
from ...emulator.faults import ALL_KINDS
from ...hil import LoadedFirmware
from ..campaign.config import CampaignConfig
from ..campaign.flight import guarded
from ..campaign.schedule import fault_rates
from ..estimators.chains.chain import Chain
from ..estimators.chains.figures import solve_with_means
from ..explore.firmware_state import SnapshotsUnusable
from ..explore.machine import Machine, why_no_snapshots
from ..inputs import InputError
from .bounds import blur_of, bounds_of, precision_of
from .chain import extracted_chain
from .contributors import requirements_broken
from .excursions import Flyer, NoRest, Source
from .walk import Walk

_SUSPICIOUS_TWINS = 20


@dataclass
class Extraction:
    walk: Walk
    chain: Chain
    result: dict[str, Any]


def extract_chain(
    config: CampaignConfig,
    firmware: LoadedFirmware,
    hours: float,
    precision: float,
    budget: int,
    progress: Callable[[int, int], None],
    keep: Callable[[Chain], None] = lambda chain: None,
) -> Extraction:
    """`keep` gets a chain that cannot be solved at this time, so that the walk is not lost."""
    hardware, limits, _ = config.build()
    sources = _sources(config)
    with guarded(config):
        try:
            if cause := why_no_snapshots(firmware):
                raise SnapshotsUnusable(f"{cause}; build the same code as a library that does")
            machine = Machine(firmware, snapshots=True)
            flyer = Flyer(hardware, limits, machine, sources)
            walk = Walk(flyer, round(hours * HOUR), hardware.restart)
            walk.run(precision, budget, progress)
            machine.audit()
        except (SnapshotsUnusable, NoRest) as cause:
            raise InputError(firmware.name, f"no chain can be extracted, because {cause}") from None
    chain = extracted_chain(walk)
    try:
        figures = solve_with_means(chain, hours)
    except InputError:
        keep(chain)
        raise
    bounds = bounds_of(walk, figures, hours)
    reached = precision_of(figures, bounds)
    precise = reached is not None and reached <= precision
    notes = [] if precise else [_why_imprecise(walk, reached, hours, flyer.flights >= budget)]
    if any(not rest.mould for rest in walk.walked):
        notes.append("The firmware can fail so that a mission is abandoned, which the chain never leaves.")
    cut_rate = float(walk.lenses["mission"].weights @ walk.cut_rates) / hours
    result = {
        "states": len(chain.states),
        "time": hours,
        **figures,
        "bounds": bounds,
        "precision": reached,
        "precise": precise,
        "rests": len(walk.walked),
        "rests_cut": len(flyer.rests) - len(walk.walked),
        "cut_rate": cut_rate,
        "flights": flyer.flights,
        "requirements_broken": requirements_broken(walk),
        "notes": notes,
    }
    return Extraction(walk, chain, result)


def _sources(config: CampaignConfig) -> list[Source]:
    """A flip in a word that nothing reads is no source, unless it is only the first of a discharge."""
    sources = []
    for name, target, rate in fault_rates(config):
        kind = ALL_KINDS[name]
        bits = kind.bits if name == "discharge" else kind.bits_in_use
        sources.append(Source(name, target, rate / HOUR * bits / kind.bits, bits))
    return sources


def _why_imprecise(walk: Walk, reached: float | None, hours: float, budget_spent: bool) -> str:
    if reached is not None and blur_of(walk, hours)["mission_unavailability"] > min(reached / 2, 1):
        return (
            "The mission is not much longer than a recovery or a restart, of which a chain has only "
            "the mean time: go by the bounds."
        )
    twins = max(Counter(rest.hardware for rest in walk.flyer.rests.values()).values())
    advice = "Raise --budget." if budget_spent else "More flights would not help."
    if twins >= _SUSPICIOUS_TWINS:
        advice = (
            f"The firmware rests in {twins:,} states of its own with the hardware in one. If it keeps counts "
            "or a log that decide nothing, leave them out with snapshot and restore methods."
        )
    if reached is not None and reached < 0.5:
        return f"The unavailability is known within {reached:.1%}, less closely than was asked. {advice}"
    return f"The walk was cut short: go by the bounds, not the values. {advice}"
