"""Where a scenario's future departs from its own history, as far as shows without simulating.

A departure must be both large and beyond chance. One that the scenario asks for, by a shift or a
bias, does not count, but a shift or a bias may make one good.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.future.changes import autocorrelation, spread
from operating_models.future.recruitment import RecruitmentSettings
from operating_models.observation.surveys import Index
from operating_models.scenario import Scenario
from operating_models.stock import AnyStock

# Chance alone goes this many standard errors from the mean about one time in eighty.
_BEYOND_CHANCE = 2.5
_FEWEST_YEARS = 5
_RECENT_RECRUITS, _RECRUITMENT_FACTOR = 10, 1.5
_POINTS_FACTOR = 1.1
_CATCHABILITY_FACTOR = 1.15
_MISSING_AUTOCORRELATION = 0.3
_RECENT_SURVEYS, _SURVEYED_WITHIN, _INDEX_FACTOR = 3, 5, 2.0


@dataclass(frozen=True)
class Departure:
    """`words` say what it is, and how `key` mends it. `size` ranks those of one key."""

    key: str
    size: float
    words: str
    survey: str | None = None


def departures(scenario: Scenario, chosen: Mapping[str, Any]) -> list[Departure]:
    """`chosen` are the settings that the study gave. An ensemble is judged by its median."""
    found: list[Departure] = []
    if isinstance(dynamics := scenario.dynamics, AgeDynamics):
        settings = scenario.settings.recruitment
        found += _recruitment_level(dynamics, settings, chosen.get("recruitment", {}))
        found += _recruits_behind_the_points(scenario, dynamics, chosen)
        if "rho" not in chosen.get("recruitment", {}):
            found += _recruitment_runs(dynamics, settings)
        found += _replaced_shift(scenario.stock, chosen.get("recruitment", {}))
        found += _of_predators(scenario)
    for index in scenario.indices:
        found += [*_jump(scenario.stock, index), *_changed_catchability(scenario.stock, index)][:1]
    return found


def usual_levels(
    scenario: Scenario, chosen: Mapping[str, Any], points: list[str]
) -> dict[str, float]:
    """What the `points` would be with the stock's own recruitment, if that can be built."""
    others = {part: keys for part, keys in chosen.items() if part != "recruitment"}
    try:
        with warnings.catch_warnings(action="ignore"):
            usual = Scenario.build(scenario.name, scenario.stock, others, len(scenario.years))
            return {name: float(np.nanmedian(usual.points[name])) for name in points}
    except InputError:
        return {}


def _recruitment_level(
    dynamics: AgeDynamics, settings: RecruitmentSettings, chosen: Mapping[str, Any]
) -> Iterator[Departure]:
    """The recent year classes against what the curve gives from the SSB that there was."""
    stock = dynamics.stock
    period, end = stock.rows(settings.period, "recruitment.period"), len(stock.years)
    first = max(end - _RECENT_RECRUITS, period.start, stock.recruitment_lag)
    # A period that ends before the recent years is another regime, chosen on purpose.
    if period.stop <= first or end - first < _FEWEST_YEARS:
        return
    ratios = _ratios(dynamics)
    logs = _logs(ratios)
    if np.isfinite(logs[first:]).sum(axis=0).min() < _FEWEST_YEARS:
        return
    sigma = _median(spread(logs[period.start :]))
    error = sigma / math.sqrt(end - first)
    # The mean says how large the gap is, and the logs, being nearly normal, how sure.
    gap = math.log(_median(np.nanmean(ratios[first:], axis=0)))
    in_logs = _median(np.nanmean(logs[first:], axis=0)) + sigma**2 / 2
    shift = 0.0
    if settings.shift:
        tabled = None if settings.shift.multiplier else dynamics.recruitment.trend.mean()
        shift = math.log(settings.shift.multiplier or max(tabled or 0.0, 1e-100))
    large = _left(gap, shift) > math.log(_RECRUITMENT_FACTOR)
    if large and _left(in_logs, shift) > _BEYOND_CHANCE * error:
        years = int(stock.years[first]), stock.last_year
        given = next((key for key in ("level", "r0") if chosen.get(key)), None)
        mend = f"Check recruitment.{given}."
        if not given:
            mend = f"To project from those years, set recruitment.period=[{years[0]},{years[1]}]."
        yield Departure(
            f"recruitment.{given or 'period'}",
            abs(gap),
            f"Future recruitment{', before its shift,' * bool(shift)} is {_times(-gap)} what the "
            f"same SSB gave in {years[0]}-{years[1]}, so the stock may do "
            f"{'better' if gap > 0 else 'worse'} than shown. {mend}",
        )


