"""The faults that `explore` tries at each point: one for each kind and target."""

from functools import cache, lru_cache

from ...firmware_py.task import ALTITUDE_RING, CHECKSUM, RING_WORDS, STATE_WORDS, WORD_BITS
from ..plant import Fault
from .dual.comparators import WATCHING
from .faults import LINK_KINDS, default_width, kinds_of
from .injection import discharge_flips
from .plant import ComputerPlant
from .units import CHECKPOINT_MEMORIES, COMPARATORS, INDICES

FaultClass = tuple[str, str]
"""Kind and target."""

_STAYING = ("disconnect", "babbling", "dead_router")
_FRAMES_TO_SHOW = 4
"""By so much the longest interval is within the quiet time, since a return takes a frame to show."""
_SPREAD = 4
"""Two faults of a sequence never strike the same bit, where they would cancel or agree by accident."""


@cache
def fault_classes(computer: str) -> list[FaultClass]:
    return [(name, target) for name, kind in kinds_of(computer).items() for target in kind.targets]


def can_act(plant: ComputerPlant, target: str) -> bool:
    """Say whether a fault in this target can do anything, which it cannot in a unit that is off."""
    computer = plant.computer
    if target in COMPARATORS:
        return bool(COMPARATORS[target] & WATCHING[computer.in_service])
    return bool(computer.units.get(target, computer.everything) & computer.in_service)


def can_matter(plant: ComputerPlant, fault_class: FaultClass, earlier: int) -> bool:
    """Say whether a fault is worth trying. On the path that is off, only one that stays can be met later.

    Firmware cannot tell a path's two links apart, so only the first fault of a sequence is tried in both.
    """
    kind, target = fault_class
    if earlier and target.startswith("sensor_link"):
        return False
    in_use = plant.feed.path if plant.feed else 0
    return kind not in LINK_KINDS or int(target[-1]) == in_use or kind in _STAYING


def is_distinct(fault_class: FaultClass) -> bool:
    """Say whether a class of fault, alone in a stable state, acts unlike the others.

    There a multi-bit upset acts like an upset, and one in a checkpoint does nothing.
    """
    return fault_class[0] != "multibit" and fault_class[1] not in CHECKPOINT_MEMORIES


def other_intervals(plant: ComputerPlant) -> list[int]:
    """List other intervals for a recurring fault: at once, shares of the quiet time, and just within it."""
    frame = plant.hardware.frame
    longest = (plant.bench.limits.quiet_time // frame - _FRAMES_TO_SHOW) * frame
    intervals = {frame, *(longest * quarters // 4 // frame * frame for quarters in (1, 2, 4))}
    return sorted(each for each in intervals if frame <= each <= longest)


def representative(plant: ComputerPlant, fault_class: FaultClass, earlier: int) -> Fault:
    """Choose the one fault that stands for a class now.

    An upset shows in the next frame, and a multi-bit upset lies unread for three.
    """
    (kind, target), now, computer = fault_class, plant.log.now, plant.computer
    bit = (_SPREAD * earlier + max(computer.units.get(target, 1).bit_length() - 1, 0)) % (WORD_BITS - 1)
    position = 0
    if kind in LINK_KINDS:
        position = LINK_KINDS[kind].bits // 2
    elif kind == "upset" or target in CHECKPOINT_MEMORIES:
        position = CHECKSUM * WORD_BITS + bit
    elif kind == "multibit":
        epoch = computer.frame % computer.nominal.frames
        position = (ALTITUDE_RING + (epoch + 3) % RING_WORDS) * WORD_BITS + bit
    elif kind == "discharge":
        position = _widest_discharge(now, computer.units[target] & computer.in_service)
    elif kind in ("config", "recurring", "software", "design", "voter"):
        position = bit
    return Fault(now, kind, target, position, default_width(kind))


@lru_cache(maxsize=4096)
def _widest_discharge(now: int, channels: int) -> int:
    """Find the first bit of a pulse whose other flips show at once in every channel, if there is one.

    It flips another bit in each, or what is found would depend on the moments at which two happen to agree.
    """

    def harmless(position: int) -> tuple[int, int, int]:
        flips = [discharge_flips(now, position, index)[0] for index in INDICES[channels][1:]]
        return (
            len({position, *flips}) <= len(flips),
            sum(flip >= STATE_WORDS * WORD_BITS for flip in flips),
            sum(flip >= ALTITUDE_RING * WORD_BITS for flip in flips),
        )

    positions = range(ALTITUDE_RING * WORD_BITS)
    perfect = next((position for position in positions if harmless(position) == (0, 0, 0)), None)
    return min(positions, key=harmless) if perfect is None else perfect
