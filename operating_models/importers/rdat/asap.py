"""ASAP 3's .rdat."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, by_year
from operating_models.importers.rdat.samples import with_asap_samples
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import AgeStock, Survey
from operating_models.stock.past_fishing import with_implied_landings


def read_asap(data: RValue) -> Reading:
    parms, notes = data["parms"], list[str]()
    years = assembly.span(parms.number("styr"), parms.number("endyr"), "years")
    ages = assembly.span(1, parms.number("nages"), "ages")

    def table(value: RValue) -> Floats:
        values = value.matrix()
        require(values.shape == (len(years), len(ages)), f"{value.path} is not years by ages.")
        require((values >= 0).all(), f"{value.path} has missing or negative values.")
        return values

    f, weights = data["fleet.FAA"], data["WAA.mats"]
    fleets = [name.removeprefix("FAA.directed.") for name in f.names if "directed" in name]
    removals = [
        Removals(
            name,
            table(f[f"FAA.directed.{name}"]),
            table(f[f"FAA.discarded.{name}"]),
            table(weights[f"WAA.catch.{name}"]),
        )
        for name in fleets
    ]
    stock = AgeStock(
        name="",
        years=years,
        ages=ages,
        numbers=table(data["N.age"]),
        natural_mortality=table(data["M.age"]),
        weight=table(weights["WAA.jan1"]),
        **assembly.spawning(table(data["fecundity"]), table(data["maturity"]), 1),
        recruitment_lag=1,
        spawning_fraction=data["options"].number("frac.yr.spawn"),
        fleets=assembly.fleets_from(removals, notes),
        surveys=assembly.usable(_surveys(data, years, ages, notes), notes),
    )
    ssb = data["SSB"].numbers()
    require(len(ssb) == len(years), "SSB does not have one value for each year.")
    stock = assembly.with_stated_ssb(with_implied_landings(stock), ssb, notes)
    ends = (data["options"].number(f"Freport.age{end}", default=np.nan) for end in ("min", "max"))
    stock = assembly.with_fbar_ages(stock, *ends)
    # ASAP works out its reference points with the last year's biology.
    reference = {"period": assembly.recent(years, 1), "recruits": "curve"}
    reference["recruitment_period"] = assembly.recent(years, len(years))
    defaults = {"recruitment": _recruitment(data, notes), "reference_points": reference}
    defaults["biology"] = {"period": reference["period"]}
    stock = with_asap_samples(stock, data, notes)
    return Reading(replace(stock, defaults=defaults), ssb, _points(data, stock, notes), notes)


def _surveys(data: RValue, years: Ints, ages: Ints, notes: list[str]) -> list[Survey]:
    if "index.obs" not in data or not data["index.obs"].items:
        return []
    control, surveys = data["control.parms"], []
    lambdas = dict(enumerate(control.part("lambda.ind").numbers().tolist()))
    for row, name in enumerate(data["index.obs"].names):
        found = data["index.year"][name].numbers()
        if len(found) and found.max() <= len(years) < years[0]:
            found = found + years[0] - 1
        first, last, month, unit = (
            control[f"index.{key}"].numbers()[row]
            for key in ("sel.start.age", "sel.end.age", "month", "units.aggregate")
        )
        survey = Survey(
            name=name,
            index=by_year(years, found, data["index.obs"][name].numbers()),
            cv=by_year(years, found, data["index.cv"][name].numbers()),
            selectivity=np.nan_to_num(data["index.sel"].matrix()[row]).clip(0)
            * ((ages >= first) & (ages <= last)),
            # Month -1 is the year's mean.
            timing=0.5 if month < 0 else float(np.clip((month - 1) / 12, 0, 1)),
            measure="biomass" if unit == 1 else "numbers",
            likelihood_weight=lambdas[row] if 0 <= lambdas.get(row, -1) < np.inf else 1.0,
        )
        surveys.append(survey)
    if any(0 <= month < 1 for month in control["index.month"].numbers()):
        notes.append("Indices whose month is below 1 are put at the start of the year.")
    return surveys


def _recruitment(data: RValue, notes: list[str]) -> dict[str, Any]:
    curve = data["SR.parms"]
    steepness = curve.number("SR.steepness")
    if steepness > 0.999:
        notes.append("Steepness is 1, so recruitment is the history's mean, whatever the SSB.")
        return {"model": "mean"}
    given = {"r0": curve.number("SR.R0"), "spr0": curve.number("SR.SPR0"), "steepness": steepness}
    # ASAP fits log deviations about the curve, which is therefore the median.
    return {"model": "beverton_holt", **given, "bias_correction": False}


def _points(data: RValue, stock: AgeStock, notes: list[str]) -> dict[str, float]:
    """ASAP's points are means over some ages. They are made apical by the last year's pattern."""
    if "Fref" not in data or "F.report" not in data:
        return {}
    apical = stock.f[-1] / data["F.report"].numbers()[-1]
    first, last = (data["options"].number(f"Freport.age{end}") for end in ("min", "max"))
    if abs(apical - 1) > 1e-3:
        notes.append(
            f"The file's F reference points are means over ages {first:g}-{last:g}. They are "
            f"shown as apical F, which is {apical:.4g} times as much."
        )
    names = {"f30": "F30", "f40": "F40", "f0.1": "F01", "fmax": "Fmax"}
    return {ours: apical * data["Fref"].number(theirs) for ours, theirs in names.items()}
