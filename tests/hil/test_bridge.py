"""The bridge on a real loopback socket. The addresses and numbers are those of docs/spacewire.md."""

import json
import queue
import signal
import socket
import struct
import subprocess
import sys
import threading
import tracemalloc
import zlib
from binascii import crc_hqx
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path

import pyspw_rmap
import pytest
from fdirlab.emulator.computers import live
from fdirlab.emulator.computers.faults import ALL_KINDS
from fdirlab.emulator.computers.navigation.settings import SENSOR_KINDS
from fdirlab.emulator.spacewire.memory_map import KIND_NUMBERS
from fdirlab.emulator.spacewire.rmap import BadPacket, Initiator
from fdirlab.emulator.spacewire.telemetry import Telemetry
from fdirlab.firmware_py import EventKind, RedundancyManager
from fdirlab.tools import api
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ccsds import SpacePacketHeader
from spacepackets.ecss import PusTc, PusTm
from spacepackets.ecss.pus_1_verification import ManagedParamsVerification, Service1Tm
from spacepackets.ecss.pus_17_test import Service17Tm
from spacepackets.ecss.tm import ManagedParams

CHECKPOINTS, STATUS, INJECT, CONTROL, SCRATCH = 0x10000, 0x20000, 0x30000, 0x40000, 0xA0000000
REGISTERS = (
    "fault_code in_service running up path period newest frame time_high time_low checkpoints held wrong"
)
REGISTERS += " faults detected actions violations"
CCSDS = bytes.fromhex("fe020000")
PING = CCSDS + bytes.fromhex("1801c00000062f11010000161d")
PATIENCE = 60


def framed(packet, flag=0):
    return bytes([flag, 0]) + len(packet).to_bytes(10) + packet


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.file, self.rmap = self.socket.makefile("rb"), Initiator()

    def close(self):
        self.file.close()
        self.socket.close()

    def send(self, packet, flag=0):
        self.socket.sendall(framed(packet, flag))

    def frame(self):
        header = self.file.read(12)
        return header[0], self.file.read(int.from_bytes(header[2:]))

    def ask(self, command):
        self.send(command)
        return self.rmap.accept(self.frame()[1])

    def read(self, address, words=1):
        return list(struct.unpack(f">{words}I", self.ask(self.rmap.read(address, 4 * words)).data))

    def write(self, address, *words):
        return self.ask(self.rmap.write(address, struct.pack(f">{len(words)}I", *words))).status

    def advance(self, seconds):
        assert self.write(CONTROL + 4, round(seconds * 1000)) == 0

    def status(self):
        return dict(zip(REGISTERS.split(), self.read(STATUS, 17), strict=True))

    def telemetry(self):
        """All that comes before the answer to a ping."""
        self.send(PING)
        packets = []
        while (packet := PusTm.unpack(self.frame()[1][4:], timestamp_len=0)).service != 17:
            packets.append(packet)
        return packets


class Served:
    def __init__(self, *arguments, **options):
        self.stop, self.clients, ports, self.results = threading.Event(), [], queue.Queue(), queue.Queue()
        options = {"listen": "0", "speed": 0, "on_listen": lambda _, port: ports.put(port)} | options
        self.thread = threading.Thread(
            target=lambda: self.results.put(api.spacewire(*arguments, stop=self.stop, **options)), daemon=True
        )
        self.thread.start()
        self.port = ports.get(timeout=PATIENCE)

    def connect(self):
        self.clients.append(Client(self.port))
        return self.clients[-1]

    def finish(self):
        self.stop.set()
        return self.results.get(timeout=PATIENCE)


@pytest.fixture
def serve():
    started = []
    yield lambda *arguments, **options: started.append(Served(*arguments, **options)) or started[-1]
    for served in started:
        served.stop.set()
        served.thread.join(PATIENCE)
        for client in served.clients:
            client.close()


