"""A cold fit from neutral starts, and a refit that carries an earlier one forward."""

import functools
from dataclasses import dataclass

import numpy as np

from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.population import Population
from assessments.catch_at_age.estimation.newton import Bounds, minimise
from assessments.catch_at_age.estimation.parameters import neutral_start, within_reach
from assessments.refitting.design import Design
from assessments.refitting.evidence import Evidence
from assessments.refitting.problem import Problem
from assessments.refitting.scoring import Found, search
from assessments.refitting.window import Window
from mse_base.arrays import Floats

STARTING_F = (0.2, 1.0, 3.0)
LARGEST_SSB_SIGMA = 1.0
# On landings and indices alone the model favours a tiny stock, fished hard, and is sure of it.
LEAST_SAMPLED_YEARS = 3
_RECENT_YEARS = 5
_PASSES_FOR_F = 5
_MOST_NEWTON_STEPS = 600


@dataclass(frozen=True, eq=False)
class WindowFit:
    """A fit to `years`. It is `usable` if it converged, and the data set the stock's size and F.

    `past` is `(quantity, year)`: recruits, SSB and each fleet's F. It ends with `years`, and
    before them holds the last estimates of the years that have left the window.
    """

    problem: Problem
    years: range
    vector: Floats
    value: float
    bounds: Bounds
    population: Population
    past: Floats
    converged: bool
    usable: bool


def fit_block(
    design: Design, evidence: Evidence, earlier: list[WindowFit] | None
) -> list[WindowFit]:
    """Each replicate starts from its `earlier` fit, or from that of its history, which most
    share."""
    if earlier is None:
        shared = Window(design, evidence, evidence.shared_years)
        problems = (Problem(design, shared.data(each)) for each in range(evidence.replicates))
        earlier = [_fit_history(problem, shared.years) for problem in problems]
    window, fits = Window(design, evidence, evidence.years), []
    for replicate, last in enumerate(earlier):
        problem = Problem(design, window.data(replicate))
        same = window.years == last.years and problem == last.problem
        fits.append(last if same else refit(problem, window.years, last))
    return fits


def cold_fit(problem: Problem, years: range, last: WindowFit | None = None) -> WindowFit:
    """The best search from each starting F, as in `mse fit`. `last` gives only the `past`."""
    model, data = problem.model, problem.data
    usual, lower, upper = problem.design.spans(data)
    bounds, found = Bounds(lower, upper), []
    for f in STARTING_F:
        start = np.clip(neutral_start(model, data, usual, f), lower, upper)
        found.append(_search_far(problem, start, within_reach(model, data, bounds, start)))
    best = min(found, key=_rank)
    return _conclude(problem, years, best, bounds, last)


def refit(problem: Problem, years: range, last: WindowFit) -> WindowFit:
    if years.start >= last.years.stop or not last.converged:
        return cold_fit(problem, years, last)
    start = np.clip(_carried_forward(problem, years, last), last.bounds.lower, last.bounds.upper)
    bounds = within_reach(problem.model, problem.data, last.bounds, start)
    found = search(problem, start, bounds)
    if not found.converged:
        found = _search_far(problem, found.vector, bounds)
    fit = _conclude(problem, years, found, last.bounds, last)
    if fit.usable or not last.usable:
        return fit
    # A fit that has only now gone wrong may have been led astray by its start.
    return min(fit, cold_fit(problem, years, last), key=_rank)


@functools.lru_cache(maxsize=32)
def _fit_history(problem: Problem, years: range) -> WindowFit:
    return cold_fit(problem, years)


def _rank(fit: Found | WindowFit) -> tuple[bool, float]:
    return not fit.converged, fit.value


def _sampled_years(data: Data) -> int:
    samples = [each.ages for each in data.fleets] + [each.ages for each in data.surveys]
    return int(np.count_nonzero(sum(each.sample_size for each in samples if each)))


def _search_far(problem: Problem, start: Floats, bounds: Bounds) -> Found:
    minimum = minimise(problem, start, bounds, most_steps=_MOST_NEWTON_STEPS)
    return search(problem, minimum.vector, bounds)


def _carried_forward(problem: Problem, years: range, last: WindowFit) -> Floats:
    """The last fit's cohorts, followed by recent recruitment and the F that takes the landings."""
    model, data, vector = problem.model, problem.data, last.vector.copy()
    new, old, fish = model.unpack(vector), model.unpack(last.vector), last.population
    dropped, known = years.start - last.years.start, len(last.years)
    kept = known - dropped
    new.log_recruits[:kept] = old.log_recruits[dropped:known]
    new.log_recruits[kept:] = old.log_recruits[:known][-_RECENT_YEARS:].mean()
    new.log_f[:, :kept] = old.log_f[:, dropped:known]

    selectivity = fish.selectivity[:, 0]
    numbers, mortality = fish.numbers[known - 1], fish.total_mortality[known - 1]
    for row in range(kept, len(years)):
        alive = numbers * np.exp(-mortality)
        numbers = np.concatenate([np.exp(new.log_recruits[[row]]), alive[:-2], [alive[-2:].sum()]])
        landings = np.array([fleet.landings[row] for fleet in data.fleets])
        exposed = selectivity * [fleet.fish_weight[row] for fleet in data.fleets] * numbers
        f = np.zeros(len(landings))
        # A few passes from below: near enough at a modest F, and finite if there are too few fish.
        for _ in range(_PASSES_FOR_F):
            mortality = data.natural_mortality[row] + f @ selectivity
            f = landings / np.maximum(exposed @ (-np.expm1(-mortality) / mortality), 1e-300)
        new.log_f[:, row] = np.log(np.maximum(f, 1e-300))
    if dropped:
        first = problem.population(vector).numbers[0, 1:]
        new.initial[:] += np.log(np.maximum(fish.numbers[dropped, 1:], 1e-300) / first)
    return vector


def _conclude(
    problem: Problem, years: range, found: Found, bounds: Bounds, last: WindowFit | None
) -> WindowFit:
    fish, count = problem.population(found.vector), len(years)
    past = np.vstack([fish.numbers[:, 0], fish.ssb, fish.f])[:, :count]
    if last is not None:
        # The last estimates also stand in for any years that no window has covered.
        before = np.arange(last.past.shape[1] + years.start - last.years.stop)
        past = np.hstack([last.past.take(before, axis=1, mode="clip"), past])
    pressed = problem.model.unpack(bounds.reached(found.vector))
    too_high = problem.model.unpack(found.vector >= bounds.upper).log_f[:, count - 1].any()
    unset = pressed.log_r0 or pressed.log_recruits[:count].any() or too_high
    usable = found.converged and not unset and found.ssb_sigma <= LARGEST_SSB_SIGMA
    usable = usable and _sampled_years(problem.data) >= LEAST_SAMPLED_YEARS
    return WindowFit(
        problem, years, found.vector, found.value, bounds, fish, past, found.converged, usable
    )
