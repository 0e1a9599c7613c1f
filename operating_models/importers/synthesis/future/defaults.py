"""A stock's default future, after the model's forecast and its benchmark.

Each has the mean of a period of the past, and tables hold whatever that mean misses.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import RECENT_YEARS, SSB_TOLERANCE, Forecast, ratio, recent
from operating_models.importers.synthesis.biology import ROUNDING
from operating_models.importers.synthesis.fleets import Fishing, stated
from operating_models.importers.synthesis.future import known_tables
from operating_models.importers.synthesis.future.periods import benchmark_rows, forecast_rows
from operating_models.importers.synthesis.future.recruitment import read_recruitment
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.other_files import StatedYears
from operating_models.importers.synthesis.report import Report
from operating_models.importers.synthesis.structure import recruits
from operating_models.stock import AgeStock
from operating_models.stock.past_fishing import recent_season_shares, typical_efforts

_FEWEST_YEAR_CLASSES = 10


def with_future(
    history: History,
    stock: AgeStock,
    fishing: Sequence[Fishing],
    years: StatedYears,
    notes: list[str],
) -> AgeStock:
    grid = history.grid
    benchmark, forecast = benchmark_rows(history, fishing, years), forecast_rows(history)
    stock, scales = _with_mix(stock, fishing, benchmark, notes)
    if grid.seasons > 1:
        pairs = zip(
            stock.fleets, recent_season_shares(stock, slice(-RECENT_YEARS, None)), strict=True
        )
        stock = replace(stock, fleets=tuple(replace(f, season_shares=each) for f, each in pairs))
    recruitment = read_recruitment(grid, stock.recruitment_lag, notes)
    defaults: dict[str, dict[str, Any]] = {
        "recruitment": recruitment | _recruitment_period(grid, years, notes),
        "biology": {"period": _period(grid, forecast)},
        "reference_points": {
            "period": _period(grid, benchmark),
            "recruits": "curve",
            "recruitment_period": recent(stock.years, len(stock.years)),
            **_curve_of_points(grid.report, notes),
        },
    }
    sound = len(ahead.ssb) if (ahead := stated_forecast(grid, fishing)) else 0
    if known := known_tables.of_forecast(history, stock, fishing, forecast, sound):
        defaults["biology"]["known"] = known
        notes.append(
            f"The forecast has its own {_listed(known)}, kept as tables in biology.known. Their "
            "last year holds from then on. Choosing a biology.period or biology.model drops them."
        )
    if changes := known_tables.of_selectivity(stock, fishing, scales, sound):
        defaults["biology"]["selectivity_change"] = changes
        notes.append(
            f"The selectivity of {', '.join(changes)} changes within the forecast, and is kept as "
            "tables in biology.selectivity_change. Their last year holds from then on, and "
            "retention is that of the first. A change that you choose replaces a fleet's table."
        )
    if known := known_tables.of_benchmark(history, stock, fishing, benchmark, scales):
        defaults["reference_points"]["known"] = known
        notes.append(
            f"The source's reference points have their own {_listed(known)}, kept as tables in "
            "reference_points.known. Choosing a reference_points.period drops them."
        )
    if any(np.any(each.next_retention < 1) for each in stock.fleets):
        # The source's MSY is the greatest dead catch.
        defaults["reference_points"]["yields"] = "dead"
        weights = (_dead_weight(history, each, benchmark) for each in fishing)
        pairs = zip(stock.fleets, weights, strict=True)
        stock = replace(stock, fleets=tuple(replace(f, dead_weight=each) for f, each in pairs))
    return replace(stock, defaults=defaults)


def stated_forecast(grid: Grid, fishing: Sequence[Fishing]) -> Forecast | None:
    coming = slice(grid.past, None)
    landings = [stated(grid, each.listed, "retain(b)")[coming].sum(axis=1) for each in fishing]
    return Forecast.while_sound(
        grid.column("spawnbio")[coming].sum(axis=(1, 2)),
        recruits(grid, grid.start)[coming].sum(axis=(1, 2)),
        landings=np.transpose(landings),
    )


def _period(grid: Grid, rows: slice) -> list[int]:
    return [int(grid.years[rows.start]), int(grid.years[rows.stop - 1])]


def _listed(known: dict[str, Any]) -> str:
    return ", ".join(known).replace("_", " ")


def _dead_weight(history: History, fleet: Fishing, rows: slice) -> Floats:
    weights = history.grid.factor("bodywt", fleet.listed.number)
    factor = known_tables.benchmark_factor(history, weights, rows)
    return history.table(fleet.dead_weight * factor)[rows].mean(axis=0)


def _recruitment_period(grid: Grid, years: StatedYears, notes: list[str]) -> dict[str, Any]:
    """Older releases state these years even if the forecast keeps to the curve."""
    if (rows := years.recruits) is None:
        return {}
    first, last = _period(grid, rows)
    # Fewer years would leave too little to fit any other curve to.
    enough = last - first + 1 >= _FEWEST_YEAR_CLASSES
    notes.append(
        f"Forecast-report.sso gives {first}-{last} as the years of any mean recruitment. For that "
        "mean, whatever the SSB, set recruitment.model=mean recruitment.shift=null"
        + f" recruitment.period=[{first},{last}]" * (not enough)
        + "."
    )
    return {"period": [first, last]} if enough else {}


def _curve_of_points(report: Report, notes: list[str]) -> dict[str, Any]:
    """Where biology has changed, the benchmark may keep R0 and steepness, and so move the curve."""
    ssb = report.value("SSB_[Uu]nfished") / report.value("S[SP]B_Virgin")
    r0 = report.value("Recr_[Uu]nfished") / report.value("Recr_Virgin")
    if abs(ssb - 1) > 10 * ROUNDING and abs(r0 - 1) < ROUNDING:
        notes.append(
            f"The source's unfished SSB is {ssb:.4g} times its virgin SSB, as its reference points "
            "take R0 and steepness afresh with their own biology. So do these, while projections "
            "keep the curve of the history. For one curve in both, set reference_points.curve=mean."
        )
        return {"curve": "rescaled"}
    return {}


def _with_mix(
    stock: AgeStock, fishing: Sequence[Fishing], rows: slice, notes: list[str]
) -> tuple[AgeStock, Floats]:
    """Reference points mix the fleets by their typical F in `rows`. Each future selectivity is
    scaled so that this gives the benchmark's mix, or for bycatch its own F. The scales are
    `(season, fleet)`."""
    typical = typical_efforts(stock, rows)
    aim = np.transpose([each.future.f[0] for each in fishing])
    aim = aim * stock.structure.durations[:, None] ** (not stock.pope)
    fixed, aim = aim * stock.bycatch, aim * ~stock.bycatch
    if not aim.any():
        return stock, np.ones_like(aim)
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
    return replace(stock, fleets=tuple(fleets)), scales
