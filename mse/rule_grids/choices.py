"""The values to try for a rule's parameters, and the rule at each."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from mse.scoring.statistics.metrics import Metric
from mse_base.errors import InputError, require
from mse_base.reading.plain_values import parse_value, split_list
from procedures.plugins.parameters import plain
from procedures.running.configured import Procedure, configure

MAX_RULES = 2000
PREFIX = "procedure."
_CALL = re.compile(r"(range|interval|choice)\s*\((.*)\)")

# Values by parameter, such as {"threshold": 13, "constraints.max_rise": 0.2}.
Point = dict[str, Any]


@dataclass(frozen=True)
class Interval:
    low: float
    high: float


def parse_choices(key: str, text: str) -> list[Any] | Interval | None:
    """As in a sweep: `1,2,5`, `range(5,25)` (without 25), `range(0,1,0.1)` or `interval(0,300)`.

    One plain value gives None.
    """
    call = _CALL.fullmatch(text.strip())
    items = split_list(call[2] if call else text)
    if not call or call[1] == "choice":
        return [parse_value(each) for each in items] if call or len(items) > 1 else None
    try:
        numbers = [Decimal(each.strip()) for each in items]
    except InvalidOperation:
        numbers = []
    numbers = numbers if all(each.is_finite() and abs(each) < 1e100 for each in numbers) else []
    if call[1] == "interval":
        require(
            len(numbers) == 2 and numbers[0] < numbers[1],
            f"{key}={text} needs two numbers, the lower first, as in interval(50,300).",
        )
        return Interval(*map(float, numbers))
    require(1 <= len(numbers) <= 3, f"{key}={text} should be range(start,stop) or with a step.")
    start, stop = numbers[:2] if len(numbers) > 1 else (Decimal(0), numbers[0])
    step = numbers[2] if len(numbers) == 3 else Decimal(1)
    require(abs(step) > 1e-100, f"{key}={text} has a step of zero.")
    count = math.ceil((stop - start) / step)
    require(count > 0, f"{key}={text} holds no value: a range stops before its second number.")
    _check_size(count)
    kind = int if start == int(start) and step == int(step) else float
    return [kind(start + place * step) for place in range(count)]


def points_of(choices: Mapping[str, Iterable[Any]]) -> list[Point]:
    """Every combination, with the last parameter changing fastest."""
    lists = {}
    for key, values in choices.items():
        listed = [plain(each) for each in itertools.islice(values, MAX_RULES + 1)]
        require(listed, f"{key} has no value to try.")
        lists[key] = [each for place, each in enumerate(listed) if each not in listed[:place]]
        _check_size(len(listed))
    _check_size(math.prod(map(len, lists.values())))
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def varied(procedure: Procedure, point: Point) -> Procedure:
    """The procedure with these values in place of its own."""
    # The settings have only their names, which need not lead back to a user's functions.
    settings: dict[str, Any] = procedure.settings | {"name": procedure.decide.rule.function}
    if procedure.estimator:
        settings["estimator"] |= {"name": procedure.estimator.rule.function}
    return configure(changed(settings, point))


def changed(settings: Mapping[str, Any], point: Point) -> dict[str, Any]:
    result = dict(settings)
    for key, value in point.items():
        first, _, rest = key.partition(".")
        if first == "name":
            raise InputError("Only a procedure's parameters can be varied, not its name.")
        inner = result.get(first)
        inner = inner if isinstance(inner, Mapping) else {}
        result[first] = changed(inner, {rest: value}) if rest else value
    return result


def in_words(point: Point) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in point.items())


def shown(value: Any) -> str:
    if value is None:
        return "null"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def direction(metric: Metric) -> str:
    if metric.better is None:
        raise InputError(
            f"{metric.name} is not better when higher or lower, so it cannot choose a rule. Pick "
            'another statistic, or declare yours with @metric(better="higher").'
        )
    return metric.better


def _check_size(rules: int) -> None:
    require(rules <= MAX_RULES, f"That is more than {MAX_RULES:,} rules. Take a coarser grid.")
