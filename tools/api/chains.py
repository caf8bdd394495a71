"""Solving a Markov model."""

import time as wall_clock
from collections.abc import Sequence
from typing import Any

from ..inputs import InputError
from .arguments import Names, Overrides, PathLike, as_hours, as_names
from .models import name_model


def markov(
    model: PathLike,
    *,
    time: float | str,
    params: PathLike | None = None,
    labels: PathLike | None = None,
    down: Names = None,
    up: Names = None,
    design_shares: Sequence[float] = (),
    overrides: Overrides = None,
) -> dict[str, Any]:
    """Solve a Markov model."""
    from ..estimators.figures import solve
    from ..estimators.models import AS_BUILT, PUBLISHED
    from ..estimators.published import published_chain, sojourn_readiness

    hours, chosen = as_hours(time), name_model(model, params, labels, overrides, default_campaign=True)
    if design_shares and (chosen.name != PUBLISHED or not all(0 <= share < 1 for share in design_shares)):
        raise InputError("--design-share", "takes shares below 1, like 0.15,0.25, and only for `published`")
    chain = chosen.chain()
    is_down = chain.down(as_names(down), as_names(up))
    started = wall_clock.perf_counter()
    result = {
        "model": chosen.name,
        "states": len(chain.states),
        "time": hours,
        **solve(chain, is_down, hours),
    }
    if chosen.name == PUBLISHED:
        result["readiness_sojourn"] = sojourn_readiness(chain, is_down, hours)
    result["solver_seconds"] = wall_clock.perf_counter() - started
    result["notes"] = chosen.notes() if chosen.name == AS_BUILT else []
    for share in design_shares:
        varied = published_chain(chosen.published_params().with_design_share(share))
        figures = solve(varied, is_down, hours) | {
            "readiness_sojourn": sojourn_readiness(varied, is_down, hours)
        }
        result.setdefault("design_shares", []).append({"share": share, **figures})
    return result
