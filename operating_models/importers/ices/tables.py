"""An ICES assessment's tables, on the years and ages of its estimates."""

from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from mse_base.reading import read_by_age
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers.assembly import RECENT_YEARS, by_year, ratio
from operating_models.importers.ices.folder import NAMES, spelt
from operating_models.importers.ices.lowestoft import Table, read_table
from operating_models.importers.packed import unpacked

_COUNTS = ("cn", "ln", "dn")
_WEIGHTS = ("sw", "cw", "lw", "dw")
# These may start at an older age than the stock, and may lack any year.
_OF_CATCH = (*_COUNTS, "cw", "lw", "dw", "lf")
_MOST_ROUNDED = 1.5


def read_any(path: Path, years: Ints | None = None) -> Table:
    """A Lowestoft or CSV file. One without years holds for all of `years`."""
    if spelt(path).suffix != ".csv":
        return read_table(path)
    with unpacked(path, MAX_BYTES) as plain:
        table = read_by_age(plain, gaps=True)
    years = years if table.years is None else table.years
    require(years is not None, f"{path.name} needs a column of years.")
    assert years is not None
    values = np.broadcast_to(table.values, (len(years), len(table.ages)))
    return Table(path.name, years, table.ages, values)


class Tables:
    def __init__(self, paths: dict[str, Path], notes: list[str]) -> None:
        self.notes = notes
        require(
            "n" in paths and "f" in paths,
            "Lowestoft files are an assessment's inputs, and its estimates of N and F at age are "
            "missing. Put them beside the others, as natage.csv and fatage.csv: a column of years "
            "and one for each age.",
        )
        numbers, f = read_any(paths["n"]), read_any(paths["f"])
        self.ages, self.years = numbers.ages, self._history(numbers, f)
        self.read = {"n": numbers, "f": f}
        for key in (key for key in paths if key not in ("n", "f", "survey", "summary")):
            table = read_any(paths[key], self.years)
            # FLR writes a file of NA for each table that a stock lacks.
            if key in _COUNTS and table.holds_shares:
                notes.append(f"{table.name} holds shares by age, which do not give the landings.")
            elif key not in _OF_CATCH or np.isfinite(table.values).any():
                self.read[key] = table
        if "lf" in self.read and (self.read["lf"].values > _MOST_ROUNDED).any():
            landed = self.read.setdefault("ln", self.read["lf"])
            notes.append(f"{self.read.pop('lf').name} holds numbers landed, not their fraction.")
            require(
                "cn" in self.read or "dn" in self.read,
                f"{landed.name} holds numbers, but there is no cn file to divide them by.",
            )
        if longer := [each.name for each in self.read.values() if each.ages[-1] > self.ages[-1]]:
            notes.append(
                f"Ages from {self.ages[-1]} are joined in a plus group in {', '.join(longer)}. "
                "Numbers are summed, and the rest are means weighted by the numbers caught."
            )
        if early := [each.name for each in self.read.values() if each.ages[0] < self.ages[0]]:
            notes.append(f"Ages below {self.ages[0]} are left out of {', '.join(early)}.")

    def _history(self, numbers: Table, f: Table) -> Ints:
        require(
            np.array_equal(numbers.ages, f.ages),
            f"{f.name} has ages {f.ages[0]}-{f.ages[-1]}, but {numbers.name} has "
            f"{numbers.ages[0]}-{numbers.ages[-1]}. Give them the same ages.",
        )
        last = f.years[-1] - np.isnan(f.values[-1]).all()
        require(last <= numbers.years[-1], f"{numbers.name} ends before {f.name}. Is it cut short?")
        years = numbers.years[: -1 if last == numbers.years[-1] - 1 else None]
        if len(years) < len(numbers.years):
            self.notes.append(f"{f.name} ends in {last}, so the history does too.")
        for table in (numbers, f):
            lacking = years[np.isnan(by_year(years, table.years, table.values)).any(axis=1)]
            require(not len(lacking), f"{table.name} lacks values for {lacking[:1].sum()}.")
        return years

    def __contains__(self, key: str) -> bool:
        return key in self.read

    def raw(self, key: str) -> Floats:
        """`(year, age)`, with NaN for what the file lacks."""
        if key not in self:
            return np.full((len(self.years), len(self.ages)), np.nan)
        table = self.read[key]
        younger = int(table.ages[0] - self.ages[0])
        require(
            table.ages[-1] >= self.ages[-1] >= table.ages[0] and (younger <= 0 or key in _OF_CATCH),
            f"{table.name} has ages {table.ages[0]}-{table.ages[-1]}, but {self.read['n'].name} "
            f"has {self.ages[0]}-{self.ages[-1]}. Give them the same ages and plus group.",
        )
        values = by_year(self.years, table.years, table.values)
        values = np.pad(values, ((0, 0), (max(younger, 0), 0)))[:, max(-younger, 0) :]
        plus = len(self.ages) - 1
        return np.column_stack([values[:, :plus], self._plus_group(key, values[:, plus:])])

    def _plus_group(self, key: str, oldest: Floats) -> Floats:
        """A year without a catch of these ages takes the mix of the nearest that has one."""
        if key in _COUNTS:
            return np.where(np.isnan(oldest[:, 0]), np.nan, np.nansum(oldest, axis=1))
        if not (np.ptp(oldest, axis=1) > 0).any():
            return oldest[:, 0]
        table = self.read[key]
        kinds = {"lw": ("ln", "cn"), "dw": ("dn", "cn")}.get(key, ("cn", "ln"))
        counts = [self.read[kind] for kind in kinds if kind in self]
        counts = [each for each in counts if each.ages[-1] == table.ages[-1]]
        require(
            counts and counts[0].ages[0] <= self.ages[-1],
            f"{table.name} has ages up to {table.ages[-1]}, and the estimates up to "
            f"{self.ages[-1]}. To join the oldest, catch numbers (cn) of the same ages are needed.",
        )
        caught = by_year(self.years, counts[0].years, counts[0].values)[:, -oldest.shape[1] :]
        caught = np.nan_to_num(caught)
        if len(rows := np.flatnonzero(caught.any(axis=1))):
            caught = caught[rows[np.abs(rows - np.arange(len(caught))[:, None]).argmin(axis=1)]]
        # A weight of 0 means that no fish of that age was weighed.
        caught = caught * (oldest > 0 if key in _WEIGHTS else oldest >= 0)
        return ratio(np.nansum(caught * oldest, axis=1), caught.sum(axis=1), oldest[:, 0])

    def table(self, key: str, otherwise: Floats | float | None = None) -> Floats:
        if key in self:
            return self.without_gaps(key, self.raw(key))
        names = " or ".join(f"{name}.dat" for name in (key, NAMES[key][0]))
        require(otherwise is not None, f"there is no {names}, nor a CSV table for it.")
        return np.full((len(self.years), len(self.ages)), otherwise)

    def without_gaps(self, key: str, table: Floats) -> Floats:
        """A gap takes the mean of the three years before it. Biology may lack only the last."""
        gaps = np.flatnonzero(np.isnan(table).any(axis=1))
        whole = np.setdiff1d(np.arange(len(table)), gaps)
        fillable = len(whole) and (key in _OF_CATCH or set(gaps) <= {len(table) - 1})
        require(fillable, f"the {key} file lacks values for {self.years[gaps[:1]].sum()}.")
        for row in gaps:
            near = whole[whole < row][-RECENT_YEARS:] if row > whole[0] else whole[:1]
            table[row] = np.where(np.isnan(table[row]), table[near].mean(axis=0), table[row])
        if len(gaps) and key not in _OF_CATCH:
            self.notes.append(f"{key} lacks {self.years[-1]}: the three years before stand in.")
        return table

    def caught(self) -> Floats:
        """The numbers landed and discarded."""
        if "cn" in self:
            return self.raw("cn")
        return self.raw("ln") + (self.raw("dn") if "dn" in self else 0.0)

    def landed(self) -> tuple[Floats, Floats]:
        """The fraction of the catch that is landed, and the weight of those fish."""
        if "lf" in self:
            kept = self.table("lf")
        elif ("ln" in self) + ("dn" in self) + ("cn" in self) > 1:
            caught = self.caught()
            landed = self.raw("ln") if "ln" in self else caught - self.raw("dn")
            known = np.isfinite(landed + caught)
            usual = ratio(landed.sum(axis=0, where=known), caught.sum(axis=0, where=known), 1.0)
            kept = self.without_gaps("lf", np.where(known, ratio(landed, caught, usual), np.nan))
        else:
            whole = "lw" if "lw" in self and ("ln" in self or "cw" not in self) else "cw"
            if "lw" in self or "dw" in self:
                self.notes.append(
                    "The files do not say how much of the catch is discarded. All of it is taken "
                    f"as landed, at the weights of the {whole} file."
                )
            return np.ones_like(self.raw("n")), self.table(whole)
        kept = kept.clip(0, 1)
        if "lw" in self:
            return kept, self.table("lw")
        weight = self.table("cw")
        if "dw" in self:
            # The catch's weight is the mean of those landed and those discarded.
            return kept, ratio(weight - (1 - kept) * self.table("dw"), kept, weight).clip(0)
        if (kept < 1).any():
            self.notes.append("There is no lw file, so landed fish have the weights of the catch.")
        return kept, weight
