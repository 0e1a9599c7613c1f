"""A model's natural mortality, weights and spawning, on its grid."""

import itertools

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers.assembly import ratio
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.report import Section
from operating_models.importers.synthesis.structure import changes_sex

# The report has six digits. A value worked out from several is the same as another within this.
ROUNDING = 1e-4
_LEAST_M = 1e-6


def preferring(worked_out: Floats, printed: Floats) -> Floats:
    """What is worked out from the fish, but what is printed if that agrees, or if it is NaN."""
    return np.where(np.abs(worked_out - printed) > ROUNDING * printed, worked_out, printed)


def without_blanks(table: Section) -> Section:
    """Some releases print zeros for the years whose biology they did not keep."""
    return table.where(np.nan_to_num(table.by_age).sum(axis=1) > 0)


def _mortality_table(grid: Grid) -> Section:
    return grid.report.section("Natural_Mortality", "gp", "seas")


def mortality_by_year(grid: Grid) -> Section | None:
    """With rows for every group, where the report has one platoon's for them all.

    With predators it also has an area 0, whose M leaves them out.
    """
    if "yr" not in (table := _mortality_table(grid)):
        return None
    table = without_blanks(table)
    table = table.where(table["area"] > 0) if "area" in table else table
    kinds = np.transpose([grid.trait(key) for key in ("gp", "sex", "settlement")])
    parts, morphs = [table.cells], table["morph"]
    printed = np.isin(grid.morphs, morphs)
    for morph, kind in zip(grid.morphs[~printed], kinds[~printed], strict=True):
        alike = grid.morphs[printed & (kinds == kind).all(axis=1)]
        parts.append(table.cells[np.isin(morphs, alike[:1])])
        parts[-1][:, table.header.index("morph")] = f"{morph:g}"
    return Section(table.title, table.header, np.concatenate(parts))


def stated_mortality(grid: Grid) -> tuple[Floats, bool]:
    """M, and whether the report has it by year. Earlier releases print one year's."""
    if (by_year := mortality_by_year(grid)) is not None:
        m = grid.rates(by_year)
    else:
        table = _mortality_table(grid)
        m = np.zeros((len(grid.years), grid.seasons, 1, *grid.shape[3:]))
        traits = ["gp", "sex", "settlement" if "settlement" in table else "birthseas"]
        own = np.transpose([grid.trait(key) for key in ("gp", "sex", "settlement")])
        rows = np.transpose([table[key] for key in traits])
        for row, season, values in zip(rows, table["seas"], table.by_age, strict=True):
            m[:, int(season) - 1, 0, (own == row).all(axis=1)] = values[grid.ages[0] :]
    require(m.any(axis=-1).all(), "its Natural_Mortality lacks some of its fish.")
    return np.maximum(m, _LEAST_M), by_year is not None


def implied_mortality(grid: Grid, start: Floats, f: Floats, stated: Floats) -> Floats:
    """The M that leaves the report's mid-season numbers, beside each season's whole `f`."""
    z = -2 * np.log(ratio(grid.middle, start, np.nan))
    years = grid.durations[:, None, None, None]
    m = z + np.log1p(-f) if grid.pope else z - f
    apart = np.isfinite(m) & (np.abs(m - stated * years) > ROUNDING * (1 + z))
    if not apart[: grid.past].any():
        return stated
    return np.where(apart, np.maximum(m / years, _LEAST_M), stated)


def body_weight(grid: Grid) -> Floats:
    """At the start of each season."""
    begin = grid.report.find("MEAN_BODY_WT(Begin)", "morph", "yr", "0")
    biomass = grid.report.find("BIOMASS_AT_AGE", "beg/mid", "era")
    if begin:
        weight = grid.rates(without_blanks(begin))
    else:
        require(biomass, "it has no weights at age. It may have been cut short.")
        weight = grid.rates(without_blanks(grid.factor("bodywt", 1)))
    if not biomass:
        return weight
    totals = (grid.counts(biomass.having("beg/mid", "B")), grid.start)
    above, below = (each.sum(axis=2, keepdims=True) for each in totals)
    return preferring(ratio(above, below, np.nan), weight)


def spawning(
    grid: Grid, start: Floats, weight: Floats, notes: list[str]
) -> tuple[int, float, Floats]:
    """Its season, the share of that which goes before it, and SSB per fish `(year, 1, 1, group,
    age)`.

    Releases differ in whether the stated time is in seasons or in years, early ones state none, and
    none says whether a single sex counts in full. The reading nearest to the stated SSB is taken.
    """
    report, stated = grid.report, grid.column("spawnbio")[: grid.past].sum(axis=2)
    season, ssb = int(stated.sum(axis=0).argmax()), stated.sum(axis=1)
    require(ssb.min() > 0, "its SSB is missing or 0 in some years.")
    male = grid.trait("sex")[:, None] > 1
    eggs = _fecundity(grid, season) * ~male
    males = weight[:, [season]] * male * changes_sex(grid)
    lasts, month = grid.durations[season], report.value("Spawn_month")
    share = ((month - 1) / 12 - grid.durations[:season].sum()) / lasts
    shares = np.clip([share, share / lasts, 0] if month > 0 else np.arange(24) / 24, 0, 1)
    female = report.value("[0-9]+ +FracFemale_GP_1", 1.0)
    survival = ratio(grid.middle[:, [season]], start[:, [season]]) ** 2
    readings: list[tuple[int, int, float, float, float]] = []
    for before, counted in itertools.product(shares, [1.0] if male.any() else [1.0, female]):
        alive = start[:, [season]] * survival**before
        own, theirs = ((alive * each)[: grid.past].sum(axis=(1, 2, 3, 4)) for each in (eggs, males))
        added = float(np.clip(np.median(ratio(ssb - counted * own, theirs)), 0, 1).round(3))
        gap = np.abs((counted * own + added * theirs) / ssb - 1).mean()
        readings.append((round(gap / ROUNDING), len(readings), before, counted, added))
    *_, before, counted, added = min(readings)
    if added:
        notes.append(f"The file's SSB shows that it counts {added:g} of the weight of males.")
    return season, float(before) * (before > ROUNDING), counted * eggs + added * males


def _fecundity(grid: Grid, season: int) -> Floats:
    if rows := without_blanks(grid.factor("Fecund")):
        return grid.rates(rows).max(axis=1, keepdims=True)
    last = grid.at_end("mat*fecund")
    require(last is not None, "it has no fecundity at age.")
    assert last is not None
    return last[None, [season]].repeat(len(grid.years), axis=0)
