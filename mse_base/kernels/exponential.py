"""exp(-z) for a pack. The library's exponential takes one number at a time."""

import math

from mse_base.kernels.compiled import inline
from mse_base.kernels.packs import Pack, multiply_add, polynomial, power_of_two

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_taylor = polynomial([(-1) ** power / math.factorial(power) for power in range(13, -1, -1)])
# Adding this leaves a number's nearest integer in the last bits of the sum.
_ROUNDER = 1.5 * 2.0**52


@inline
def surviving(mortality: Pack) -> Pack:
    """exp(-mortality) to the last bit or two, as 2^k exp(-r) with |r| at most ln(2) / 2."""
    z = min(mortality, 700.0)
    rounded = multiply_add(z, -1 / (_LN2_HIGH + _LN2_LOW), _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, _LN2_LOW, multiply_add(k, _LN2_HIGH, z))
    return _taylor(r) * power_of_two(rounded)
