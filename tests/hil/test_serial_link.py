"""The emulator's end of the link, against devices that misbehave, over a real pty."""

import os
import select
import socket
import threading
import time
from contextlib import closing

import pytest
import serial
from fdirlab.emulator.port import exchange
from fdirlab.firmware_py import Event, EventKind, RedundancyManager
from fdirlab.hil import FirmwareError, FirmwareLost, load_firmware, watchdog
from fdirlab.hil.loader import Options
from fdirlab.hil.serial_link.device import Device
from fdirlab.hil.serial_link.frames import MAX_REPLY, Decoder, Kind, encode
from fdirlab.hil.serial_link.lines import new_pty, open_port
from fdirlab.hil.serial_link.settings import LinkSettings
from fdirlab.hil.serial_link.timing import ResponseTimes
from fdirlab.tools import api
from fdirlab.tools.campaign.measured import summarise_measurements
from serial import rfc2217
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

TIMER = Event(EventKind.TIMER)


@pytest.fixture
def attach():
    """Puts a function from received bytes to sent ones on a new pty, and gives the firmware's name."""
    over, threads = threading.Event(), []

    def serve(line, respond):
        while not over.is_set():
            line.write(respond(line.read(0.01)))
        line.close()

    def start(respond):
        line = new_pty()
        threads.append(threading.Thread(target=serve, args=(line, respond)))
        threads[-1].start()
        return f"serial:{line.name}"

    yield start
    over.set()
    for thread in threads:
        thread.join()


def device(make=RedundancyManager, build="1"):
    return Device(make, "demo", build)


def load(name, **settings):
    return load_firmware(name, Options(link=LinkSettings(**settings)))


def rewriting(change):
    """A device whose replies go through `change`."""
    inner = device()
    return lambda data: b"".join(encode(*change(f)) for f in Decoder(MAX_REPLY).feed(inner.receive(data)))


@pytest.mark.parametrize("share", [0.01, 0.1])
def test_the_log_is_the_same_on_a_bad_line(attach, fly, share):
    missions = 8 if share < 0.1 else 1
    faults = {"damage": share, "drop": share, "repeat": share}
    with closing(load(attach(device().receive), retry_s=0, baud=10**6, **faults)) as board:
        assert fly(board, missions) == fly(load_firmware("reference"), missions)
    line = summarise_measurements([board.take_measurements()], None)["serial"]
    for count in line["injected"].values():
        assert count / line["exchanges"] > share / 2
    assert min(line["retries"], line["bad_frames"], line["stale_frames"], line["untimed"]) > 0


def test_a_board_may_boot_slowly_and_print_as_it_likes(attach, fly):
    inner, up_at = device(), time.monotonic() + 0.3
    earlier = encode(Kind.WELCOME, 1, 1, b"\x09\0\0\0\0")

    def respond(data):
        if time.monotonic() < up_at:
            return b"U-Boot 2024.01\r\n\xc0\xdb\xff" * 20 + earlier
        return data and b"debug: hello\r\n" + inner.receive(data) + b"debug: bye"

    with closing(load(attach(respond))) as board:
        assert fly(board, 1) == fly(load_firmware("reference"), 1)


@pytest.mark.parametrize(
    ("respond", "message"),
    [
        (lambda data: b"", "the device is silent: no answer to the handshake in 0.5 s"),
        (lambda data: b"login: " * 500, "talks, but not in frames.*baud.*login"),
        (lambda data: data, "only echoes"),
    ],
)
def test_a_port_with_no_device_behind_it(attach, respond, message):
    with pytest.raises(FirmwareLost, match=message):
        load(attach(respond), timeout_s=0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda said: b"\x02" + said[1:5], "speaks protocol version 2, and this fdirlab version 1"),
        (lambda said: said[:5] + b"\x09" + said[6:], "firmware interface version 9"),
        (lambda said: said[:8], "WELCOME is cut short"),
    ],
)
def test_a_wrong_welcome(attach, change, message):
    with pytest.raises(FirmwareLost, match=message):
        load(attach(rewriting(lambda frame: frame._replace(payload=change(frame.payload)))))


def test_a_reply_that_is_not_whole_commands(attach):
    spoilt = rewriting(lambda frame: frame if frame.kind == Kind.WELCOME else frame._replace(payload=b"abc"))
    with pytest.raises(FirmwareLost, match="breaks the protocol"):
        load(attach(spoilt)).make()


def test_an_absent_port_is_reported_or_waited_for(attach, tmp_path):
    with pytest.raises(FirmwareLost, match="no such port"):
        load(f"serial:{tmp_path}/port")
    threading.Timer(0.2, os.symlink, (attach(device().receive)[7:], tmp_path / "port")).start()
    with closing(load(f"serial:{tmp_path}/port", wait_s=20)) as board:
        assert board.name == "demo (serial, build 1)"
        with pytest.raises(FirmwareLost, match="in use by another program"):
            load(f"serial:{tmp_path}/port")


@pytest.mark.parametrize(
    ("port", "message"),
    [
        ("", "name a serial port"),
        ("hwgrep://(", "missing \\)"),
        ("nope://x", "not known"),
        ("socket://localhost", "HOST:PORT"),
        (__file__, "not a serial"),
        ("/dev/null", "not a serial"),
        ("/", "not a serial"),
    ],
)
def test_a_name_that_is_no_port(port, message):
    with pytest.raises(FirmwareError, match=message):
        load(f"serial:{port}")


