"""WHAM's estimates at age, from the tables that it saves or from CSV copies of them."""

import re
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, listing, require
from operating_models.importers.assembly import by_year
from operating_models.importers.ices.tables import read_any
from operating_models.importers.saved_r import Saved, read_saved
from operating_models.importers.wham.files import tables_in
from operating_models.importers.wham.inputs import Inputs

_OF_MORTALITY = re.compile(r"\bM\b")
_CURVES = {"B-H a": "beverton_holt", "Ricker a": "ricker"}


class Estimates:
    """Each table is over the input file's years, which leaves out those of a projection."""

    def __init__(self, inputs: Inputs, folder: Path | None, csv: dict[str, Path]) -> None:
        self.inputs, self.folder, self.csv = inputs, folder, csv
        self.read: list[str] = []

    def _saved(self, ending: str) -> list[Path]:
        return tables_in(self.folder, ending) if self.folder else []

    def table(self, csv: str, ending: str) -> Floats:
        saved = self._saved(ending)
        require(
            len(saved) < 2,
            f"it has several stocks or regions ({listing(file.name for file in saved)}), and "
            "WHAM's tables do not hold their movement. Write them as a stock folder.",
        )
        if csv in self.csv:
            return self._of_csv(self.csv[csv])
        require(saved, f"there is no {csv}.csv, nor a file that ends in {ending}.RDS.")
        return self._of_r(saved[0])

    def f_by_fleet(self) -> list[Floats]:
        """In no known order; empty if there is only their total."""
        if "fatage" in self.csv:
            return []
        tables = [self._of_r(file) for file in self._saved("faa_table")]
        return [
            table
            for each in tables
            for table in (each.swapaxes(0, 1) if each.ndim == 3 else [each])
        ]

    def natural_mortality(self, notes: list[str]) -> Floats:
        """The input file's is only a first guess, if the model estimates it."""
        given = self.inputs.natural_mortality
        found = self._of_csv(self.csv["natmort"]) if "natmort" in self.csv else given
        if not np.allclose(found, given):
            return found
        mend = "Write the model's rep$MAA beside the input file as natmort.csv, by year and age."
        names = self._parameters()
        require(not any(map(_OF_MORTALITY.search, names)), f"the model estimates M. {mend}")
        if not names:
            notes.append(f"M is that of the input file. Did the model estimate it? {mend}")
        return found

    def recruitment(self, notes: list[str]) -> dict[str, str]:
        """Only its kind of curve, as the tables do not say if that is the mean or the median."""
        for word, model in _CURVES.items():
            if any(word in name for name in self._parameters()):
                notes.append(
                    f"The model has a stock-recruitment curve. One of its kind, {model}, is fitted "
                    "afresh to its recruits and SSB, so the parameters may differ from WHAM's."
                )
                return {"model": model}
        return {}

    def _parameters(self) -> list[str]:
        """The names of those that the model estimated, if it has their table."""
        files = self._saved("parameter_estimates_table")
        return _one_object(files[0]).labels(0) if files else []

    def _of_csv(self, path: Path) -> Floats:
        table = read_any(path, self.inputs.years)
        return self._over_years(path, table.years, table.values)

    def _of_r(self, path: Path) -> Floats:
        saved = _one_object(path)
        try:
            years = np.array(saved.labels(0), dtype=float)
        except ValueError:
            raise InputError(f"{path.name} should have years as its row names.") from None
        return self._over_years(path, years, saved.array())

    def _over_years(self, path: Path, years: Floats | Ints, values: Floats) -> Floats:
        table, ages = by_year(self.inputs.years, years, values), len(self.inputs.ages)
        require(
            table.ndim in (2, 3) and table.shape[-1] == ages and (table >= 0).all(),
            f"{path.name} needs a value for each of the input file's {ages} ages, in every year "
            f"from {self.inputs.years[0]} to {self.inputs.years[-1]}. Are they of one model?",
        )
        self.read.append(path.name)
        return table


def _one_object(path: Path) -> Saved:
    return next(iter(read_saved(path).values()), Saved(None, path.name))
