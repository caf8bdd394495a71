"""Random streams derived from a name, so that no draw depends on any other stream or on run order."""

from hashlib import blake2b
from struct import Struct

import numpy as np

_TWO_WORDS = Struct(">QQ")
_STEP = 2.0**-52


def draw(stream: str, number: int) -> tuple[float, float]:
    """Return the `number`th pair of independent uniform values of a stream, strictly between 0 and 1."""
    first, second = _TWO_WORDS.unpack(blake2b(f"{stream}/{number}".encode(), digest_size=16).digest())
    return ((first >> 12) + 0.5) * _STEP, ((second >> 12) + 0.5) * _STEP


def normals(stream: str, shape: tuple[int, ...]) -> np.ndarray:
    """Draw standard normal values, by Box and Muller from raw bits that every numpy version gives alike."""
    bits = np.random.PCG64(int.from_bytes(blake2b(stream.encode(), digest_size=16).digest()))
    radial, angular = ((bits.random_raw((2, *shape)) >> np.uint64(12)) + 0.5) / 2**52
    return np.sqrt(-2 * np.log(radial)) * np.cos(2 * np.pi * angular)
