"""The last years of long projections, at each of many target Fs."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from mse.simulation.loop import simulate
from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from procedures.advice import Advice
from procedures.constraints import Constraints
from procedures.observations import Observations
from procedures.rule import LARGEST_BLOCK, as_rule
from procedures.running.configured import Procedure, Step

_QUANTITIES = ("catch", "ssb", "recruitment")
_QUANTILES = {"_p05": 0.05, "": 0.5, "_p95": 0.95}
# Targets that are projected side by side. More would share the draws, but take more memory.
_AT_ONCE = 5


def long_run(
    scenario: Scenario, targets: Floats, trigger: bool, draws: Draws, last_years: int
) -> tuple[pd.DataFrame, Floats]:
    """A row for each target, of all replicates' `last_years` pooled; and each replicate's mean
    catch, `(target, replicate)`. All targets meet the same random numbers."""
    stated = "blim" in scenario.points.stated
    blim = scenario.points["blim"][draws.members(scenario.members)] if stated else None
    rows, means = [], []
    for first in range(0, len(targets), _AT_ONCE):
        rules = [_rule(f, trigger) for f in targets[first : first + _AT_ONCE]]
        for columns in _last_years(scenario, rules, draws, last_years):
            rows.append(_pooled(columns, blim))
            means.append(columns["catch"].mean(axis=0))
    return pd.DataFrame(rows, pd.Index(targets, name="target")).reset_index(), np.array(means)


def _target_f(seen: Observations, target: float = 0.0, trigger: bool = False) -> Advice:
    """F = `target`, or with a `trigger` that times min(1, true SSB / Btrigger)."""
    if not trigger:
        return Advice(f=target)
    return Advice(f=target * np.minimum(1.0, seen.truth.ssb / seen.truth.reference("btrigger")))


def _rule(target: float, trigger: bool) -> Procedure:
    rule = dataclasses.replace(as_rule(_target_f, "procedure"), sees_truth=trigger)
    return Procedure(Step(rule, {"target": float(target), "trigger": trigger}), None, Constraints())


def _last_years(
    scenario: Scenario, rules: Sequence[Procedure], draws: Draws, years: int
) -> Iterator[dict[str, Floats]]:
    names = {name: name for name in _QUANTITIES} | {"f": scenario.f_column}
    kept = np.empty((len(rules), len(names), years, draws.size))
    for start in range(0, draws.size, LARGEST_BLOCK):
        block = Draws(draws.seed, start, min(LARGEST_BLOCK, draws.size - start))
        record = simulate(scenario, {str(k): rule for k, rule in enumerate(rules)}, block)
        for lane, own in enumerate(kept[..., start : start + block.size]):
            own[:] = [record.of(lane)[column][-years:] for column in names.values()]
    return (dict(zip(names, each, strict=True)) for each in kept)


def _pooled(columns: dict[str, Floats], blim: Floats | None) -> dict[str, float]:
    """`drift` is the change in mean SSB from the first half of the years to the second."""
    row, ssb = {"f": np.median(columns["f"])}, columns["ssb"]
    for name in _QUANTITIES:
        values = np.quantile(columns[name], list(_QUANTILES.values()))
        row |= {name + end: value for end, value in zip(_QUANTILES, values, strict=True)}
    early, late = (half.mean() for half in np.array_split(ssb, 2))
    return row | {
        "mean_catch": columns["catch"].mean(),
        "risk": np.nan if blim is None else np.mean(ssb <= blim),
        "drift": (late - early) / max(early, 1e-100),
    }
