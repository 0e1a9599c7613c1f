"""An ICES assessment's surveys, from a Lowestoft tuning file or from TAF's tables."""

import contextlib
import re
from pathlib import Path
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.reading import read_series
from mse_base.reading.grid import MAX_BYTES
from mse_base.reading.numerals import Notation, is_number
from operating_models.importers.assembly import RECENT_YEARS, by_year, usable
from operating_models.importers.ices.folder import files_in, places, spelt
from operating_models.importers.ices.lowestoft import Table, Tuning, read_tuning
from operating_models.importers.ices.tables import read_any
from operating_models.importers.observed.samples import with_index_at_age
from operating_models.importers.packed import read_packed, unpacked
from operating_models.stock import AgeStock, Survey

# SAM's keyBiomassTreat. Its other values are of the catch, the landings or F.
_TREATMENTS = {0: "SSB", 2: "fishable biomass", 5: "total biomass", 6: "total numbers"}
_IN_NAMES = {"SSB": "ssb|spawn|egg|larv", "fishable biomass": "fsb", "total biomass": "tsb"}
# Twice the log of the likelihood ratio at which another measure displaces SAM's default, SSB.
_CLEARLY_BETTER = 6.0
_SAM_MEND = "put SAM's model.cfg beside the files, or "


def read_tunings(folder: Path, path: Path | None, notes: list[str]) -> list[Tuning]:
    return read_tuning(path) if path else _of_taf(folder, notes)


def read_surveys(
    stock: AgeStock, tunings: list[Tuning], of_sam: Path | None, notes: list[str]
) -> tuple[Survey, ...]:
    """`of_sam` is the folder whose model.cfg, if any, has the `tunings` in the same order."""
    # SAM lists the fleets that catch fish first.
    stated = sam_setting(of_sam, "keyBiomassTreat")[-len(tunings) :] if of_sam else []
    if [code >= 0 for code in stated] != [not len(each.table.ages) for each in tunings]:
        stated = [-1] * len(tunings)
    surveys = []
    for tuning, code in zip(tunings, stated, strict=True):
        if code < 0 or code in _TREATMENTS:
            surveys.append(as_survey(stock, tuning, notes, _TREATMENTS.get(code), _SAM_MEND))
        else:
            name = tuning.table.name
            notes.append(f"{name} is left out: SAM's keyBiomassTreat makes it catch or F.")
    return usable(surveys, notes)


def as_survey(
    stock: AgeStock, tuning: Tuning, notes: list[str], stated: str | None = None, mend: str = ""
) -> Survey:
    """`stated` is what it measures if it has no ages, and `mend` is how a user can state that."""
    table = tuning.table
    values = by_year(stock.years, table.years, table.values)
    if len(later := table.years[table.years > stock.last_year]):
        notes.append(f"{table.name} of {later[0]} is after the history's end, and is left out.")
    if len(table.ages):
        return _by_age(stock, tuning, values, notes)
    survey, why = _ageless(stock, tuning, values[:, 0], stated)
    why += "" if stated else f". If that is wrong, {mend}edit stock.yaml"
    notes.append(f"{table.name} has no ages. It is read as an index of {why}.")
    return survey


def sam_setting(folder: Path, key: str) -> list[int]:
    """From the model.cfg that SAM's `saveConf` writes; empty if there is none."""
    for place in (*places(folder), folder / "conf", folder.resolve().parent / "conf"):
        if (path := place / "model.cfg").is_file():
            text = re.sub(r"#.*", "", read_packed(path, MAX_BYTES))
            match = re.search(rf"\${key}\s([^$]*)", text)
            return [int(each) for each in re.findall(r"-?[0-9]{1,4}", match[1])] if match else []
    return []


def _of_taf(folder: Path, notes: list[str]) -> list[Tuning]:
    """The tables named survey_*.csv, or named in surveytime.csv."""
    files = {spelt(f).stem: f for each in places(folder)[::-1] for f in files_in(each, (".csv",))}
    times = _times(files.pop("surveytime")) if "surveytime" in files else {}
    tables = {}
    for stem, path in sorted(files.items()):
        if stem in times or stem.startswith("survey"):
            try:
                tables[stem] = _survey_table(path)
            except InputError as error:
                notes.append(f"The survey in {path.name} is left out: {error}")
    tunings = []
    for stem, table in _with_totals(tables, notes).items():
        name = re.sub(r"^surveys?[\W_]+", "", stem)
        timing = times.get(stem, times.get(name))
        if timing is None:
            notes.append(f"No surveytime.csv says when {name} is made, so it is put at midyear.")
        named = Table(name, table.years, table.ages, table.values)
        tunings.append(Tuning(named, 0.5 if timing is None else timing))
    if not tunings:
        notes.append("No surveys were found. Give them as survey.dat, or as survey_NAME.csv.")
    return tunings


