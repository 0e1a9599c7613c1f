"""Rules of the United States' fishery management councils. Each works with any estimator."""

import warnings
from typing import Annotated

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require
from mse_base.lognormal import sigma_of
from mse_base.settings import Count, NotNegative, Positive, Range
from procedures.advice import Advice
from procedures.constraints import BUFFER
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

_GREATEST_SIGMA = 2.0
# B/Bmsy, and the P* there.
_RISK_POLICY = (0.1, 1.0, 1.5), (0.0, 0.45, 0.49)


@procedure
def forty_ten(
    seen: Observations,
    estimate: Estimate,
    target: Point = "f45",
    p_star: Annotated[float, Range(above=0, most=0.5)] = 0.45,
    sigma: NotNegative = 0.5,
    limit: Point = "0.1*ssb0",
    trigger: Point = "0.4*ssb0",
    assessment_age: Count = 1,
    sigma_rise: NotNegative = 0.075,
) -> Advice:
    """The Pacific Council's rule: a P* buffer, then a catch that falls in a line with SSB.

    OFL = the catch at F = `target`. ABC = OFL * exp(s z(`p_star`)), with z the normal quantile and
    s = `sigma` (1 + `sigma_rise` (`assessment_age` - 1)), which stops rising at 2. A `sigma` of 0
    is no buffer. `assessment_age` is the year fished less the year of the assessment.
    A = ABC * (`trigger` / SSB) * (SSB - `limit`) / (`trigger` - `limit`) between those two points,
    ABC above them and 0 below. It signals when estimated SSB is below `limit`.
    Source: Wetzel and Hamel (2023), as coded in the Council's PEPtools, and Stock Synthesis.
    """
    low, high = limit_and_trigger(seen, estimate, limit, trigger)
    if not isinstance(trigger, str) and 0 < trigger < 1 and np.all(estimate.ssb > 100 * trigger):
        message = f"The trigger of forty_ten is an SSB. For a depletion, give {trigger:g}*ssb0."
        warnings.warn(message, InputWarning, stacklevel=1)
    spread = min(sigma * (1 + sigma_rise * (assessment_age - 1)), max(sigma, _GREATEST_SIGMA))
    buffer = _buffer(seen, p_star, spread) if sigma else 1.0
    ofl = estimate.catch_at(point_of(estimate, target, "target", "f"))
    lift = np.maximum(high / np.maximum(estimate.ssb, 1e-100), 1.0)
    acl = buffer * ofl * lift * ramp(estimate.ssb, low, high)
    return advice_for(seen, estimate, acl, limit, ofl=ofl, buffer=buffer, abc=buffer * ofl, acl=acl)


@procedure
def alaska_tier3(
    seen: Observations,
    estimate: Estimate,
    target: Point = "f40",
    f_ofl: Point = "f35",
    trigger: Point = "ssb40",
    alpha: Annotated[float, Range(least=0, below=1)] = 0.05,
    cutoff: Point = 0.0,
    limit: Point = "0.5*ssb35",
    ofl_from: int | None = None,
) -> Advice:
    """The North Pacific Council's Tier 3: F falls in a line below B40%.

    A = ABC, the catch at F = `target` * (SSB / `trigger` - `alpha`) / (1 - `alpha`), within 0 and
    `target`. SSB is that of the year fished, at that very F. The OFL has `f_ofl` for `target`.
    The ABC is 0 if its SSB is below `cutoff`, which is 0.2*ssb0 for the prey of sea lions.
    From the year `ofl_from`, A = OFL, as in the projections that determine a stock's status.
    It signals when estimated SSB is below `limit`.
    Source: the Alaska Fisheries Science Center's standard projection model (Ianelli, spmR).
    """
    ssb_at = forecast(estimate, "ssb_at")
    bend = np.maximum(point_of(estimate, trigger, "trigger", "ssb"), 1e-100)

    def on_the_line(most: Floats) -> Floats:
        return greatest_f(lambda f: most * (ssb_at(f) / bend - alpha) / (1 - alpha) - f, most)

    f = on_the_line(point_of(estimate, target, "target", "f"))
    ssb = ssb_at(f)
    f = np.where(ssb < point_of(estimate, cutoff, "cutoff", "ssb"), 0.0, f)
    overfishing = on_the_line(point_of(estimate, f_ofl, "f_ofl", "f"))
    abc, ofl = estimate.catch_at(f), estimate.catch_at(overfishing)
    catch = abc if ofl_from is None or seen.year < ofl_from else ofl
    steps = {"ssb_over_trigger": ssb / bend, "f_ofl": overfishing, "f_abc": f}
    return advice_for(seen, estimate, catch, limit, **steps, ofl=ofl, abc=abc)


@procedure
def mid_atlantic(
    seen: Observations,
    estimate: Estimate,
    target: Point = "fmsy",
    bmsy: Point = "ssbmsy",
    cv: Positive = 1.0,
    limit: Point = "0.5*ssbmsy",
) -> Advice:
    """The Mid-Atlantic Council's risk policy: a P* that falls with SSB.

    P* is 0 up to SSB / `bmsy` = 0.1, and rises in lines to 0.45 at 1 and to 0.49 at 1.5 and above.
    A = OFL * exp(z(P*) sqrt(ln(1 + `cv`^2))), with z the normal quantile and OFL the catch at
    F = `target`. It signals when estimated SSB is below `limit`. Source: 50 CFR 648.21.
    """
    status = estimate.ssb / np.maximum(point_of(estimate, bmsy, "bmsy", "ssb"), 1e-100)
    p_star = np.interp(status, *_RISK_POLICY)
    buffer = _buffer(seen, p_star, sigma_of(cv))
    ofl = estimate.catch_at(point_of(estimate, target, "target", "f"))
    steps = {"ssb_over_bmsy": status, "p_star": p_star, "ofl": ofl, "buffer": buffer}
    return advice_for(seen, estimate, buffer * ofl, limit, **steps, abc=buffer * ofl)


def _buffer(seen: Observations, p_star: Floats | float, sigma: Floats | float) -> Floats:
    """The quantile P* of a lognormal whose median is 1."""
    from scipy.special import ndtri

    require(
        BUFFER not in seen.memory,
        "This rule has a P* buffer of its own, and constraints.p_star would add a second. "
        "Remove that constraint.",
    )
    return np.exp(sigma * ndtri(p_star))
