"""The years of a forecast and the uncertainty of a run, which are partly in its other files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from mse_base.errors import InputError
from mse_base.reading.text import MEGABYTE
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.report import Report, number

_MAX_BYTES = 100 * MEGABYTE
_FEWEST_DRAWS = 50


@dataclass(frozen=True)
class StatedYears:
    """Rows of the history: the benchmark's for biology, and the forecast's for recruits."""

    benchmark: slice | None = None
    recruits: slice | None = None

    @classmethod
    def within(cls, folder: Path, grid: Grid, notes: list[str]) -> Self:
        text = _text_of(folder, "Forecast-report.sso", notes)

        def rows(pattern: str) -> slice | None:
            if not (match := re.search(pattern.replace("YEAR", "([0-9]{1,4})"), text)):
                return None
            first, last = (int(year) - int(grid.years[0]) for year in match.groups())
            return slice(first, last + 1) if 0 <= first <= last < grid.past else None

        return cls(
            rows(r"#_Bmark_years[^\n]{0,300}\n *YEAR +YEAR"),
            rows(r"(?i)recr\w{0,60}?_(?:yrs|years):?[_ ]*YEAR[_ ]+to[_ ]+YEAR"),
        )


def stated_ssb_cv(report: Report, folder: Path, last_year: int, notes: list[str]) -> float:
    """Of the year after the last, or else of the last; NaN if there is none.

    The Hessian's is in the report and in covar.sso. Without one, there may have been an MCMC.
    """
    labels = [f"S[SP]B_{year}" for year in (last_year + 1, last_year)]
    stated = {label: [*map(number, report.line(label)), np.nan, np.nan][:2] for label in labels}
    for ssb, deviation in stated.values():
        if ssb > 0 and deviation > 0:
            return deviation / ssb
    covariances = _text_of(folder, "covar.sso", notes)
    for label, (ssb, _) in stated.items():
        match = re.search(rf" Std +{label} +_ +(\S+)", covariances)
        if match and ssb > 0 and number(match[1]) > 0:
            return number(match[1]) / ssb
    return _posterior_cv(_text_of(folder, "derived_posteriors.sso", notes), labels)


def _posterior_cv(text: str, labels: list[str]) -> float:
    """Each fit without an MCMC adds a heading and a row of iteration 0, which is not a draw."""
    header, *rows = map(str.split, ("Iter " + text.rpartition("Iter ")[2]).splitlines())
    rows = [row for row in rows if len(row) >= len(header) and number(row[0]) > 0]
    for label in labels if len(rows) >= _FEWEST_DRAWS else ():
        for place in (n for n, heading in enumerate(header) if re.fullmatch(label, heading)):
            draws = np.array([number(row[place]) for row in rows])
            return float(draws.std(ddof=1) / draws.mean())
    return np.nan


def _text_of(folder: Path, name: str, notes: list[str]) -> str:
    """Empty if there is no such file. The import does without one that cannot be read."""
    for file in sorted(folder.iterdir()):
        if unpacked_name(file).lower() == name.lower() and file.is_file() and file.stat().st_size:
            try:
                return read_packed(file, _MAX_BYTES)
            except InputError as error:
                notes.append(f"{name} is left out: {error}")
    return ""