def test_pyspw_rmap_writes_reads_back_and_flips_a_bit_that_the_firmware_recovers_from():
    command = [Path(sys.executable).with_name("fdirlab"), "spacewire", "--listen", "127.0.0.1:0", "--json"]
    pyspw_rmap.disable_debug()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            host, port = server.stderr.readline().removeprefix("Listening on ").strip().split(":")
            computer, wait = pyspw_rmap.TargetNode(0xFE, [], []), timedelta(seconds=PATIENCE)
            with pyspw_rmap.SpwRmapTCPNode(host, port) as node:
                node.connect(wait)
                data = list(range(256)) * 256
                node.write(computer, SCRATCH, data, wait)
                assert node.read(pyspw_rmap.TargetNode(0xFE, [2], [3]), SCRATCH, len(data), wait) == data
                # The top byte of the epoch stays 0, however many frames pass between the two commands.
                node.write(computer, 0, [node.read(computer, 0, 1, wait)[0] ^ 0x40], wait)
                while (
                    node.read(computer, STATUS + 0x3C, 4, wait)[3] == 0 or node.read(computer, 0, 1, wait)[0]
                ):
                    threading.Event().wait(0.05)
                node.write(computer, CONTROL + 4, [0, 0, 4, 0], wait)
            server.send_signal(signal.SIGINT)
            output, errors = server.communicate(timeout=PATIENCE)
        finally:
            server.kill()
    result = json.loads(output)
    assert (server.returncode, errors, host) == (0, "", "127.0.0.1")
    assert [(f["kind"], f["target"], f["address"], f["bit"], f["outcome"]) for f in result["faults"]] == [
        ("upset", "A1", 0, 30, "detected")
    ]
    assert [action["action"] for action in result["actions"]] == ["rollback"]
    assert (result["state"], result["wrong_outputs"]) == ("S0", 0)


def test_the_standards_commands_get_its_replies_through_the_bridge(serve, reference_data):
    client = serve().connect()
    for pattern in json.loads((reference_data / "rmap-vectors.json").read_text())["patterns"]:
        command = pattern["command"]
        client.ask(client.rmap.write(command["address"], bytes.fromhex(pattern.get("memory_before_hex", ""))))
        # The patterns' paths are filler, which no router could follow.
        client.send(bytes.fromhex(command["hex"])[command["path_prefix_length"] :])
        assert client.frame() == (0, bytes.fromhex(pattern["reply"]["hex"]))


def test_channels_checkpoints_and_registers_show_the_running_computer(serve):
    client = serve().connect()
    client.advance(70)
    assert [client.read(channel)[0] for channel in (0, 0x100, 0x200, 0x300)] == [141] * 4
    words, registers = client.read(CHECKPOINTS + 0x100, 9), client.read(CHECKPOINTS + 0x140, 3)
    assert (words[0], registers) == (121, [120, zlib.crc32(struct.pack(">9I", *words)), 1])
    assert client.write(CHECKPOINTS + 0x100, 120) == 0 and client.read(CHECKPOINTS + 0x148) == [0]
    assert client.ask(client.rmap.read_modify_write(0x240, b"\1", b"\1")).data == b"\0"
    client.advance(1)
    status = client.status()
    assert (status["fault_code"], status["running"], status["frame"]) == (0b0110, 0, 142)
    client.advance(20)
    status = client.status()
    assert (status["running"], status["up"], status["time_low"], status["period"]) == (15, 1, 91_000_000, 120)
    assert (status["faults"], status["detected"], status["actions"], status["wrong"]) == (2, 2, 4, 0)
    assert client.read(0x240) == [0]


def test_any_write_to_a_channel_reads_back_and_is_on_record(serve):
    served = serve(computer="tmr")
    client, words = served.connect(), [0x9E3779B9 * number & 0xFFFFFFFF for number in range(16)]
    assert client.write(0x100, *words) == 0 and client.read(0x100, 16) == words
    client.advance(5)
    assert client.read(0x100, 12) == client.read(0, 12)
    result = served.finish()
    assert {fault["target"] for fault in result["faults"]} == {"M2"} and not result["violations"]


