"""What `check` tries on a built-in computer."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from operator import itemgetter

from ....emulator import HOUR, SECOND, Fault
from ....emulator.computers.faults import KINDS_BY_COMPUTER, LINK_KINDS, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS
from ....emulator.computers.units import ROUTERS
from ....hil import LoadedFirmware
from ...campaign.setup import Setup
from ...campaign.simulation import guarded
from ...campaign.testbed import Case
from ...campaign.ticks import spell_ticks
from ...check.plan import Missions, Plan
from ...inputs.documents import Document
from .burst_missions import bursts, runs, with_short_waits
from .campaign_file import ComputerCampaign, Rates, fault_rates, read_campaign
from .navigation_section import NavigationSection
from .schedule import RandomSchedule
from .sections import ComputerSetup
from .sensor_missions import SensorScripts

_MOST_MISSIONS, _MOST_COST = 300, 30_000
_BURST_MISSIONS, _TICKS_A_WAIT = 1500, 5
_RANDOM_ORBITS, _EPOCHS, _CHECKS = 120, 400, 40
"""The orbits are short, which leaves time for many."""
_NOT_IN_ORBITS = (
    "Other sensor faults, since they are sampled and not searched. None is under 6 sigma, at most three "
    "overlap, and none meets a link fault."
)


def known_kinds(setup: ComputerSetup) -> list[str]:
    return [*kinds_of(setup.computer), *SENSOR_KINDS]


def kind_groups(setup: ComputerSetup) -> dict[str, Collection[str]]:
    return {"computer": KINDS_BY_COMPUTER[setup.computer], "links": LINK_KINDS, "sensors": SENSOR_KINDS}


def unheeded_kinds(setup: ComputerSetup, firmware: LoadedFirmware, from_file: bool) -> Collection[str]:
    """Return the link faults, if a campaign file gives them no rate or the firmware ignores a dead path."""
    if isinstance(setup, ComputerCampaign):
        if any(kind in LINK_KINDS for kind, _, _ in fault_rates(setup)):
            return ()
        if from_file:
            return LINK_KINDS
    testbed, dead = setup.testbed(), Fault(SECOND, "dead_router", ROUTERS[0])
    with guarded(setup):
        rows = testbed.simulate(
            testbed.factory(firmware), Case((dead,), 20 * setup.hardware.frame + SECOND)
        ).log.rows
    heeds = any(row[2] in ("retry_link", "switch_path") or row[1] == "abandoned" for row in rows)
    return () if heeds else LINK_KINDS


def make_plan(
    setup: ComputerSetup, document: Document, kinds: Sequence[str] | None, missions: int | None, effort: float
) -> Plan:
    campaign = setup if isinstance(setup, ComputerCampaign) else _campaign_with(setup)
    known = known_kinds(setup)
    if kinds is None:
        rated = {kind for kind, _, _ in fault_rates(campaign)}
        kinds = [kind for kind in known if kind in rated or setup is not campaign]
    others = ", ".join(kind for kind in known if kind not in kinds)
    left_out = [f"Faults of these kinds: {others}."] if others else []
    if any(kind in SENSOR_KINDS for kind in kinds):
        left_out.append(_NOT_IN_ORBITS)
    return Plan(
        setup.model_copy(update={"navigation": None}),
        kinds,
        [*_stages(campaign, document, kinds, missions, effort)],
        left_out,
    )


def condensed(plan: Plan, firmware: LoadedFirmware) -> Plan:
    """Shorten the long waits between faults, if the firmware's timer never stops.

    Each tick has to be simulated, and in a mission of 1000 h nearly all of them would show nothing.
    """
    testbed = plan.setup.testbed()
    with guarded(plan.setup):
        short, long = (
            testbed.simulate(testbed.factory(firmware), Case((), time)) for time in (HOUR // 2, 2 * HOUR)
        )
    if (ticks := long.port.exchanges - short.port.exchanges) < 1:
        return plan
    wait = max(testbed.calm, _TICKS_A_WAIT * (3 * HOUR // 2) // ticks)

    def shorten(stage: Missions) -> Missions:
        def mission(number: int) -> tuple[Setup, Case]:
            setup, case = stage.mission(number)
            return setup, case if getattr(setup, "navigation", None) else with_short_waits(case, wait)

        about = stage.about if stage.name == "sensors" else f"{stage.about} and the long waits cut short"
        return stage._replace(about=about, mission=mission)

    return plan._replace(missions=[*map(shorten, plan.missions)])


def _campaign_with(setup: ComputerSetup) -> ComputerCampaign:
    """The default campaign, with the settings of a scenario."""
    return read_campaign(None)[0].model_copy(
        update={key: getattr(setup, key) for key in ComputerSetup.model_fields}
    )


def _stages(
    campaign: ComputerCampaign, document: Document, kinds: Sequence[str], missions: int | None, effort: float
) -> Iterator[Missions]:
    seed, computer = campaign.seed, campaign.computer
    rates = {
        name: rate
        for name, rate in campaign.rates.model_dump().items()
        if ("upset" if name == "checkpoint" else name) in kinds
    }
    if any(rates.values()):
        own = campaign.model_copy(update={"rates": Rates(**rates), "sweep": None})
        schedule = RandomSchedule(own, document)
        size = missions or min(
            own.missions, math.ceil(min(_MOST_MISSIONS, _MOST_COST / schedule.cost) * effort)
        )
        about = f"of {spell_ticks(own.length)} at random"
        yield Missions(
            "campaign", about, range(size), lambda n: (own, Case((*schedule.faults(n),), own.length)), seed
        )
    if struck := [kind for kind in kinds if kind not in SENSOR_KINDS]:
        plain = campaign.model_copy(update={"navigation": None})
        size = missions or math.ceil(_BURST_MISSIONS * effort)
        about = "with bursts of up to three faults"
        yield Missions(
            "bursts", about, range(size), lambda n: (plain, bursts(computer, struck, seed, n)), seed
        )
        cases, about = runs(computer, struck), "in which one fault comes again and again"
        yield Missions("runs", about, range(len(cases))[:missions], lambda n: (plain, cases[n]), seed)
    if any(kind in SENSOR_KINDS for kind in kinds):
        yield _sensor_stage(campaign, kinds, missions, effort)


def _sensor_stage(
    campaign: ComputerCampaign, kinds: Sequence[str], missions: int | None, effort: float
) -> Missions:
    """Plan the missions with sensor faults. A file's own orbit keeps its own spares."""
    given = campaign.navigation

    @cache
    def setup_with(spares: tuple[str, ...]) -> ComputerCampaign:
        orbit = given or NavigationSection(spares=[*spares])
        orbit = orbit.model_copy(update={"epochs": min(orbit.epochs, _EPOCHS), "checks": _CHECKS})
        return campaign.model_copy(update={"navigation": orbit})

    orbit = setup_with(()).navigation
    assert orbit
    navigation = orbit.build()
    scripts = SensorScripts(navigation, campaign.computer, kinds)
    scripted = scripts.scripted()

    def mission(number: int) -> tuple[ComputerCampaign, Case]:
        spares, faults = (
            scripted[number] if number < len(scripted) else scripts.at_random(campaign.seed, number)
        )
        in_time = sorted((each for each in faults if each.time < navigation.duration), key=itemgetter(0))
        return setup_with(() if given else spares), Case(tuple(in_time), navigation.duration)

    about = f"of one orbit in {navigation.epochs} epochs" + ("" if given else ", with spares and without")
    numbers = range(len(scripted) + math.ceil(_RANDOM_ORBITS * effort))[:missions]
    return Missions("sensors", about, numbers, mission, campaign.seed)
