"""The power buses: latch-up, burnout and the current trip."""

from ..clock import NEVER
from .settings import Hardware
from .units import ALL


class Power:
    __slots__ = ("burnouts", "buses", "down", "hardware", "next_burnout", "trips")

    def __init__(self, hardware: Hardware, separate_buses: tuple[int, ...]) -> None:
        self.hardware = hardware
        self.buses = (sum(separate_buses),) if hardware.power_buses == "shared" else separate_buses
        self.down = 0
        """The channels whose bus has collapsed or tripped. Only a power cycle brings them back."""
        self.trips: dict[int, int] = {}
        """When the trip opens, for each bus with an overcurrent."""
        self.burnouts: dict[int, int] = {}
        """When each latched channel is destroyed."""
        self.next_burnout = NEVER

    def bus(self, channels: int) -> int:
        """Return every channel that shares a bus with these."""
        return sum(bus for bus in self.buses if bus & channels)

    def latch(self, channel: int, now: int) -> int:
        """Start an overcurrent, and return the channels that it takes down."""
        bus = self.bus(channel)
        self.down |= bus
        trip = self.trips.setdefault(bus, now + self.hardware.current_trip)
        if now + self.hardware.burnout < trip:
            self.burnouts.setdefault(channel, now + self.hardware.burnout)
            self._keep_burnouts(ALL)
        return bus

    def burn(self) -> int:
        """Return the channel whose latch-up has lasted long enough to destroy it, and stop timing it."""
        channel = min(self.burnouts, key=self.burnouts.__getitem__)
        self._keep_burnouts(ALL & ~channel)
        return channel

    def cut(self, channels: int) -> None:
        """Take the power off these channels, which ends their latch-up."""
        self.down &= ~channels
        self.trips = {bus: at for bus, at in self.trips.items() if bus & self.down}
        self._keep_burnouts(ALL & ~channels)

    def _keep_burnouts(self, channels: int) -> None:
        self.burnouts = {channel: at for channel, at in self.burnouts.items() if channel & channels}
        self.next_burnout = min(self.burnouts.values(), default=NEVER)
