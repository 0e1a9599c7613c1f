"""A model's stock-recruitment curve, and how its forecast departs from that."""

import re
from typing import Any

import numpy as np

from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.report import Report


def read_recruitment(grid: Grid, notes: list[str]) -> dict[str, Any]:
    report = grid.report
    match = re.search(
        r"\n ?SPAWN_RECRUIT[^\n]*?(?:Function: *([0-9]+)|\n([0-9]+) *# *SR_F)", report.text
    )
    function = int(match[1] or match[2]) if match else 0
    r0 = float(f"{_virgin_recruits(grid) or np.exp(_parameter(report, 'LN.R0.|R0')):.6g}")
    others = {"sigma": _parameter(report, "sigmaR"), "rho": _parameter(report, "autocorr")}
    common = {key: value for key, value in others.items() if abs(value) > 0} | _shift(grid, notes)
    curve = {"r0": r0, "spr0": float(np.nansum(grid.series.having("era", "VIRG")["spawnbio"])) / r0}
    steepness = _parameter(report, "BH_(?:flat_)?steep")
    beta = _parameter(report, "Ricker(?:_beta)?")
    if abs(_parameter(report, "regime")) > 0 or re.search(
        r" SR_(?:regime|LN.R0.|BH_steep)_[A-Z]", report.text
    ):
        notes.append("The source's recruitment curve shifts over time. Its base curve is used.")
    if function in (3, 6) and steepness > 0.2 and r0 > 0:
        return {"model": "beverton_holt", **curve, "steepness": steepness, **common}
    if function == 2 and beta > 0 and r0 > 0:
        return {"model": "ricker", **curve, "steepness": float(np.exp(beta / 1.25) / 5), **common}
    if function == 4 and r0 > 0:
        return {"model": "mean", "level": r0, **common}
    notes.append(
        f"Stock-recruitment function {function} is not one of the engine's. A Beverton-Holt curve "
        "is fitted to the history instead."
    )
    return {"model": "beverton_holt", **(curve if r0 > 0 else {}), **common}


def _parameter(report: Report, label: str) -> float:
    return report.value(rf"[0-9]+ +SR_(?:{label})")


def _virgin_recruits(grid: Grid) -> float:
    """R0 as the stock counts it. Fish that settle within a season are counted at its start, and
    raised by the M that they do not meet."""
    rows = grid.numbers.having("era", "VIRG").having("beg/mid", "B")
    settling = rows["seas"] == 1 + grid.settles[np.searchsorted(grid.morphs, rows["morph"])]
    return float(rows.by_age[settling, grid.ages[0]].sum())


def _shift(grid: Grid, notes: list[str]) -> dict[str, Any]:
    """A forecast may take a multiple of the curve, or the mean of some past years."""
    first = re.search(
        rf"\n{grid.years[grid.past - 1] + 1} +\S+ +([0-9.e+]+) +([0-9.e+]+) [^\n]{{0,99}} Fore",
        grid.report.text,
    )
    factor = float(first[2]) / float(first[1]) if first else 1.0
    if abs(factor - 1) < 0.001 or not factor:
        return {}
    notes.append(
        f"The source's forecast starts with {factor:.4g} times the recruits of its curve. "
        "recruitment.shift holds that factor in every future year, so recruits still follow SSB. "
        "The reference points are without it."
    )
    return {"shift": {"multiplier": float(f"{factor:.6g}")}}
