"""The CubeSat's FDIR: monitors that sample once a second, each of which starts a timed sequence.

A reset loses every count and every running sequence. So whatever a sequence can leave half done, such as a
rail that is off, has a monitor of its own. logic.c is the same logic in C.
"""

from collections.abc import Iterator

from fdirlab.firmware_py import Logic, Telemetry

SAMPLE_MS = 1000
RAILS = ("adcs_rail", "camera_rail")
ADCS_PARTS = ("wheel1", "wheel2", "wheel3", "wheel4", "tracker")

# Each step is the seconds from the start of its sequence, and a command.
SEQUENCES = {
    **{f"cycle {rail}": [(0, f"{rail}.switch_off"), (2, f"{rail}.switch_on")] for rail in RAILS},
    **{f"restart {part}": [(0, f"{part}.restart")] for part in (*ADCS_PARTS, "array")},
    "leave radio1": [(0, "radio1.switch_off"), (0, "radio2.switch_on")],
    "leave radio2": [(0, "radio2.switch_off"), (0, "radio1.switch_on")],
    "safe mode": [(0, "adcs.point_at_sun"), (0, "camera.switch_off")],
    "forget resets": [(0, "computer.clear_resets")],
}


def monitors(tm: Telemetry) -> Iterator[tuple[bool, int, str]]:
    """Of each: whether this sample is bad, the bad samples in a row that trip it, and what it then starts."""
    for rail in RAILS:
        yield tm[f"{rail}.overcurrent"], 1, f"cycle {rail}"
        yield not tm[f"{rail}.powered"], 4, f"cycle {rail}"
    for part in ADCS_PARTS:
        yield tm["adcs_rail.powered"] and not tm[f"{part}.responds"], 2, f"restart {part}"
    yield tm["orbit.sunlit"] and not tm["array.current"], 2, "restart array"
    for radio in ("radio1", "radio2"):
        yield tm[f"{radio}.powered"] and not tm[f"{radio}.carrier"], 3, f"leave {radio}"
    fine = tm["adcs.mode"] == "fine"
    yield fine and not tm["adcs.on_target"], 10, "safe mode"
    yield fine and tm["battery.low"], 2, "safe mode"
    yield fine and tm["computer.resets"] >= 3, 1, "safe mode"
    yield tm["computer.resets"] > 0, 10, "forget resets"


class CubeSat(Logic):
    def __init__(self) -> None:
        self.sampling = False
        self.bad_samples = {}  # by monitor. A count stops at its limit, so that a quiet state repeats
        self.running = {}  # the seconds since each running sequence was started

    def on_change(self, tm: Telemetry) -> None:
        if not self.sampling:
            self.sampling = True
            self.set_timer(SAMPLE_MS)

    def on_timer(self, tm: Telemetry) -> None:
        for monitor, (bad, limit, sequence) in enumerate(monitors(tm)):
            before = self.bad_samples.pop(monitor, 0)
            if bad:
                self.bad_samples[monitor] = min(before + 1, limit)
                if before + 1 == limit:
                    self.running.setdefault(sequence, 0)
        for sequence in SEQUENCES:
            if sequence in self.running:
                self.advance(sequence)
        self.set_timer(SAMPLE_MS)

    def advance(self, sequence: str) -> None:
        steps, now = SEQUENCES[sequence], self.running.pop(sequence)
        for second, command in steps:
            if second == now:
                self.send(command)
        if now < steps[-1][0]:
            self.running[sequence] = now + 1
