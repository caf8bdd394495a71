"""FDIR logic for spacecraft.toml: with no carrier, try the other radio, and again every 10 s."""

from fdirlab.firmware_py import Logic, Telemetry


class Fdir(Logic):
    def __init__(self) -> None:
        self.active = 1
        self.waiting = False

    def on_change(self, tm: Telemetry) -> None:
        """Called at the start, and after any telemetry has changed."""
        if not self.waiting:
            self.check(tm)

    def on_timer(self, tm: Telemetry) -> None:
        """Called when the time given to set_timer is up."""
        self.check(tm)

    def check(self, tm: Telemetry) -> None:
        self.waiting = not tm[f"radio{self.active}.carrier"]
        if self.waiting:
            self.send(f"radio{self.active}.switch_off")
            self.active = 3 - self.active
            self.send(f"radio{self.active}.switch_on")
            self.set_timer(10_000)
