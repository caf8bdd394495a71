"""The interface between the tools and a kind of hardware. Campaigns, searches and reports know only this."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ...emulator import Entry, Fault
from ...emulator.log import Row
from ...emulator.mission import Mission
from ...emulator.port import FirmwareFactory
from ...emulator.probe import Rated, StateSpace
from ...emulator.timed_graph import TimedGraph
from ...firmware_py import Event
from ...hil import LoadedFirmware
from ..inputs.documents import Document

if TYPE_CHECKING:
    from ..search.machine import Machine
    from ..search.moments.search import Search
    from ..search.moments.tally import Reach, Tally
    from .setup import Scenario, Setup

_MANY_ROUNDS, _MOST_IN_A_ROUND = 6, 4


class Case(NamedTuple):
    """The faults of one mission, in time order, and its length."""

    faults: tuple[Any, ...]
    duration: int

    def repeats(self) -> tuple[int, int] | None:
        """If its faults are a few that come again many times: how many they are, and the time between."""
        faults = self.faults
        for size in range(1, min(len(faults) // _MANY_ROUNDS, _MOST_IN_A_ROUND) + 1):
            gap = faults[size].time - faults[0].time
            pairs = zip(faults, faults[size:], strict=False)
            if gap and all(later == earlier._replace(time=earlier.time + gap) for earlier, later in pairs):
                return size, gap
        return None


class FailureMode(NamedTuple):
    """One way in which a unit can fail, in the words of an FMEA."""

    kind: str
    target: str
    name: str
    function: str
    """The function of its unit."""
    cause: str
    local_effect: str
    condition: str = ""
    """The condition under which it can strike, as the user wrote it."""


class FailureNotes(NamedTuple):
    """What an FMEA has to be told about the hardware, since it cannot measure it."""

    modes: Sequence[FailureMode]
    routine: Container[str] = ()
    """The commands that belong to normal operation."""
    severities: Sequence[tuple[Mapping[str, str], Document]] = ()
    """Tables that come with the hardware, each with its file."""


class NoFirmware:
    """Stands for `--firmware none`."""

    known_as = "none"

    def handle(self, event: Event) -> None:
        return None


class Schedule(Protocol):
    """The missions of a campaign."""

    mode: str
    missions: int
    duration: int
    cost: float
    """The cost of one mission, in faults. It sets the size of a shard."""

    def faults(self, mission: int) -> Sequence[Any]:
        """Return the faults of a mission that are known before it starts."""
        ...


class Wording(ABC):
    """Puts the rows of a log into words, for one kind of hardware."""

    requirements: Mapping[str, str]
    """The title of each, by its name."""
    set_aside: Mapping[str, str] = MappingProxyType({})
    """The titles of the requirements that the policy does not judge."""

    def explain(self, requirement: str, cause: str) -> str:
        """Word the logged cause of a violation for a result."""
        return cause

    @abstractmethod
    def meaning(self, state: str) -> str:
        """Say what a logged state means."""
        ...

    @abstractmethod
    def describe(self, entry: Entry) -> str:
        """Put one row of the log into words, for a timeline."""
        ...

    @abstractmethod
    def is_down(self, state: Entry) -> bool:
        """Whether the system is down in the state that this row logs."""

    @abstractmethod
    def place_of(self, kind: str, position: int) -> dict[str, int]:
        """Return the keys by which a scenario file gives this position of a fault."""

    def name_of(self, kind: str, target: str) -> str:
        """Return the name under which results count this fault together with others like it."""
        return kind

    def is_seen(self, event: str, name: str) -> bool:
        """Say whether such a row is something that the firmware is told of the hardware."""
        return event == "event" and name != "timer"

    def outcome(self, entries: Sequence[Entry]) -> dict[str, Any]:
        """Return the keys that this hardware adds to the result of one mission."""
        return {}


class Testbed(ABC):
    """A kind of hardware with its settings, on which missions can be simulated and searched."""

    __test__ = False  # pytest goes by the name

    setup: "Setup"
    wording: Wording
    about: dict[str, Any]
    """The keys `computer` and `spacecraft` of a result."""
    title: str
    """Like "the dual computer"."""
    left_out: tuple[str, ...]
    """What a search does not try."""
    not_searched: tuple[str, ...] = ()
    """Likewise, where the other stages of a check do try it."""
    period: int | None
    """Faults that are moved by a multiple of this meet the hardware alike. None if they cannot be moved."""
    outage: int
    """How long a loss of service takes to show, and the longest that a restart takes."""
    restarts: bool
    """Whether the hardware itself ends any outage by a restart. If not, one may last for ever."""
    aspects: str = ""
    """The parts that a probe has `aspects` for, in words, if there are several."""
    calm: int = 0
    """So long after a recovery, firmware has had time to forget it."""
    steps_for_counters: float = math.inf
    """Of a budget, for finding the parts of the firmware that only count."""
    paired_kinds: Collection[str] = ()
    """A search puts these into sequences of at most two faults, unless it is told which kinds to try."""
    down_states: Container[str]
    failed_state: str
    """The state of an abandoned mission."""
    logged_as: Mapping[str, str] = MappingProxyType({})
    """The name under which the log shows a state, where that is not its own."""
    reference: str | None = None
    """Firmware that shows which losses are limits of the hardware."""
    known_limits: Container[str] = ()
    """The causes of loss that are such limits, whatever that firmware shows."""

    @property
    def waivers(self) -> dict[str, str]:
        """The reason for each requirement that is waived. A plant's log is to be told their names."""
        reasons = self.setup.waive
        return {name: reasons[name.lower()] for name in self.wording.requirements if name.lower() in reasons}

    @abstractmethod
    def simulate(
        self, make: FirmwareFactory, case: Case, stream: str = "", every_frame: bool = False
    ) -> Mission[Any]:
        """Run a mission to its end. `stream` names its random numbers."""

    def replay(
        self, make: FirmwareFactory, case: Case, stream: str = "", plain: int = 100_000
    ) -> tuple[list[Row], bool]:
        """Run a mission with the firmware itself, and skip nothing in its first `plain` instants.

        Return its log, and whether that is free of any shortcut that rests on the firmware's state.
        """
        return self.simulate(make, case, stream).log.rows, True

    @abstractmethod
    def probe(self, make: FirmwareFactory, for_rates: bool = False) -> Rated[Any]:
        """Make a mission for a search, not yet started. `for_rates` keeps every change of rate in sight."""

    @abstractmethod
    def search(self, machine: "Machine", kinds: Container[str], paired: Container[str] = ()) -> "Search":
        """Make a search that strikes at the moments which this hardware chooses."""

    def histories(
        self,
        machine: "Machine",
        kinds: Container[str],
        steps: tuple[float, float],
        ends: Sequence[Sequence[Fault]],
    ) -> "tuple[Tally, Reach] | None":
        """Try single faults from each stable state, and from those in which some sequences end.

        `steps` are the limits for the states of each part of the hardware, and for their combinations.
        """
        return None

    def graph(self, firmware: LoadedFirmware, leaving_out: frozenset[str] | None = None) -> TimedGraph | None:
        """Return the timed graph, if there is one: the one that missions share, or else a new one."""
        return None

    def on_graph(self, make: FirmwareFactory, graph: TimedGraph, case: Case) -> list[Row]:
        """Run a mission on a timed graph, and return its log."""
        raise NotImplementedError

    @abstractmethod
    def fault_classes(self) -> list[tuple[str, str]]:
        """List the kinds and targets of fault that a search tries."""

    @abstractmethod
    def failure_notes(self) -> FailureNotes: ...

    @abstractmethod
    def untested(
        self,
        kinds: Collection[str],
        logged: Collection[tuple[str, str]],
        broken: Container[str],
        single: bool = False,
    ) -> list[str]:
        """List the requirements that nothing put to the test, judged by the kinds of fault and the rows.

        `single` says that no mission had more than one fault.
        """

    @abstractmethod
    def scenario_keys(self, case: Case, seed: int, mission: int | None, folder: Path) -> dict[str, Any]:
        """Return the keys of a scenario file in `folder` that repeats a case, all but its firmware.

        The key `fault` is a list of tables.
        """

    @abstractmethod
    def read_scenario(self, document: Document) -> tuple["Scenario", Sequence[Any]]:
        """Read a scenario on the same kind of hardware, and return it with its faults."""

    def factory(self, firmware: LoadedFirmware) -> FirmwareFactory:
        """Return what builds this firmware for this hardware.

        Raise InputError if it is for other hardware.
        """
        return firmware.make

    def scripted(self, case: Case, rows: Sequence[Row]) -> tuple["Testbed", Case]:
        """Return a testbed and a case that repeat a logged mission, with every chance event scripted."""
        return self, case

    def state_space(self, make: FirmwareFactory, most: int) -> StateSpace | None:
        """List every state, if there is a quicker way to them than simulation. Raises TooManyStates."""
        return None

    def prepare(self) -> None:  # noqa: B027
        """Work out what all missions share, before worker processes are forked."""
