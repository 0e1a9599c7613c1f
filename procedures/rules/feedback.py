"""Rules that set every TAC from one survey index."""

from typing import Annotated, Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import Count, Fraction, NotNegative, Positive, Range
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import (
    Period,
    catch_under_tac,
    historical_catch,
    history,
    in_period,
    index_level,
    last_present,
    latest,
    mean_present,
    previous_tac,
    remembered,
    slope_of,
)

# The usual step from the lowest index on record to a trigger (ICES, data-limited stocks).
TRIGGER_OVER_LOWEST = 1.4


@procedure
def index_slope(
    seen: Observations,
    survey: str | None = None,
    years: Annotated[int, Range(least=2)] = 5,
    gain: NotNegative = 0.4,
    floor: Annotated[float, Range(above=0, most=1)] = 0.01,
) -> Advice:
    """Move the TAC with the trend of an index.

    A = A_prev * max(0, 1 + `gain` * s), with s the least-squares slope of ln I over the latest
    `years`. Missed surveys are left out, and it takes two to make a slope. So that a zero has a
    logarithm, no index counts as less than `floor` times its historical mean.
    """
    rows = latest(seen.index(survey), years)
    logs = np.log(np.maximum(rows, floor * index_level(seen, survey)))
    before, slope = previous_tac(seen), slope_of(logs)
    multiplier = np.maximum(1 + gain * slope, 0.0)
    details = {"previous_tac": before, "slope": slope, "multiplier": multiplier}
    return Advice(tac=before * multiplier, details=details)


@procedure
def index_target(
    seen: Observations,
    survey: str | None = None,
    years: Count = 5,
    reference_years: Count = 10,
    limit: Positive = 0.8,
    target: Positive = 1.5,
    share_at_limit: Fraction = 0.5,
    catch: NotNegative | None = None,
) -> Advice:
    """Steer an index towards a target.

    Ibar is the mean index of the last `reference_years` historical years, I0 = `limit` * Ibar,
    It = `target` * Ibar, and Ir is the mean of the latest `years`. With w = `share_at_limit`,
    A = A0 * (w + (1 - w) * (Ir - I0) / (It - I0)) above I0, and A = w * A0 * (Ir / I0)^2 below it.
    A0 is `catch`; by default the mean of the last 3 historical years. It signals when Ir < I0.
    """
    require(target > limit, "The target of index_target must be above its limit.")
    level = index_level(seen, survey, years=reference_years)
    now = mean_present(latest(seen.index(survey), years))
    recent = now / level
    statistic = recent / limit
    above = share_at_limit + (1 - share_at_limit) * (recent - limit) / (target - limit)
    low = statistic < 1
    share = np.where(low, share_at_limit * statistic * statistic, above)
    at_target = historical_catch(seen) if catch is None else catch
    details: dict[str, Any] = {"recent_index": now, "reference_index": level, "ratio": recent}
    details |= {"target_catch": at_target, "multiplier": share}
    return Advice(tac=at_target * share, signal=low, statistic=statistic, details=details)


@procedure
def index_ratio(
    seen: Observations,
    survey: str | None = None,
    recent: Count = 2,
    before: Count = 3,
    cap: NotNegative | None = 0.2,
    trigger: Positive | None = None,
) -> Advice:
    """Move the TAC by the ratio of an index's latest years to those before.

    A = A_prev * r * min(1, I / `trigger`). r is the mean of the latest `recent` years over that of
    the `before` years before them, kept within 1 - `cap` and 1 + `cap`; it is 0 if the recent mean
    is. I is the latest index. With a `trigger`, the rule signals when I is below it.
    """
    rows = latest(seen.index(survey), recent + before)
    new, old = mean_present(rows[-recent:]), mean_present(rows[:-recent])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(new == 0, 0.0, new / old)
    if cap is None:
        ratio[np.isinf(ratio)] = np.nan
    else:
        ratio = np.minimum(np.maximum(ratio, 1 - cap), 1 + cap)
    previous = previous_tac(seen)
    details = {"previous_tac": previous, "recent_index": new, "earlier_index": old, "r": ratio}
    if trigger is None:
        return Advice(tac=previous * ratio, details=details)
    return _guarded(previous * ratio, last_present(rows[-recent:]), trigger, details)


@procedure
def harvest_rate(
    seen: Observations,
    survey: str | None = None,
    rate: NotNegative | None = None,
    period: Period | None = None,
    trigger: Positive | None = None,
    multiplier: NotNegative = 0.5,
    years: Count = 1,
) -> Advice:
    """Take a constant ratio of catch to index, and less when the index is low.

    A = I * H * min(1, I / `trigger`) * `multiplier`, with I the mean index of the latest `years`.
    H is `rate`; by default the mean ratio of catch to index over `period`, or the whole history.
    `trigger` is by default 1.4 times the lowest historical index above zero. The rule signals when
    I is below it.
    """
    require(rate is None or period is None, "Give harvest_rate a rate or a period, not both.")
    index = seen.index(survey)
    now = mean_present(latest(index, years))
    ratio = remembered(seen, "rate", lambda: _rate(seen, index, period)) if rate is None else rate
    level = trigger or remembered(seen, "trigger", lambda: _trigger(seen, survey))
    return _guarded(now * ratio * multiplier, now, level, {"rate": ratio})


def _guarded(
    tac: Floats, index: Floats, trigger: Floats | float, details: dict[str, Any]
) -> Advice:
    statistic = index / trigger
    safeguard = np.minimum(statistic, 1.0)
    details = details | {"index": index, "trigger": trigger, "safeguard": safeguard}
    return Advice(tac * safeguard, index < trigger, statistic, details=details)


def _rate(seen: Observations, index: Floats, period: Period | None) -> Floats:
    surveys = in_period(seen, index, period)
    catches = in_period(seen, catch_under_tac(seen), period)
    both = min(len(surveys), len(catches))
    rate = mean_present(catches[:both] / np.where(surveys > 0, surveys, np.nan)[:both])
    require(
        not np.isnan(rate).any(),
        "harvest_rate finds no year with both a catch and an index above 0. Give it a rate.",
    )
    return rate


def _trigger(seen: Observations, survey: str | None) -> Floats:
    index_level(seen, survey)  # Refuses an index that was never above zero.
    rows = history(seen, seen.index(survey))
    return TRIGGER_OVER_LOWEST * np.where(rows > 0, rows, np.inf).min(axis=0)
