"""An FLQuant: an array over age, year, unit, season, area and iteration."""

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputError, require
from operating_models.importers.assembly import span
from operating_models.importers.saved_r import Saved

AGE, YEAR, UNIT, SEASON, AREA, ITERATION = range(6)


def values_of(quant: Saved) -> Floats:
    """`(iteration, year, season, area, unit, age)`, with NaN for what is missing or negative."""
    values = quant.array()
    # Early versions of FLR had no iterations.
    values = values[..., None] if values.ndim == ITERATION else values
    require(values.ndim == 6, f"{quant.path} should be an FLQuant, with six dimensions.")
    values = values.transpose(ITERATION, YEAR, SEASON, AREA, UNIT, AGE)
    return np.where((values >= 0) & (values < np.inf), values, np.nan)


def counted(quant: Saved, axis: int) -> Ints:
    """Its years or its ages."""
    kind, labels = "ages" if axis == AGE else "years", quant.labels(axis)
    try:
        found = np.array([label.rstrip("+") for label in labels], dtype=float)
    except ValueError:
        raise InputError(
            f'{quant.path} is not by {kind[:-1]}: it has "{labels[-1][:30]}" for one. For a stock '
            "without ages, give its catches and indices to `mse fit`."
        ) from None
    whole = span(found[0], found[-1], kind)
    require(np.array_equal(found, whole), f"the {kind} of {quant.path} must be consecutive.")
    return whole