def test_refusals(serve):
    client = serve(computer="simplex").connect()
    for address, length in ((0x100, 4), (0x3E, 4), (CHECKPOINTS, 4), (SCRATCH + 0xFFFF, 2), (SCRATCH - 1, 2)):
        assert client.ask(client.rmap.read(address, length)).status == 10
    assert client.write(STATUS, 1) == 10
    assert client.write(CONTROL + 4, 3_600_001) == 1
    for target, position, kind in ((0, 0, 0), (0, 0, 99), (1, 0, 1), (0, 512, 1), (0, 0, 10), (0, 0, 23)):
        assert client.write(INJECT, target, position, 0, 0, 0, kind) == 1
    client.rmap = Initiator(target=0x55, path=b"\2")
    assert client.write(SCRATCH, 1) == 12
    client.rmap = Initiator()
    assert client.status()["faults"] == 0


def test_the_registers_inject_every_kind(serve):
    assert sorted(KIND_NUMBERS.values()) == sorted([*ALL_KINDS, *SENSOR_KINDS])
    manual, injected = (Path(__file__).parents[2] / "docs/spacewire.md").read_text(), set()
    for computer in ("dual", "tmr"):
        served = serve(computer=computer, overrides={"navigation.epochs": 1000, "hardware.restart": "1 min"})
        client = served.connect()
        for number, name in KIND_NUMBERS.items():
            assert f"{number} `{name}`" in manual
            client.write(INJECT + 0x14, number)
            client.advance(120)
        injected |= {fault["kind"] for fault in served.finish()["faults"]}
    assert injected == set(KIND_NUMBERS.values())


def test_faults_from_the_registers_and_from_a_file_give_one_timeline(serve, examples):
    served = serve(overrides={"duration": "10 min"})
    client = served.connect()
    for registers in ((0, 205, 0, 0, 0, 13), (0, 0, 0, 0, 0, 22), (3, 0, 0, 800_000, 0, 15)):
        client.advance(60)
        assert client.write(INJECT, *registers) == 0
    assert client.status()["path"] == 2
    client.advance(600)
    scripted = api.inject(examples / "scenarios/links.toml")["timeline"]
    assert served.results.get(timeout=PATIENCE)["timeline"] == scripted
    assert (
        serve(examples / "scenarios/links.toml", speed=1e6).results.get(timeout=PATIENCE)["timeline"]
        == scripted
    )


def test_a_sensor_fault_from_the_registers_is_diagnosed(serve):
    served = serve(overrides={"navigation.epochs": 2000})
    client = served.connect()
    client.advance(2000)
    assert client.write(INJECT, 3, 0, 0, 0, 2**32 - 50, 25) == 0
    client.advance(3600)
    result = served.results.get(timeout=PATIENCE)
    assert [(f["kind"], f["target"], f["outcome"]) for f in result["faults"]] == [
        ("bias", "altimeter", "detected")
    ]


