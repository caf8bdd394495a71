"""Describing any hardware for a page: its states, its rates and its units."""

from collections.abc import Iterator, Mapping

from ...emulator.computers.plant import STATE_MEANINGS
from ..campaign.setup import Setup
from ..inputs.documents import read_toml
from ..report.subject import Rate, Subject
from .computers.campaign_file import DEFAULT_FILE, ComputerCampaign, random_targets
from .spacecraft import outline
from .spacecraft.files import SpacecraftSetup

NUMBERED_STATES = {name: meaning for name, meaning in STATE_MEANINGS.items() if name[1:].isdigit()}


def subject_of(setup: Setup) -> Subject:
    testbed = setup.testbed()
    subject = Subject(testbed.title, wording=testbed.wording, settings=setup.storable())
    if isinstance(setup, SpacecraftSetup):
        subject.rates, subject.units = outline.rates(setup.model()), outline.units(setup)
        return subject
    subject.hardware = f"The {testbed.about['computer'].replace('tmr', 'TMR')} computer"
    subject.meanings = NUMBERED_STATES
    if isinstance(setup, ComputerCampaign):
        subject.rates = [*computer_rates(setup.rates.model_dump(), setup.computer)]
    return subject


def computer_rates(rates: Mapping[str, float], *computers: str) -> Iterator[Rate]:
    """Yield the rates that apply to any of these computers, marked where they equal the default."""
    defaults = read_toml(DEFAULT_FILE).data["rates"]
    for kind, rate in rates.items():
        targets = dict.fromkeys(target for each in computers for target in random_targets(each, kind))
        if rate and targets:
            yield Rate(kind, ", ".join(targets), f"{rate:g} per hour", rate == defaults.get(kind))
