"""A frame's readings as a CCSDS space packet, in SpaceWire's packet transfer protocol (ECSS-E-ST-50-53C).

A navigation mission sends 10,000 of them, so they are made and read many at a time.
"""

from binascii import crc_hqx
from collections.abc import Sequence
from itertools import repeat

import numpy as np
from numpy.typing import ArrayLike

from ...firmware_py.task import Readings
from .rmap import DEFAULT_ADDRESS, BadPacket

PROTOCOL = 2
TRANSFER_HEADER = bytes([DEFAULT_ADDRESS, PROTOCOL, 0, 0])
SENSOR_APID = 0x10
COUNTS = 1 << 14

_LAYOUT = np.dtype(
    [
        ("transfer", ">u4"),
        ("identity", ">u2"),
        ("sequence", ">u2"),
        ("length", ">u2"),
        ("orbit_starts", "u1"),
        ("directions", ">i4", 9),
        ("altitude_m", ">u4"),
        ("crc", ">u2"),
    ]
)
PACKET_BYTES = _LAYOUT.itemsize

_START = len(TRANSFER_HEADER)
_UNSEGMENTED = 0xC000
_BLANK = np.array(
    (int.from_bytes(TRANSFER_HEADER), SENSOR_APID, _UNSEGMENTED, PACKET_BYTES - _START - 7, 0, 0, 0, 0),
    _LAYOUT,
)
_BLANK_HEADER = np.frombuffer(_BLANK.tobytes()[:10], np.uint8)
_FIXED_BITS = np.frombuffer(bytes.fromhex("ffffff00 ffff c000 ffff"), np.uint8)
"""Of the two headers: all but the user's byte and the sequence count."""


def pack(directions: ArrayLike, altitudes_m: ArrayLike, first_epoch: int) -> list[bytes]:
    """Make a packet for each epoch, from its three directions and its altitude."""
    epochs = np.arange(first_epoch, first_epoch + np.size(altitudes_m))
    table = _BLANK.repeat(len(epochs))
    table["sequence"], table["orbit_starts"] = _UNSEGMENTED | epochs % COUNTS, epochs == 0
    table["directions"], table["altitude_m"] = np.reshape(directions, (-1, 9)), altitudes_m
    table["crc"] = _crcs(table)
    return table.view(f"V{PACKET_BYTES}").tolist()


def unpack(packets: Sequence[bytes], check_crc: bool = True) -> tuple[list[Readings], list[int]]:
    """Return the packets' readings and sequence counts. Raise BadPacket unless all are sound."""
    if set(map(len, packets)) != {PACKET_BYTES}:
        raise BadPacket("not as long as a sensor packet")
    table = np.frombuffer(b"".join(packets), _LAYOUT)
    if (_bytes(table)[:, : len(_FIXED_BITS)] & _FIXED_BITS != _BLANK_HEADER).any():
        raise BadPacket("the header is wrong")
    if check_crc and table["crc"].tolist() != _crcs(table):
        raise BadPacket("the CRC is wrong")
    axes = table["directions"].T.tolist()
    vectors = (zip(*axes[first : first + 3], strict=True) for first in (0, 3, 6))
    rows = zip((table["orbit_starts"] != 0).tolist(), *vectors, table["altitude_m"].tolist(), strict=True)
    # Readings._make would do, at twice the cost.
    return list(map(tuple.__new__, repeat(Readings), rows)), (table["sequence"] % COUNTS).tolist()


def _bytes(table: np.ndarray) -> np.ndarray:
    return table.view(np.uint8).reshape(-1, PACKET_BYTES)


def _crcs(table: np.ndarray) -> list[int]:
    """CRC-16/CCITT-FALSE of each space packet, up to its own."""
    covered = _bytes(table)[:, _START:-2]
    return list(map(crc_hqx, covered.view(f"V{covered.shape[1]}").ravel().tolist(), repeat(0xFFFF)))
