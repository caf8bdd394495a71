"""A shard: a Parquet file of consecutive missions, which says whose it is and carries its own checksum."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .events import SCHEMA

_KEY = "fdirlab"
_MARK = b"fdirlab-sha256:"
_BLANK = b"0" * 64


class Damaged(Exception):
    """A file is not the shard that it should be. The message says why."""


@dataclass(frozen=True)
class Shard:
    content: bytes
    campaign: str
    missions: range
    measurements: list[dict[str, Any]]

    @classmethod
    def encode(
        cls, table: pa.Table, campaign: str, missions: range, measurements: list[dict[str, Any]]
    ) -> "Shard":
        label = {
            "campaign": campaign,
            "first_mission": missions.start,
            "missions": len(missions),
            "measurements": measurements,
            "checksum": (_MARK + _BLANK).decode(),
        }
        sink = pa.BufferOutputStream()
        with pq.ParquetWriter(sink, SCHEMA, compression="zstd") as writer:
            writer.write_table(table)
            writer.add_key_value_metadata({_KEY: json.dumps(label)})
        # Parquet's own checksums leave out its page headers and its footer. This one covers every byte.
        head, _, tail = sink.getvalue().to_pybytes().rpartition(_MARK + _BLANK)
        return cls(head + _MARK + _checksum(head, tail) + tail, campaign, missions, measurements)

    @classmethod
    def decode(cls, content: bytes) -> "Shard":
        """Check a file's checksum and read its label, or raise Damaged."""
        head, _, rest = content.rpartition(_MARK)
        if rest[: len(_BLANK)] != _checksum(head, rest[len(_BLANK) :]):
            raise Damaged("is damaged: it fails its checksum")
        label = json.loads(pq.read_metadata(pa.BufferReader(content)).metadata[_KEY.encode()])
        first = label["first_mission"]
        return cls(content, label["campaign"], range(first, first + label["missions"]), label["measurements"])

    def table(self, missions: range | None = None) -> pa.Table:
        """Return all the shard's events, or those of some of its missions."""
        table = pq.ParquetFile(pa.BufferReader(self.content)).read(use_threads=False)
        table = table.replace_schema_metadata()
        if missions is None or missions == self.missions:
            return table
        start, stop = table["mission"].to_numpy().searchsorted([missions.start, missions.stop])
        return table.slice(start, stop - start)


def _checksum(head: bytes, tail: bytes) -> bytes:
    return hashlib.sha256(head + _MARK + _BLANK + tail).hexdigest().encode()
