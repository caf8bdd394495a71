"""Firmware packed for a machine that shares no disk with this one."""

import pickle
import sys
from dataclasses import dataclass, field
from pathlib import Path

from ..emulator.port import FirmwareFactory
from .errors import FirmwareError
from .loader import LoadedFirmware, Options, load_firmware, split_name

MAX_BYTES = 8 << 20
"""The parcel travels with every task, so that a worker that joins late needs nothing else."""


@dataclass(frozen=True)
class Parcel:
    source: str | bytes
    """The firmware's name, relative to the files, or a pickled class."""
    sha256: str
    files: dict[str, bytes] = field(default_factory=dict)
    options: Options | None = None

    def unpack(self, folder: Path) -> LoadedFirmware:
        """Write the files into a folder, and load the firmware. The folder must last while it is in use."""
        if isinstance(self.source, bytes):
            return load_firmware(pickle.loads(self.source))
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        firmware = load_firmware(str(folder / self.source) if self.files else self.source, self.options)
        if firmware.sha256 != self.sha256:
            raise FirmwareError(f"{firmware.name}: it is not the firmware that the campaign began with")
        return firmware


def pack(firmware: LoadedFirmware) -> Parcel:
    """Pack firmware with all the files that it needs, or raise FirmwareError if it cannot travel."""
    if firmware.exclusive:
        raise FirmwareError(f"{firmware.name} is a board on this machine, so it cannot go to other machines")
    if not isinstance(firmware.source, str):
        return Parcel(_pickled(firmware.source), firmware.sha256)
    if not firmware.files:
        return Parcel(firmware.source, firmware.sha256)
    (named, *neighbours), (given, class_name) = firmware.files, split_name(firmware.source)
    root = firmware.root or named.parent
    # The name that was given, not that of a link's target, is the one that a traceback logs.
    first = named.relative_to(root).as_posix() if firmware.root else given.name
    try:
        files = {first: named.read_bytes()}
        files |= {path.relative_to(root).as_posix(): path.read_bytes() for path in neighbours}
    except OSError as error:
        raise FirmwareError(f"{error.filename}: cannot read the firmware: {error.strerror}") from None
    if sum(map(len, files.values())) > MAX_BYTES:
        raise FirmwareError(f"{given}: firmware for other machines may have at most {MAX_BYTES >> 20} MB")
    source = f"{first}:{class_name}" if class_name else first
    return Parcel(source, firmware.sha256, files, firmware.options)


def _pickled(factory: FirmwareFactory) -> bytes:
    """Pickle a class with its code, since the other machine is unlikely to have its module."""
    import cloudpickle

    name = getattr(factory, "__module__", "")
    module = None if name.startswith("fdirlab.") else sys.modules.get(name)
    if module:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(factory)
    except (pickle.PicklingError, TypeError) as error:
        raise FirmwareError(f"this class cannot be sent ({error}); name it as file.py:Class") from None
    finally:
        if module:
            cloudpickle.unregister_pickle_by_value(module)
