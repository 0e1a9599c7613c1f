"""A model's stock-recruitment curve, and how its forecast departs from that."""

import re
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from operating_models.future.curves import WITH_STEEPNESS, Constant, Curve, HockeyStick
from operating_models.future.tables import table_text
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.report import Report, number

_STEEPEST = 10
_SAME, _NOTABLE = 0.001, 0.02
# The columns of SPAWN_RECRUIT: the curve, then with any regime or forecast setting, then with the
# bias adjustment, then with the deviation, and last the share of the adjustment that was made.
_YEAR, _SSB, _CURVE, _REGIME, _ADJUSTED, _PREDICTED, _, _RAMP = range(8)


def read_recruitment(grid: Grid, lag: int, notes: list[str]) -> dict[str, Any]:
    report = grid.report
    match = re.search(
        r"\n ?SPAWN_RECRUIT[^\n]*?(?:Function: *([0-9]+)|\n([0-9]+) *# *SR_F)", report.text
    )
    function = int(match[1] or match[2]) if match else 0
    stated_r0 = report.value("Recr_Virgin", np.exp(_parameter(report, "LN.R0.|R0")))
    r0 = float(f"{_virgin_recruits(grid) or stated_r0:.6g}")
    stated_r0 = stated_r0 if stated_r0 > 0 else r0
    ssb0 = float(np.nansum(grid.series.having("era", "VIRG")["spawnbio"]))
    others = {"sigma": _parameter(report, "sigmaR"), "rho": _parameter(report, "autocorr")}
    common = {key: value for key, value in others.items() if abs(value) > 0}
    if abs(_parameter(report, "regime")) > 0 or re.search(
        r" SR_(?:regime|LN.R0.|BH_steep)_[A-Z]", report.text
    ):
        notes.append(
            "The source's recruitment curve shifts over time. The reference points have its base "
            "curve."
        )
    rows = _yearly_recruits(report)
    own = _own_curve(report, function, r0, ssb0, stated_r0) if r0 > 0 else None
    if own is None:
        notes.append(
            f"Stock-recruitment function {function}, with these parameters, is not one of the "
            "engine's. A Beverton-Holt curve is fitted to the history instead."
        )
        own = {"model": "beverton_holt"} | ({"r0": r0, "spr0": ssb0 / r0} if r0 > 0 else {})
        expected = rows[:, _CURVE]
    else:
        expected = _curve(own).expected(rows[:, _SSB]) * stated_r0 / r0
        past = np.isin(rows[:, _YEAR], grid.years[: grid.past])
        if (gap := np.abs(expected / rows[:, _CURVE] - 1)[past].max(initial=0)) > _NOTABLE:
            notes.append(f"The curve is up to {gap:.1%} from the source's own in past years.")
    return own | common | _shift(grid, rows, expected, lag, "rho" in common, notes)


def _own_curve(
    report: Report, function: int, r0: float, ssb0: float, stated_r0: float
) -> dict[str, Any] | None:
    """In the engine's terms, where steepness is always the share of R0 at a fifth of SSB0."""
    curve: dict[str, Any]
    if function == 4:
        return {"model": "mean", "level": r0}
    if function == 5:
        hinge, floor = (_parameter(report, f"hockey_{each}") for each in ("infl", "min_R"))
        plain = hinge > 0 and floor < _SAME
        return {"model": "hockey_stick", "level": r0, "hinge": hinge * ssb0} if plain else None
    if function in (3, 6, 10):
        # Function 10 is fitted as alpha and beta, and states the steepness that they give.
        steepness = _parameter(report, "BH_(?:flat_)?steep(?:_derived)?")
        curve = {"model": "beverton_holt", "steepness": steepness}
    elif function == 2:
        beta = _parameter(report, "Ricker(?:_beta)?")
        curve = {"model": "ricker", "steepness": float(np.exp(beta / 1.25) / 5)}
    elif function == 7:
        share, beta = _parameter(report, "surv_[zS]frac"), _parameter(report, "surv_Beta")
        steepness = 0.2 * np.power(ssb0 / stated_r0, share * (1 - 0.2**beta))
        curve = {"model": "survivorship", "steepness": float(steepness), "shape": beta}
    elif function == 8:
        # The parameter runs from 0.2 to 1 as steepness does from 0.2 to the most that c allows.
        given, c = _parameter(report, "steepness"), _parameter(report, "Sheph?[ae]rd_c")
        steepest = 0.2 ** (1 - c)
        steepness = min(0.2 + (given - 0.2) / 0.8 * (steepest - 0.2), steepest)
        curve = {"model": "shepherd", "steepness": steepness, "shape": c}
    else:
        return None
    usable = 0.2 < curve["steepness"] <= _STEEPEST and 0.05 <= curve.get("shape", 1) <= 20
    return {"model": curve["model"], "r0": r0, "spr0": ssb0 / r0} | curve if usable else None


