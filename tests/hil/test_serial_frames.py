"""The decoders of both ends, in Python and in C, on any bytes."""

import random
import re
import subprocess
from pathlib import Path

import pytest
from fdirlab.firmware_py import EventKind, RedundancyManager, Setting
from fdirlab.firmware_py import interface as hw
from fdirlab.hil.serial_link.device import Device
from fdirlab.hil.serial_link.frames import END, MAX_REPLY, MAX_REQUEST, Decoder, Frame, Kind, encode
from hypothesis import given, settings
from hypothesis import strategies as st

byte = st.sampled_from([0xC0, 0xDB, 0xDC, 0xDD, 0, 1, 3, 9]) | st.integers(0, 255)
noise = st.lists(byte, max_size=60).map(bytes) | st.binary(max_size=600)
frames = st.builds(Frame, byte, byte, byte, st.lists(byte, max_size=MAX_REQUEST).map(bytes))
# Frames with good CRCs that are no requests: of other kinds, or of the wrong length.
strays = frames.filter(
    lambda f: (f.kind, len(f.payload)) not in ((2, 0), (3, 9)) and (f.kind != 1 or len(f.payload) < 5)
)
HELLO = encode(Kind.HELLO, 0, 1, b"\x01\xc0\xdb\x00\x07")


def event(sequence, *fields, attempt=1):
    return encode(Kind.EVENT, sequence % 256, attempt, hw.EVENT_LAYOUT.pack(*fields))


@pytest.fixture(scope="module")
def c_device(c_sources, tmp_path_factory):
    program = tmp_path_factory.mktemp("device") / "device"
    flags = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
    ]
    sources = [*c_sources.glob("*.c"), Path(__file__).with_name("stdio_board.c")]
    subprocess.run(["cc", *flags, "-I", c_sources, "-o", program, *sources], check=True)

    def answer(stream, name="demo", build="1"):
        return subprocess.check_output(
            [program, name, build], input=stream, env={"ASAN_OPTIONS": "detect_leaks=0"}
        )

    return answer


@pytest.fixture(params=["python", "c"])
def device(request):
    if request.param == "c":
        return request.getfixturevalue("c_device")
    return lambda stream: Device(RedundancyManager, "demo", "1").receive(stream)


def crc_by_long_division(body):
    number = (int.from_bytes(body) ^ 0xFFFF << 8 * len(body) - 16) << 16
    while number >> 16:
        number ^= 0x11021 << number.bit_length() - 17
    return number


def test_both_devices_give_the_session_in_the_manual(device):
    page = (Path(__file__).parents[2] / "docs/serial.md").read_text()
    lines = [(way, bytes.fromhex(text)) for way, text in re.findall(r"(?m)^([<>]) (c0 [0-9a-f ]+ c0)", page)]
    assert crc_by_long_division(b"123456789") == 0x29B1
    assert len(lines) >= 6
    for _, frame in lines:
        assert crc_by_long_division(frame[1:-3]) == int.from_bytes(frame[-3:-1])
    requests, replies = (b"".join(frame for way, frame in lines if way == wanted) for wanted in "><")
    assert device(requests) == replies


def test_slip_escapes_are_those_of_rfc_1055():
    assert encode(0xC0, 0xDB, 0xDC).startswith(bytes.fromhex("c0 dbdc dbdd dc 00"))


@given(st.lists(st.tuples(noise, frames), max_size=4), st.randoms(use_true_random=True))
def test_any_bytes_split_anywhere_do_not_hide_the_next_frame(parts, chance):
    stream = b"".join(junk + encode(*frame) for junk, frame in parts)
    decoder, whole, found, at = Decoder(MAX_REQUEST), Decoder(MAX_REQUEST), [], 0
    while at < len(stream):
        found += decoder.feed(stream[at : (at := at + chance.choice([1, 1, 2, 7, 100]))])
        assert len(decoder.held) <= 2 * (MAX_REQUEST + 6) + 1
    assert found == whole.feed(stream) == [frame for _, frame in parts]
    assert decoder.refused == whole.refused


