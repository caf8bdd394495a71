"""The requirements on what firmware does about link faults."""

from ..clock import MINUTE, NEVER
from ..computers.ledger import Record
from ..computers.units import PATH_NAME
from ..log import Log
from .injection import path_of

MOST_UNHEEDED_FRAMES = 5
MOST_RETURNS = 12
"""To a dead path within the window. That allows for a try each minute, or for waits that double."""
_WINDOW, _WINDOW_FRAMES = 10 * MINUTE, 24


class LinkRequirements:
    def __init__(self, log: Log, frame: int) -> None:
        self.log, self.window = log, max(_WINDOW, _WINDOW_FRAMES * frame)
        self.unheeded = 0
        self.served_by: int | None = 0
        """The path of the last try, if that brought a packet."""
        self.returning: Record | None = None
        """The fault that this frame has gone back to."""
        self.returns: dict[Record, list[int]] = {}
        """For each fault, until when each return to it counts."""

    def begin_frame(self, path: int, lasting: list[Record]) -> None:
        """Note whether the firmware has returned to a dead path.

        A return leaves a path that works for one that has already been seen to fail, and still does.
        """
        self.returning = None
        if self.served_by == 1 - path:
            blocking = [record for record in lasting if record.fault.kind != "lost_credit"]
            if all(path_of(record) == path for record in blocking):
                self.returning = next((record for record in blocking if record.detected), None)

    def note_try(self, path: int, arrived: bool) -> None:
        self.served_by = path if arrived else None

    def end_frame(self, path: int, arrived: bool, hopeless: bool) -> None:
        """Judge a frame that got its packet or was reported. It is `hopeless` if both paths were blocked."""
        self.unheeded = 0 if arrived or hopeless else self.unheeded + 1
        if self.unheeded == MOST_UNHEEDED_FRAMES:
            cause = (
                f"no packet came over {PATH_NAME[1 << path]} for {MOST_UNHEEDED_FRAMES} frames, "
                "and a retry or the other path would have brought one"
            )
            self.log.violate("R12", cause)
        if self.returning:
            self._count_return(self.returning, cost_a_frame=not arrived)

    def memory(self) -> tuple[int, ...]:
        """Return what later checks will depend on. Returns too far apart to add up count for little."""
        now = self.log.now
        return self.unheeded, *sorted(sum(until > now for until in each) for each in self.returns.values())

    def _count_return(self, record: Record, cost_a_frame: bool) -> None:
        counted, now = self.returns.get(record, []), self.log.now
        if len(counted) == MOST_RETURNS:
            return
        counted = [*(until for until in counted if until > now), NEVER if cost_a_frame else now + self.window]
        self.returns[record] = counted
        if len(counted) == MOST_RETURNS:
            dead, fault = PATH_NAME[1 << path_of(record)], record.fault
            cause = f"the firmware left a path that worked for {dead} {MOST_RETURNS} times"
            self.log.violate("R17", f"{cause}, and each time met the {fault.kind} fault in {fault.target}")