def _with_totals(tables: dict[str, Table], notes: list[str]) -> dict[str, Table]:
    """Shares by age, as in survey_fall_catage, are multiplied by their survey_fall_index."""
    found = {stem: table for stem, table in tables.items() if not table.holds_shares}
    for stem, shares in tables.items():
        name = stem.rpartition("_")[0]
        if not shares.holds_shares:
            continue
        if (total := found.pop(f"{name}_index", None)) is None:
            notes.append(f"{shares.name} is left out: it holds shares by age, and has no index.")
            continue
        index = by_year(shares.years, total.years, total.values[:, :1])
        found[name] = Table(shares.name, shares.years, shares.ages, shares.values * index)
    return found


def _survey_table(path: Path) -> Table:
    try:
        return read_any(path)
    except InputError as error:
        with unpacked(path, MAX_BYTES) as plain:
            series = read_series(plain, gaps=True)
        if len(series.columns) > 1 and "index" not in series.columns:
            raise error
    index = series.columns.get("index", next(iter(series.columns.values())))
    return Table(path.name, series.years, np.arange(0), index[:, None])


def _times(path: Path) -> dict[str, float]:
    """A column for each survey, of the fractions of the year at which it starts and ends."""
    text = read_packed(path, MAX_BYTES).lower().replace('"', "")
    delimiter = next((each for each in "\t;" if each in text), ",")
    rows = [[cell.strip() for cell in line.split(delimiter)] for line in text.split("\n")[:100]]
    data = [place for place, row in enumerate(rows) if any(map(is_number, row))]
    notation = Notation.of((cell for place in data for cell in rows[place]), ".")
    times = {}
    # Titles and units may be among the lines above the numbers, and name no survey.
    for header in rows[: min(data, default=0)]:
        for column, name in enumerate(header):
            cells = ["".join(rows[place][column : column + 1]) for place in data]
            if name and any(map(is_number, cells)):
                with contextlib.suppress(ValueError):
                    times[name] = np.nan
                    times[name] = float(np.mean([notation.read(cell) for cell in cells]))
    require(
        times and all(0 <= time <= 1 for time in times.values()),
        f"{path.name} needs a column for each survey, with its start and end from 0 to 1.",
    )
    return times


def _ageless(
    stock: AgeStock, tuning: Tuning, index: Floats, stated: str | None
) -> tuple[Survey, str]:
    """An index with ages -1. Its file does not say what it measures, so that is put in words."""
    name, every = tuning.table.name, np.ones(len(stock.ages))
    fished = stock.f_at_age[-RECENT_YEARS:].reshape(-1, len(every)).mean(axis=0)
    common: dict[str, Any] = {
        "name": name,
        "index": index,
        "selectivity": every,
        "timing": tuning.timing,
    }
    designs: dict[str, dict[str, Any]] = {
        "SSB": {"measure": "ssb"},
        "total biomass": {"measure": "biomass"},
        "fishable biomass": {"measure": "biomass", "selectivity": fished / (fished.max() or 1.0)},
        "total numbers": {"measure": "numbers"},
    }

    def misfit(kind: str) -> float:
        design = common | designs[kind]
        seen = stock.abundance(
            stock.cycle.by_cell(design["selectivity"]), tuning.timing, design["measure"]
        )
        logs = np.log(index / seen)
        logs = logs[np.isfinite(logs)]
        deviance = len(logs) * np.log(logs.var() + 1e-8) if len(logs) else 0.0
        return float(deviance + _CLEARLY_BETTER * (kind != "SSB"))

    named = [kind for kind, words in _IN_NAMES.items() if re.search(words, name.lower())]
    kind = stated or min(named or designs, key=misfit)
    why = "as model.cfg says"
    if not stated:
        why = "by its name" if named else "which it follows best"
        why = "as no other measure fits clearly better" if kind == "SSB" and not named else why
    return Survey(**common | designs[kind]), f"{kind}, {why}"


def _by_age(stock: AgeStock, tuning: Tuning, values: Floats, notes: list[str]) -> Survey:
    """One index: the sum over ages, each selected in proportion to its mean catchability."""
    table = tuning.table
    counts = np.isfinite(values).sum(axis=0)
    used = (counts >= 0.75 * counts.max()) & (table.ages >= stock.ages[0])
    columns = np.minimum(table.ages, stock.ages[-1]) - stock.ages[0]
    selectivity = np.zeros(len(stock.ages))
    for column in np.unique(columns[used]):
        seen = values[:, used & (columns == column)].sum(axis=1)
        ages = np.arange(len(stock.ages))
        ages = ages >= column if tuning.plus_group and column == columns[-1] else ages == column
        alive = stock.abundance(stock.cycle.by_cell(ages), tuning.timing, "numbers")
        if (both := (seen > 0) & (alive > 0)).any():
            selectivity[ages] = np.exp(np.log(seen[both] / alive[both]).mean())
    survey = Survey(
        name=table.name,
        index=values[:, used].sum(axis=1),
        selectivity=selectivity / (selectivity.max() or 1.0),
        timing=tuning.timing,
    )
    if used.sum() > 1:
        summed, closed = table.ages[used], not (tuning.plus_group and used[-1])
        notes.append(f"{table.name} is one index, summed over ages {summed[0]}-{summed[-1]}.")
        survey = with_index_at_age(stock, survey, summed, values[:, used], notes, closed)
    return survey