def test_spacepackets_parses_the_telemetry(serve):
    served = serve()
    ground, rig = served.connect(), served.connect()
    ground.send(PING)
    _, pong = ground.frame()
    assert pong == CCSDS + bytes.fromhex("0801c00000082011020000000086d7")
    assert Service17Tm.unpack(pong[4:], timestamp_len=0).pus_tm.message_subtype == 2

    rig.write(INJECT + 0x14, 1)
    rig.advance(2)
    reports = ground.telemetry()
    assert [(r.service, r.apid, r.seq_count) for r in reports] == [(5, 1, n + 1) for n in range(len(reports))]
    events = [
        (r.message_subtype, *struct.unpack(">HQ", r.source_data[:10]), r.source_data[18:]) for r in reports
    ]
    assert events[:5] == [
        (1, 1, 0, b"upset\tA1\t"),
        (2, 2, 500_000, b"upset\tA1\t"),
        (2, 3, 500_000, b"mismatch\t\tCA+C1"),
        (1, 4, 500_000, b"rollback\tall\t"),
        (1, 5, 500_000, b"S1\t\t"),
    ]
    rig.write(INJECT + 0x14, 7)
    rig.advance(2)
    assert [r.source_data[1] for r in ground.telemetry() if r.message_subtype == 4] == [8, 5]

    ground.send(CCSDS + PusTc(5, 6, apid=1).pack())
    ground.telemetry()
    rig.advance(700)
    assert ground.telemetry() == []
    unknown = PusTc(8, 1, apid=1, seq_count=7).pack()
    for command, code in ((unknown, 2), (unknown[:-1] + b"?", 1)):
        ground.send(CCSDS + command)
        sizes = ManagedParams(timestamp_len=0), ManagedParamsVerification(bytes_err_code=2)
        refusal = Service1Tm.unpack(ground.frame()[1][4:], *sizes)
        assert (refusal.message_subtype, refusal.error_code.val, refusal.tc_req_id.pack()) == (
            2,
            code,
            unknown[:4],
        )


@settings(max_examples=300)
@given(st.binary(max_size=30), st.booleans())
def test_no_bytes_crash_the_telecommand_decoder(rubbish, sealed):
    telemetry, command = Telemetry(), rubbish
    if sealed:
        command = b"\x18\x01\xc0\x00" + (len(rubbish) + 1).to_bytes(2) + rubbish
        command += crc_hqx(command, 0xFFFF).to_bytes(2)
    with suppress(BadPacket):
        if answer := telemetry.handle(CCSDS + command):
            assert SpacePacketHeader.unpack(answer[4:]).packet_len == len(answer) - 4
    assert PusTm.unpack(telemetry.handle(PING)[4:], timestamp_len=0).service == 17


def test_time_codes_come_only_to_the_client_that_asks(serve):
    served = serve()
    asker, other = served.connect(), served.connect()
    other.send(b"\1\0", flag=0x30)
    other.advance(31)
    assert asker.write(CONTROL, 1) == 0
    other.advance(1.5)
    assert [asker.frame() for _ in range(3)] == [(0x31, bytes([code, 0])) for code in (63, 0, 1)]
    assert other.status()["frame"] == 65


def test_it_goes_on_after_rubbish_fragments_and_packets_that_lead_nowhere(serve):
    served = serve()
    client = served.connect()
    client.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
    for packet in (b"\x55\1", b"\1abc", b"\xfe", b"\xfe\x09", b"\xfe\1\x4c", PING[:9]):
        client.send(packet)
    client.send(PING, flag=1)
    command = client.rmap.write(SCRATCH, b"ok")
    for byte in framed(command[:5], flag=2) + framed(command[5:]):
        client.socket.sendall(bytes([byte]))
    assert client.rmap.accept(client.frame()[1]).status == 0
    client.send(b"\3round", flag=1)
    assert client.frame() == (1, b"round")
    assert served.finish()["bridge"]["dropped"] == 7


def test_an_oversized_frame_ends_that_connection_alone_and_nothing_in_it_is_obeyed(serve):
    served = serve()
    bad, good = served.connect(), served.connect()
    bad.socket.sendall(b"\0\0" + (1 << 40).to_bytes(10) + framed(bad.rmap.write(SCRATCH, b"evil")))
    assert bad.file.read() == b""
    assert good.read(SCRATCH) == [0]


