"""What counts as the same state of the hardware, when fault sequences are merged.

A key says which parts are wrong and in what order the pending events are due. It leaves out the
clock, which bits are wrong, and whatever lies in a part that is switched off or about to be overwritten.
"""

from collections.abc import Hashable

from ...firmware_py.interface import A, B
from ...firmware_py.task import ALTITUDE_RING, STATE_WORDS
from ..clock import NEVER
from ..spacewire.feed import FRAMES_REPORTED
from ..spacewire.injection import ends_at, path_of
from .computer import Computer
from .dual.checkpoints import Checkpoint
from .dual.comparators import WATCHING
from .dual.computer import DualComputer
from .dual.control import DualControl
from .plant import ComputerPlant
from .units import INDICES, WHOLE
from .voted.control import VotedControl

_NONE = frozenset[int]()
_TRANSIENT = {"upset", "multibit", "discharge"}


def hardware_key(plant: ComputerPlant) -> tuple[Hashable, ...]:
    """Return a value that is equal for equal states of the hardware."""
    return computer_key(plant), _spares(plant.computer), network_key(plant)


def network_key(plant: ComputerPlant) -> Hashable:
    if not (feed := plant.feed):
        return None
    now, outage = plant.log.now, feed.first_held and feed.fetched - feed.first_held + 1
    lasting = [record for record in feed.lasting if ends_at(record.fault) > now]
    return (
        feed.path,
        frozenset((record.fault.kind, path_of(record)) for record in lasting),
        tuple((record.fault.kind, path_of(record)) for record in feed.waiting),
        len(feed.delayed),
        feed.failures,
        outage if outage <= FRAMES_REPORTED else FRAMES_REPORTED + outage.bit_length(),
        feed.misread is None,
        plant.computer.starved,
    )


def split_computer_key(plant: ComputerPlant) -> tuple[Hashable, Hashable]:
    """Return the computer's key in two parts, the spares and all else, each with the channels in service."""
    return (plant.computer.in_service, _spares(plant.computer)), computer_key(plant)


def _spares(computer: Computer) -> Hashable:
    on = computer.in_service
    if isinstance(computer, DualComputer):
        return on & A and computer.free_regions[A], on & B and computer.free_regions[B]
    return None


def computer_key(plant: ComputerPlant) -> tuple[Hashable, ...]:
    """Return the computer's key, without its spares and its network. Empty parts are skipped, for speed."""
    computer, control, returns = plant.computer, plant.control, plant.injector.returns
    on = computer.in_service
    if type(control) is DualControl:
        own = _dual_parts(control)
    else:
        assert isinstance(control, VotedControl)
        own = control.joining, bool(control.computer.voter_bits)
    # Each time's rank among them all. The deadline is no part of the hardware.
    times = plant.due()[:-1]
    order = [*map(sorted((*times, NEVER), reverse=True).index, times)]
    return (
        plant.state,
        on,
        computer.running,
        computer.failed & on,
        computer.failed_software & on,
        computer.failed_in_common,
        computer.output_is_wrong,
        computer.power.down & on,
        frozenset([version for version in computer.bugs if version & on]) if computer.bugs else _NONE,
        frozenset([record.channels for record in returns if record.channels & on]) if returns else _NONE,
        control.operation,
        control.cycling,
        plant.requirements.late,
        _channels(plant) if computer.astray & on else (),
        own,
        *order,
    )


def search_key(plant: ComputerPlant) -> tuple[Hashable, ...]:
    """Return the hardware's key with what the checks remember, but for the time left to the deadline."""
    requirements, computer = plant.requirements, plant.computer
    faults: list[Hashable] = []
    for record in plant.ledger.standing:
        kind, channels = record.fault.kind, record.channels
        if channels and not channels & computer.in_service:
            continue
        if kind == "recurring":
            company = requirements.company.get(record, ())
            faults.append((channels, requirements.returns.get(record, 0), len(company), record.fault.lasts))
        elif kind in _TRANSIENT:
            # The checks ask only which processor has it.
            faults.append(WHOLE[channels] if len(computer.channels) == 4 else channels)
        else:
            faults.append((kind, channels or record.fault.target))
    return (
        hardware_key(plant),
        computer.quiet(),
        requirements.recovering,
        requirements.memory(),
        plant.own and plant.own.key(),
        plant.feed and plant.feed.requirements.memory(),
        len(faults) == 1 and all(record.fault.kind != "discharge" for record in plant.ledger.standing),
        frozenset(faults),
    )


def checkpoints_are_right(plant: ComputerPlant) -> bool:
    """Say whether the checkpoints are right. If not, the coming ones will overwrite the fault in them."""
    computer = plant.computer
    return not isinstance(computer, DualComputer) or all(
        _condition(checkpoint, computer) == "right" for checkpoint in computer.checkpoints.slots
    )


def _channels(plant: ComputerPlant) -> tuple[Hashable, ...]:
    """For each channel that is wrong: how, and the first channel that is wrong in just the same way."""
    computer = plant.computer
    loaded = plant.control.operation in ("rollback", "exclude")
    nominal = computer.nominal.memories[
        (computer.loaded_frame if loaded else computer.frame) % computer.nominal.frames
    ]
    found: list[Hashable] = []
    contents: list[tuple[list[int], list[int]]] = []
    for index in INDICES[computer.astray & computer.in_service]:
        channel = computer.channels[index]
        # A stopped channel's memory is loaded again before it next runs.
        state = (channel.memory if loaded or computer.running >> index & 1 else nominal)[:STATE_WORDS]
        if (misconfigured := channel.misconfigured()) or state != nominal[:STATE_WORDS]:
            contents.append((state, channel.config))
            shows_at_once = state[:ALTITUDE_RING] != nominal[:ALTITUDE_RING]
            found.append((index, channel.damaged, misconfigured, shows_at_once, contents.index(contents[-1])))
    return tuple(found)


def _dual_parts(control: DualControl) -> tuple[Hashable, ...]:
    computer = control.computer
    comparators, checkpoints, on = computer.comparators, computer.checkpoints, computer.in_service
    watching, slots = WATCHING[on], checkpoints.slots
    return (
        control.programming,
        comparators.stuck_agree & watching & ~comparators.masked,
        comparators.stuck_mismatch & watching,
        comparators.masked & watching,
        checkpoints.period,
        _condition(slots[checkpoints.newest], computer),
        _condition(slots[checkpoints.newest ^ 1], computer),
    )


def _condition(checkpoint: Checkpoint, computer: DualComputer) -> str:
    if checkpoint.words is None and not checkpoint.torn:
        return "right"
    if checkpoint.torn or not checkpoint.intact():
        return "unusable"
    nominal = computer.nominal.memories[checkpoint.frame % computer.nominal.frames]
    return "right" if checkpoint.words == nominal[:STATE_WORDS] else "wrong"
