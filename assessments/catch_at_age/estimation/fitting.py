"""Fitting a model to its data, from neutral starts or from an earlier fit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessments.catch_at_age.equations.data import Data, SurveyData
from assessments.catch_at_age.equations.model import Parameters
from assessments.catch_at_age.equations.objective import Objective
from assessments.catch_at_age.equations.predictions import Prediction
from assessments.catch_at_age.estimation.assessment import Assessment
from assessments.catch_at_age.estimation.newton import Bounds, Minimum, minimise
from assessments.catch_at_age.estimation.parameters import neutral_start, within_reach
from mse_base.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """A minimum of `objective` within `bounds`.

    `vector` also has the selectivity of the surveys that are not fitted, estimated afterwards.
    """

    assessment: Assessment
    objective: Objective
    bounds: Bounds
    minimum: Minimum
    vector: Floats

    @cached_property
    def prediction(self) -> Prediction:
        return self.objective.predict(self.vector)

    @property
    def parameters(self) -> Parameters:
        return self.assessment.model.unpack(self.vector)

    @property
    def rank(self) -> float:
        """Lowest is best. Of searches that found one minimum, it prefers those that converged."""
        return self.minimum.value + 1e-3 * (not self.minimum.converged)


def fit_from_neutral_starts(assessment: Assessment) -> list[Solution]:
    """One solution for each starting F, the best first."""
    if assessment.informed:
        return [refit(assessment, assessment.start)]
    model, data = assessment.model, assessment.data
    # The stiff penalty on the deviations' sum slows the search, so it waits for a second phase.
    relaxed = replace(
        assessment, data=data._replace(penalties=data.penalties._replace(sum_weight=0))
    )
    solutions = []
    for f in assessment.config.starting_f:
        start = neutral_start(model, data, assessment.start, f)
        start = np.clip(start, assessment.bounds.lower, assessment.bounds.upper)
        solutions.append(refit(assessment, _search(relaxed, start, None).vector))
    return sorted(solutions, key=lambda each: each.rank)


def peeled(solution: Solution, peel: int) -> Solution:
    """The fit without the last `peel` years: the best from the full answer and neutral starts."""
    assessment = solution.assessment
    shorter = replace(assessment, data=assessment.data.first(assessment.model.n_years - peel))
    found = [refit(shorter, solution.vector), *fit_from_neutral_starts(shorter)]
    return min(found, key=lambda each: each.rank)


def refit(assessment: Assessment, start: Floats, curvature: Floats | None = None) -> Solution:
    solution = _search(assessment, start, curvature)
    aside = spectators(assessment)
    if not aside.any():
        return solution
    bounds = within_reach(assessment.model, assessment.data, assessment.bounds, start)
    everything = Objective(assessment.model, assessment.data)
    after = minimise(everything, solution.vector, bounds.holding(~aside, solution.vector))
    both = replace(
        solution.minimum,
        gradient=max(solution.minimum.gradient, after.gradient),
        converged=solution.minimum.converged and after.converged,
    )
    return replace(solution, minimum=both, vector=after.vector)


def _search(assessment: Assessment, start: Floats, curvature: Floats | None) -> Solution:
    model = assessment.model
    objective = Objective(model, fitted_data(assessment))
    bounds = within_reach(model, assessment.data, assessment.bounds, start)
    bounds = bounds.holding(spectators(assessment), start)
    minimum = minimise(objective, start, bounds, curvature)
    return Solution(assessment, objective, bounds, minimum, minimum.vector)


def spectators(assessment: Assessment) -> Bools:
    """The parameters of the surveys that have no say in the fit."""
    model, chosen = assessment.model, np.zeros(assessment.model.size, dtype=bool)
    part = model.unpack(chosen)
    part.additional_variance[:] = [survey.name in assessment.unfitted for survey in model.surveys]
    for name, _, place in model.curves():
        part.selectivity[place] = name in assessment.unfitted
    return chosen & assessment.bounds.free


def fitted_data(assessment: Assessment) -> Data:
    surveys = [
        _weightless(survey) if design.name in assessment.unfitted else survey
        for design, survey in zip(assessment.model.surveys, assessment.data.surveys, strict=True)
    ]
    return assessment.data._replace(surveys=tuple(surveys))


def _weightless(survey: SurveyData) -> SurveyData:
    ages, lengths = (each and each._replace(weight=0.0) for each in (survey.ages, survey.lengths))
    return survey._replace(weight=0.0, ages=ages, lengths=lengths)
