"""Which faults each mission of a campaign gets."""

from bisect import bisect_right
from itertools import accumulate, count
from math import log
from operator import itemgetter

from ....emulator import HOUR, MINUTE, Fault
from ....emulator.clock import NEVER
from ....emulator.computers.faults import ALL_KINDS, default_width, kinds_of
from ....emulator.computers.navigation.settings import SENSOR_KINDS, SensorFault
from ....emulator.streams import draw
from ...campaign.setup import MAX_FAULTS_PER_MISSION, MAX_MISSIONS
from ...campaign.testbed import Schedule
from ...inputs.documents import Document
from ...inputs.errors import quote, suggest
from .campaign_file import ComputerCampaign, Sweep, fault_rates
from .navigation_section import NavigationSection

_MISSION_COST_IN_FAULTS = 3
_INTERMITTENT = (1 * MINUTE, 5 * MINUTE)


class RandomSchedule:
    """Faults that arrive as Poisson processes, with a stream for each kind, target and mission."""

    mode = "random"

    def __init__(self, config: ComputerCampaign, document: Document) -> None:
        self.seed, self.missions, self.duration = config.seed, config.missions, config.length
        self.navigation = config.navigation
        self.sources = [(kind, target, HOUR / rate) for kind, target, rate in fault_rates(config)]
        self.faults_per_mission = sum(self.duration / gap for _, _, gap in self.sources)
        self.cost = _cost(config, self.faults_per_mission)
        if self.faults_per_mission > MAX_FAULTS_PER_MISSION:
            cause = (
                f"these rates give {self.faults_per_mission:.3g} faults a mission, and the limit is "
                f"{MAX_FAULTS_PER_MISSION}; use more and shorter missions"
            )
            raise document.error(["duration"], cause)

    def faults(self, mission: int) -> list[Fault | SensorFault]:
        faults: list[Fault | SensorFault] = []
        for kind, target, mean_gap in self.sources:
            bits, width = ALL_KINDS[kind].bits if kind in ALL_KINDS else 0, default_width(kind)
            stream, time = f"{self.seed}/{mission}/{kind}/{target}", 0.0
            for number in count():
                wait, place = draw(stream, number)
                time -= log(wait) * mean_gap
                if time >= self.duration:
                    break
                if self.navigation and kind in SENSOR_KINDS:
                    faults.append(
                        _sensor_fault(self.navigation, int(time), kind, target, f"{stream}/{number}")
                    )
                else:
                    faults.append(Fault(int(time), kind, target, int(place * bits), width))
        return sorted(faults, key=itemgetter(0, 1, 2))


def _sensor_fault(settings: NavigationSection, time: int, kind: str, target: str, stream: str) -> SensorFault:
    (curable, intermittent), (sign, _) = draw(stream, 0), draw(stream, 1)
    lasts, every = _INTERMITTENT if intermittent < settings.intermittent_share else (NEVER, NEVER)
    size = settings.fault_size if sign < 0.5 else -settings.fault_size
    return SensorFault(time, kind, target, size, None, lasts, every, curable < settings.curable_share)


class SweepSchedule:
    """One fault a mission, for every kind, target, time and bit in turn."""

    mode = "sweep"

    def __init__(self, config: ComputerCampaign, sweep: Sweep, document: Document) -> None:
        self.duration, self.times = config.length, sweep.times
        self.cost = _cost(config, 1.0)
        kinds = kinds_of(config.computer)
        if lacking := [kind for kind in sweep.kinds if kind not in kinds]:
            cause = (
                f"a sweep of the {config.computer} computer cannot place {lacking[0]}; {suggest('', kinds)}"
            )
            raise document.error(["sweep", "kinds"], cause)
        if max(self.times) >= self.duration:
            raise document.error(["sweep", "times"], "every time should lie before the end of the mission")
        known = {target.lower(): target for kind in sweep.kinds for target in kinds[kind].targets}
        for target in sweep.targets or ():
            if target.lower() not in known:
                cause = f"none of these kinds strikes {quote(target)}; {suggest(target, known.values())}"
                raise document.error(["sweep", "targets"], cause)
        wanted = {target.lower() for target in sweep.targets or known}
        self.blocks = [
            (kind, target, range(0, kinds[kind].bits, sweep.bit_step))
            for kind in sweep.kinds
            for target in kinds[kind].targets
            if target.lower() in wanted
        ]
        if unused := [kind for kind in sweep.kinds if all(kind != block[0] for block in self.blocks)]:
            cause = f"{unused[0]} strikes none of these; add one of {', '.join(kinds[unused[0]].targets)}"
            raise document.error(["sweep", "targets"], cause)
        self.starts = [0, *accumulate(len(positions) * len(self.times) for _, _, positions in self.blocks)]
        self.missions = self.starts[-1]
        if self.missions > MAX_MISSIONS:
            raise document.error(["sweep"], f"{self.missions} points; the limit is {MAX_MISSIONS}")
        if ("missions",) in document.overridden:
            raise document.error(["missions"], "a sweep has one mission for each of its points")

    def faults(self, mission: int) -> list[Fault | SensorFault]:
        block = bisect_right(self.starts, mission) - 1
        kind, target, positions = self.blocks[block]
        time, position = divmod(mission - self.starts[block], len(positions))
        return [Fault(self.times[time], kind, target, positions[position], default_width(kind))]


def _cost(config: ComputerCampaign, faults: float) -> float:
    return faults + _MISSION_COST_IN_FAULTS + (config.navigation.epochs if config.navigation else 0) / 10


def make_schedule(config: ComputerCampaign, document: Document) -> Schedule:
    return SweepSchedule(config, config.sweep, document) if config.sweep else RandomSchedule(config, document)
