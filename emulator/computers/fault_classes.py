"""The faults that `explore` tries at each point: one for each kind and target."""

from functools import cache, lru_cache

from ...firmware_py.task import ALTITUDE_RING, CHECKSUM, RING_WORDS, STATE_WORDS, WORD_BITS
from ..plant import Fault
from .dual.comparators import WATCHING
from .faults import KINDS_BY_COMPUTER, default_width
from .injection import discharge_flips
from .plant import ComputerPlant
from .units import CHECKPOINT_MEMORIES, COMPARATORS, INDICES

FaultClass = tuple[str, str]
"""Kind and target."""

_SPREAD = 4
"""Two faults of a sequence never strike the same bit, where they would cancel or agree by accident."""


@cache
def fault_classes(computer: str) -> list[FaultClass]:
    return [(name, target) for name, kind in KINDS_BY_COMPUTER[computer].items() for target in kind.targets]


def can_act(plant: ComputerPlant, target: str) -> bool:
    """A fault in a unit that is switched off does nothing."""
    computer = plant.computer
    if target in COMPARATORS:
        return bool(COMPARATORS[target] & WATCHING[computer.in_service])
    return bool(computer.units.get(target, computer.everything) & computer.in_service)


def representative(plant: ComputerPlant, fault_class: FaultClass, earlier: int) -> Fault:
    """An upset shows in the next frame, and a multi-bit upset lies unread for three."""
    (kind, target), now, computer = fault_class, plant.log.now, plant.computer
    bit = (_SPREAD * earlier + max(computer.units.get(target, 1).bit_length() - 1, 0)) % (WORD_BITS - 1)
    position = 0
    if kind == "upset" or target in CHECKPOINT_MEMORIES:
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
    """The first bit of a pulse whose other flips show at once in every channel, if there is such a pulse.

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
