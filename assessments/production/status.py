"""A block of production fits, as the estimate that a harvest rule takes."""

from collections.abc import Mapping

import numpy as np

from assessments.estimate import Estimate
from assessments.forecast import forecast_biomass
from assessments.production.model import Solutions
from assessments.production.path import MEAN, MSY, SHAPE, K
from mse_base.arrays import Floats
from operating_models.reference_points.named import BiomassReferencePoints


def as_estimate(
    solutions: Solutions, catch: Floats, reported: int, stated: Mapping[str, str | float]
) -> Estimate:
    """`catch` `(replicate, year)` runs up to the advice year; `reported` of its years are data."""
    usable, fitted_years = solutions.usable, solutions.biomass.shape[-1] - 1
    msy, k, shape = (solutions.parameter(which) for which in (MSY, K, SHAPE))
    f = catch[:, reported - 1] / solutions.biomass[:, MEAN, reported - 1]
    return forecast_biomass(
        np.where(usable, solutions.next_biomass, np.nan),
        np.where(usable, f, np.nan),
        catch.T[fitted_years:],
        r=solutions.r,
        k=k,
        shape=shape,
        reference=BiomassReferencePoints(msy, k, shape, stated=stated).__getitem__,
        converged=usable,
    )
