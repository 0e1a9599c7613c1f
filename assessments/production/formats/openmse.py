"""The data sheet of openMSE and DLMtool: a row for each quantity, with its label first."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from assessments.production.series import Series, plain_name
from mse_base.arrays import Floats
from mse_base.errors import InputError, listing, require
from mse_base.reading import workbook
from mse_base.reading.grid import MAX_BYTES
from mse_base.reading.numerals import Notation, is_missing
from mse_base.reading.text import read_text
from mse_base.reading.words import loose
from operating_models.stock import MAX_FLEETS, MAX_HISTORY

# A table with years across has none of these rows.
_OWN_ROWS = {"von_bertalanffy_k_parameter", "duration_t", "lhyear", "last_historical_year"}
_OWN_ROWS |= {"fmsy_m", "bmsy_b0", "maximum_age", "steepness", "length_at_50_maturity"}
_INDEX = re.compile(r"((spawning|vulnerable)_)?abundance_index|index_[0-9]+")
_MOST_ROWS = 5000


class Sheet:
    """`rows` has the places and cells of the rows that have each label."""

    def __init__(self, source: str, rows: list[tuple[int, list[str]]], mark: str | None) -> None:
        self.source = source
        self.rows: dict[str, list[tuple[int, list[str]]]] = {}
        for line, row in rows:
            cells = [cell.strip() for cell in row]
            start = next((place for place, cell in enumerate(cells) if cell), None)
            if start is not None and len(cells[start]) < 100:
                self.rows.setdefault(loose(cells[start]), []).append((line, cells[start + 1 :]))
        self.notation = Notation.of((cell for _, row in rows for cell in row[1:MAX_HISTORY]), mark)

    @property
    def is_openmse(self) -> bool:
        return {"year", "catch"} <= self.rows.keys() and bool(_OWN_ROWS & self.rows.keys())

    def text(self, label: str) -> str:
        """The template's header, Name and Data, comes before the row of the name."""
        cells = self.rows.get(label, [(0, [])])[-1][1]
        return "".join(cell for cell in cells[:1] if not is_missing(cell))

    def numbers(self, label: str) -> Floats:
        """Up to the last that is not missing."""
        found = self.rows.get(label, [])
        if len(found) > 1:
            raise InputError(f"{self.source}, line {found[1][0]}: {label} has two rows. Keep one.")
        line, cells = found[0] if found else (0, [])
        require(
            not any(cells[MAX_HISTORY:]),
            f"{self.source}, line {line}: it is over the limit of {MAX_HISTORY} years.",
        )
        values = []
        for column, cell in enumerate(cells[:MAX_HISTORY], 2):
            try:
                values.append(self.notation.read(cell))
                if values[-1] < 0:
                    raise ValueError("is negative. Write NA where a value is missing")
            except ValueError as error:
                where = f"{self.source}, line {line}, column {column}"
                raise InputError(f'{where}: "{cell[:40]}" {error}.') from None
        return np.array(values)[: 1 + max(np.flatnonzero(np.isfinite(values)), default=-1)]

    def by_year(self, label: str, years: int) -> Floats:
        values = self.numbers(label)
        require(
            len(values) <= years,
            f"{self.source}: {label} has {len(values)} values, but there are {years} years.",
        )
        return np.pad(values, (0, years - len(values)), constant_values=np.nan)


