"""ROC curves: P1 against P4, had the signal's threshold been anywhere else."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.scoring.planning.plan import Plan
from mse.scoring.reading import blocks_of, plan_for, usable_parts
from mse.scoring.statistics.uncertainty import GROUPS, ratios, small_sample_factor
from mse.scoring.tallies import by_replicate
from mse.store.stored import StoredResults
from mse_base.arrays import Floats

COLUMNS = [
    *("scenario", "procedure", "limit", "limit_name", "period", "signals", "threshold"),
    *("p1", "p1_se", "p4", "p4_se", "auc"),
]
_NEEDS = ["signal", "ssb", "statistic"]
_QUANTILES = np.array([0.002, 0.005, 0.01, *np.linspace(0.02, 0.98, 49), 0.99, 0.995, 0.998])
_PILOT_REPLICATES = 1000

Blocks = Iterator[tuple[int, dict[str, Any]]]


def roc_curves(
    results: StoredResults, settings: Mapping[str, Any] | None = None, *, partial: bool = False
) -> pd.DataFrame:
    """A row for each threshold, for every procedure that stores a `statistic`.

    `signals` says whether the rule signals at or "below" its threshold, or at or "above" it. A
    curve runs from (0, 0) to (1, 1), and `auc` is the area under it.
    """
    parts, rows = usable_parts(results, partial), []
    scenarios = results.scenarios if set(_NEEDS) <= set(results.columns) else []
    for scenario in (each for each in scenarios if each.name in parts):
        plan = plan_for(results, scenario, {**(settings or {}), "metrics": "p1", "objectives": []})
        for label in results.procedures:
            blocks = blocks_of(results, parts[scenario.name], label, _NEEDS)
            rows += [(scenario.name, label, *row) for row in _curves(plan, blocks)]
    return pd.DataFrame(rows, columns=COLUMNS)


def _curves(plan: Plan, blocks: Blocks) -> Iterator[tuple[Any, ...]]:
    pilot = []
    for first, block in blocks:
        pilot.append((first, {name: values.copy() for name, values in block.items()}))
        if sum(each["ssb"].shape[1] for _, each in pilot) >= _PILOT_REPLICATES:
            break
    sign, thresholds = _thresholds([block for _, block in pilot])
    if not len(thresholds):
        return
    counts = _counts(plan, itertools.chain(pilot, blocks), sign, thresholds)
    ends = (sign * np.array([-np.inf, *thresholds, np.inf])).tolist()
    for (limit, period), histogram in counts.items():
        (p4, p4_se), (p1, p1_se) = map(_shares_signalled, histogram)
        level, auc = float(np.nanmedian(plan.limits[limit])), float(np.trapezoid(p1, p4))
        for point in zip(ends, p1, p1_se, p4, p4_se, strict=True):
            yield level, limit, period, "below" if sign > 0 else "above", *point, auc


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


def _counts(
    plan: Plan, blocks: Blocks, sign: float, thresholds: Floats
) -> dict[tuple[str, str], Floats]:
    """Years by `(SSB is low, first threshold that signals, group)`, for each limit and period."""
    shape = 2, len(thresholds) + 1, GROUPS
    counts = {key: np.zeros(shape) for key in itertools.product(plan.limits, plan.periods)}
    for first, block in blocks:
        statistic, width = sign * block["statistic"], block["ssb"].shape[1]
        cells = (
            np.searchsorted(thresholds, statistic) * GROUPS + (first + np.arange(width)) % GROUPS
        )
        for limit, levels in plan.limits.items():
            level = by_replicate(levels, first, width)
            places = cells + (block["ssb"] < level) * (shape[1] * GROUPS)
            known = ~np.isnan(statistic) & ~np.isnan(level)
            for period, (start, stop) in zip(plan.periods, plan.slices(), strict=True):
                chosen = places[start:stop][known[start:stop]]
                np.add.at(counts[limit, period].reshape(-1), chosen, 1.0)
    return counts


def _shares_signalled(histogram: Floats) -> tuple[Floats, Floats]:
    signalled = np.vstack([np.zeros(GROUPS), histogram.cumsum(axis=0)])
    share, influence = ratios(signalled, np.broadcast_to(signalled[-1], signalled.shape))
    factor = small_sample_factor(np.array(np.count_nonzero(signalled[-1])))
    return share, factor * np.sqrt(np.square(influence).sum(axis=1))