def test_a_device_that_falls_silent_or_is_reset_is_a_lost_link_and_not_a_hang(attach):
    now = [device().receive]
    board = load(attach(lambda data: now[0](data)), timeout_s=1)
    firmware, now[0] = board.make(), lambda data: b""
    with watchdog(0.05), pytest.raises(FirmwareLost, match="fell silent: no answer to TIMER"):
        exchange(firmware, TIMER)
    now[0] = device().receive
    firmware, now[0] = board.make(), device().receive
    with pytest.raises(FirmwareLost, match="reset in mid-mission"):
        firmware.handle(TIMER)
    now[0] = device(build="2").receive
    with pytest.raises(FirmwareLost, match="other firmware: demo 2"):
        board.make()


def test_a_response_slower_than_the_retries_is_timed_in_full_and_misses_the_deadline(attach, examples):
    class Slow(RedundancyManager):
        def on_mismatch(self, fault_code):
            time.sleep(0.15)
            return super().on_mismatch(fault_code)

    scenario, name = examples / "scenarios/upset.toml", attach(device(Slow).receive)
    result = api.inject(scenario, firmware=name, overrides={"serial.deadline": "140 ms"})
    assert result["timeline"] == api.inject(scenario)["timeline"]
    assert result["serial"]["longest_by_event_us"]["MISMATCH"] >= 150_000
    assert min(result["serial"]["late"], result["serial"]["retries"]) >= 1
    assert api.inject(scenario, firmware=name, overrides={"serial.deadline": "10 s"})["serial"]["late"] == 0


def test_firmware_that_fails_on_the_device_breaks_the_same_requirement(attach, fly):
    class Raises(RedundancyManager):
        def on_mismatch(self, fault_code):
            raise ValueError("no")

    with closing(load(attach(device(Raises).receive))) as board:
        logs = fly(board, 2)
    assert logs == fly(load_firmware(Raises), 2)
    assert [row[2] for row in logs[1] if row[1] == "violation"] == ["R7"]


def test_a_url_serves_as_a_port():
    def serve():
        inner = device()
        with server.accept()[0] as connection:
            while not inner.last or inner.last.sequence < 3:
                connection.sendall(inner.receive(connection.recv(100)))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        firmware = load(f"serial:socket://127.0.0.1:{server.getsockname()[1]}").make()
        assert firmware.handle(Event(EventKind.OVERCURRENT, 3)) == [(5, 3, 0)]
        with pytest.raises(FirmwareLost, match="went away"):
            firmware.handle(TIMER)


def test_response_times_merge_across_parts():
    parts = [ResponseTimes() for _ in range(3)]
    for time_us in range(1, 20_002):
        parts[time_us % 3].add("TIMER" if time_us > 5 else "START", time_us)
    stored = [{"line": {"exchanges": 2}, "times": part.stored()} for part in parts]
    merged = summarise_measurements(stored, 12_300)["serial"]
    assert [merged[key] for key in ("timed", "median_us", "p99_us", "late")] == [
        20_001,
        10_100,
        19_900,
        7_701,
    ]
    assert merged["longest_by_event_us"] == {"TIMER": 20_001, "START": 5}
    assert summarise_measurements(stored, 20_001)["serial"]["late"] == 0


def test_a_port_that_is_named_by_a_pattern_is_waited_for(attach, monkeypatch):
    present = []
    monkeypatch.setattr(list_ports, "comports", lambda *_: list(present))
    with pytest.raises(FirmwareLost, match=r"no port matches.*serial\.wait"):
        load("serial:hwgrep://[0-9]")
    threading.Timer(0.2, present.append, (ListPortInfo(attach(device().receive)[7:]),)).start()
    with closing(load("serial:hwgrep://[0-9]", wait_s=20)) as board:
        assert board.name == "demo (serial, build 1)"


@pytest.mark.parametrize("url", ["{}", "spy://{}?file=/dev/null"])
def test_a_second_reader_is_told_from_an_unplugged_cable(url, monkeypatch):
    far, real_select = new_pty(), select.select
    with closing(open_port(url.format(far.name), LinkSettings())) as line, serial.Serial(far.name) as monitor:

        def select_and_lose_the_race(readers, *others):
            ready = real_select(readers, *others[:2], 5)
            os.read(monitor.fd, 99)
            return ready

        far.write(b"x")
        with monkeypatch.context() as patch, pytest.raises(FirmwareLost, match="another program is reading"):
            patch.setattr(select, "select", select_and_lose_the_race)
            line.read(5)
        far.close()
        with pytest.raises(FirmwareLost, match="went away"):
            line.read(5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_an_rfc2217_server_that_does_not_confirm_modem_lines():
    class Server(rfc2217.PortManager):
        def rfc2217_send_subnegotiation(self, option, value=b""):
            if option != rfc2217.SERVER_SET_CONTROL:
                super().rfc2217_send_subnegotiation(option, value)

    def serve():
        for _ in range(2):
            with listener.accept()[0] as connection, connection.makefile("wb", 0) as out:
                server = Server(serial.serial_for_url("loop://"), out)
                while data := connection.recv(999):
                    list(server.filter(data))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        with pytest.raises(FirmwareLost, match="add &ign_set_control"):
            open_port(f"{url}?timeout=1", LinkSettings())
        open_port(f"{url}?ign_set_control", LinkSettings()).close()