def openmse_sheet(path: Path, wanted: str | None) -> Sheet | None:
    """None if the file is some other table."""
    if path.suffix.lower() in workbook.SUFFIXES:
        names = [wanted] if wanted else workbook.sheet_names(path)[:10]
        sheets = (workbook.read_sheet(path, name) for name in names)
        tried = (
            Sheet(f"{path.name}, sheet {name}", list(enumerate(rows[:_MOST_ROWS], 1)), ".")
            for name, rows in sheets
        )
    elif path.suffix.lower() in (".csv", ".txt", ".tsv"):
        text = read_text(path, MAX_BYTES)[0]
        marks = re.findall(r"(?im)^[ ,;\t\"]{0,20}year[ \"]{0,20}([,;\t])", text)[:1]
        tried = (Sheet(path.name, _split(text, m), None if m == ";" else ".") for m in marks)
    else:
        return None
    return next((sheet for sheet in tried if sheet.is_openmse), None)


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Line by line, so that a stray quotation mark does not swallow the rows after it."""
    rows = []
    for number, line in zip(range(1, _MOST_ROWS), io.StringIO(text), strict=False):
        try:
            rows.append((number, next(csv.reader([line.rstrip("\n")], delimiter=delimiter))))
        except csv.Error:
            continue
    return rows


def read_openmse(sheet: Sheet) -> tuple[Series, dict[str, Any]]:
    """The series, and the settings that the sheet gives."""
    years = sheet.numbers("year")
    require(
        0 < len(years) <= MAX_HISTORY and years[0] in range(10_000) and (np.diff(years) == 1).all(),
        f"{sheet.source}: the row Year needs 1 to {MAX_HISTORY} consecutive years.",
    )
    catch = sheet.by_year("catch", len(years))
    labels = list(filter(_INDEX.fullmatch, sheet.rows))
    require(len(labels) <= MAX_FLEETS, f"The limit is {MAX_FLEETS} series.")
    indices = {label: sheet.by_year(label, len(years)) for label in labels}
    indices = {label: values for label, values in indices.items() if (values > 0).any()}
    notes = []
    if not indices and ((effort := sheet.by_year("effort", len(years))) > 0).any():
        indices["cpue"] = catch / np.where(effort > 0, effort, np.nan)
        notes.append("The index cpue is catch over effort.")
    require(indices, f"{sheet.source} has no index of abundance and no effort, so nothing to fit.")
    notes.append(
        f"From this openMSE sheet come the catch and {listing(indices)}. Its biology, "
        "compositions and other rows are not used."
    )
    weights = _weights(sheet, indices, notes)
    whole = Series(years.astype(np.int64), {"catch": catch}, indices, weights, tuple(notes))
    settings: dict[str, Any] = {}
    if name := sheet.text("name"):
        settings |= {"name": plain_name(name, "fit"), "description": name}
    if units := sheet.text("units"):
        settings["units"] = {"ssb": units, "biomass": units}
    return whole, settings


def with_whole_catch(series: Series, source: str) -> Series:
    """Without the years before the first catch and after the last."""
    known = np.isfinite(series.catches["catch"])
    require(known.any(), f"{source} has no catch.")
    first, last = series.years[known][[0, -1]]
    gaps = series.years[~known & (series.years > first) & (series.years < last)]
    require(
        not len(gaps),
        f"{source}: the catch of {listing(gaps)} is missing, but a catch is needed. Give it, or "
        "choose other years with years=[FIRST,LAST].",
    )
    notes = () if known.all() else (f"The fit is to {first}-{last}, the years that have a catch.",)
    return replace(series.between(first, last), notes=(*series.notes, *notes))


def _weights(sheet: Sheet, indices: dict[str, Floats], notes: list[str]) -> dict[str, Floats]:
    """1 / CV^2. A lone CV holds for all years, and an index's mean CV for any that it lacks."""
    given = {name: sheet.by_year(f"cv_{name}", len(values)) for name, values in indices.items()}
    means = {name: float(cv[cv > 0].mean()) for name, cv in given.items() if (cv > 0).any()}
    usual = float(np.mean([*means.values()])) if means else 1.0
    if means and (bare := indices.keys() - means.keys()):
        notes.append(f"{listing(sorted(bare))}: no CV, so the mean of the others' is used.")
    return {
        name: np.where(cv > 0, cv, means.get(name, usual)) ** -2.0 for name, cv in given.items()
    }
