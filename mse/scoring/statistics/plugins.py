"""Users' own performance statistics."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from mse.scoring.statistics.metrics import BUILT_IN, Better, Metric
from mse.scoring.statistics.predators import KINDS
from mse.scoring.statistics.quantities import REFERENCES, Family, quantities_of
from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, require, unknown
from mse_base.first_names import came_first, give_way
from mse_base.settings import convert
from operating_models.dynamics.food_web import PREDATOR
from operating_models.dynamics.population import BY_AREA
from operating_models.fishery.controls import CONTROL_STARTS, RESTRAINT
from procedures.plugins.plugin_file import plugin_of
from procedures.rule import Function

_COLUMNS = (
    *("ssb", "biomass", "recruitment", "f", "catch", "tac", "signal", "shortfall", "advice_failed"),
    *("statistic", "estimated_ssb", "estimated_f", "estimated_f_year", "lagged_f", "ssb_unfished"),
)
_KNOWN = (*_COLUMNS, *sorted(REFERENCES), "years")
# What starts the columns of a fleet, predator or area. They are empty only where it is lacking.
_OF_A_PART = ("catch_", "true_effort_", "stopped_", PREDATOR, *(f"{each}_" for each in BY_AREA))
# Newer than 1.0.0, so a parameter of such a name that has a default is not a column.
_LATER = ("fbar", "choking", "over_quota", *RESTRAINT)
_registered: dict[str, Metric] = {}


def all_metrics() -> dict[str, Metric]:
    """The built-in statistics, then those that plugins have added."""
    return BUILT_IN | _registered


def metric_named(name: str) -> Metric | None:
    """One of those, or else a predator's."""
    return all_metrics().get(name) or _of_a_predator(name)


@functools.cache
def _of_a_predator(name: str) -> Metric | None:
    start, _, column = name.partition("_")
    if start not in KINDS or not column.startswith(PREDATOR):
        return None
    function, words, better, unit = KINDS[start]
    plugin = _Plugin(name, lambda **given: function(given[column]), (column,), unit == "share")
    return plugin.metric(words.format(column.removeprefix(PREDATOR)), better, unit)


def is_built_in(name: str) -> bool:
    return name in BUILT_IN and name not in _registered


@overload
def metric(function: Function, /) -> Function: ...
@overload
def metric(
    *, name: str | None = None, better: Better = None, unit: str = ""
) -> Callable[[Function], Function]: ...
def metric(
    function: Callable[..., Any] | None = None,
    *,
    name: str | None = None,
    better: Better = None,
    unit: str = "",
) -> Any:
    """Make a function a performance statistic, as `@metric` or `@metric(better="higher")`.

    Its parameters name what it reads: stored columns, as `(replicate, year)` arrays over one
    period; `years`; and `limit`, `f_limit` or `f_target`, as `(replicate, 1)`. It returns a value
    for each replicate, or for each replicate and year. The score is their mean, leaving out NaN.
    `unit` is "share" for a probability, "catch" or "ssb" for the stock's units, or any text.
    """

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        require(callable(function), 'Give @metric its options by name, as @metric(name="...").')
        called = name or getattr(function, "__name__", "")
        require(
            re.fullmatch(r"[^\W\d]\w*", called),
            f'"{called}" cannot name a statistic. Use letters, digits and underscores.',
        )
        require(
            not came_first("statistic", called),
            f'The statistic "{called}" is built in. Rename yours.',
        )
        if called in BUILT_IN:
            give_way("statistic", called)
        plugin = _Plugin(called, function, _inputs(called, function), unit == "share")
        _registered[called] = plugin.metric(
            (inspect.getdoc(function) or called).splitlines()[0].rstrip("."),
            convert(better, Better, f"{called}: better"),
            convert(unit, str, f"{called}: unit"),
        )
        # A file runs only once, and another may take the name before it is loaded again.
        if file := plugin_of(function):
            file.offers.append(functools.partial(_registered.update, {called: _registered[called]}))
        return function

    return register if function is None else register(function)


