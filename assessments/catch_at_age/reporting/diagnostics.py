"""Tables of observed beside predicted, and the reasons why a fit may be no answer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from assessments.catch_at_age.estimation.fitting import Solution, refit
from assessments.catch_at_age.estimation.newton import TOLERANCE
from assessments.catch_at_age.estimation.parameters import labels
from assessments.catch_at_age.estimation.uncertainty import Precision

LARGEST_CV = 1.0
# Half of the 95% point of chi-squared with one degree of freedom.
_AS_GOOD = 1.92
_ANOTHER_ANSWER = 1.25
_LOOSER = 5


def at_bounds(solution: Solution) -> tuple[str, ...]:
    names = labels(solution.assessment.model, solution.assessment.config.year_range)
    return tuple(names[k] for k in np.flatnonzero(solution.bounds.reached(solution.vector)))


def last_f_at_bound(solution: Solution) -> str:
    """The name of a fleet's F that is at its bound in the last year fitted, or nothing."""
    year = solution.assessment.config.year_range[solution.assessment.data.reached.sum() - 1]
    names = (name for name in at_bounds(solution) if name.startswith("f."))
    return next((name for name in names if name.endswith(f".{year}")), "")


def problems(solutions: Sequence[Solution], precision: Precision) -> Iterator[str]:
    """Why the first of `solutions`, the best from several starts, is uninformative."""
    best = solutions[0]
    year = best.assessment.config.years[1]
    if not best.minimum.converged:
        yield f"The search did not converge: its gradient is above {TOLERANCE:g}."
    elif precision.saddle:
        yield "The search stopped at a saddle and not at a minimum."
    if scale := [name for name in at_bounds(best) if name.split(".")[0] in ("r0", "recruits")]:
        yield f"{scale[0]} is at its bound, so the data do not set the stock's size."
    if pressed := last_f_at_bound(best):
        yield f"{pressed} is at its bound, so the data do not set the last year's F."
    elif (change := _change_if_f_could_rise(best)) > _ANOTHER_ANSWER:
        yield (
            f"An earlier F is at its bound, and with {_LOOSER} times the largest_f the last year's "
            f"SSB or F changes {change:.2g}-fold."
        )
    if not (cv := precision.cv["ssb"][-1]) <= LARGEST_CV:
        yield f"The CV of SSB in {year} is {cv:.3g}, so the data do not set the stock's size."
    for gap, text in rivals(solutions):
        if gap < _AS_GOOD:
            yield f"{text} The data cannot tell the two apart."


def _change_if_f_could_rise(solution: Solution) -> float:
    assessment = solution.assessment
    upper = assessment.bounds.upper.copy()
    log_f = assessment.model.unpack(upper).log_f
    if not (solution.parameters.log_f >= log_f).any():
        return 1.0
    log_f += np.log(_LOOSER)
    looser = replace(assessment, bounds=replace(assessment.bounds, upper=upper))
    both = (each.prediction.population for each in (solution, refit(looser, solution.vector)))
    before, after = (
        [each.ssb[-1], (each.f[:, -1] @ each.selectivity[:, -1]).max()] for each in both
    )
    return float(np.exp(np.abs(np.log(np.add(after, 1e-30) / np.add(before, 1e-30))).max()))


def rivals(solutions: Sequence[Solution]) -> Iterator[tuple[float, str]]:
    """Other minima with a different last SSB: how much worse each is, and a sentence on it."""
    known = [solutions[0].prediction.population.ssb[-1]]
    for other in solutions[1:]:
        ssb, gap = other.prediction.population.ssb[-1], other.rank - solutions[0].rank
        distinct = np.abs(np.log(ssb / np.array(known))).min() > np.log(_ANOTHER_ANSWER)
        if other.minimum.converged and distinct:
            known.append(ssb)
            text = f"Another start found a minimum, worse by {gap:.2f}, with {ssb / known[0]:.2g}"
            yield gap, f"{text} times the last year's SSB."


def fitted_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    """The long tables `indices`, `landings` and `compositions`, where there are such data."""
    assessment, prediction = solution.assessment, solution.prediction
    model, data, years = assessment.model, assessment.data, np.array(assessment.config.year_range)
    parts: dict[str, list[pd.DataFrame]] = {"indices": [], "landings": [], "compositions": []}

    def add(table: str, **columns: object) -> None:
        parts[table].append(pd.DataFrame(columns).dropna(subset="observed"))

    sampled = []
    for gear, fleet, caught in zip(model.fleets, data.fleets, prediction.fleets, strict=True):
        both = {"observed": fleet.landings, "predicted": caught.landings}
        add("landings", source=gear.name, year=years, **both)
        sampled.append((gear.name, "age", fleet.ages, caught.ages))
        sampled.append((gear.name, "length", fleet.lengths, caught.lengths))
    for design, survey, found in zip(model.surveys, data.surveys, prediction.surveys, strict=True):
        both = {"observed": survey.observed, "predicted": found.expected}
        add("indices", source=design.name, year=years, **both)
        sampled.append((design.name, "age", survey.ages, found.ages))
        sampled.append((design.name, "length", survey.lengths, found.lengths))
    for name, kind, seen, fit in sampled:
        if seen is not None:
            bins = assessment.inputs.samples[name, kind].bins
            cells = {"year": years.repeat(len(bins)), "bin": np.tile(bins, len(years))}
            both = {"observed": seen.proportions.ravel(), "predicted": fit.ravel()}
            add("compositions", source=name, kind=kind, **cells, **both)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items() if frames}
