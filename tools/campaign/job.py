"""What a worker does for a campaign. It touches no disk, so it can be anywhere."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from ...hil import FirmwareLost, LoadedFirmware
from ..store.events import to_table, to_text
from ..store.folder import Folder
from ..store.shards import Shard
from .setup import Campaign
from .simulation import guarded, random_stream
from .summary import Summary
from .testbed import Case, Schedule

BOARD_PIECE_S = 2.0
"""A board takes many seconds for a shard, so what it has finished is handed in this often."""


class Piece(NamedTuple):
    """How far a shard has got."""

    shard: Shard | None
    """None if no mission was added."""
    lost: str = ""
    """Why the firmware was lost, if it was."""
    text: bytes = b""
    """A complete shard's part of the digest's text, compressed."""
    summary: Summary | None = None
    """Only of a complete shard."""

    def plain_text(self) -> bytes:
        return pa.CompressedInputStream(pa.BufferReader(self.text), "zstd").read()


@dataclass
class Job:
    """A campaign as a worker needs it: its settings, its faults, its folder and its firmware."""

    config: Campaign
    schedule: Schedule
    folder: Folder
    firmware: LoadedFirmware

    def case(self, mission: int) -> Case:
        return Case((*self.schedule.faults(mission),), self.schedule.duration)

    def advance(self, missions: range, stored: Shard | None) -> Piece:
        """Simulate the missions that a shard still lacks, and return the shard as far as it has got."""
        first = stored.missions.stop if stored else missions.start
        tables, shard, lost = [stored.table()] if stored else [], None, ""
        if first < missions.stop:
            seconds = BOARD_PIECE_S if self.firmware.exclusive else math.inf
            table, simulated, lost = self._simulate(range(first, missions.stop), seconds)
            measured = self.firmware.take_measurements()
            if not simulated:
                return Piece(None, lost)
            tables.append(table)
            measurements = [*(stored.measurements if stored else ()), *([measured] if measured else ())]
            held, campaign = range(missions.start, first + simulated), self.folder.manifest["campaign"]
            shard = Shard.encode(pa.concat_tables(tables), campaign, held, measurements)
            if held != missions:
                return Piece(shard, lost)
        table, summary = pa.concat_tables(tables).combine_chunks(), Summary(self.folder, self.config)
        summary.add(table)
        return Piece(shard, "", pa.compress(to_text(table), "zstd", asbytes=True), summary)

    def repeats(self, missions: range, stored: Shard) -> bool:
        """Say whether these missions, simulated again, give the stored log."""
        table, _, lost = self._simulate(missions)
        self.firmware.take_measurements()
        if lost:
            raise FirmwareLost(lost)
        return table.equals(stored.table(missions))

    def _simulate(self, missions: range, seconds: float = math.inf) -> tuple[pa.Table, int, str]:
        """The log of the missions that were finished, their number, and why the firmware was lost."""
        testbed = self.config.testbed()
        logs, lost, deadline = [], "", time.monotonic() + seconds
        try:
            with guarded(self.config):
                make = testbed.factory(self.firmware)
                for number in missions:
                    stream = random_stream(self.config.seed, number)
                    logs.append(testbed.simulate(make, self.case(number), stream).log.rows)
                    if time.monotonic() > deadline:
                        break
        except FirmwareLost as error:
            lost = str(error) or "the firmware was lost"
        return to_table(missions.start, logs), len(logs), lost
