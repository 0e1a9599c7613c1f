"""A production refit, against the same fit in plain Python with SciPy.

Both fit the logistic model to Gulf menhaden's 63 years and four indices, redrawn with error for
each replicate, and both start from the fit to the year before, as inside the loop.
"""

import argparse
import math
import time

import numpy as np
from scipy.optimize import least_squares

from assessments.production.loading import load
from mse.preparation.stock_fit import locate

TARGET = 100


def plain_means(msy, k, b1_over_k, catches):
    """Each year's mean biomass. F is found by the secant method, to 1e-10."""
    r, biomass, means = 4 * msy / k, b1_over_k * k, []
    for catch in catches:
        f, before = catch / biomass, None
        for _ in range(50):
            crowding = r / k * biomass * math.expm1(r - f) / (r - f)
            mean = k / r * math.log1p(crowding)
            gap = catch / mean - f
            if abs(gap) < 1e-10 * f:
                break
            slope = (before[1] - gap) / (f - before[0]) if before else 1.0
            before, f = (f, gap), min(max(f + gap / max(slope, 1e-3), f / 4), 6.0)
        biomass *= math.exp(r - f) / (1 + crowding)
        means.append(mean)
    return means


def plain_refit(model, catch, index, previous):
    """Logs of MSY and K, by SciPy's bounded least squares with catchability in closed form."""
    weight = np.where(index > 0, model.weight, 0.0)
    log_index, root = np.log(np.where(index > 0, index, 1.0)), np.sqrt(weight)
    shares, catches = weight / weight.sum(axis=1, keepdims=True), catch.tolist()

    def residuals(logs):
        means = plain_means(math.exp(logs[0]), math.exp(logs[1]), math.exp(previous[2]), catches)
        ratio = log_index - np.log(means)
        return (root * (ratio - (shares * ratio).sum(axis=1, keepdims=True))).ravel()

    return least_squares(residuals, previous[:2], bounds=model.bounds[:, :2], ftol=1e-10).x


def fastest(work, repeats=5):
    """The least processor time of several runs, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def measure(replicates=1000, plain_replicates=100):
    assessment = load(locate("gulf_menhaden_2011"))[0]
    model = assessment.model
    errors = np.random.default_rng(1).standard_normal((replicates, *model.weight.shape))
    sigma = np.where(assessment.fitted, model.weight, 1.0) ** -0.5
    index = assessment.observed * np.exp(sigma * errors)
    catch = assessment.catch.repeat(replicates, 0)
    previous = assessment.peeled(1).model.refit(catch[:, :-1], index[..., :-1], None).vector

    ours, refits = fastest(lambda: model.refit(catch, index, previous))
    cases = list(zip(catch, index, previous, strict=True))[:plain_replicates]
    plain, answers = fastest(lambda: [plain_refit(model, *case) for case in cases])
    return {
        "refit_ms": 1e3 * ours / replicates,
        "plain_ms": 1e3 * plain / len(cases),
        "usable": refits.usable.mean(),
        "largest_gap": np.abs(refits.vector[: len(cases), :2] - answers).max(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    found = measure(parser.parse_args().replicates)
    print(f"Refit:                  {found['refit_ms']:.4f} ms, {found['usable']:.1%} usable")
    print(f"Plain Python and SciPy: {found['plain_ms']:.4f} ms")
    print(f"Ratio:                  {found['plain_ms'] / found['refit_ms']:.0f} (target {TARGET})")
    print(f"Largest difference in log MSY or log K: {found['largest_gap']:.1e}")


if __name__ == "__main__":
    main()
