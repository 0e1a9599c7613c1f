"""Spans of years from a series, as `(year, replicate)` rows, and averages over them.

Rows are added one by one, so that a result has the same bits for any number of replicates.
"""

from collections.abc import Callable

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from procedures.observations import Observations

Period = tuple[int, int]

RECENT_CATCH_YEARS = 3


def latest(series: Floats, years: int) -> Floats:
    return series.T[-years:]


def between(seen: Observations, series: Floats, first: int, last: int) -> Floats:
    """Calendar years, ends included. Those that the data do not reach are left out."""
    return series.T[max(first - seen.first_year, 0) : max(last - seen.first_year + 1, 0)]


def history(seen: Observations, series: Floats) -> Floats:
    """The years before the procedure took over, as far as they are on hand."""
    return between(seen, series, seen.first_year, seen.last_historical_year)


def in_period(seen: Observations, series: Floats, period: Period | None) -> Floats:
    """A reference period, which is the whole history unless it is given."""
    if period is None:
        return history(seen, series)
    end = seen.first_year + series.shape[1] - 1
    require(
        seen.first_year <= period[0] <= period[1] <= end,
        f"The period is {period[0]}-{period[1]}, but the data on hand in {seen.year} are for "
        f"{seen.first_year}-{end}. Give a first and a last year within those.",
    )
    return between(seen, series, *period)


def total(rows: Floats) -> Floats:
    result = rows[0].copy() if len(rows) else np.zeros(rows.shape[1])
    for row in rows[1:]:
        result += row
    return result


def total_present(rows: Floats) -> tuple[Floats, Floats | float]:
    """The sum over the years that have a value, and their number; NaN if there is none."""
    result = total(rows)
    if len(rows) and not np.count_nonzero(np.isnan(result)):
        return result, float(len(rows))
    present = ~np.isnan(rows)
    count = present.sum(axis=0)
    return total(np.where(present, rows, 0.0)), np.where(count > 0, count, np.nan)


def mean_present(rows: Floats) -> Floats:
    result, count = total_present(rows)
    return result / count


def last_present(rows: Floats) -> Floats:
    result = np.full(rows.shape[1], np.nan)
    for row in rows:
        np.copyto(result, row, where=~np.isnan(row))
    return result


def remembered(seen: Observations, key: str, work_out: Callable[[], Floats]) -> Floats:
    """A value that is fixed when the first advice is given."""
    if key not in seen.memory:
        seen.memory[key] = work_out()
    return seen.memory[key]


def index_level(
    seen: Observations, survey: str | None, period: Period | None = None, years: int | None = None
) -> Floats:
    """An index's mean over a reference period, or over the last `years` of it."""

    def mean() -> Floats:
        rows = in_period(seen, seen.index(survey), period)
        level = mean_present(rows[-years:] if years else rows)
        require(
            (level > 0).all(),
            f"The index {survey or seen.surveys[0]} has no value above 0 in the years that the "
            "rule takes as its reference. Choose another survey or other years.",
        )
        return level

    return remembered(seen, f"level of {survey} in {period}, {years}", mean)


def catch_under_tac(seen: Observations, years: int | None = None) -> Floats:
    """Reported landings of the fleets that a TAC binds: all years, or the latest few."""
    recent = slice(-years if years else None, None)
    catch = seen.catch()[:, recent]
    for fleet in seen.assumed.outside_tac:
        catch = np.maximum(catch - seen.catch(fleet)[:, recent], 0.0)
    return catch


def historical_catch(seen: Observations, years: int = RECENT_CATCH_YEARS) -> Floats:
    """Mean catch under the TAC in the last years of the history."""

    def mean() -> Floats:
        rows = history(seen, catch_under_tac(seen))
        require(len(rows) >= years, f"The rule needs {years} years of catch, and has {len(rows)}.")
        catch = total(rows[-years:]) / years
        if np.isnan(catch).any():
            raise InputError(f"The rule needs the catch of the last {years} historical years.")
        return catch

    return remembered(seen, f"catch of {years} historical years", mean)


def last_tac(seen: Observations) -> Floats:
    return seen.tac()[:, -1]


def tac_or_catch(seen: Observations) -> Floats:
    """The TAC in force; where there is none, the last reported catch."""
    tac = last_tac(seen)
    none = np.isinf(tac)
    return np.where(none, catch_under_tac(seen, 1)[:, 0], tac) if none.any() else tac


def previous_tac(seen: Observations) -> Floats:
    """A_prev: the last TAC above zero, so that a closure can end; at first, the recent catch."""
    previous = last_tac(seen)
    if previous.min() > 0 and previous.max() < np.inf:
        seen.memory["previous"] = previous
        return previous

    def at_first() -> Floats:
        every = seen.tac().T
        tacs = every[(every < np.inf).any(axis=1)]
        found = last_present(np.where((tacs > 0) & (tacs < np.inf), tacs, np.nan))
        use_catch = np.isnan(found) | np.isinf(previous)
        return np.where(use_catch, historical_catch(seen), found) if use_catch.any() else found

    earlier = remembered(seen, "previous", at_first)
    seen.memory["previous"] = np.where((previous > 0) & (previous < np.inf), previous, earlier)
    return seen.memory["previous"]


def slope_of(rows: Floats) -> Floats:
    """By least squares, over the years that have a value."""
    present = ~np.isnan(rows)
    # One column of years does for all replicates when no survey was missed.
    present = present[:, :1] if present.all() else present
    years = np.arange(len(rows), dtype=float)[:, None] * present
    values = np.where(present, rows, 0.0)
    # Sums of small whole numbers are exact in any order.
    count, sum_of_years = present.sum(axis=0), years.sum(axis=0)
    spread = count * (years * years).sum(axis=0) - sum_of_years * sum_of_years
    covariation = count * total(years * values) - sum_of_years * total(values)
    return covariation / np.where(spread > 0, spread, np.nan)
