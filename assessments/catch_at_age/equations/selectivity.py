"""Selectivity curves, by age or by length."""

from collections.abc import Sequence

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.model import Curve, Model
from mse_base.arrays import Floats

_NEARLY_NONE = 1e-6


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
        return _reshaping(np.array(curve.knots), parameters)
    midpoint, slope = parameters[:2]
    logarithm = jax.nn.log_sigmoid(slope * (x - midpoint))
    if curve.form == "double_logistic":
        width, falling_slope = parameters[2:]
        logarithm += jax.nn.log_sigmoid(-falling_slope * (x - midpoint - width))
    return jnp.exp(logarithm - logarithm.max())


def _reshaping(old: Floats, parameters: Array) -> Array:
    """new / old, where logit(new) = shift + exp(stretch) logit(old) on each side of the peak.

    A logistic curve stays logistic, a flat top flat and a dome a dome.
    """
    s = np.clip(old, _NEARLY_NONE, 1 - _NEARLY_NONE)
    falling = np.arange(len(old)) > old.argmax()
    shift, stretch = (jnp.where(falling, parameters[2 + k], parameters[k]) for k in (0, 1))
    return jax.nn.sigmoid(shift + jnp.exp(stretch) * np.log(s / (1 - s))) / s
