"""Least squares of log recruitment on a stock-recruitment curve, for all members at once."""

import warnings
from collections.abc import Callable

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require
from operating_models.future.curves import BevertonHolt, HockeyStick, Shepherd, WithSteepness

_LEAST_STEEPNESS = 0.21
FAR_BEYOND = 5
_GOLDEN = (5**0.5 - 1) / 2


def fit_curve(
    kind: type[WithSteepness],
    ssb: Floats,
    recruits: Floats,
    spr0: Floats,
    r0: Floats | None = None,
    steepness: Floats | None = None,
    shape: Floats | None = None,
) -> WithSteepness:
    """Estimate whichever of `r0` and `steepness` is not given. Data are `(year, member)`."""
    steepest, named = 10.0, "this curve"
    if kind is BevertonHolt:
        steepest, named = 1.0, "a Beverton-Holt curve"
    elif kind is Shepherd and shape is not None:
        steepest = min(steepest, 0.2 ** (1 - float(shape.min())))
        named = f"a Shepherd curve whose recruitment.shape is {shape.min():g}"
    require(
        steepness is None or steepness.max() <= steepest,
        f"recruitment.steepness cannot be above {steepest:.4g} for {named}.",
    )

    def curve(r0: Floats, steepness: Floats) -> WithSteepness:
        return kind(r0, steepness, spr0, *([] if shape is None else [shape]))

    if r0 is not None and steepness is not None:
        return curve(r0, steepness)
    require(
        len(recruits) >= 5 and recruits.all(),
        "To fit a curve, recruitment.period needs 5 years or more, all with recruits. "
        "Or give recruitment.r0 and recruitment.steepness.",
    )
    logs = np.log(recruits)

    def squares(r0: Floats, steepness: Floats) -> Floats:
        expected = np.maximum(curve(r0, steepness).expected(ssb), 1e-300)
        return ((logs - np.log(expected)) ** 2).sum(axis=0)

    def best_r0(steepness: Floats) -> Floats:
        if r0 is not None:
            return r0
        middle = logs.mean(axis=0)
        return np.exp(_least(lambda x: squares(np.exp(x), steepness), middle - 6, middle + 6))

    if steepness is None:
        ends = np.full_like(spr0, _LEAST_STEEPNESS), np.full_like(spr0, steepest)
        steepness = _least(lambda h: squares(best_r0(h), h), *ends)
        typical = float(np.median(steepness))
        if not _LEAST_STEEPNESS + 1e-3 < typical < steepest - 1e-3:
            message = (
                f"The history says little about steepness: its estimate is at a bound, "
                f"{typical:.2f}. Consider giving recruitment.steepness."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    estimate = best_r0(steepness)
    if r0 is None and (excess := float(np.median(estimate / recruits.max(axis=0)))) > FAR_BEYOND:
        message = (
            f"The history says little about unfished recruitment: its estimate is {excess:.0f} "
            "times the most ever seen, so the stock may grow without check. "
            "Consider giving recruitment.r0."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return curve(estimate, steepness)


def fit_hockey_stick(ssb: Floats, recruits: Floats) -> HockeyStick:
    """The best hinge within the SSBs seen, which may have several local optima.

    Between two neighbouring SSBs it is the geometric mean of the recruits above, over that of the
    recruits per SSB below. Each such gap is tried.
    """
    order = ssb.argsort(axis=0)
    x, y = (np.log(np.take_along_axis(each, order, axis=0)) for each in (ssb, recruits))
    best, least = x[0], np.full_like(x[0], np.inf)
    for gap in range(1, len(x)):
        hinge = np.clip(y[gap:].mean(axis=0) - (y - x)[:gap].mean(axis=0), x[gap - 1], x[gap])
        variance = (y - np.minimum(x, hinge)).var(axis=0)
        best, least = np.where(variance < least, hinge, best), np.minimum(variance, least)
    return HockeyStick(np.exp((y - np.minimum(x - best, 0.0)).mean(axis=0)), np.exp(best))


def _least(cost: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Golden-section search, in a fixed number of steps so that members stay apart."""
    inner = high - _GOLDEN * (high - low)
    lowest = cost(inner)
    for _ in range(32):
        wider_above = high - inner > inner - low
        trial = inner + (1 - _GOLDEN) * np.where(wider_above, high - inner, low - inner)
        value = cost(trial)
        better = value < lowest
        kept, dropped = np.where(better, trial, inner), np.where(better, inner, trial)
        low, high = np.where(dropped < kept, dropped, low), np.where(dropped > kept, dropped, high)
        inner, lowest = kept, np.minimum(value, lowest)
    return inner
