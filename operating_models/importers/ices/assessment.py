"""An ICES assessment: Lowestoft files or TAF tables, with its estimates of N and F at age."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.reading import read_series
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, by_year
from operating_models.importers.future.uncertainty import summary_cv
from operating_models.importers.ices.folder import find_tables
from operating_models.importers.ices.surveys import read_surveys, read_tunings, sam_setting
from operating_models.importers.ices.tables import Tables, power_of_1000
from operating_models.importers.observed.samples import with_catch_at_age
from operating_models.importers.packed import unpacked
from operating_models.stock import AgeStock, Units


def read_lowestoft(folder: Path, given: Path) -> Reading:
    """`given` is what the user named, which may be one of the folder's index files."""
    notes: list[str] = []
    paths = find_tables(folder, given, notes)
    tunings = read_tunings(folder, paths.get("survey"), notes)
    tables = (each.table for each in tunings)
    surveyed = [year for each in tables for year in each.years[(each.values > 0).any(axis=1)]]
    files = Tables(paths, max(surveyed, default=0), notes)
    ssb, cv = stated_ssb(paths["summary"], files.years) if "summary" in paths else (None, np.nan)
    stock = assembly.with_future(_stock(files, ssb), slice(-assembly.RECENT_YEARS, None))
    surveys = read_surveys(stock, tunings, folder if "survey" in paths else None, notes)
    notes.append(f"The files read are {', '.join(path.name for path in paths.values())}.")
    if len(ends := sam_setting(folder, "fbarRange")) == 2:
        stock = assembly.with_fbar_ages(stock, *ends)
    needed = "" if stock.fbar_ages else "add `fbar_ages` to stock.yaml, with `format: 2`, and "
    notes.append(
        "The files have no reference points or stock-recruitment curve. Put Blim in the stock's "
        f"`limits`; until then the limit is SSB20%. F is apical here. For Fbar, {needed}run with "
        "f_measure=fbar."
    )
    return Reading(replace(stock, surveys=surveys), ssb, notes=notes, ssb_cv=cv)


def stated_ssb(path: Path, years: Ints) -> tuple[Floats | None, float]:
    """By year, and its CV in the last."""
    with unpacked(path, MAX_BYTES) as plain:
        summary = read_series(plain, gaps=True)
    ssb = by_year(years, summary.years, summary.column("ssb")) if summary.find("ssb") else None
    return ssb, summary_cv(summary, int(years[-1]))


def _unit_of_weight(spawners: Floats, ssb: Floats | None, notes: list[str]) -> float:
    """The power of 1,000 that puts numbers times weight in the unit of the stated SSB."""
    unit = 1.0 if ssb is None else power_of_1000(ssb / spawners.sum(axis=1))
    notes.append(
        "Units are taken to be those of ICES: thousands of fish, and kilograms."
        if unit == 1
        else f"Weights are multiplied by {unit:g} to give the stated SSB, taken to be in tonnes."
    )
    return unit


def _time_of_spawning(spawners: Floats, z: Floats, ssb: Floats | None) -> float:
    """The one fraction of the year that gives the stated SSB in every year, or else 0."""
    if ssb is None or not (stated := ssb > 0).any():
        return 0.0
    times = np.linspace(0, 1, 1201)
    found = np.array([(spawners * np.exp(-time * z)).sum(axis=1) for time in times])
    gaps = np.abs(found[:, stated] / ssb[stated] - 1).max(axis=1)
    close = gaps.min() < assembly.SSB_TOLERANCE < gaps[0]
    return round(float(times[gaps.argmin()]), 4) if close else 0.0


def _stock(files: Tables, ssb: Floats | None) -> AgeStock:
    numbers, f = files.raw("n"), files.raw("f")
    weight, mortality, maturity = files.table("sw"), files.natural_mortality(), files.table("mo")
    unit = _unit_of_weight(numbers * weight * maturity, ssb, files.notes)
    weight = weight * unit
    lacking, time = [key for key in ("pf", "pm") if key not in files], 0.0
    if len(lacking) == 2:
        time = _time_of_spawning(numbers * weight * maturity, f + mortality, ssb)
    before_f, before_m = files.table("pf", time), files.table("pm", time)
    if time:
        files.notes.append(f"Spawning is put at {time:g} of the year, which gives the stated SSB.")
    for key in [] if time else lacking:
        files.notes.append(f"There is no {key} file, so that mortality all comes after spawning.")
    fished, elapsed = float(np.median(before_f[-1])), float(np.median(before_m[-1]))
    # The engine has one spawning time. Fecundity carries any difference among years and ages.
    fecundity = weight * np.exp((fished - before_f) * f + (elapsed - before_m) * mortality)
    if np.ptp(before_f) or np.ptp(before_m):
        files.notes.append("Spawning time varies. The last year's is kept, and fecundity adjusted.")
    lag = int(files.ages[0])
    if lag == 0 and (elapsed >= 0.5 or maturity[:, 0].any()):
        lag = 1
        files.notes.append("Age 0 is taken to come from the SSB of the year before.")
    kept, landed_weight = files.landed()
    landed, landed_weight = files.numbers_landed(kept), landed_weight * unit
    removals = Removals("fishery", f * kept, f * (1 - kept), landed_weight)
    stock = AgeStock(
        name="",
        units=Units("tonnes", "tonnes", "thousand fish" if unit == 1 else Units.numbers),
        years=files.years,
        ages=files.ages,
        numbers=numbers,
        natural_mortality=mortality,
        weight=weight,
        maturity=maturity,
        fecundity=fecundity,
        recruitment_lag=lag,
        spawning_fraction=elapsed,
        fishing_before_spawning=None if fished == elapsed else fished,
        fleets=assembly.fleets_from([removals], files.notes),
    )
    landings = (landed * landed_weight).sum(axis=1)
    if len(gaps := files.years[np.isnan(landings)]):
        files.notes.append(
            f"There is no catch for {', '.join(map(str, gaps[-5:]))}"
            f"{' and earlier years' if len(gaps) > 5 else ''}. Landings then are those of the "
            "estimated F, with the weights of the years before."
        )
    # A year that is blank in the table of the catch is one that the assessment did not fit.
    blank = np.isnan(files.raw("cn")) & ("cn" in files)
    stock = with_catch_at_age(stock, np.where(blank, np.nan, landed), files.notes)
    return assembly.with_landings(stock, [landings])
