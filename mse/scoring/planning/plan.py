"""What is to be scored in one scenario, checked against its years, stock and stored columns."""

import re
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.config.scoring_settings import Reference, Scoring
from mse.scoring.planning.objectives import Key, Objective, parse_objective, parse_score
from mse.scoring.planning.periods import Span, is_period, resolve_periods, span_of
from mse.scoring.statistics.metrics import Metric
from mse.scoring.statistics.plugins import all_metrics, is_built_in, metric_named
from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.first_names import came_first
from mse_base.point_names import is_of_kind
from mse_base.settings import build
from operating_models.dynamics.food_web import PREDATOR
from operating_models.fishery.controls import RESTRAINT
from procedures.registry import load_installed

MAX_SCORES = 20_000
_NUMBER = re.compile(r"\d+(\.\d+)?(e[-+]\d+)?")


@dataclass(frozen=True, eq=False)
class Plan:
    """`limits` and `f_points` (f_limit and f_target) are arrays over members.

    Every metric is worked out for every limit and period, those of the objectives included, but
    only the scores `asked` for are listed. `also` are the scores that were asked for one by one.
    F is judged by its `f_column`. A run that `has_controls` stored more than a TAC.
    """

    years: tuple[int, ...]
    metrics: dict[str, Metric]
    limits: dict[str, Floats]
    f_points: dict[str, Floats]
    periods: dict[str, Span]
    objectives: tuple[Objective, ...]
    asked: frozenset[Key]
    also: tuple[Key, ...]
    f_column: str = "f"
    has_controls: bool = False

    @property
    def columns(self) -> list[str]:
        read = set[str]().union(*(each.columns for each in self.metrics.values()))
        read |= {self.f_column} if "f" in read else set()
        return sorted(read.union(RESTRAINT if "tac" in read and self.has_controls else ()))

    def limits_of(self, metric: Metric) -> list[str]:
        return list(self.limits) if metric.by_limit else [""]

    def keys(self) -> list[Key]:
        return _keys(self.metrics, list(self.limits), self.periods)

    def slices(self) -> Ints:
        """Each period's first year and the one after its last, counted from 0."""
        first = self.years[0]
        return np.array([(a - first, b - first + 1) for a, b in self.periods.values()], np.int64)


def check_scoring(
    scoring: Mapping[str, Any],
    years: Sequence[int],
    reference: Callable[[Reference], Floats],
    columns: Collection[str],
    also: Sequence[str] = (),
    known_periods: Mapping[str, Span] | None = None,
    f_column: str = "f",
) -> Plan:
    """The plan for these settings, or an error."""
    settings, years = build(Scoring, scoring), tuple(map(int, years))
    periods = resolve_periods(settings.periods, years, known_periods or {})
    limits = list(dict.fromkeys(map(limit_name, settings.limits)))
    require(limits, "limits is empty. Give at least one, such as limits=[ssb20].")
    names = _Names(limits, periods, {**(known_periods or {}), **periods}, years)
    objectives = [
        _objective(names.key(score), relation, bound)
        for score, relation, bound in map(parse_objective, settings.objectives)
    ]
    singles = tuple(map(names.key, also))
    more = [*(each.key for each in objectives), *singles]
    chosen = _metrics(settings.metrics, columns)
    metrics = chosen | (_metrics([key.metric for key in more], columns) if more else {})
    every_limit = dict.fromkeys(limits + [key.limit_name for key in more if key.limit_name])
    every_period = periods | {key.period: names.span(key.period) for key in more}
    size = len(every_period) * sum(len(every_limit) if m.by_limit else 1 for m in metrics.values())
    require(
        size <= MAX_SCORES,
        f"That is {size:,} scores for each procedure and scenario, and the most is {MAX_SCORES:,}. "
        "Ask for fewer limits, periods or metrics.",
    )
    f_points = {
        key: _point(key, limit_name(getattr(settings, key)), reference)
        for key in ("f_limit", "f_target")
    }
    return Plan(
        years,
        metrics,
        {name: _point("limits", name, reference) for name in every_limit},
        f_points,
        every_period,
        tuple(dict.fromkeys(objectives)),
        frozenset([*_keys(chosen, limits, periods), *singles]),
        singles,
        f_column,
        set(RESTRAINT) <= set(columns),
    )


def limit_name(limit: Reference) -> str:
    """One spelling for each limit: 12500, 12500.0 and 1.25e4 are the same."""
    try:
        return f"{float(limit):.15g}"
    except ValueError:
        return "".join(str(limit).lower().split())


def find_metric(name: str) -> Metric:
    if name not in all_metrics() or (is_built_in(name) and not came_first("statistic", name)):
        load_installed()
    if (found := metric_named(name)) is None:
        hint = "`mse list` shows them all; for one of your own, give its file with --plugin."
        raise unknown("statistic", name, all_metrics(), hint)
    return found


