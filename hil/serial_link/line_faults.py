"""Injecting faults into a serial line, to test the protocol."""

import random
from collections import Counter

from .frames import MAX_REPLY, Decoder, encode
from .lines import Line
from .settings import LinkSettings


class FaultyLine:
    """Damages, drops and repeats frames in both directions, and counts what it did."""

    def __init__(self, line: Line, settings: LinkSettings, counts: Counter[str]) -> None:
        self.line, self.settings, self.counts = line, settings, counts
        self.name, self.close = line.name, line.close
        self.incoming = Decoder(MAX_REPLY)
        self.chance = random.Random(0)

    def read(self, timeout_s: float) -> bytes:
        frames = self.incoming.feed(self.line.read(timeout_s))
        # What the real line spoilt gets no further than here.
        self.counts["bad_frames"] += self.incoming.refused
        self.incoming.refused = 0
        return b"".join(self._spoil(encode(*frame)) for frame in frames)

    def write(self, data: bytes) -> None:
        self.line.write(self._spoil(data))

    def _spoil(self, frame: bytes) -> bytes:
        if self._strikes("dropped", self.settings.drop):
            return b""
        if self._strikes("damaged", self.settings.damage):
            flip = 1 << self.chance.randrange(8 * len(frame))
            frame = (int.from_bytes(frame) ^ flip).to_bytes(len(frame))
        return frame * 2 if self._strikes("repeated", self.settings.repeat) else frame

    def _strikes(self, fault: str, share: float) -> bool:
        struck = self.chance.random() < share
        self.counts[f"injected_{fault}"] += struck
        return struck
