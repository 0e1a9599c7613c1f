"""An FLStock. Its units become groups, and its mortalities, which are by season, yearly rates."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import listing, require
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, ratio
from operating_models.importers.flr.quants import SEASON, UNIT
from operating_models.importers.flr.slots import Slots, Tables, without_gaps
from operating_models.importers.observed.samples import with_catch_at_age
from operating_models.importers.saved_r import Saved
from operating_models.stock import SIMPLE, AgeStock, Group, Season, Structure, Units
from operating_models.stock.structure import Sex

_SEXES: dict[str, Sex] = {"f": "female", "female": "female", "m": "male", "male": "male"}
_COUNTS = dict.fromkeys(["1000", "10^3", "1e3", "thousands", "thousand"], 3)
_COUNTS |= dict.fromkeys(["1e6", "1e+06", "1000000", "10^6", "millions"], 6) | {"1": 0}
_GRAMS = {"g": 0, "kg": 3, "t": 6}
_WEIGHTS = {0: "g", 3: "kg", 6: "tonnes", 9: "thousand tonnes", 12: "million tonnes"}


def read_iterations(saved: Saved, notes: list[str]) -> dict[int, Reading]:
    """Each whole iteration, by its place among them all."""
    slots = Slots(saved, notes)
    shared = _shared(slots, slots.of_iteration(slots.iterations[0]))
    return {place: _reading(slots, slots.of_iteration(place), shared) for place in slots.iterations}


def _shared(slots: Slots, tables: Tables) -> dict[str, Any]:
    """What is the same in every iteration."""
    saved, notes = slots.stock, slots.notes
    structure = _structure(saved, tables["stock.n"])
    spawners = np.nan_to_num(_spawners(tables, len(structure.seasons) == 1)).sum(axis=(2, 3))
    output = spawners.sum(axis=(0, 2))
    require(output.any(), f"{saved.path} has no spawners. Check its mat, stock.wt and m.spwn.")
    season = int((output > 0).argmax())
    if (output > 0).sum() > 1:
        notes.append(
            f"Fish are mature in {(output > 0).sum()} seasons. They spawn in the first of those, "
            f"{structure.seasons[season].name}; to change that, make mat 0 in the others."
        )
    mature = np.nan_to_num(without_gaps(tables["mat"])[-1, season]) > 0
    fished, elapsed = (
        float(np.median(without_gaps(tables[key], 0.0)[-1, season][mature | ~mature.any()]))
        for key in ("harvest.spwn", "m.spwn")
    )
    require(max(fished, elapsed) <= 1, f"m.spwn and harvest.spwn of {saved.path} must be 0 to 1.")
    for key in (key for key in ("harvest.spwn", "m.spwn") if np.isnan(tables[key]).all()):
        notes.append(f"{key} is NA, so that mortality all comes after spawning.")
    time, lag = structure.time_of(season, elapsed), int(slots.ages[0])
    early = any(group.settles < season for group in structure.groups)
    # A logistic curve of maturity is never quite 0, though no fish of age 0 spawn.
    young = ratio(spawners[:, season, 0], spawners[:, season].sum(axis=1))
    young_spawn = young.max() > assembly.SSB_TOLERANCE / 5
    if lag == 0 and (early or young_spawn or (len(output) == 1 and time >= 0.5)):
        lag = 1
        notes.append("Age 0 is taken to come from the SSB of the year before.")
    return {
        "name": "",
        "description": saved["name"].text(),
        "units": _units(saved),
        "years": slots.years,
        "ages": slots.ages,
        "structure": structure,
        "recruitment_lag": lag,
        "spawning_fraction": time,
        "fishing_before_spawning": None if fished == elapsed else structure.time_of(season, fished),
        "plus_group": _has_plus_group(slots, tables),
    }


def _structure(saved: Saved, numbers: Floats) -> Structure:
    units, seasons = (saved["stock.n"].labels(axis) for axis in (UNIT, SEASON))
    if len(units) == len(seasons) == 1:
        return SIMPLE
    settles = (numbers[..., 0] > 0).any(axis=(0, 2)).argmax(axis=0).tolist()
    groups = []
    for place, (unit, season) in enumerate(zip(units, settles, strict=True), 1):
        sex = _SEXES.get(unit.lower().strip("0123456789_. "), "both")
        name = (
            sex if unit.lower() in _SEXES else f"unit{place}" if sex == "both" else f"{sex}{place}"
        )
        groups.append(Group(name, sex, season) if len(units) > 1 else Group("all", "both", season))
    each = [Season(f"season{place}", 1 / len(seasons)) for place in range(1, len(seasons) + 1)]
    return Structure(tuple(groups), seasons=tuple(each) if len(each) > 1 else SIMPLE.seasons)


def _units(saved: Saved) -> Units:
    count, weight = (saved[key]["units"].text().lower() for key in ("stock.n", "stock.wt"))
    if count in _COUNTS and weight in _GRAMS:
        biomass = _WEIGHTS[_COUNTS[count] + _GRAMS[weight]]
        return Units(
            biomass, biomass, {0: "fish", 3: "thousand fish", 6: "million fish"}[_COUNTS[count]]
        )
    stated = saved["catch"]["units"].text()
    biomass = Units.biomass if stated in ("", "NA") else stated
    return Units(biomass, biomass, Units.numbers if count in ("", "na") else count)


def _has_plus_group(slots: Slots, tables: Tables) -> bool:
    """Many stocks that have one do not say so. Then the numbers of the last age show it."""
    if (
        slots.stock["range"].named_numbers().get("plusgroup") == slots.ages[-1]
        or len(slots.ages) < 2
    ):
        return True
    numbers = tables["stock.n"][:, 0]
    survivors = (numbers * np.exp(-np.nan_to_num(tables["m"] + tables["harvest"]).sum(axis=1)))[:-1]
    alone, joined = (
        np.nansum(np.abs(np.log(arriving / numbers[1:, ..., -1])))
        for arriving in (survivors[..., -2], survivors[..., -2:].sum(axis=-1))
    )
    has = not alone < joined
    slots.notes.append(
        f"Its range does not make age {slots.ages[-1]} a plus group. By its numbers it "
        + ("is one, and is taken as one." if has else "is not one, so fish die after that age.")
    )
    return has


def _spawners(tables: Tables, yearly: bool) -> Floats:
    """FLR's SSB, by cell. In a seasonal stock, an m.spwn of NA marks a season without spawning."""
    marks = not yearly and np.isfinite(tables["m.spwn"]).any()
    before_m = without_gaps(tables["m.spwn"], np.nan if marks else 0.0)
    spent = before_m * without_gaps(tables["m"], 0.0)
    spent += without_gaps(tables["harvest.spwn"], 0.0) * tables["harvest"]
    output = without_gaps(tables["stock.wt"], 0.0) * without_gaps(tables["mat"], 0.0)
    return tables["stock.n"] * np.exp(-spent) * output


