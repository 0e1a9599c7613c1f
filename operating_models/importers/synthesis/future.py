"""A stock's default future, after the model's forecast and its benchmark.

The report seldom says which years either averages over, but it has the averages. So the period is
the one whose mean is nearest to them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import RECENT_YEARS, SSB_TOLERANCE, ratio, recent
from operating_models.importers.synthesis.biology import ROUNDING, without_blanks
from operating_models.importers.synthesis.fleets import Fishing, selectivity_years
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.recruitment import read_recruitment
from operating_models.stock import AgeStock
from operating_models.stock.past_fishing import recent_season_shares, typical_efforts

_NOTABLE = 0.02


def with_future(
    history: History, stock: AgeStock, fishing: Sequence[Fishing], notes: list[str]
) -> AgeStock:
    grid = history.grid
    benchmark = _benchmark_rows(history, fishing, notes)
    stock = _with_mix(stock, fishing, benchmark, notes)
    if grid.seasons > 1:
        pairs = zip(
            stock.fleets, recent_season_shares(stock, slice(-RECENT_YEARS, None)), strict=True
        )
        stock = replace(stock, fleets=tuple(replace(f, season_shares=each) for f, each in pairs))
    _compare_selectivity(grid, fishing, notes)
    defaults: dict[str, dict[str, Any]] = {
        "recruitment": read_recruitment(grid, notes),
        "biology": {"period": _period(grid, _forecast_rows(history, notes))},
        "reference_points": {
            "period": _period(grid, benchmark),
            "recruits": "curve",
            "recruitment_period": recent(stock.years, len(stock.years)),
        },
    }
    discarding = any(np.any(each.next_retention < 1) for each in stock.directed_fleets)
    if discarding and all(np.ptp(each.per_fish) for each in fishing):
        # The source's MSY is the greatest dead catch, and the report has the weights of the dead.
        defaults["reference_points"]["yields"] = "dead"
        weights = (history.table(each.per_fish)[benchmark].mean(axis=0) for each in fishing)
        pairs = zip(stock.fleets, weights, strict=True)
        stock = replace(stock, fleets=tuple(replace(f, dead_weight=each) for f, each in pairs))
    return replace(stock, defaults=defaults)


def _period(grid: Grid, rows: slice) -> list[int]:
    return [int(grid.years[rows.start]), int(grid.years[rows.stop - 1])]


def _forecast_rows(history: History, notes: list[str]) -> slice:
    grid, usual = history.grid, selectivity_years(history.grid)
    if len(grid.years) == grid.past:
        return usual
    tables = [history.output, history.mortality, *(each.per_fish for each in history.fishing)]
    pairs = [(each[: grid.past], each[grid.past :]) for each in tables]
    rows = _nearest(usual, _gaps([(past, np.median(coming, axis=0)) for past, coming in pairs]))
    gap = max(
        ratio(np.abs(year - past[rows].mean(axis=0)).sum(), year.sum())
        for past, coming in pairs
        for year in coming
    )
    if gap > SSB_TOLERANCE:
        first, last = _period(grid, rows)
        notes.append(
            "The biology of the source's forecast is not the mean of any past years. The future "
            f"has the nearest, of {first}-{last}, which is up to {gap:.1%} from it."
        )
    return rows


def _benchmark_rows(history: History, fishing: Sequence[Fishing], notes: list[str]) -> slice:
    """One period serves for biology and for the mix of fleets. The biology comes first."""
    grid = history.grid
    factors = [("Fecund", None), *(("bodywt", each.listed.number) for each in fishing)]
    tables = [without_blanks(grid.factor(*each)) for each in factors]
    if (m := grid.report.find("Natural_Mortality", "morph", "yr")) is not None:
        tables.append(without_blanks(m))
    gaps = _gaps([(grid.rates(each)[: grid.past], grid.benchmark(each)) for each in tables])
    past, mix = (
        np.stack(f, axis=-1) for f in zip(*[(e.past.f, e.future.f) for e in fishing], strict=True)
    )
    rows = _nearest(selectivity_years(grid), gaps, _gaps([(past[: grid.past], mix)], relative=True))
    if (gap := gaps[rows.start, rows.stop - 1]) > SSB_TOLERANCE:
        notes.append(
            "The biology of the source's reference points is not the mean of any past years. These "
            "have the nearest, of {}-{}, which is {:.1%} from it.".format(*_period(grid, rows), gap)
        )
    unfished, virgin = (grid.report.value(each) for each in ("SSB_[Uu]nfished", "S[SP]B_Virgin"))
    if abs(unfished / virgin - 1) > SSB_TOLERANCE:
        notes.append(
            f"The source's unfished SSB is {unfished / virgin:.3g} times its virgin SSB. Its "
            "reference points may take R0 and steepness afresh with their own biology. These keep "
            "the one curve of the history and the forecast."
        )
    return rows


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


def _with_mix(
    stock: AgeStock, fishing: Sequence[Fishing], rows: slice, notes: list[str]
) -> AgeStock:
    """Reference points mix the fleets by their typical F in `rows`. Each future selectivity is
    scaled so that this gives the benchmark's mix, or for bycatch its own F."""
    typical = typical_efforts(stock, rows)
    aim = np.transpose([each.future.f[0] for each in fishing])
    aim = aim * stock.structure.durations[:, None] ** (not stock.pope)
    fixed, aim = aim * stock.bycatch, aim * ~stock.bycatch
    if not aim.any():
        return stock
    aim = aim * typical.sum() / aim.sum()
    usual = np.transpose([stock.efforts_of(fleet)[rows].mean(axis=0) for fleet in stock.fleets])
    scales = np.where(aim > 0, ratio(aim, typical, 1.0), 1.0)
    scales = np.where(fixed > 0, ratio(fixed, usual, 1.0), scales)
    if (gap := np.abs(scales * typical - aim).sum() / aim.sum()) > SSB_TOLERANCE:
        notes.append(f"In the reference points, {gap:.1%} of F is not with the source's fleets.")
    fleets = []
    for fleet, scale in zip(stock.fleets, scales.T, strict=True):
        if not np.allclose(scale, 1, rtol=ROUNDING):
            fleet = replace(fleet, future_selectivity=(fleet.next_selectivity.T * scale).T)
        fleets.append(fleet)
    return replace(stock, fleets=tuple(fleets))


def _compare_selectivity(grid: Grid, fishing: Sequence[Fishing], notes: list[str]) -> None:
    names = []
    for each in fishing if len(grid.years) > grid.past else ():
        rows = grid.factor("Asel2", each.listed.number)
        benchmark, forecast = grid.benchmark(rows), grid.rates(rows)[grid.past]
        if (
            each.future.f.any()
            and np.abs(benchmark - forecast).max() > _NOTABLE * benchmark.max() > 0
        ):
            names.append(each.listed.name)
    if names:
        notes.append(
            f"The source's reference points have another selectivity for {', '.join(names)} than "
            "its forecast. Here both have the forecast's."
        )
