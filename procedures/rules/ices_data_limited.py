"""ICES's rules for stocks with an index but no assessment.

They are from its "Technical guidance for harvest control rules and stock assessments for stocks in
categories 2 and 3", as Fischer's R package cat3advice states them.
"""

from typing import Any, Literal

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import Count, Fraction, NotNegative, Positive
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.rules.feedback import TRIGGER_OVER_LOWEST
from procedures.rules.lengths import life_history
from procedures.windows import (
    Period,
    between,
    catch_under_tac,
    history,
    in_period,
    last_present,
    latest,
    mean_present,
    previous_tac,
    remembered,
    total_present,
)

Stability = Literal["above_trigger", "always", "never"]
_POOLED_YEARS = 5


@procedure(needs="lengths", interval=2)
def rfb(
    seen: Observations,
    survey: str | None = None,
    fleet: str | None = None,
    linf: Positive | None = None,
    k: Positive | None = None,
    lc: Positive | None = None,
    reference_length: Positive | None = None,
    multiplier: NotNegative | None = None,
    basis: Literal["advice", "catch"] = "advice",
    delay: Count | None = None,
    trigger: Positive | None = None,
    trigger_multiple: Positive = TRIGGER_OVER_LOWEST,
    trigger_period: Period | None = None,
    stability: Stability = "above_trigger",
    max_rise: NotNegative = 0.2,
    max_fall: Fraction = 0.3,
) -> Advice:
    """ICES's rfb rule: follow the trend of an index and the mean length, every 2 years.

    A = A_prev * r * f * b * m. A_prev is the last advice, or the last catch if that is the `basis`.
    f is the latest mean length, of a `fleet` or of all, at or above `lc`, over
    `reference_length` = 0.75 `lc` + 0.25 `linf`. `lc` is by default the first class with half the
    mode's numbers, in the last 5 years before the first advice. m is `multiplier`: 0.95 if `k` is
    below 0.2, and 0.9 if it is below 0.32. `linf` and `k` are by default the stock's.
    r, b, `trigger`, `trigger_multiple`, `trigger_period`, `stability`, `max_rise` and `max_fall`
    are as in rb. With a `delay`, r and I for year y end in y - `delay`, though the trigger may not.
    Source: ICES's guidance for categories 2 and 3; Fischer, De Oliveira, Mumford and Kell,
    "Application of explicit precautionary principles in data-limited fisheries management".
    """
    lengths, reference, found = _lengths(seen, fleet, linf, lc, reference_length)
    if multiplier is None:
        k = life_history(seen, "k", k)
        require(
            k < 0.32,
            f"ICES gives rfb no multiplier for a k of 0.32 or more, and k is {k:.3g}. It uses chr "
            "for such stocks. Or give procedure.multiplier.",
        )
        multiplier = 0.95 if k < 0.2 else 0.9
    previous = previous_tac(seen) if basis == "advice" else catch_under_tac(seen, 1)[:, 0]
    series = seen.index(survey)[:, : max(seen.year - (delay or 1) + 1 - seen.first_year, 0)]
    trend, index, length = _trend(series), _latest(series), _latest(lengths)
    found = trend | found | {"mean_length": length, "f": length / reference}
    # With nothing caught there are no lengths, and nothing to scale.
    tac = np.where(previous == 0, 0.0, previous * trend["r"] * found["f"])
    level = trigger or trigger_multiple * _lowest(seen, survey, trigger_period)
    return _advice(seen, tac, index, level, multiplier, (stability, max_rise, max_fall), found)


@procedure(interval=2)
def rb(
    seen: Observations,
    survey: str | None = None,
    multiplier: NotNegative = 0.5,
    trigger: Positive | None = None,
    trigger_multiple: Positive = TRIGGER_OVER_LOWEST,
    trigger_period: Period | None = None,
    stability: Stability = "above_trigger",
    max_rise: NotNegative = 0.2,
    max_fall: Fraction = 0.3,
) -> Advice:
    """ICES's rb rule: follow the trend of an index, with a cut, every 2 years.

    A = A_prev * r * b * `multiplier`. A_prev is the last advice; at first, the mean catch of 3
    years. r is the mean index of the latest 2 years over that of the 3 before. b = min(1, I /
    `trigger`), with I the latest index, and the rule signals when b < 1. `trigger` is by default
    `trigger_multiple` times the lowest index before the first advice, or in `trigger_period`.
    The `stability` clause keeps A within `max_rise` and `max_fall` of A_prev, unless b < 1.
    Source: ICES's guidance for categories 2 and 3.
    """
    trend, index = _trend(seen.index(survey)), _latest(seen.index(survey))
    level = trigger or trigger_multiple * _lowest(seen, survey, trigger_period)
    tac = previous_tac(seen) * trend["r"]
    return _advice(seen, tac, index, level, multiplier, (stability, max_rise, max_fall), trend)


