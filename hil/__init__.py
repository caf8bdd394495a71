"""Firmware that lives outside the emulator: finding it, loading it, and stopping it when it hangs."""

from .loader import FirmwareError, FirmwareLost, LoadedFirmware, load_firmware
from .watchdog import watchdog

__all__ = ["FirmwareError", "FirmwareLost", "LoadedFirmware", "load_firmware", "watchdog"]
