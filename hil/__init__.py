"""Firmware that lives outside the emulator: finding it, loading it, and stopping it when it hangs."""

from ..emulator.port import FirmwareLost
from .errors import FirmwareError
from .loader import LoadedFirmware, load_firmware
from .watchdog import watchdog

__all__ = ["FirmwareError", "FirmwareLost", "LoadedFirmware", "load_firmware", "watchdog"]
