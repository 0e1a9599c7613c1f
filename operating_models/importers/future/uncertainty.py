"""How well the start of a projection is known, as far as the source says."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError
from mse_base.reading import Series
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.stock import AgeStock

# Above this, the source's Hessian has failed, and its standard deviations mean nothing.
_LARGEST_CV = 2.0
_FIVE_DIGITS = 2e-4
_NUMBER = r"[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_ENDS = {"low": "lo|low|lower|lwr|min", "high": "hi|high|upper|upr|max"}
_ENDS |= {"sd": "sd|se|std|stdev|stddev", "cv": "cv"}


def cv_between(low: Floats | float, high: Floats | float) -> Floats:
    """Of a lognormal whose 95% interval that is: two standard deviations each way, as in SAM."""
    return np.sqrt(np.expm1((np.log(np.divide(high, low)) / 4) ** 2))


def summary_cv(summary: Series, year: int) -> float:
    """The CV of SSB in `year`, from the columns beside it in a table by year; or else NaN."""
    row, found = summary.years == year, {}
    if not summary.find("ssb") or not row.any():
        return np.nan
    for kind, words in _ENDS.items():
        pattern = re.compile(rf"ssb\W?_?(?:{words})|(?:{words})\W?_?ssb")
        for name in filter(pattern.fullmatch, summary.columns):
            found[kind] = float(summary.columns[name][row][0])
    names = list(summary.columns)
    # SAM's own summary has a Low and a High after each quantity.
    following = names[names.index(summary.find("ssb") or "") + 1 :][:2]
    if [re.sub(r"[\W_0-9]", "", name) for name in following] == ["low", "high"]:
        found["low"], found["high"] = (float(summary.columns[name][row][0]) for name in following)
    if 0 < found.get("low", 0) < found.get("high", 0):
        return float(cv_between(found["low"], found["high"]))
    return found.get("cv", float(found.get("sd", np.nan) / summary.column("ssb")[row][0]))


def admb_cv(results: Path, ssb: Floats, notes: list[str]) -> float:
    """That of the last `ssb`, from the .std file that AD Model Builder leaves beside its `results`.

    Its rows have no years, so they are known by their values. One alone could match by chance.
    """
    beside = [results.with_name(unpacked_name(results)).with_suffix(s) for s in (".std", ".STD")]
    try:
        text = next((read_packed(file, MAX_BYTES) for file in beside if file.is_file()), "")
    except InputError as error:
        notes.append(f"The standard deviations are left out: {error}")
        return np.nan
    rows = np.array(re.findall(rf" SSB[ \t]+({_NUMBER})[ \t]+({_NUMBER})\s", f"{text}\n"), float)
    last = ssb[-3:]
    for end in range(len(rows), len(last) - 1, -1):
        if (np.abs(rows[end - len(last) : end, 0] / last - 1) < _FIVE_DIGITS).all():
            return float(rows[end - 1, 1] / last[-1])
    if len(rows):
        notes.append("The .std file is left out: its SSB is not this one. Is it of another run?")
    return np.nan


def with_uncertainty(stock: AgeStock, cv: float, notes: list[str]) -> AgeStock:
    """The stock, starting with an error of that `cv` in its SSB, unless it has members."""
    if stock.members:
        return stock
    if not 0 < cv <= _LARGEST_CV:
        stated = f"The source's CV of SSB, {cv:.3g}, is too large to be an estimate"
        notes.append(
            f"{stated if cv > 0 else 'The source has no draws and no CV of SSB'}, so the start is "
            "taken as known, and risks in the first years are understated. To give it a CV, set "
            "biology.start_ssb_cv."
        )
        return stock
    cv = float(f"{cv:.3g}")
    notes.append(
        f"The starting SSB has the source's CV of {cv:g}, as one error common to all ages "
        "(biology.start_ssb_cv). The reference points are taken as known."
    )
    biology = {**stock.defaults.get("biology", {}), "start_ssb_cv": cv}
    return replace(stock, defaults={**stock.defaults, "biology": biology})
