"""Each FLIndex or FLIndexBiomass, as a survey."""

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from operating_models.importers.assembly import by_year, usable
from operating_models.importers.flr.quants import AGE, SEASON, YEAR, counted, values_of
from operating_models.importers.ices.lowestoft import Table, Tuning
from operating_models.importers.ices.surveys import as_survey
from operating_models.importers.saved_r import Saved
from operating_models.stock import MAX_FLEETS, AgeStock, Survey


def read_indices(stock: AgeStock, indices: list[Saved], notes: list[str]) -> tuple[Survey, ...]:
    require(len(indices) <= MAX_FLEETS, f"it has over {MAX_FLEETS} indices, which is the limit.")
    if not indices:
        notes.append("No surveys were found. Save the FLIndices in the same file or folder.")
    surveys: list[Survey] = []
    for saved in indices:
        try:
            survey = _survey(stock, saved, notes)
        except InputError as error:
            notes.append(f"The index {saved.path} is left out: {error}")
            continue
        # A workspace often has an index both alone and in a list.
        if not any(np.array_equal(survey.index, each.index, equal_nan=True) for each in surveys):
            surveys.append(survey)
    return usable(surveys, notes)


def _survey(stock: AgeStock, saved: Saved, notes: list[str]) -> Survey:
    listed = saved.path.rsplit("$", 1)[-1]
    name = (saved["name"].text() or listed) if listed.isdigit() or "$" not in saved.path else listed
    quant, ends = saved["index"], saved["range"].named_numbers()
    values = _by_year_and_age(quant)
    if np.isnan(values).all() and saved["catch.n"] and saved["effort"]:
        caught, effort = (_by_year_and_age(saved[key]) for key in ("catch.n", "effort"))
        values = caught / np.where(effort > 0, effort, np.nan)
    timing = float(np.mean([ends.get("startf", np.nan), ends.get("endf", np.nan)]))
    if not 0 <= timing <= 1:
        timing = _middle_of_season(stock, quant)
        notes.append(f"{name} has no startf and endf, so it is put at {timing:.3g} of the year.")
    years = counted(quant, YEAR)
    of_biomass = saved["class"].text() == "FLIndexBiomass" or saved["type"].text() == "biomass"
    if len(labels := quant.labels(AGE)) > 1 or (labels[0].isdigit() and not of_biomass):
        ages = counted(quant, AGE)
        table = Table(name, years, ages, values)
        return as_survey(stock, Tuning(table, timing, ends.get("plusgroup") == ages[-1]), notes)
    selectivity = _selectivity(stock, saved)
    if selectivity is None:
        return as_survey(stock, Tuning(Table(name, years, np.arange(0), values), timing), notes)
    index = by_year(stock.years, years, values)[:, 0]
    return Survey(name=name, index=index, selectivity=selectivity, timing=timing, measure="biomass")


def _middle_of_season(stock: AgeStock, quant: Saved) -> float:
    """Or of the year, if the index is not of one of the stock's seasons."""
    label, seasons = (
        quant.labels(SEASON)[_fullest_season(values_of(quant))],
        stock.structure.seasons,
    )
    numbers = [str(place + 1) for place in range(len(seasons))]
    return (numbers.index(label) + 0.5) / len(seasons) if label in numbers else 0.5


def _fullest_season(values: Floats) -> int:
    return int(np.isfinite(values).sum(axis=(0, 1, 3, 4, 5)).argmax())


def _by_year_and_age(quant: Saved) -> Floats:
    """The median iteration of the season that has most values, summed over areas and units."""
    values = values_of(quant)
    values = np.median(values[:, :, _fullest_season(values)], axis=0)
    values = values.reshape(len(values), -1, values.shape[-1])
    return values.sum(
        axis=1, where=np.isfinite(values).any(axis=(0, 2), keepdims=True) | np.isnan(values).all()
    )


def _selectivity(stock: AgeStock, saved: Saved) -> Floats | None:
    """A biomass index's own, or 1 over the ages of its range; None if it says nothing of ages."""
    pattern, ends = saved["sel.pattern"], saved["range"].named_numbers()
    if pattern and len(pattern.labels(AGE)) > 1:
        values = values_of(pattern)[0].mean(axis=(1, 2, 3))
        if len(rows := np.flatnonzero((values > 0).any(axis=1))):
            last = np.nan_to_num(values[rows[-1]])
            return np.interp(stock.ages, counted(pattern, AGE), last / last.max(), left=0.0)
    within = (stock.ages >= ends.get("min", np.nan)) & (stock.ages <= ends.get("max", np.nan))
    return within.astype(float) if 1 < within.sum() < len(within) else None
