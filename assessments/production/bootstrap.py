"""The residual bootstrap, and bias-corrected percentile intervals."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from assessments.production.assessment import Assessment
from assessments.production.model import Solutions
from mse_base.arrays import Floats

# The bootstrap gives up once it has replaced this many trials for each one asked for.
MOST_REPLACED = 4
_BATCH = 250


@dataclass(frozen=True, eq=False)
class Bootstrap:
    refits: Solutions
    replaced: int


def bootstrap(assessment: Assessment, best: Solutions, trials: int, seed: int) -> Bootstrap:
    """Refit to resampled indices, replacing any trial that gives no estimate within the bounds.

    Residuals are standardised by their weights, pooled over the indices, and inflated for the
    parameters estimated (Prager and Vaughan, section 3.3). A trial depends on the seed and its
    own number alone.
    """
    fitted, predicted = assessment.fitted, assessment.predicted(best)
    precision = np.sqrt(assessment.model.weight[fitted])
    pool = assessment.residuals(best)[fitted] * precision
    pool *= np.sqrt(len(pool) / (len(pool) - assessment.parameter_count))

    kept: list[Solutions] = []
    wanted, tried, most = trials, 0, trials * (1 + MOST_REPLACED)
    while wanted and tried < most:
        numbers = range(tried, min(tried + min(wanted, _BATCH), most))
        drawn = [np.random.default_rng([seed, each]).choice(pool, len(pool)) for each in numbers]
        index = np.full((len(numbers), *fitted.shape), np.nan)
        index[:, fitted] = predicted[fitted] * np.exp(drawn / precision)
        catch, start = (each.repeat(len(numbers), 0) for each in (assessment.catch, best.vector))
        refits = assessment.model.refit(catch, index, start)
        # Imprecise refits stay: they are the tails of the distribution.
        kept.append(refits[refits.interior])
        wanted, tried = wanted - len(kept[-1]), numbers.stop
    return Bootstrap(Solutions.joined(kept), tried - (trials - wanted))


def bias_corrected(estimate: float, refits: Floats, confidence: float) -> tuple[float, float]:
    """Efron's interval: percentiles, shifted by twice the median bias on the normal scale."""
    normal, least = NormalDist(), 0.5 / len(refits)
    below = float(np.mean(refits < estimate) + np.mean(refits == estimate) / 2)
    bias = normal.inv_cdf(min(max(below, least), 1 - least))
    reach = normal.inv_cdf(0.5 + confidence / 200)
    lower, upper = np.quantile(refits, [normal.cdf(2 * bias + z) for z in (-reach, reach)])
    return float(lower), float(upper)