def test_an_oversized_frame_is_refused_from_its_header():
    decoder = Decoder(MAX_REPLY)
    decoder.feed(END + bytes([Kind.COMMANDS, 1, 1, MAX_REPLY + 1]))
    assert (decoder.refused, decoder.held) == (1, b"")
    decoder.feed(bytes(1_000_000))
    assert (decoder.refused, decoder.held) == (1, b"")
    assert decoder.feed(encode(Kind.COMMANDS, 1, 1, bytes(MAX_REPLY)))


def test_a_device_refuses_an_oversized_request_and_every_flipped_bit(device):
    assert device(encode(Kind.HELLO, 0, 1, bytes(MAX_REQUEST)))
    flipped = [
        (int.from_bytes(HELLO) ^ 1 << bit).to_bytes(len(HELLO)) for bit in range(8, 8 * len(HELLO) - 8)
    ]
    oversized = [encode(Kind.HELLO, 0, 1, bytes(size)) for size in (MAX_REQUEST + 1, 255)]
    assert device(b"".join(flipped + oversized) + bytes(100_000) + HELLO) == device(HELLO)


def test_a_repeated_request_is_answered_but_not_acted_on_again(device):
    one_retry = event(1, EventKind.SETTING, 0, Setting.RETRIES, 1)
    mismatches = [
        event(n, EventKind.MISMATCH, 0, hw.C1, 0, attempt=k) for n, k in ((2, 1), (2, 2), (1, 2), (3, 4))
    ]
    replies = Decoder(MAX_REPLY).feed(device(HELLO + one_retry + b"".join(mismatches)))
    rollback, self_test = (hw.COMMAND_LAYOUT.pack(*command) for command in (hw.rollback(), hw.self_test()))
    assert [reply[1:] for reply in replies[2:]] == [(2, 1, rollback), (2, 0, rollback), (3, 4, self_test)]


def test_too_many_commands_on_a_board_are_reported_as_r8(c_sources, tmp_path):
    (tmp_path / "many.c").write_text(
        '#include "fdirlab.h"\nvoid fdir_reset(void) {}\n'
        "void fdir_handle(const fdir_event *e, fdir_reply *r)"
        "{ while (r->count < e->value) fdir_rollback(r); }"
    )
    sources = [tmp_path / "many.c", c_sources / "serial.c", Path(__file__).with_name("stdio_board.c")]
    subprocess.run(["cc", "-I", c_sources, "-o", tmp_path / "a", *sources], check=True)
    stream = HELLO + event(1, EventKind.TIMER, 0, 0, 8) + event(2, EventKind.TIMER, 0, 0, 9)
    _, eight, nine = Decoder(MAX_REPLY).feed(subprocess.check_output([tmp_path / "a", "", ""], input=stream))
    assert eight.payload == 8 * hw.COMMAND_LAYOUT.pack(*hw.rollback())
    assert (nine.kind, nine.payload[:11]) == (Kind.FAILED, b"\x08impossible")


def test_a_device_that_has_had_no_handshake_says_so(device):
    assert device(event(1, EventKind.TIMER, 0, 0, 0)) == encode(Kind.NO_SESSION, 1, 1)


@settings(max_examples=25)
@given(
    st.lists(noise | strays.map(lambda frame: encode(*frame)), min_size=5, max_size=20), st.integers(0, 999)
)
def test_the_c_device_answers_any_stream_as_the_python_one_does(c_device, junk, seed):
    chance = random.Random(seed)
    stream = HELLO + b"".join(event(n, EventKind.SETTING, 0, name, 2) for n, name in enumerate(Setting, 1))
    for sequence in range(len(Setting) + 1, 300):
        request = event(sequence, chance.choice([*EventKind][1:]), *(chance.randrange(16) for _ in range(3)))
        stream += (
            chance.choice([chance.choice(junk), request, request[: chance.randrange(17)], b""]) + request
        )
    name = "n" * 70
    replies = c_device(stream, name, name)
    assert replies == Device(RedundancyManager, name, name).receive(stream)
    assert len(Decoder(MAX_REPLY).feed(replies)) >= 300


def test_the_c_firmware_is_sound_on_events_with_any_fields(c_device):
    chance = random.Random(1)
    sizes = [0, 1, 15, 16, 255, 0xFFFF]
    events = [event(n, chance.randrange(20), *chance.choices(sizes, k=3)) for n in range(1, 5000)]
    assert len(Decoder(MAX_REPLY).feed(c_device(HELLO + b"".join(events)))) == 5000
