"""Reading a campaign folder. docs/scale.md defines its format."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from ..inputs import InputError
from ..inputs.text import MEGABYTE, read_json
from .shards import Damaged, Shard

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
REPORT = "report.html"
EVENTS = "events"
PARTIAL = ".*.partial"
"""The names of files that are being written."""

_KEYS = {
    "campaign": str,
    "config": dict,
    "firmware": dict,
    "model": dict,
    "missions": int,
    "missions_per_shard": int,
    "looks": int,
    "mode": str,
    "seed": int,
}
_OPTIONAL_KEYS = {"digest": str, "simulator": dict, "precision": dict, "response_deadline_us": int}
_COUNTS = ("missions", "missions_per_shard", "looks")


class Unwritable(InputError):
    """The disk is full, or takes no writing."""


@dataclass
class Folder:
    """A campaign folder and its manifest."""

    path: Path
    manifest: dict[str, Any]
    other_simulator: str = ""
    """Names the simulator that wrote the missions, while a run has yet to show that it gives the same."""

    @classmethod
    def open(cls, path: Path) -> "Folder":
        """Open a finished campaign. The missions of an extension that is not finished are left out."""
        if not path.is_dir():
            raise InputError(path, "not a folder" if path.exists() else "no such folder")
        if not (path / MANIFEST).exists():
            raise InputError(path, f"not a campaign folder: it has no {MANIFEST}")
        folder = cls(path, read_manifest(path / MANIFEST))
        if not folder.manifest.get("digest"):
            cause = "the campaign has not finished; if its run has stopped, give the same command again"
            if (last := folder.last_shard()) and folder.manifest["mode"] != "sweep":
                cause += f", or give it with --missions {last.missions.stop} to settle for what is there"
            raise InputError(path, cause)
        return folder

    def spans(self, missions: int) -> Iterator[range]:
        """Yield the missions of each shard, in a campaign of so many missions."""
        size = self.manifest["missions_per_shard"]
        return (range(first, min(first + size, missions)) for first in range(0, missions, size))

    def shard_path(self, mission: int) -> Path:
        return self.path / EVENTS / f"{mission // self.manifest['missions_per_shard']:06d}.parquet"

    def stored(self, mission: int) -> Shard | None:
        """Read the shard that this mission belongs in, however few it holds. Raises Damaged."""
        try:
            shard = Shard.decode(self.shard_path(mission).read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise Damaged(f"cannot be read: {error.strerror}") from None
        if shard.campaign != self.manifest["campaign"]:
            raise Damaged("is of another campaign")
        if shard.missions.start != mission - mission % self.manifest["missions_per_shard"]:
            raise Damaged("does not hold the missions that it should")
        return shard

    def last_shard(self) -> Shard | None:
        """Read the last shard that is sound, if there is one."""
        names = (path.stem for path in (self.path / EVENTS).glob("*.parquet"))
        for number in sorted((int(name) for name in names if name.isdecimal()), reverse=True):
            with suppress(Damaged):
                if shard := self.stored(number * self.manifest["missions_per_shard"]):
                    return shard
        return None

    def shards(self) -> Iterator[pa.Table]:
        """Yield the campaign's events, a shard at a time."""
        return (self._holding(span).table(span) for span in self.spans(self.manifest["missions"]))

    def measurements(self) -> Iterator[dict[str, Any]]:
        """Yield what the firmware's link measured in real time, for each stretch of missions simulated."""
        for span in self.spans(self.manifest["missions"]):
            yield from self._holding(span).measurements

    def read_mission(self, mission: int) -> pa.Table:
        if not 0 <= mission < self.manifest["missions"]:
            raise InputError(self.path, f"no mission {mission}; it has 0 to {self.manifest['missions'] - 1}")
        span = range(mission, mission + 1)
        return self._holding(span).table(span)

    def _holding(self, missions: range) -> Shard:
        try:
            shard = self.stored(missions.start)
            if shard and shard.missions.stop >= missions.stop:
                return shard
            cause = "does not hold the missions that it should" if shard else "is missing"
        except Damaged as damage:
            cause = str(damage)
        raise InputError(
            self.shard_path(missions.start), f"this shard {cause}; the same run command simulates it again"
        )


def write_whole(path: Path, content: bytes) -> None:
    with writing_whole(path) as file:
        file.write(content)


@contextmanager
def writing_whole(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing so that a reader sees all of it or none, even after a power cut."""
    partial = path.with_name(PARTIAL.replace("*", path.name))
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise Unwritable(path, f"cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def read_manifest(path: Path) -> dict[str, Any]:
    """Read a campaign's manifest, and refuse one that is damaged or of an unknown format."""
    manifest = read_json(path, 4 * MEGABYTE)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if version is None:
        raise InputError(path, "not the manifest of an fdirlab campaign")
    if version != FORMAT_VERSION:
        raise InputError(path, f"format version {version!r}; this fdirlab reads version {FORMAT_VERSION}")
    for key, kind in _KEYS.items():
        if not isinstance(manifest.get(key), kind) or (key in _COUNTS and manifest[key] < 1):
            raise InputError(path, key, "missing or damaged")
    if not all(isinstance(manifest["firmware"].get(key), str) for key in ("name", "sha256")):
        raise InputError(path, "firmware", "missing or damaged")
    for key, kind in _OPTIONAL_KEYS.items():
        if not isinstance(manifest.get(key), kind | None):
            raise InputError(path, key, "damaged")
    if manifest["mode"] != "sweep" and manifest["config"].get("missions") != manifest["missions"]:
        raise InputError(path, "missions", "differs from config.missions, so one of them is damaged")
    return manifest
