"""Reading and writing a campaign folder."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..inputs import InputError
from ..inputs.text import MEGABYTE, read_text
from .events import SCHEMA, pc

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
REPORT = "report.html"

_IDENTITY = ("fdirlab_version", "config", "firmware")
_KEYS = {
    "config": dict,
    "firmware": dict,
    "model": dict,
    "missions": int,
    "missions_per_shard": int,
    "mode": str,
    "seed": int,
}


@dataclass
class Folder:
    path: Path
    manifest: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> "Folder":
        """A finished campaign."""
        if not path.is_dir():
            raise InputError(path, "not a folder" if path.exists() else "no such folder")
        if not (path / MANIFEST).exists():
            raise InputError(path, f"not a campaign folder: it has no {MANIFEST}")
        folder = cls(path, _read_manifest(path / MANIFEST))
        if not folder.manifest.get("digest"):
            raise InputError(
                path, "the campaign did not finish; give the same run command again to finish it"
            )
        return folder

    @classmethod
    def claim(cls, path: Path, manifest: dict[str, Any]) -> "Folder":
        """A new or empty folder, or one that holds this same campaign."""
        folder = cls(path, json.loads(json.dumps({"format_version": FORMAT_VERSION, **manifest})))
        try:
            if (path / MANIFEST).exists():
                held = _read_manifest(path / MANIFEST)
                for key in _IDENTITY:
                    if difference := _difference(key, held.get(key), folder.manifest[key]):
                        raise folder.taken(difference)
                return cls(path, held)
            if path.exists() and (not path.is_dir() or any(path.iterdir())):
                raise InputError(
                    path, "exists and is not a campaign folder; give --out a new or empty folder"
                )
            (path / "events").mkdir(parents=True)
            folder.save()
        except OSError as error:
            raise InputError(path, f"cannot write here: {error.strerror}") from None
        return folder

    def taken(self, difference: str) -> InputError:
        return InputError(self.path, f"holds another campaign ({difference}); give --out a new folder")

    def save(self) -> None:
        write_whole(self.path / MANIFEST, json.dumps(self.manifest, indent=2).encode() + b"\n")

    @property
    def shard_count(self) -> int:
        return -(-self.manifest["missions"] // self.manifest["missions_per_shard"])

    def missions_of(self, shard: int) -> range:
        size = self.manifest["missions_per_shard"]
        return range(shard * size, min((shard + 1) * size, self.manifest["missions"]))

    def shard_path(self, shard: int) -> Path:
        return self.path / "events" / f"{shard:06d}.parquet"

    def write_shard(self, shard: int, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
        self.shard_path(shard).parent.mkdir(exist_ok=True)
        write_whole(self.shard_path(shard), sink.getvalue().to_pybytes())

    def read_shard(self, shard: int) -> pa.Table:
        path = self.shard_path(shard)
        remedy = "delete it and give the same run command again"
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                table = file.read(use_threads=False)
        except FileNotFoundError:
            raise InputError(path, "this shard is missing; give the same run command again") from None
        except (OSError, ValueError, pa.ArrowException) as error:
            raise InputError(
                path, f"this shard is damaged ({str(error).splitlines()[0]}); {remedy}"
            ) from None
        if not table.schema.equals(SCHEMA) or table.filter(pc.equal(table["event"], "end"))[
            "mission"
        ].to_pylist() != list(self.missions_of(shard)):
            raise InputError(path, f"this shard does not hold the missions that it should; {remedy}")
        return table

    def shards(self) -> Iterator[pa.Table]:
        return map(self.read_shard, range(self.shard_count))

    def read_mission(self, mission: int) -> pa.Table:
        if not 0 <= mission < self.manifest["missions"]:
            raise InputError(self.path, f"no mission {mission}; it has 0 to {self.manifest['missions'] - 1}")
        table = self.read_shard(mission // self.manifest["missions_per_shard"])
        return table.filter(pc.equal(table["mission"], mission))


def write_whole(path: Path, content: bytes) -> None:
    """A reader sees all of the file or none of it."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror}") from None


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(read_text(path, 4 * MEGABYTE))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(path, f"not valid JSON: {error}") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if version is None:
        raise InputError(path, "not the manifest of an fdirlab campaign")
    if version != FORMAT_VERSION:
        raise InputError(path, f"format version {version}; this fdirlab reads version {FORMAT_VERSION}")
    for key, kind in _KEYS.items():
        if not isinstance(manifest.get(key), kind) or (key.startswith("missions") and manifest[key] < 1):
            raise InputError(path, key, "missing or damaged")
    return manifest


def _difference(key: str, held: Any, wanted: Any) -> str:
    if isinstance(held, dict) and isinstance(wanted, dict):
        differences = (_difference(f"{key}.{k}", held.get(k), wanted.get(k)) for k in {**held, **wanted})
        return next(filter(None, differences), "")
    if held == wanted:
        return ""
    if key == "firmware.sha256":
        return "the firmware's source has changed"
    return f"{key.removeprefix('config.')} is {held} there, and {wanted} here"
