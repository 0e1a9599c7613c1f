"""A model's indices, each with its area, season and selectivity."""

from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import by_year, ratio
from operating_models.importers.observed.catchability import with_catchability
from operating_models.importers.synthesis.biology import without_blanks
from operating_models.importers.synthesis.fleets import Listed
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.report import Section, number
from operating_models.stock import AgeStock, Survey

_NUMBERS, _BIOMASS, _SSB, _RECRUITS = 0, 1, 30, 33
_MOST_DRIFT = 0.1
# A value with such a CV has all but no weight, and a stock's tables take more for a percentage.
_LARGEST_CV = 5.0


def read_surveys(history: History, stock: AgeStock, notes: list[str]) -> list[Survey]:
    table = history.grid.report.find("INDEX_2", "obs", "vuln_bio")
    if not table:
        return []
    numbers = np.array([number(word.split("_")[0]) for word in table.words("fleet")])
    used = table["use"] > 0 if "use" in table else np.isfinite(table["like"])
    surveys = []
    for fleet in history.listed:
        rows = table.where((numbers == fleet.number) & used & np.isin(table["yr"], stock.years))
        if not len(rows):
            continue
        if fleet.index_unit not in (_NUMBERS, _BIOMASS, _SSB, _RECRUITS):
            notes.append(f"The index {fleet.name} is left out: it does not measure abundance.")
            continue
        seasons, counts = np.unique(rows["seas"], return_counts=True)
        if len(seasons) > 1:
            notes.append(f"The index {fleet.name} keeps only season {seasons[counts.argmax()]:g}.")
        rows = rows.where(rows["seas"] == seasons[counts.argmax()])
        survey = _survey(history, stock, fleet, rows)
        if (drift := _drift(stock, survey, rows)) > _MOST_DRIFT and np.any(survey.selectivity):
            notes.append(
                f"The index {fleet.name} has its last year's timing and mid-season selectivity. "
                f"The trend in the fish that it sees is up to {drift:.0%} from the model's."
            )
        if "exp" in rows:
            survey = with_catchability(stock, survey, by_year(stock.years, rows["yr"], rows["exp"]))
        surveys.append(survey)
    return surveys


def _survey(history: History, stock: AgeStock, fleet: Listed, rows: Section) -> Survey:
    grid, structure = history.grid, stock.structure
    season, last = int(rows["seas"][0]) - 1, int(rows["yr"].max() - grid.years[0])
    time = (rows["month"] - 1) / 12 if "month" in rows else (rows["time"] - rows["yr"]).round(4)
    gone = time[-1] - grid.durations[:season].sum()
    share = 0.5 if fleet.all_season else np.clip(gone / grid.durations[season], 0, 1)
    selected, weight = _selected(grid, fleet, last)
    if fleet.index_unit == _BIOMASS:
        selected = selected * np.where(weight > 0, ratio(weight, history.weight[last]), 1.0)
    selected = selected[season].ravel() if structure.simple else selected[season]
    lognormal = np.sqrt(np.expm1(rows["se"] ** 2))
    cv = ratio(rows["se"], rows["obs"]) if fleet.normal_error else lognormal
    survey = Survey(
        name=fleet.name,
        index=by_year(stock.years, rows["yr"], rows["obs"]),
        cv=by_year(stock.years, rows["yr"], np.minimum(cv, _LARGEST_CV)),
        selectivity=selected / (selected.max() or 1.0),
        timing=structure.time_of(season, float(share)),
        measure="biomass" if fleet.index_unit == _BIOMASS else "numbers",
        areas=history.areas(fleet.area) if fleet.area >= 0 else None,
        likelihood_weight=grid.report.emphasis("Surv", fleet.number),
    )
    special: dict[float, Survey] = {
        _SSB: replace(survey, selectivity=np.ones(len(grid.ages)), timing=0.0, measure="ssb"),
        _RECRUITS: replace(
            survey,
            selectivity=np.eye(len(grid.ages))[0],
            timing=structure.time_of(grid.settles.max(), 0.0),
            measure="numbers",
            areas=None,
        ),
    }
    if grid.report.version == "3.24" and len(rows) > 2:
        # Here the report does not mark indices of SSB and of recruits; their abundance does.
        places = rows["yr"].astype(int) - grid.years[0]
        for each in special.values():
            if np.allclose(_seen(stock, each)[places], rows["vuln_bio"], rtol=0.005):
                return each
    return special.get(fleet.index_unit, survey)


def _seen(stock: AgeStock, survey: Survey) -> Floats:
    assert survey.selectivity is not None
    selectivity = stock.cycle.by_cell(survey.selectivity, survey.areas)
    return stock.abundance(selectivity, survey.timing, survey.measure)


def _drift(stock: AgeStock, survey: Survey, rows: Section) -> float:
    """How far the fish that it sees stray from the model's, both being relative to the last."""
    ratios = ratio(_seen(stock, survey)[rows["yr"].astype(int) - stock.years[0]], rows["vuln_bio"])
    ratios = ratios[ratios > 0]
    return float(np.abs(ratios / ratios[-1] - 1).max()) if len(ratios) else 0.0


def _selected(grid: Grid, fleet: Listed, row: int) -> tuple[Floats, Floats]:
    """Its selectivity and its fish's weights in one year. A fishery's index is of kept fish."""
    if rows := grid.factor("Asel2", fleet.number):
        landed, met = (grid.once(name, fleet.number) for name in ("sel*ret_nums", "sel_nums"))
        kept = ratio(landed, met, 1.0)
        weight = grid.rates(without_blanks(grid.factor("bodywt", fleet.number)))[row]
        return grid.rates(rows)[row] * (kept if kept.any() else 1.0), weight
    selected = np.zeros((grid.seasons, 1, *grid.shape[3:]))
    for group, sex in enumerate(grid.trait("sex")):
        if by_age := _latest(grid.factor("Asel", fleet.number), sex, grid.years[row]):
            selected[:, 0, group] = by_age.by_age[-1, grid.ages[0] :]
    weight = grid.at_end(f"selwt:_{fleet.number}")
    return selected * _by_length(grid, fleet, row), 0 * selected if weight is None else weight


def _by_length(grid: Grid, fleet: Listed, row: int) -> Floats | float:
    """Selectivity at length, averaged over each age's normal lengths. 3.24 prints none for a
    survey."""
    table = grid.report.find("LEN_SELEX", "factor", "label")
    mean, spread = grid.at_end("len_mid"), grid.at_end("sd_mid")
    if not table or mean is None or spread is None:
        return 1.0
    table = table.having("factor", "Lsel").having("fleet", str(fleet.number))
    bins = table.header[table.header.index("label") + 1 :]
    lengths, selected = np.array([number(each) for each in bins]), np.ones_like(mean)
    quantiles = np.linspace(-4, 4, 81)
    density = np.exp(-(quantiles**2) / 2)
    for group, sex in enumerate(grid.trait("sex")):
        if own := _latest(table, sex, grid.years[row]):
            sizes = mean[:, 0, group, :, None] + spread[:, 0, group, :, None] * quantiles
            curve = np.interp(sizes, lengths, [own[each][-1] for each in bins])
            selected[:, 0, group] = curve @ density / density.sum()
    return selected


def _latest(table: Section, sex: float, year: int) -> Section:
    return table.where((table["sex"] == sex) & (table["yr"] <= year))
