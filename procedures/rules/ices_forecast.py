"""ICES's rules for a stock with an assessment and a forecast. Each works with any estimator."""

from typing import Literal

import numpy as np

from assessments.estimate import Estimate
from mse_base.settings import Fraction
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.on_estimate import (
    Point,
    advice_for,
    forecast,
    greatest_f,
    limit_and_trigger,
    point_of,
    ramp,
)
from procedures.rule import procedure


@procedure
def ices_advice_rule(
    seen: Observations,
    estimate: Estimate,
    target: Point = "fmsy",
    trigger: Point = "btrigger",
    limit: Point = "blim",
    below_limit: Literal["rebuild", "line", "floor", "greater"] = "rebuild",
    floor: Fraction = 0.25,
) -> Advice:
    """ICES's MSY advice rule: F falls in a line to the origin below Btrigger.

    A = the catch at F = `target` * min(1, SSB / `trigger`), with the SSB of the advice year.
    With `below_limit` at rebuild, F is then lowered until next year's SSB reaches `limit`, and is 0
    if none does. The others apply while SSB < `limit`: F stays on the line, is `floor` * `target`,
    or is the greater of the two. It signals when estimated SSB is below `trigger`, so that
    constraints.lift_on_signal lifts a limit on the TAC's change there.
    Sources: ICES (2021), "Advice on fishing opportunities"; its workshop WKNSMSE (rules A to C).
    """
    low, high = limit_and_trigger(seen, estimate, limit, trigger)
    most = point_of(estimate, target, "target", "f")
    f = line = most * ramp(estimate.ssb, 0.0, high)
    steps = {"ssb_over_trigger": estimate.ssb / np.maximum(high, 1e-100), "f_on_line": line}
    if below_limit == "rebuild":
        next_ssb_at = forecast(estimate, "next_ssb_at")
        f = greatest_f(lambda f: next_ssb_at(f) - low, line)
        steps["next_ssb"] = next_ssb_at(f)
    elif below_limit != "line":
        least = floor * most if below_limit == "floor" else np.maximum(floor * most, line)
        f = np.where(estimate.ssb < low, least, line)
    return advice_for(seen, estimate, estimate.catch_at(f), trigger, **steps, f=f)


@procedure
def ices_escapement(
    seen: Observations,
    estimate: Estimate,
    escapement: Point = "btrigger",
    f_cap: Point = "fmsy",
    limit: Point = "blim",
) -> Advice:
    """ICES's rule for short-lived stocks: take what next year's spawners can spare.

    A = the catch at the greatest F, up to `f_cap`, that leaves next year's SSB at `escapement` or
    above. It is 0 if even no fishing falls short. It signals when estimated SSB is below `limit`.
    Source: ICES's advice for North Sea sandeel.
    """
    next_ssb_at = forecast(estimate, "next_ssb_at")
    wanted = point_of(estimate, escapement, "escapement", "ssb")
    f = greatest_f(lambda f: next_ssb_at(f) - wanted, point_of(estimate, f_cap, "f_cap", "f"))
    steps = {"next_ssb_unfished": next_ssb_at(0.0 * f), "f": f, "next_ssb": next_ssb_at(f)}
    return advice_for(seen, estimate, estimate.catch_at(f), limit, **steps)
