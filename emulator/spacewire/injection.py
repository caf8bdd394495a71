"""How each kind of link fault changes a path or its packet. What follows is left to the link machines."""

from collections.abc import Sequence
from functools import lru_cache

from ..clock import NEVER
from ..computers.faults import LINK_KINDS
from ..computers.ledger import Record
from ..plant import Fault
from .path import COMPUTER_ADDRESS, Arrivals, Path

LASTING = ("disconnect", "lost_credit", "babbling", "dead_router")
"""The other kinds strike one packet."""
FLIPS = ("bit_error", "bit_burst")


def path_of(record: Record) -> int:
    return int(record.fault.target[-1])


def lasts(fault: Fault) -> int:
    return fault.lasts or LINK_KINDS[fault.kind].lasts or NEVER


def ends_at(fault: Fault) -> int:
    return min(fault.time + lasts(fault), NEVER)


def mishandle(packet: bytes, faults: Sequence[Record]) -> list[bytes]:
    """Return what these faults put onto the path now, in a packet's place."""
    for record in faults:
        match record.fault.kind:
            case "dropped" | "late":
                return []
            case "repeated":
                return [packet, packet]
            case "truncated":
                return [packet[: record.fault.position]]
    return [packet]


def carry(packets: Sequence[tuple[int, bytes]], faults: Sequence[Fault]) -> Arrivals:
    """Send packets over a path that has these faults.

    Unless a bit flips, a path looks only at a packet's address. So the other bytes travel as their own
    numbers, and one simulation serves all packets of that length.
    """
    alike = tuple(Fault(0, fault.kind, fault.target) for fault in faults)
    cargo = b"".join(packet[1:] for _, packet in packets)
    addressed = all(packet[:1] in (b"", bytes([COMPUTER_ADDRESS])) for _, packet in packets)
    if any(fault.kind in FLIPS for fault in faults) or not addressed or len(cargo) > COMPUTER_ADDRESS:
        return simulate(packets, faults)
    numbers = iter(range(len(cargo)))
    numbered = tuple((at, packet[:1] + bytes(next(numbers) for _ in packet[1:])) for at, packet in packets)
    arrivals, table = _remembered(numbered, alike), cargo + bytes(range(len(cargo), 256))
    return arrivals._replace(packets=[(packet.translate(table), end) for packet, end in arrivals.packets])


def simulate(packets: Sequence[tuple[int, bytes]], faults: Sequence[Fault]) -> Arrivals:
    """Carry packets over a path with these faults, character by character."""
    path = Path()
    struck = [(fault, path.cables[fault.target.startswith("computer")]) for fault in faults]
    for fault, cable in struck:
        if fault.kind == "disconnect":
            cable[0].cut = cable[1].cut = True
        elif fault.kind == "babbling":
            path.add_babbler()
        elif fault.kind == "dead_router":
            for port in path.router.ports.values():
                port.disabled = True
    path.start()
    for fault, (line, _) in struck:
        if fault.kind == "lost_credit":
            # The receiver has granted all that it may, and the sender knows of none of it.
            line.sender.credit = 0
        elif fault.kind in FLIPS:
            line.flips ^= (1 << fault.width) - 1 << fault.position
    return path.carry(packets)


_remembered = lru_cache(maxsize=1024)(simulate)
