"""What is hard to believe in a run's futures, and what rests on the bound on F.

The terminal, the report and Python all take their cautions from here.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.display.text import listed, number, paragraph, stated
from mse.scoring.pairing import is_of_procedure
from mse.scoring.planning.objectives import Objective
from mse.scoring.reading import blocks_of, usable_parts
from mse.scoring.statistics.plugins import metric_named
from mse.scoring.statistics.reach import COLUMNS, Reach, ReachTally, at_bound
from mse.scoring.study_scores import Scores, is_weighted, reference_sets
from mse.store.stored import StoredResults, StoredScenario
from mse.study.design import Case
from mse.study.populations import POPULATION, chosen_for
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning
from mse_base.point_names import STATED, last_factor
from operating_models.departures import Departure, departures, usual_levels
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock

# Times the highest SSB seen. A stock that was always fished hard may well pass the first unfished.
_FAR_PAST, _FAR_PAST_UNFISHED = 3.0, 10.0
# Shares of replicates at the bound: enough to move a risk, and too few to speak of at all.
_COMMON, _RARE = 0.05, 0.01
_MOST_NAMED = 8
# A limit that falls makes a rule look safer, so less of a fall is let pass than of a rise.
_LIMIT_FALL, _LIMIT_RISE = 0.98, 1.1
_OF_MSY = ("fmsy", "ssbmsy")
# These scale the future's recruits, and leave the curve as it is.
_NOT_OF_THE_CURVE = {"shift", "poor_years"}
_CHOSEN_GAINS = (
    ("recruitment", "shift", 1),
    ("biology", "weight_change", 1),
    ("biology", "msy_change", 1),
    ("biology", "mortality_change", -1),
)


@dataclass(frozen=True)
class Caution:
    """Those of one `kind` and `key` are told together, in the `words` of the greatest `size`.

    One about the bound on F has a `procedure`, and its size is a share of the replicates.
    """

    scenario: str
    kind: str
    key: str
    size: float
    words: str
    procedure: str | None = None


def cautions_of(results: StoredResults, scores: Scores) -> list[Caution]:
    reach = scores.reach or _reach_of(results)
    highest = results.history().groupby("scenario")["ssb"].max().to_dict()
    scenarios = [each for each in results.scenarios if each.name in reach]
    limits = _limits(results, scores)
    found = [*_of_history(results), *_of_points(results, limits), *_overfishing(results)]
    for each in scenarios:
        rules = {
            k: results.procedure_settings(k, each.population)["name"] for k in results.procedures
        }
        allowed = {
            k: _FAR_PAST_UNFISHED if v == "no_fishing" else _FAR_PAST for k, v in rules.items()
        }
        found += _high_limits(each.name, limits.get(each.name, {}), highest[each.name])
        found += _high_ssb(each, reach[each.name], highest[each.name], allowed)
    return [*found, *_on_the_bound(scenarios, scores, reach)]


def cautions_before_running(case: Case, limits: Mapping[str, float]) -> list[str]:
    """A description shows Fmsy, whether or not anything is scored against it."""
    scenario = case.scenario
    found = list(_high_limits("", limits, scenario.stock.ssb.max()))
    if isinstance(scenario.stock, AgeStock):
        on_curve = _on_curve(limits, vars(scenario.settings.reference_points))
        found += _moved_limits("", on_curve, case.chosen, lambda: scenario)
        found += _flat_curve("", ["fmsy", "msy", "ssbmsy"], scenario.points.__getitem__)
    return [each.words for each in departures(scenario, case.chosen)] + [c.words for c in found]


def told(runs: Iterable[tuple[StoredResults, Scores]]) -> list[str]:
    """A paragraph for each kind of caution, over a run or the jobs of a sweep."""
    alike: dict[tuple[str, str], list[Caution]] = {}
    scenarios: set[str] = set()
    for results, scores in runs:
        scenarios.update(_in_sweep(each.name, results, False) for each in results.scenarios)
        for each in cautions_of(results, scores):
            label = each.procedure and _in_sweep(each.procedure, results, True)
            named = replace(each, scenario=_in_sweep(each.scenario, results, False))
            alike.setdefault((each.kind, each.key), []).append(replace(named, procedure=label))
    return [_merged(each, scenarios) for each in alike.values()]


def caution_lines(runs: Iterable[tuple[StoredResults, Scores]]) -> list[str]:
    return [line for words in told(runs) for line in ("", *paragraph(f"Caution. {words}"))]


def _merged(alike: Sequence[Caution], scenarios: set[str]) -> str:
    worst = max(alike, key=lambda each: each.size)
    if worst.procedure:
        shares: dict[str | None, list[str]] = {}
        for each in sorted(alike, key=lambda each: -each.size):
            shares.setdefault(each.procedure, []).append(f"{each.size:.0%} in {each.scenario}")
        named = [f"{label} ({_some(own, 3)})" for label, own in shares.items()]
        shown = "In the worst year, it left catch untaken in this share of the replicates"
        return f"{worst.words} {shown}: {_some(named)}."
    names = list(dict.fromkeys(each.scenario for each in alike))
    where = f"In scenario{'s' * (len(names) > 1)} {_some(names)}"
    if len(names) == len(scenarios) > 1:
        where = "In every scenario"
    if len({each.words for each in alike}) > 1 and len(names) > 1:
        where += f", and most in {worst.scenario}"
    return f"{where}: {worst.words[0].lower()}{worst.words[1:]}"


def _some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return listed(names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"])


def _in_sweep(name: str, results: StoredResults, of_procedure: bool) -> str:
    swept = (
        f"{key.removeprefix('procedure.')}={value}"
        for key, value in results.swept.items()
        if key != "procedure" and is_of_procedure(key) == of_procedure
    )
    return " ".join([name, *swept])


def _of_history(results: StoredResults) -> Iterator[Caution]:
    for entry in results.manifest["scenarios"]:
        name = entry["name"]
        for each in entry["departures"] if "departures" in entry else _departures(results, name):
            if each["survey"] is None or _may_be_read(each["survey"], results, entry):
                yield Caution(name, "history", each["key"], each["size"], each["words"])


def _departures(results: StoredResults, name: str) -> list[dict[str, Any]]:
    """For a run of release 1.0.0, whose manifest has none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            scenario = results.scenario(name)
    except InputError as error:
        return [vars(Departure("stock", 0, f"The future was not held against history. {error}"))]
    chosen = results.manifest["config"]["scenarios"][name]
    return [vars(each) for each in departures(scenario, chosen)]


