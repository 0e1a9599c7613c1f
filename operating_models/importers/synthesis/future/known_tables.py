"""A model's forecast and benchmark, as tables where they are not the mean of any past years."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from operating_models.future.tables import table_text
from operating_models.importers.assembly import ratio
from operating_models.importers.synthesis.biology import mortality_by_year, without_blanks
from operating_models.importers.synthesis.fleets import Fishing
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.report import Section
from operating_models.stock import AgeStock

# Of the largest value. A table nearer than this to the mean of the past is not worth its file.
_SAME = 5e-4
_MOST_VALUES = 30_000


def of_forecast(
    history: History, stock: AgeStock, fishing: Sequence[Fishing], rows: slice, years: int
) -> dict[str, Any]:
    """`biology.known`, for a future that would otherwise have the mean of `rows`.

    It has the forecast's first `years`, as biology cannot be worked out once the fish are gone.
    """
    grid, coming = history.grid, slice(history.grid.past, history.grid.past + years)
    if not years:
        return {}
    output = history.output.copy()
    if not stock.recruitment_lag:
        output[..., 0] = 0.0
    # The stock's fecundity may have been rescaled to the stated SSB.
    output[: grid.past] *= (scale := stock.ssb / history.stock.ssb)[:, None, None, None, None]
    output[coming] *= np.median(scale)
    own = {"natural_mortality": history.mortality, "weight": history.weight}
    own["spawning_output"] = output
    in_catch = {}
    for each in fishing:
        # The weight of kept fish is known only where some were caught.
        caught = grid.rates(without_blanks(grid.factor("bodywt", each.listed.number)))
        inferred = caught * ratio(each.weight[rows].mean(axis=0), caught[rows].mean(axis=0), 1.0)
        inferred = np.where(each.past.f[..., None, None, None] > 0, each.weight, inferred)
        in_catch[each.listed.name] = np.concatenate(
            [each.weight[: grid.past], inferred[grid.past :]]
        )

    def texts(tables: dict[str, Floats], followers: Sequence[str]) -> dict[str, Any]:
        return {
            name: table_text(table[coming][: 1 + _MOST_VALUES // table[0].size], first, stock)
            for name, table in tables.items()
            if name in followers or _differ(table[coming], table[rows].mean(axis=0))
        }

    first, grows = stock.last_year + 1, _differ(own["weight"][coming], own["weight"][rows].mean(0))
    known = texts(own, ["spawning_output"] * grows)
    weights = texts(in_catch, list(in_catch) * grows)
    return known | ({"catch_weight": weights} if weights else {})


def of_selectivity(
    stock: AgeStock, fishing: Sequence[Fishing], scales: Floats, years: int
) -> dict[str, Any]:
    """`biology.selectivity_change`, for the fleets whose own moves in the forecast's first `years`.

    `scales` `(season, fleet)` are what the fleets' future selectivities have been multiplied by.
    """
    changes = {}
    for each, scale in zip(fishing, scales.T, strict=True):
        table = each.forecast_selectivity[:years] * scale[:, None, None, None]
        if years and table[0].any() and _differ(table, table[0]):
            kept = table[: 1 + _MOST_VALUES // table[0].size]
            changes[each.listed.name] = {"table": table_text(kept, stock.last_year + 1, stock)}
    return changes


def of_benchmark(
    history: History, stock: AgeStock, fishing: Sequence[Fishing], rows: slice, scales: Floats
) -> dict[str, Any]:
    """`reference_points.known`, for points that would otherwise have the mean of `rows`."""
    grid, known = history.grid, dict[str, Any]()
    own = {"natural_mortality": (mortality_by_year(grid), stock.natural_mortality)}
    own["spawning_output"] = grid.factor("Fecund"), stock.maturity * stock.fecundity
    for name, (table, past) in own.items():
        factor = benchmark_factor(history, table, rows, yearly=name == "spawning_output")
        usual = _on_grid(past[rows].mean(axis=0))
        if _differ(usual * factor, usual):
            known[name] = table_text((usual * factor)[None], None, stock)
    for each, fleet, scale in zip(fishing, stock.fleets, scales.T, strict=True):
        usual = _on_grid(fleet.weight[rows].mean(axis=0))
        weight = usual * benchmark_factor(history, grid.factor("bodywt", each.listed.number), rows)
        selectivity = each.benchmark_selectivity * scale[:, None, None, None]
        tables = {"catch_weight": (weight, usual)}
        if selectivity.any() and fleet.next_retention.any():
            tables["selectivity"] = selectivity, _on_grid(fleet.next_selectivity)
        for name, (new, old) in tables.items():
            if each.future.f.any() and _differ(new, old):
                known.setdefault(name, {})[fleet.name] = table_text(new[None], None, stock)
    return known


def benchmark_factor(
    history: History, table: Section | None, rows: slice, yearly: bool = False
) -> Floats:
    """The benchmark's values over their mean in `rows`, or 1 where it has none.

    A `yearly` table is printed for one season.
    """
    if table is None or not len(table := without_blanks(table)):
        return np.ones(1)
    grid = history.grid
    aim, mean = grid.benchmark(table), grid.rates(table)[rows].mean(axis=0)
    if yearly:
        aim, mean = (each.max(axis=0, keepdims=True) for each in (aim, mean))
    return np.where(aim.any(axis=-1, keepdims=True), ratio(aim, mean, 1.0), 1.0)


def _on_grid(values: Floats) -> Floats:
    return values if values.ndim > 1 else values[None, None, None]


def _differ(new: Floats, old: Floats) -> bool:
    return bool(np.abs(new - old).max() > _SAME * np.abs(old).max())
