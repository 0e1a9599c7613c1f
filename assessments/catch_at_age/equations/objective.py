"""The model compiled, as functions of a plain vector. Each compiles once for each `Model`."""

import functools

import numpy as np

from assessments.catch_at_age.equations import likelihood, predictions
from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Model
from assessments.catch_at_age.equations.predictions import Prediction
from mse_base.arrays import Floats

_compiled = functools.partial(jax.jit, static_argnums=0)


@_compiled
def value_and_gradient(model: Model, vector: Array, data: Data) -> Array:
    """The objective followed by its gradient: one array is quicker to fetch than two."""

    def total(vector: Array) -> Array:
        return sum(likelihood.components(model, model.unpack(vector), data).values())

    value, gradient = jax.value_and_grad(total)(vector)
    return jnp.concatenate([value[None], gradient])


@_compiled
def _report(model: Model, vector: Array, data: Data) -> tuple[Prediction, dict[str, Array]]:
    parameters = model.unpack(vector)
    terms = likelihood.components(model, parameters, data)
    return predictions.predict(model, parameters, data), terms


class Objective:
    """A model with its data. Calling it gives the objective and its gradient."""

    def __init__(self, model: Model, data: Data) -> None:
        self.model = model
        self._data = jax.device_put(jax.tree.map(_strictly_typed, data))

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        both = np.asarray(value_and_gradient(self.model, vector, self._data))
        return float(both[0]), both[1:]

    def predict(self, vector: Floats) -> Prediction:
        return jax.tree.map(np.asarray, _report(self.model, vector, self._data)[0])

    def components(self, vector: Floats) -> dict[str, float]:
        terms = _report(self.model, vector, self._data)[1]
        return {name: float(value) for name, value in terms.items()}


def _strictly_typed(leaf: Array) -> Array:
    """A weight of 1 in place of 1.0 would otherwise compile the model again."""
    array = np.asarray(leaf)
    return array if array.dtype == bool else array.astype(float)
