"""The lognormal, apart from the kernels so that reading a stock need not load them."""

import math


def sigma_of(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal with this CV."""
    return math.sqrt(math.log1p(cv * cv))
