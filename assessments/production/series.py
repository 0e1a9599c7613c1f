"""Catches and indices by year, and how a table's columns are told apart."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from assessments.production.config import Config
from mse_base import reading
from mse_base.arrays import Bools, Floats, Ints
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading import workbook
from mse_base.reading.in_memory import File
from mse_base.reading.words import find_name, loose, year_of
from operating_models.stock import MAX_FLEETS, MAX_HISTORY

_CATCH_WORDS = {"catch", "catches", "landings", "removals", "yield", "discards"}
_RATE_WORDS = {"per", "rate", "cpue", "lpue", "index"}
_ERROR_WORDS = {"cv", "weight", "se", "sd", "stdev", "sigma", "var", "variance", "lower", "upper"}
_LIMIT_WORDS = {"tac", "quota", "abc", "acl"}
_UNIT = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True, eq=False)
class Series:
    """`catches` are by fleet. `indices` are NaN where missing, and each has yearly `weights`."""

    years: Ints
    catches: dict[str, Floats]
    indices: dict[str, Floats]
    weights: dict[str, Floats]
    notes: tuple[str, ...] = ()

    def between(self, first: int, last: int) -> Self:
        kept = _within(self.years, first, last)
        catches, indices, weights = (
            {name: values[kept] for name, values in each.items()}
            for each in (self.catches, self.indices, self.weights)
        )
        return replace(
            self, years=self.years[kept], catches=catches, indices=indices, weights=weights
        )

    def index_named(self, name: str) -> str:
        bare = _name_of(name, "index")
        if found := find_name(name, self.indices) or find_name(bare, self.indices):
            return found
        raise unknown("index", name, self.indices)


def plain_name(title: str, otherwise: str) -> str:
    """A name that can be typed in an override."""
    return re.sub(r"[\W_]+", "_", loose(title))[:40].strip("_") or otherwise


def read_table(path: File, config: Config) -> Series:
    """Unless `catch` and `use` name the columns, their headings say what they hold."""
    table = _table_in(path, config.sheet)
    catch, use, period = config.catch, config.use, config.years
    kept = _within(table.years, *(period or table.years[[0, -1]]))
    require(kept.sum() <= MAX_HISTORY, f"{table.source} is over the limit of {MAX_HISTORY} years.")
    fleets = [_find(table, name) for name in catch] if catch else _catch_columns(table)
    others = [name for name in table.columns if name not in fleets]
    asked = [find_name(each, others) for name in use or () for each in (name, f"index_{name}")]
    names = [name for name in others if _is_index(name) or name in asked]
    require(max(len(names), len(fleets)) <= MAX_FLEETS, f"The limit is {MAX_FLEETS} series.")

    catches = {name: table.columns[name] for name in fleets}
    for name, values in catches.items():
        _require_where(table, name, kept & np.isnan(values), "is missing, but a catch is needed")
    indices = {name: table.columns[name] for name in names}
    used = {*fleets, *names}
    notes = [f"Catch is from the column{'s' if len(fleets) > 1 else ''} {', '.join(fleets)}."]
    if not indices and (found := table.find("effort")):
        effort = np.where(table.columns[found] > 0, table.columns[found], np.nan)
        indices, used = {"cpue": np.sum(list(catches.values()), axis=0) / effort}, {*used, found}
        notes.append("The index cpue is catch over effort.")
    errors = {name: _error_column(table, name, alone=len(indices) == 1) for name in indices}
    weights = {n: _weights(table, errors[n], kept & (indices[n] > 0)) for n in indices}
    if unused := [name for name in table.columns if name not in (*used, *errors.values())]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    _warn_of_uneven_weights({n: it for n, it in errors.items() if not use or n in asked})

    def named(columns: dict[str, Floats], kind: str) -> dict[str, Floats]:
        by_name = {_name_of(heading, kind): it for heading, it in columns.items()}
        require(len(by_name) == len(columns), f"{table.source}: two columns have one name.")
        return by_name

    series = named(catches, "catch"), named(indices, "index"), named(weights, "index")
    whole = Series(table.years, *series, tuple(notes))
    return whole.between(*table.years[kept][[0, -1]])


def _table_in(path: File, sheet: str | None) -> reading.Series:
    """A workbook may have sheets of notes beside its one table by year."""
    is_workbook = path.suffix.lower() in workbook.SUFFIXES
    require(is_workbook or sheet is None, f"sheet does not apply: {path.name} is not a workbook.")
    names = workbook.sheet_names(path) if is_workbook and isinstance(path, Path) else []
    if isinstance(path, Path) and sheet is None and len(names) > 1:
        found = [name for name in names if _has_years(path, name)]
        require(
            len(found) == 1, f"{path.name} has sheets {', '.join(names)}. Choose with sheet=NAME."
        )
        sheet = found[0]
    return reading.read_series(path, sheet=sheet)


def _has_years(path: Path, sheet: str) -> bool:
    return any(year_of(cell) for row in workbook.read_sheet(path, sheet)[1] for cell in row)


def _within(years: Ints, first: int, last: int) -> Bools:
    require(
        years[0] <= first <= last <= years[-1],
        f"years is {first}-{last}, but the data are for {years[0]}-{years[-1]}.",
    )
    return (first <= years) & (years <= last)


def _words(heading: str) -> list[str]:
    return loose(_UNIT.sub("", heading)).split("_")


def _name_of(heading: str, kind: str) -> str:
    """Without its unit, or the `kind` (index or catch) that trajectories put before a name."""
    return re.sub(rf"(?i)^{kind}_(?=[^\W\d])", "", _UNIT.sub("", heading)).strip("_") or heading


def _is_catch(heading: str) -> bool:
    words = _words(heading)
    named = _CATCH_WORDS.intersection(words) and not _RATE_WORDS.intersection(words)
    return bool(named) and "effort" not in words and words[-1] not in _ERROR_WORDS - {"weight"}


def _is_index(heading: str) -> bool:
    words = _words(heading)
    effort = "effort" in words and not {*_RATE_WORDS, *_CATCH_WORDS}.intersection(words)
    other = _LIMIT_WORDS.intersection(words) or _ERROR_WORDS.intersection((words[0], words[-1]))
    return not (effort or other or _is_catch(heading))


def _find(table: reading.Series, name: str) -> str:
    if found := table.find(name):
        return found
    raise unknown(f"column of {table.source}", name, table.columns)


def _catch_columns(table: reading.Series) -> list[str]:
    found = [name for name in table.columns if _is_catch(name)]
    require(
        found,
        f"{table.source} has no column headed catch. Say which of "
        f"{', '.join(list(table.columns)[:10])} holds it, with catch=NAME.",
    )
    # One of several may be the total of the others.
    by_fleet = all(
        len(_words(name)) > 1 and not {"total", "all"} & {*_words(name)} for name in found
    )
    require(
        len(found) == 1 or by_fleet,
        f"{table.source} has catches in {', '.join(found)}. Say which to add up, with catch=[A,B].",
    )
    return found


def _error_column(table: reading.Series, index: str, alone: bool) -> str | None:
    stem = _words(index)
    spellings = [[*stem, "cv"], [*stem, "weight"], ["cv", *stem], ["weight", *stem]]
    if alone:
        spellings += [["cv"], ["weight"]]
    found = [name for name in table.columns if _words(name) in spellings]
    require(len(found) < 2, f"{table.source} has both {' and '.join(found)}. Keep one.")
    return found[0] if found else None


def _weights(table: reading.Series, column: str | None, observed: Bools) -> Floats:
    if column is None:
        return np.ones(len(table.years))
    values = table.columns[column]
    _require_where(table, column, observed & np.isnan(values), "is missing for an observed index")
    if "cv" not in _words(column):
        return np.nan_to_num(values)
    _require_where(table, column, observed & (values == 0), "must be above 0")
    return 1.0 / np.where(values > 0, values, np.inf) ** 2


def _require_where(table: reading.Series, column: str, wrong: Bools, cause: str) -> None:
    if wrong.any():
        year, cells = table.years[wrong.argmax()], table.records.named(column)
        cells.refuse(cells.keys["year"] == year, cause)
        raise InputError(f"{table.source}: {column} in {year} {cause}.")


def _warn_of_uneven_weights(errors: dict[str, str | None]) -> None:
    bare = [name for name, column in errors.items() if column is None]
    if bare and len(bare) < len(errors):
        warnings.warn(
            f"{', '.join(bare)}: no CV or weight column, unlike the other indices, so each year "
            f"has weight 1, as for a CV of 1. Add {bare[0]}_cv, or set indices.{bare[0]}.weight.",
            InputWarning,
            stacklevel=2,
        )