@procedure(name="chr", needs="lengths", interval=1)
def constant_harvest_rate(
    seen: Observations,
    survey: str | None = None,
    fleet: str | None = None,
    linf: Positive | None = None,
    lc: Positive | None = None,
    reference_length: Positive | None = None,
    rate: NotNegative | None = None,
    period: Period | None = None,
    years: Count = 1,
    multiplier: NotNegative = 0.5,
    trigger: Positive | None = None,
    trigger_multiple: Positive = TRIGGER_OVER_LOWEST,
    trigger_period: Period | None = None,
    stability: Stability = "above_trigger",
    max_rise: NotNegative = 0.2,
    max_fall: Fraction = 0.3,
) -> Advice:
    """ICES's chr rule: the harvest rate of the years when fish were long enough, every year.

    A = I * H * b * `multiplier`, with I the mean index of the latest `years`. H is the mean of
    catch / index in the years before the first advice whose mean length was above
    `reference_length`; that, `fleet`, `lc` and `linf` are as in rfb. With a `period` for that mean,
    or a `rate` for H, it needs no lengths. b, `trigger`, `trigger_multiple`, `trigger_period`,
    `stability`, `max_rise` and `max_fall` are as in rb.
    Source: ICES's guidance for categories 2 and 3.
    """
    require(rate is None or period is None, "Give chr a rate or a period, not both.")
    require(
        (rate is None and period is None) or {fleet, linf, lc, reference_length} == {None},
        "With a rate or a period, chr reads no lengths. Leave out fleet, linf, lc and "
        "reference_length.",
    )
    index = seen.index(survey)

    def found_at_first() -> dict[str, Floats]:
        series = [catch_under_tac(seen), np.where(index > 0, index, np.nan)]
        found: dict[str, Floats] = {}
        if period is None:
            lengths, reference, found = _lengths(seen, fleet, linf, lc, reference_length)
            series.append(np.where(lengths > reference[:, None], 1.0, np.nan))
        rows = [in_period(seen, each, period) for each in series]
        catch, *divisors = (each[: min(map(len, rows))] for each in rows)
        mean = mean_present(catch / np.prod(divisors, axis=0))
        require(
            not np.isnan(mean).all(),
            "chr finds no year with a catch and an index"
            + (" in its period." if period else " whose mean length is above the reference length.")
            + " Give it a rate, or a period whose harvest rate is the target.",
        )
        return found | {"harvest_rate": mean}

    if rate is None and "rate" not in seen.memory:
        seen.memory["rate"] = found_at_first()
    found = seen.memory["rate"] if rate is None else {"harvest_rate": rate}
    now = mean_present(latest(index, years))
    level = trigger or trigger_multiple * _lowest(seen, survey, trigger_period)
    tac = now * found["harvest_rate"]
    return _advice(seen, tac, now, level, multiplier, (stability, max_rise, max_fall), found)


def _advice(
    seen: Observations,
    tac: Floats,
    index: Floats,
    trigger: Floats | float,
    multiplier: float,
    clause: tuple[Stability, float, float],
    found: dict[str, Any],
) -> Advice:
    """The steps that the three share: b, the multiplier, and last the stability clause."""
    stability, max_rise, max_fall = clause
    previous, statistic = previous_tac(seen), index / trigger
    b = np.minimum(statistic, 1.0)
    free = tac * b * multiplier
    held = (previous > 0) & {"above_trigger": b == 1, "always": True, "never": False}[stability]
    tac = np.where(held, np.clip(free, previous * (1 - max_fall), previous * (1 + max_rise)), free)
    guard = {"index": index, "trigger": trigger, "b": b, "multiplier": multiplier}
    details = {"previous_tac": previous, **found, **guard, "before_stability_clause": free}
    return Advice(tac=tac, signal=b < 1, statistic=statistic, details=details)


def _trend(index: Floats) -> dict[str, Floats]:
    rows = latest(index, 5)
    new, old = mean_present(rows[-2:]), mean_present(rows[:-2])
    r = np.where(new == 0, 0.0, new / np.where(old > 0, old, np.nan))
    return {"recent_index": new, "earlier_index": old, "r": r}


def _latest(series: Floats) -> Floats:
    """If the last year was missed, the one before stands in."""
    return last_present(latest(series, 2))


def _lowest(seen: Observations, survey: str | None, period: Period | None) -> Floats:
    """The lowest index above 0. A period's is that of as many of its years as are in."""

    def lowest() -> Floats:
        index = seen.index(survey)
        rows = between(seen, index, *period) if period else history(seen, index)
        found = np.where(rows > 0, rows, np.inf).min(axis=0, initial=np.inf)
        require(
            (found < np.inf).all(),
            f"The index {survey or seen.surveys[0]} has no value above 0 in "
            f"{'trigger_period' if period else 'the history'}. Give the rule a trigger.",
        )
        return found

    return lowest() if period else remembered(seen, "lowest index", lowest)


def _lengths(
    seen: Observations,
    fleet: str | None,
    linf: float | None,
    lc: float | None,
    reference: float | None,
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """The mean lengths from Lc up, and the one that F = M would give if M / k were 1.5."""
    frequencies, every = seen.catch_lengths(fleet), np.ones(seen.replicates)

    def first_capture() -> Floats:
        assert seen.assumed.length_classes is not None
        recent = frequencies[:, -_POOLED_YEARS:].T
        pooled = np.array([total_present(rows)[0] for rows in recent])
        require(
            pooled.any(),
            f"No lengths were sampled in the last {_POOLED_YEARS} years. Give the rule an lc.",
        )
        first = seen.assumed.length_classes[(pooled >= pooled.max(axis=0) / 2).argmax(axis=0)]
        return np.where(pooled.any(axis=0), first, np.nan)

    require(None in (linf, reference), "Give the rule a linf or a reference_length, not both.")
    first = lc * every if lc else remembered(seen, "lc", first_capture)
    if reference is None:
        linf = life_history(seen, "linf", linf)
        require(
            not (first >= linf).all(),
            f"Lc is {first[0]:g}, which is not below linf, {linf:g}. Give them in one unit.",
        )
        target = 0.75 * first + 0.25 * linf
    else:
        target = reference * every
    return seen.mean_length(fleet, first), target, {"lc": first, "reference_length": target}