def _biology(slots: Slots, tables: Tables, notes: list[str]) -> list[Floats]:
    """M, weight and maturity. An age that is never there needs none."""
    there, found = tables["stock.n"] > 0, []
    for key in ("m", "stock.wt", "mat"):
        table = without_gaps(tables[key])
        require(
            not (np.isnan(table) & there).any(),
            f"{slots.stock[key].path} is NA in every year for some ages.",
        )
        if (gaps := (np.isnan(tables[key]) & there).any(axis=(1, 2, 3, 4))).any():
            notes.append(f"{key} lacks {listing(slots.years[gaps])}: the nearest years stand in.")
        found.append(np.nan_to_num(table))
    mortality, weight, maturity = found
    return [np.where(there | (mortality > 0), mortality, mortality.max()), weight, maturity]


def _reading(slots: Slots, tables: Tables, shared: dict[str, Any]) -> Reading:
    structure: Structure = shared["structure"]
    notes: list[str] = []
    seasons, years = len(structure.seasons), len(slots.years)

    def table(values: Floats) -> Floats:
        shape = (years, -1) if structure.simple else (years, *structure.shape, -1)
        return values.reshape(shape)

    mortality, weight, maturity = _biology(slots, tables, notes)
    numbers = tables["stock.n"][:, 0].copy()
    for place, group in enumerate(structure.groups):
        numbers[:, 0, place, 0] = tables["stock.n"][:, group.settles, 0, place, 0]
    kept, landed_weight, landed = _landed(tables, weight)
    f = tables["harvest"] * seasons
    removals = Removals(
        "fishery", *(x.reshape(years, -1) for x in (f * kept, f * (1 - kept), landed_weight))
    )
    (fleet,) = assembly.fleets_from([removals], notes)
    shaped = {key: getattr(fleet, key) for key in ("selectivity", "weight", "retention")}
    shaped = {key: table(value) for key, value in shaped.items() if np.ndim(value)}

    # The engine has one time of spawning. Fecundity carries any difference among years and ages.
    season, elapsed = structure.locate(shared["spawning_fraction"])
    before = shared["fishing_before_spawning"]
    fished = elapsed if before is None else structure.locate(before)[1]
    spent = (elapsed - without_gaps(tables["m.spwn"], 0.0)) * mortality
    spent += (fished - without_gaps(tables["harvest.spwn"], 0.0)) * tables["harvest"]
    if not np.allclose((spent * maturity)[:, season], 0, atol=1e-4):
        notes.append("Spawning time varies. The last year's is kept, and fecundity adjusted.")
    # Some stocks have fecundity in place of maturity.
    fecundity = weight * np.exp(spent) * np.maximum(maturity, 1.0)
    maturity = np.minimum(maturity, 1.0)
    if not shared["recruitment_lag"]:
        maturity[..., 0] = 0.0
    stock = AgeStock(
        **shared,
        numbers=numbers.sum(axis=(1, 2)),
        numbers_by_cell=numbers if len(structure.groups) > 1 else None,
        natural_mortality=table(mortality * seasons),
        weight=table(weight),
        maturity=table(maturity),
        fecundity=table(fecundity),
        fleets=(replace(fleet, **shaped),),
    )
    ssb = np.nan_to_num(_spawners(tables, seasons == 1))[:, season].sum(axis=(1, 2, 3))
    stock = assembly.with_stated_ssb(stock, ssb, notes) if season else stock
    stated = np.isfinite(landed).any(axis=(1, 2, 3, 4))
    if not stated.all():
        lacking = listing(slots.years[~stated])
        notes.append(f"There is no catch at age for {lacking}. Landings then are those of F.")
    landings = np.nansum(landed * landed_weight, axis=(1, 2, 3, 4))
    stock = assembly.with_landings(stock, [np.where(stated, landings, np.nan)])
    stock = with_catch_at_age(stock, np.nansum(landed, axis=(1, 2, 3)), notes)
    stock = assembly.with_future(stock, slice(-assembly.RECENT_YEARS, None))
    ends = slots.stock["range"].named_numbers()
    stock = assembly.with_fbar_ages(stock, ends.get("minfbar", -1), ends.get("maxfbar", -1))
    return Reading(stock, ssb, notes=notes)


def _landed(tables: Tables, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of the catch that is landed, the weight of those fish, and their numbers."""
    caught, landed, discarded = (tables[f"{kind}.n"] for kind in ("catch", "landings", "discards"))
    # Stocks made from catches alone may have landings of 0 or of NA.
    landed = landed if (landed > 0).any() else caught - np.nan_to_num(discarded)
    caught = np.where(np.isnan(landed + discarded), np.fmax(caught, landed), landed + discarded)
    caught = np.where(np.isnan(discarded), caught, np.fmax(caught, tables["catch.n"]))
    known = np.isfinite(landed + caught)
    usual = ratio(landed.sum(axis=0, where=known), caught.sum(axis=0, where=known), 1.0)
    kept = without_gaps(np.where(known, ratio(landed, caught, usual), np.nan), 1.0).clip(0, 1)
    for key in ("catch.wt", "landings.wt"):
        weight = without_gaps(np.where(tables[key] > 0, tables[key], np.nan), weight)
    return kept, weight, landed.clip(0)