def _may_be_read(survey: str, results: StoredResults, entry: Mapping[str, Any]) -> bool:
    """A built-in rule reads its `survey`, or those that it may `use` or give `weights`."""
    first = next(key for key in entry["parameters"] if key.startswith("survey.indices."))
    first = first.removeprefix("survey.indices.").rpartition(".")[0]
    population = entry.get("population", "")
    procedures = [results.procedure_settings(label, population) for label in results.procedures]
    return bool(results.manifest["inputs"]["procedures"]) or any(
        survey in ([each[key] or first] if key == "survey" else each[key] or [survey])
        for settings in procedures
        for each in (settings, settings.get("estimator") or {})
        for key in each.keys() & {"survey", "use", "weights"}
    )


def _limits(results: StoredResults, scores: Scores) -> dict[str, dict[str, float]]:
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


def _high_limits(scenario: str, limits: Mapping[str, float], highest: float) -> Iterator[Caution]:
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


def _of_points(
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
                yield from _flat_curve(name, of_msy, functools.partial(results.reference, name))
            rebuilt = functools.partial(results.scenario, name)
            yield from _moved_limits(name, _on_curve(own, points), chosen, rebuilt)


def _basis(point: object, settings: Mapping[str, Any]) -> str:
    """The point or number that it is a multiple of, through any stated Blim or Btrigger."""
    name = last_factor(str(point))
    return _basis(settings[name], settings) if name in STATED and settings.get(name) else name


def _on_curve(limits: Mapping[str, float], settings: Mapping[str, Any]) -> dict[str, float]:
    start = "ssb" if settings.get("recruits") == "curve" else "ssbmsy"
    return {k: level for k, level in limits.items() if _basis(k, settings).startswith(start)}


def _moved_limits(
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


def _flat_curve(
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


def _overfishing(results: StoredResults) -> Iterator[Caution]:
    """Only the simulation knew each estimator's Fmsy, so its warnings are read back."""
    if not results.populations and not any(
        "target" in results.procedure_settings(label) for label in results.procedures
    ):
        return
    said = {
        (part.scenario, words): None for part in results.planned for words in results.doubts(part)
    }
    yield from (Caution(name, words, "procedure.target", 1.0, words) for name, words in said)


def _high_ssb(
    scenario: StoredScenario,
    reach: Mapping[str, Reach],
    highest: float,
    allowed: Mapping[str, float],
) -> Iterator[Caution]:
    settings, gain = scenario.settings, 1.0
    for part, key, power in _CHOSEN_GAINS:
        if change := settings[part][key]:
            of_table = f"{part}.{key}.{'greatest' if power > 0 else 'least'}"
            gain *= max(1.0, (change["multiplier"] or scenario.parameters[of_table]) ** power)
    far = {
        label: own["highest_ssb"]
        for label, own in reach.items()
        if own["highest_ssb"] > allowed[label] * gain * highest > 0
    }
    if far:
        label, ssb = max(far.items(), key=lambda each: each[1])
        keys = ["recruitment.period"]
        if scenario.catch_equation == "production":
            keys = ["the stock's k"]
        elif settings["recruitment"]["model"] in (
            "beverton_holt",
            "ricker",
            "survivorship",
            "shepherd",
        ):
            keys = ["recruitment.steepness", "recruitment.r0"]
        amount = f"{number(ssb)} {stated(scenario.units.ssb)}".strip()
        words = (
            f"Mean SSB reaches {amount} under {label}, {number(ssb / highest, 2)} times the "
            "highest in the history. Nothing shows that the stock can grow so large, so a low "
            f"risk may be false comfort. Check {listed(keys)}."
        )
        yield Caution(scenario.name, "ssb", keys[0], ssb / highest, words)


def _on_the_bound(
    scenarios: Sequence[StoredScenario], scores: Scores, reach: Mapping[str, Mapping[str, Reach]]
) -> Iterator[Caution]:
    """Another bound moves a risk by up to about the share at the bound in the worst year."""

    def share(scenario: StoredScenario, label: str, period: str) -> float:
        first, last = (year - scenario.years[0] for year in scores.periods[scenario.name][period])
        return max(reach[scenario.name][label]["bounded"][first : last + 1])

    turned: dict[tuple[str, str], float] = {}
    for row in scores.verdicts[scores.verdicts["verdict"].isin(["pass", "fail"])].itertuples():
        weights = _weights(scenarios, row.scenario)
        objective = Objective.printed(row.objective, scores.periods[weights[0][0].name])
        shares = {s.name: share(s, row.procedure, objective.key.period) for s, _ in weights}
        moved = np.average(list(shares.values()), weights=[weight for _, weight in weights])
        if moved >= _margin(objective, row.value):
            for name, own in shares.items():
                turned[name, row.procedure] = max(own, turned.get((name, row.procedure), 0.0))
    for each in scenarios:
        key = f"implementation.{'max_harvest_rate' if each.catch_equation == 'pope' else 'max_f'}"
        for label in reach[each.name]:
            kind, size = "A verdict", turned.get((each.name, label), 0.0)
            if size < _RARE:
                kind = "Risks and catches"
                size = max(share(each, label, period) for period in scores.periods[each.name])
                if size < _COMMON:
                    continue
            words = f"{kind} may rest on the bound {key}, so try a lower and a higher one."
            yield Caution(each.name, kind, key, size, words, label)


def _weights(scenarios: Sequence[StoredScenario], name: str) -> list[tuple[StoredScenario, float]]:
    if is_weighted(name):
        return [(each, each.weight) for each in reference_sets(scenarios).get(name, ())]
    return [(each, 1.0) for each in scenarios if each.name == name]


def _margin(objective: Objective, value: float) -> float:
    """By how much it is met or missed: in points for a share, and otherwise in proportion."""
    margin, metric = abs(value - objective.bound), metric_named(objective.key.metric)
    if metric is None or metric.unit == "share":
        return margin
    return margin / (max(abs(value), abs(objective.bound)) or 1.0)


def _reach_of(results: StoredResults) -> dict[str, dict[str, Reach]]:
    """For scores that release 1.0.0 stored, which have none."""
    parts, found = usable_parts(results, partial=False), dict[str, dict[str, Reach]]()
    columns = sorted(COLUMNS & set(results.columns)) or results.columns[-1:]
    for each in results.scenarios:
        for label in results.procedures:
            tally = ReachTally(len(each.years))
            for first, block in blocks_of(results, parts[each.name], label, columns):
                tally.add(first, at_bound(block, each.max_f), block.get("ssb"))
            found.setdefault(each.name, {})[label] = tally.reach()
    return found
