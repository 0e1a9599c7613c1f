"""Harvest rules on an estimated status. Each works with any estimator."""

import math
import warnings

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputError, InputWarning, require
from mse_base.point_names import is_of_kind
from mse_base.settings import Count, Fraction, NotNegative
from procedures.advice import Advice
from procedures.constraints import BUFFER
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import last_tac, remembered, tac_or_catch

Point = NotNegative | str
# A share of the replicates in one year.
_OFTEN = 0.05


@procedure
def constant_f(
    seen: Observations, estimate: Estimate, target: Point = "f40", limit: Point = "0.2*ssb0"
) -> Advice:
    """The catch that a fixed F would take.

    A = the catch at F = `target`. It signals when estimated SSB is below `limit`.
    """
    catch = estimate.catch_at(_point(estimate, target, "target", "f"))
    return _advice(_under_tac(seen, estimate, catch), estimate, limit)


@procedure
def f_threshold(
    seen: Observations,
    estimate: Estimate,
    threshold: Point = "f15",
    target: Point = "f30",
    limit: Point = "ssb15",
    years: Count = 1,
    rise: bool = False,
) -> Advice:
    """Keep the TAC until F passes a threshold, then cut it to the catch at a target F.

    While estimated F <= `threshold`, A = A_prev, which is no limit before the first cut. Above it,
    A = min(A_prev, the catch at `target`). A cut spread over `years` closes an equal share of the
    remaining gap at each advice. With `rise`, A = max(A_prev, the catch at `target`) while
    F < `target`. It signals when estimated SSB is below `limit`.
    """
    f_target = _point(estimate, target, "target", "f")
    cutting = estimate.f > _point(estimate, threshold, "threshold", "f")
    buffer, last = seen.memory.get(BUFFER, 1.0), last_tac(seen)
    wanted = goal = buffer * _under_tac(seen, estimate, estimate.catch_at(f_target))
    if (steps := math.ceil(years / seen.interval)) > 1:
        left = remembered(seen, "steps left", lambda: np.zeros(seen.replicates))
        left[cutting & estimate.converged & (left == 0)] = steps
        cutting = left > 0
        wanted = goal + np.maximum(tac_or_catch(seen) - goal, 0.0) * (1 - 1 / np.maximum(left, 1))
        left -= cutting & estimate.converged
    tac = np.where(cutting, np.minimum(wanted, last), last)
    if rise:
        tac = np.where(~cutting & (estimate.f < f_target), np.maximum(goal, last), tac)
    if buffer != 1.0:  # The constraints put it on again.
        tac = np.where(tac == last, last, tac / buffer)
    return _advice(tac, estimate, limit)


@procedure
def hockey_stick(
    seen: Observations,
    estimate: Estimate,
    target: Point = "f40",
    floor: Point = 0.0,
    limit: Point = "0.1*ssb0",
    trigger: Point = "0.4*ssb0",
    signal_limit: Point | None = None,
) -> Advice:
    """Lower F in a straight line as SSB falls from a trigger to a limit.

    A = the catch at F = `floor` + (`target` - `floor`) * (SSB - `limit`) / (`trigger` - `limit`),
    with F = `floor` at or below the limit and F = `target` at or above the trigger. It signals
    when estimated SSB is below `signal_limit`, by default `limit`.
    """
    low, high = _point(estimate, limit, "limit", "ssb"), _point(estimate, trigger, "trigger", "ssb")
    least, most = _point(estimate, floor, "floor", "f"), _point(estimate, target, "target", "f")
    if "_checked" not in seen.memory:  # Only once: a later fit may move a point past a number.
        require(not (low > high).all(), "The limit of hockey_stick is above the trigger.")
        require(not (least > most).all(), "The floor of hockey_stick is above the target.")
        seen.memory["_checked"] = True
    # With the trigger at the limit, the line is a step.
    width = np.maximum(high - low, 1e-100)
    share = np.minimum(np.maximum(estimate.ssb - low, 0.0) / width, 1.0)
    catch = estimate.catch_at(least + (most - least) * share)
    return _advice(
        _under_tac(seen, estimate, catch), estimate, limit if signal_limit is None else signal_limit
    )


@procedure
def escapement(
    seen: Observations,
    estimate: Estimate,
    fraction: Fraction = 0.2,
    cutoff: Point = "0.2*ssb0",
    maximum: NotNegative | None = None,
    limit: Point = "0.2*ssb0",
) -> Advice:
    """Take a share of the biomass above a cutoff.

    A = min(`fraction` * max(0, B - `cutoff`), `maximum`), with B the total biomass. A number for
    `cutoff` is in the unit of catch. A name is an SSB, and is turned into biomass at the estimated
    ratio of B to SSB. It signals when estimated SSB is below `limit`.
    """
    if isinstance(cutoff, str):
        spawners = _point(estimate, cutoff, "cutoff", "ssb")
        spare = estimate.biomass * (1 - spawners / np.maximum(estimate.ssb, 1e-100))
    else:
        spare = estimate.biomass - cutoff
    tac = _under_tac(seen, estimate, fraction * np.maximum(spare, 0.0))
    return _advice(tac if maximum is None else np.minimum(tac, maximum), estimate, limit)


def _point(estimate: Estimate, point: str | float, key: str, kind: str) -> Floats:
    values = estimate.reference(point)
    if not is_of_kind(point, kind):
        example = "an F, such as f30" if kind == "f" else "an SSB, such as ssb20"
        raise InputError(f'The rule\'s {key} must be {example}, not "{point}".')
    return values


def _under_tac(seen: Observations, estimate: Estimate, catch: Floats) -> Floats:
    """What is left of a total catch when the fleets outside the TAC have taken theirs."""
    if not (fleets := seen.assumed.outside_tac):
        return catch
    outside = estimate.outside_catch
    if outside is None:
        outside = np.sum([seen.catch(fleet)[:, -1] for fleet in fleets], axis=0)
    if np.mean(catch < outside * (1 - 1e-9)) >= _OFTEN:
        message = (
            f"The fleets in implementation.outside_tac ({', '.join(fleets)}) can take more than a "
            "rule allows for all fleets. Its TAC is then 0, and it cannot reach its target."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return np.maximum(catch - outside, 0.0)


def _advice(tac: Floats, estimate: Estimate, limit: str | float) -> Advice:
    if limit == 0:
        return Advice(tac=tac, signal=False)
    level = _point(estimate, limit, "limit", "ssb")
    statistic = estimate.ssb / np.maximum(level, 1e-100)
    return Advice(tac=tac, signal=estimate.ssb < level, statistic=statistic)
