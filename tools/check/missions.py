"""Simulating the missions of a stage, up to the first that breaks a requirement."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field

from ...hil import LoadedFirmware
from ..campaign.simulation import guarded, random_stream
from ..explore.forks import in_turn_or_forked
from .plan import Missions

_BLOCKS = 20


@dataclass
class Outcome:
    missions: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    """By kind."""
    logged: set[tuple[str, str]] = field(default_factory=set)
    broken_in: int | None = None
    """The number of the mission."""


def simulate_missions(stage: Missions, firmware: LoadedFirmware, jobs: int) -> Outcome:
    testbed, size = stage.setup.testbed(), stage.size // _BLOCKS + 1
    blocks = [range(first, min(first + size, stage.size)) for first in range(0, stage.size, size)]

    def simulate(block: int) -> Outcome:
        share = Outcome()
        with guarded(stage.setup):
            make = testbed.factory(firmware)
            for number in blocks[block]:
                rows = testbed.simulate(make, stage.case(number), random_stream(stage.seed, number)).log.rows
                share.missions += 1
                share.faults.update(row[2] for row in rows if row[1] == "fault")
                share.logged.update(row[1:3] for row in rows)
                if any(row[1] == "violation" for row in rows):
                    share.broken_in = number
                    break
        return share

    testbed.prepare()
    if jobs > 1:
        firmware.close()
    whole = Outcome()
    with closing(in_turn_or_forked(simulate, len(blocks), jobs)) as shares:
        for share in shares:
            whole.missions += share.missions
            whole.faults += share.faults
            whole.logged |= share.logged
            whole.broken_in = share.broken_in
            if share.broken_in is not None:
                break
    return whole
