"""Selectivity curves, by age or by length."""

from collections.abc import Sequence

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.model import Curve, Model
from mse_base.arrays import Floats


def selectivity(model: Model, parameters: Array, name: str, points: Sequence[float]) -> Array:
    """`(year, point)` for the fleet or survey `name`, each curve holding until the next begins."""
    table = jnp.zeros((model.n_years, len(points)))
    rows = np.arange(model.n_years)[:, None]
    for owner, curve, part in model.curves():
        if owner == name:
            table = jnp.where(
                rows >= curve.first_row, shape(curve, parameters[part], points), table
            )
    return table


def shape(curve: Curve, parameters: Array, points: Sequence[float]) -> Array:
    """One curve at `points`. The logistic forms are scaled to a maximum of 1.

    A free curve is linear between its knots, 0 below the first and flat above the last.
    """
    x = np.asarray(points, dtype=float)
    if curve.form == "free":
        tents = [np.interp(x, curve.knots, peak, left=0.0) for peak in np.eye(len(curve.knots))]
        return jnp.exp(parameters) @ np.array(tents)
    if curve.form == "reshaped":
        return _reshaping(np.reshape(curve.knots, (2, -1)), parameters)
    midpoint, slope = parameters[:2]
    logarithm = jax.nn.log_sigmoid(slope * (x - midpoint))
    if curve.form == "double_logistic":
        width, falling_slope = parameters[2:]
        logarithm += jax.nn.log_sigmoid(-falling_slope * (x - midpoint - width))
    return jnp.exp(logarithm - logarithm.max())


def _reshaping(logits: Floats, parameters: Array) -> Array:
    """new / old, where logit(new) = shift + exp(stretch) logit(old) for each of the two factors.

    A logistic curve stays logistic, a flat top flat and a dome a dome.
    """
    shift, stretch = parameters[::2, None], parameters[1::2, None]
    logs = jax.nn.log_sigmoid(shift + jnp.exp(stretch) * logits) + np.logaddexp(0, -logits)
    return jnp.exp(logs.sum(axis=0))
