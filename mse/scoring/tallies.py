"""Sums over the replicates of one procedure in one scenario, in a fixed amount of memory."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from mse.scoring.planning.plan import Plan
from mse.scoring.statistics.metrics import Metric
from mse.scoring.statistics.quantities import Family, Quantity
from mse.scoring.statistics.reach import ReachTally, at_bound
from mse.scoring.statistics.reductions import add_to_groups
from mse.scoring.statistics.uncertainty import (
    GROUPS,
    Estimates,
    ratios,
    small_sample_factor,
    with_intervals,
    worst_year,
    worst_year_interval,
)
from mse_base.arrays import Floats
from operating_models.fishery.controls import CLOSED, LIMITED

# The kernels that count years take all these, though no statistic asked for may need them.
_STAND_INS = {"signal": np.int8, "f": float, "tac": float, "advice_failed": bool}

# A family at one limit, which is "" if it reads none.
Slot = tuple[Family, str]


class Tally:
    """Each group takes its replicates one by one, so the sums do not depend on the blocks."""

    def __init__(self, plan: Plan, max_f: float, columns: Sequence[str] = ()) -> None:
        self.plan, self.columns, self.replicates, self.failed = plan, columns, 0, 0
        self._spans, self._max_f = plan.slices(), max_f
        self.reach = ReachTally(len(plan.years))
        self._context = {"spans": self._spans, "max_f": max_f, "years": np.array(plan.years)}
        self._sums: dict[Slot, Floats] = {}
        for metric in plan.metrics.values():
            for limit in plan.limits_of(metric):
                for family in {each.family for each in metric.quantities}:
                    rows = len(plan.years if family.by_year else plan.periods)
                    if (slot := _slot(family, limit)) not in self._sums:
                        self._sums[slot] = np.zeros((len(family.quantities), rows, GROUPS))

    def add(self, first: int, columns: Mapping[str, Any]) -> None:
        """Add `(year, replicate)` columns that start at replicate `first`, in replicate order."""
        plan, (years, width) = self.plan, next(iter(columns.values())).shape
        data = _stand_ins(years, width) | self._context | {"width": width}
        data |= {name: np.ascontiguousarray(values) for name, values in columns.items()}
        data |= {name: by_replicate(point, first, width) for name, point in plan.f_points.items()}
        data["measured_f"], data["restraint"] = data.get(plan.f_column, data["f"]), _restraint(data)
        data["at_bound"] = held = at_bound(columns, self._max_f)
        self.reach.add(first, held, columns.get("ssb"))
        limits = {name: by_replicate(point, first, width) for name, point in plan.limits.items()}
        known: dict[Slot, Floats] = {}
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for (family, limit), sums in self._sums.items():
                data["limit"] = limits.get(limit)
                if all(name in data for name in family.inputs if isinstance(name, str)):
                    add_to_groups(sums, _values(family, limit, data, known), first)
        self.replicates += width
        self.failed += int(np.count_nonzero(columns.get("advice_failed", 0)))

    def merge(self, earlier: Self) -> None:
        for slot, sums in self._sums.items():
            sums += earlier._sums[slot]
        self.reach.merge(earlier.reach)
        self.replicates += earlier.replicates
        self.failed += earlier.failed

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_sums": {slot: narrowed(sums) for slot, sums in self._sums.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _sums={k: v.astype(float) for k, v in state["_sums"].items()})

    def estimates(self) -> Estimates:
        """Scores in the order of `Plan.keys`."""
        plan, periods = self.plan, len(self._spans)
        layout = [(each, limit) for each in plan.metrics.values() for limit in plan.limits_of(each)]
        value, cases = np.zeros((2, len(layout), periods))
        influence = np.empty((len(layout), periods, GROUPS))
        for place, (metric, limit) in enumerate(layout):
            value[place], influence[place], cases[place] = self._score(metric, limit)
        influence *= small_sample_factor(cases)[..., None]
        shares = np.repeat([each.unit == "share" for each, _ in layout], periods)
        found = with_intervals(value.ravel(), influence.reshape(-1, GROUPS), cases.ravel(), shares)
        for place, (metric, limit) in enumerate(layout):
            if metric.worst_year and (size := self._total(metric.ratios[0][1], limit)[0].sum()):
                for period, (start, stop) in enumerate(self._spans):
                    ends = worst_year_interval(value[place, period], size, stop - start)
                    found.lower[place * periods + period] = ends[0]
                    found.upper[place * periods + period] = ends[1]
        return found

    def _score(self, metric: Metric, limit: str) -> tuple[Floats, Floats, Floats]:
        """By period: the value, its influence, and at least how many replicates are behind it."""
        parts = []
        for ratio in metric.ratios:
            above, below = (self._total(side, limit) for side in ratio)
            if metric.worst_year:
                worst = [worst_year(above[start:stop], below[0]) for start, stop in self._spans]
                value, influence = map(np.array, zip(*worst, strict=True))
            else:
                value, influence = ratios(above, below)
            groups = (below != 0).sum(axis=1)
            parts.append((value, influence, np.where(groups == GROUPS, self.replicates, groups)))
        values, influences, cases = zip(*parts, strict=True)
        return (
            functools.reduce(np.add, values),
            functools.reduce(np.add, influences),
            functools.reduce(np.minimum, cases),
        )

    def _total(self, quantities: tuple[Quantity, ...], limit: str) -> Floats:
        sums = (self._sums[_slot(each.family, limit)][each.row] for each in quantities)
        return functools.reduce(np.add, sums)


def by_replicate(point: Floats, first: int, width: int) -> Floats:
    """A reference point for each replicate of a block, from one for each member."""
    if len(point) == 1:
        return np.full(width, point[0])
    return point[np.arange(first, first + width) % len(point)]


def narrowed(sums: np.ndarray) -> np.ndarray:
    """Counts in as few bytes as hold them, to be sent from a worker. Other sums stay as they
    are."""
    if not 0 <= sums.min() <= (most := sums.max()) < 1 << 16:
        return sums
    narrow = sums.astype(np.uint8 if most < 1 << 8 else np.uint16)
    return narrow if np.array_equal(narrow, sums) else sums


def _restraint(data: Mapping[str, Any]) -> Floats:
    """The TAC, or one as strict as other controls: 0 if closed, and infinite if there is none."""
    if LIMITED not in data:
        return data["tac"]
    like = np.where(data[CLOSED] == 1, 0.0, np.where(data[LIMITED] == 1, 1.0, np.inf))
    return np.where(np.isnan(data[LIMITED]), data["tac"], like)


def _values(
    family: Family, limit: str, data: Mapping[str, Any], known: dict[Slot, Floats]
) -> Floats:
    if (slot := _slot(family, limit)) not in known:
        inputs = (
            data[each] if isinstance(each, str) else _values(each, limit, data, known)
            for each in family.inputs
        )
        known[slot] = family.function(*inputs)
    return known[slot]


def _slot(family: Family, limit: str) -> Slot:
    return family, limit if family.by_limit else ""


@functools.lru_cache(maxsize=2)
def _stand_ins(years: int, width: int) -> dict[str, Any]:
    return {name: np.zeros((years, width), kind) for name, kind in _STAND_INS.items()}
