"""Limits and targets that may not mean what the user takes them for."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.display.text import listed, number
from mse.scoring.cautions.caution import Caution
from mse.scoring.planning.objectives import Objective
from mse.scoring.study_scores import Scores, is_weighted
from mse.store.stored import StoredResults
from mse.study.populations import POPULATION, chosen_for
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning
from mse_base.point_names import STATED, last_factor
from operating_models.departures import usual_levels
from operating_models.scenario import Scenario

# A limit that falls makes a rule look safer, so less of a fall is let pass than of a rise.
_LIMIT_FALL, _LIMIT_RISE = 0.98, 1.1
_OF_MSY = ("fmsy", "ssbmsy")
# These scale the future's recruits, and leave the curve as it is.
_NOT_OF_THE_CURVE = {"shift", "poor_years"}


def limits_in_use(results: StoredResults, scores: Scores) -> dict[str, dict[str, float]]:
    """The level of each limit that is scored or in an objective, by scenario and name."""
    limits: dict[str, dict[str, float]] = {}
    rows = scores.table[["scenario", "limit_name", "limit"]].dropna().drop_duplicates()
    for scenario, name, level in rows.itertuples(index=False):
        limits.setdefault(scenario, {})[name] = level
    for scenario, text in scores.verdicts[["scenario", "objective"]].drop_duplicates().to_numpy():
        if not is_weighted(scenario):
            name = Objective.printed(text, scores.periods[scenario]).key.limit_name
            if name and name not in limits.setdefault(scenario, {}):
                limits[scenario][name] = float(np.nanmedian(results.reference(scenario, name)))
    return limits


def high_limits(scenario: str, limits: Mapping[str, float], highest: float) -> Iterator[Caution]:
    for name, level in limits.items():
        # Scoring against ssb0 is the way to ask for depletion.
        if level > highest > 0 and name != "ssb0":
            words = (
                f"The limit {name} is {number(level / highest, 3)} times the highest SSB in the "
                f"history, {number(highest)}, so the stock has never been above it. Check limits"
            )
            keys = "recruitment.period and reference_points.recruitment_period"
            words += f", and any recruits behind it: {keys}." if "ssb" in name else " and units."
            yield Caution(scenario, f"limit {name}", "limits", level / highest, words)


def of_points(
    results: StoredResults, limits: Mapping[str, Mapping[str, float]]
) -> Iterator[Caution]:
    for entry in results.manifest["scenarios"]:
        name, points = entry["name"], entry["settings"]["reference_points"]
        if entry["catch_equation"] == "production":
            continue
        config = results.manifest["config"]["scenarios"][entry.get("scenario", name)]
        chosen, own = chosen_for(config, entry.get(POPULATION, "")), limits.get(name, {})
        used = [*own, *(entry["scoring"].get(key) for key in ("f_limit", "f_target"))]
        # A run that has lost its stock is still scored.
        with contextlib.suppress(InputError):
            if of_msy := [each for each in used if _basis(each, points) in _OF_MSY]:
                yield from flat_curve(name, of_msy, functools.partial(results.reference, name))
            rebuilt = functools.partial(results.scenario, name)
            yield from moved_limits(name, on_curve(own, points), chosen, rebuilt)


def _basis(point: object, settings: Mapping[str, Any]) -> str:
    """The point or number that it is a multiple of, through any stated Blim or Btrigger."""
    name = last_factor(str(point))
    return _basis(settings[name], settings) if name in STATED and settings.get(name) else name


def on_curve(limits: Mapping[str, float], settings: Mapping[str, Any]) -> dict[str, float]:
    start = "ssb" if settings.get("recruits") == "curve" else "ssbmsy"
    return {k: level for k, level in limits.items() if _basis(k, settings).startswith(start)}


def moved_limits(
    name: str,
    limits: Mapping[str, float],
    chosen: Mapping[str, Any],
    scenario: Callable[[], Scenario],
) -> Iterator[Caution]:
    if not limits or (chosen.get("recruitment") or {}).keys() <= _NOT_OF_THE_CURVE:
        return
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        levels = usual_levels(scenario(), chosen, list(limits))
    for limit, usual in levels.items():
        ratio = limits[limit] / usual if usual > 0 else np.nan
        if 0 < ratio < _LIMIT_FALL or ratio > _LIMIT_RISE:
            words = (
                f"The limit {limit} follows the recruitment that was set, which "
                f"{'lowers' if ratio < 1 else 'raises'} it from {number(usual)} to "
                f"{number(limits[limit])}, so risks are judged against "
                f"{'an easier' if ratio < 1 else 'a harder'} limit than the stock's own. To hold "
                f"it fixed, give it as a number: limits=[{float(f'{usual:.4g}'):.15g}]."
            )
            yield Caution(name, f"moved {limit}", "limits", abs(np.log(ratio)), words)


def flat_curve(
    scenario: str, used: Sequence[str], point: Callable[[str], Floats]
) -> Iterator[Caution]:
    """In most members. A smooth curve always puts Fmsy below Fmax."""
    same = np.isclose(point("fmsy"), point("fmax"), rtol=1e-3)
    if same.mean() > 0.5:
        fmsy, names = float(np.median(point("fmsy")[same])), list(dict.fromkeys(used))
        words = (
            f"The Fmsy of {number(fmsy, 3)} is only Fmax, the F of most yield per recruit, as the "
            "curve loses no recruits at that F. It may be far too high to be safe, so do not rely "
            f"on {listed(names)}. Use a proxy such as f40 or ssb40, or another recruitment.model."
        )
        yield Caution(scenario, "fmax", "recruitment.model", fmsy, words)


def overfishing(results: StoredResults) -> Iterator[Caution]:
    """Only the simulation knew each estimator's Fmsy, so its warnings are read back."""
    if not results.populations and not any(
        "target" in results.procedure_settings(label) for label in results.procedures
    ):
        return
    said = {
        (part.scenario, words): None for part in results.planned for words in results.doubts(part)
    }
    yield from (Caution(name, words, "procedure.target", 1.0, words) for name, words in said)
