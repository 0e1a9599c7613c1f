"""Between a stock's past F and its past landings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.stock.age_stock import AgeFleet, AgeStock, escape_fishing, exposure
from operating_models.stock.common import Stock

_LARGEST_F = 50.0


def split_f(f_at_age: Floats) -> tuple[Floats, Floats]:
    """Apical F and selectivity. A year without fishing has the selectivity of the last with."""
    f = f_at_age.max(axis=1)
    fished = np.flatnonzero(f > 0)
    if not len(fished):
        return f, np.ones_like(f_at_age)
    rows = fished[np.maximum(np.searchsorted(fished, np.arange(len(f)), side="right") - 1, 0)]
    return f, f_at_age[rows] / f[rows, None]


def typical_f(f: Floats) -> float:
    """The geometric mean over the years fished, times the share of years fished."""
    fished = f[f > 0]
    return float(np.exp(np.log(fished).mean()) * len(fished) / len(f)) if len(fished) else 0.0


def typical_efforts(stock: Stock, rows: slice) -> Floats:
    """`(season, fleet)`: the typical F over each season in `rows`; if none fished, all alike.

    Bycatch has no part in it.
    """
    past = [stock.efforts_of(fleet)[rows].T for fleet in stock.fleets]
    efforts = np.transpose([[typical_f(season) for season in fleet] for fleet in past])
    efforts *= ~stock.bycatch
    return efforts if efforts.any() else stock.structure.durations[:, None] * ~stock.bycatch


def implied_landings(stock: AgeStock) -> Floats:
    """What numbers, F and weights give, `(fleet, year)`."""
    return landings_by_season(stock).sum(axis=2)


def landings_by_season(stock: AgeStock) -> Floats:
    """The same, `(fleet, year, season)`."""
    shape = (len(stock.years), stock.cycle.seasons, -1)
    return np.array([each.reshape(shape).sum(axis=2) for each in _landings_by_stage(stock)])


def landings_by_area(stock: AgeStock) -> Floats:
    """The stated landings, `(year, area)`, each fleet's shared as its numbers and F give."""
    total = np.zeros((len(stock.years), len(stock.structure.areas)))
    for fleet, implied in zip(stock.fleets, _landings_by_stage(stock), strict=True):
        shares = stock.cycle.by_area(implied) + 1e-200 * stock.structure.within(fleet.areas)
        total += fleet.landings[:, None] * (shares / shares.sum(axis=1, keepdims=True))
    return total


def recent_season_shares(stock: AgeStock, rows: slice) -> Floats:
    """`(fleet, season)`: each fleet's own, or else those of its landings in `rows`, or failing
    that in its last year of fishing, or failing that the durations of its open seasons."""
    if stock.cycle.seasons == 1:
        return np.ones((len(stock.fleets), 1))
    found = []
    for fleet, past in zip(stock.fleets, landings_by_season(stock), strict=True):
        selected = stock.cycle.by_stage(fleet.next_selectivity[None], fleet.areas)
        is_open = selected.reshape(stock.cycle.seasons, -1).any(axis=1)
        tried = [past[rows].sum(axis=0), *past[::-1], stock.structure.durations]
        shares = next(each * is_open for each in tried if each[is_open].any())
        found.append(shares / shares.sum() if fleet.season_shares is None else fleet.season_shares)
    return np.array(found)


def with_implied_landings(stock: AgeStock) -> AgeStock:
    pairs = zip(stock.fleets, implied_landings(stock), strict=True)
    return replace(stock, fleets=tuple(replace(fleet, landings=each) for fleet, each in pairs))


def with_implied_f(
    stock: AgeStock, by_season: Floats | None = None, most: float | None = None
) -> AgeStock:
    """The stock with the Fs that jointly take its landings from its numbers.

    Without the landings `by_season` `(fleet, year, season)`, a fleet's are spread by its
    `season_shares`, or else its F is the same all year. Landings that cannot be taken are refused,
    unless there is a `most` for F to stop at.
    """
    cycle, fleets = stock.cycle, stock.fleets
    landings = np.array([fleet.landings for fleet in fleets])[..., None]
    steady = np.array([by_season is None and fleet.season_shares is None for fleet in fleets])
    if by_season is None:
        shares = [
            stock.structure.durations if f.season_shares is None else f.season_shares
            for f in fleets
        ]
        by_season = landings * np.array(shares)[:, None]
    aims = np.where(steady[:, None, None], landings, by_season)
    selectivity = np.array([cycle.by_stage(fleet.selectivity, fleet.areas) for fleet in fleets])
    landed = selectivity * [_kept_weight(stock, fleet) for fleet in fleets]
    m, years = stock.seasonal_m, stock.structure.durations ** (not stock.pope)

    def per_f(f: Floats) -> Floats:
        total = ((f * years).repeat(cycle.cells, axis=2) * selectivity).sum(axis=0)
        survival = np.exp(-m) * np.maximum(escape_fishing(total, 1.0, stock.pope), 0.0)
        numbers = cycle.through_year(stock.starting_numbers.T, survival.T)[0].T
        each = landed * numbers * exposure(m, total, stock.pope)
        each = years * each.reshape(*f.shape, -1).sum(axis=3)
        return np.where(steady[:, None, None], each.sum(axis=2, keepdims=True), each)

    f = np.zeros_like(aims)
    # Each step raises F towards the root from below, so it cannot overshoot.
    for _ in range(5000):
        last, f = f, np.minimum(aims / np.maximum(per_f(f), 1e-200), most or _LARGEST_F)
        if np.allclose(f, last, rtol=1e-13, atol=0):
            break
    unmet = ~np.isclose(f * per_f(f), aims, rtol=1e-6, atol=0).all(axis=(0, 2))
    require(
        most or not unmet.any(),
        f"Stock {stock.name}: the landings of {stock.years[unmet.argmax()]} are more than its fish "
        "could give. Numbers times weight must be in the unit of the landings.",
    )
    pairs = zip(fleets, f if cycle.seasons > 1 else f[..., 0], strict=True)
    return replace(stock, fleets=tuple(replace(fleet, f=each) for fleet, each in pairs))


def _landings_by_stage(stock: AgeStock) -> Iterator[Floats]:
    exposed = stock.stage_numbers * exposure(stock.seasonal_m, stock.seasonal_f, stock.pope)
    return (exposed * stock.f_of(fleet) * _kept_weight(stock, fleet) for fleet in stock.fleets)


def _kept_weight(stock: AgeStock, fleet: AgeFleet) -> Floats:
    return stock.cycle.by_stage(fleet.past_retention) * stock.cycle.by_stage(fleet.weight)
