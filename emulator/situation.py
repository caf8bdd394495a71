"""What counts as the same state of the hardware, when fault sequences are merged.

A situation says which parts are wrong and in what order the pending events are due. It leaves out the
clock, which bits are wrong, and whatever lies in a part that is switched off or about to be overwritten.
"""

from collections.abc import Hashable

from ..firmware_py.task import ALTITUDE_RING, STATE_WORDS
from .dual.checkpoints import Checkpoint
from .dual.comparators import WATCHING
from .dual.computer import DualComputer
from .dual.control import DualControl
from .ledger import Record
from .stepping import SteppedMission
from .units import INDICES, WHOLE
from .voted.control import VotedControl


def hardware_situation(mission: SteppedMission) -> tuple[Hashable, ...]:
    computer, control = mission.computer, mission.control
    on, pending = computer.in_service, mission.pending()
    pending.pop("deadline", None)
    common = (
        mission.state,
        on,
        computer.running,
        computer.failed & on,
        computer.failed_software & on,
        computer.failed_in_common,
        computer.output_is_wrong,
        computer.power.down & on,
        tuple(sorted(version for version in computer.bugs if version & on)),
        control.operation,
        control.cycling,
        tuple(sorted(pending, key=pending.__getitem__)),
        tuple(sorted(record.channels for record in mission.injector.returns if record.channels & on)),
        mission.requirements.late,
        mission.feed is None,
        _channels(mission),
    )
    if isinstance(control, DualControl):
        return (*common, control.programming, *_dual_parts(control.computer))
    assert isinstance(control, VotedControl)
    return (*common, control.joining, bool(control.computer.voter_bits))


def judged_situation(mission: SteppedMission) -> tuple[Hashable, ...]:
    """With what the requirements' checks remember, but for the time left to the deadline."""
    requirements, computer = mission.requirements, mission.computer

    def describe(record: Record) -> Hashable:
        kind, target = record.fault.kind, record.fault.target
        if kind == "recurring":
            return record.channels, requirements.returns[record], len(requirements.company.get(record, ()))
        if kind in ("upset", "multibit", "discharge"):
            return "transient", record.channels if len(computer.channels) < 4 else WHOLE[record.channels]
        return kind, record.channels or target

    faults = [r for r in mission.ledger.standing if not r.channels or r.channels & computer.in_service]
    return (
        hardware_situation(mission),
        computer.quiet(),
        requirements.recovering,
        requirements.memory(),
        len(faults) == 1 and faults[0].fault.kind != "discharge",
        frozenset(map(describe, faults)),
    )


def checkpoints_are_right(mission: SteppedMission) -> bool:
    """Or else a fault lies in them that the coming checkpoints will overwrite."""
    computer = mission.computer
    return not isinstance(computer, DualComputer) or all(
        _condition(checkpoint, computer) == "right" for checkpoint in computer.checkpoints.slots
    )


def _channels(mission: SteppedMission) -> tuple[Hashable, ...]:
    """For each channel that is wrong: how, and the first channel that is wrong in just the same way."""
    computer = mission.computer
    loaded = mission.control.operation in ("rollback", "exclude")
    nominal = computer.nominal.memories[
        (computer.loaded_frame if loaded else computer.frame) % computer.nominal.frames
    ]
    found: list[Hashable] = []
    contents: list[tuple[list[int], list[int]]] = []
    for index in INDICES[computer.astray & computer.in_service]:
        channel = computer.channels[index]
        memory = channel.memory if loaded or computer.running >> index & 1 else nominal
        misconfigured, state = channel.misconfigured(), memory[:STATE_WORDS]
        shows_at_once = state[:ALTITUDE_RING] != nominal[:ALTITUDE_RING]
        if misconfigured or state != nominal[:STATE_WORDS]:
            contents.append((state, channel.config))
            found.append((index, channel.damaged, misconfigured, shows_at_once, contents.index(contents[-1])))
    return tuple(found)


def _dual_parts(computer: DualComputer) -> tuple[Hashable, ...]:
    comparators, checkpoints, on = computer.comparators, computer.checkpoints, computer.in_service
    watching = WATCHING[on]
    return (
        comparators.stuck_agree & watching & ~comparators.masked,
        comparators.stuck_mismatch & watching,
        comparators.masked & watching,
        tuple(free for processor, free in computer.free_regions.items() if WHOLE[processor] & on),
        checkpoints.period,
        _condition(checkpoints.slots[checkpoints.newest], computer),
        _condition(checkpoints.slots[checkpoints.newest ^ 1], computer),
    )


def _condition(checkpoint: Checkpoint, computer: DualComputer) -> str:
    if checkpoint.torn or not checkpoint.intact():
        return "unusable"
    nominal = computer.nominal.memories[checkpoint.frame % computer.nominal.frames]
    return "right" if checkpoint.words in (None, nominal[:STATE_WORDS]) else "wrong"
