"""A model's fleets, and what each kills and keeps."""

import re
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers.assembly import RECENT_YEARS, ratio
from operating_models.importers.synthesis.biology import ROUNDING, preferring, without_blanks
from operating_models.importers.synthesis.grid import MAX_VALUES, Grid
from operating_models.importers.synthesis.report import Report, Section, number


@dataclass(frozen=True)
class Listed:
    """A fleet, survey or predator, as DEFINITIONS has it. `area` counts from 0."""

    number: int
    name: str
    area: int
    index_unit: float
    predator: bool = False
    all_season: bool = False
    normal_error: bool = False


@dataclass(frozen=True, eq=False)
class Pattern:
    """F is `f` `(year, season)` times `selectivity`, and `retention` of those killed are landed."""

    f: Floats
    selectivity: Floats
    retention: Floats

    @property
    def killed(self) -> Floats:
        return self.f[..., None, None, None] * self.selectivity


@dataclass(frozen=True, eq=False)
class Fishing:
    """`future` is one year, with the benchmark's F and the forecast's selectivity.
    `benchmark_selectivity` has no axis of years, and is zero if the report has none.
    `forecast_selectivity` has each year after the history.

    `weight` is of a fish that is landed, and `dead_weight` of one that dies. The stated `catch`
    `(year, season)` is of all that die: in weight, or if some discards survive in numbers, since
    the report then has their weights for one year only. One fish adds `per_fish` to it.
    """

    listed: Listed
    past: Pattern
    future: Pattern
    weight: Floats
    catch: Floats
    per_fish: Floats
    dead_weight: Floats
    benchmark_selectivity: Floats
    forecast_selectivity: Floats


def listed_fleets(report: Report) -> list[Listed]:
    """3.24 has a line for each property, and 3.30 a row for each fleet."""
    if report.version == "3.24":
        names = report.line("fleet_names")
        areas = report.line("fleet_area") or ["1"] * len(names)
        units = report.line(r"Survey_units\S*") or ["1"] * len(names)
        errors = report.line(r"Survey_error\S*") or ["0"] * len(names)
        rows = [["", "", "", *each, ""] for each in zip(areas, units, errors, strict=True)]
    else:
        table = re.search(r"fleet_type.{0,99}survey_units.{0,99}((?:\n *[0-9].*)+)", report.text)
        lines = table[1].strip().split("\n") if table else []
        # Early releases have no fleet number, and put the name after a #.
        rows = [
            ["", *line.split("#")[0].split(), ""] if "#" in line else line.split() for line in lines
        ]
        names = [line.split()[-1] for line in lines]
    require(names, "it does not name its fleets.")
    return [
        Listed(
            number=n,
            name=name,
            area=int(row[3]) - 1,
            index_unit=number(row[-3]),
            predator=row[1] == "4",
            all_season=number(row[2]) < 0,
            normal_error=number(row[-2]) == -1,
        )
        for n, (name, row) in enumerate(zip(names, rows, strict=True), 1)
    ]


def selectivity_years(grid: Grid) -> slice:
    """The rows over which the forecast averages selectivity."""
    match = re.search(r"With_MeanSel_From: *([0-9]{1,4}) *- *([0-9]{1,4})", grid.report.text)
    first, last = (int(each) - grid.years[0] for each in match.groups()) if match else (-1, -1)
    stated = 0 <= first <= last < grid.past
    return slice(first, last + 1) if stated else slice(max(grid.past - RECENT_YEARS, 0), grid.past)


def stated(grid: Grid, fleet: Listed, heading: str) -> Floats:
    """`(year, season)`, from TIME_SERIES."""
    return grid.column(f"{heading}:_{fleet.number}")[..., fleet.area]


