"""What one ground client, plugged into the router, gets for what it sends."""

from ..computers.live import LiveMission
from . import rmap, sensor_packets
from .link import TIME_CODES
from .memory_map import MemoryMap
from .path import BRIDGE_PORT, COMPUTER_ADDRESS, COMPUTER_PORT, make_router
from .rmap import BadPacket
from .rmap_target import Target
from .telemetry import Telemetry


class Terminal:
    """One client's port on the router.

    Its packets take the fast path whatever the link faults, so that it can watch their effects.
    """

    def __init__(self, mission: LiveMission, scratch: bytearray) -> None:
        self.mission, self.router = mission, make_router()
        self.memory = MemoryMap(mission, scratch)
        self.target, self.telemetry = Target(self.memory, COMPUTER_ADDRESS), Telemetry()
        self.frame = mission.plant.computer.frame

    def send(self, packet: bytes, eep: bool) -> tuple[bytes, bool] | None:
        """Send a packet, and return what comes back and whether that ends with EEP.

        Raises BadPacket if the packet is dropped.
        """
        port, packet = self.router.forward(packet) or (0, b"")
        if port == BRIDGE_PORT and packet:
            return packet, eep
        if port != COMPUTER_PORT or len(packet) < 2:
            raise BadPacket("nothing answers at its address")
        handlers = {rmap.PROTOCOL: self.target.handle, sensor_packets.PROTOCOL: self.telemetry.handle}
        if packet[1] not in handlers:
            raise BadPacket(f"the computer does not know protocol {packet[1]}")
        answer = handlers[packet[1]](packet, eep)
        if answer is None:
            return None
        # Clients commonly share the computer's logical address, so answers go back the way they were asked.
        by_path = packet[1] == rmap.PROTOCOL and packet[2] & rmap.REPLY_WORDS and answer[0] == BRIDGE_PORT
        return answer[1:] if by_path else answer, False

    def time_codes(self) -> list[int]:
        """Return the time-codes of the frames since the last call, if wanted, and at most one round."""
        last, self.frame = self.frame, self.mission.plant.computer.frame
        frames = range(last + 1, self.frame + 1)[-TIME_CODES:]
        return [frame % TIME_CODES for frame in frames] if self.memory.wants_time_codes else []
