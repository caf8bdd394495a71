"""The link machine, its flow control, and the cable between two of them.

Time here counts bits at 10 Mbit/s, the rate at which every link starts and at which the emulated ones stay.
"""

from collections import deque
from enum import IntEnum

from ..clock import NEVER
from .characters import BROADCAST, EEP, EOP, ESCAPE_ERROR, FCT, NULL, PARITY_ERROR, Decoder, Encoder

MICROSECOND = 10
RESET_TIME, WAIT_TIME = 64, 128
DISCONNECT_TIME = 9
"""The standard's 850 ns, to the next whole bit."""
CREDIT_PER_FCT, MAX_CREDIT = 8, 56
BUFFER = 64
TIME_CODES = 64


class State(IntEnum):
    ERROR_RESET = 0
    ERROR_WAIT = 1
    READY = 2
    STARTED = 3
    CONNECTING = 4
    RUN = 5


ERROR_RESET, ERROR_WAIT, READY, STARTED, CONNECTING, RUN = State


class Port:
    """One end of a link. Its host appends to `outgoing`, and takes from `received`."""

    def __init__(self, link_start: bool = True, auto_start: bool = True) -> None:
        self.link_start, self.auto_start, self.disabled = link_start, auto_start, False
        self.outgoing: deque[int] = deque()
        self.received: deque[int] = deque()
        self.broadcast_out: int | None = None
        self.broadcasts_in: deque[int] = deque(maxlen=TIME_CODES)
        self.error = ""
        """Why the link last left Run."""
        self.sending = self.receiving = self.spilling = False
        """Whether a packet is part sent, part received, or being thrown away up to its end."""
        self.state = ERROR_RESET
        self.reset(0)

    def send(self, packet: bytes, end: int = EOP) -> None:
        self.outgoing.extend((*packet, end))

    def reset(self, now: int, cause: str = "reset") -> None:
        if self.state == RUN:
            self.error = cause
            self.spilling |= self.sending
            if self.receiving:
                self.received.append(EEP)
        self.sending = self.receiving = False
        self.state, self.timer = ERROR_RESET, now + RESET_TIME
        self.encoder, self.decoder = Encoder(), Decoder()
        self.credit = self.granted = 0
        """How many N-Chars it may send, and how many it has let the other end send."""
        self.got_null = self.got_fct = self.sent_null = self.sent_fct = False
        self.disconnect_at = NEVER

    def keep_time(self, now: int) -> None:
        """Make the moves that need no character."""
        if now >= self.disconnect_at:
            self.reset(now, "disconnect")
        elif self.disabled and self.state != ERROR_RESET:
            self.reset(now, "disabled")
        if self.state == RUN:
            return
        if now >= self.timer:
            if self.state == ERROR_RESET:
                self.state, self.timer = (ERROR_RESET if self.disabled else ERROR_WAIT), now + WAIT_TIME
            elif self.state == ERROR_WAIT:
                self.state, self.timer = READY, NEVER
            else:
                self.reset(now)
        if self.state == READY and (self.link_start or (self.auto_start and self.got_null)):
            self.state, self.timer = STARTED, now + WAIT_TIME
        if self.state == STARTED and self.sent_null and self.got_null:
            self.state, self.timer = CONNECTING, now + WAIT_TIME
        if self.state == CONNECTING and self.sent_fct and self.got_fct:
            self.state, self.timer = RUN, NEVER

    def next_character(self) -> int:
        """Choose what to send next. By priority, it is a broadcast code, an FCT, an N-Char or a NULL."""
        state, outgoing = self.state, self.outgoing
        while self.spilling and outgoing:
            self.spilling = outgoing.popleft() < EOP
        if state == RUN and self.broadcast_out is not None:
            code, self.broadcast_out = self.broadcast_out, None
            return BROADCAST + code
        if state >= CONNECTING and self.granted + CREDIT_PER_FCT <= min(
            MAX_CREDIT, BUFFER - len(self.received)
        ):
            self.granted += CREDIT_PER_FCT
            self.sent_fct = True
            return FCT
        if state == RUN and outgoing and self.credit:
            self.credit -= 1
            self.sending = outgoing[0] < EOP
            return outgoing.popleft()
        self.sent_null = True
        return NULL

    def hear(self, bits: int, count: int, now: int) -> None:
        for character in self.decoder.feed(bits, count):
            if character == NULL:
                self.got_null = True
            elif cause := self._take(character, now):
                self.reset(now, cause)
                return

    def _take(self, character: int, now: int) -> str:
        """The error that the character amounts to, if any."""
        if character in (PARITY_ERROR, ESCAPE_ERROR):
            return "parity" if character == PARITY_ERROR else "escape"
        if self.state != RUN:
            # Two characters may come to light together, and the first may have moved the machine on.
            self.keep_time(now)
        if self.state < (CONNECTING if character == FCT else RUN):
            return "sequence"
        if character == FCT:
            self.got_fct = True
            self.credit += CREDIT_PER_FCT
            return "credit" if self.credit > MAX_CREDIT else ""
        if character >= BROADCAST:
            self.broadcasts_in.append(character - BROADCAST)
        elif not self.granted:
            return "credit"
        else:
            self.granted -= 1
            self.receiving = character < EOP
            self.received.append(character)
        return ""


class Line:
    """One direction of a cable."""

    __slots__ = ("bits", "count", "cut", "flips", "free_at", "receiver", "sender", "spoiling")

    def __init__(self, sender: Port, receiver: Port) -> None:
        self.sender, self.receiver = sender, receiver
        self.bits = self.count = self.free_at = 0
        """The character on its way, and when its last bit arrives."""
        self.cut = False
        self.flips = 0
        """The bits to invert, counted from the start of the next data character."""
        self.spoiling = False

    def step(self, now: int) -> int:
        """Move bits along the line, and return when the sender next has something to do."""
        sender, receiver = self.sender, self.receiver
        if self.count and now >= self.free_at:
            # A receiver that came on in the middle of a character has not heard it.
            if receiver.disconnect_at != NEVER:
                receiver.hear(self.bits, self.count, now)
            self.count = 0
        if sender.state != RUN or sender.disabled or now >= sender.disconnect_at:
            sender.keep_time(now)
        if now < self.free_at:
            return self.free_at
        if sender.state < STARTED:
            # In Ready it waits for a NULL or for its host, which set no timer.
            return now + MICROSECOND if sender.state == READY else sender.timer
        character = sender.next_character()
        bits, count = sender.encoder.encode(character)
        if self.flips and (self.spoiling or character < EOP):
            bits ^= self.flips & (1 << count) - 1
            self.flips >>= count
            self.spoiling = bool(self.flips)
        self.free_at = now + count
        if not self.cut and receiver.state != ERROR_RESET:
            self.bits, self.count = bits, count
            receiver.disconnect_at = self.free_at + DISCONNECT_TIME
        return self.free_at
