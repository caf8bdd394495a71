"""The device's end of the protocol, around any firmware. hil/c/serial.c does the same on a board."""

import struct
from typing import NoReturn

from ...emulator.port import FirmwareFactory, FirmwareFailure, call_firmware, exchange
from ...firmware_py.interface import COMMAND_LAYOUT, EVENT_LAYOUT, INTERFACE_VERSION, Event, Firmware
from .frames import (
    FAILURE,
    GREETING,
    IDENTITY,
    MAX_REPLY,
    MAX_REQUEST,
    MAX_TEXT,
    PROTOCOL_VERSION,
    Decoder,
    Frame,
    Kind,
    encode,
)
from .lines import Line

_RESET, _EVENT, _COMMANDS = map(int, (Kind.RESET, Kind.EVENT, Kind.COMMANDS))
_PAYLOAD_SIZES = {_RESET: 0, _EVENT: EVENT_LAYOUT.size}


class Device:
    def __init__(self, make: FirmwareFactory, name: str, build: str) -> None:
        self.make = make
        self.identity = IDENTITY.build(
            {
                "interface": INTERFACE_VERSION,
                "name": name.encode()[:MAX_TEXT],
                "build": build.encode()[:MAX_TEXT],
            }
        )
        self.decoder = Decoder(MAX_REQUEST)
        self.firmware: Firmware | None = None
        self.last: Frame | None = None
        """The last reply of this session."""

    def serve(self, line: Line) -> NoReturn:
        while True:
            if replies := self.receive(line.read(1.0)):
                line.write(replies)

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the line, and return the bytes of the replies."""
        replies = b""
        for request in self.decoder.feed(data):
            if reply := self._reply(request):
                replies += encode(*reply)
        return replies

    def _reply(self, request: Frame) -> Frame | None:
        kind, sequence, attempt, payload = request
        if len(payload) != _PAYLOAD_SIZES.get(kind):
            if kind != Kind.HELLO or len(payload) < GREETING.sizeof():
                return None
            greeting = GREETING.build({"protocol": PROTOCOL_VERSION, "token": GREETING.parse(payload).token})
            self.last = Frame(Kind.WELCOME, sequence, attempt, greeting + self.identity)
        elif not self.last:
            return Frame(Kind.NO_SESSION, sequence, attempt)
        elif sequence == self.last.sequence:
            return self.last._replace(attempt=0)
        elif sequence == (self.last.sequence + 1) % 256:
            kind, payload = self._act(kind, payload)
            self.last = Frame(kind, sequence, attempt, payload)
        else:
            return None
        return self.last

    def _act(self, kind: int, payload: bytes) -> tuple[int, bytes]:
        try:
            if kind == _RESET or self.firmware is None:
                self.firmware = call_firmware(self.make)
            if kind == _RESET:
                return _COMMANDS, b""
            assert self.firmware is not None
            commands = exchange(self.firmware, Event(*EVENT_LAYOUT.unpack(payload)))
            return _COMMANDS, b"".join([COMMAND_LAYOUT.pack(*command) for command in commands])
        except FirmwareFailure as failure:
            requirement, cause = int(failure.requirement[1:]), str(failure)
        except struct.error:
            requirement, cause = 8, "impossible command: its kind or target does not fit its field"
        return Kind.FAILED, FAILURE.build(
            {"requirement": requirement, "cause": cause.encode()[: MAX_REPLY - 1]}
        )