def _inputs(name: str, function: Callable[..., Any]) -> tuple[str, ...]:
    inputs = []
    for each in inspect.signature(function).parameters.values():
        named_so = each.name in _LATER or each.name.startswith(
            ("index_", *_OF_A_PART, *CONTROL_STARTS)
        )
        if each.name in _KNOWN or (named_so and each.default is each.empty):
            inputs.append(each.name)
        elif each.default is each.empty:
            named = ["catch_<fleet>", "index_<survey>", *(f"{what}_<area>" for what in BY_AREA)]
            named.append(f"{PREDATOR}<name>")
            hint = f"The statistic {name} may read {', '.join([*_KNOWN, *named])}, or a control."
            raise unknown("column", each.name, _KNOWN, hint)
    require(
        set(inputs) - REFERENCES - {"years"},
        f"The statistic {name} reads no column. Name one as a parameter, such as ssb or catch.",
    )
    return tuple(inputs)


@dataclass(frozen=True, eq=False)
class _Plugin:
    name: str
    function: Callable[..., Any]
    inputs: tuple[str, ...]
    is_share: bool

    def metric(self, description: str, better: Better, unit: str) -> Metric:
        needs = dict.fromkeys(("sum", "count"), " ".join(self.inputs))
        # An F that is held against a reference point must be in that point's measure.
        judged = not {"f_limit", "f_target"}.isdisjoint(self.inputs)
        inputs = ("measured_f" if each == "f" and judged else each for each in self.inputs)
        total, count = quantities_of(Family(self, ("spans", *inputs), needs)).values()
        return Metric(self.name, description, better, unit, (((total,), (count,)),))

    def __call__(self, spans: Ints, *arrays: Floats) -> Floats:
        """Each replicate's sum and count of values, `(2, period, replicate)`."""
        replicates = next(each.shape[1] for each in arrays if each.ndim == 2)
        sums = np.zeros((2, len(spans), replicates))
        for name, array in zip(self.inputs, arrays, strict=True):
            if name.startswith(_OF_A_PART) and np.isnan(array).all():
                return sums
        for period, (start, stop) in enumerate(spans):
            given = {
                name: _own_copy(name, array, slice(start, stop))
                for name, array in zip(self.inputs, arrays, strict=True)
            }
            values = self._checked(self.function(**given), replicates, stop - start)
            sums[:, period] = np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1)
        for name, array in zip(self.inputs, arrays, strict=True):
            if name in REFERENCES:
                sums[..., np.isnan(array)] = 0.0
        return sums

    def _checked(self, returned: Any, replicates: int, years: int) -> Floats:
        expected = (
            f"The statistic {self.name} must return numbers, one for each replicate, shape "
            f"({replicates},), or for each replicate and year, ({replicates}, {years})"
        )
        try:
            kind = np.asarray(returned).dtype.kind
        except ValueError:
            kind = "O"
        require(kind in "biuf", f"{expected}, not {type(returned).__name__}.")
        values: Floats = np.ma.filled(np.ma.asarray(returned, dtype=float), np.nan)
        if values.shape not in ((replicates,), (replicates, 1), (replicates, years)):
            raise InputError(f"{expected}, not shape {values.shape}.")
        require(
            not np.isinf(values).any(),
            f"The statistic {self.name} returned an infinite value. Return NaN to leave one out.",
        )
        require(
            not (self.is_share and ((values < 0) | (values > 1)).any()),
            f'The statistic {self.name} has unit="share", but returned a value outside 0 to 1.',
        )
        return np.ascontiguousarray(values.reshape(replicates, -1))


def _own_copy(name: str, array: Floats, years: slice) -> Floats:
    if name in REFERENCES:
        return array[:, None].copy()
    if name == "signal":
        return np.where(array[years] < 0, np.nan, array[years]).T.copy()
    return array[years].T.copy()
