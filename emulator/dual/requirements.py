"""The requirements on exclusion and spares, for the dual-processor computer."""

from ...firmware_py.interface import A, B
from ..clock import NEVER
from ..requirements import Requirements, describe
from ..settings import Limits
from ..units import INDICES, UNIT_NAME
from .computer import DualComputer


class DualRequirements(Requirements):
    can_reprogram = True

    def __init__(self, computer: DualComputer, limits: Limits) -> None:
        super().__init__(computer, limits)
        self.free_regions = computer.free_regions
        self.reprogrammed_at: dict[int, int] = {}
        self.attempts = {A: 0, B: 0}
        """How many reprogrammings of each processor have come close after one another."""
        self.failed_read_back = 0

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
        if any(record.fault.kind == "recurring" for record in faults):
            if attempts < due:
                cause = f"{name} was excluded after {attempts} reprogrammings, and the limit asks for {due}"
                self.violate("R5", f"{cause}: {describe(faults)}")
        elif not attempts:
            self.violate("R2", f"{name} was excluded with no attempt to reprogram it: {describe(faults)}")
        elif self.failed_read_back & processor and len(faults) == 1:
            self.violate("R2", f"{name} was excluded although a free region was left: {describe(faults)}")

    def note_reprogramming(self, processor: int) -> None:
        self.attempts[processor] = self._recent_attempts(processor) + 1
        self.reprogrammed_at[processor] = self.log.now

    def _recent_attempts(self, processor: int) -> int:
        patience = 3 * (self.limits.quiet_time + self.limits.recovery_deadline)
        recent = self.reprogrammed_at.get(processor, -NEVER) >= self.began_at - patience
        return self.attempts[processor] if recent else 0

    def check_move(self, channels: int) -> None:
        for index in INDICES[channels]:
            if not self.computer.channels[index].damaged:
                self.violate(
                    "R3", f"a spare region was spent on {UNIT_NAME[1 << index]}, which was undamaged"
                )
