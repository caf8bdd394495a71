"""What can be injected, and where."""

from typing import NamedTuple

from ...firmware_py.task import STATE_WORDS, WORD_BITS
from ..clock import MILLISECOND, NEVER, SECOND
from ..spacewire.characters import DATA_BITS
from ..spacewire.sensor_packets import PACKET_BYTES
from .channel import CONFIG_WORDS, MEMORY_WORDS, USED_CONFIG_WORDS
from .units import CHANNELS, CHECKPOINT_MEMORIES, COMPARATORS, LINKS, MACHINES, PATH_NAME, PROCESSORS, ROUTERS


class Kind(NamedTuple):
    """Where a kind of fault can strike, and in how many positions."""

    targets: tuple[str, ...]
    bits: int = 1
    """How many positions the fault can take in its target."""
    bits_in_use: int = 1
    """The positions below this one hold something that the next frames read."""
    word: int = WORD_BITS
    """How many positions share an address."""
    lasts: int = 0
    """If it can be given a duration, the usual one."""


_MEMORY = Kind((*CHANNELS, *CHECKPOINT_MEMORIES), MEMORY_WORDS * WORD_BITS, STATE_WORDS * WORD_BITS)
_LIVE_CONFIG_BITS = USED_CONFIG_WORDS * WORD_BITS

KINDS = {
    "upset": _MEMORY,
    "multibit": _MEMORY,
    "config": Kind((*CHANNELS,), CONFIG_WORDS * WORD_BITS, _LIVE_CONFIG_BITS),
    "damage": Kind((*CHANNELS,)),
    "recurring": Kind((*CHANNELS,), _LIVE_CONFIG_BITS, _LIVE_CONFIG_BITS),
    "software": Kind((*PROCESSORS,), WORD_BITS, WORD_BITS),
    "design": Kind(("all",), WORD_BITS, WORD_BITS),
    "latchup": Kind((*CHANNELS,)),
    "discharge": _MEMORY._replace(targets=("all", *PROCESSORS)),
    "stuck_agree": Kind((*COMPARATORS,)),
    "stuck_mismatch": Kind((*COMPARATORS,)),
}
"""Of the dual-processor computer."""

MULTIBIT_WIDTH = 2


def _voted_kinds(machines: tuple[str, ...]) -> dict[str, Kind]:
    """Adapt the kinds of fault to machines with one software version and no comparators or checkpoints."""
    kinds = {
        name: kind._replace(targets=machines if "A1" in kind.targets else ("all",))
        for name, kind in KINDS.items()
        if not name.startswith("stuck")
    }
    return kinds | {"voter": KINDS["design"]} if len(machines) > 1 else kinds


KINDS_BY_COMPUTER = {"dual": KINDS, "tmr": _voted_kinds((*MACHINES,)), "simplex": _voted_kinds(("M1",))}

_PATHS = (*PATH_NAME.values(),)
_ON_THE_WIRE = Kind(LINKS, PACKET_BYTES * DATA_BITS, PACKET_BYTES * DATA_BITS, word=DATA_BITS)

LINK_KINDS = {
    "bit_error": _ON_THE_WIRE,
    "bit_burst": _ON_THE_WIRE,
    "disconnect": Kind(LINKS, lasts=10 * SECOND),
    "lost_credit": Kind(LINKS),
    "truncated": Kind(_PATHS, PACKET_BYTES, PACKET_BYTES, word=1),
    "dropped": Kind(_PATHS),
    "late": Kind(_PATHS, lasts=100 * MILLISECOND),
    "repeated": Kind(_PATHS),
    "babbling": Kind(ROUTERS, lasts=NEVER),
    "dead_router": Kind(ROUTERS, lasts=NEVER),
}
"""Of the SpaceWire network, which every computer has. A target's name ends in the number of its path."""

ALL_KINDS = KINDS_BY_COMPUTER["tmr"] | KINDS | LINK_KINDS
WIDE_KINDS = ("multibit", "bit_burst")


def kinds_of(computer: str) -> dict[str, Kind]:
    """Return the kinds of fault that a computer and its network can have."""
    return KINDS_BY_COMPUTER[computer] | LINK_KINDS


def default_width(kind: str) -> int:
    return MULTIBIT_WIDTH if kind in WIDE_KINDS else 1
