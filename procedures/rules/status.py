"""Harvest rules on an estimated status. Each works with any estimator."""

import math

import numpy as np

from assessments.estimate import Estimate
from mse_base.errors import require
from mse_base.settings import Count, Fraction, NotNegative
from procedures.advice import Advice
from procedures.constraints import BUFFER
from procedures.observations import Observations
from procedures.on_estimate import (
    Point,
    advice_for,
    limit_and_trigger,
    point_of,
    ramp,
    signalling,
    under_tac,
)
from procedures.rule import procedure
from procedures.windows import last_tac, remembered, tac_or_catch


@procedure
def constant_f(
    seen: Observations, estimate: Estimate, target: Point = "f40", limit: Point = "0.2*ssb0"
) -> Advice:
    """The catch that a fixed F would take.

    A = the catch at F = `target`. It signals when estimated SSB is below `limit`.
    """
    f = point_of(estimate, target, "target", "f")
    return advice_for(seen, estimate, estimate.catch_at(f), limit, f=f)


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
    f_target = point_of(estimate, target, "target", "f")
    f_threshold = point_of(estimate, threshold, "threshold", "f")
    cutting = estimate.f > f_threshold
    buffer, last = seen.memory.get(BUFFER, 1.0), last_tac(seen)
    wanted = goal = buffer * under_tac(seen, estimate, estimate.catch_at(f_target))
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
    points = {"f_threshold": f_threshold, "f_target": f_target}
    return signalling(tac, estimate, limit, **points, cutting=cutting, tac_at_target=goal)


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
    low, high = limit_and_trigger(seen, estimate, limit, trigger)
    least, most = point_of(estimate, floor, "floor", "f"), point_of(estimate, target, "target", "f")
    if "_checked" not in seen.memory:  # Only once: a later fit may move a point past a number.
        require(not (least > most).all(), "The floor of hockey_stick is above the target.")
        seen.memory["_checked"] = True
    f = least + (most - least) * ramp(estimate.ssb, low, high)
    details = {"ssb_limit": low, "ssb_trigger": high, "f_target": most, "f": f}
    below = limit if signal_limit is None else signal_limit
    return advice_for(seen, estimate, estimate.catch_at(f), below, **details)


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
        spawners = point_of(estimate, cutoff, "cutoff", "ssb")
        spare = estimate.biomass * (1 - spawners / np.maximum(estimate.ssb, 1e-100))
    else:
        spare = estimate.biomass - cutoff
    tac = under_tac(seen, estimate, fraction * np.maximum(spare, 0.0))
    tac = tac if maximum is None else np.minimum(tac, maximum)
    return signalling(tac, estimate, limit, biomass=estimate.biomass, above_cutoff=spare)
