"""The statistics of any predator, such as `mean_predator_tern`. Its column is 1 at its target."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.scoring.statistics.metrics import Better
from mse_base.arrays import Floats

# A predator that stays at its target is not below it by rounding.
_TARGET = 1 - 1e-9


class Kind(NamedTuple):
    """`function` takes the column as `(replicate, year)`, and `words` the predator's name."""

    function: Callable[[Floats], np.ndarray]
    words: str
    better: Better = "higher"
    unit: str = ""


KINDS = {
    "mean": Kind(lambda size: size, "Mean size of the predator {}, over its target"),
    "lowest": Kind(lambda size: size.min(axis=1), "A replicate's lowest {}, over its target"),
    "final": Kind(lambda size: size[:, -1], "A replicate's final {}, over its target"),
    "risk1": Kind(
        lambda size: size < _TARGET,
        "Chance that the predator {} is below its target, in the average year",
        "lower",
        "share",
    ),
}
