"""Rules that need only the catch and its lengths."""

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.settings import Count, Fraction, NotNegative, Positive
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import (
    historical_catch,
    history,
    last_tac,
    latest,
    mean_present,
    remembered,
)

_CATCH_YEARS = 5


@procedure(needs="lengths")
def length_target(
    seen: Observations,
    fleet: str | None = None,
    years: Count = 5,
    reference_years: Count = 10,
    limit: Positive = 0.9,
    target: Positive = 1.05,
    multiplier: NotNegative = 1.0,
) -> Advice:
    """Ltarget: steer the mean length of the catch, or of one `fleet`'s, towards a target.

    x is the mean length of the latest `years` over that of the last `reference_years` historical
    years. A = C0 / 2 * (1 + (x - `limit`) / (`target` - `limit`)) from the limit up. Below it,
    A = C0 / 2 * (x / `limit`)^2, and the rule signals. C0 is `multiplier` times the mean catch of
    the last 5 historical years.
    Source: DLMtool's Ltarget1, after Geromont and Butterworth.
    """
    require(target > limit, "The target of length_target must be above its limit.")
    found = _against_history(seen, fleet, years, reference_years)
    ratio, start = found["ratio"], multiplier * historical_catch(seen, _CATCH_YEARS)
    low = ratio < limit
    halves = np.where(low, (ratio / limit) ** 2, 1 + (ratio - limit) / (target - limit))
    details = found | {"starting_catch": start}
    return Advice(tac=start / 2 * halves, signal=low, statistic=ratio / limit, details=details)


@procedure(needs="lengths")
def length_step(
    seen: Observations,
    fleet: str | None = None,
    years: Count = 5,
    reference_years: Count = 10,
    thresholds: tuple[Positive, Positive, Positive] = (0.96, 0.98, 1.05),
    step: Fraction = 0.05,
    multiplier: NotNegative = 1.0,
) -> Advice:
    """LstepCC: move the TAC in steps, by the mean length of the catch or of one `fleet`'s.

    x is the mean length of the latest `years` over that of the last `reference_years` historical
    years. The last TAC falls by 2 * `step` if x is below the first of the `thresholds`, falls by
    `step` if it is below the second, and rises by `step` if it is above the third. It starts from
    `multiplier` times the mean catch of the last 5 historical years.
    Source: DLMtool's LstepCC1, after Geromont and Butterworth.
    """
    require(list(thresholds) == sorted(thresholds), "The thresholds of length_step must rise.")
    found = _against_history(seen, fleet, years, reference_years)
    ratio, previous = found["ratio"], last_tac(seen)
    if np.isinf(previous).any():
        start = multiplier * historical_catch(seen, _CATCH_YEARS)
        previous = np.where(np.isinf(previous), start, previous)
    cases = [np.isnan(ratio), ratio < thresholds[0], ratio < thresholds[1], ratio > thresholds[2]]
    change = np.maximum(1 + step * np.select(cases, [np.nan, -2, -1, 1]), 0.0)
    details = found | {"previous_tac": previous, "change": change}
    return Advice(tac=previous * change, details=details)


@procedure(needs="lengths", advises="effort")
def lbspr(
    seen: Observations,
    fleet: str | None = None,
    linf: Positive | None = None,
    m_over_k: Positive | None = None,
    l50: Positive | None = None,
    l95: Positive | None = None,
    target: Fraction = 0.4,
    years: Count = 5,
    max_change: Fraction = 0.3,
) -> Advice:
    """LBSPR: move effort by the spawning potential ratio that the catch's lengths imply.

    An equilibrium model is fitted to each year's lengths, for selectivity and F/M. SPR is the mean
    of the latest `years` fits, and q = SPR / `target` - 1. The last effort, at first 1, is
    multiplied by 1 + 0.3 q^3 + 0.05 q, within `max_change`. It signals when q < 0. `linf`,
    `m_over_k` and the lengths at maturity `l50` and `l95` are by default the stock's. The lengths
    are those of a `fleet`, or of all.
    Source: Hordyk, Ono, Prince and Walters, "A simple length-structured model based on life history
    ratios and incorporating size-dependent selectivity". The rule is that of DLMtool's LBSPR.
    """
    from assessments.length_based_spr import LengthModel  # It loads Numba.

    frequencies, classes = seen.catch_lengths(fleet), seen.assumed.length_classes
    assert classes is not None
    require(target > 0, "The target of lbspr must be above 0.")
    linf = life_history(seen, "linf", linf)
    if m_over_k is None:
        known = (life_history(seen, each, None, "m_over_k") for each in ("natural_mortality", "k"))
        m_over_k = next(known) / next(known)
    maturity = life_history(seen, "l50", l50), life_history(seen, "l95", l95)
    model, fits = LengthModel(classes, linf, m_over_k, *maturity), seen.memory.get("_fits", {})
    seen.memory["_fits"] = fits = {
        row: fits.get(row) or model.fit(frequencies[:, row])
        for row in range(frequencies.shape[1])[-years:]
    }
    spr = mean_present(np.array([fit["spr"] for fit in fits.values()]))
    q = spr / target - 1
    change = 1 + np.clip(0.3 * q * q * q + 0.05 * q, -max_change, max_change)
    previous = np.nan_to_num(seen.advised("effort")[:, -1], nan=1.0)
    details = fits[max(fits)] | {"mean_spr": spr, "previous_effort": previous, "change": change}
    return Advice(effort=previous * change, signal=q < 0, statistic=spr / target, details=details)


def life_history(seen: Observations, name: str, given: float | None, key: str = "") -> float:
    """A parameter as it was `given` under `key`, or else as the stock has it."""
    found = given or seen.assumed.life_history.get(name)
    if found is None:
        raise InputError(f"No stock tells the rule its {name}. Give procedure.{key or name}.")
    return found


def _against_history(
    seen: Observations, fleet: str | None, years: int, reference_years: int
) -> dict[str, Floats]:
    lengths = seen.mean_length(fleet)
    usual = remembered(
        seen, "usual length", lambda: mean_present(history(seen, lengths)[-reference_years:])
    )
    require(
        not np.isnan(usual).all(),
        f"The rule needs lengths from the last {reference_years} historical years, and has none.",
    )
    recent = mean_present(latest(lengths, years))
    return {"mean_length": recent, "historical_length": usual, "ratio": recent / usual}
