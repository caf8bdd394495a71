"""Firmware that lives outside the emulator: finding it, loading it, and stopping it when it hangs."""

from ..emulator.port import FirmwareLost
from .loader import FirmwareError, LoadedFirmware, load_firmware
from .watchdog import watchdog

__all__ = ["FirmwareError", "FirmwareLost", "LoadedFirmware", "load_firmware", "watchdog"]