def _recruits_behind_the_points(
    scenario: Scenario, dynamics: AgeDynamics, chosen: Mapping[str, Any]
) -> Iterator[Departure]:
    """The points keep their own years, or a scenario of poor recruits would lower its own limit."""
    stock, period = dynamics.stock, scenario.settings.recruitment.period
    on_curve = scenario.settings.reference_points.recruits == "curve"
    settled = on_curve or "recruitment_period" in chosen.get("reference_points", {})
    if settled or "period" not in chosen.get("recruitment", {}):
        return
    rows = stock.rows(period, "recruitment.period")
    recruits = stock.across(lambda member: np.median(member.recruitment[rows]))
    gap = math.log(max(_median(scenario.points["rmed"]), 1e-100) / max(_median(recruits), 1e-100))
    if abs(gap) > math.log(_POINTS_FACTOR):
        key, years = "reference_points.recruitment_period", stock.years[rows]
        yield Departure(
            key,
            abs(gap),
            "The points ssb0, ssb20 and their kin do not follow recruitment.period. They rest on "
            f"other years, whose median recruitment is {_times(gap)} that of this period. To have "
            f"them follow it, set {key}=[{years[0]},{years[-1]}].",
        )


def _replaced_shift(stock: AnyStock, chosen: Mapping[str, Any]) -> Iterator[Departure]:
    """An import keeps its forecast's recruits as a shift, which `recruitment=poor` would undo."""
    if chosen.get("shift") and (stock.defaults.get("recruitment") or {}).get("shift"):
        yield Departure(
            "recruitment.shift",
            1.0,
            "The stock has a recruitment.shift of its own, which this one replaces, so a shift "
            "down may give more recruits than none. To multiply the stock's instead, use "
            "recruitment.poor_years.",
        )


def _recruitment_runs(dynamics: AgeDynamics, settings: RecruitmentSettings) -> Iterator[Departure]:
    deviations, resampled = dynamics.recruitment.deviations, dynamics.recruitment.ratios is not None
    logs = _logs(_ratios(dynamics))[dynamics.stock.rows(settings.period, "recruitment.period")]
    pairs = int(np.isfinite(logs[1:] + logs[:-1]).sum(axis=0).min())
    # A history made from the curve has only rounding for residuals.
    if pairs < _FEWEST_YEARS or _median(spread(logs)) < 0.01 or not deviations.sigma.any():
        return
    seen, assumed = _median(autocorrelation(logs)), 0.0 if resampled else _median(deviations.rho)
    fisher_z = (math.atanh(seen) - math.atanh(min(assumed, 0.99))) * math.sqrt(pairs - 3)
    if seen - assumed > _MISSING_AUTOCORRELATION and fisher_z > _BEYOND_CHANCE:
        mend = "recruitment.rho=null estimates it"
        if resampled or dynamics.recruitment.inverse_gaussian:
            key = "model" if settings.model == "resampled" else "deviations"
            mend = f"With a recruitment.{key} other than {getattr(settings, key)}, {mend}"
        yield Departure(
            "recruitment.rho",
            seen - assumed,
            f"Recruitment has come in runs of good and bad years, with an autocorrelation of "
            f"{seen:.2f}, but the future has {assumed:.2g}, so risks may be understated. {mend}.",
        )


