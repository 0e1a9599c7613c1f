"""ROC curves: P1 against P4, had the signal's threshold been anywhere else."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd

from mse.scoring.planning.plan import Plan
from mse.scoring.reading import blocks_of, plan_for, reading_workers, usable_parts
from mse.scoring.statistics.uncertainty import GROUPS, ratios, small_sample_factor
from mse.scoring.tallies import by_replicate
from mse.store.stored import StoredResults
from mse_base.arrays import Floats, Floats1, Floats2, Ints1, Ints2, ReadOnly
from mse_base.kernels.compiled import kernel
from mse_base.workers import in_order

COLUMNS = [
    *("scenario", "procedure", "limit", "limit_name", "period", "signals", "threshold"),
    *("p1", "p1_se", "p4", "p4_se", "auc"),
]
_NEEDS = ["signal", "ssb", "statistic"]
_QUANTILES = np.array([0.002, 0.005, 0.01, *np.linspace(0.02, 0.98, 49), 0.99, 0.995, 0.998])
_PILOT_REPLICATES = 1000
# Enough to search two thresholds for each of those quantiles.
_HALVINGS = 7
_SEARCHED = 2**_HALVINGS

Blocks = Iterator[tuple[int, dict[str, Any]]]


class Curve(NamedTuple):
    """One ROC curve. `sign` is 1 if the rule signals at or below its threshold, and else -1."""

    threshold: Floats
    p1: Floats
    p4: Floats
    sign: Floats

    @property
    def auc(self) -> float:
        return float(np.trapezoid(self.p1, self.p4))

    @property
    def signals(self) -> str:
        return "below" if self.sign > 0 else "above"


class Roc(NamedTuple):
    """A curve at one limit's `level`, with its standard errors."""

    curve: Curve
    level: float
    p1_se: Floats
    p4_se: Floats


def roc_curves(
    results: StoredResults, settings: Mapping[str, Any] | None = None, *, partial: bool = False
) -> pd.DataFrame:
    """A row for each threshold, for every procedure that stores a `statistic`.

    `signals` says whether the rule signals at or "below" its threshold, or at or "above" it. A
    curve runs from (0, 0) to (1, 1), and `auc` is the area under it.
    """
    rows = []
    for (scenario, label, limit, period), roc in curves_of(results, settings, partial=partial):
        curve, auc = roc.curve, roc.curve.auc
        names = scenario, label, roc.level, limit, period, curve.signals
        points = zip(curve.threshold, curve.p1, roc.p1_se, curve.p4, roc.p4_se, strict=True)
        rows += [(*names, *point, auc) for point in points]
    return pd.DataFrame(rows, columns=COLUMNS)


def curves_of(
    results: StoredResults,
    settings: Mapping[str, Any] | None = None,
    *,
    partial: bool = False,
    workers: int = 1,
    errors: bool = True,
) -> Iterator[tuple[tuple[str, str, str, str], Roc]]:
    """By scenario, procedure, limit and period. It is quicker without standard `errors`."""
    parts, only = usable_parts(results, partial), {"metrics": "p1", "objectives": []}
    scenarios = results.scenarios if set(_NEEDS) <= set(results.columns) else []
    plans = {
        each.name: plan_for(results, each, {**(settings or {}), **only})
        for each in scenarios
        if each.name in parts
    }

    def read(task: tuple[str, str]) -> dict[tuple[str, str, str, str], Roc]:
        scenario, label = task
        blocks = functools.partial(blocks_of, results, parts[scenario], label)
        curves = _curves(plans[scenario], blocks, GROUPS if errors else 1)
        return {(scenario, label, *key): curve for key, curve in curves}

    tasks = list(itertools.product(plans, results.procedures))
    for curves in in_order(read, tasks, reading_workers(results, workers)):
        yield from curves.items()


