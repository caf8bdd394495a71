"""Firmware behind a serial line: both ends of the protocol that docs/serial.md describes."""
