"""A model with one replicate's data. Three functions are compiled, once for each model."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Model
from assessments.catch_at_age.equations.objective import value_and_gradient
from assessments.catch_at_age.equations.population import Population, population
from assessments.refitting.design import Design
from assessments.refitting.information import Information, information, scaled_predictions
from mse_base.arrays import Floats


class _Compiled(NamedTuple):
    objective: Any
    slopes: Any
    population: Any


@functools.cache
def _compile(model: Model, tree: Any, shapes: tuple[tuple[int, ...], ...]) -> _Compiled:
    """The data come packed in one array, as handing JAX each table costs more than a gradient."""
    ends = np.cumsum([math.prod(shape) for shape in shapes])

    def unpacked(packed: Array) -> Data:
        leaves = map(jnp.reshape, jnp.split(packed, ends[:-1]), shapes)
        data = jax.tree.unflatten(tree, leaves)
        return data._replace(reached=data.reached > 0)

    def objective(vector: Array, packed: Array) -> Array:
        return value_and_gradient(model, vector, unpacked(packed))

    def slopes(vector: Array, packed: Array, seeds: Array) -> Array:
        scaled = functools.partial(scaled_predictions, model, data=unpacked(packed))
        return jax.vmap(lambda seed: jax.jvp(scaled, (vector,), (seed,))[1])(seeds)

    def fish(vector: Array, packed: Array) -> Population:
        return population(model, model.unpack(vector), unpacked(packed))

    return _Compiled(*map(jax.jit, (objective, slopes, fish)))


class Problem:
    """Calling it gives the objective, with the priors on selectivity, and its gradient.

    Problems with the same design and data are equal.
    """

    def __init__(self, design: Design, data: Data) -> None:
        self.design, self.model, self.data = design, design.model, data
        leaves, tree = jax.tree.flatten(data)
        self._packed = np.concatenate([np.ravel(leaf) for leaf in leaves], dtype=float)
        self._compiled = _compile(self.model, tree, tuple(map(np.shape, leaves)))
        self._centre, self._precision = np.zeros((2, self.model.size))
        self.model.unpack(self._centre).selectivity[:] = design.prior[0]
        self.model.unpack(self._precision).selectivity[:] = design.prior[3]

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        both = np.asarray(self._compiled.objective(vector, self._packed))
        pull = self._precision * (vector - self._centre)
        return float(both[0] + pull @ (vector - self._centre) / 2), both[1:] + pull

    def information(self, vector: Floats) -> Information:
        passes = self.design.passes
        slopes = np.array(self._compiled.slopes(vector, self._packed, passes.seeds))
        found = information(self.model, self.data, passes, slopes)
        found.matrix[np.diag_indices(len(vector))] += self._precision
        return found

    def population(self, vector: Floats) -> Population:
        return Population(*map(np.asarray, self._compiled.population(vector, self._packed)))

    def __hash__(self) -> int:
        return hash(self.design)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Problem)
            and self.design is other.design
            and self._packed.tobytes() == other._packed.tobytes()
        )
