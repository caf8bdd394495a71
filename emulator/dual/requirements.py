"""The requirements on exclusion and spares, for the dual-processor computer."""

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
        self.failed_read_back = 0

    def check_exclusion(self, processor: int) -> None:
        computer, name = self.computer, UNIT_NAME[processor]
        faults = [
            record
            for record in computer.ledger.standing
            if record.channels & processor or record.fault.target == f"C{name}"
        ]
        damaged = sum(computer.channels[index].damaged for index in INDICES[processor])
        if damaged > self.free_regions[processor] or any(r.fault.kind == "recurring" for r in faults):
            return
        patience = 2 * (self.limits.quiet_time + self.limits.recovery_deadline)
        if not self.check_health(f"processor {name}", faults):
            return
        if self.reprogrammed_at.get(processor, -NEVER) < self.began_at - patience:
            self.violate("R2", f"{name} was excluded with no attempt to reprogram it: {describe(faults)}")
        elif self.failed_read_back & processor and len(faults) == 1:
            self.violate("R2", f"{name} was excluded although a free region was left: {describe(faults)}")

    def check_move(self, channels: int) -> None:
        for index in INDICES[channels]:
            if not self.computer.channels[index].damaged:
                self.violate(
                    "R3", f"a spare region was spent on {UNIT_NAME[1 << index]}, which was undamaged"
                )
