"""The moments at which `explore` lets the next fault strike."""

from collections.abc import Iterator

from ..clock import MILLISECOND
from .dual.computer import DualComputer
from .plant import ComputerPlant
from .state_keys import checkpoints_are_right

WRITING, STABLE = "during a checkpoint write", "in a stable state"
_PENDING = {
    "timer": "the timer",
    "return": "a fault's return",
    "restart": "a restart",
    "burnout": "a burnout",
    "deadline": "the deadline",
    "packet": "a packet",
}


def points(plant: ComputerPlant) -> Iterator[tuple[int, str]]:
    """Yield the moments to strike, in order and each with its name, from now until something happens."""
    now, end, computer = plant.log.now, plant.next_moment(), plant.computer
    soon = min((now // MILLISECOND + 1) * MILLISECOND, (now + end) // 2)
    if operation := plant.control.operation:
        yield soon, f"during {operation}"
        return
    if not computer.quiet():
        yield soon, "before an earlier fault shows"
        return
    frame, limits, pending = plant.hardware.frame, plant.bench.limits, plant.pending()
    checkpoints = computer.checkpoints if isinstance(computer, DualComputer) and computer.running else None
    period = checkpoints.period * frame if checkpoints else limits.checkpoint_period
    if (
        checkpoints
        and soon < checkpoints.slots[checkpoints.newest].written_at + plant.hardware.checkpoint_write
    ):
        yield soon, WRITING
    middle = max((now + min(end, now + period)) // 2 // frame * frame + frame // 2, soon)
    if pending:
        first = min(pending, key=pending.__getitem__)
        if middle < end - MILLISECOND:
            yield middle, f"waiting for {_PENDING[first]}"
        # Just before a fault returns is as good as just after, where it has yet to show.
        if first != "return":
            yield max(end - MILLISECOND, soon), f"just before {_PENDING[first]}"
    elif not checkpoints or not checkpoints_are_right(plant):
        yield middle, STABLE
    else:
        # Late enough that the checks no longer count earlier reprogrammings in the firmware's favour.
        wait = limits.patience // period + 1 if any(plant.requirements.memory()) else 0
        checkpoint = max(checkpoints.due, computer.frame + 1) * frame + (wait + 1) * period
        yield checkpoint - period // 2 // frame * frame - frame // 2, STABLE
        yield checkpoint - MILLISECOND, "just before a checkpoint"
        yield checkpoint + min(MILLISECOND, plant.hardware.checkpoint_write // 2), WRITING
