"""The Beaufort Assessment Model's .rdat. Each assessment has its own program, so names vary."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from operating_models.future.tables import table_text
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, by_year, filled, ratio
from operating_models.importers.rdat.samples import with_bam_samples
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import AgeStock, Survey, Units
from operating_models.stock.past_fishing import with_implied_landings

# Some files give one fecundity at age where the model had one for each year.
_MOST_RESCALED = 3.0
_NEAR_PEAK = 0.95
_POUNDS_PER_KG = 2.20462262


def read_bam(data: RValue) -> Reading:
    file = _File(data)
    notes = file.notes
    removals = file.removals()
    lag = int(file.parms.number("rec.lag", default=file.ages[0]))
    stock = AgeStock(
        name="",
        description=", ".join(filter(None, (file.info.text("species"), file.info.text("title")))),
        units=file.units(),
        years=file.years,
        ages=file.ages,
        numbers=file.numbers,
        natural_mortality=file.mortality,
        weight=file.stock_weight(removals),
        **assembly.spawning(file.spawning_output(), file.maturity(), lag),
        recruitment_lag=lag,
        spawning_fraction=file.spawning_time,
        fleets=assembly.fleets_from(removals, notes),
    )
    ssb = file.series("SSB")
    stock = assembly.with_stated_ssb(with_implied_landings(stock), ssb, notes, _MOST_RESCALED)
    stock = assembly.with_future(stock, slice(-assembly.RECENT_YEARS, None), file.joint_pattern())
    surveys = assembly.usable(file.surveys(stock), notes)
    points = _points(data)
    defaults = _defaults(file, stock, points)
    if _is_proxy(file, points["fmsy"]):
        defaults |= _proxy_limits(points, defaults["limits"][0], notes)
    stock = replace(stock, surveys=surveys, defaults=defaults)
    stock = with_bam_samples(stock, data, notes)
    return Reading(stock, ssb, points, notes, forecast=_forecast(data, stock))


def _forecast(data: RValue, stock: AgeStock) -> assembly.Forecast | None:
    """Some files have a projection at a fixed F, without error."""
    table, keys = data.part("projection"), ("year", "SSB.proj", "R.proj", "F.proj")
    if not all(key in table for key in keys):
        return None
    years, ssb, recruits, f = columns = [table[key].numbers() for key in keys]
    follows = np.array_equal(years, stock.last_year + 1 + np.arange(len(years)))
    if not follows or len(set(map(len, columns))) > 1:
        return None
    return assembly.Forecast.while_sound(ssb, recruits, f=f)


class _File:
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

    def at_age(self, prefix: str) -> dict[str, Floats]:
        """Each fleet's landed numbers (Ln), landed weight (Lw) or dead discards (Dn)."""
        matrices = self.data.part("CLD.est.mats")
        return {
            re.sub(r"\.D$", "", name[3:]): np.nan_to_num(self.table(matrices[name], False))
            for name in matrices.names
            if name.startswith(f"{prefix}.") and name[3:].lower() not in ("total", "tot", "all")
        }

    def landings(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """By fleet: the numbers landed, in the unit of N.age, and their weight."""
        numbers, weights = self.at_age("Ln"), self.at_age("Lw")
        if not numbers or len(numbers) != len(weights):
            counted = self.named(self.data, r"L\.age\.pred\.k?num")
            weighed = self.named(self.data, r"L\.age\.pred\.(?!k?num).*")
            if not (counted and weighed):
                raise InputError("it has no landings at age (CLD.est.mats or L.age.pred).")
            self.notes.append("The fleets are pooled, as the file lacks their landings at age.")
            numbers, weights = {"fishery": self.table(counted)}, {"fishery": self.table(weighed)}
        total = np.sum(list(numbers.values()), axis=0)
        # Landings may be counted in thousands, and are somewhat fewer than the dead.
        unit = 1000.0 ** np.floor(np.log10(1.5 * self.dead.sum() / total.sum()) / 3)
        require(
            ((unit * total - self.dead).clip(0).sum(axis=1) <= 0.02 * self.dead.sum(axis=1)).all(),
            "its landings at age are more fish than its numbers and F at age kill.",
        )
        # A name may be misspelt in one of the two lists, but their order is the same.
        pairs = zip(numbers, weights.values(), strict=True)
        weights = {name: weights.get(name, in_place) for name, in_place in pairs}
        return {name: unit * table for name, table in numbers.items()}, weights

    def removals(self) -> list[Removals]:
        """A fleet's share of F at age is its share of the dead. Those not landed are discards."""
        numbers, weights = self.landings()
        nothing = np.zeros_like(self.dead)
        total = sum(numbers.values(), nothing)
        unlanded = np.where(self.dead > total * (1 + 1e-4), self.dead - total, 0.0)
        per_fish = ratio(self.f, total + unlanded)
        discards = self.at_age("Dn")
        discards["the rest"] = (sum(discards.values(), nothing) == 0) * unlanded
        per_discard = ratio(unlanded * per_fish, sum(discards.values(), nothing))
        usual = filled(ratio(sum(weights.values(), nothing), total), nothing)
        return [
            Removals(
                name,
                numbers.get(name, nothing) * per_fish,
                discards.get(name, nothing) * per_discard,
                filled(ratio(weights.get(name, nothing), numbers.get(name, nothing)), usual),
            )
            for name in numbers | discards
        ]

    def joint_pattern(self) -> Floats | None:
        """The selectivity of landings and of discards behind the file's benchmarks."""
        curves = self.data.part("sel.age")
        if "sel.v.wgted.L" not in curves or "sel.v.wgted.tot" not in curves:
            return None
        landed, total = (self.table(curves[f"sel.v.wgted.{each}"])[0] for each in ("L", "tot"))
        discarded = np.where(total > landed * (1 + 1e-6), total - landed, 0.0)
        return np.array([landed, discarded])

    def surveys(self, stock: AgeStock) -> list[Survey]:
        names = self.data["t.series"].names
        found = [match[1] for name in names if (match := re.fullmatch(r"U\.(.+)\.ob", name))]
        surveys = [self.survey(stock, name) for name in found]
        if inferred := [each.name for each in surveys if each]:
            self.notes.append(
                f"The file does not say what {', '.join(inferred)} measure, or when. Each has the "
                "measure and timing that come nearest to the file's predicted index."
            )
        for name in (name for name in self.data.part("U.series").names if name.endswith(".ob")):
            self.notes.append(f"The index {name[2:-3]} is left out: the file gives it no years.")
        return [each for each in surveys if each]

    def selectivities(self, row: int) -> dict[str, Floats]:
        """The curves of fleets and surveys in a year, or in the nearest that they are given for."""
        curves, found = self.data.part("sel.age"), {}
        for name in (name for name in curves.names if "wgted" not in name):
            with contextlib.suppress(InputError):
                table = self.table(curves[name], complete=False)
                if len(rows := np.flatnonzero((table >= 0).all(axis=1) & table.any(axis=1))):
                    found[name.lower().split(".", 2)[-1]] = table[rows[np.abs(rows - row).argmin()]]
        return found

    def survey(self, stock: AgeStock, name: str) -> Survey | None:
        series = self.data["t.series"]
        index = self.series(f"U.{name}.ob")
        predicted = self.series(f"U.{name}.pr") if f"U.{name}.pr" in series else index
        seen = (index > 0) & (predicted > 0)
        if not seen.any():
            return None
        # Where catchability has blocks or a trend, only the last years show the present survey.
        last = np.flatnonzero(seen)[-8:]
        if f"q.{name}" in series and (self.series(f"q.{name}")[last] > 0).all():
            predicted = predicted / self.series(f"q.{name}")

        def misfit(design: tuple[Floats, float, Any]) -> float:
            logs = np.log(np.maximum(stock.abundance(*design)[last], 1e-300) / predicted[last])
            return float(np.abs(np.diff(logs)).mean()) if len(last) > 1 else 0.0

        given = self.selectivities(int(last[-1]))
        own = given.get(name.lower())
        curves = [*given.values(), *np.eye(len(self.ages))[:3]] if own is None else [own]
        timings = [0.5, *(np.arange(24) / 24)]
        designs: list[Any] = [
            (c, t, m) for c in curves for m in ("numbers", "biomass") for t in timings
        ]
        designs += [(np.ones(len(self.ages)), 0.0, "ssb")] if own is None else []
        best = min(designs, key=lambda design: round(misfit(design), 5))
        if own is None and misfit(best) > 0.02:
            self.notes.append(f"The index {name} is left out: the file gives it no selectivity.")
            return None
        cv = self.series(f"cv.U.{name}") if f"cv.U.{name}" in series else None
        return Survey(
            name=name,
            index=index,
            selectivity=best[0],
            timing=float(best[1]),
            measure=best[2],
            cv=cv,
        )


def _points(data: RValue) -> dict[str, float]:
    parms = data["parms"]
    ratios = data.part("spr.brps")
    found = {
        f"f{percent}": parms.number(f"F{percent}", default=ratios.number(f"F{percent}"))
        for percent in (30, 40)
    }
    curve = data.part("pr.series")
    if "F.spr" in curve and "spr.prop" in curve:
        f, share = (curve[name].numbers()[::-1] for name in ("F.spr", "spr.prop"))
        for percent in (30, 40):
            if not found[f"f{percent}"] > 0:
                found[f"f{percent}"] = float(np.interp(percent / 100, share, f, left=np.nan))
    yields = [name for name in parms.names if re.fullmatch(r"msy(\.(?!k?num).*)?", name)]
    at_msy = {
        "fmsy": parms.number("Fmsy"),
        "ssbmsy": parms.number("SSBmsy"),
        "msy": parms.number(*yields),
    }
    grid = data.part("eq.series")
    # A search that ends at the edge of its grid has found no MSY.
    if "F.eq" in grid and at_msy["fmsy"] >= grid["F.eq"].numbers().max():
        at_msy = dict.fromkeys(at_msy, np.nan)
    return {name: value for name, value in found.items() if value > 0} | at_msy


def _is_proxy(file: _File, fmsy: float) -> bool:
    """Whether the file's own curve of equilibrium yield is well below its peak at its Fmsy."""
    grid = file.data.part("eq.series")
    yields = file.named(grid, r"L(\.eq(?!.*num).*)?")
    if not (yields and "F.eq" in grid and fmsy > 0):
        return False
    there = np.interp(fmsy, grid["F.eq"].numbers(), yields.numbers())
    return bool(there < _NEAR_PEAK * np.nanmax(yields.numbers()))


def _proxy_limits(points: dict[str, float], limit: str, notes: list[str]) -> dict[str, Any]:
    """Limits from the true MSY could be far laxer than those that the stock is managed by."""
    fmsy, ssbmsy = points["fmsy"], points["ssbmsy"]
    notes.append(
        f"The file's Fmsy, {fmsy:g}, is not the peak of its own yield curve, so it is a proxy that "
        "was worked out elsewhere. The imported Fmsy is the peak. The default limits and target "
        "are fixed numbers from the file's proxies."
    )
    fixed: dict[str, Any] = {"f_limit": fmsy, "f_target": round(0.75 * fmsy, 6)}
    if ssbmsy > 0:
        fixed["limits"] = [float(f"{float(limit.partition('*')[0]) * ssbmsy:.6g}")]
    return fixed


def _defaults(file: _File, stock: AgeStock, points: dict[str, float]) -> dict[str, Any]:
    reference: dict[str, Any] = {"period": assembly.recent(stock.years), "recruits": "curve"}
    reference["recruitment_period"] = [int(stock.years[0]), stock.last_year]
    lately = stock.spawning_output[-assembly.RECENT_YEARS :].mean(axis=0)
    biology = {}
    if file.reprod is not None and not np.allclose(lately[1:], file.reprod[-1, 1:], rtol=0.005):
        reference["spawning_output"] = file.reprod[-1].tolist()
        projections = "use the last three years"
        if _forecast(file.data, stock):
            output = np.append(
                file.reprod[-1, 0] * (stock.recruitment_lag > 0), file.reprod[-1, 1:]
            )
            table = table_text(output.reshape(1, 1, 1, 1, -1), None, stock)
            biology = {"biology": {"known": {"spawning_output": table}}}
            projections = "do too, as its forecast does (biology.known)"
        file.notes.append(
            "Fecundity varies by year. Reference points use the file's constant `reprod`, as its "
            f"own do; projections {projections}."
        )
    defaults = {"recruitment": _recruitment(file), "reference_points": reference, **biology}
    parms, msst = file.parms, file.parms.number("msst")
    on_f30 = msst == parms.number("msst.F30")
    share = msst / parms.number("SSB.F30" if on_f30 else "SSBmsy")
    share = round(share, 2) if 0.3 <= share <= 1 else 0.75
    if on_f30 or not points["fmsy"] > 0:
        return defaults | {"limits": [f"{share}*ssb30"], "f_limit": "f30", "f_target": "f40"}
    return defaults | {"limits": [f"{share}*ssbmsy"], "f_limit": "fmsy", "f_target": "0.75*fmsy"}


def _recruitment(file: _File) -> dict[str, Any]:
    """BAM's curve is for the median recruitment, and `biascorr` turns it into the mean."""

    def number(pattern: str) -> float:
        names = (n for n in file.parms.names if re.fullmatch(pattern, n, re.IGNORECASE))
        return file.parms.number(*names)

    r0, steepness, lift = (
        number(r"((BH|Mean|Ricker)\.)?R0"),
        number(r"(\w+\.)?steep"),
        number(r".*biascorr"),
    )
    sigma = file.parms.number("R.sigma.par", "R.sigma.logdevs")
    if not r0 > 0:
        file.notes.append("The file has no R0. Recruitment is a hockey stick through its history.")
        return {}
    curve: dict[str, Any] = {"model": "mean", "level": r0}
    if steepness > 0:
        ricker = any(
            "rick" in name.lower() for name in (file.info.text("rec.model"), *file.parms.names)
        )
        # BAM's Ricker is R = S / spr0 * exp(steep * (1 - S / S0)).
        curve = {"model": "ricker" if ricker else "beverton_holt", "r0": r0}
        curve["steepness"] = float(np.exp(steepness / 1.25) / 5) if ricker else steepness
        if (spr0 := number(r"(\w+\.)?Phi0")) > 0:
            curve["spr0"] = spr0
    if lift > 1:
        curve |= {"sigma": round(float(np.sqrt(2 * np.log(lift))), 6), "bias_correction": False}
    elif sigma > 0:
        curve["sigma"] = sigma
    if 0 < abs(rho := file.parms.number("R.autocorr")) < 1:
        curve["rho"] = rho
    return curve
