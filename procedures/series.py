"""One source of data, as far as it has been released."""

import numpy as np

from mse_base.arrays import Floats


class Series:
    """Values `(year, ..., replicate)`. A `past` with one replicate is shared by them all.

    `room` is the number of years that may be added. Most rules read few sources, so the table is
    put together only when it is read. `was_read` is since the last year was added.
    """

    def __init__(self, past: Floats, replicates: int, room: int = 0) -> None:
        self.years, self.was_read = len(past), False
        self._shape = (len(past) + room, *past.shape[1:-1], replicates)
        self._table: Floats | None = None
        # A view would lead back to the table that it is part of.
        self._past, self._waiting = past.copy(), list[Floats]()

    def add(self, values: Floats) -> None:
        if self._table is None:
            self._waiting.append(values.copy())
        else:
            self._table[self.years] = values
        self.years, self.was_read = self.years + 1, False

    def values(self) -> Floats:
        """A read-only view, `(replicate, year, ...)`."""
        if self._table is None:
            self._table = table = np.zeros(self._shape)
            table[: len(self._past)] = self._past
            for row, values in enumerate(self._waiting, len(self._past)):
                table[row] = values
            self._waiting.clear()
            # Through a read-only buffer, the array's own flag cannot be turned back.
            locked = np.asarray(table.data.toreadonly())
            self._locked = locked.transpose(-1, *range(table.ndim - 1))
        self.was_read = True
        return self._locked[:, : self.years]
