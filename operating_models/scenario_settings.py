"""All that a scenario assumes about the future, in parts."""

import dataclasses
import functools
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mse_base.settings import Correlation, Positive, build
from operating_models.fishery.catch import CatchSettings
from operating_models.fishery.implementation import ImplementationSettings, Lag
from operating_models.future.biology import BiologySettings, Cv
from operating_models.future.predators import PredatorSettings
from operating_models.future.recruitment import RecruitmentSettings, displaced
from operating_models.future.tables import tables_in, with_each_table
from operating_models.observation.survey_settings import SurveySettings, nulls_as_estimates
from operating_models.reference_points.definitions import RECENT_YEARS, ReferenceSettings
from operating_models.stock import AgeStock, AnyStock

# Setting one key of such a pair, even to null, clears the other in the layers below.
_EITHER = [("cv", "sigma"), ("year", "after"), ("selectivity", "length_selectivity")]
_RIVALS = dict(_EITHER) | {second: first for first, second in _EITHER}
# A table takes the place of a whole change, and gives way to any other size of it.
_SIZES = ("multiplier", "values", "older")
_CLEARED = {"table": (*_SIZES, "year", "after", "over", "lasting")} | dict.fromkeys(
    _SIZES, ("table",)
)
# The tables of a stock's own that would stand in the way of a key, once that is chosen.
_IN_THE_WAY = {
    "biology.model": ["biology.known"],
    "biology.period": ["biology.known"],
    "biology.mortality_model": ["biology.known.natural_mortality"],
    "biology.known.weight": ["biology.known.spawning_output", "biology.known.catch_weight"],
    "biology.known.maturity": ["biology.known.spawning_output"],
    "biology.known.spawning_output": ["biology.known.maturity"],
    "biology.known.catch_weight.all": ["biology.known.catch_weight"],
    "biology.selectivity_model": [
        "reference_points.known.selectivity",
        "biology.selectivity_change",
    ],
    "biology.selectivity_change.all": ["biology.selectivity_change"],
    "reference_points.period": ["reference_points.known"],
    "recruitment.period": ["recruitment.shift"],
}


@dataclass(frozen=True, kw_only=True)
class ShortcutSettings:
    """The shortcut estimate sees the state of `lag` years ago, times `bias` and lognormal noise."""

    bias: Positive = 1.0
    cv: Cv = 0.2
    rho: Correlation = 0.5
    lag: Lag = 1


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings:
    recruitment: RecruitmentSettings = field(default_factory=RecruitmentSettings)
    biology: BiologySettings = field(default_factory=BiologySettings)
    catch: CatchSettings = field(default_factory=CatchSettings)
    implementation: ImplementationSettings = field(default_factory=ImplementationSettings)
    survey: SurveySettings = field(default_factory=SurveySettings)
    shortcut: ShortcutSettings = field(default_factory=ShortcutSettings)
    reference_points: ReferenceSettings = field(default_factory=ReferenceSettings)
    predators: dict[str, PredatorSettings | None] = field(default_factory=dict)

    def unused(self, stock: AnyStock) -> dict[str, str]:
        """The dotted keys that do nothing here, each with the reason."""
        recruitment = self.recruitment.unused()
        if not isinstance(stock, AgeStock):
            reason = f"{stock.name} is a biomass model, without recruits"
            recruitment = dict.fromkeys(vars(self.recruitment), reason)
        elif len(stock.structure.areas) == 1:
            recruitment["share_cv"] = reason = f"{stock.name} has one area"
            if len(stock.structure.groups) == 1:
                recruitment |= dict.fromkeys(("shares", "share_model"), f"{reason} and one group")
        parts = {"recruitment": recruitment, "predators": self._unused_of_predators(stock)} | {
            part: getattr(self, part).unused(stock)
            for part in PARTS
            if part not in ("recruitment", "shortcut", "predators")
        }
        return {f"{part}.{key}": why for part, keys in parts.items() for key, why in keys.items()}

    def _unused_of_predators(self, stock: AnyStock) -> dict[str, str]:
        if not isinstance(stock, AgeStock):
            reason = f"{stock.name} is a biomass model, without the ages and M that predators need"
            return dict.fromkeys(self.predators, reason)
        return {
            f"{name}.{key}": why
            for name, each in self.predators.items()
            for key, why in (each.unused(len(stock.structure.areas)) if each else {}).items()
        }


