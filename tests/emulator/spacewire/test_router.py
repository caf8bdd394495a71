import pytest
from fdirlab.emulator.computers.nominal import nominal_run
from fdirlab.emulator.spacewire import sensor_packets
from fdirlab.emulator.spacewire.characters import EEP, EOP
from fdirlab.emulator.spacewire.link import Port
from fdirlab.emulator.spacewire.network import Inbox, Network
from fdirlab.emulator.spacewire.path import Path, carry_fast, deliver
from fdirlab.emulator.spacewire.rmap import BadPacket
from fdirlab.emulator.spacewire.router import Route, Router
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ccsds import SpacePacketHeader

TABLE = {0x40: Route(2), 0x41: Route(3, deletes=True), 0xFF: Route(2)}


class Star:
    def __init__(self, time_out=None):
        self.router = Router(3, TABLE, time_out)
        self.network, self.nodes = Network(self.router), {number: Port() for number in (1, 2, 3)}
        for number, node in self.nodes.items():
            self.network.connect(node, self.router.ports[number])
        self.inboxes = {number: Inbox(node, 1000) for number, node in self.nodes.items()}
        self.network.run(300)

    def arrivals(self, bits=1000):
        found = []
        for _ in range(bits // 50):
            self.network.run(50)
            found += [(number, *one) for number, inbox in self.inboxes.items() for one in inbox.take()]
        return found


@pytest.mark.parametrize(
    ("packet", "arrives"),
    [
        (b"\x02\x03ab", (2, b"\x03ab")),
        (b"\x01back", (1, b"back")),
        (b"\x40ab", (2, b"\x40ab")),
        (b"\x41ab", (3, b"ab")),
        *((bytes([address, 2]), None) for address in (0, 4, 0x42, 0xFF)),
    ],
)
def test_addressing_on_both_paths(packet, arrives):
    star = Star()
    star.nodes[1].send(b"")
    star.nodes[1].send(packet)
    assert star.arrivals(300) == ([(*arrives, EOP)] if arrives else [])
    assert star.router.invalid_addresses == (arrives is None)
    assert star.router.forward(packet) == arrives


def test_packets_for_one_port_do_not_mix():
    star = Star()
    star.nodes[1].send(b"\x02" + b"a" * 150)
    star.nodes[3].send(b"\x02" + b"b" * 150)
    assert star.arrivals(3500) == [(2, b"a" * 150, EOP), (2, b"b" * 150, EOP)]


@pytest.mark.parametrize(
    ("time_out", "arrivals"), [(None, []), (500, [(2, b"half", EEP), (2, b"whole", EOP)])]
)
def test_a_stalled_packet_holds_its_port_until_the_time_out(time_out, arrivals):
    star = Star(time_out)
    star.nodes[1].outgoing.extend(b"\x02half")
    star.nodes[3].send(b"\x02whole")
    assert star.arrivals() == arrivals


def test_only_a_time_code_that_follows_the_last_is_relayed():
    star = Star()
    for code in (1, 2, 2, 62, 63, 0, 0x41, 1):
        star.nodes[1].broadcast_out = code
        star.network.run(60)
    assert [list(node.broadcasts_in) for node in star.nodes.values()] == [[], *[[1, 2, 63, 0, 1]] * 2]


addresses = st.sampled_from([b"\xfe", b"\xfe", b"\x02", b"\x03", b"\x00", b"\x20", b"\xff", b""])
packets = st.builds(bytes.__add__, addresses, st.binary(max_size=8) | st.binary(min_size=60, max_size=70))


def by_characters(packets):
    path = Path()
    path.start()
    arrivals = path.carry([(0, packet) for packet in packets], time_out=500)
    assert not arrivals.link_error and all(end == EOP for _, end in arrivals.packets)
    return [packet for packet, _ in arrivals.packets]


@settings(max_examples=150)
@given(st.lists(packets, max_size=4))
def test_the_fast_path_equals_the_character_level_one(packets):
    # A long packet to a port with nobody on it would block those behind it, which is no sound path.
    packets = [packet for packet in packets if len(packet) < 10 or packet[0] not in (1, 3, 4)]
    assert carry_fast(packets) == by_characters(packets)


components = st.lists(st.integers(-(2**31), 2**31 - 1), min_size=9, max_size=9)


@given(components, st.integers(0, 2**32 - 1), st.integers(0, 200_000))
def test_readings_cross_unchanged_either_way(components, altitude, epoch):
    expected = (epoch == 0, (*components[:3],), (*components[3:6],), (*components[6:],), altitude)
    arrived = by_characters(sensor_packets.pack(components, altitude, epoch))
    assert sensor_packets.unpack(arrived) == ([expected], [epoch % 16384])
    assert deliver(components, altitude, epoch) == [expected]


def test_spacepackets_reads_a_sensor_packet():
    readings = nominal_run(60_000_000).readings[7]
    (packet,) = sensor_packets.pack(readings[1:4], readings.altitude_m, 7)
    header = SpacePacketHeader.unpack(packet[4:])
    assert packet[:4] == b"\xfe\x02\0\0"
    assert (header.apid, header.seq_count, header.packet_len) == (0x10, 7, len(packet) - 4)


@given(st.binary(max_size=60), st.integers(0, 52), st.integers(1, 255))
def test_rubbish_and_damaged_sensor_packets_are_refused(rubbish, place, flips):
    (good,) = sensor_packets.pack(range(9), 300_000, 5)
    damaged = good[:place] + bytes([good[place] ^ flips]) + good[place + 1 :]
    for packet in (rubbish, good[:place], good + b"\0", *[damaged] * (place != 3)):
        with pytest.raises(BadPacket):
            sensor_packets.unpack([packet])
