"""Which faults each mission of a campaign gets."""

from bisect import bisect_right
from itertools import accumulate
from math import log

from ...emulator import HOUR, Fault
from ...emulator.faults import KINDS, default_width
from ...emulator.streams import draw
from ...emulator.units import CHECKPOINT_MEMORIES
from ..inputs.documents import Document
from ..inputs.errors import quote, suggest
from .config import MAX_MISSIONS, CampaignConfig, Sweep

MAX_FAULTS_PER_MISSION = 200_000


def _random_targets(rate_name: str) -> list[str]:
    if rate_name == "checkpoint":
        return list(CHECKPOINT_MEMORIES)
    if rate_name == "discharge":
        return ["all"]
    return [target for target in KINDS[rate_name].targets if target not in CHECKPOINT_MEMORIES]


class RandomSchedule:
    """Poisson arrivals. Each kind of fault in each target of each mission has its own stream."""

    mode = "random"

    def __init__(self, config: CampaignConfig, document: Document) -> None:
        self.seed, self.missions, self.duration = config.seed, config.missions, config.duration
        self.sources = [
            ("upset" if name == "checkpoint" else name, target, HOUR / rate)
            for name, rate in config.rates.model_dump().items()
            for target in _random_targets(name)
            if rate
        ]
        self.faults_per_mission = sum(self.duration / gap for _, _, gap in self.sources)
        if self.faults_per_mission > MAX_FAULTS_PER_MISSION:
            cause = (
                f"these rates give {self.faults_per_mission:.3g} faults a mission, and the limit is "
                f"{MAX_FAULTS_PER_MISSION}; use more and shorter missions"
            )
            raise document.error(["duration"], cause)

    def faults(self, mission: int) -> list[Fault]:
        faults, duration = [], self.duration
        for kind, target, mean_gap in self.sources:
            stream, number, time = f"{self.seed}/{mission}/{kind}/{target}", 0, 0.0
            bits, width = KINDS[kind].bits, default_width(kind)
            while True:
                wait, place = draw(stream, number)
                time -= log(wait) * mean_gap
                if time >= duration:
                    break
                faults.append(Fault(int(time), kind, target, int(place * bits), width))
                number += 1
        return sorted(faults)


class SweepSchedule:
    """One fault a mission, for every kind, target, time and bit in turn."""

    mode = "sweep"
    faults_per_mission = 1.0

    def __init__(self, config: CampaignConfig, sweep: Sweep, document: Document) -> None:
        self.duration, self.times = config.duration, sweep.times
        if max(self.times) >= self.duration:
            raise document.error(["sweep", "times"], "every time should lie before the end of the mission")
        known = {target.lower(): target for kind in sweep.kinds for target in KINDS[kind].targets}
        for target in sweep.targets or ():
            if target.lower() not in known:
                cause = f"none of these kinds strikes {quote(target)}; {suggest(target, known.values())}"
                raise document.error(["sweep", "targets"], cause)
        wanted = {target.lower() for target in sweep.targets or known}
        self.blocks = [
            (kind, target, range(0, KINDS[kind].bits, sweep.bit_step))
            for kind in sweep.kinds
            for target in KINDS[kind].targets
            if target.lower() in wanted
        ]
        if unused := [kind for kind in sweep.kinds if all(kind != block[0] for block in self.blocks)]:
            cause = f"{unused[0]} strikes none of these; add one of {', '.join(KINDS[unused[0]].targets)}"
            raise document.error(["sweep", "targets"], cause)
        self.starts = [0, *accumulate(len(positions) * len(self.times) for _, _, positions in self.blocks)]
        self.missions = self.starts[-1]
        if self.missions > MAX_MISSIONS:
            raise document.error(["sweep"], f"{self.missions} points; the limit is {MAX_MISSIONS}")
        if ("missions",) in document.overridden:
            raise document.error(["missions"], "a sweep has one mission for each of its points")

    def faults(self, mission: int) -> list[Fault]:
        block = bisect_right(self.starts, mission) - 1
        kind, target, positions = self.blocks[block]
        time, position = divmod(mission - self.starts[block], len(positions))
        return [Fault(self.times[time], kind, target, positions[position], default_width(kind))]


Schedule = RandomSchedule | SweepSchedule


def make_schedule(config: CampaignConfig, document: Document) -> Schedule:
    return SweepSchedule(config, config.sweep, document) if config.sweep else RandomSchedule(config, document)