PARTS = tuple(part.name for part in dataclasses.fields(ScenarioSettings))


def settings_for(stock: AnyStock, chosen: Mapping[str, Any]) -> ScenarioSettings:
    """The `chosen` settings, over the stock's own, over those that suit any stock."""
    recent = [int(stock.years[-RECENT_YEARS:][0]), stock.last_year]
    general: dict[str, Any] = {"catch": {"period": recent}}
    if isinstance(stock, AgeStock):
        general["biology"] = {"period": recent}
        if not any(
            "period" in (each.get("reference_points") or {}) for each in (stock.defaults, chosen)
        ):
            general["reference_points"] = {"period": recent}
    own = {part: values for part, values in stock.defaults.items() if part in PARTS}
    if dropped := displaced_recruitment(stock, chosen):
        kept = own.get("recruitment", {}).items()
        own["recruitment"] = {key: value for key, value in kept if key not in dropped}
    merged = layered(general, _without_displaced_tables(own, chosen), chosen)
    merged["survey"] = nulls_as_estimates(merged.get("survey", {}))
    for part in ("biology", "reference_points"):
        if isinstance(merged.get(part), dict) and merged[part].get("known", {}) is None:
            del merged[part]["known"]
    settings = build(ScenarioSettings, merged)
    points = settings.reference_points
    # Recruits follow a period that was chosen, never the recent years that stand in for one.
    if "reference_points" in general and points.recruitment_period is None:
        points = dataclasses.replace(points, recruitment_period=(None, None))
    return dataclasses.replace(settings, reference_points=points)


def _without_displaced_tables(own: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    if not (tables := tables_in(own)):
        return own
    given = dict(dotted(own))
    changed = [key for key in _IN_THE_WAY if _is_changed(key, chosen, given)]
    displaced = [place.split(".") for key in changed for place in _IN_THE_WAY[key]]
    own = with_each_table(own, lambda table, _: table)
    for keys in tables:
        if any(list(keys[: len(place)]) == place for place in displaced):
            *path, last = keys if "known" in keys else keys[:-1]
            del functools.reduce(operator.getitem, path, own)[last]
    return own


def _is_changed(key: str, chosen: Mapping[str, Any], own: Mapping[str, Any]) -> bool:
    """Whether it, or a key within it, is set to something new."""
    return any(
        f"{name}.".startswith(f"{key}.") and value is not None and value != own.get(name)
        for name, value in dotted(chosen)
    )


def displaced_recruitment(stock: AnyStock, chosen: Mapping[str, Any]) -> set[str]:
    own, asked = stock.defaults.get("recruitment"), chosen.get("recruitment")
    both = isinstance(own, Mapping) and isinstance(asked, Mapping)
    return displaced(own, asked) if both else set()  # type: ignore[arg-type]


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings merged, the later over the earlier.

    A key set for all surveys or fleets also displaces those that earlier layers set for one.
    """
    merged: dict[str, Any] = {}
    for layer in layers:
        each = merged.get("indices") or merged.get("fleets")
        singles = list(each.values()) if isinstance(each, dict) else []
        for key, value in layer.items():
            rival = _RIVALS.get(key)
            merged.pop(rival if rival not in layer else None, None)  # type: ignore[arg-type]
            for cleared in _CLEARED.get(key, ()) if value is not None else ():
                merged.pop(cleared if cleared not in layer else None, None)  # type: ignore[arg-type]
            for single in filter(lambda single: isinstance(single, dict), singles):
                single.pop(key, None)
                single.pop(rival, None)
            if isinstance(value, Mapping):
                below = merged.get(str(key))
                value = layered(below if isinstance(below, Mapping) else {}, value)
            merged[str(key)] = value
    return merged


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested settings, with its key written as on the command line."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
