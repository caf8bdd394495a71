"""How each kind of link fault changes a path or its packet. What follows is left to the link machines."""

from collections.abc import Sequence

from ..clock import NEVER
from ..computers.faults import LINK_KINDS
from ..computers.ledger import Record
from ..plant import Fault
from .path import Arrivals, Path

LASTING = ("disconnect", "lost_credit", "babbling", "dead_router")
"""The other kinds strike one packet."""


def path_of(record: Record) -> int:
    return int(record.fault.target[-1])


def lasts(fault: Fault) -> int:
    return fault.lasts or LINK_KINDS[fault.kind].lasts or NEVER


def ends_at(fault: Fault) -> int:
    return min(fault.time + lasts(fault), NEVER)


def mishandle(packet: bytes, faults: Sequence[Record]) -> list[bytes]:
    """What goes onto the path in a packet's place, now."""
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
    """Send packets over a path that has these faults."""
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
        elif fault.kind in ("bit_error", "bit_burst"):
            line.flips ^= (1 << fault.width) - 1 << fault.position
    return path.carry(packets)
