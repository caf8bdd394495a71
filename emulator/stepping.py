"""A mission that is flown one happening at a time."""

from collections.abc import Callable
from typing import Any

from .clock import NEVER
from .dual.computer import DualComputer
from .faults import Fault
from .log import Row
from .mission import Abandoned, Mission
from .requirements import FirmwareFailure

PENDING = ("operation", "timer", "restart", "return", "burnout", "packet", "deadline")


class SteppedMission(Mission):
    abandoned = False
    rows_taken = 0

    def begin(self) -> None:
        self._guard(self._start)

    def advance(self, until: int) -> None:
        self._guard(self._advance, until)

    def strike(self, fault: Fault) -> None:
        self.advance(fault.time)
        self.inject(fault)

    def inject(self, fault: Fault) -> None:
        """Its time is now."""
        self._guard(self._inject, fault)

    def due(self) -> tuple[int, ...]:
        """When each of PENDING is due, or NEVER. None of them waits for a frame."""
        control = self.control
        return (
            control.ends_at,
            control.timer_at,
            self.restart_at,
            self.injector.next_return,
            self.computer.power.next_burnout,
            self.feed_due,
            self.requirements.deadline,
        )

    def pending(self) -> dict[str, int]:
        return {name: time for name, time in zip(PENDING, self.due(), strict=True) if time != NEVER}

    def at_rest(self) -> bool:
        """Nothing but the firmware's timer is pending, and the coming frames will end like the last."""
        return self.computer.quiet() and self.pending().keys() <= {"timer"}

    def next_moment(self) -> int:
        """Nothing is logged before it, unless a fault strikes."""
        computer, due = self.computer, min(self.due())
        if not computer.quiet():
            return min(due, (computer.frame + 1) * self.hardware.frame)
        if computer.astray & computer.running:
            # A lone machine that has gone wrong stays so until its task starts afresh.
            orbit = computer.nominal.frames
            return min(due, (computer.frame // orbit + 1) * orbit * self.hardware.frame)
        return due

    def step(self, to_checkpoint: bool = False) -> bool:
        """Fly on until something is logged or the frames turn quiet. False if nothing was left to happen."""
        computer, rows = self.computer, self.log.rows
        before, moment, quiet = len(rows), self.next_moment(), computer.quiet()
        if to_checkpoint and isinstance(computer, DualComputer) and computer.running:
            moment = min(moment, max(computer.checkpoints.due, computer.frame + 1) * self.hardware.frame)
        if moment >= NEVER:
            return False
        self.advance(moment)
        while not quiet and len(rows) == before and not computer.quiet():
            self.advance(self.next_moment())
        return True

    def take_rows(self) -> list[Row]:
        """Those logged since the last call. The mission keeps only what its checks will read again."""
        rows = self.log.rows[self.rows_taken :]
        self.rows_taken = len(self.log.rows)
        if not self.requirements.recovering:
            self.forget_rows()
        return rows

    def forget_rows(self) -> None:
        self.log.rows.clear()
        self.ledger.records.clear()
        self.rows_taken = self.requirements.first_row = self.requirements.overlap_row = 0

    def _guard(self, action: Callable[..., None], *arguments: Any) -> None:
        if self.abandoned:
            return
        try:
            action(*arguments)
        except (FirmwareFailure, Abandoned) as failure:
            self._abandon(failure)
            self.abandoned = True
