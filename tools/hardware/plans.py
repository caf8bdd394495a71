"""The plan of a `check`, on whichever hardware its file names."""

import math
from collections.abc import Collection, Mapping, Sequence

from ...hil import LoadedFirmware
from ..campaign.setup import Campaign, Setup
from ..campaign.testbed import Case
from ..campaign.ticks import spell_ticks
from ..check.plan import Missions, Plan
from ..inputs.documents import Document
from .computers import plan as computer_plan
from .computers.sections import ComputerSetup
from .spacecraft.files import SpacecraftCampaign, SpacecraftSetup
from .spacecraft.testbed import RandomMissions

_MOST_MISSIONS, _MOST_COST = 300, 30_000


def known_kinds(setup: Setup) -> list[str]:
    """List every kind of fault that the hardware has, in lower case."""
    if isinstance(setup, ComputerSetup):
        return computer_plan.known_kinds(setup)
    return [*dict.fromkeys(kind.lower() for kind, _ in setup.testbed().fault_classes())]


def kind_groups(setup: Setup) -> Mapping[str, Collection[str]]:
    """Return the names that stand for several kinds in --kinds, with those kinds."""
    return computer_plan.kind_groups(setup) if isinstance(setup, ComputerSetup) else {}


def unheeded_kinds(setup: Setup, firmware: LoadedFirmware, from_file: bool) -> Collection[str]:
    """List the kinds that `explore` tries only when asked, as the file or the firmware ignores them."""
    return (
        computer_plan.unheeded_kinds(setup, firmware, from_file) if isinstance(setup, ComputerSetup) else ()
    )


def fitted(plan: Plan, firmware: LoadedFirmware) -> Plan:
    """Adapt a plan to this firmware."""
    return computer_plan.condensed(plan, firmware) if isinstance(plan.setup, ComputerSetup) else plan


def make_plan(
    setup: Setup, document: Document, kinds: Sequence[str] | None, missions: int | None, effort: float
) -> Plan:
    """Draw up the plan of a check. With no `kinds`, those that have a rate in the file are tried."""
    if isinstance(setup, ComputerSetup):
        return computer_plan.make_plan(setup, document, kinds, missions, effort)
    assert isinstance(setup, SpacecraftSetup)
    known = known_kinds(setup)
    if kinds is not None and (others := [kind for kind in known if kind not in kinds]):
        return Plan(setup, kinds, [], [f"Random missions, and faults of these kinds: {', '.join(others)}."])
    shared = {key: getattr(setup, key) for key in SpacecraftSetup.model_fields}
    campaign = setup if isinstance(setup, Campaign) else SpacecraftCampaign.model_construct(**shared)
    assert isinstance(campaign, SpacecraftCampaign)
    if missions is None:
        affordable = max(int(_MOST_COST * effort / RandomMissions(campaign).cost), 1)
        missions = min(campaign.missions, math.ceil(_MOST_MISSIONS * effort), affordable)
    about, case = f"of {spell_ticks(campaign.duration)}", Case((), campaign.duration)
    return Plan(
        setup,
        known,
        [Missions("campaign", about, range(missions), lambda _: (campaign, case), campaign.seed)],
    )