def _curves(
    plan: Plan, blocks: Callable[[Sequence[str]], Blocks], groups: int
) -> Iterator[tuple[tuple[str, str], Roc]]:
    pilot = []
    for _, block in blocks(["signal", "statistic"]):
        pilot.append({name: values.copy() for name, values in block.items()})
        if sum(each["signal"].shape[1] for each in pilot) >= _PILOT_REPLICATES:
            break
    sign, thresholds = _thresholds(pilot)
    if not len(thresholds):
        return
    counts = _counts(plan, blocks(["ssb", "statistic"]), sign, thresholds, groups)
    ends = sign * np.array([-np.inf, *thresholds, np.inf])
    for (limit, levels), by_period in zip(plan.limits.items(), counts, strict=True):
        for period, histogram in zip(plan.periods, by_period, strict=True):
            (p4, p4_se), (p1, p1_se) = map(_shares_signalled, histogram)
            curve = Curve(ends, p1, p4, np.array(sign))
            yield (limit, period), Roc(curve, float(np.nanmedian(levels)), p1_se, p4_se)


def _thresholds(pilot: Sequence[Mapping[str, Any]]) -> tuple[float, Floats]:
    """1 if low values signal and -1 if high ones do; and quantiles of that times the statistic."""
    statistic, signal = (
        np.hstack([each[name] for each in pilot]) for name in ("statistic", "signal")
    )
    known = np.isfinite(statistic)
    statistic, signal = statistic[known], signal[known]
    if not len(statistic):
        return 1.0, statistic
    signalled, quiet = statistic[signal == 1], statistic[signal == 0]
    high = len(signalled) and len(quiet) and np.median(signalled) > np.median(quiet)
    sign = -1.0 if high else 1.0
    ordered = np.sort(sign * statistic)
    quantiles = ordered[(_QUANTILES * (len(ordered) - 1)).astype(int)]
    # A value that many share, as when every replicate reads the same history, is a step in the
    # curve. It needs a threshold at its foot too.
    first, beyond = (np.searchsorted(ordered, quantiles, side) for side in ("left", "right"))
    steps = first[(beyond - first > 0.005 * len(ordered)) & (first > 0)]
    return sign, np.union1d(quantiles, ordered[steps - 1])


def _counts(plan: Plan, blocks: Blocks, sign: float, thresholds: Floats, groups: int) -> Floats:
    """Years by `(limit, period, SSB is low, first threshold that signals, group)`."""
    counts = np.zeros((len(plan.limits), len(plan.periods), 2, len(thresholds) + 1, groups))
    padded = np.full(_SEARCHED, np.inf)
    padded[: len(thresholds)] = thresholds
    for first, block in blocks:
        width = block["ssb"].shape[1]
        levels = np.array([by_replicate(each, first, width) for each in plan.limits.values()])
        group = np.arange(first, first + width) % groups
        ssb, statistic = (
            np.ascontiguousarray(block["ssb"]),
            np.multiply(sign, block["statistic"], order="C"),
        )
        _count(counts, statistic, padded, ssb, levels, plan.slices(), group)
    return counts


@kernel
def _count(
    counts: Annotated[Floats, 5],
    statistic: Floats2,
    thresholds: Floats1,
    ssb: ReadOnly[Floats2],
    limits: Floats2,
    spans: Ints2,
    group: Ints1,
) -> None:
    first = np.empty(len(group), np.uint64)
    for year in range(len(ssb)):
        # Bisection, with all the replicates in step so that none waits on its last comparison.
        for i in range(len(first)):
            first[i] = 0
        for halving in range(1, _HALVINGS + 1):
            step = np.uint64(_SEARCHED >> halving)
            for i in range(len(first)):
                beyond = statistic[year, i] > thresholds[first[i] + step - np.uint64(1)]
                first[i] += step * np.uint64(beyond)
        for period in range(len(spans)):
            for limit in range(len(limits) * (spans[period, 0] <= year < spans[period, 1])):
                own = counts[limit, period]
                for i in range(len(first)):
                    level, value = limits[limit, i], statistic[year, i]
                    known = (level == level) & (value == value)
                    own[np.uint64(ssb[year, i] < level), first[i], np.uint64(group[i])] += known


def _shares_signalled(histogram: Floats) -> tuple[Floats, Floats]:
    signalled = np.vstack([np.zeros(histogram.shape[1]), histogram.cumsum(axis=0)])
    share, influence = ratios(signalled, np.broadcast_to(signalled[-1], signalled.shape))
    factor = small_sample_factor(np.array(np.count_nonzero(signalled[-1])))
    return share, factor * np.sqrt(np.square(influence).sum(axis=1))
