"""A wormhole router with path and logical addressing."""

from collections.abc import Mapping
from typing import NamedTuple

from .characters import EEP, EOP
from .link import BUFFER, RUN, TIME_CODES, Port

FIRST_LOGICAL_ADDRESS = 32
_NOWHERE = 0


class Route(NamedTuple):
    port: int
    deletes: bool = False
    """Whether the address byte is taken off."""


class TimeCounter:
    def __init__(self) -> None:
        self.count = 0

    def accept(self, code: int) -> bool:
        """Say whether this is the next time-code. Any other is stored too, so the one after it is valid."""
        if code >= TIME_CODES:
            return False
        valid, self.count = code == (self.count + 1) % TIME_CODES, code
        return valid


class Router:
    """A router with ports numbered from 1. It has no configuration port: its table is fixed."""

    def __init__(self, ports: int, table: Mapping[int, Route], time_out: int | None = None) -> None:
        self.ports = {number: Port() for number in range(1, ports + 1)}
        self.routes = {number: Route(number, deletes=True) for number in self.ports} | {
            address: route
            for address, route in table.items()
            if FIRST_LOGICAL_ADDRESS <= address < 255 and route.port in self.ports
        }
        self.time_out = time_out
        self.time = TimeCounter()
        self.worms: dict[int, int] = {}
        """The output of each input that is in the middle of a packet."""
        self.moved_at: dict[int, int] = {}
        self.invalid_addresses = 0

    def forward(self, packet: bytes) -> tuple[int, bytes] | None:
        """Route a whole packet at once, as a sound router would. Return its port and what is left of it."""
        route = self.routes.get(packet[0]) if packet else None
        if route is None:
            self.invalid_addresses += bool(packet)
            return None
        return route.port, packet[1:] if route.deletes else packet

    def step(self, now: int) -> None:
        for number, port in self.ports.items():
            while port.broadcasts_in:
                self._relay(port.broadcasts_in.popleft(), port)
            if port.received:
                self._move(number, port, now)
        if self.time_out is not None:
            for number, output in self.worms.items():
                if output != _NOWHERE and now - self.moved_at[number] > self.time_out:
                    self.ports[output].outgoing.append(EEP)
                    self.worms[number] = _NOWHERE

    def _relay(self, code: int, source: Port) -> None:
        if self.time.accept(code):
            for port in self.ports.values():
                if port is not source and port.state == RUN:
                    port.broadcast_out = code

    def _move(self, number: int, port: Port, now: int) -> None:
        received = port.received
        while received and (number in self.worms or self._open(number, port, now)):
            if not received or number not in self.worms:
                continue
            output = self.worms[number]
            if output != _NOWHERE:
                outgoing = self.ports[output].outgoing
                if len(outgoing) >= BUFFER:
                    return
                outgoing.append(received[0])
            self.moved_at[number] = now
            if received.popleft() >= EOP:
                del self.worms[number]

    def _open(self, number: int, port: Port, now: int) -> bool:
        """Act on a packet's first character, unless another packet holds its output."""
        first = port.received[0]
        route = self.routes.get(first)
        if first >= EOP:
            port.received.popleft()
        elif route is None:
            self.invalid_addresses += 1
            self.worms[number] = _NOWHERE
        elif route.port in self.worms.values() or len(self.ports[route.port].outgoing) >= BUFFER:
            return False
        else:
            self.worms[number] = route.port
            if route.deletes:
                port.received.popleft()
        self.moved_at[number] = now
        return True
