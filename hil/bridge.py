"""The TCP server in front of the emulated network. One thread serves the clients and moves the clock."""

import selectors
import socket
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from threading import Event

from ..emulator.clock import SECOND
from ..emulator.computers.live import LiveMission
from ..emulator.log import Row
from ..emulator.spacewire.memory_map import SCRATCH_BYTES
from ..emulator.spacewire.rmap import BadPacket
from ..emulator.spacewire.terminal import Terminal
from .bridge_framing import Decoder, Flag, Frame, Oversized

MAX_CLIENTS = 32
MAX_BACKLOG = 256 * 1024
"""A client with so many bytes unread is not heard, and loses telemetry, until it catches up."""

_TICK_S = 0.02
_LONGEST_STEP_S = 0.25
"""If the emulator cannot keep up it falls behind, rather than leave the clients waiting."""
_READ_BYTES = 64 * 1024


class _Client:
    def __init__(self, connection: socket.socket, terminal: Terminal) -> None:
        self.connection, self.terminal = connection, terminal
        self.decoder, self.backlog = Decoder(), bytearray()
        self.heard_at = time.monotonic()
        self.has_work = self.has_left = False
        """Whether the decoder may hold a frame, and whether nothing more is to be read."""

    @property
    def has_room(self) -> bool:
        return len(self.backlog) < MAX_BACKLOG

    def offer(self, frame: Frame) -> bool:
        if has_room := self.has_room:
            self.backlog += frame.pack()
        return has_room


class Bridge:
    """Connects TCP clients to the emulated network of a live mission."""

    def __init__(
        self, listener: socket.socket, mission: LiveMission, speed: float, show: Callable[[Row], None]
    ) -> None:
        self.listener, self.mission, self.speed, self.show = listener, mission, speed, show
        self.selector = selectors.DefaultSelector()
        self.clients: list[_Client] = []
        self.scratch = bytearray(SCRATCH_BYTES)
        self.published = 0
        self.counts = Counter(connections=0, packets=0, dropped=0, oversized=0, telemetry_lost=0)

    def serve(self, stop: Event) -> None:
        """Serve the clients and advance the mission, until it ends or `stop` is set."""
        self.listener.setblocking(False)
        self.selector.register(self.listener, selectors.EVENT_READ)
        last = time.monotonic()
        while not stop.is_set() and not self.mission.over:
            self.publish()
            for client in self.clients.copy():
                self._flush(client)
            busy = any(client.has_work and client.has_room for client in self.clients)
            ready = self.selector.select(0 if busy else _TICK_S)
            now = time.monotonic()
            self.mission.advance_by(round(min(now - last, _LONGEST_STEP_S) * self.speed * SECOND))
            last = now
            for key, events in ready:
                if key.data is None:
                    self._accept()
                elif events & selectors.EVENT_READ and key.data in self.clients:
                    self._read(key.data)
            for client in self.clients:
                self._work(client)

    def publish(self) -> None:
        """Pass on the log's new rows, and the time."""
        rows, down = self.mission.log.rows[self.published :], self.mission.plant.control.down_states
        self.published += len(rows)
        for row in rows:
            self.show(row)
            for client in self.clients:
                report = client.terminal.telemetry.report(row, row[1] == "state" and row[2] in down)
                if report and not client.offer(Frame(Flag.EOP, report)):
                    self.counts["telemetry_lost"] += 1
        for client in self.clients:
            for code in client.terminal.time_codes():
                client.offer(Frame(Flag.GOT_TIME_CODE, bytes([code, 0])))

    def close(self) -> None:
        for client in self.clients.copy():
            with suppress(OSError):
                client.connection.send(client.backlog)
            self._drop(client)
        self.selector.close()

    def _accept(self) -> None:
        try:
            connection, _ = self.listener.accept()
        except OSError:
            return
        if len(self.clients) >= MAX_CLIENTS:
            self._drop(min(self.clients, key=lambda client: client.heard_at))
        connection.setblocking(False)
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client = _Client(connection, Terminal(self.mission, self.scratch))
        self.clients.append(client)
        self.selector.register(connection, selectors.EVENT_READ, client)
        self.counts["connections"] += 1

    def _read(self, client: _Client) -> None:
        if client.has_work:
            return
        try:
            data = client.connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        client.decoder.feed(data)
        client.heard_at, client.has_work, client.has_left = time.monotonic(), True, not data

    def _work(self, client: _Client) -> None:
        """Handle a client's frames for no longer than a tick, so that it cannot shut out the others."""
        until = time.monotonic() + _TICK_S
        while client.has_work and client.has_room and time.monotonic() < until:
            try:
                frame = client.decoder.next_frame()
            except Oversized:
                # What follows is that frame's payload, and must not be taken for commands.
                self.counts["oversized"] += 1
                client.has_left, frame = True, None
            if frame is None:
                client.has_work = False
            elif frame.flag in (Flag.EOP, Flag.EEP):
                self._pass_on(client, frame)

    def _pass_on(self, client: _Client, frame: Frame) -> None:
        self.counts["packets"] += 1
        try:
            answer = client.terminal.send(frame.payload, frame.flag == Flag.EEP)
        except BadPacket:
            self.counts["dropped"] += 1
        else:
            if answer:
                client.offer(Frame(Flag.EEP if answer[1] else Flag.EOP, answer[0]))

    def _flush(self, client: _Client) -> None:
        try:
            if client.backlog:
                del client.backlog[: client.connection.send(client.backlog)]
        except BlockingIOError:
            pass
        except OSError:
            client.backlog.clear()
            client.has_left, client.has_work = True, False
        if client.has_left and not (client.backlog or client.has_work):
            self._drop(client)
            return
        listening = not client.has_left and not (client.has_work and client.backlog)
        events = selectors.EVENT_READ * listening | selectors.EVENT_WRITE * bool(client.backlog)
        self.selector.modify(client.connection, events or selectors.EVENT_READ, client)

    def _drop(self, client: _Client) -> None:
        self.selector.unregister(client.connection)
        client.connection.close()
        self.clients.remove(client)
