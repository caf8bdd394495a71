"""The requirements on retries, exclusion and spares, for the dual-processor computer."""

from ....firmware_py.interface import C1, C2, CA, CB, A, B
from ...clock import MINUTE, NEVER, SECOND
from ..ledger import Record
from ..requirements import TRANSIENT, Requirements, describe
from ..settings import Limits
from ..units import CODE_NAME, INDICES, UNIT_NAME, WHOLE
from .computer import DualComputer

OPERATIONS = ("rollback", "self_test", "reprogram", "exclude")
"""Those of the dual computer, beside the power cycle that every computer has."""
_TIME_TO_RESTORE = 30 * MINUTE
_NAMING_CODES = {CODE_NAME[own | outside] for own in (CA, CB) for outside in (C1, C2)}


class DualRequirements(Requirements):
    can_reprogram = True

    def __init__(self, computer: DualComputer, limits: Limits) -> None:
        super().__init__(computer, limits)
        self.free_regions, self.checkpoints = computer.free_regions, computer.checkpoints
        self.reprogrammed_at: dict[int, int] = {}
        self.attempts = {A: 0, B: 0}
        """How many reprogrammings of each processor have come close after one another."""
        self.reprogrammed = 0
        """The channels that those took in."""
        self.failed_read_back = 0
        self.reloading = 0
        """The processors that the operation under way is reprogramming or power-cycling."""
        self.after_calm = True
        """Whether nothing had been reprogrammed for long when the latest recovery began."""
        self.first_diagnosis: tuple[bool, str] | None = None
        """Of the first lone fault whose code named a channel: whether it got a self-test, and that code."""

    def was_unwatched(self, record: Record) -> bool:
        return not record.detected and bool(self.reloading & ~record.channels)

    def last_processor(self) -> int:
        return self.computer.in_service if self.computer.in_service in (A, B) else 0

    def is_past_cure(self) -> bool:
        last = self.last_processor()
        if not last:
            return False
        damaged = sum(self.computer.channels[index].damaged for index in INDICES[last])
        if damaged > self.free_regions[last] or any(record.channels & last for record in self.returns):
            return True
        # Firmware cannot tell separate faults in quick succession from one that recurs.
        lasting = any(record.fault.kind not in TRANSIENT for record in self._in_service())
        return lasting and not self.computer.running and self._recent_attempts(last) >= 2

    def check_exclusion(self, processor: int) -> None:
        computer, name = self.computer, UNIT_NAME[processor]
        faults = [
            record
            for record in computer.ledger.standing
            if record.channels & processor or record.fault.target == f"C{name}"
        ]
        damaged = sum(computer.channels[index].damaged for index in INDICES[processor])
        if damaged > self.free_regions[processor] or not self.check_health(f"processor {name}", faults):
            return
        attempts, due = self._recent_attempts(processor), self.limits.repeat_limit + 1
        recurs = any(record.fault.kind == "recurring" for record in faults)
        if recurs and self.published:
            if attempts < due:
                cause = f"{name} was excluded after {attempts} reprogrammings, and the limit asks for {due}"
                self.violate("R5", f"{cause}: {describe(faults)}")
        elif recurs and any(record in self.company for record in faults):
            return
        elif not attempts or all(
            record.channels and not record.channels & self.reprogrammed for record in faults
        ):
            self.violate("R2", f"{name} was excluded with no attempt to reprogram it: {describe(faults)}")
        elif self.failed_read_back & processor and len(faults) == 1:
            self.violate("R2", f"{name} was excluded although a free region was left: {describe(faults)}")

    def note_reprogramming(self, channels: int) -> None:
        if not self.published and not self._in_service():
            return  # Scrubbing is no attempt at a cure.
        processor = WHOLE[channels]
        attempts = self._recent_attempts(processor)
        self.reprogrammed = (self.reprogrammed if attempts else self.reprogrammed & ~processor) | channels
        if self.lone and not attempts and self.published:
            self.check_retries("R13", "mismatch", "rollback", "reprogramming")
            self._check_trust()
        self.lone = False
        self.attempts[processor] = attempts + 1
        self.reprogrammed_at[processor] = self.log.now

    def check_further_retries(self) -> None:
        """Judge by R13 a mismatch that outlasted a reprogramming. It gets all the retries again, or none."""
        if not (self.published and self.recovering):
            return
        retries = 0
        for _, event, name, *_ in reversed(self.log.rows[max(self.first_row, self.overlap_row) :]):
            if event != "action" or name not in (*OPERATIONS, "power_cycle"):
                continue
            if name == "rollback":
                retries += 1
                continue
            if name == "reprogram" and retries not in (0, self.limits.retries):
                cause = f"a reprogramming was followed by {retries} × rollback, and `retries` is"
                self.violate("R13", f"{cause} {self.limits.retries}: {describe(self._in_service())}")
            return

    def _check_trust(self) -> None:
        """Judge by R21 whether a lone fault's code is treated as the earlier ones were."""
        events = [row for row in self.log.rows[self.first_row :] if row[1] == "event"]
        codes = {row[5] for row in events if row[2] in ("mismatch", "done")}
        if self.last_processor() or len(codes) != 1 or not codes <= _NAMING_CODES:
            return
        if events[0][2] != "mismatch" or any(row[2] == "timer" for row in events):
            return  # The self-test may have been a periodic one.
        tested, code = bool(self.sent("self_test")), codes.pop()
        if self.first_diagnosis is None:
            self.first_diagnosis = tested, code
        elif tested != self.first_diagnosis[0]:
            doubted, trusted = (code, self.first_diagnosis[1])[:: 1 if tested else -1]
            self.violate("R21", f"fault code {trusted} was trusted once, and {doubted} got a self-test")

    def check_return(self, record: Record) -> None:
        super().check_return(record)
        checkpoints, repeats = self.checkpoints, self.returns[record] - 1
        frame = checkpoints.hardware.frame
        forgiven = (record.fault.lasts or checkpoints.hardware.recurrence) + frame >= self.limits.quiet_time
        if repeats > 1 and len(self.company[record]) == 1 and not forgiven and self.published:
            due = max(self.limits.checkpoint_period // repeats // frame, 1)
            if checkpoints.period > due:
                now, most = (f"{frames * frame / SECOND:g} s" for frames in (checkpoints.period, due))
                cause = (
                    f"after {repeats} repeats the checkpoint period is {now}, and should be at most {most}"
                )
                self.violate("R14", f"{cause}: {describe([record])}")

    def note_period(self) -> None:
        """The firmware has set the checkpoint period."""
        if self.checkpoints.period == max(
            self.limits.checkpoint_period // self.checkpoints.hardware.frame, 1
        ):
            self.restore_by = NEVER
        elif self.published and self.recovering and self._in_service():
            self._check_first_failure()
            self._allow_time_to_restore()

    def _check_first_failure(self) -> None:
        """Judge by R14 a period that was shortened although the repeat count can only be 0."""
        faults, period = (
            self.computer.ledger.standing,
            self.checkpoints.period * self.checkpoints.hardware.frame,
        )
        first = self.after_calm and self.overlap_row <= self.first_row and len(faults) == 1
        if (
            first
            and self.sent("reprogram") < 2
            and self.restore_by == NEVER
            and period < self.limits.checkpoint_period
        ):
            cause = f"the checkpoint period became {period / SECOND:g} s although no failure had repeated"
            self.violate("R14", f"{cause}: {describe(faults)}")

    def allow_for_long_rollbacks(self, redo: int) -> None:
        """With no checkpoint left, each retry redoes the orbit so far. No firmware is to blame for that."""
        if self.deadline != NEVER and self.sent("rollback") <= max(self.limits.retries, 1):
            self.deadline += redo

    def begin_recovery(self) -> None:
        if not self.recovering:
            calm = self.log.now - max(self.reprogrammed_at.values(), default=-NEVER)
            self.after_calm = calm > max(self.limits.patience, _TIME_TO_RESTORE)
        super().begin_recovery()
        if self.restore_by != NEVER and self._in_service():
            self._allow_time_to_restore()

    def miss_restoration(self) -> None:
        self.restore_by = NEVER
        recurs = any(record.fault.kind == "recurring" for record in self._in_service())
        if self.computer.in_service and not recurs:
            period = self.checkpoints.period * self.checkpoints.hardware.frame / SECOND
            cause = f"long after the last failure the checkpoint period is still {period:g} s"
            self.violate("R19", f"{cause}, and should be {self.limits.checkpoint_period / SECOND:g} s again")

    def _allow_time_to_restore(self) -> None:
        self.restore_by = self.log.now + max(self.limits.patience, _TIME_TO_RESTORE)

    def check_mask(self, sound: int) -> None:
        if sound:
            self.violate("R2", f"comparator {CODE_NAME[sound]} was masked, and nothing is wrong with it")

    def memory(self) -> tuple[int, ...]:
        in_service, remembered = self.computer.in_service, ()
        earliest = (self.began_at if self.recovering else self.log.now) - self.limits.patience
        for processor in (A, B):
            if processor & in_service and self.reprogrammed_at.get(processor, -NEVER) >= earliest:
                attempts = min(
                    self.attempts[processor], self.limits.repeat_limit + 1 if self.published else 2
                )
                remembered += (attempts, self.reprogrammed & processor)
        retried = self.published and self.recovering and self.lone and 1 + self.sent("rollback")
        return (
            retried,
            bool(self.nursed),
            self.restore_by != NEVER,
            self.first_diagnosis is not None and not self.last_processor(),
            self.failed_read_back & in_service,
            *remembered,
        )

    def _recent_attempts(self, processor: int) -> int:
        recent = self.reprogrammed_at.get(processor, -NEVER) >= self.began_at - self.limits.patience
        return self.attempts[processor] if recent else 0

    def check_move(self, channels: int) -> None:
        for index in INDICES[channels]:
            if not self.computer.channels[index].damaged:
                cause = f"a spare region was spent on {UNIT_NAME[1 << index]}, which was undamaged"
                # Firmware may well suspect the region of a channel whose fault has come back.
                self.violate_unless(any(record.channels >> index & 1 for record in self.returns), "R3", cause)
