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
from .config import CampaignConfig
from .flight import Flights, guarded, noise_stream
from .schedule import Schedule
from .summary import Summary

BOARD_PIECE_S = 2.0
"""A board takes many seconds for a shard, so what it has flown is handed in this often."""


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
    config: CampaignConfig
    schedule: Schedule
    folder: Folder
    firmware: LoadedFirmware

    def advance(self, missions: range, stored: Shard | None) -> Piece:
        """Fly what the shard of these missions still lacks."""
        first = stored.missions.stop if stored else missions.start
        tables, shard, lost = [stored.table()] if stored else [], None, ""
        if first < missions.stop:
            seconds = BOARD_PIECE_S if self.firmware.exclusive else math.inf
            table, flown, lost = self._fly(range(first, missions.stop), seconds)
            measured = self.firmware.take_measurements()
            if not flown:
                return Piece(None, lost)
            tables.append(table)
            measurements = [*(stored.measurements if stored else ()), *([measured] if measured else ())]
            held, campaign = range(missions.start, first + flown), self.folder.manifest["campaign"]
            shard = Shard.encode(pa.concat_tables(tables), campaign, held, measurements)
            if held != missions:
                return Piece(shard, lost)
        table, summary = pa.concat_tables(tables).combine_chunks(), Summary(self.folder)
        summary.add(table)
        return Piece(shard, "", pa.compress(to_text(table), "zstd", asbytes=True), summary)

    def repeats(self, missions: range, stored: Shard) -> bool:
        """Whether these missions, flown again, give the stored log."""
        table, _, lost = self._fly(missions)
        self.firmware.take_measurements()
        if lost:
            raise FirmwareLost(lost)
        return table.equals(stored.table(missions))

    def _fly(self, missions: range, seconds: float = math.inf) -> tuple[pa.Table, int, str]:
        """The log of the missions that were finished, their number, and why the firmware was lost."""
        flights = Flights(self.config, self.firmware, self.schedule.duration)
        logs, lost, deadline = [], "", time.monotonic() + seconds
        try:
            with guarded(self.config):
                for number in missions:
                    mission = flights.fly(
                        self.schedule.faults(number), noise_stream(self.config.seed, number)
                    )
                    logs.append(mission.log.rows)
                    if time.monotonic() > deadline:
                        break
        except FirmwareLost as error:
            lost = str(error) or "the firmware was lost"
        return to_table(missions.start, logs), len(logs), lost
