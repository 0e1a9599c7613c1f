"""Statistics, limits and settings in a board's words."""

import dataclasses
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from mse.display.text import counted, in_percent, listed, number, stated, with_errors
from mse.reporting.runs.comparison import Choice, Score, View
from mse.scoring.planning.objectives import Objective
from mse_base.reading.carried import is_carried
from operating_models.scenario_settings import dotted
from operating_models.stock import Structure

TIMES = "\N{MULTIPLICATION SIGN}"

# A heading, and the meaning at more length than the statistic's own description.
_STATISTICS = {
    "risk1": ("Risk in an average year", "The chance that SSB is below the limit in any one year."),
    "risk2": (
        "Risk of ever falling below",
        "The chance that SSB is below the limit at least once.",
    ),
    "risk3": (
        "Risk in the worst year",
        "The chance that SSB is below the limit, in the year when that chance is greatest.",
    ),
    "kobe_green": (
        "Years in the green",
        "The share of years with SSB at or above its limit and F at or below its own.",
    ),
    "mean_catch": ("Mean catch", "The catch in an average year."),
    "lowest_catch": (
        "Lowest catch",
        "The catch in the poorest year, averaged over the replicates.",
    ),
    "aav": ("Yearly change in catch", "How far the catch moves from one year to the next."),
    "p1": ("True alarms (P1)", "Of the years with SSB below the limit, the share with a signal."),
    "p2": ("True all-clears (P2)", "Of the years with SSB not below it, the share with no signal."),
    "p1_plus_p2": ("P1 + P2", "2 for a signal that is always right, and 1 for a guess."),
}
_POINTS = {
    r"ssb0": "the SSB of the unfished stock",
    r"ssbmsy": "the SSB that gives the maximum sustainable yield",
    r"ssbmed": "the long-run SSB at the F where recruits have typically replaced their parents",
    r"ssb([1-9][\d.]*)": r"the long-run SSB at the F that leaves \1% of unfished spawning",
    r"blim": "the SSB below which recruitment is taken to be impaired",
    r"btrigger": "the SSB below which the advised F is reduced",
    r"fcrash": "the F at which the stock can no longer replace itself",
    r"msy": "the maximum sustainable yield",
    r"fmsy": "the F that gives the maximum sustainable yield",
    r"fmed": "the F at which recruits have typically replaced their parents",
    r"f([1-9][\d.]*)": r"the F that leaves \1% of unfished spawning",
}
_NUMBER = r"[\d.]+(e[+-]?\d+)?"
_RELATIONS = {"<=": "at most", "<": "below", ">=": "at least", ">": "above"}


def heading(metric: str, about: Mapping[str, Any]) -> str:
    return _STATISTICS[metric][0] if metric in _STATISTICS else about["description"] or metric


def meaning(metric: str, about: Mapping[str, Any]) -> str:
    words = _STATISTICS[metric][1] if metric in _STATISTICS else ""
    better = f"{about['better'].capitalize()} is better." if about["better"] else ""
    return f"{words} {better}".strip()


def unit_of(metric: str, about: Mapping[str, Any], view: View) -> str:
    if about["unit"] in ("catch", "ssb"):
        return view.unit("ssb" if about["unit"] == "ssb" else "biomass") or ""
    return "%" if in_percent(metric, about) else about["unit"]


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit and stated(unit) else name


def figures(scores: Sequence[Score], percent: bool) -> list[tuple[str, str]]:
    """Each value and its error, to the digits that `mse score` prints."""
    texts = with_errors([(each.value, each.se) for each in scores], percent)
    return [(value, error) for value, _, error in (text.partition("±") for text in texts)]


def amount(score: Score, metric: str, about: Mapping[str, Any], view: View) -> str:
    """Such as "12.5%" or "170.0 thousand tonnes"."""
    value, unit = figures([score], in_percent(metric, about))[0][0], unit_of(metric, about, view)
    value = f"roughly {value[:-1]}" if value.endswith("*") else value
    return f"{value}{'' if unit == '%' else ' '}{unit}".strip() if score.known else value


def percentage(share: float) -> str:
    return figures([Score(share, 0.0)], percent=True)[0][0] + "%"


