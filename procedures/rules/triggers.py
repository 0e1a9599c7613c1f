"""Rules that watch survey indices, and limit the catch only while they are low."""

import warnings
from typing import Annotated, Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.settings import Count, NotNegative, Positive, Range
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import (
    Period,
    between,
    historical_catch,
    index_level,
    latest,
    mean_present,
    total_present,
)

Whole = Annotated[int, Range(least=0)]


@procedure
def jai_threshold(
    seen: Observations,
    survey: str | None = None,
    threshold: NotNegative = 13.0,
    t: Whole = 1,
    extra_divisor: NotNegative = 0.0,
    delay: Count = 3,
    tac: NotNegative | None = None,
    tac_per_index: NotNegative | None = None,
    usual: NotNegative | None = None,
) -> Advice:
    """Signal when a juvenile index was low for the year classes that are now spawning.

    For year y, J = the sum of the index over y - `delay` - `t` ... y - `delay`, divided by
    `t` + 1 + `extra_divisor`. A missed survey counts as the mean of the others. The rule signals
    when J <= `threshold`. `survey` is by default the first.

    With no response set it only watches. While it signals, A = `tac`, or A = `tac_per_index` * J.
    At other times A = `usual`; by default there is no limit.
    """
    require(
        tac is None or tac_per_index is None, "Give jai_threshold tac or tac_per_index, not both."
    )
    require(
        usual is None or tac is not None or tac_per_index is not None,
        "jai_threshold has a usual TAC but no response to a signal. Give tac or tac_per_index too.",
    )
    index, last = seen.index(survey), seen.year - delay
    on_hand = seen.first_year + index.shape[1] - 1
    if last > on_hand:
        raise InputError(
            f"For {seen.year}, jai_threshold needs the index of {last}, but it ends in {on_hand}. "
            f"Shorten the survey's lag, or set delay={seen.year - on_hand}."
        )
    total, count = total_present(between(seen, index, last - t, last))
    statistic = total * ((t + 1) / count) / (t + 1 + extra_divisor)
    response = np.inf if tac is None else tac
    return _while_low(
        statistic,
        threshold,
        response if tac_per_index is None else tac_per_index * statistic,
        usual,
        {"first_year": last - t, "last_year": last, "surveys": count},
    )


@procedure
def composite_index(
    seen: Observations,
    weights: dict[str, NotNegative] | None = None,
    period: Period | None = None,
    periods: dict[str, Period] | None = None,
    years: Count = 3,
    threshold: Positive = 0.75,
    gamma: NotNegative | None = None,
) -> Advice:
    """Limit the catch while a weighted mean of several indices is low.

    Each index is averaged over its latest `years` and divided by its mean in a reference period:
    its own in `periods`, or else `period`, or else the whole history. J is the mean of these with
    `weights`, by default equal over those that go on. A survey with no recent value is left out.

    While J <= `threshold` the rule signals and A = `gamma` * J; above it there is no limit.
    By default `gamma` gives the mean catch of the last 3 historical years at the threshold.
    """
    if weights is None:
        seen.index()  # Refuses a stock without surveys.
        running = [name for name in seen.surveys if name not in seen.ended_surveys]
        weights = dict.fromkeys(running or seen.surveys, 1.0)
    require(any(weights.values()), "composite_index needs a weight above 0 for some survey.")
    periods = periods or {}
    for survey in periods:
        if survey not in weights:
            raise InputError(f'composite_index has a period for "{survey}", which has no weight.')
    if period and all(survey in periods for survey, weight in weights.items() if weight):
        warnings.warn(
            "The period of composite_index does nothing, as every survey with weight has its own "
            "in periods. Remove it, or one of those.",
            InputWarning,
            stacklevel=1,
        )
    weighted, present = np.zeros(seen.replicates), np.zeros(seen.replicates)
    details: dict[str, Any] = {}
    for survey, weight in weights.items():
        index = seen.index(survey)
        if weight:
            level = index_level(seen, survey, periods.get(survey, period))
            scaled = mean_present(latest(index, years)) / level
            details[f"scaled_{survey}"] = scaled
            # No index is negative, so this makes 0 of NaN and nothing else.
            weighted += weight * np.fmax(scaled, 0.0)
            present += weight * ~np.isnan(scaled)
    statistic = weighted / np.where(present > 0, present, np.nan)
    slope = historical_catch(seen) / threshold if gamma is None else gamma
    return _while_low(statistic, threshold, slope * statistic, None, details | {"gamma": slope})


def _while_low(
    statistic: Floats,
    threshold: float,
    response: Floats | float,
    usual: float | None,
    details: dict[str, Any],
) -> Advice:
    low = statistic <= threshold
    tac = np.where(low, response, np.inf if usual is None else usual)
    tac[np.isnan(statistic)] = np.nan
    details = details | {"J": statistic, "threshold": threshold}
    return Advice(tac=tac, signal=low, statistic=statistic, details=details)
