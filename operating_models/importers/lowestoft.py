"""An ICES assessment: its Lowestoft input files, with natage.csv and fatage.csv beside them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from mse_base.reading import read_by_age, read_series
from operating_models.importers import assembly
from operating_models.importers.assembly import Reading, Removals, by_year
from operating_models.importers.lowestoft_files import Tuning, read_table, read_tuning
from operating_models.stock import AgeStock, Survey, Units

# SAM's name for each file, then those of the VPA suite.
_NAMES = {
    "sw": ("west", "stockwt"),
    "nm": ("natmor", "natmort"),
    "mo": ("matprop", "mat"),
    "pf": ("fprop", "propf"),
    "pm": ("mprop", "propm"),
    "cn": ("canum",),
    "cw": ("weca",),
    "lw": ("wela",),
    "lf": (),
    "survey": ("surveys", "fleet", "tun", "tuning"),
}
# These may start at an older age than the stock, and may lack any year.
_OF_CATCH = ("cn", "cw", "lw", "lf")
_SUFFIXES = (".dat", ".txt")


def is_lowestoft(folder: Path) -> bool:
    return any(_find(folder, key) for key in ("sw", "nm", "cn")) or bool(_csv(folder, "natage"))


def read_lowestoft(folder: Path) -> Reading:
    estimates = [_csv(folder, name) for name in ("natage", "fatage")]
    require(
        all(estimates),
        "Lowestoft files are an assessment's inputs. Put its estimates beside them, as natage.csv "
        "and fatage.csv: a column of years and one for each age.",
    )
    numbers, f = (read_by_age(path) for path in estimates if path)
    require(numbers.years is not None and f.years is not None, "natage and fatage need years.")
    assert numbers.years is not None and f.years is not None
    notes: list[str] = []
    years = numbers.years
    require(f.years[-1] <= years[-1], "natage.csv ends before fatage.csv. Was it cut short?")
    if f.years[-1] == years[-1] - 1:
        notes.append(f"fatage.csv ends in {f.years[-1]}, so the history does too.")
        years = years[:-1]
    files = _Files(folder, years, numbers.ages, notes)
    stock = _stock(files, numbers.values[: len(years)], f.over(years, numbers.ages))
    stock = assembly.with_future(stock, slice(-assembly.RECENT_YEARS, None))
    tuning = read_tuning(path) if (path := _find(folder, "survey")) else []
    surveys = assembly.usable([_survey(stock, each, notes) for each in tuning], notes)
    notes.append(
        "The files have no reference points or stock-recruitment curve. Put Blim in the stock's "
        "`limits`; until then the limit is SSB20%. F is apical here. For Fbar, add `fbar_ages` "
        "to stock.yaml, with `format: 2`, and run with f_measure=fbar."
    )
    ssb = None
    if (path := _csv(folder, "summary")) and (summary := read_series(path, gaps=True)).find("ssb"):
        ssb = by_year(years, summary.years, summary.column("ssb"))
    return Reading(replace(stock, surveys=surveys), ssb, notes=notes)


def _csv(folder: Path, stem: str) -> Path | None:
    return next((file for file in folder.iterdir() if file.name.lower() == f"{stem}.csv"), None)


def _find(folder: Path, key: str) -> Path | None:
    """The file called `key`, or else the one whose name ends in a usual name for it."""
    files = sorted(file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES)
    names = "|".join((key, *_NAMES[key]))
    for pattern in (names, rf".*[\W_](?:{names})"):
        if found := [file for file in files if re.fullmatch(pattern, file.stem.lower())]:
            require(len(found) == 1, f"{found[0].name} and {found[-1].name} are both {key} files.")
            return found[0]
    return None


class _Files:
    def __init__(self, folder: Path, years: Ints, ages: Ints, notes: list[str]) -> None:
        self.folder, self.years, self.ages, self.notes = folder, years, ages, notes

    def raw(self, key: str) -> Floats | None:
        """`(year, age)`, with NaN for what the file lacks. The catch may start at an older age."""
        path = _find(self.folder, key)
        if path is None:
            return None
        table = read_table(path)
        younger = int(table.ages[0] - self.ages[0])
        require(
            table.ages[-1] == self.ages[-1]
            and (younger == 0 or (younger > 0 and key in _OF_CATCH)),
            f"{path.name} has ages {table.ages[0]}-{table.ages[-1]}, but natage.csv has "
            f"{self.ages[0]}-{self.ages[-1]}. Give them the same ages and plus group.",
        )
        return by_year(self.years, table.years, np.pad(table.values, ((0, 0), (younger, 0))))

    def table(self, key: str, otherwise: Floats | float | None = None) -> Floats:
        """A gap takes the mean of the three years before it. Biology may lack only the last."""
        table = self.raw(key)
        if table is None:
            names = " or ".join(f"{name}.dat" for name in (key, *_NAMES[key][:1]))
            require(otherwise is not None, f"there is no {names}.")
            return np.full((len(self.years), len(self.ages)), otherwise)
        gaps = np.flatnonzero(np.isnan(table).any(axis=1))
        whole = np.setdiff1d(np.arange(len(table)), gaps)
        fillable = len(whole) and (key in _OF_CATCH or set(gaps) <= {len(table) - 1})
        require(
            fillable, f"the {key} file lacks values for {self.years[gaps[0] if len(gaps) else 0]}."
        )
        for row in gaps:
            near = whole[whole < row][-assembly.RECENT_YEARS :] if row > whole[0] else whole[:1]
            table[row] = np.where(np.isnan(table[row]), table[near].mean(axis=0), table[row])
        if len(gaps) and key not in _OF_CATCH:
            self.notes.append(f"{key} lacks {self.years[-1]}: the three years before stand in.")
        return table


def _stock(files: _Files, numbers: Floats, f: Floats) -> AgeStock:
    weight, mortality, maturity = files.table("sw"), files.table("nm"), files.table("mo")
    before_f, before_m = files.table("pf", 0.0), files.table("pm", 0.0)
    for key in (key for key in ("pf", "pm") if not _find(files.folder, key)):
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
    kept = np.minimum(files.table("lf", 1.0), 1.0)
    landed_weight = files.table("lw", files.table("cw"))
    removals = Removals("fishery", f * kept, f * (1 - kept), landed_weight)
    stock = AgeStock(
        name="",
        units=Units("tonnes", "tonnes", "thousand fish"),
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
    files.notes.append("Units are taken to be those of ICES: thousands of fish, and kilograms.")
    caught = files.raw("cn")
    landings = ((np.nan if caught is None else caught) * kept * landed_weight).sum(axis=1)
    if len(lacking := files.years[np.isnan(landings)]):
        files.notes.append(
            f"There is no catch for {', '.join(map(str, lacking[-5:]))}"
            f"{' and earlier years' if len(lacking) > 5 else ''}. Landings then are those of the "
            "estimated F, with the weights of the years before."
        )
    return assembly.with_landings(stock, [landings])


def _survey(stock: AgeStock, tuning: Tuning, notes: list[str]) -> Survey:
    """One index: the sum over ages, each selected in proportion to its mean catchability."""
    table = tuning.table
    values = by_year(stock.years, table.years, table.values)
    if len(later := table.years[table.years > stock.last_year]):
        notes.append(f"{table.name} of {later[0]} is after the history's end, and is left out.")
    if not len(table.ages):
        every = np.ones(len(stock.ages))
        return Survey(name=table.name, index=values[:, 0], selectivity=every, measure="ssb")
    counts = np.isfinite(values).sum(axis=0)
    used = (counts >= 0.75 * counts.max()) & (table.ages >= stock.ages[0])
    columns = np.minimum(table.ages, stock.ages[-1]) - stock.ages[0]
    selectivity = np.zeros(len(stock.ages))
    for column in np.unique(columns[used]):
        seen = values[:, used & (columns == column)].sum(axis=1)
        alive = stock.abundance(np.eye(len(stock.ages))[column], tuning.timing, "numbers")
        if (both := (seen > 0) & (alive > 0)).any():
            selectivity[column] = np.exp(np.log(seen[both] / alive[both]).mean())
    if used.sum() > 1:
        ages = table.ages[used]
        notes.append(f"{table.name} is one index, summed over ages {ages[0]}-{ages[-1]}.")
    return Survey(
        name=table.name,
        index=values[:, used].sum(axis=1),
        selectivity=selectivity / (selectivity.max() or 1.0),
        timing=tuning.timing,
    )
