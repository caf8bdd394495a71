"""What a navigation mission found, for people and for scripts."""

import math
from typing import Any

import numpy as np

from ....emulator.computers.navigation.plant import OrbitPlant
from ....firmware_py.orbit_fit import name_directions

_CHI_SQUARE_SIGMAS = 6


def navigation_result(orbit: OrbitPlant) -> dict[str, Any]:
    """Return the keys that navigation adds to a mission's result.

    Vectors are x, y, z in km and vx, vy, vz in m/s. An unobservable axis has no sigma.
    """
    navigation, solution = orbit.navigation, orbit.solution
    result: dict[str, Any] = {
        "status": orbit.status,
        "reason": orbit.reason,
        **dict.fromkeys(("offset", "error", "sigma", "covariance", "chi_square")),
        "rank": 0,
        "unobservable": [],
        "true_offset": list(navigation.offset),
        "limits": [navigation.position_limit] * 3 + [navigation.velocity_limit] * 3,
        "used": dict(
            zip(("zenith1", "zenith2", "altitude"), orbit.unit.used.sum(axis=0).tolist(), strict=True)
        ),
        "safe_mode": orbit.unit.safe,
        "notes": [],
    }
    if solution is None:
        return result
    if solution.rank < 6:
        result["notes"].append(
            "The fit takes the smallest offset along each unobservable direction, so its error there "
            "depends on the true offset and not on the sensors."
        )
    if solution.chi_square > 1 + _CHI_SQUARE_SIGMAS * math.sqrt(2 / orbit.unit.used.sum()):
        result["notes"].append("The residuals are larger than the noise, so the sigmas may be too small.")
    return result | {
        "offset": solution.offset.tolist(),
        "error": (solution.offset - np.array(navigation.offset)).tolist(),
        "sigma": [float(sigma) if math.isfinite(sigma) else None for sigma in solution.sigma],
        "covariance": solution.covariance.tolist(),
        "chi_square": float(solution.chi_square),
        "rank": solution.rank,
        "unobservable": name_directions(navigation.geometry, solution),
    }
