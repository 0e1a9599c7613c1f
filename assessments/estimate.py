"""What an estimator tells a harvest rule."""

from collections.abc import Callable
from dataclasses import dataclass

from mse_base.arrays import Bools, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Estimated status, with one value for each replicate.

    `ssb` and `biomass` are projected to the advice year; `f` is that of the last year with data.
    `reference("f30")` is a reference point, by name or number. `catch_at(f)` is the catch that an
    F would take in the advice year. Where `converged` is false, the last advice stands.
    `f_year` is the one year that `f` refers to. If absent, it is the last year of reported catch.
    `outside_catch` is the part of `catch_at` that is expected from fleets outside the TAC. If
    absent, it is their last reported catch.
    `ssb_at(f)` is the SSB of the advice year if it is fished at an F, and `next_ssb_at(f)` that of
    the year after, with the same F until it spawns. Only a rule that looks ahead needs these two.
    """

    ssb: Floats
    biomass: Floats
    f: Floats
    reference: Callable[[str | float], Floats]
    catch_at: Callable[[Floats | float], Floats]
    converged: Bools | bool = True
    f_year: int | None = None
    outside_catch: Floats | None = None
    ssb_at: Callable[[Floats | float], Floats] | None = None
    next_ssb_at: Callable[[Floats | float], Floats] | None = None
