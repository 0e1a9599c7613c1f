"""A stock from WHAM's estimates of N and F, and the biology and data that it was given."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import listing, require
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, ratio
from operating_models.importers.ices.assessment import stated_ssb
from operating_models.importers.observed.samples import Samples, with_samples
from operating_models.importers.wham.estimates import Estimates
from operating_models.importers.wham.files import csv_tables, input_files, tables_folder
from operating_models.importers.wham.inputs import Catch, Index, Inputs, read_inputs
from operating_models.stock import AgeStock, Survey, Units, exposure

_LATELY = 10
# WHAM's own projections and reference points average over this many years, and manage by F40%.
_AVERAGED = 5
_LIMITS = {"limits": ["0.5*ssb40"], "f_limit": "f40", "f_target": "0.75*f40"}


def read_wham(folder: Path, given: Path) -> Reading:
    """`given` is what the user named, which may choose the input file or the tables."""
    notes: list[str] = []
    path = _input_file(folder, given.resolve())
    inputs, csv = read_inputs(path), csv_tables(folder)
    named = tables_folder(given if given.is_dir() else given.parent)
    if named and given.resolve() != folder:
        csv = {key: file for key, file in csv.items() if key not in ("natage", "fatage")}
    estimates = Estimates(inputs, named or tables_folder(folder), csv)
    numbers, f = estimates.table("natage", "naa_table"), estimates.table("fatage", "faa_tot_table")
    mortality = estimates.natural_mortality(notes)
    exposed = numbers * exposure(mortality, f, False)
    fleets = _fleets(inputs, f, estimates, exposed, notes)
    removals = [Removals(catch.name, own, 0 * own, catch.weight) for catch, own in fleets]
    recent = assembly.recent(inputs.years, _AVERAGED)
    points = {"period": recent, "recruitment_period": assembly.recent(inputs.years, len(f))}
    future = {"recruitment": estimates.recruitment(notes), "biology": {"period": recent}}
    stock = AgeStock(
        name="",
        units=Units("tonnes", "tonnes", "thousand fish"),
        years=inputs.years,
        ages=inputs.ages,
        numbers=numbers,
        natural_mortality=mortality,
        weight=inputs.weight,
        maturity=inputs.maturity,
        fecundity=inputs.spawning_weight,
        recruitment_lag=1,
        spawning_fraction=inputs.spawning_fraction,
        fleets=assembly.fleets_from(removals, notes),
        defaults={**future, "reference_points": points, **_LIMITS},
    )
    totals = {catch.name: np.where(catch.total >= 0, catch.total, np.nan) for catch, _ in fleets}
    stock = assembly.with_landings(stock, [totals[name] for name in stock.fleet_names])
    stock = assembly.with_future(stock, slice(-_AVERAGED, None))
    stock = assembly.with_fbar_ages(stock, *inputs.fbar_ages)
    surveys = assembly.usable([_survey(stock, index, notes) for index in inputs.indices], notes)
    sampled: list[Catch | Index] = [*(catch for catch, _ in fleets), *inputs.indices]
    samples = [Samples(s.name, stock.years, stock.ages, s.at_age, s.sample_size) for s in sampled]
    stock = with_samples(replace(stock, surveys=surveys), samples, notes)
    notes += [
        f"The files read are {listing([path.name, *estimates.read])}.",
        "Units are taken to be thousands of fish, and kilograms. WHAM's catch includes discards, "
        "so the landings here do too.",
        f"As in WHAM's own projections, biology and selectivity are the means of {recent[0]}-"
        f"{recent[1]}. The limits are those usual in its region: F40%, and half of SSB40%.",
    ]
    notes += _random_survival(stock)
    ssb, cv = stated_ssb(csv["summary"], stock.years) if "summary" in csv else (None, np.nan)
    return Reading(stock, ssb, notes=notes, ssb_cv=cv)


def _random_survival(stock: AgeStock) -> list[str]:
    """WHAM may let the numbers of every age stray from what M and F leave."""
    left, found = stock.through_years()[1][:-1, 1:], stock.numbers[1:, 1:]
    if np.allclose(left, found, rtol=1e-3):
        return []
    weight = stock.weight[1:, 1:]
    lately = ((found * weight).sum(axis=1) / (left * weight).sum(axis=1))[-_LATELY:]
    return [
        "The model has random effects on survival, and the future has none. In the last "
        f"{len(lately)} years, the biomass of older fish was on average "
        f"{np.exp(np.log(lately).mean()):.2f} times what M and F left. If that may go on, test it "
        "with biology.mortality_change."
    ]


def _input_file(folder: Path, given: Path) -> Path:
    files = input_files(folder)
    require(
        files,
        "WHAM's tables hold no weights or maturity. Put the model's ASAP 3 input file (.dat) in "
        "the same folder.",
    )
    files = [file for file in files if file.resolve() == given] or files
    require(
        len(files) == 1,
        f"it has several input files: {listing(file.name for file in files)}. Name one of them.",
    )
    return files[0]


def _fleets(
    inputs: Inputs, f: Floats, estimates: Estimates, exposed: Floats, notes: list[str]
) -> list[tuple[Catch, Floats]]:
    """Each fleet's data and F. A table of F is known by the catches that it gives."""
    catches = inputs.catches
    if len(catches) == 1:
        return [(catches[0], f)]
    parts = estimates.f_by_fleet()
    if len(parts) == len(catches) and np.allclose(sum(parts), f, rtol=1e-4):
        gaps = [
            [
                np.nansum(np.abs((exposed * own * each.weight).sum(axis=1) - each.total))
                for own in parts
            ]
            for each in catches
        ]
        if len(set(order := np.argmin(gaps, axis=1).tolist())) == len(catches):
            return [(each, parts[place]) for each, place in zip(catches, order, strict=True)]
    notes.append("The fleets are pooled, as the tables do not give the F of each.")
    numbers = np.array([each.at_age.clip(0) for each in catches])
    weights = np.array([each.weight for each in catches])
    totals = np.array([each.total.clip(0) for each in catches])
    # The catch at age may be on any scale.
    numbers *= ratio(totals, (numbers * weights).sum(axis=2))[..., None]
    weight = ratio((numbers * weights).sum(axis=0), numbers.sum(axis=0), weights.mean(axis=0))
    sizes = np.sum([each.sample_size.clip(0) for each in catches], axis=0)
    return [(Catch("fishery", weight, numbers.sum(axis=0), totals.sum(axis=0), sizes), f)]


def _survey(stock: AgeStock, index: Index, notes: list[str]) -> Survey:
    """WHAM's tables have no selectivity at age, so it is that which gives the survey's ages."""
    alive = stock.alive_at(0, index.timing, index.timing)
    sampled = (index.at_age.sum(axis=1) > 0) & (index.values > 0)
    selectivity = index.seen
    if sampled.any():
        shares = index.at_age[sampled] / index.at_age[sampled].sum(axis=1, keepdims=True)
        # Each step matches the shares that are expected, summed over years, to those seen.
        for _ in range(50):
            expected = alive[sampled] * selectivity
            expected = ratio(expected, expected.sum(axis=1, keepdims=True))
            selectivity = selectivity * ratio(shares.sum(axis=0), expected.sum(axis=0))
        notes.append(f"The selectivity of {index.name} is fitted to its ages and WHAM's numbers.")
    else:
        notes.append(f"{index.name} has no ages, so it selects its range of ages equally.")
    return Survey(
        name=index.name,
        index=index.values,
        selectivity=selectivity / (selectivity.max() or 1.0),
        timing=index.timing,
        measure="biomass" if index.of_biomass else "numbers",
        cv=index.cv,
    )