def divisions(structure: Structure) -> list[str]:
    """Such as "2 areas (north and south)", for each kind of which there are several."""
    named = {kind: structure.names(kind) for kind in ("group", "area", "season")}
    return [f"{counted(len(v), kind)} ({listed(v)})" for kind, v in named.items() if len(v) > 1]


def point_name(name: str) -> str:
    """0.5*ssbmed, ssb15 and f30 as they are printed."""
    if re.fullmatch(_NUMBER, name):
        return f"{float(name):,.15g}"
    name = re.sub(r"(ssb|f)([1-9][\d.]*)$", r"\1\2%", name).replace("*", f" {TIMES} ")
    return re.sub(r"\b(ssb|f|b|msy\b)", lambda found: found[1].upper(), name)


def point_meaning(name: str) -> str:
    multiple, _, point = name.rpartition("*")
    for pattern, words in _POINTS.items():
        if found := re.fullmatch(pattern, point):
            return (f"{multiple} times " if multiple else "") + found.expand(words)
    return ""


def limit_words(view: View, name: str) -> str:
    """Such as "SSB15% = 9,546 billion eggs"."""
    level, unit = view.limits[name], view.unit("ssb") or ""
    if re.fullmatch(_NUMBER, name):
        return f"{point_name(name)} {unit}".strip()
    about = "\N{ALMOST EQUAL TO}" if any(each.members > 1 for each in view.scenarios) else "="
    return point_name(name) + (f" {about} {number(level)} {unit}".rstrip() if level > 0 else "")


def period_words(view: View, period: str) -> str:
    years = view.years_of(period)
    named = {"all": "all years", "short": "short term", "long": "long term"}.get(period, period)
    named = named.replace("_", " ")
    return years if re.fullmatch(r"[\d -]+", period) else f"{years} ({named})"


def choice_words(choice: Choice, by: Sequence[str]) -> str:
    """What a table or a plot is of, given the choices that it depends on."""
    view, limit, period, parts = choice.view, choice.limit, choice.period, []
    if "scenario" in by:
        parts.append(view.title if view.weighted else f"Scenario: {view.title}")
    if "limit" in by and limit:
        parts.append(f"Limit: {limit_words(view, limit) if parts else point_name(limit)}")
    if "period" in by and period:
        views = [view] if "scenario" in by else choice.comparison.views
        spans = dict.fromkeys(
            period_words(each, period) for each in views if period in each.periods
        )
        parts.append(f"Years: {', '.join(spans)}")
    return " · ".join(parts)


def objective_words(objective: Objective, choice: Choice) -> str:
    key, view = objective.key, choice.view
    about = choice.comparison.about(key.metric)
    unit = unit_of(key.metric, about, view)
    bound = f"{100 * objective.bound:.10g}%" if unit == "%" else f"{objective.bound:,.10g} {unit}"
    words = f"{heading(key.metric, about)}: {_RELATIONS[objective.relation]} {bound.strip()}"
    limit = f", with the limit at {point_name(key.limit_name)}" if key.limit_name else ""
    return f"{words} in {view.years_of(key.period)}{limit}"


def settings_words(settings: Any, digits: int = 10) -> str:
    """Those of a mapping or a dataclass that are set, under the keys of the config."""
    settings = settings if isinstance(settings, Mapping) else dataclasses.asdict(settings)
    given = ((k, v) for k, v in dotted(settings) if v is not None and v is not False and v != [])
    return ", ".join(
        f"{k.removesuffix('.name')}\N{NBSP}=\N{NBSP}{plain(v, digits)}" for k, v in given
    )


def plain(value: Any, digits: int = 10) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(plain(each, digits) for each in value)}]"
    if is_carried(value):
        return f"a table of {len(value.splitlines())} lines"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def stock_name(name: str) -> str:
    return capitalised(name.replace("_", " ").strip() or name)


def f_label(catch_equation: str, column: str = "f") -> str:
    if column == "fbar":
        return "Mean harvest rate (share a year)" if catch_equation == "pope" else "Fbar (per year)"
    return "Harvest rate (share a year)" if catch_equation == "pope" else "F (per year)"
