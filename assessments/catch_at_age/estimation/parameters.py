"""Where the search for each parameter starts and may go. Nothing here knows a published answer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Curve, Model
from assessments.catch_at_age.equations.objective import Objective
from assessments.catch_at_age.estimation.newton import Bounds
from mse_base.arrays import Floats

LARGEST_F = 20.0


class Span(NamedTuple):
    start: float
    lower: float
    upper: float


STEEPNESS = Span(0.7, 0.21, 1.0)
RHO = Span(0.0, -0.99, 0.99)
ADDITIONAL_VARIANCE = Span(0.05, 0.0, 4.0)
KNOT = Span(0.5, 1e-5, 100.0)


def curve_spans(curve: Curve, points: Sequence[float]) -> list[Span]:
    """A logistic curve starts out gentle, and rising a quarter of the way along `points`."""
    if curve.form == "free":
        return [KNOT] * len(curve.knots)
    first, last, spacing = points[0], points[-1], points[1] - points[0]
    midpoint = Span(first + (last - first) / 4, first - 2 * spacing, last)
    width = Span((last - first) / 3, 0.0, last - first)
    rising, falling = (np.array(slope) / spacing for slope in ([2, 0.1, 10], [1, 0, 10]))
    return [midpoint, Span(*rising), width, Span(*falling)][: len(curve.parameters)]


def usual_spans(model: Model, data: Data, largest_f: float = LARGEST_F) -> Floats:
    """`(3, parameter)`: starts, lower and upper bounds, with everything that can be left free."""
    spans = np.zeros((3, model.size))
    scale = _log_fish_landed(data)
    numbers = Span(scale, scale - 20, scale + 12)
    selectivity = []
    for name, curve, _ in model.curves():
        natural = np.array(curve_spans(curve, points_of(model, name)))
        selectivity.append(np.log(natural) if curve.form == "free" else natural)
    for k, part in enumerate(map(model.unpack, spans)):
        part.log_r0[...] = part.log_recruits[:] = numbers[k]
        part.steepness[...], part.rho[...] = STEEPNESS[k], RHO[k]
        part.log_f[:] = Span(-1.0, -25.0, np.log(largest_f))[k]
        part.selectivity[:] = np.concatenate(selectivity)[:, k]
        estimated = [survey.additional_variance for survey in model.surveys]
        part.additional_variance[:] = np.multiply(estimated, ADDITIONAL_VARIANCE[k])
        if model.initial_state == "equilibrium":
            part.initial[:] = Span(0.0, -15.0, 15.0)[k]
        else:
            part.initial[:] = numbers[k]
            if model.initial_ages < len(model.ages) - 1:
                part.initial_harvest[...] = Span(0.3, 0.0, 0.999)[k]
    return spans


def neutral_start(model: Model, data: Data, usual: Floats, f: float) -> Floats:
    """Constant recruitment, at the level where an F of about `f` would take the mean landings."""
    objective, vector = Objective(model, data), usual.copy()
    part = model.unpack(vector)
    landings = np.nan_to_num([fleet.landings for fleet in data.fleets]) * data.reached
    mean_total = landings.sum() / data.reached.sum()
    part.log_f[:] = np.log(np.maximum(f * landings / mean_total, 1e-9))
    if model.initial_state == "free":
        part.initial[:] -= np.cumsum(data.natural_mortality[0] + f / 2)[: model.initial_ages]
    taken = sum(fleet.landings.sum() for fleet in objective.predict(vector).fleets)
    shift = np.log(landings.sum() / taken)
    part.log_r0[...] += shift
    part.log_recruits[:] += shift
    if model.initial_state == "free":
        part.initial[:] += shift
    return vector


def within_reach(model: Model, data: Data, bounds: Bounds, vector: Floats) -> Bounds:
    """`bounds`, holding the recruits of years not reached and the F of years without landings."""
    held = np.zeros(model.size, dtype=bool)
    part = model.unpack(held)
    part.log_recruits[:] = ~data.reached
    part.log_f[:] = [~((fleet.landings > 0) & data.reached) for fleet in data.fleets]
    for name, curve, place in model.curves():
        later = [c.first_row for n, c, _ in model.curves() if n == name]
        last = min((row for row in later if row > curve.first_row), default=model.n_years)
        part.selectivity[place] = not data.reached[curve.first_row : last].any()
    return bounds.holding(held, vector)


def labels(model: Model, years: Sequence[int]) -> list[str]:
    """A name for each parameter, for telling the user which are at their bounds."""
    names = np.empty(model.size, dtype=object)
    part = model.unpack(names)
    part.log_r0[...], part.steepness[...], part.rho[...] = "r0", "steepness", "rho"
    part.log_recruits[:] = [f"recruits.{year}" for year in years]
    part.initial[:] = [f"initial.age_{age}" for age in model.ages[1 : 1 + model.initial_ages]]
    part.initial_harvest[...] = "initial.harvest_rate"
    part.log_f[:] = [[f"f.{fleet.name}.{year}" for year in years] for fleet in model.fleets]
    for name, curve, place in model.curves():
        block = f"blocks.{years[curve.first_row]}" if curve.first_row else "selectivity"
        part.selectivity[place] = [f"{name}.{block}.{each}" for each in curve.parameters]
    part.additional_variance[:] = [f"{each.name}.additional_variance" for each in model.surveys]
    return list(names)


def points_of(model: Model, name: str) -> Sequence[float]:
    """The ages or lengths that the selectivity of `name` runs over."""
    return next((s.lengths for s in model.surveys if s.name == name), ()) or model.ages


def _log_fish_landed(data: Data) -> float:
    fish = [fleet.landings / fleet.fish_weight.mean(axis=1) for fleet in data.fleets]
    return float(np.log(np.nansum(fish, axis=0)[data.reached].mean()))
