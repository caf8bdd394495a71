"""What `check` tries on a built-in computer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ....emulator import HOUR
from ....emulator.computers.faults import LINK_KINDS, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS
from ....emulator.computers.units import SENSORS
from ...campaign.testbed import Case
from ...campaign.ticks import spell_ticks
from ...check.plan import Missions, Plan
from ...inputs.documents import Document
from .campaign_file import ComputerCampaign, Rates, fault_rates, read_campaign
from .navigation_section import NavigationSection
from .schedule import RandomSchedule
from .sections import ComputerSetup

_MOST_MISSIONS, _MOST_COST = 300, 30_000
_SHORT_ORBIT = 1000
"""In epochs."""


def known_kinds(setup: ComputerSetup) -> list[str]:
    return [*kinds_of(setup.computer), *SENSOR_KINDS]


def make_plan(
    setup: ComputerSetup, document: Document, kinds: Sequence[str] | None, missions: int | None
) -> Plan:
    campaign = setup if isinstance(setup, ComputerCampaign) else _campaign_with(setup)
    known = known_kinds(setup)
    if kinds is None:
        rated = {kind for kind, _, _ in fault_rates(campaign)}
        kinds = [kind for kind in known if kind in rated or setup is not campaign]
    others = ", ".join(kind for kind in known if kind not in kinds)
    return Plan(
        setup.model_copy(update={"navigation": None}),
        kinds,
        [*_stages(campaign, document, kinds, missions)],
        [f"Faults of these kinds: {others}."] if others else [],
    )


def _campaign_with(setup: ComputerSetup) -> ComputerCampaign:
    """The default campaign, with the settings of a scenario."""
    return read_campaign(None)[0].model_copy(
        update={key: getattr(setup, key) for key in ComputerSetup.model_fields}
    )


def _stages(
    campaign: ComputerCampaign, document: Document, kinds: Sequence[str], missions: int | None
) -> Iterator[Missions]:
    def stage(name: str, about: str, size: int, rates: Mapping[str, float], **keys: Any) -> Missions:
        config = campaign.model_copy(update={"rates": Rates(**rates), "sweep": None, **keys})
        schedule = RandomSchedule(config, document)
        size = missions or min(size, max(int(_MOST_COST / schedule.cost), 1))
        about = about or f"of {spell_ticks(config.length)}"
        return Missions(
            name, about, config, size, lambda n: Case((*schedule.faults(n),), schedule.duration), config.seed
        )

    own = {
        name: rate
        for name, rate in campaign.rates.model_dump().items()
        if ("upset" if name == "checkpoint" else name) in kinds
    }
    if any(own.values()):
        yield stage("campaign", "", min(campaign.missions, _MOST_MISSIONS), own)
    if links := [kind for kind in kinds if kind in LINK_KINDS]:
        rates = dict.fromkeys(links, 0.02)
        yield stage("links", "", 40, rates, duration=10 * HOUR, navigation=None)
    if sensors := [kind for kind in kinds if kind in SENSOR_KINDS]:
        navigation = campaign.navigation or NavigationSection(epochs=_SHORT_ORBIT, spares=[*SENSORS])
        yield stage("sensors", "of one orbit", 30, dict.fromkeys(sensors, 0.06), navigation=navigation)
