"""Links and routers, run together character by character."""

from .characters import EOP
from .link import Line, Port
from .router import Router


class Network:
    def __init__(self, *routers: Router) -> None:
        self.routers = routers
        self.lines: list[Line] = []
        self.now = 0

    def connect(self, one: Port, other: Port) -> tuple[Line, Line]:
        """Join two ports, and return the line from the first to the second, and the line back."""
        cable = Line(one, other), Line(other, one)
        self.lines += cable
        return cable

    def run(self, duration: int) -> None:
        """Run the network for so many bit times."""
        now, end = self.now, self.now + duration
        while now < end:
            soonest = end
            for line in self.lines:
                due, sender = line.free_at, line.sender
                if now >= due or now >= sender.disconnect_at:
                    due = line.step(now)
                if due < soonest:
                    soonest = due
                if sender.disconnect_at < soonest:
                    soonest = sender.disconnect_at
            for router in self.routers:
                router.step(now)
            now = soonest
        self.now = end


class Inbox:
    """A host's side of a port: it joins characters into packets, and keeps no more than `limit` of each."""

    def __init__(self, port: Port, limit: int) -> None:
        self.port, self.limit = port, limit
        self.partial = bytearray()
        self.overrun = False

    def take(self) -> list[tuple[bytes, int]]:
        """Return each packet that has ended, with its end marker. One that was too long is left out."""
        packets, received = [], self.port.received
        while received:
            character = received.popleft()
            if character >= EOP:
                if 0 < len(self.partial) <= self.limit:
                    packets.append((bytes(self.partial), character))
                self.partial.clear()
            elif len(self.partial) <= self.limit:
                self.partial.append(character)
                self.overrun |= len(self.partial) > self.limit
        return packets