def _curve(settings: dict[str, Any]) -> Curve:
    kinds: dict[str, Any] = {"mean": Constant, "hockey_stick": HockeyStick, **WITH_STEEPNESS}
    parameters = {key: np.array(value) for key, value in settings.items() if key != "model"}
    curve: Curve = kinds[settings["model"]](**parameters)
    return curve


def _parameter(report: Report, label: str) -> float:
    return report.value(rf"[0-9]+ +SR_(?:{label})")


def _virgin_recruits(grid: Grid) -> float:
    """R0 as the stock counts it. Fish that settle within a season are counted at its start, and
    raised by the M that they do not meet."""
    rows = grid.numbers.having("era", "VIRG").having("beg/mid", "B")
    settling = rows["seas"] == 1 + grid.settles[np.searchsorted(grid.morphs, rows["morph"])]
    return float(rows.by_age[settling, grid.ages[0]].sum())


def _yearly_recruits(report: Report) -> Floats:
    """`(year of spawning, column)`, without any years in which the forecast has failed."""
    table = re.search(
        r"\n ?(?:Yr|year) +\S+ +exp_recr .*\n(?:\D.*\n){0,5}((?: *[0-9].*\n)+)", report.text
    )
    lines = ([*line.split(), *"_" * 8][:8] for line in (table[1].splitlines() if table else ()))
    rows = np.array([list(map(number, words)) for words in lines]).reshape(-1, 8)
    return rows[(np.isfinite(rows) & (rows > 0))[:, : _PREDICTED + 1].all(axis=1)]


def _shift(
    grid: Grid, rows: Floats, expected: Floats, lag: int, leaning: bool, notes: list[str]
) -> dict[str, Any]:
    """A forecast may take a multiple of the curve, a regime, or the mean of some past years.

    It may also have deviations, which are left to the engine if it is `leaning` on the last one.
    """
    last = int(grid.years[grid.past - 1])
    coming = (rows[:, _YEAR] + lag > last) & (rows[:, _YEAR] <= grid.years[-1])
    rows, expected = rows[coming], expected[coming]
    if not len(rows) or (rows[:, _YEAR] + lag != last + 1 + np.arange(len(rows))).any():
        return {}
    spawned = rows[:, _YEAR] <= last
    # Early releases put a forecast's own setting in the column of the bias adjustment.
    mean = np.where(rows[:, _RAMP] > 0, rows[:, _REGIME], rows[:, _ADJUSTED])
    usual = mean / expected
    deviations = 1.0 if leaning else rows[:, _PREDICTED] / rows[:, _ADJUSTED]
    factors = np.where(spawned, rows[:, _PREDICTED] / expected, usual * deviations)
    factors = np.append(factors, usual[-1])
    if (median := (rows[:, _ADJUSTED] / mean)[~spawned].min(initial=1)) < 1 - _NOTABLE:
        notes.append(
            f"The source's forecast has median recruits, as little as {median:.3g} of the mean. "
            "Projections vary about the mean, so the replay is above it."
        )
    if not np.isfinite(factors).all() or np.abs(factors - 1).max() < _SAME:
        return {}
    notes.append(
        f"The source's forecast has {factors[0]:.4g} times the recruits of its curve in "
        f"{last + 1}, and ends at {factors[-1]:.4g}. recruitment.shift has each year's factor "
        "and keeps the last, so recruits still follow SSB. The reference points are without it. "
        "To return to the curve, set recruitment.shift=null. Choosing a recruitment.period drops "
        "it too."
    )
    return {"shift": {"table": table_text(factors, last + 1)}}
