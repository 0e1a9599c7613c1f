"""A BAM file's tables over the years of its history, and the biology that they give."""

import re

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers import assembly
from operating_models.importers.assembly import Removals, by_year, ratio
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import Units

_POUNDS_PER_KG = 2.20462262


class BamFile:
    def __init__(self, data: RValue) -> None:
        self.data, self.parms, self.by_age = data, data["parms"], data["a.series"]
        self.info = self.data.part("info")
        self.notes: list[str] = []
        fished = data.first("Z.age", "F.age")
        first, last = fished.labels(0)[[0, -1]]
        # Some models start their year classes before the first year of the assessment.
        first = max(first, self.parms.number("styr", default=first))
        self.years = assembly.span(
            first, min(last, self.parms.number("endyr", default=last)), "years"
        )
        ages = self.by_age["age"].numbers()
        self.ages = assembly.span(ages[0], ages[-1], "ages")
        self.numbers = self.table(data["N.age"])
        self.mortality = self.table(data["M.age"] if "M.age" in data else self.by_age["M"])
        if "F.age" in data:
            self.f = self.table(data["F.age"])
            if "Z.age" in data and not np.allclose(self.table(fished), self.total, rtol=1e-4):
                self.mortality = self.table(fished) - self.f
        else:
            self.f = np.maximum(self.table(fished) - self.mortality, 0.0)
        self.dead = self.numbers * self.f * -np.expm1(-self.total) / self.total
        self.spawning_time = self.parms.number("spawn.time", default=0.0)
        if "N.age.spawn" in data:
            spent = -np.log(self.table(data["N.age.spawn"])[:, 1] / self.numbers[:, 1])
            self.spawning_time = abs(round(float(np.median(spent / self.total[:, 1])), 4))

    @property
    def total(self) -> Floats:
        return self.mortality + self.f

    def table(self, value: RValue, complete: bool = True) -> Floats:
        """`(year, age)` from a matrix with years for row names, or from a vector by age."""
        if "dim" in value.attributes:
            table = by_year(self.years, value.labels(0), value.matrix())
        else:
            table = np.tile(value.numbers(), (len(self.years), 1))
        require(table.shape[1] == len(self.ages), f"{value.path} does not have N.age's ages.")
        require(not complete or (table >= 0).all(), f"{value.path} has missing or negative values.")
        return table

    def series(self, name: str) -> Floats:
        series = self.data["t.series"]
        return by_year(self.years, series["year"].numbers(), series[name].numbers())

    def named(self, part: RValue, pattern: str) -> RValue | None:
        names = (name for name in part.names if re.fullmatch(pattern, name, re.IGNORECASE))
        return next((part[name] for name in names), None)

    @property
    def reprod(self) -> Floats | None:
        found = self.named(self.by_age, r"reprod(\.endyr)?") or self.named(self.by_age, "reprod.*")
        return self.table(found) if found else None

    def maturity(self) -> Floats:
        found = self.named(self.by_age, r"mat\.f.*")
        return np.nan_to_num(self.table(found, False)) if found else np.ones_like(self.numbers)

    def spawning_output(self) -> Floats:
        if "SSB.age.pred" in self.data:
            alive = self.numbers * np.exp(-self.spawning_time * self.total)
            return ratio(self.table(self.data["SSB.age.pred"]), alive)
        if self.reprod is not None:
            return self.reprod
        per_female = self.table(self.by_age.first("fecundity", "wgt.spawn", "wgt.mt", "weight"))
        if "fecundity" not in self.by_age and "egg" in self.info.text("units.ssb").lower():
            self.notes.append(
                "SSB is in eggs, but the file has no fecundity at age. Weight stands in for it, so "
                "the reference points are only near the assessment's. Put it in fecundity.csv."
            )
        female = self.table(self.by_age["prop.female"]) if "prop.female" in self.by_age else 1.0
        return per_female * female * self.maturity()

    def units(self) -> Units:
        pounds = any(name.endswith("klb") for name in self.data["t.series"].names)
        return Units(
            ssb=self.info.text("units.ssb") or Units.ssb,
            biomass=self.info.text("units.landings") or ("1000 lb" if pounds else Units.biomass),
            numbers=self.info.text("units.naa", "units.numbers") or Units.numbers,
        )

    def stock_weight(self, removals: list[Removals]) -> Floats:
        """Whole weight in the unit of the landings. The file's own biomass is mostly in tonnes."""
        if "B.age" in self.data:
            weight = ratio(self.table(self.data["B.age"]), self.numbers)
            pounds = "lb" in self.info.text("units.biomass").lower()
        else:
            weight = self.table(self.by_age["weight"])
            pounds = "lb" in self.info.text("units.weight").lower()
        landed_in_pounds = "lb" in self.units().biomass.lower()
        if landed_in_pounds != pounds:
            weight = weight * (_POUNDS_PER_KG if landed_in_pounds else _POUNDS_PER_KG**-1)
        caught = sum((self.numbers * each.landed * each.weight).sum() for each in removals)
        whole = sum((self.numbers * each.landed * weight).sum() for each in removals)
        # What is left between the two units is a power of 1,000, as from kilograms to tonnes.
        return weight * 1000.0 ** np.round(np.log10(caught / whole) / 3)