def _metrics(chosen: Sequence[str] | None, columns: Collection[str]) -> dict[str, Metric]:
    metrics = {}
    if chosen is None:
        for name, metric in all_metrics().items():
            if metric.columns <= set(columns):
                metrics[name] = metric
            elif not is_built_in(name):
                warnings.warn(
                    f"{_lacking(metric, columns)} It is left out.", InputWarning, stacklevel=2
                )
    usual = [f"mean_{column}" for column in columns if column.startswith(PREDATOR)]
    for name in usual if chosen is None else chosen:
        metrics[name] = find_metric(name)
        if not metrics[name].columns <= set(columns):
            raise InputError(_lacking(metrics[name], columns))
    require(metrics or chosen is None, "metrics is empty. Name one, or leave the key out.")
    return metrics


def _lacking(metric: Metric, columns: Collection[str]) -> str:
    absent = sorted(metric.columns - set(columns))
    mend = "Check the name, and that columns= keeps it."
    if "ssb_unfished" in absent:
        mend = "Run with unfished=true."
    elif absent[0] in ("choking", "over_quota"):
        mend = "Only a run of stocks that share a fleet does."
    elif absent[0].startswith(("estimated", "lagged")):
        mend = "Only a run with a model-based procedure does."
    return f"The statistic {metric.name} needs {', '.join(absent)}, which is not stored. {mend}"


def _point(key: str, name: str, reference: Callable[[Reference], Floats]) -> Floats:
    kind, words = ("ssb", "SSB, such as ssb20") if key == "limits" else ("f", "F, such as f30")
    # A number needs no stock, which a stored run would have to load.
    level = float(name) if _NUMBER.fullmatch(name) else reference(name)
    values = np.atleast_1d(np.asarray(level, dtype=float))
    require(
        is_of_kind(name, kind),
        f'{key} takes a number or a level of {words}, not "{name}".',
    )
    absent = int(np.isnan(values).sum())
    if key == "limits":
        require(
            absent < len(values), f"The limit {name} does not exist for this stock. Set limits."
        )
        require(not (values <= 0).all(), f"The limit {name} is zero, so SSB cannot be below it.")
        values = np.where(values > 0, values, np.nan)
        absent = int(np.isnan(values).sum())
    if absent:
        if absent == len(values):
            message = f"{name} does not exist for this stock; statistics that need {key} are n/a."
        else:
            where = f"{absent} of {len(values)} members"
            message = f"{name} does not exist for {where}; statistics that need it leave those out."
        warnings.warn(message, InputWarning, stacklevel=2)
    return values


def _keys(metrics: Mapping[str, Metric], limits: list[str], periods: Collection[str]) -> list[Key]:
    return [
        Key(name, limit, period)
        for name, metric in metrics.items()
        for limit in (limits if metric.by_limit else [""])
        for period in periods
    ]


@dataclass(frozen=True)
class _Names:
    """What the names in `risk3[ssb15, long]` may refer to. `known` has the run's periods too."""

    limits: list[str]
    periods: Mapping[str, Span]
    known: Mapping[str, Span]
    years: Sequence[int]

    def key(self, text: str) -> Key:
        """Left out, the limit is the first, and the period is the only one or else every year."""
        name, given = parse_score(text)
        by_limit = find_metric(name).by_limit
        period = next(iter(self.periods)) if len(self.periods) == 1 else "all"
        most_limits = 1 if by_limit else 0
        if given and (
            len(given) > most_limits
            or (limit_name(given[0]) not in self.limits and self._is_period(given[0]))
        ):
            period = given.pop()
        form = f"{name}[limit, period]" if by_limit else f"{name}[period], with no limit"
        require(len(given) <= most_limits, f'"{text.strip()}" should be written {form}.')
        if not self._is_period(period) and not period.isdigit():
            hint = f"Write {form}; the periods are {', '.join(self.known)}."
            raise unknown("period", period, self.known, hint)
        if period not in self.periods:
            span = self.span(period)
            period = next((each for each in self.periods if self.periods[each] == span), period)
        limit = limit_name(given[0]) if given else self.limits[0]
        return Key(name, limit if by_limit else "", period)

    def span(self, period: str) -> Span:
        return self.known.get(period) or span_of(period, self.years)

    def _is_period(self, text: str) -> bool:
        return text in self.known or is_period(text, self.years)


def _objective(key: Key, relation: str, bound: float) -> Objective:
    require(
        find_metric(key.metric).unit != "share" or 0 <= bound <= 1,
        f"{key.metric} is a share, from 0 to 1, and cannot be held to {bound:g}. Write 0.05 or 5%.",
    )
    return Objective(key, relation, bound)
