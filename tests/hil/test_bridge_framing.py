import pytest
from fdirlab.hil.bridge_framing import MAX_PACKET, Decoder, Flag, Frame, Oversized
from hypothesis import given, settings
from hypothesis import strategies as st

READ = bytes.fromhex("fe014c00fe000100a00000000000046f")
GOOD = Frame(Flag.EOP, READ)


def decode(decoder, *pieces):
    found = []
    for piece in pieces:
        decoder.feed(piece)
        while True:
            try:
                frame = decoder.next_frame()
            except Oversized:
                frame = "oversized"
            if frame is None:
                break
            found.append(frame)
        assert len(decoder.buffer) + len(decoder.fragments) <= 2 * MAX_PACKET
    return found


def split(stream, cuts):
    places = [0, *sorted(cut % (len(stream) + 1) for cut in cuts), len(stream)]
    return [stream[places[number] : places[number + 1]] for number in range(len(cuts) + 1)]


def test_the_frame_that_other_libraries_send():
    assert GOOD.pack() == bytes.fromhex("000000000000000000000010") + READ


def test_fragments_are_joined_around_a_time_code():
    frames = [
        Frame(2, b"ab"),
        Frame(0x30, b"\5\0"),
        Frame(2, b"c"),
        Frame(1, b"d"),
        Frame(2, b"e"),
        Frame(0, b""),
    ]
    assert decode(Decoder(), *(frame.pack() for frame in frames)) == [
        (0x30, b"\5\0"),
        (1, b"abcd"),
        (0, b"e"),
    ]


@pytest.mark.parametrize("length", [MAX_PACKET + 1, 2**80 - 1])
def test_an_oversized_frame_is_refused_from_its_header(length):
    decoder = Decoder()
    assert decode(decoder, b"\0\0" + length.to_bytes(10)) == ["oversized"]
    assert decode(decoder, b"\xaa" * 500_000, GOOD.pack()) == [GOOD]


def test_endless_fragments_are_refused_and_their_end_is_not_taken_for_a_packet():
    pieces = [Frame(Flag.FRAGMENT, bytes(50_000)).pack()] * 20
    assert decode(Decoder(), *pieces, Frame(Flag.EOP, b"tail").pack(), GOOD.pack()) == ["oversized", GOOD]


frames = st.builds(Frame, st.sampled_from([0, 1]), st.binary(min_size=1)) | st.builds(
    Frame, st.sampled_from([0x30, 0x31, 0x38]), st.binary(min_size=2, max_size=2)
)
cuts = st.lists(st.integers(0, 1000), max_size=8)


@given(st.lists(frames), cuts)
def test_good_frames_split_anywhere(frames, cuts):
    assert decode(Decoder(), *split(b"".join(frame.pack() for frame in frames), cuts)) == frames


noise = st.lists(st.binary(max_size=14) | st.builds(bytes, st.integers(1, 12)), max_size=8).map(b"".join)


@settings(max_examples=300)
@given(noise, cuts)
def test_after_any_bytes_split_anywhere_it_finds_the_next_good_frame(noise, cuts):
    # Noise that is a header claims the bytes after it. With no marker in the framing, no decoder can tell.
    filler = b"\xaa" * (MAX_PACKET + 12) if bytes(8) in noise else b"\xaa"
    whole = decode(Decoder(), noise + filler + GOOD.pack() * 2)
    assert decode(Decoder(), *split(noise, cuts), filler, *split(GOOD.pack() * 2, cuts)) == whole
    assert whole[-1] == GOOD and whole[-2].payload.endswith(READ)
