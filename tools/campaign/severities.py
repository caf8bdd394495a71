"""The [severity] table, which says how bad each effect of a failure is."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .waivers import flatten


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Severities = Annotated[
    dict[str, Annotated[Literal["catastrophic", "critical", "major", "minor"], BeforeValidator(_lower)]],
    BeforeValidator(flatten),
    Field(description="For `fmea`: of loss, outage, wrong_output, none, a requirement, a state or a fault."),
]
