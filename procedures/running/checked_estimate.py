"""What stands between an estimator and a harvest rule."""

from dataclasses import replace
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, require
from procedures.advice import each_replicate
from procedures.observations import Observations
from procedures.rule import Rule


class CheckedEstimate:
    """`estimate` is the rule's own copy. `ssb` and `f` are for the record.

    `unusable` marks the replicates in which the estimate is no use, if there are any. Asking
    the `unchecked` estimate for a point which does not exist fails no advice.
    """

    def __init__(self, given: Any, estimator: Rule, seen: Observations, first: bool) -> None:
        owner, replicates = f"Estimator {estimator.name}", seen.replicates
        if not isinstance(given, Estimate):
            raise InputError(f"{owner} must return an Estimate, not {type(given).__name__}.")
        self._given, self._estimator, self._first = given, estimator, first
        ssb = each_replicate(given.ssb, replicates, owner, "ssb")
        biomass = each_replicate(given.biomass, replicates, owner, "biomass")
        f = each_replicate(given.f, replicates, owner, "f")
        year = given.f_year
        require(
            year is None
            or (isinstance(year, int | np.integer) and seen.first_year <= year < seen.year),
            f"{owner} must give one year as its f_year, from {seen.first_year} to {seen.year - 1}.",
        )
        if (outside := given.outside_catch) is not None:
            outside = each_replicate(outside, replicates, owner, "outside_catch")
        converged = np.isfinite(ssb + f)
        if given.converged is not True:
            converged &= each_replicate(given.converged, replicates, owner, "converged", bool)
        self.ssb, self.f = ssb.copy(), f.copy()
        self.unusable: Bools | None = None
        if np.count_nonzero(converged) < replicates:
            self.unusable = ~converged
            self.ssb[self.unusable] = self.f[self.unusable] = np.nan
        self.unchecked = Estimate(
            ssb=ssb,
            biomass=biomass,
            f=f,
            reference=given.reference,
            catch_at=given.catch_at,
            converged=converged,
            f_year=year,
            outside_catch=outside,
            ssb_at=given.ssb_at,
            next_ssb_at=given.next_ssb_at,
        )

    @property
    def estimate(self) -> Estimate:
        # Not kept: it refers to this object, and the pair would hold their arrays until collected.
        return replace(self.unchecked, reference=self._reference)

    def _reference(self, name: str | float) -> Floats:
        """A fit that lacks a point fails for that year. A stock that lacks it is an error."""
        point = np.empty(len(self.ssb))
        point[:] = self._given.reference(name)
        undefined = np.isnan(point)
        if np.count_nonzero(undefined):
            undefined &= ~np.isnan(self.ssb)
            fitted = "shortcut" not in self._estimator.needs and not self._estimator.sees_truth
            if (self._first and undefined.all()) if fitted else undefined.any():
                raise InputError(
                    f'The reference point "{name}" does not exist for this stock. Give the rule '
                    "another, or a number; `mse describe` shows those that do."
                )
            self.unusable = undefined if self.unusable is None else self.unusable | undefined
        return point
