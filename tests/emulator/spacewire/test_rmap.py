import json
from contextlib import suppress

import pytest
from fdirlab.emulator.spacewire.rmap import BadPacket, Command, Initiator, Reply, crc8
from fdirlab.emulator.spacewire.rmap_target import AccessFailed, Target
from hypothesis import given, settings
from hypothesis import strategies as st

BASE, BROKEN = 0xA000_0000, 0xA000_00F0


class Memory:
    def __init__(self):
        self.bytes = bytearray(256)

    def allows(self, address, length, writing):
        return address >= BASE and address + length <= BASE + 256

    def read(self, address, length):
        if address == BROKEN:
            raise AccessFailed
        return bytes(self.bytes[address - BASE :][:length])

    def write(self, address, data):
        self.bytes[address - BASE : address - BASE + len(data)] = data


@pytest.mark.parametrize("number", range(6))
def test_the_standards_patterns_byte_for_byte(reference_data, number):
    vectors = json.loads((reference_data / "rmap-vectors.json").read_text())
    assert len(vectors["patterns"]) == 6
    assert crc8(b"123456789") == vectors["crc"]["check_123456789"]
    assert bytes(crc8(bytes([byte])) for byte in range(8)).hex() == vectors["crc"]["table_first_8_hex"]
    pattern = vectors["patterns"][number]
    command, reply = pattern["command"], pattern["reply"]

    def field(part, name):
        return bytes.fromhex(part.get(f"{name}_hex", ""))

    initiator = Initiator(
        command["target_logical_address"],
        command["key"],
        command["initiator_logical_address"],
        field(command, "path_prefix"),
        field(command, "reply_path"),
    )
    initiator.transaction, address = command["transaction_id"], command["address"]
    if command["write"]:
        packet = initiator.write(address, field(command, "data"), verify=command["verify"])
    elif command["verify"]:
        packet = initiator.read_modify_write(address, field(command, "rmw_data"), field(command, "rmw_mask"))
    else:
        packet = initiator.read(address, command["data_length"])
    assert packet.hex() == command["hex"]

    memory = Memory()
    memory.write(address, field(pattern, "memory_before"))
    answer = Target(memory).handle(packet[command["path_prefix_length"] :])
    assert answer.hex() == reply["hex"]
    accepted = initiator.accept(answer[reply["path_prefix_length"] :])
    assert (accepted.status, accepted.data) == (reply["status"], field(reply, "data"))
    if command["write"]:
        assert memory.read(address, 16) == field(command, "data")
    if number == 4:
        assert memory.read(address, 3).hex() == "c099a2"


def write(verify=True):
    return Initiator().write(BASE, b"abcd", verify=verify)


@pytest.mark.parametrize(
    ("status", "packet", "eep"),
    [
        (1, Initiator().read(BROKEN, 4), False),
        (2, Command(0x58, BASE, 0).pack(), False),
        (2, Command(0xCC, BASE, 0).pack(), False),
        (3, Initiator(key=1).write(BASE, b"abcd"), False),
        (4, write()[:-1] + b"\0", False),
        (5, write()[:-1], False),
        (6, write() + b"\0", False),
        (6, Initiator().read(BASE, 4) + b"\0", False),
        (7, write(), True),
        (9, Initiator().write(BASE, bytes(65537)), False),
        (10, Initiator().read(BASE + 255, 2), False),
        (10, Initiator().read(1 << 32 | BASE, 2), False),
        (10, Initiator().read(BASE, 2**24 - 1, increment=False), False),
        (11, Command(0x5C, BASE, 3).pack(b"abc"), False),
        (12, Initiator(target=0x55).write(BASE, b"abcd"), False),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_each_status_and_that_a_refusal_changes_nothing(status, packet, eep):
    memory = Memory()
    answer = Target(memory).handle(packet, eep)
    assert Reply.unpack(answer).status == status
    assert len(answer) == (8 if packet[2] & 0x20 else 13)
    assert not any(memory.bytes)


@pytest.mark.parametrize(
    ("packet", "eep"),
    [
        (b"\xfe\x02" + write()[2:], False),
        (write()[:15], False),
        (write()[:9] + b"\xff" + write()[10:], False),
        (write()[:16], True),
        (Target(Memory()).handle(write()), False),
    ],
    ids=["protocol", "short header", "header CRC", "EEP after the header", "a reply"],
)
def test_what_is_dropped_unanswered(packet, eep):
    with pytest.raises(BadPacket):
        Target(Memory()).handle(packet, eep)


def test_an_unverified_write_lands_despite_its_crc():
    memory = Memory()
    assert Reply.unpack(Target(memory).handle(write(verify=False)[:-1] + b"\0")).status == 4
    assert memory.bytes[:5] == b"abcd\0"


def test_without_increment_one_word_is_used_and_without_the_reply_bit_none_comes():
    initiator, target = Initiator(), Target(Memory())
    assert target.handle(initiator.write(BASE, b"abcdefgh", reply=False, increment=False)) is None
    assert initiator.accept(target.handle(initiator.read(BASE, 8))).data == b"efgh\0\0\0\0"
    assert initiator.accept(target.handle(initiator.read(BASE, 8, increment=False))).data == b"efghefgh"


def test_a_reply_address_of_zeros_is_one_zero():
    assert Target(Memory()).handle(Initiator(reply_path=b"\0").write(BASE, b""))[:2] == b"\0\xfe"


def test_the_initiator_matches_replies_in_any_order_and_each_once():
    initiator, target = Initiator(), Target(Memory())
    first, second = (target.handle(initiator.read(BASE, length)) for length in (1, 2))
    assert [len(initiator.accept(reply).data) for reply in (second, first)] == [2, 1]
    with pytest.raises(BadPacket, match="awaits"):
        initiator.accept(first)


byte = st.integers(0, 255)
headers = st.builds(
    lambda instruction, offset, length: Command(
        instruction, BASE + offset, length, reply_address=bytes(4 * (instruction & 3))
    ).pack()[: 16 + 4 * (instruction & 3)],
    byte,
    st.integers(-2, 260),
    st.integers(0, 12) | st.integers(0, 2**24 - 1),
)


@settings(max_examples=500)
@given(st.just(b"") | st.just(b"\xfe\x01") | headers, st.binary(max_size=24), st.booleans())
def test_no_bytes_crash_either_end_or_spoil_the_next_command(start, rest, eep):
    memory, initiator = Memory(), Initiator()
    target = Target(memory)
    with suppress(BadPacket):
        assert len(target.handle(start + rest, eep) or b"") <= 65536 + 25
    with pytest.raises(BadPacket):
        initiator.accept(start + rest)
    assert len(memory.bytes) == 256
    target.handle(initiator.write(BASE, b"good"))
    assert initiator.accept(target.handle(initiator.read(BASE, 4))).data == b"good"


@given(st.binary(max_size=8), st.data())
def test_the_initiator_refuses_any_damaged_reply(stored, data):
    initiator, target = Initiator(), Target(Memory())
    target.handle(initiator.write(BASE, stored))
    reply = bytearray(target.handle(initiator.read(BASE, len(stored))))
    place = data.draw(st.integers(0, len(reply) - 1))
    short = bytes(reply[:place])
    reply[place] ^= data.draw(st.integers(1, 255))
    for packet in (short, bytes(reply)):
        with pytest.raises(BadPacket):
            initiator.accept(packet)
