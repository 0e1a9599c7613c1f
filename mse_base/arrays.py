"""Names for array types. Replicates and ensemble members are always on the last axis."""

from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# A kernel is compiled for its annotations, so they give the number of dimensions too.
Floats1 = Annotated[Floats, 1]
Floats2 = Annotated[Floats, 2]
Floats3 = Annotated[Floats, 3]
Ints1 = Annotated[Ints, 1]
Ints2 = Annotated[Ints, 2]
Bools1 = Annotated[Bools, 1]
Bools2 = Annotated[Bools, 2]

_Array = TypeVar("_Array")
ReadOnly = Annotated[_Array, "read-only"]
