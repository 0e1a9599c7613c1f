"""Stock Synthesis's Report.sso as a stock."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, by_year, filled, ratio
from operating_models.importers.synthesis_population import Population
from operating_models.importers.synthesis_report import Report, Section, number
from operating_models.stock import AgeStock, Measure, Survey, Units
from operating_models.stock.past_fishing import with_implied_landings

_POOLED = (1, 2, 3)
_BIOMASS, _SSB, _RECRUITS = 1, 30, 33


@dataclass(frozen=True)
class _Fleet:
    number: int
    name: str
    area: int
    index_unit: float
    predator: bool


def read_synthesis(text: str) -> Reading:
    report, notes = Report(text), list[str]()
    fish = Population(report)
    series = report.section("TIME_SERIES", "era", "spawnbio")
    fleets = _fleets(report)
    # Where recruits settle at age 1 or later, the younger ages are empty.
    first = int(fish.numbers.any(axis=0).argmax())
    ssb = _annual(fish, series, "spawnbio")
    timing, output = _spawning(fish, series, ssb)
    removals = _removals(fish, series, [fleet for fleet in fleets if not fleet.predator])
    f = sum((each.landed + each.discarded for each in removals), np.zeros_like(fish.total))
    per_weight = ratio(output, fish.weight)
    maturity = ratio(per_weight, per_weight.max(axis=1, keepdims=True))
    older = np.s_[:, first:]
    stock = AgeStock(
        name="",
        description=f"From Stock Synthesis {report.version}.",
        units=Units("assessment units", "tonnes", "thousand fish"),
        years=fish.years,
        ages=np.arange(first, fish.shape[-1]),
        numbers=fish.numbers[older],
        natural_mortality=filled(fish.total - f, fish.total)[older],
        weight=fish.weight[older],
        **assembly.spawning(output[older], maturity[older], first),
        recruitment_lag=first,
        spawning_fraction=timing,
        fleets=assembly.fleets_from(
            [
                Removals(e.name, e.landed[older], e.discarded[older], e.weight[older])
                for e in removals
            ],
            notes,
        ),
    )
    if summed := fish.structure():
        notes.append(
            f"Collapsed into one annual population: {', '.join(summed)}. Each year's numbers, SSB "
            "and landings are kept. The mix of the last years then holds for the future, though "
            "in the source it shifts with F."
        )
    stock = assembly.with_stated_ssb(with_implied_landings(stock), ssb, notes)
    stock = assembly.with_future(stock, slice(-_benchmark_years(report, stock), None))
    surveys = assembly.usable(_surveys(fish, stock, fleets, notes), notes)
    stock = replace(stock, surveys=surveys, defaults=_defaults(fish, series, stock, notes))
    return Reading(stock, ssb, _points(report, notes), notes)


def _fleets(report: Report) -> list[_Fleet]:
    """3.24 has a line for each property, and 3.30 a row for each fleet."""
    predators = []
    if report.version == "3.24":
        names = report.line("fleet_names")
        areas = report.line("fleet_area") or ["1"] * len(names)
        units = report.line(r"Survey_units\S*") or ["1"] * len(names)
    else:
        table = re.search(r"fleet_type.{0,99}survey_units.{0,99}((?:\n *[0-9].*)+)", report.text)
        lines = table[1].strip().split("\n") if table else []
        # Early releases have no fleet number, and put the name after a #.
        rows = [
            ["", *line.split("#")[0].split(), ""] if "#" in line else line.split() for line in lines
        ]
        names = [line.split()[-1] for line in lines]
        areas, units = [row[3] for row in rows], [row[-3] for row in rows]
        predators = [n for n, row in enumerate(rows, 1) if row[1] == "4"]
    require(names, "it does not name its fleets.")
    each = enumerate(zip(names, areas, units, strict=True), 1)
    return [
        _Fleet(n, name, int(area), number(unit), n in predators) for n, (name, area, unit) in each
    ]


def _annual(fish: Population, series: Section, heading: str) -> Floats:
    """A column of TIME_SERIES, summed over seasons and areas."""
    rows = series.having("era", "TIME")
    require(
        set(rows["yr"]) == set(fish.years), "its TIME_SERIES and NUMBERS_AT_AGE differ in years."
    )
    places = rows["yr"].astype(int) - fish.years[0]
    return np.bincount(places, np.nan_to_num(rows[heading])).astype(float)


def _spawning(fish: Population, series: Section, ssb: Floats) -> tuple[float, Floats]:
    """The time of spawning, and SSB per fish of the summed population that is alive then."""
    season = int(series["seas"][np.nan_to_num(series["spawnbio"]).argmax()]) - 1
    begins, lasts = fish.durations[:season].sum(), fish.durations[season]
    month = fish.report.value("Spawn_month", default=1.0)
    share = float(np.clip(((month - 1) / 12 - begins) / lasts, 0, 1))
    # Releases differ in whether this share is of the season or of the year.
    shares = [share, min(share / lasts, 1.0), 0.0]
    tables = [fish.ssb_at_age(season, each, ssb) for each in shares]
    best = int(np.argmin([np.abs(ratio(each.sum(axis=1), ssb) - 1).max() for each in tables]))
    timing = float(begins + shares[best] * lasts)
    return timing, ratio(tables[best], fish.numbers * np.exp(-timing * fish.total))


def _removals(fish: Population, series: Section, fleets: list[_Fleet]) -> list[Removals]:
    catches = fish.report.section("CATCH_AT_AGE", "fleet", "era").having("era", "TIME")
    catches = catches.having("type", "dead") if "type" in catches else catches
    discards = fish.report.find("DISCARD_AT_AGE", "type", "era")
    retained = discards.having("era", "TIME").having("type", "ret") if discards else None
    per_death, found = ratio(fish.total, fish.deaths), []
    for fleet in (each for each in fleets if f"retain(b):_{each.number}" in series):
        stated = {
            kind: _annual(fish, series, f"{kind}:_{fleet.number}")
            for kind in ("dead(n)", "retain(n)", "retain(b)")
        }
        dead = fish.summed(catches.having("fleet", str(fleet.number)))
        require(
            np.allclose(dead.sum(axis=(*_POOLED, 4)), stated["dead(n)"], rtol=0.01, atol=1e-3),
            f"its CATCH_AT_AGE does not add up to the catch of {fleet.name}.",
        )
        kept, weights = dead, fish.carried(fish.factor("bodywt", fleet.number))
        if not np.allclose(stated["retain(n)"], stated["dead(n)"], rtol=1e-4):
            final = {
                name: _latest(fish, name, fleet)
                for name in ("sel*ret_nums", "dead_nums", "sel*ret*wt")
            }
            weights = ratio(final["sel*ret*wt"], final["sel*ret_nums"], weights)
            own = retained.having("fleet", str(fleet.number)) if retained else None
            share = ratio(final["sel*ret_nums"], final["dead_nums"], 1.0)
            kept = fish.summed(own) if own else dead * share
        landed, killed = kept.sum(axis=_POOLED), dead.sum(axis=_POOLED)
        weight = filled(ratio((kept * weights).sum(axis=_POOLED), landed), fish.weight)
        landed = np.minimum(killed, landed * ratio(stated["retain(n)"], landed.sum(1))[:, None])
        landed = np.where(landed > killed * (1 - 1e-4), killed, landed)
        weight *= ratio(stated["retain(b)"], (landed * weight).sum(axis=1), 1.0)[:, None]
        found.append(
            Removals(fleet.name, landed * per_death, (killed - landed) * per_death, weight)
        )
    return found


def _latest(fish: Population, factor: str, fleet: _Fleet) -> Floats:
    """A factor that the report gives for one year only, taken for all years."""
    rows = fish.factor(factor, fleet.number)
    header = ["" if heading == "yr" else heading for heading in rows.header]
    return fish.carried(replace(rows, header=header))


def _surveys(
    fish: Population, stock: AgeStock, fleets: list[_Fleet], notes: list[str]
) -> list[Survey]:
    table = fish.report.find("INDEX_2", "obs", "vuln_bio")
    if not table:
        return []
    numbers = np.array([number(word.split("_")[0]) for word in table.words("fleet")])
    used = table["use"] > 0 if "use" in table else np.isfinite(table["like"])
    surveys = []
    for fleet in fleets:
        rows = table.where((numbers == fleet.number) & used & np.isin(table["yr"], fish.years))
        if not len(rows):
            continue
        if fleet.index_unit not in (0, _BIOMASS, _SSB, _RECRUITS):
            notes.append(f"The index {fleet.name} is left out: it does not measure abundance.")
            continue
        seasons, counts = np.unique(rows["seas"], return_counts=True)
        if len(seasons) > 1:
            notes.append(f"The index {fleet.name} keeps only season {seasons[counts.argmax()]:g}.")
        surveys.append(
            _survey(fish, stock, fleet, rows.where(rows["seas"] == seasons[counts.argmax()]))
        )
    return surveys


def _survey(fish: Population, stock: AgeStock, fleet: _Fleet, rows: Section) -> Survey:
    """Its selectivity is such that the summed population gives its abundance in its last year."""
    season, last = int(rows["seas"][0]) - 1, int(rows["yr"].max() - fish.years[0])
    timing = float(np.clip((rows["time"] - rows["yr"])[-1], 0, 1))
    share = np.clip((timing - fish.durations[:season].sum()) / fish.durations[season], 0, 1)
    seen = fish.alive(season, share) * fish.carried(fish.factor("Asel2", fleet.number))[:, season]
    alive = fish.numbers * np.exp(-timing * fish.total)
    measure: Measure = "biomass" if fleet.index_unit == _BIOMASS else "numbers"
    if measure == "biomass" and len(weights := fish.factor("bodywt", fleet.number)):
        seen = seen * fish.carried(weights)[:, season]
        alive = alive * fish.weight
    selected = ratio(seen[last, fleet.area - 1].sum(axis=0), alive[last])[stock.ages[0] :]
    designs: dict[float, tuple[Floats, float, Measure]] = {
        fleet.index_unit: (selected / (selected.max() or 1.0), round(timing, 4), measure),
        _SSB: (np.ones_like(selected), 0.0, "ssb"),
        _RECRUITS: (np.eye(len(selected))[0], 0.0, "numbers"),
    }
    design = designs[fleet.index_unit]
    if fish.report.version == "3.24" and len(rows) > 2:
        # Here the report does not mark indices of SSB and of recruits; their abundance does.
        places, stated = rows["yr"].astype(int) - fish.years[0], rows["vuln_bio"]
        for other in designs.values():
            if np.allclose(stock.abundance(*other)[places], stated, rtol=0.005):
                design = other
    return Survey(
        name=fleet.name,
        index=by_year(fish.years, rows["yr"], rows["obs"]),
        cv=by_year(fish.years, rows["yr"], np.sqrt(np.expm1(np.minimum(rows["se"], 3) ** 2))),
        selectivity=design[0],
        timing=design[1],
        measure=design[2],
    )


def _benchmark_years(report: Report, stock: AgeStock) -> int:
    """How many of the last years the source averages selectivity over, for its forecast."""
    match = re.search(r"With_MeanSel_From: *([0-9]{1,4}) *- *([0-9]{1,4})", report.text)
    count = stock.last_year - int(match[1]) + 1 if match else assembly.RECENT_YEARS
    return int(np.clip(count, 1, len(stock.years)))


def _defaults(
    fish: Population, series: Section, stock: AgeStock, notes: list[str]
) -> dict[str, Any]:
    period = assembly.recent(stock.years, _benchmark_years(fish.report, stock))
    reference = {"period": period, "recruits": "curve"}
    reference["recruitment_period"] = assembly.recent(stock.years, len(stock.years))
    return {
        "recruitment": _recruitment(fish, series, stock, notes),
        "biology": {"period": period},
        "reference_points": reference,
        "limits": ["0.5*ssbmsy"],
        "f_limit": "fmsy",
        "f_target": "f40",
    }


def _recruitment(
    fish: Population, series: Section, stock: AgeStock, notes: list[str]
) -> dict[str, Any]:
    report = fish.report

    def parameter(label: str) -> float:
        return report.value(rf"[0-9]+ +SR_(?:{label})")

    match = re.search(
        r"\nSPAWN_RECRUIT[^\n]*?(?:Function: *([0-9]+)|\n([0-9]+) *# *SR_F)", report.text
    )
    function = int(match[1] or match[2]) if match else 0
    virgin = series.having("era", "VIRG")
    # Recruits are counted here on 1 January at the first age, and in the source as they settle.
    settled = _annual(fish, series, "recruit_0")
    lag = stock.recruitment_lag
    counted = [stock.recruitment[lag:] / settled[: len(settled) - lag], stock.recruitment / settled]
    scale = np.median(min(counted, key=np.std)) if settled.all() else 1.0
    r0 = float(f"{np.exp(parameter(r'LN.R0.|R0')) * scale:.6g}")
    noise = {"sigma": parameter("sigmaR"), "rho": parameter("autocorr")}
    noise = {key: value for key, value in noise.items() if abs(value) > 0}
    curve = {"r0": r0, "spr0": float(np.nansum(virgin["spawnbio"])) / r0}
    steepness, beta = parameter("BH_(?:flat_)?steep"), parameter("Ricker(?:_beta)?")
    if abs(parameter("regime")) > 0 or re.search(
        r" SR_(?:regime|LN.R0.|BH_steep)_[A-Z]", report.text
    ):
        notes.append("The source's recruitment curve shifts over time. Its base curve is used.")
    if function in (3, 6) and steepness > 0.2 and r0 > 0:
        return {"model": "beverton_holt", **curve, "steepness": steepness, **noise}
    if function == 2 and beta > 0 and r0 > 0:
        return {"model": "ricker", **curve, "steepness": float(np.exp(beta / 1.25) / 5), **noise}
    if function == 4 and r0 > 0:
        return {"model": "mean", "level": r0, **noise}
    notes.append(
        f"Stock-recruitment function {function} is not one of the engine's. A Beverton-Holt curve "
        "is fitted to the history instead."
    )
    return {"model": "beverton_holt", **(curve if r0 > 0 else {}), **noise}


def _points(report: Report, notes: list[str]) -> dict[str, float]:
    """F is left out, since the report's is seldom apical."""
    points = {
        "ssb0": report.value("SSB_[Uu]nfished", default=report.value("S[SP]B_Virgin")),
        "ssbmsy": report.value("SSB_MSY"),
        "msy": report.value("Ret_Catch_MSY|RetYield_MSY", report.value("TotYield_MSY")),
    }
    dead = report.value("Dead_Catch_MSY|TotYield_MSY")
    if dead < 0.999 * report.value("Dead_Catch_SPR|TotYield_SPRtgt"):
        notes.append("The source's MSY is a proxy: its own SPR target yields more.")
    elif dead > 1.001 * points["msy"]:
        notes.append(
            "The source's MSY is the greatest dead catch; this one, the greatest landings."
        )
    if 1 <= (percent := round(100 * report.value("SPR_MSY"), 2)) < 100:
        points |= {f"ssb{percent:g}": points["ssbmsy"], f"yield{percent:g}": points["msy"]}
        notes.append(f"The points at {percent:g}% compare both at the SPR of the source's MSY.")
    return {name: value for name, value in points.items() if value > 0}
