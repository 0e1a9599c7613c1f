"""The past years that a model's forecast and its benchmark average over.

The report seldom says which they are, but it has the averages. So the period is the one whose mean
is nearest to them.
"""

from collections.abc import Sequence

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import ratio
from operating_models.importers.synthesis.biology import ROUNDING, mortality_by_year, without_blanks
from operating_models.importers.synthesis.fleets import Fishing, selectivity_years
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.other_files import StatedYears


def forecast_rows(history: History) -> slice:
    grid, usual = history.grid, selectivity_years(history.grid)
    if len(grid.years) == grid.past:
        return usual
    tables = [history.output, history.mortality, *(each.dead_weight for each in history.fishing)]
    pairs = [(each[: grid.past], np.median(each[grid.past :], axis=0)) for each in tables]
    return _nearest(usual, _gaps(pairs))


def benchmark_rows(history: History, fishing: Sequence[Fishing], years: StatedYears) -> slice:
    """One period serves for biology and for the mix of fleets.

    Each of the benchmark's fleets must have fished in it, and then the biology comes first.
    """
    grid = history.grid
    factors = [("Fecund", None), *(("bodywt", each.listed.number) for each in fishing)]
    tables = [without_blanks(grid.factor(*each)) for each in factors]
    if (m := mortality_by_year(grid)) is not None:
        tables.append(m)
    gaps = _gaps([(grid.rates(each)[: grid.past], grid.benchmark(each)) for each in tables])
    past, mix = (
        np.stack(f, axis=-1) for f in zip(*[(e.past.f, e.future.f) for e in fishing], strict=True)
    )
    fished = (past[: grid.past] > 0).reshape(grid.past, -1)
    so_far, shares = fished.cumsum(axis=0), ratio(mix, mix.sum()).ravel()
    lacking = np.array([(so_far <= before) @ shares for before in so_far - fished])
    lacking = np.where(np.isfinite(gaps), lacking, np.inf)
    measures = [lacking, gaps, _gaps([(past[: grid.past], mix)], relative=True)]
    if years.benchmark and all(_is_least(each, years.benchmark) for each in measures[:2]):
        return years.benchmark
    return _nearest(selectivity_years(grid), *measures)


def _is_least(gaps: Floats, rows: slice) -> bool:
    return bool(gaps[rows.start, rows.stop - 1] <= gaps.min() + ROUNDING)


def _gaps(tables: Sequence[tuple[Floats, Floats]], relative: bool = False) -> Floats:
    """`(first, last)`: how far the means of those years are from their aims, in the worst table.

    If `relative`, each is taken as shares of its sum.
    """
    years = len(tables[0][0])
    gaps = np.where(np.tri(years, dtype=bool).T, 0.0, np.inf)
    for table, aim in tables:
        table, aim = table.reshape(years, -1), aim.ravel()
        for first in range(years if aim.any() else 0):
            means = table[first:].cumsum(axis=0) / np.arange(1, years - first + 1)[:, None]
            if relative:
                means = ratio(means, means.sum(axis=1, keepdims=True)) * aim.sum()
            apart = np.abs(means - aim).sum(axis=1) / aim.sum()
            gaps[first, first:] = np.maximum(gaps[first, first:], apart)
    return gaps


def _nearest(usual: slice, *measures: Floats) -> slice:
    """By each measure in turn. Of equals, the `usual` period, or else the latest and shortest."""
    left = np.ones_like(measures[0], bool)
    for gaps in measures:
        left &= gaps <= gaps[left].min() + ROUNDING
    if left[usual.start, usual.stop - 1]:
        return usual
    last, first = np.argwhere(left.T)[-1]
    return slice(int(first), int(last) + 1)
