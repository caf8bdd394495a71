"""One of the two like paths from the sensor unit to the computer: a link, a router and a link."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...firmware_py.task import Readings
from . import sensor_packets
from .link import BUFFER, MICROSECOND, RUN, Port
from .network import Inbox, Network
from .rmap import DEFAULT_ADDRESS
from .router import Route, Router

SENSOR_PORT, COMPUTER_PORT, BRIDGE_PORT, PAYLOAD_PORT = 1, 2, 3, 4
COMPUTER_ADDRESS = DEFAULT_ADDRESS
TIME_OUT = 200
"""The microseconds for which the computer waits for a packet."""

_START_UP = 30 * MICROSECOND
_SLICE = 5
"""The microseconds between the hosts' looks at their ports."""


def make_router() -> Router:
    return Router(PAYLOAD_PORT, {COMPUTER_ADDRESS: Route(COMPUTER_PORT)})


_KEPT = {
    address: slice(int(route.deletes), None)
    for address, route in make_router().routes.items()
    if route.port == COMPUTER_PORT
}
"""For each address that leads to the computer, what the router leaves of a packet."""


class Arrivals(NamedTuple):
    """What the computer has seen by the time-out."""

    packets: list[tuple[bytes, int]]
    link_error: bool = False
    overrun: bool = False


def carry_fast(packets: Iterable[bytes]) -> list[bytes]:
    """Return the packets that a sound path gives the computer, without simulating the characters."""
    return [
        routed
        for packet in packets
        if packet and (kept := _KEPT.get(packet[0])) and 0 < len(routed := packet[kept]) <= BUFFER
    ]


def deliver(directions: ArrayLike, altitudes_m: ArrayLike, first_epoch: int) -> list[Readings]:
    """Return what the sensors read, as the computer gets it over a sound path."""
    return sensor_packets.unpack(carry_fast(sensor_packets.pack(directions, altitudes_m, first_epoch)))[0]


class Path:
    """The links and the router of one path.

    Its parts are there for faults to act on: lasting ones before `start`, and the others after it.
    """

    def __init__(self) -> None:
        self.router = make_router()
        self.sensor_unit, self.computer = Port(), Port()
        self.babbler: Port | None = None
        self.network = Network(self.router)
        self.cables = (
            self.network.connect(self.sensor_unit, self.router.ports[SENSOR_PORT]),
            self.network.connect(self.router.ports[COMPUTER_PORT], self.computer),
        )
        """The sensor link and the computer link, each with its line toward the computer first."""
        self.inbox = Inbox(self.computer, BUFFER)

    def add_babbler(self) -> None:
        """Make the payload start a packet to the computer, and never end it."""
        if self.babbler is None:
            self.babbler = Port()
            self.babbler.outgoing.extend([COMPUTER_ADDRESS] * BUFFER)
            self.network.connect(self.babbler, self.router.ports[PAYLOAD_PORT])

    def start(self) -> None:
        self.network.run(_START_UP)

    def carry(self, packets: Sequence[tuple[int, bytes]], time_out: int = TIME_OUT) -> Arrivals:
        """Send packets over the path, and return what the computer has seen by the time-out.

        Each packet comes with the microseconds from now at which it leaves the sensor unit, in that order.
        """
        waiting, arrived, was_idle = list(packets), [], False
        for now in range(0, time_out, _SLICE):
            while waiting and waiting[0][0] < now + _SLICE:
                self.sensor_unit.send(waiting.pop(0)[1])
            if self.babbler:
                self.babbler.outgoing.extend([COMPUTER_ADDRESS] * (BUFFER - len(self.babbler.outgoing)))
            self.network.run(_SLICE * MICROSECOND)
            arrived += self.inbox.take()
            # A character on a line is in no buffer, but it is in one a slice later.
            idle = not waiting and self._idle()
            if idle and was_idle:
                break
            was_idle = idle
        return Arrivals(arrived, bool(self.computer.error) or self.computer.state != RUN, self.inbox.overrun)

    def _idle(self) -> bool:
        ports = (line.sender for line in self.network.lines)
        return all(p.state == RUN and not (p.outgoing or p.received or p.receiving) for p in ports)
