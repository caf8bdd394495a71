"""The emulator's stand-in for firmware on a board. It sends one request at a time, until it is answered."""

import secrets
from collections import Counter
from collections.abc import Sequence
from time import perf_counter
from typing import Any, NamedTuple

from construct import ConstructError

from ...emulator.port import FirmwareFailure, FirmwareLost
from ...firmware_py.interface import COMMAND_LAYOUT, EVENT_LAYOUT, INTERFACE_VERSION, Event
from ..errors import event_name
from ..watchdog import keeps_own_time
from .frames import FAILURE, GREETING, IDENTITY, MAX_REPLY, PROTOCOL_VERSION, Decoder, Frame, Kind, encode
from .line_faults import FaultyLine
from .lines import Line, open_port
from .settings import LinkSettings
from .timing import ResponseTimes

_BITS_OF_AN_EXCHANGE = 10 * 100
_MOST_ATTEMPTS = 255
_LEAST_ATTEMPTS = 8
_HEARD_BYTES = 60
_HANDSHAKE = "the handshake"
_HELLO, _EVENT, _COMMANDS, _WELCOME = map(int, (Kind.HELLO, Kind.EVENT, Kind.COMMANDS, Kind.WELCOME))


class Identity(NamedTuple):
    """The name and the build that a board reports."""

    name: str
    build: str


