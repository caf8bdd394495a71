"""The orbit fit against scipy, and with a number of orbits given, the error rates of sensor FDIR."""

import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from fdirlab.emulator.streams import draw
from fdirlab.firmware_py.orbit import EARTH_GM, EARTH_RADIUS, KM_AND_M_S, Geometry
from fdirlab.firmware_py.orbit_fit import fit_orbit
from fdirlab.tools import api
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from timing import at_least, at_most, best_times

GEOMETRY = Geometry()

# The smallest group that geometry allows. Astro 2 is told from the vertical by the angle between the stars,
# except near a quarter and three quarters of the orbit, where a roll of it leaves that angle alone.
ACCEPTED = {
    "astro1": {"astro1+vertical"},
    "astro2": {"astro2"},
    "vertical": {"vertical"},
    "altimeter": {"altimeter"},
}


def measurements_by_scipy(offset: np.ndarray, times: np.ndarray) -> np.ndarray:
    def motion(_: float, state: np.ndarray) -> np.ndarray:
        return np.concatenate([state[3:], -EARTH_GM * state[:3] / (state[:3] @ state[:3]) ** 1.5])

    start = GEOMETRY.reference + offset / KM_AND_M_S
    positions = solve_ivp(motion, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-10).y[:3].T
    radius = np.linalg.norm(positions, axis=1)
    return np.column_stack([np.arccos(positions[:, [0, 2]] / radius[:, None]), radius - EARTH_RADIUS])


def fits(epochs: int) -> tuple[Callable[[], np.ndarray], Callable[[], np.ndarray]]:
    """Return two jobs that fit the same measurements: one with fdirlab, and one with scipy."""
    times = np.arange(epochs) * GEOMETRY.period / epochs
    noise = np.random.default_rng(1).normal(size=(epochs, 3)) * GEOMETRY.noise
    measured = measurements_by_scipy(np.full(6, 10.0), times) + noise

    def residuals(offset: np.ndarray) -> np.ndarray:
        return ((measured - measurements_by_scipy(offset, times)) / GEOMETRY.noise).ravel()

    # scipy's default step is lost in the integrator's error, and would make it ten times slower.
    return (
        lambda: fit_orbit(GEOMETRY, times, measured, np.ones((epochs, 3), bool)).offset,
        lambda: least_squares(residuals, np.ones(6), diff_step=1e-4, xtol=1e-6).x,
    )


def speed() -> bool:
    ours, theirs = fits(10_000)
    short, scipy, long = best_times(ours, theirs, fits(100_000)[0])
    return all(
        [
            at_most(
                "largest difference from scipy's fit, in m and mm/s", abs(ours() - theirs()).max() * 1000, 0.1
            ),
            at_least("scipy's time / fdirlab's, 10,000 epochs", scipy / short, 5),
            at_most("time for 100,000 epochs / time for 10,000", long / short, 11),
        ]
    )


def first_diagnosis(sensor: str, seed: int) -> str:
    """Return the first suspects for a 10-sigma bias that starts between 35 % and 65 % of the orbit."""
    start, sign = draw("onset", seed)
    fault = {"kind": "bias", "target": sensor, "size": 10.0 if sign < 0.5 else -10.0}
    fault["at"] = (0.35 + 0.3 * start) * GEOMETRY.period / 3600
    actions = api.navigate(seed=seed, overrides={"fault": [fault]})["actions"]
    return next((action["target"] for action in actions if action["action"] == "report_suspects"), "none")


def fault_free(seed: int) -> tuple[bool, float]:
    result = api.navigate(seed=seed)
    error = np.array(result["error"])
    return bool(result["actions"]), error @ np.linalg.solve(result["covariance"], error)


def error_rates(orbits: int) -> bool:
    with ProcessPoolExecutor() as pool:
        alarms, distances = zip(*pool.map(fault_free, range(2 * orbits)), strict=True)
        met = [at_most(f"share of {2 * orbits} fault-free orbits with an alarm", np.mean(alarms), 0.01)]
        miss = abs(np.mean(distances) - 6) / np.sqrt(12 / len(distances))
        met.append(
            at_most(
                f"mean squared error in sigmas is {np.mean(distances):.2f}; standard errors from 6", miss, 3
            )
        )
        for sensor, accepted in ACCEPTED.items():
            found = Counter(pool.map(first_diagnosis, [sensor] * orbits, range(orbits)))
            share = sum(found[name] for name in accepted) / orbits
            met.append(at_least(f"bias in {sensor} traced, {dict(found)}", share, 0.99))
    return all(met)


if __name__ == "__main__":
    sys.exit(not (error_rates(int(sys.argv[1])) if len(sys.argv) > 1 else speed()))
