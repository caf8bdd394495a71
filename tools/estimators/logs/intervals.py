"""Two-sided confidence intervals that stay honest when few events, or none, were seen.

`alpha` is the chance that an interval may miss.
"""

import math

from scipy.special import betaincinv, fdtri, gammainccinv, gammaincinv, ndtri, stdtrit

from .tally import Sums

Interval = tuple[float, float]


def binomial(successes: int, trials: int, alpha: float) -> Interval:
    """Return Clopper and Pearson's exact interval for a probability."""
    failures = trials - successes
    low = betaincinv(successes, failures + 1, alpha / 2) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - alpha / 2) if failures else 1.0
    return float(low), float(high)


def poisson(count: float, alpha: float) -> Interval:
    """Return Garwood's exact interval for the mean of a count."""
    low = gammaincinv(count, alpha / 2) if count else 0.0
    return float(low), float(gammainccinv(count + 1, alpha / 2))


def total(
    sums: Sums, base: Sums, unseen: float, alpha: float, known_variance: float | None = None
) -> Interval:
    """Return an interval for the expected total, over missions, of a quantity that cannot be negative.

    This is Fay and Feuer's gamma interval. It is Garwood's for rare single events and the normal one for
    common ones. The upper end allows for one more mission with the value `unseen`. A known variance of the
    total makes up for having few missions to measure it on.
    """
    missions, seen = base.effective_count, sums.total
    if known_variance is not None:
        low, variance = seen, max(_variance(sums, base), known_variance)
    elif missions < 1.5:
        return 0.0, math.inf
    else:
        # However alike the missions were, this share of others may have had nothing.
        low = seen * (alpha / 2) ** (1 / missions)
        variance = _variance(sums, base) * (stdtrit(missions - 1, alpha / 2) / ndtri(alpha / 2)) ** 2
    if seen and variance:
        low = min(low, variance / seen * gammaincinv(seen**2 / variance, alpha / 2))
    more, spread = seen + unseen, variance + unseen**2
    # Past this shape, a gamma law with more variance has a lower quantile, and in the end one below its mean.
    shape = max(more**2 / spread, alpha) if spread else math.inf
    high = more / shape * gammainccinv(shape, alpha / 2) if more and spread else more
    return float(low) if low > seen * 1e-9 else 0.0, float(max(high, seen))


def lost_share(lost: Sums, base: Sums, alpha: float) -> Interval:
    """Return an interval for the share of time lost to outages, with no model of how long one may be."""
    unseen_missions = 1 - (alpha / 2) ** (1 / base.effective_count)
    if not lost.total:
        return 0.0, unseen_missions
    low, high = total(lost, base, lost.largest, alpha)
    if math.isfinite(high) and (variance := _variance(lost, base)):
        # A Poisson count of outages times their mean length gives an F distribution, which has the long
        # upper tail that a few outages of unknown length call for.
        outages = 2 * lost.total**2 / variance * lost.events / (lost.events + 1)
        factor = (outages + 1) / outages * fdtri(2 * outages + 2, 2 * outages, 1 - alpha / 2)
        high = max(high, lost.total * float(factor))
    # No outage can take more than its whole mission, which bounds the share if they are equally long.
    equal = math.isclose(base.effective_count, base.events)
    ceiling = binomial(min(lost.events, base.events), base.events, alpha)[1] if equal else 1.0
    return low / base.total, min(max(min(high / base.total, ceiling), lost.total / base.total), 1.0)


def _variance(sums: Sums, base: Sums) -> float:
    missions = base.effective_count
    return sums.scatter(base) * missions / max(missions - 1, 0.5)