def _of_predators(scenario: Scenario) -> Iterator[Departure]:
    given = {name: each for name, each in scenario.settings.predators.items() if each}
    for source in dict.fromkeys(filter(None, (each.borrowed_from for each in given.values()))):
        names = [name for name, each in given.items() if each.borrowed_from == source]
        yield Departure(
            f"predators.{names[0]}.borrowed_from",
            0.0,
            f"The parameters of the predator{'s' * (len(names) > 1)} {', '.join(names)} are "
            f"borrowed from {source}. This is an illustration, and no basis for advice.",
        )
    if any(each.predation for each in given.values()):
        yield Departure(
            "predators",
            0.0,
            "Predators change M, but the reference points and limits keep the stock's own. "
            "The column ssb_unfished, which unfished=true adds, allows for them.",
        )


def _jump(stock: AnyStock, index: Index) -> Iterator[Departure]:
    """The latest residuals against the first future one, and the usual step from year to year."""
    logs = index.residuals
    (made,) = np.nonzero(np.isfinite(logs).all(axis=1))
    recent = made[made >= len(logs) - _SURVEYED_WITHIN][-_RECENT_SURVEYS:]
    if len(made) < _FEWEST_YEARS or len(recent) < 2 or not index.planned.any():
        return
    carried = index.errors.rho * np.nan_to_num(index.errors.last)
    gap = _median(logs[recent].mean(axis=0) - carried)
    error = _median(np.sqrt((np.diff(logs[made], axis=0) ** 2).mean(axis=0) / 2 / len(recent)))
    left = _left(gap, math.log(index.settings.bias or 1.0))
    if left > max(math.log(_INDEX_FACTOR), _BEYOND_CHANCE * error):
        key, years = f"survey.indices.{index.name}.bias", stock.years[recent]
        yield Departure(
            key,
            abs(gap),
            f"The index {index.name} {'drops' if gap > 0 else 'jumps'} when the projection starts, "
            f"to {_times(-gap)} what the same stock gave in {years[0]}-{years[-1]}, and a rule "
            f"will take that for a real change. {key}={math.exp(gap):.2g} keeps its level.",
            index.name,
        )


def _changed_catchability(stock: AnyStock, index: Index) -> Iterator[Departure]:
    """The future has one catchability, the mean of the past's, where the source had several."""
    relative = next(s.relative_catchability for s in stock.surveys if s.name == index.name)
    if relative is None or index.settings.catchability is not None or not index.planned.any():
        return
    logs = _logs(np.where(index.past > 0, relative, np.nan))
    used = logs[stock.rows(index.settings.period, "survey.period")]
    if not np.isfinite(used).any():
        return
    gap = float(logs[np.isfinite(logs)][-1] - np.nanmean(used))
    if _left(gap, math.log(index.settings.bias or 1.0)) > math.log(_CATCHABILITY_FACTOR):
        key = f"survey.indices.{index.name}.bias"
        yield Departure(
            key,
            abs(gap),
            f"The catchability of {index.name} changed in the assessment, and the future has its "
            f"past mean, which is {_times(-gap)} the latest. {key}={math.exp(gap):.2g} keeps the "
            "latest.",
            index.name,
        )


def _ratios(dynamics: AgeDynamics) -> Floats:
    """Recruits over the curve's mean, `(year, member)`; NaN where that is not known."""
    stock, lag = dynamics.stock, dynamics.stock.recruitment_lag
    ssb = stock.across(lambda member: np.append(np.full(lag, np.nan), member.ssb)[: -lag or None])
    expected = dynamics.recruitment.curve.expected(ssb)
    return stock.across(lambda member: member.recruitment) / np.where(
        expected > 0, expected, np.nan
    )


def _logs(ratios: Floats) -> Floats:
    return np.log(np.where((ratios > 0) & np.isfinite(ratios), ratios, np.nan))


def _left(gap: float, chosen: float) -> float:
    """The size of a gap, less as much of it as a `chosen` change closes."""
    return max(0.0, abs(gap) - max(0.0, chosen * math.copysign(1.0, gap)))


def _median(by_member: Floats) -> float:
    return float(np.median(by_member))


def _times(log_ratio: float) -> str:
    ratio = math.exp(log_ratio)
    return f"{ratio:,.1f} times" if ratio > 1 else f"{100 * ratio:.2g}% of"
