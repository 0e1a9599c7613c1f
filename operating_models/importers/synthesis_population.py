"""Stock Synthesis's fish by season, area and morph, summed into one annual population.

A morph is a sex, growth pattern, birth season and platoon. Arrays in full detail are
`(year, season, area, morph, age)`.
"""

from functools import cached_property

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers.assembly import filled, ratio, span
from operating_models.importers.synthesis_report import Report, Section, number

_MAX_CELLS = 30_000_000
_POOLED = (1, 2, 3)


class Population:
    """Annual tables that keep the numbers, the deaths and the catch of each year and age."""

    def __init__(self, report: Report) -> None:
        self.report = report
        table = report.section("NUMBERS_AT_AGE", "beg/mid", "era")
        self.virgin = table.having("era", "VIRG")
        self.table = table = table.having("era", "TIME")
        require(len(table), "its NUMBERS_AT_AGE has no years.")
        self.years = span(table["yr"].min(), table["yr"].max(), "years")
        ages = span(0, table.by_age.shape[1] - 1, "ages")
        counts = [table[key].max() for key in ("seas", "area", "morph")]
        require(
            np.prod(counts) * len(self.years) * len(ages) <= _MAX_CELLS,
            f"its numbers at age are over the limit of {_MAX_CELLS:,} values.",
        )
        self.shape = (len(self.years), *map(int, counts), len(ages))
        self.start, self.middle = (self.summed(table.having("beg/mid", each)) for each in "BM")
        require(self.start.any(axis=(2, 3, 4)).all(), "its NUMBERS_AT_AGE lacks some seasons.")
        end = ratio(self.middle**2, self.start)
        self.survivors = end[:, -1].sum(axis=(1, 2))
        self.deaths = (self.start - end).sum(axis=_POOLED)
        # Counting back from the year's end includes the recruits that settle after it starts.
        self.numbers = self.survivors + self.deaths
        self.total = filled(np.log(ratio(self.numbers, self.survivors, 1.0)), np.ones_like(ages))
        grown = np.append(self.survivors[:-1, :-2], self.survivors[:-1, -2:].sum(1)[:, None], 1)
        present = self.numbers[:, :-1].any(axis=0)
        found = self.numbers[1:, 1:][:, present]
        require(
            (np.abs(grown[:, present] - found).sum(axis=1) <= 0.02 * found.sum(axis=1)).all(),
            "its cohorts gain or lose fish between years, as when recruits settle at several "
            "ages. They cannot be made one annual population.",
        )

    def summed(self, table: Section) -> Floats:
        """A table by year, season, area and morph, in full detail."""
        places = [table["yr"] - self.years[0], *(table[k] - 1 for k in ("seas", "area", "morph"))]
        sound = all(((p >= 0) & (p < n)).all() for p, n in zip(places, self.shape, strict=False))
        require(
            sound and table.by_age.shape[1] == self.shape[-1] and (table.by_age >= -1e-6).all(),
            f"its {table.title} has missing, negative or misplaced values.",
        )
        result = np.zeros(self.shape)
        np.add.at(result, tuple(place.astype(int) for place in places), table.by_age.clip(0))
        return result

    def carried(self, table: Section) -> Floats:
        """A rate or weight by morph. A row holds in all areas, until a later one replaces it."""
        result = np.zeros((len(self.years), self.shape[1], 1, *self.shape[3:]))
        years = table["yr"] if "yr" in table else np.zeros(len(table))
        seasons, morphs, values = table["seas"], table["morph"], np.nan_to_num(table.by_age)
        usable = (years <= self.years[-1]) & (seasons <= self.shape[1]) & (morphs <= self.shape[3])
        for row in sorted(np.flatnonzero(usable), key=years.__getitem__):
            first = max(int(years[row] - self.years[0]), 0)
            result[first:, int(seasons[row]) - 1, 0, int(morphs[row]) - 1] = values[row]
        return result

    @cached_property
    def selex(self) -> Section:
        return self.report.section("AGE_SELEX", "factor", "morph")

    def factor(self, name: str, fleet: int | None = None) -> Section:
        rows = self.selex.having("factor", name)
        return rows if fleet is None else rows.having("fleet", str(fleet))

    def at_end(self, heading: str) -> Floats | None:
        """A column of the last year's biology, `(season, 1, morph, age)`."""
        titles = ("Biology_at_age_in_endyr", "Biology_at_age")
        table = next(filter(None, (self.report.find(t, "morph", heading) for t in titles)), None)
        if table is None:
            return None
        result = np.zeros((self.shape[1], 1, *self.shape[3:]))
        age = table["int_age" if "int_age" in table else "age"].astype(int)
        season, morph = (table[key].astype(int) - 1 for key in ("seas", "morph"))
        result[season, 0, morph, age] = table[heading]
        return np.nan_to_num(result)

    @cached_property
    def weight(self) -> Floats:
        """Mean weight at the start of the year, `(year, age)`."""
        if table := self.report.find("BIOMASS_AT_AGE", "beg/mid", "era"):
            biomass = self.summed(table.having("era", "TIME").having("beg/mid", "B"))
        elif table := self.report.find("MEAN_BODY_WT(Begin)", "morph", "yr", "0"):
            biomass = self.start * self.carried(table)
        elif (weights := self.at_end("wt_beg")) is not None:
            biomass = self.start * weights
        else:
            biomass = self.start * self.carried(self.factor("bodywt", 1))
        return ratio(biomass[:, 0].sum(axis=(1, 2)), self.numbers)

    @cached_property
    def durations(self) -> Floats:
        given = np.array([number(word) for word in self.report.line("Season_Durations")])
        require(
            len(given) == self.shape[1] and abs(given.sum() - 1) < 0.01,
            "its seasons do not add up to a year, so its years and ages are not those of the "
            "calendar.",
        )
        return given

    def alive(self, season: int, share: float) -> Floats:
        """Numbers when `share` of a season has gone, `(year, area, morph, age)`."""
        start = self.start[:, season]
        return start * ratio(self.middle[:, season], start) ** (2 * share)

    def ssb_at_age(self, season: int, share: float, stated: Floats) -> Floats:
        """Males count too in some models of hermaphrodites, by a share that `stated` shows."""
        if len(rows := self.factor("Fecund")):
            fecundity = self.carried(rows).max(axis=1)
        else:
            last = self.at_end("mat*fecund")
            require(last is not None, "it has no fecundity at age.")
            assert last is not None
            fecundity = last[season]
        male = np.isin(np.arange(self.shape[3]) + 1, self.table.having("sex", "2")["morph"])
        alive = self.alive(season, share)
        eggs = (alive * fecundity)[:, :, ~male].sum(axis=(1, 2))
        gap = stated - eggs.sum(axis=1)
        if "\nHermaphro" in self.report.text or " Herm_" in self.report.text:
            weight = self.at_end("wt_beg")
            per_male = self.weight[:, None, None] if weight is None else weight[season]
            males = (alive * per_male)[:, :, male].sum(axis=(1, 2))
            if males.any() and (gap > 0.005 * stated).all():
                return eggs + males * np.median(gap / males.sum(axis=1))
        return eggs

    def structure(self) -> list[str]:
        """What was summed, in words."""
        sexes = len(set(self.table.words("sex")))
        counts = {"sexes": sexes, "growth morphs of each sex": self.shape[3] // sexes}
        counts |= {"seasons": self.shape[1], "areas": self.shape[2]}
        return [f"{count} {kind}" for kind, count in counts.items() if count > 1]