def test_a_client_that_never_reads_fills_no_memory_and_holds_up_nobody(serve):
    served = serve()
    slow, other = served.connect(), served.connect()
    commands = b"".join(framed(slow.rmap.read(SCRATCH, 0x10000)) for _ in range(2000))
    tracemalloc.start()
    try:
        slow.socket.sendall(commands)
        for _ in range(200):
            assert other.read(SCRATCH) == [0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3_000_000
    assert [slow.rmap.accept(slow.frame()[1]).transaction for _ in range(150)] == list(range(150))


def test_idle_and_vanishing_clients_do_not_shut_out_a_new_one(serve):
    served = serve()
    first = served.connect()
    for _ in range(40):
        served.connect().socket.sendall(bytes(5))
    with closing(Client(served.port)) as abrupt:
        abrupt.send(abrupt.rmap.read(SCRATCH, 0x10000))
        abrupt.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    last = served.connect()
    last.send(last.rmap.read(SCRATCH, 4))
    last.socket.shutdown(socket.SHUT_WR)
    assert len(last.file.read()) == 12 + 17 and first.file.read() == b""


def test_the_log_cannot_be_filled_without_bound(serve, monkeypatch):
    monkeypatch.setattr(live, "MAX_FAULTS", 2)
    client = serve().connect()
    assert [client.write(INJECT + 0x14, 1) for _ in range(3)] == [0, 0, 1]


def test_firmware_that_raises_ends_the_mission_with_its_violation(serve):
    class Fragile(RedundancyManager):
        def handle(self, event):
            return 1 / 0 if event.kind == EventKind.MISMATCH else super().handle(event)

    served = serve(firmware=Fragile, speed=1000)
    served.connect().write(INJECT + 0x14, 1)
    assert [v["requirement"] for v in served.results.get(timeout=PATIENCE)["violations"]] == ["R7"]


def test_bad_options_get_their_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, message in (
            ({"listen": f"127.0.0.1:{taken.getsockname()[1]}"}, "cannot listen on .*in use$"),
            ({"listen": "127.0.0.1"}, "HOST:PORT"),
            ({"listen": "127.0.0.1:70000"}, "HOST:PORT"),
            ({"listen": "0", "speed": float("nan")}, "--speed"),
        ):
            with pytest.raises(api.InputError, match=message):
                api.spacewire(**options)


def telecommand(telemetry, service, subtype, data="", source=0):
    command = PusTc(service, subtype, apid=1, app_data=bytes.fromhex(data), source_id=source)
    answer = telemetry.handle(CCSDS + command.pack())
    return answer and PusTm.unpack(answer[4:], timestamp_len=0)


@pytest.mark.parametrize(
    ("commands", "reported"),
    [
        ([(17, 1), (5, 6, "0002 0001 0004")], {"detected"}),
        ([(5, 6, "01 0002"), (17, 1)], {"fault", "action"}),
        ([(5, 5, "01 0002"), (17, 1)], {"detected"}),
        ([(5, 6), (5, 5, "0001 0001"), (5, 5, "0001 0004")], {"fault", "action"}),
        ([(5, 6), (5, 5), (5, 6, "0000")], {"fault", "detected", "action"}),
        ([(17, 1), (5, 6, "0002 0001"), (5, 6, "02 0001 0063")], {"fault", "detected", "action"}),
    ],
)
def test_only_the_listed_events_are_turned_on_or_off(commands, reported):
    telemetry = Telemetry()
    for command in commands:
        telecommand(telemetry, *command)
    events = ("fault", "detected", "action")
    assert {event for event in events if telemetry.report((0, event, "x", "", 0, ""), False)} == reported


def test_an_answer_goes_to_the_source_and_is_counted_for_it():
    telemetry = Telemetry()
    commands = [(17, 1, "", 7), (17, 1, "", 300), (17, 1, "", 7), (8, 1, "", 9), (5, 5, "01", 9)]
    answers = [telecommand(telemetry, *command) for command in commands]
    headers = [answer.pus_tm_sec_header for answer in answers]
    assert [(h.dest_id, h.message_counter) for h in headers] == [(7, 0), (300, 0), (7, 1), (9, 0), (9, 1)]
    assert [answer.source_data[4:] for answer in answers[3:]] == [b"\0\2", b"\0\3"]
