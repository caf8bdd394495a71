"""FDIR logic for spacecraft.toml. It does nothing yet."""

from fdirlab.firmware_py import Logic, Telemetry

# NAMES


class Fdir(Logic):
    def __init__(self) -> None:
        """Called when the computer starts. Keep all that you remember in attributes of self."""

    def on_change(self, tm: Telemetry) -> None:
        """Called at the start, and after any telemetry has changed. Act with self.send and self.set_timer."""

    def on_timer(self, tm: Telemetry) -> None:
        """Called when the time given to set_timer is up."""
