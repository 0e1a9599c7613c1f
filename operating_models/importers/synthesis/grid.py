"""A report's tables as arrays `(year, season, area, group, age)`, through its forecast.

A group is a morph: a sex, growth pattern, settlement and platoon. A table that holds in all areas
has one place on that axis.
"""

from functools import cached_property

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, require
from operating_models.importers.assembly import span
from operating_models.importers.synthesis.report import Report, Section, number

MAX_VALUES = 30_000_000
# Years before the first hold the benchmark, the virgin stock and the initial equilibrium.
_BENCHMARK = 3


class Grid:
    """The first `past` of its `years` are the history. `start` and `middle` are the numbers in each
    season, and `settles` is each group's first season."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.numbers = report.section("NUMBERS_AT_AGE", "beg/mid", "era")
        self.series = report.section("TIME_SERIES", "era", "spawnbio")
        past, table = (self.numbers.having("era", "TIME", *more) for more in ((), ["FORE"]))
        require(len(past), "its NUMBERS_AT_AGE has no years.")
        self.years = span(past["yr"].min(), table["yr"].max(), "years")
        self.past = int(past["yr"].max() - self.years[0]) + 1
        require(
            set(self.series.having("era", "TIME")["yr"]) == set(self.years[: self.past]),
            "its TIME_SERIES and NUMBERS_AT_AGE differ in years.",
        )
        self.morphs, places = np.unique(past["morph"], return_index=True)
        self._traits = Section(past.title, past.header, past.cells[places])
        self.ages = span(0, past.by_age.shape[1] - 1, "ages")
        self.seasons, self.areas = (int(past[key].max()) for key in ("seas", "area"))
        require(
            np.prod(self.shape, dtype=float) <= MAX_VALUES,
            f"its numbers at age are over the limit of {MAX_VALUES:,} values.",
        )
        start, middle = (self.counts(table.having("beg/mid", each)) for each in "BM")
        whole = start.sum(axis=(2, 3, 4)).min(axis=1) > 0
        require(whole[: self.past].all(), "its NUMBERS_AT_AGE lacks some seasons.")
        first, self.settles = self._settlement(start + middle)
        self.years, self.ages = self.years[whole.cumprod() > 0], self.ages[first:]
        self.start, self.middle = (each[: len(self.years), ..., first:] for each in (start, middle))

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        return len(self.years), self.seasons, self.areas, len(self.morphs), len(self.ages)

    @cached_property
    def durations(self) -> Floats:
        given = np.array([number(word) for word in self.report.line("Season_Durations")])
        if len(given) == 1 and 0 < given[0] < 0.99:
            raise InputError(
                f'each of its "years" is {12 * given[0]:.3g} months, as when quarters stand for '
                "years. A stock ages, recruits and gets advice by whole years, so it cannot hold "
                "such a model. A model of calendar years with seasons can be imported."
            )
        require(
            len(given) == self.seasons and abs(given.sum() - 1) < 0.01,
            "its seasons do not add up to a year, so its years and ages are not those of the "
            "calendar.",
        )
        return given / given.sum()

    @property
    def pope(self) -> bool:
        return any(heading.startswith("hrate:") for heading in self.series.header)

    def trait(self, heading: str) -> Floats:
        """Each group's `sex`, `gp`, `settlement` or `platoon`. Version 3.24 has birth seasons."""
        if heading == "settlement" and heading not in self._traits:
            heading = "birthseas"
        return self._traits[heading]

    def column(self, heading: str) -> Floats:
        """Of TIME_SERIES, `(year, season, area)`."""
        rows = self.series.where(np.isin(self.series["yr"], self.years))
        result = np.zeros(self.shape[:3])
        places = (rows["yr"] - self.years[0], rows["seas"] - 1, rows["area"] - 1)
        result[tuple(each.astype(int) for each in places)] = np.nan_to_num(rows[heading], posinf=0)
        return result.clip(0)

    def counts(self, table: Section) -> Floats:
        """A table of fish. A forecast that has failed may hold anything, but the history not."""
        past = np.isin(table["yr"], self.years[: self.past])
        require(
            (table.by_age[past] >= -1e-6).all(),
            f"its {table.title} has missing or negative values.",
        )
        return np.nan_to_num(self._laid_out(table, self.years), posinf=0).clip(0)

    def rates(self, table: Section) -> Floats:
        """A table of rates or weights, in which a row holds until a later one replaces it."""
        years = np.arange(self.years[0] - _BENCHMARK, self.years[-1] + 1)
        result = self._laid_out(table, years)
        for row in range(1, len(result)):
            np.copyto(result[row], result[row - 1], where=np.isnan(result[row]))
        return np.nan_to_num(result[_BENCHMARK:], posinf=0).clip(0)

    def benchmark(self, table: Section) -> Floats:
        """Its rows for the reference points, without the axis of years."""
        return np.nan_to_num(self._laid_out(table, self.years[:1] - _BENCHMARK)[0], posinf=0)

    def factor(self, name: str, fleet: int | None = None) -> Section:
        """Rows of AGE_SELEX."""
        rows = self._factors.get(name) or self._selex.having("factor", name)
        return rows if fleet is None else rows.having("fleet", str(fleet))

    def once(self, name: str, fleet: int) -> Floats:
        """A factor that is printed for one year only, `(season, 1, group, age)`."""
        rows = self.factor(name, fleet)
        return np.nan_to_num(self._laid_out(rows, rows["yr"][:1] if len(rows) else self.years)[0])

    def at_end(self, heading: str) -> Floats | None:
        """A column of the last year's biology, `(season, 1, group, age)`."""
        titles = ("Biology_at_age_in_endyr", "Biology_at_age")
        table = next(filter(None, (self.report.find(t, "morph", heading) for t in titles)), None)
        if table is None:
            return None
        result = np.zeros((self.seasons, 1, len(self.morphs), self.ages[-1] + 1))
        table = table.where(np.isin(table["morph"], self.morphs))
        season, age = (table[key].astype(int) for key in ("seas", "int_age"))
        result[season - 1, 0, np.searchsorted(self.morphs, table["morph"]), age] = table[heading]
        return np.nan_to_num(result[..., self.ages[0] :])

    @cached_property
    def _selex(self) -> Section:
        return self.report.section("AGE_SELEX", "factor", "morph")

    @cached_property
    def _factors(self) -> dict[str, Section]:
        names = ("Asel2", "bodywt", "F", "Fecund")
        return {name: self._selex.having("factor", name) for name in names}

    def _laid_out(self, table: Section, years: Ints | Floats) -> Floats:
        """Over `years`, with NaN where there is no row."""
        areas = self.areas if "area" in table else 1
        result = np.full((len(years), self.seasons, areas, *self.shape[3:]), np.nan)
        table = table.where(np.isin(table["yr"], years) & np.isin(table["morph"], self.morphs))
        area = table["area"] if "area" in table else np.ones(len(table))
        places = (table["yr"] - years[0], table["seas"] - 1, area - 1)
        require(
            all(((p >= 0) & (p < n)).all() for p, n in zip(places, result.shape, strict=False))
            and table.by_age.shape[1] == self.ages[-1] + 1,
            f"its {table.title} has misplaced values.",
        )
        year, season, place = (each.astype(int) for each in places)
        group = np.searchsorted(self.morphs, table["morph"])
        result[year, season, place, group] = table.by_age[:, self.ages[0] :]
        return result

    def _settlement(self, numbers: Floats) -> tuple[int, Ints]:
        """The age at which recruits appear, and each group's season."""
        # A sex may have no recruits, as in hermaphrodites, so it goes by those that settle with it.
        together = self.trait("settlement")[:, None] == self.trait("settlement")
        seen = together @ numbers[min(1, self.past - 1) : self.past].sum(axis=(0, 2)) > 0
        ages, stocked = seen.any(axis=0).argmax(axis=1), seen.any(axis=(0, 2))
        first = int(ages[stocked].min())
        require(
            (ages[stocked] == first).all(),
            "its recruits settle at several ages, and a stock's all settle at one.",
        )
        return first, np.where(stocked, seen[..., first].argmax(axis=0), self.seasons - 1)
