"""The dynamics against a general ODE solver, and the fit's derivatives against differences."""

import numpy as np
import pytest
from production_cases import noisy_block, one_index_model, solved_year

from assessments.production.path import MEAN, START
from operating_models.dynamics.production import (
    bmsy_over_k,
    fish_at,
    fish_for,
    growth_rate,
    shape_for,
    surplus_production,
)

SHAPES = [0.4, 1.0, 1.0 + 1e-9, 2.0, 3.5]


def one(*values):
    return (np.array([value], dtype=float) for value in values)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("start", "f"), [(900, 0.0), (300, 0.6), (1400, 0.2), (20, 4.0)])
def test_a_year_solves_the_differential_equation(shape, start, f):
    expected = solved_year(start, f, 0.6, 1000, 1.0 if abs(shape - 1) < 1e-6 else shape)
    assert fish_at(*one(start, f, 0.6, 1000, shape))[:, 0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("shape", SHAPES)
def test_fishing_at_fmsy_holds_bmsy_and_takes_msy(shape):
    bmsy, r = 1000 * bmsy_over_k(shape), growth_rate(80, 1000, shape)
    (f, end, mean), converged = fish_for(*one(bmsy, [80], r, 1000, shape, [5.0]))
    assert converged.all()
    assert [f[0], end[0], mean[0]] == pytest.approx([80 / bmsy, bmsy, bmsy], rel=1e-9)
    assert surplus_production(*one(bmsy, r, 1000, shape)) == pytest.approx(80)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("start", [100.0, 1e-12])
def test_a_catch_that_cannot_be_taken_stops_at_the_largest_f(shape, start):
    (f, end, mean), converged = fish_for(*one(start, [1000], 0.5, 1000, shape, [5.0]))
    assert converged.all()
    assert f == 5.0
    assert 0 < end < np.inf
    assert f * mean < 1000


def test_the_shapes_of_schaefer_and_fox():
    assert [shape_for(0.5), shape_for(1 / np.e)] == pytest.approx([2, 1])


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0, 3.0])
@pytest.mark.parametrize(("msy", "k"), [(120, 1500), (200, 400)])
def test_the_fit_follows_the_operating_models_dynamics(shape, msy, k):
    catch, index = noisy_block(1, 0.1)
    biomass = one_index_model(msy=msy, k=k, b1_over_k=0.9, shape=shape).fit(catch, index).biomass[0]
    yearly = np.ones((3, 40)) * [[growth_rate(msy, k, shape)], [k], [shape]]
    (_, end, mean), _ = fish_for(biomass[START, :-1], catch[:1], *yearly, np.full((1, 40), 8.0))
    assert biomass[START, 0] == pytest.approx(0.9 * k)
    assert biomass[START, 1:] == pytest.approx(end, rel=1e-9)
    assert biomass[MEAN, :-1] == pytest.approx(mean, rel=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"shape": "fox"},
        {"loss": "absolute"},
        {"b1_over_k": "estimate"},
        {"b1_over_k": "estimate", "shape": "estimate"},
    ],
    ids=str,
)
def test_no_nudge_of_a_parameter_lowers_the_objective(settings):
    catch, index = noisy_block(1, 0.1, b1_over_k=0.7)
    model = one_index_model(**settings)
    best = model.fit(catch, index)

    def objective(vector):
        fixed = dict(zip(("msy", "k", "b1_over_k", "shape"), np.exp(vector), strict=True))
        means = one_index_model(**fixed).fit(catch, index).biomass[0, MEAN, :-1]
        ratio = np.log(index[0, 0] / means)
        return np.abs(ratio - np.median(ratio)).sum() if model.absolute else ratio.var()

    assert best.usable.all()
    for nudge in 1e-4 * np.eye(4)[: len(model.estimated)]:
        nudged = min(objective(best.vector[0] + nudge), objective(best.vector[0] - nudge))
        assert nudged > objective(best.vector[0])
