"""Matrix products whose last bits do not depend on the number of replicates."""

import numpy as np

from mse_base.arrays import Floats

# A block's replicates start and end at multiples of this.
GRAIN = 20


def matrix_times(matrix: Floats, table: Floats) -> Floats:
    """`matrix @ table`, with replicates on the table's last axis.

    BLAS chooses its order of addition by the shape, so it is given one grain at a time.
    """
    if table.shape[-1] == GRAIN or table.shape[-1] % GRAIN:
        return matrix @ table
    leading = np.broadcast_shapes(matrix.shape[:-2], table.shape[:-2])
    product = np.empty((*leading, matrix.shape[-2], table.shape[-1]))
    np.matmul(matrix[..., None, :, :], _by_grain(table), out=_by_grain(product))
    return product


def _by_grain(table: Floats) -> Floats:
    return table.reshape(*table.shape[:-1], table.shape[-1] // GRAIN, GRAIN).swapaxes(-3, -2)
