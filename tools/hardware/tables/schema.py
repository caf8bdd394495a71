"""The keys of a file of FDIR tables."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ...inputs.documents import Section
from ...inputs.schemas import Written
from ..spacecraft.schema import Amount, Condition, Expression

MAX_REPETITIONS = 10_000
MAX_DELTAS = 100

Time = Annotated[Any, Written(lambda _: {"type": "string", "description": 'With a unit, like "5 s".'})]
Names = Annotated[Any, Written(lambda _: {"type": ["string", "array"], "items": {"type": "string"}})]
Rearm = Literal["on_change", "on_command"]

_REARM = (
    "on_change: as in PUS, it trips whenever its status changes to a violation. "
    "on_command: as in cFS, it trips once and then waits to be enabled."
)


class MonitorKeys(Section):
    valid: Condition = True
    enabled: bool = Field(default=True, description="At the start.")
    may_stay_disarmed: bool = Field(default=False, description="If true, `check` does not warn of that.")


class ParameterKeys(MonitorKeys):
    parameter: Expression = None
    low: float | None = Field(default=None, description="The least good value.")
    high: float | None = Field(default=None, description="The greatest good value.")
    delta: int | None = Field(
        default=None, ge=1, le=MAX_DELTAS, description="The limits are on the mean of so many changes."
    )
    expected: Expression = None
    mask: int | None = Field(default=None, ge=1, lt=2**32, description="The bits that are compared.")
    fails_when: Condition = None
    interval: Time = None
    repetitions: int = Field(default=1, ge=1, le=MAX_REPETITIONS, description="Samples in a row.")
    rearm: Rearm | None = Field(default=None, description=_REARM)


class FunctionalKeys(MonitorKeys):
    members: Names = Field(description="Parameter monitors.")
    at_least: int = Field(default=1, ge=1, description="It fails when so many members violate.")


class RequestKeys(Section):
    send: Names = Field(default=None, description="A command of the spacecraft.")
    value: Amount = None
    start: Names = Field(default=None, description="A sequence.")
    abort: Names = Field(default=None, description="A sequence.")
    enable: Names = Field(default=None, description="A monitor or an action.")
    disable: Names = Field(default=None, description="A monitor or an action.")
    reset: Names = Field(default=None, description="Clears a monitor's status, or an action's level.")
    when: Condition = True


class ActionKeys(RequestKeys):
    on: Names = Field(description="A monitor, for its violations; or MONITOR.STATUS.")
    escalate: Names = Field(default=None, description="A sequence for each event in turn. The last repeats.")
    forget_after: Time = None
    enabled: bool = Field(default=True, description="At the start.")


class StepKeys(RequestKeys):
    wait: Time = None


class TablesFile(Section):
    interval: Time = None
    rearm: Rearm | None = Field(default=None, description=_REARM)
    at_start: Names = Field(default=None, description="Sequences that start whenever the firmware does.")
    monitors: dict[str, ParameterKeys] = Field(default_factory=dict)
    functional: dict[str, FunctionalKeys] = Field(default_factory=dict)
    actions: dict[str, ActionKeys] = Field(default_factory=dict)
    sequences: dict[str, list[StepKeys]] = Field(default_factory=dict)
