"""Firmware in a shared library. It runs in a process of its own, so nothing it does can harm the emulator."""
