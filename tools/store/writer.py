"""Writing a campaign folder, in an order that leaves it sound wherever the writing stops."""

import hashlib
import itertools
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..inputs import InputError
from .folder import EVENTS, FORMAT_VERSION, MANIFEST, PARTIAL, REPORT, Folder, read_manifest, write_whole
from .lock import LOCK, Busy, locked
from .shards import Shard

DEFAULT_PARENT = Path("campaigns")

_OF_THE_STORED = ("campaign", "missions_per_shard", "digest", "looks", "precision", "response_deadline_us")
"""The keys of a manifest that stay as they are when another simulator takes the folder over."""


class Taken(InputError):
    """The folder holds missions that this run would not give."""


@contextmanager
def claimed(path: Path | None, plan: dict[str, Any]) -> Iterator[Folder]:
    """Lock a folder for this campaign: a new or empty one, or one that holds this same campaign.

    With no path, it is an unfinished folder of this campaign in ./campaigns, or else a new one there.
    """
    manifest = json.loads(json.dumps({"format_version": FORMAT_VERSION, **plan}))
    decisive = json.dumps([_identity(manifest), manifest.get("simulator")])
    manifest["campaign"] = hashlib.sha256(decisive.encode()).hexdigest()[:32]
    with ExitStack() as stack:
        if path is None:
            for candidate in _unfinished(manifest):
                with suppress(Busy):
                    stack.enter_context(locked(candidate))
                    path = candidate
                    break
            else:
                path = new_folder()
                stack.enter_context(locked(path))
        else:
            # A folder that is refused must not even get a lock file.
            with _writing(path):
                _held(path, manifest)
                path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(path))
        with _writing(path):
            folder = _to_go_on(path, _held(path, manifest) or manifest, manifest)
            for leftover in (*path.glob(PARTIAL), *(path / EVENTS).glob(PARTIAL)):
                leftover.unlink()
            if not folder.manifest.get("digest"):
                _set_missions(folder, manifest["missions"])
                if not folder.other_simulator:
                    _save(folder)
            (path / EVENTS).mkdir(exist_ok=True)
        yield folder


def new_folder() -> Path:
    """Make the first free numbered folder in ./campaigns. Making it at once keeps two runs apart."""
    with _writing(DEFAULT_PARENT):
        DEFAULT_PARENT.mkdir(exist_ok=True)
        return next(filter(_made, (DEFAULT_PARENT / f"{number:03}" for number in itertools.count(1))))


def adopt(folder: Folder) -> None:
    """Record this simulator in the folder of another, once it has given the same missions."""
    _save(folder)
    folder.other_simulator = ""


def keep(folder: Folder, shard: Shard) -> None:
    """Write a shard into its folder."""
    write_whole(folder.shard_path(shard.missions.start), shard.content)


def finish(folder: Folder, missions: int, digest: str) -> None:
    """Mark a campaign finished, with its missions and its digest.

    Until now the manifest and the report spoke of the campaign as it last finished, if it ever did.
    """
    _sync(folder.path / EVENTS)
    with _writing(folder.path):
        if digest != folder.manifest.get("digest"):
            (folder.path / REPORT).unlink(missing_ok=True)
    _set_missions(folder, missions)
    folder.manifest["digest"] = digest
    _save(folder)


def taken(path: Path, difference: str) -> Taken:
    """Make the error for a folder that holds another campaign."""
    return Taken(path, f"holds another campaign ({difference}); give --out a new folder")


def _held(path: Path, manifest: dict[str, Any]) -> dict[str, Any] | None:
    """The manifest of this same campaign, or None if the folder is free."""
    if (path / MANIFEST).exists():
        held = read_manifest(path / MANIFEST)
        difference, other = _difference("", _identity(held), _identity(manifest)), _other(held, manifest)
        if (difference or other) and not (held.get("digest") or any((path / EVENTS).glob("*.parquet"))):
            # It ended before its first mission, perhaps over a fault in the firmware that is now mended.
            return None
        if difference:
            raise taken(path, f"{difference}; it was written by {other}" if other else difference)
        last = Folder(path, held).last_shard()
        simulated = max(last.missions.stop if last else 0, held["missions"] if held.get("digest") else 0)
        if simulated > manifest["missions"]:
            remedy = f"give --missions {simulated} or more, or give --out a new folder"
            raise Taken(path, f"holds {simulated:,} missions, and a campaign cannot shrink; {remedy}")
        return held
    if path.exists() and (
        not path.is_dir() or any(item.name != LOCK and not item.match(PARTIAL) for item in path.iterdir())
    ):
        raise InputError(path, "exists and is not a campaign folder; give --out a new or empty folder")
    return None


def _to_go_on(path: Path, held: dict[str, Any], manifest: dict[str, Any]) -> Folder:
    """The folder as this run sees it. Another simulator's gets our manifest, for now in memory."""
    if not (other := _other(held, manifest)):
        return Folder(path, held)
    folder = Folder(path, manifest | {key: held[key] for key in _OF_THE_STORED if key in held}, other)
    if held.get("digest"):
        _set_missions(folder, held["missions"])
    return folder


def _other(held: dict[str, Any], manifest: dict[str, Any]) -> str:
    """Name the simulator that wrote a folder, by what sets it apart. Empty if it is this one."""
    theirs, ours = held.get("simulator") or {}, manifest.get("simulator") or {}
    if (version := held.get("fdirlab_version")) != manifest.get("fdirlab_version"):
        return f"fdirlab {version}"
    apart = [f"{key} {theirs.get(key, 'unknown')}" for key in ours if theirs.get(key) != ours[key]]
    return f"another fdirlab {version} ({', '.join(apart)})" if apart else ""


def _unfinished(manifest: dict[str, Any]) -> Iterator[Path]:
    """This simulator's own. To check the missions of another takes as long as to start anew, and may fail."""
    for path in sorted(DEFAULT_PARENT.glob("[0-9]*"), reverse=True):
        with suppress(InputError, OSError):
            if (
                not (path / REPORT).exists()
                and (held := _held(path, manifest))
                and not _other(held, manifest)
            ):
                yield path


def _identity(manifest: dict[str, Any]) -> dict[str, Any]:
    """What the user chose, of all that decides the log of each mission."""
    config = {key: value for key, value in manifest["config"].items() if key != "missions"}
    # The reference firmware is part of the simulator, and changes with it.
    is_ours = manifest["firmware"]["name"] == "reference"
    return {**config, "firmware": manifest["firmware"] | ({"sha256": ""} if is_ours else {})}


def _difference(key: str, held: Any, wanted: Any) -> str:
    if isinstance(held, dict) and isinstance(wanted, dict):
        differences = (_difference(f"{key}.{k}", held.get(k), wanted.get(k)) for k in {**held, **wanted})
        return next(filter(None, differences), "")
    if held == wanted:
        return ""
    if key == ".firmware.sha256":
        return "the firmware's source has changed"
    if key == ".description":
        return "the spacecraft's description has changed"
    return f"{key[1:]} is {held} there, and {wanted} here"


def _set_missions(folder: Folder, missions: int) -> None:
    folder.manifest["missions"] = missions
    if folder.manifest["mode"] != "sweep":
        folder.manifest["config"]["missions"] = missions


def _save(folder: Folder) -> None:
    write_whole(folder.path / MANIFEST, json.dumps(folder.manifest, indent=2).encode() + b"\n")
    _sync(folder.path)


def _sync(folder: Path) -> None:
    """Make the names in a folder last through a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _made(path: Path) -> bool:
    with suppress(FileExistsError):
        path.mkdir()
        return True
    return False


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(path, f"cannot write here: {error.strerror}") from None