class Board:
    """Passes each event to a board over a serial line, and returns the board's commands."""

    def __init__(self, port: str, settings: LinkSettings) -> None:
        self.port, self.settings = port, settings
        self.line: Line | None = None
        self.decoder = Decoder(MAX_REPLY)
        self.sequence = 0
        # Attempts are numbered in one byte, so there must not be more of them within the timeout.
        wanted = min(settings.retry_s + _BITS_OF_AN_EXCHANGE / settings.baud, settings.timeout_s)
        self.least_patience = self.patience = max(wanted, settings.timeout_s / _MOST_ATTEMPTS)
        self.counts: Counter[str] = Counter()
        self.times = ResponseTimes()
        self.identity = self._connect()

    @keeps_own_time
    def make(self) -> "Board":
        """Reset the firmware on the board, connecting again first if the line was closed."""
        if not self.line and (found := self._connect()) != self.identity:
            self.close()
            raise FirmwareLost(f"{self.port}: the device now has other firmware: {found.name} {found.build}")
        self._commands(self._ask(Kind.RESET, b"", "RESET", self.settings.timeout_s)[0], "RESET")
        return self

    @keeps_own_time
    def handle(self, event: Event) -> Sequence[Any]:
        name = event_name(event)
        reply, seconds = self._ask(_EVENT, EVENT_LAYOUT.pack(*event), name, self.settings.timeout_s)
        if seconds is None:
            self.counts["untimed"] += 1
        else:
            self.times.add(name, round(seconds * 1e6))
            if 2 * seconds > self.least_patience or self.patience > self.least_patience:
                self._adapt(seconds)
        return self._commands(reply, name)

    def take_measurements(self) -> dict[str, Any]:
        self.counts["bad_frames"] += self.decoder.refused
        taken = {"line": dict(self.counts), "times": self.times.stored()}
        self.counts.clear()
        self.decoder.refused, self.times = 0, ResponseTimes()
        return taken

    def close(self) -> None:
        if self.line:
            self.line.close()
            self.line = None

    def _adapt(self, seconds: float) -> None:
        """Wait longer for a slow device, so that it is not flooded with copies of a request."""
        wanted = min(max(2 * seconds, 0.9 * self.patience), self.settings.timeout_s / _LEAST_ATTEMPTS)
        self.patience = max(wanted, self.least_patience)

    def _connect(self) -> Identity:
        settings, started = self.settings, perf_counter()
        self.line = open_port(self.port, settings)
        refused, counts = self.decoder.refused, self.counts.copy()
        try:
            identity = self._shake_hands(max(settings.timeout_s, started + settings.wait_s - perf_counter()))
        except BaseException:
            self.close()
            raise
        # A board that is booting, and prints as it does, says nothing of the line.
        self.decoder.refused, self.counts = refused, counts
        if settings.damage or settings.drop or settings.repeat:
            self.line = FaultyLine(self.line, settings, self.counts)
        return identity

    def _shake_hands(self, timeout_s: float) -> Identity:
        # The token tells our answer from one that an earlier program left unread.
        hello = GREETING.build({"protocol": PROTOCOL_VERSION, "token": secrets.randbits(32)})
        welcome = self._ask(Kind.HELLO, hello, _HANDSHAKE, timeout_s)[0].payload
        if (version := GREETING.parse(welcome).protocol) != PROTOCOL_VERSION:
            raise self._lost(
                f"the device speaks protocol version {version}, and this fdirlab version {PROTOCOL_VERSION}; "
                "build it with the serial.c that `fdirlab init --language c` writes"
            )
        try:
            said = IDENTITY.parse(welcome[len(hello) :])
        except ConstructError:
            raise self._lost("the device breaks the protocol: its WELCOME is cut short") from None
        if not 1 <= said.interface <= INTERFACE_VERSION:
            raise self._lost(
                f"the device has firmware interface version {said.interface}, "
                f"and this fdirlab version {INTERFACE_VERSION}"
            )
        return Identity(_text(said.name), _text(said.build))

    def _ask(self, kind: int, payload: bytes, occasion: str, timeout_s: float) -> tuple[Frame, float | None]:
        """Send a request, and return the reply and its delay, which is unknown if only a copy got through."""
        sequence = self.sequence = (self.sequence + 1) % 256
        request = encode(kind, sequence, 1, payload)
        self.counts["exchanges"] += 1
        line, heard = self.line, b""
        if not line:
            raise FirmwareLost(f"{self.port}: the port has been closed")
        try:
            sent_at = [now := perf_counter()]
            line.write(request)
            while True:
                data = line.read(sent_at[-1] + self.patience - now)
                now = perf_counter()
                if reply := self._reply_in(data, kind, payload):
                    attempt = reply.attempt
                    return reply, now - sent_at[attempt - 1] if 0 < attempt <= len(sent_at) else None
                heard = (heard + data)[-_HEARD_BYTES:]
                if now >= sent_at[-1] + self.patience:
                    if now >= sent_at[0] + timeout_s:
                        break
                    self.counts["retries"] += 1
                    sent_at.append(now)
                    line.write(encode(kind, sequence, len(sent_at) % 256, payload))
        except FirmwareLost as error:
            self.close()
            raise FirmwareLost(f"{error}, during {occasion}") from None
        raise self._lost(self._silence(occasion, timeout_s, heard, payload))

    def _reply_in(self, data: bytes, kind: int, request: bytes) -> Frame | None:
        reply = None
        for frame in self.decoder.feed(data):
            if not (_welcomes(frame, request) if kind == _HELLO else frame.kind > _WELCOME):
                continue
            if reply or frame.sequence != self.sequence:
                self.counts["stale_frames"] += 1
            else:
                reply = frame
        return reply

    def _commands(self, reply: Frame, occasion: str) -> list[Any]:
        kind, payload = reply.kind, reply.payload
        if kind == _COMMANDS and len(payload) % COMMAND_LAYOUT.size == 0:
            return [*COMMAND_LAYOUT.iter_unpack(payload)]
        if kind == Kind.NO_SESSION:
            raise self._lost(f"the device was reset in mid-mission, before it answered {occasion}")
        if kind == Kind.FAILED and payload and (failure := FAILURE.parse(payload)).requirement in (7, 8, 9):
            raise FirmwareFailure(f"R{failure.requirement}", failure.cause.decode(errors="replace"))
        raise self._lost(
            f"the device breaks the protocol: a reply of kind {kind:#x} with {len(payload)} bytes"
        )

    def _silence(self, occasion: str, timeout_s: float, heard: bytes, payload: bytes) -> str:
        none = f"no answer to {occasion} in {timeout_s:g} s"
        if occasion != _HANDSHAKE:
            last = f". It last sent {heard!r}" if heard else ""
            return f"the device fell silent: {none}. Its firmware may have hung or crashed{last}"
        if not heard:
            return (
                f"the device is silent: {none}. Check its power and its wiring, that it runs the protocol, "
                "and that no other program reads the port"
            )
        if any(frame.payload == payload for frame in Decoder(MAX_REPLY).feed(heard)):
            return f"the line only echoes what is sent: {none}"
        return (
            f"the device talks, but not in frames: {none}. "
            f"Is serial.baud right, at {self.settings.baud}? It last sent {heard!r}"
        )

    def _lost(self, cause: str) -> FirmwareLost:
        self.close()
        return FirmwareLost(f"{self.port}: {cause}")


def _welcomes(frame: Frame, hello: bytes) -> bool:
    return frame.kind == _WELCOME and frame.payload[1 : len(hello)] == hello[1:]


def _text(said: bytes) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in said.decode(errors="replace"))
