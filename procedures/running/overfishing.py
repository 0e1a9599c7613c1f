"""A warning for a rule that aims above its own estimator's Fmsy."""

import warnings

import numpy as np

from assessments.estimate import Estimate
from mse_base.errors import InputWarning
from procedures.rule import Rule

# F50% of a logistic model is its Fmsy, but for rounding.
_ROUNDING = 1e-6
_CAPPED = (
    " If the target was tuned, constraints.max_rise is a likely cause: a TAC that has fallen can "
    "only creep back, so the cap holds F down in the target's place. Tune without it too."
)


class OverfishingWarning(InputWarning):
    """A run keeps these with its trajectories, as only the simulation can know of them."""


def warn_if_above_fmsy(
    rule: Rule, target: object, estimator: Rule, estimate: Estimate, rise_capped: bool
) -> None:
    """It must be so in most of the replicates that have an estimate.

    The message holds no estimated number, so that all blocks and scenarios give the same one.
    """
    if not _is_an_f(target, rule):
        return
    assert isinstance(target, str | int | float)
    try:
        above = estimate.reference(target) > estimate.reference("fmsy") * (1 + _ROUNDING)
    except Exception:  # A plugin need not know Fmsy, and may say so in any way.
        return
    if np.count_nonzero(above & estimate.converged) > np.count_nonzero(estimate.converged) / 2:
        warnings.warn(
            f"The target {target} of {rule.name} is above the Fmsy of the {estimator.name} "
            "estimator, so the rule aims to overfish. If that is not meant, give a lower target, "
            "such as 0.75*fmsy." + _CAPPED * rise_capped,
            OverfishingWarning,
            stacklevel=1,
        )


def _is_an_f(target: object, rule: Rule) -> bool:
    """A plugin's bare number could as well be a biomass."""
    name = str(target).rpartition("*")[2].strip().lower()
    if not name[:1].isalpha():
        return rule.built_in
    return isinstance(target, str) and name.startswith("f")
