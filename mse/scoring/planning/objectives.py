"""Objectives such as `risk3[ssb15, long] <= 0.05`, and whether a score meets them."""

import math
import operator
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from mse.config.scoring_settings import Scoring
from mse_base.errors import InputError, unknown
from mse_base.reading.plain_values import NUMBER
from mse_base.settings import build

_SCORE = re.compile(r"\s*(\w+)\s*(?:\[([^\[\]]*)\])?\s*")
_OBJECTIVE = re.compile(rf"([^<>]*)(<=|>=|<|>)\s*({NUMBER})\s*(%?)\s*")
_OF_A_STOCK = re.compile(r"\s*([^\W\d]\w*)\.")
_RELATIONS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}


@dataclass(frozen=True)
class Key:
    """One score of a procedure in a scenario. `limit_name` is "" for a metric without a limit."""

    metric: str
    limit_name: str
    period: str

    def __str__(self) -> str:
        return f"{self.metric}[{', '.join(filter(None, (self.limit_name, self.period)))}]"


@dataclass(frozen=True)
class Objective:
    key: Key
    relation: str
    bound: float

    def __str__(self) -> str:
        return f"{self.key} {self.relation} {self.bound:.12g}"

    @classmethod
    def printed(cls, text: str, periods: Container[str]) -> Self:
        """From the way that it is printed. A period's name may have any character in it."""
        score, relation, bound = text.rsplit(" ", 2)
        metric, _, inside = score[:-1].partition("[")
        period = inside if inside in periods else inside.partition(", ")[2]
        limit = inside.removesuffix(period).removesuffix(", ")
        return cls(Key(metric, limit, period), relation, float(bound))

    def met_by(self, value: float) -> bool:
        return bool(_RELATIONS[self.relation](value, self.bound))

    def verdict(self, value: float, lower: float, upper: float) -> str:
        """Pass or fail if the whole interval agrees, and otherwise "undecided"."""
        if math.isnan(value):
            return "n/a"
        if math.isnan(lower) or self.met_by(lower) != self.met_by(upper):
            return "undecided"
        return "pass" if self.met_by(value) else "fail"

    def replicates_to_decide(
        self, replicates: int, value: float, se: float, lower: float, upper: float
    ) -> float:
        """About how many would bring the interval clear of the bound, if the value held."""
        if value == self.bound or math.isnan(lower):
            return math.nan
        reach = abs((upper if value < self.bound else lower) - value)
        gap = abs(self.bound - value)
        needed = replicates * (reach / gap) ** 2
        if se == 0 and gap < 1 and reach < 1:
            # For a share that was never seen, the odds at the interval's end shrink as 1/n.
            needed = replicates * (reach / (1 - reach)) / (gap / (1 - gap))
        step = 10 ** max(0, math.floor(math.log10(max(needed, 1))) - 1)
        return float((needed // step + 1) * step)


def holding_for(texts: Iterable[str], population: str, populations: Sequence[str]) -> list[str]:
    """An objective or a score is for every stock, unless it names one, as `cod.risk3 <= 0.05`."""
    kept = []
    for text in texts:
        named = _OF_A_STOCK.match(text) if population else None
        if named and named[1] not in populations:
            raise unknown(f'stock in "{text}":', named[1], populations)
        if not named or named[1] == population:
            kept.append(text[named.end() if named else 0 :])
    return kept


def scoring_for(
    scoring: Mapping[str, Any], population: str, populations: Sequence[str]
) -> dict[str, Any]:
    """With one stock's objectives alone."""
    objectives = build(Scoring, scoring).objectives
    return {**scoring, "objectives": holding_for(objectives, population, populations)}


def parse_score(text: str) -> tuple[str, list[str]]:
    """`risk3[ssb15, long]` as its metric and what is in the brackets."""
    match = _SCORE.fullmatch(text)
    if not match:
        raise InputError(f'"{text}" is not a statistic. Write risk3 or risk3[ssb15, long].')
    return match[1], [each.strip() for each in (match[2] or "").split(",") if each.strip()]


def parse_objective(text: str) -> tuple[str, str, float]:
    """The score, the relation and the bound."""
    match = _OBJECTIVE.fullmatch(text.replace("≤", "<=").replace("≥", ">="))
    if not match or not _SCORE.fullmatch(match[1]) or math.isinf(float(match[3])):
        raise InputError(
            f'The objective "{text}" cannot be read. Write a statistic, <= or >=, and a number, '
            'in quotes: "risk3 <= 0.05" or "risk3[ssb15, long] <= 0.05".'
        )
    return match[1], match[2], float(match[3]) / (100 if match[4] else 1)
