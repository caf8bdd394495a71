"""The bit patterns are those of ECSS-E-ST-50-12C, written in the order sent."""

import pytest
from fdirlab.emulator.spacewire.characters import (
    BROADCAST,
    EEP,
    EOP,
    ESC,
    ESCAPE_ERROR,
    FCT,
    NULL,
    PARITY_ERROR,
    Decoder,
    Encoder,
)
from hypothesis import given
from hypothesis import strategies as st

characters = st.lists(
    st.integers(0, 255) | st.sampled_from([EOP, EEP, FCT, NULL]) | st.integers(BROADCAST, BROADCAST + 255)
)


def sent(*characters):
    encoder = Encoder()
    return "".join(f"{bits:0{count}b}"[::-1] for bits, count in map(encoder.encode, characters))


def heard(line, decoder=None):
    return (decoder or Decoder()).feed(int(line[::-1] or "0", 2), len(line))


@pytest.mark.parametrize(
    ("characters", "line"),
    [
        ([NULL], "0111 0100"),
        ([0x5C, NULL], "1000111010 0111 0100"),
        ([FCT, EOP, EEP, FCT], "0100 0101 1110 1100"),
        ([0x01, NULL], "1010000000 1111 0100"),
        ([BROADCAST + 3], "0111 1011000000"),
    ],
)
def test_the_bits_of_the_standard(characters, line):
    assert sent(*characters) == line.replace(" ", "")


@pytest.mark.parametrize("second", [ESC, EOP, EEP])
def test_an_escape_before_these_is_an_error(second):
    assert heard(sent(NULL, ESC, second, FCT)) == [NULL, ESCAPE_ERROR]


def test_any_flipped_bit_stops_its_character_from_getting_through():
    line = sent(NULL, 0x11, 0x5C, EOP, NULL, NULL)
    for bit in range(18, 32):
        found = heard(line[:bit] + "10"[int(line[bit])] + line[bit + 1 :])
        assert found[: found.index(PARITY_ERROR)] in ([NULL], [NULL, 0x11], [NULL, 0x11, 0x5C])


@given(st.text("01", max_size=300), characters, st.data())
def test_after_any_bits_split_anywhere_it_finds_the_next_characters(noise, characters, data):
    # A dead line is all zeros, which no run of characters survives, so the decoder is hunting after it.
    line = noise + "0" * 24 + sent(NULL, *characters, FCT)
    decoder, found, rest = Decoder(), [], line
    while rest:
        size = data.draw(st.integers(1, 40))
        found, rest = found + heard(rest[:size], decoder), rest[size:]
        assert decoder.count < 10
    assert found == heard(line)
    assert found[-len(characters) - 1 :] == [NULL, *characters]