def read_fishing(grid: Grid, fleets: list[Listed], exposed: Floats) -> list[Fishing]:
    """`exposed` is the catch in numbers at an F of 1."""
    rate = "hrate" if grid.pope else "f"
    fleets = [f for f in fleets if f"{rate}:_{f.number}" in grid.series and not f.predator]
    require(
        len(fleets) * exposed.size <= 3 * MAX_VALUES,
        f"its fleets' selectivities are over the limit of {3 * MAX_VALUES:,} values.",
    )
    tables = [grid.report.find(f"{kind}_AT_AGE", "fleet", "era") for kind in ("CATCH", "DISCARD")]
    found = [_fishing(grid, each, stated(grid, each, rate), exposed, *tables) for each in fleets]
    if not any(each.future.f.any() for each in found):
        for each in found:
            each.future.f[:] = each.past.f[selectivity_years(grid)].mean(axis=0)
    return found


def _fishing(
    grid: Grid,
    fleet: Listed,
    f: Floats,
    exposed: Floats,
    catches: Section | None,
    discards: Section | None,
) -> Fishing:
    def once(above: str, below: str) -> Floats:
        return ratio(grid.once(above, fleet.number), grid.once(below, fleet.number), 1.0)

    def at_age(table: Section | None, kind: str) -> Floats:
        """Its fish, or NaN in a season without any."""
        if not table:
            return np.full((1, 1, 1, 1, 1), np.nan)
        rows = table.having("fleet", str(fleet.number))
        counts = grid.counts(rows.having("type", kind) if "type" in rows else rows)
        counts = counts[:, :, [fleet.area]]
        return np.where(counts.any(axis=(3, 4), keepdims=True), counts, np.nan)

    rows = grid.factor("Asel2", fleet.number)
    require(rows, f"its AGE_SELEX has no Asel2 for {fleet.name}. Run it with detailed output.")
    selected, weight = (
        grid.rates(rows),
        grid.rates(without_blanks(grid.factor("bodywt", fleet.number))),
    )
    met, dead, kept = (stated(grid, fleet, f"{kind}(n)") for kind in ("sel", "dead", "retain"))
    dying, keeping = once("dead_nums", "sel_nums"), once("sel*ret_nums", "dead_nums").clip(0, 1)
    selectivity, catch, per_fish = selected, stated(grid, fleet, "dead(b)"), weight
    dead_weight = weight
    if not np.allclose(met, dead, rtol=ROUNDING / 10, atol=0):
        per_f = f[..., None, None, None] * exposed[:, :, [fleet.area]]
        selectivity = preferring(ratio(at_age(catches, "dead"), per_f, np.nan), selected * dying)
        catch, per_fish = dead, np.ones_like(weight)
        larger = ratio(once("dead*wt", "dead_nums"), once("sel*wt", "sel_nums"))
        dead_weight = weight * np.where(larger > 0, larger, 1.0)
    retention = np.ones_like(selected)
    discarding = (kept < met * (1 - ROUNDING / 10))[..., None, None, None]
    if discarding.any():
        shares = ratio(at_age(discards, "ret"), at_age(catches, "dead"), np.nan)
        shares = preferring(shares, keeping * retention).clip(0, 1)
        retention = np.where(discarding, shares * (kept > 0)[..., None, None, None], 1.0)
        larger = ratio(once("sel*ret*wt", "sel*ret_nums"), once("sel*wt", "sel_nums"), 1.0)
        larger = np.where(discarding & (keeping > 0), larger, 1.0)
        weight = weight * larger
    # Without a forecast, the mean of the years that one would have used.
    coming = selected[grid.past : grid.past + 1]
    if not coming.any():
        coming = selected[selectivity_years(grid)].mean(axis=0, keepdims=True)
    rates, curve = (grid.benchmark(grid.factor(name, fleet.number)) for name in ("F", "Asel2"))
    benchmark = ratio(rates.sum(axis=(1, 2, 3)), curve.sum(axis=(1, 2, 3)))[None].clip(0)
    future = Pattern(
        benchmark, coming * dying if coming.any() else selected.max(0)[None], keeping[None]
    )
    past = Pattern(f, selectivity, retention)
    ahead = grid.rates(without_blanks(rows))[grid.past :] * dying
    return Fishing(
        fleet,
        past,
        future,
        weight,
        catch,
        per_fish,
        dead_weight,
        curve.clip(0) * dying,
        ahead,
    )
