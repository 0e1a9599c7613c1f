"""The parts of the objective against SciPy's densities, and the minimiser on a known problem."""

import numpy as np
import pytest
from scipy import optimize, stats

pytest.importorskip("jax", reason="the catch-at-age model needs the assess extra")

from assessments.catch_at_age.equations.autodiff import jax
from assessments.catch_at_age.equations.data import CompositionData
from assessments.catch_at_age.equations.likelihood import composition
from assessments.catch_at_age.estimation.newton import Bounds, minimise
from assessments.catch_at_age.reading.samples import length_at_age

COUNTS = np.array([[10, 25, 5], [0, 28, 12]])
OBSERVED = COUNTS / 40
PREDICTED = np.array([[0.3, 0.5, 0.2], [0.1, 0.6, 0.3]])


def misfit(kind, size=40.0, theta=None):
    """With a weight of 0.5, and a third year that has no sample."""
    observed = np.vstack([OBSERVED, np.full(3, np.nan)])
    data = CompositionData(observed, np.array([size, size, np.nan]), np.eye(3), 0.5, theta)
    predicted = np.vstack([PREDICTED, PREDICTED[0]])
    return 2 * float(
        jax.jit(composition, static_argnums=0)(kind, data, predicted, np.ones(3, bool))
    )


def normal_misfit(residuals, scales):
    sigma = np.sqrt(np.mean((residuals / scales) ** 2))
    return -(stats.norm.logpdf(residuals, 0, sigma * scales) + np.log(2 * np.pi) / 2).sum()


def test_the_multinomial_is_relative_to_a_perfect_fit():
    best, fitted = (stats.multinomial.logpmf(COUNTS, 40, p).sum() for p in (OBSERVED, PREDICTED))
    assert misfit("multinomial") == pytest.approx(best - fitted, rel=1e-3)


def test_the_dirichlet_multinomial_finds_its_fish_from_their_effective_number():
    perfect, fitted = (
        stats.dirichlet_multinomial.logpmf(COUNTS, 0.25 * 40 * p + 1e-12, 40).sum()
        for p in (OBSERVED, PREDICTED)
    )
    size = (1 + 0.25 * 40) / 1.25
    assert misfit("multinomial", size, 0.25) == pytest.approx(perfect - fitted, rel=1e-3)


def test_square_roots_are_normal_and_keep_their_zeros():
    assert misfit("sqrt") == pytest.approx(normal_misfit(OBSERVED**0.5 - PREDICTED**0.5, 1.0))


def test_the_adjusted_lognormal_has_a_variance_inverse_to_the_proportion():
    o, p = OBSERVED[OBSERVED > 0], PREDICTED[OBSERVED > 0]
    assert misfit("lognormal") == pytest.approx(normal_misfit(np.log(o / p), o**-0.5))


def test_length_bins_are_named_by_their_upper_edges_and_the_ends_take_the_tails():
    shares = length_at_age(np.array([[100.0]]), 0.1, (90.0, 100.0, 110.0))
    np.testing.assert_allclose(shares[0, 0], [0.158655, 0.341345, 0.5], atol=1e-6)


def rosenbrock(x):
    return optimize.rosen(x), optimize.rosen_der(x)


@pytest.mark.parametrize(("upper", "answer"), [(5.0, [1, 1]), (0.5, [0.5, 0.25])])
def test_the_minimiser_finds_rosenbrocks_minimum_within_bounds(upper, answer):
    bounds = Bounds(np.full(2, -5.0), np.array([upper, 5.0]))
    found = minimise(rosenbrock, np.array([-1.2, 1.0]), bounds)
    assert found.converged
    np.testing.assert_allclose(found.vector, answer, atol=1e-3)


def test_the_minimiser_says_when_it_ran_out_of_steps():
    bounds = Bounds(np.full(2, -5.0), np.full(2, 5.0))
    assert not minimise(rosenbrock, np.array([-1.2, 1.0]), bounds, most_steps=3).converged
