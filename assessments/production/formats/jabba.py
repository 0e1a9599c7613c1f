"""JABBA's input files (Winker, Carvalho and Kapur 2018): catches, indices and standard errors."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessments.production.config import Config
from assessments.production.series import Series, plain_name
from mse_base import reading
from mse_base.arrays import Floats, Ints
from mse_base.errors import listing, require, unknown
from operating_models.stock import MAX_FLEETS, MAX_HISTORY

# JABBA's own names are catchNAME.csv, cpueNAME.csv and seNAME.csv.
_NAMES = (r"(?P<kind>catch|cpue|se)(?P<name>.*)\.csv", r"(?P<name>.*)(?P<kind>catch|cpue|se)\.csv")
# JABBA's standard error where there is none.
_MISSING_SE = 0.3
# JABBA adds a fixed or estimated error to each SE. Without one, a standardised index whose SE is
# 0.005 would outweigh all the others.
_ADDED_SE = 0.2


@dataclass(frozen=True)
class JabbaFiles:
    name: str
    catch: Path
    cpue: Path
    se: Path | None


def jabba_sets(folder: Path) -> list[JabbaFiles]:
    """Each pair of a catch file and a cpue file that have one name."""
    found: dict[tuple[str, str], dict[str, Path]] = {}
    for file in sorted(folder.iterdir()):
        for form in _NAMES:
            if (match := re.fullmatch(form, file.name.lower())) and file.is_file():
                found.setdefault((form, match["name"]), {})[match["kind"]] = file
    sets = (
        JabbaFiles(plain_name(name, "fit"), files["catch"], files["cpue"], files.get("se"))
        for (_, name), files in found.items()
        if {"catch", "cpue"} <= files.keys()
    )
    return list(dict.fromkeys(sets))


def jabba_folder(folder: Path) -> Path | None:
    """The file that stands for the folder's one set, if it has any."""
    sets = jabba_sets(folder)
    require(
        len(sets) < 2,
        f"{folder} has several sets of JABBA's files. Name one of "
        f"{listing(each.cpue.name for each in sets)}.",
    )
    return sets[0].cpue if sets else None


def jabba_set(path: Path) -> JabbaFiles | None:
    """The set that this file is one of."""
    sets = jabba_sets(path.parent) if path.is_file() else []
    own = (s for s in sets if any(f and f.samefile(path) for f in (s.catch, s.cpue, s.se)))
    return next(own, None)


def read_jabba(files: JabbaFiles, config: Config) -> Series:
    catch, cpue = reading.read_series(files.catch), reading.read_series(files.cpue, gaps=True)
    years = catch.years
    require(len(years) <= MAX_HISTORY, f"{catch.source} is over the limit of {MAX_HISTORY} years.")
    most = max(len(catch.columns), len(cpue.columns))
    require(most <= MAX_FLEETS, f"The limit is {MAX_FLEETS} series.")
    outside = np.isfinite([*cpue.columns.values()]).any(axis=0) & ~np.isin(cpue.years, years)
    require(
        not outside.any(),
        f"{cpue.source} has a value for {cpue.years[outside.argmax()]}, but the catches in "
        f"{catch.source} are for {years[0]}-{years[-1]}. Give a catch for every year.",
    )
    fleets = _fleets(catch, config.catch)
    indices = {name: _over(years, cpue, name) for name in cpue.columns}
    notes = [
        f"JABBA's catch is the sum of {', '.join(fleets)} in {catch.source}, and its indices are "
        f"in {cpue.source}. As in JABBA, they are of the biomass at the start of the year.",
        "This fit has no priors and no process error, so it may differ from JABBA's.",
    ]
    weights = {name: np.ones(len(years)) for name in indices}
    if files.se:
        errors = _errors(years, reading.read_series(files.se, gaps=True), cpue)
        weights = {name: 1 / (se**2 + _ADDED_SE**2) for name, se in errors.items()}
        notes.append(
            f"Each value's weight is 1 / (SE^2 + {_ADDED_SE}^2), with the SE of {files.se.name}, "
            f"or else {_MISSING_SE}. The {_ADDED_SE} stands for the error that JABBA adds to it."
        )
    # A year in which no fleet has a value is more likely unknown than unfished.
    unknown_years = np.logical_and.reduce([np.isnan(catch.column(name)) for name in fleets])
    catches = {name: catch.column(name, complete=True, needed=unknown_years) for name in fleets}
    if gappy := [name for name, values in catches.items() if np.isnan(values).any()]:
        notes.append(f"Missing catches of {listing(gappy)} are taken as none, as in JABBA.")
    catches = {name: np.nan_to_num(values) for name, values in catches.items()}
    return Series(years, catches, indices, weights, tuple(notes))


def _fleets(catch: reading.Series, chosen: tuple[str, ...] | None) -> list[str]:
    for name in chosen or ():
        if not catch.find(name):
            raise unknown(f"column of {catch.source}", name, catch.columns)
    fleets = [catch.find(name) or name for name in chosen or catch.columns]
    require(
        chosen or len(fleets) == 1 or not {"total", "all", "sum"} & {*"_".join(fleets).split("_")},
        f"{catch.source} has catches in {listing(fleets)}. Say which to add up, with catch=[A,B].",
    )
    return fleets


def _over(years: Ints, table: reading.Series, name: str) -> Floats:
    values = np.full(len(years), np.nan)
    values[np.isin(years, table.years)] = table.columns[name][np.isin(table.years, years)]
    return values


def _errors(years: Ints, se: reading.Series, cpue: reading.Series) -> dict[str, Floats]:
    """JABBA pairs the columns by their order, so their names need not be the same."""
    same_names = se.columns.keys() == cpue.columns.keys()
    require(
        len(se.columns) == len(cpue.columns),
        f"{se.source} has {len(se.columns)} series, and {cpue.source} has {len(cpue.columns)}. "
        "Give each index a column of standard errors.",
    )
    pairs = zip(cpue.columns, cpue.columns if same_names else se.columns, strict=True)
    return {name: np.nan_to_num(_over(years, se, own), nan=_MISSING_SE) for name, own in pairs}
