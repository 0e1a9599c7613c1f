"""A surplus-production model, refitted inside the loop."""

import warnings
from dataclasses import replace

import numpy as np

from assessments.estimate import Estimate
from assessments.production.config import IndexConfig, Loss, ModelConfig, Parameter, Shape
from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require, unknown
from procedures.observations import Observations
from procedures.rule import estimator

_LAST_FIT = "production.last_fit"
# A survey without error would otherwise have infinite weight.
_LEAST_SIGMA = 0.01


@estimator(block=100)
def production(
    seen: Observations,
    shape: Shape = "logistic",
    b1_over_k: Parameter = 1.0,
    msy: Parameter = "estimate",
    k: Parameter = "estimate",
    loss: Loss = "squares",
    use: tuple[str, ...] | None = None,
    indices: dict[str, IndexConfig] | None = None,
) -> Estimate:
    """A surplus-production model of the reported catch and the surveys in `use`, by default all.

    The keys are those of `mse fit`. Each survey is weighted by 1 / sigma^2. The estimate's SSB is
    the model's biomass, in the unit of catch. An uninformative fit counts as a failure.
    """
    from assessments.production.model import Model
    from assessments.production.status import as_estimate

    chosen = _chosen(seen, use, indices or {})
    index = _aligned(seen, chosen)
    sigma = np.array([_sigma(seen, name) for name in chosen])
    config = ModelConfig(shape=shape, b1_over_k=b1_over_k, msy=msy, k=k, loss=loss)
    model = Model.of(config, chosen.values(), np.ones(index.shape[1:]) / sigma[:, None] ** 2)

    catch, previous = seen.expected_catch(), seen.memory.get(_LAST_FIT)
    solutions = model.refit(catch[:, : index.shape[-1]], index, previous)
    seen.memory[_LAST_FIT] = np.where(solutions.interior[:, None], solutions.vector, np.nan)
    estimate = as_estimate(solutions, catch, seen.catch().shape[1], seen.assumed.stated_points)
    return estimate if seen.assumed.biology is None else _wary_of_ssb(estimate, seen)


def _wary_of_ssb(estimate: Estimate, seen: Observations) -> Estimate:
    """An SSB that an age-structured stock states is on another scale than this model's biomass."""
    numbers = [k for k, v in seen.assumed.stated_points.items() if not isinstance(v, str)]

    def reference(name: str | float) -> Floats:
        for point in (each for each in numbers if each in str(name).lower()):
            message = (
                f"The production estimator compares its own biomass with {point}, which is a "
                f"number in the unit of SSB. State reference_points.{point} as a share of ssb0."
            )
            warnings.warn(message, InputWarning, stacklevel=1)
        return estimate.reference(name)

    return replace(estimate, reference=reference)


def _chosen(
    seen: Observations, use: tuple[str, ...] | None, indices: dict[str, IndexConfig]
) -> dict[str, IndexConfig]:
    names = seen.surveys if use is None else use
    for name in (*names, *indices):
        if name not in seen.surveys:
            raise unknown("survey", name, seen.surveys)
    for name in indices:
        require(name in names, f"The estimator has settings for {name}, which is not in its use.")
    chosen = {name: indices.get(name, IndexConfig()) for name in names}
    require(
        any(each.weight for each in chosen.values()),
        "The production estimator needs a survey with some weight. Add one under survey.indices.",
    )
    return chosen


def _aligned(seen: Observations, chosen: dict[str, IndexConfig]) -> Floats:
    """`(replicate, survey, year)` up to the latest year of any source; NaN where one lags."""
    series = [
        config.corrected(seen.index(name, may_have_ended=True)) for name, config in chosen.items()
    ]
    years = max(each.shape[1] for each in (seen.catch(), *series))
    index = np.full((seen.replicates, len(series), years), np.nan)
    for row, each in enumerate(series):
        index[:, row, : each.shape[1]] = each
    return index


def _sigma(seen: Observations, survey: str) -> float:
    assumed = seen.assumed.surveys.get(survey)
    return max(assumed.sigma, _LEAST_SIGMA) if assumed else 1.0
