"""A log to estimate from: a campaign folder, or a rig's file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path

from ...inputs.errors import InputError
from ...store.folder import Folder
from ..models.design import design_of
from .campaigns import campaign_histories
from .files.options import ReadOptions, Sides
from .files.reader import Reading, read_log
from .files.unused import Shape
from .histories import Histories
from .spacecraft import SpacecraftDesign, spacecraft_of


@dataclass
class Log:
    """A campaign folder, read a shard at a time, or a file."""

    path: Path
    source: Folder | Histories
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def open(cls, path: Path, options: ReadOptions | None = None, sides: Sides | None = None) -> "Log":
        """Open a log. Life data needs the `sides` to tell its failures from its withdrawals."""
        options = options or ReadOptions()
        if not path.is_dir():
            return cls(path, *read_log(path, options, sides or Sides()))
        for option in fields(options):
            if getattr(options, option.name) not in (None, False):
                flag = f"--{option.name.replace('_', '-')}"
                raise InputError(path, f"{flag} is for a rig's file; a campaign folder describes itself")
        return cls(path, Folder.open(path))

    @property
    def folder(self) -> Folder | None:
        return self.source if isinstance(self.source, Folder) else None

    @cached_property
    def computer(self) -> str:
        return design_of(self.folder).computer if self.folder and not self.spacecraft else ""

    @cached_property
    def spacecraft(self) -> SpacecraftDesign | None:
        return spacecraft_of(self.folder) if self.folder else None

    @property
    def is_life_data(self) -> bool:
        return self.reading.shape is Shape.LIVES

    def left_to_choose(self, sides: Sides) -> Sides:
        """Return the sides as they apply to this log's states. Those of life data are `up` and `down`."""
        return Sides(down=["down"]) if self.is_life_data and sides != Sides() else sides

    @property
    def is_sweep(self) -> bool:
        return self.folder is not None and self.folder.manifest["mode"] == "sweep"

    @property
    def looks(self) -> int:
        """The number of points at which the campaign might have stopped.

        They share each interval's chance of a miss.
        """
        return self.folder.manifest["looks"] if self.folder else 1

    def histories(self, stop_outside: bool = False) -> Iterator[Histories]:
        if isinstance(self.source, Histories):
            return iter([self.source])
        if craft := self.spacecraft:
            return (each for table in self.source.shards() for each in craft.histories(table, by_name=True))
        return (campaign_histories(table, self.computer, stop_outside) for table in self.source.shards())
