"""The axes that each of a stock's quantities may have.

On *all axes* a quantity is `(year, season, area, group, age)`, with one place on each axis over
which it does not vary. A stock holds it on the axes of its *form*, and without the divisions among
those if it varies over none.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mse_base.arrays import Floats
from mse_base.errors import require

Form = tuple[str, ...]

DIVISIONS: Form = ("season", "area", "group")
AXES: Form = ("year", *DIVISIONS, "age")
FUTURE: Form = AXES[1:]
SURVEY: Form = AXES[2:]
LENGTH: Form = AXES[3:]
NUMBERS: Form = ("year", *SURVEY)


def on_all_axes(values: ArrayLike, form: Form = AXES) -> Floats:
    values = np.asarray(values, dtype=float)
    own = form if values.ndim == len(form) else _undivided(form)
    return np.expand_dims(values, [place for place, axis in enumerate(AXES) if axis not in own])


def held(table: Floats, form: Form, years: int, what: str) -> Floats:
    """A table on all axes, as the stock holds it. `what` names it in an error."""
    table = compact(table, [place for place, axis in enumerate(AXES) if axis not in form])
    for axis, size in zip(AXES, table.shape, strict=True):
        require(size == 1 or axis in form, f"{what} cannot vary by {axis} here.")
    divided = table.shape[1:4] != (1, 1, 1)
    if "year" in form:
        table = np.broadcast_to(table, (years, *table.shape[1:]))
    own = form if divided else _undivided(form)
    table = table[tuple(slice(None) if axis in own else 0 for axis in AXES)]
    # The years of a large table share their memory, if they are alike.
    return table if divided and "age" in form else table.copy()


def compact(table: Floats, axes: Iterable[int]) -> Floats:
    """With one place on each of these axes over which it does not vary."""
    for axis in axes:
        first = table.take([0], axis)
        if np.array_equal(table, np.broadcast_to(first, table.shape), equal_nan=True):
            table = first
    return table


def _undivided(form: Form) -> Form:
    return tuple(axis for axis in form if axis not in DIVISIONS)
