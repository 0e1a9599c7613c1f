"""The parts that rules on an estimate share."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.point_names import is_of_kind
from mse_base.settings import NotNegative
from procedures.advice import Advice
from procedures.observations import Observations

Point = NotNegative | str
# A share of the replicates in one year.
_OFTEN = 0.05
_MAX_STEPS = 60
_TOLERANCE = 1e-11


def point_of(estimate: Estimate, point: str | float, key: str, kind: str) -> Floats:
    values = estimate.reference(point)
    if not is_of_kind(point, kind):
        example = "an F, such as f30" if kind == "f" else "an SSB, such as ssb20"
        raise InputError(f'The rule\'s {key} must be {example}, not "{point}".')
    return values


def under_tac(seen: Observations, estimate: Estimate, catch: Floats) -> Floats:
    """What is left of a total catch when the fleets outside the TAC have taken theirs."""
    if not (fleets := seen.assumed.outside_tac):
        return catch
    outside = estimate.outside_catch
    if outside is None:
        outside = np.sum([seen.catch(fleet)[:, -1] for fleet in fleets], axis=0)
    if np.mean(catch < outside * (1 - 1e-9)) >= _OFTEN:
        message = (
            f"The fleets in implementation.outside_tac ({', '.join(fleets)}) can take more than a "
            "rule allows for all fleets. Its TAC is then 0, and it cannot reach its target."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return np.maximum(catch - outside, 0.0)


def limit_and_trigger(
    seen: Observations, estimate: Estimate, limit: Point, trigger: Point
) -> tuple[Floats, Floats]:
    low = point_of(estimate, limit, "limit", "ssb")
    high = point_of(estimate, trigger, "trigger", "ssb")
    if "_in order" not in seen.memory:  # Only once: a later fit may move a point past a number.
        require(not (low > high).all(), "The rule's limit is above the trigger.")
        seen.memory["_in order"] = True
    return low, high


def ramp(ssb: Floats, low: Floats | float, high: Floats) -> Floats:
    """0 up to `low`, and 1 from `high`. Where they are the same, the line is a step."""
    return np.minimum(np.maximum(ssb - low, 0.0) / np.maximum(high - low, 1e-100), 1.0)


def forecast(estimate: Estimate, name: str) -> Callable[[Floats], Floats]:
    """One of the forecasts that an estimator may leave out."""
    at_f = getattr(estimate, name)
    require(
        callable(at_f),
        f"The rule needs a forecast of SSB at an F, and its estimator gives none. Have it return "
        f"Estimate({name}=<a function of F>), or choose a built-in estimator.",
    )
    return at_f


def greatest_f(surplus: Callable[[Floats], Floats], most: Floats) -> Floats:
    """The F up to `most` at which a `surplus` that falls with F is used up; 0 if there is none.

    By the Illinois form of false position. A replicate stops whatever its neighbours do.
    """
    f, left = most, surplus(most)
    if not np.any(left < 0):
        return np.where(np.isnan(left), np.nan, most)
    other, other_left = 0.0 * most, surplus(0.0 * most)
    close = _TOLERANCE * (other_left - left)
    moving = (left < 0) & (other_left > 0)
    f = np.where(np.isnan(left), np.nan, np.where((left < 0) & ~moving, 0.0, f))
    for _ in range(_MAX_STEPS):
        if not moving.any():
            break
        new = np.where(moving, f - left * (f - other) / np.where(moving, left - other_left, 1.0), f)
        new_left = surplus(new)
        crossed = (new_left < 0) != (left < 0)
        other, other_left = np.where(crossed, f, other), np.where(crossed, left, other_left / 2)
        f, left = new, new_left
        moving &= np.abs(left) > close
    return f


def signalling(tac: Floats, estimate: Estimate, limit: Point, **details: ArrayLike) -> Advice:
    if limit == 0:
        return Advice(tac=tac, signal=False, details=details)
    level = point_of(estimate, limit, "limit", "ssb")
    statistic = estimate.ssb / np.maximum(level, 1e-100)
    return Advice(tac=tac, signal=estimate.ssb < level, statistic=statistic, details=details)


def advice_for(
    seen: Observations, estimate: Estimate, catch: Floats, limit: Point, **details: ArrayLike
) -> Advice:
    """From the `catch` of all fleets, with a signal below `limit`."""
    return signalling(under_tac(seen, estimate, catch), estimate, limit, **details)
