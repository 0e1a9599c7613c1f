"""An ICES assessment's tables, on the years and ages of its estimates."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import listing, require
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
# How nearly each year's survival must give the same M, for that to be the model's own.
_SAME_M = 0.002
_UNFISHED = 0.01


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


def power_of_1000(ratios: Floats) -> float:
    """The one that is nearest to most of them, as between grams and kilograms."""
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(1000.0 ** np.round(np.log10(np.median(ratios)) / 3)) if len(ratios) else 1.0


class Tables:
    """`surveyed` is the last year that any survey has."""

    def __init__(self, paths: dict[str, Path], surveyed: int, notes: list[str]) -> None:
        self.notes = notes
        require(
            "n" in paths and "f" in paths,
            "Lowestoft files are an assessment's inputs, and its estimates of N and F at age are "
            "missing. Put them beside the others, as natage.csv and fatage.csv: a column of years "
            "and one for each age.",
        )
        numbers, f = read_any(paths["n"]), self._unfished_as_zero(read_any(paths["f"]))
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
        self._leave_out_projection(surveyed)
        self._weigh_alike()
        if longer := [each.name for each in self.read.values() if each.ages[-1] > self.ages[-1]]:
            notes.append(
                f"Ages from {self.ages[-1]} are joined in a plus group in {', '.join(longer)}. "
                "Numbers are summed, and the rest are means weighted by the numbers caught."
            )
        if early := [each.name for each in self.read.values() if each.ages[0] < self.ages[0]]:
            notes.append(f"Ages below {self.ages[0]} are left out of {', '.join(early)}.")
        if "mo" in self and (first := self.read["mo"].ages[0]) > self.ages[0]:
            notes.append(f"{self.read['mo'].name} starts at age {first}. No younger fish spawn.")

    def _unfished_as_zero(self, f: Table) -> Table:
        never = np.isnan(f.values).all(axis=0).cumprod() > 0
        if never.any():
            self.notes.append(f"{f.name} is empty up to age {f.ages[never][-1]}, so F is 0 there.")
        return replace(f, values=np.where(never & np.isfinite(f.values[:, -1:]), 0.0, f.values))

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

    def _leave_out_projection(self, surveyed: int) -> None:
        """Estimates may run one year past the data. More is a projection.

        A catch of 0 is data in a year without F. Otherwise it only fills the table.
        """
        closed = self.years[self.raw("f").max(axis=1) < _UNFISHED]
        years = []
        for each in (self.read[key] for key in _COUNTS if key in self):
            nothing = (each.values == 0).any(axis=1) & np.isin(each.years, closed)
            years += [*each.years[(each.values > 0).any(axis=1) | nothing]]
        kind, last = "catches", max(years, default=self.years[-1])
        if surveyed > last + 1:
            kind, last = "surveys", surveyed
        if self.years[0] < last < self.years[-1] - 1:
            self.notes.append(
                f"The {kind} end in {last}, so the history does too. The estimates of "
                f"{last + 1}-{self.years[-1]} are taken for a projection, and left out."
            )
            self.years = self.years[self.years <= last]

    def _weigh_alike(self) -> None:
        """Some tables of weight may be in grams, and others in kilograms."""
        stock, sizes = self.raw("sw"), {}
        for key in (key for key in _WEIGHTS if key in self):
            table = self.read[key]
            own = by_year(self.years, table.years, table.values)[:, np.isin(table.ages, self.ages)]
            if (ratios := ratio(own, stock[:, np.isin(self.ages, table.ages)])).any(where=own > 0):
                sizes[key] = power_of_1000(ratios)
        for key, size in sizes.items():
            if (times := size / min(sizes.values())) > 1:
                table = self.read[key]
                self.read[key] = replace(table, values=table.values / times)
                self.notes.append(f"{table.name} is divided by {times:g}, to suit other weights.")

    def __contains__(self, key: str) -> bool:
        return key in self.read

    def raw(self, key: str) -> Floats:
        """`(year, age)`, with NaN for what the file lacks."""
        if key not in self:
            return np.full((len(self.years), len(self.ages)), np.nan)
        table = self.read[key]
        younger = int(table.ages[0] - self.ages[0])
        may_start_later = key in (*_OF_CATCH, "mo")
        require(
            table.ages[-1] >= self.ages[-1] >= table.ages[0] and (younger <= 0 or may_start_later),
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
        """A gap takes the mean of the three values before it. Biology may lack single values, but
        no whole age, and no whole year but the last."""
        gaps = np.isnan(table) | (table == 0) & (key in ("cw", "lw"))
        if key not in _OF_CATCH:
            lacking = [*self.years[:-1][gaps[:-1].all(axis=1)]]
            lacking += [f"age {age}" for age in self.ages[gaps.all(axis=0)]]
            require(not lacking, f"the {key} file lacks values for {listing(lacking[:1])}.")
        # What a catch would have been like makes no difference where there is no fishing.
        told = gaps & (self.raw("f") > 0) if key in _OF_CATCH else gaps
        if len(years := self.years[told.any(axis=1)]):
            when = listing(years) if len(years) < 4 else f"{len(years)} years to {years[-1]}"
            source = "The same age in other years stands"
            if (never := told.any(axis=0) & gaps.all(axis=0)).any():
                usual = "1" if key == "lf" else "the stock's weight"
                source = f"At age {listing(self.ages[never])}, {usual} stands"
            if (note := f"{key} lacks values in {when}. {source} in.") not in self.notes:
                self.notes.append(note)
        for age in np.flatnonzero(gaps.any(axis=0)):
            if not len(known := np.flatnonzero(~gaps[:, age])):
                table[:, age] = 1.0 if key == "lf" else self.table("sw")[:, age]
                continue
            for row in np.flatnonzero(gaps[:, age]):
                near = known[known < row][-RECENT_YEARS:] if row > known[0] else known[:1]
                table[row, age] = table[near, age].mean()
        return table

    def natural_mortality(self) -> Floats:
        """Without a table, a model that has no process error shows its M in its cohorts."""
        if "nm" in self or min(len(self.years), len(self.ages)) < 3:
            return self.table("nm")
        numbers = self.raw("n")
        implied = np.log(numbers[:-1, :-2] / numbers[1:, 1:-1]) - self.raw("f")[:-1, :-2]
        m = np.median(implied, axis=0).round(3)
        # Numbers may be rounded to whole ones. The two oldest ages share their survivors, so they
        # have the M of the age before, provided that it has levelled off.
        rounding = ratio(1.0 * (numbers % 1 == 0), numbers)[1:, 1:-1]
        steady = (np.abs(implied - m) < _SAME_M + rounding).all()
        if not ((m > 0).all() and steady and np.ptp(m[-2:]) < _SAME_M):
            return self.table("nm")
        self.notes.append(
            f"There is no nm file, so M is what the numbers and F imply: {m[0]:g} at age "
            f"{self.ages[0]}, and {m[-1]:g} from age {self.ages[-3]} on."
        )
        return self.table("nm", np.pad(m, (0, 2), "edge"))

    def caught(self) -> Floats:
        """The numbers landed and discarded."""
        if "cn" in self:
            return self.raw("cn")
        return self.raw("ln") + (self.raw("dn") if "dn" in self else 0.0)

    def numbers_landed(self, kept: Floats) -> Floats:
        """In the unit of N. Landings are often known for years whose discards are not."""
        landed = self.caught() * kept
        if np.isnan(landed).any():
            landed = np.where(np.isnan(landed), self.raw("ln"), landed)
        roughly = self.raw("n") * -np.expm1(-self.raw("f")) * kept
        if (unit := power_of_1000(roughly.sum(axis=1) / np.nansum(landed, axis=1))) != 1:
            self.notes.append(f"The numbers caught are multiplied by {unit:g}, to suit N and F.")
        return landed * unit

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
