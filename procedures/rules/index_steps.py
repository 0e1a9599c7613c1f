"""Agencies' rules on one index: a table of steps, a ramp, and a slope with a target."""

from typing import Annotated

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import Count, NotNegative, Positive, Range
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import (
    Period,
    catch_under_tac,
    historical_catch,
    in_period,
    index_level,
    latest,
    mean_present,
    previous_tac,
    remembered,
    slope_of,
)

# The least J of each step, and its multiple of the base TAC.
_FROM = np.array([0.0, 0.5, 0.75, 1.15, 1.25, 1.35, 1.45, 1.55, 1.65, 1.75, 1.85])
_STEPS = np.array([0.5, 0.75, 1.0, *_FROM[3:]])
_FLOOR = 0.01


@procedure(interval=3)
def iccat_swordfish(
    seen: Observations,
    survey: str | None = None,
    period: Period | None = None,
    years: Count = 3,
    catch: NotNegative | None = None,
) -> Advice:
    """Set the TAC in steps of an index, every 3 years, as ICCAT does for North Atlantic swordfish.

    J is the mean index of the latest `years` over its mean in `period`, by default the last `years`
    historical years. A = `catch` * step. The step is 0.5 below J = 0.5, 0.75 below 0.75, and 1
    below 1.15. From there it is J rounded down to 1.15, 1.25 ... 1.85. `catch` is by default the
    mean of the last 3 historical years. For swordfish it is 9,528.4 t, `period` is 2017-2019 and
    the index has a lag of 3. Source: the procedure MCC11 in ICCAT's repository nswo-mse.
    """
    level = index_level(seen, survey, period, None if period else years)
    recent = mean_present(latest(seen.index(survey), years))
    ratio = recent / level
    # Rounding keeps a ratio that is on an edge from falling just short of it.
    place = np.searchsorted(_FROM, ratio.round(12), side="right") - 1
    step = np.where(np.isnan(ratio), np.nan, _STEPS[place])
    base = historical_catch(seen) if catch is None else catch
    details = {"recent_index": recent, "reference_index": level, "J": ratio, "step": step}
    return Advice(tac=base * step, details=details | {"base_catch": base})


@procedure
def australia_tier4(
    seen: Observations,
    survey: str | None = None,
    period: Period | None = None,
    years: Count = 4,
    limit: Annotated[float, Range(least=0, below=1)] = 0.4,
    target: Positive | None = None,
    catch: NotNegative | None = None,
) -> Advice:
    """Scale a target catch by where an index lies between a limit and a target.

    A = C * max(0, (I - Ilim) / (It - Ilim)), which goes on rising above the target. I is the mean
    index of the latest `years`. It is `target` and C is `catch`; by default they are the means over
    `period`, or the whole history. Ilim = `limit` * It, and the rule signals when I is below it.
    The greatest catch is `constraints.max_tac`. Source: the Tier 4 formula of Little and others
    (2011), ICES J. Mar. Sci. 68: 1699, as coded in Atlantis. The defaults are not taken from it,
    and no discount is made, so give the values of your fishery.
    """
    require(
        period is None or target is None or catch is None,
        "The period of australia_tier4 does nothing, as it has both a target and a catch.",
    )
    level = target or index_level(seen, survey, period)
    usual = remembered(seen, "catch", lambda: _mean_catch(seen, period)) if catch is None else catch
    recent, lowest = mean_present(latest(seen.index(survey), years)), limit * level
    share = np.maximum((recent - lowest) / (level - lowest), 0.0)
    details = {"recent_index": recent, "target_index": level, "limit_index": lowest}
    return Advice(
        tac=usual * share,
        signal=recent < lowest,
        statistic=recent / lowest if limit else None,
        details=details | {"target_catch": usual, "multiplier": share},
    )


@procedure
def slope_and_target(
    seen: Observations,
    survey: str | None = None,
    years: Annotated[int, Range(least=2)] = 5,
    target: Positive | None = None,
    period: Period | None = None,
    gain_rising: NotNegative = 0.2,
    gain_falling: NotNegative = 0.2,
    gain_above: NotNegative = 0.2,
    gain_below: NotNegative = 0.2,
) -> Advice:
    """Move the TAC with the trend of an index, and with its distance from a target.

    A = A_prev * max(0, 1 + ka * s + kb * (I / It - 1)). Over the latest `years`, s is the slope of
    the log index and I is the mean index. It is `target`; by default the mean over `period`, or the
    whole history. ka is `gain_rising` if s > 0, and else `gain_falling`; kb is `gain_above` if
    I > It, and else `gain_below`. In the slope, no index counts as less than It / 100.
    Source: cpue.hcr in FLR's package mse, with the index scaled to its target.
    """
    require(not (target and period), "Give slope_and_target a target or a period, not both.")
    level, rows = target or index_level(seen, survey, period), latest(seen.index(survey), years)
    slope, recent = slope_of(np.log(np.maximum(rows, _FLOOR * level))), mean_present(rows)
    gap = recent / level - 1
    change = slope * np.where(slope > 0, gain_rising, gain_falling)
    change += gap * np.where(gap > 0, gain_above, gain_below)
    before, multiplier = previous_tac(seen), np.maximum(1 + change, 0.0)
    details = {"previous_tac": before, "slope": slope, "recent_index": recent}
    return Advice(
        tac=before * multiplier, details=details | {"target_index": level, "multiplier": multiplier}
    )


def _mean_catch(seen: Observations, period: Period | None) -> Floats:
    return mean_present(in_period(seen, catch_under_tac(seen), period))
