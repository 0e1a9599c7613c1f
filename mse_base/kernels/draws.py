"""Random numbers, each a pure function of (seed, stream, replicate, year, component).

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy
as 1, 2, 3"). Its key is a hash of the seed and the stream's name, and its counter is the rest.
"""

import functools
import hashlib
import math
from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats, Floats2, Ints
from mse_base.kernels.compiled import inline, kernel

# Wichura, "Algorithm AS 241: the percentage points of the normal distribution". Each pair is the
# numerator and denominator of a rational function, highest power first.
# fmt: off
_CENTRE = (
    (2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
     13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608),
    (5226.495278852854561, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
     5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1.0),
)
_TAIL = (
    (7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177,
     1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055, 4.6303378461565452959,
     1.42343711074968357734),
    (1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966,
     0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494,
     2.05319162663775882187, 1.0),
)
_FAR_TAIL = (
    (2.01033439929228813265e-7, 2.71155556874348757815e-5, 0.0012426609473880784386,
     0.026532189526576123093, 0.29656057182850489123, 1.7848265399172913358, 5.4637849111641143699,
     6.6579046435011037772),
    (2.04426310338993978564e-15, 1.4215117583164458887e-7, 1.8463183175100546818e-5,
     7.868691311456132591e-4, 0.0148753612908506148525, 0.13692988092273580531,
     0.59983220655588793769, 1.0),
)
# fmt: on
_Polynomial = tuple[float, ...]


@dataclass(frozen=True)
class Draws:
    """The random numbers of `size` replicates from `start`. Tables are `(year, replicate)`."""

    seed: int
    start: int
    size: int

    def uniform(self, stream: str, years: range, component: int = 0) -> Floats:
        """Between 0 and 1, ends excluded."""
        key = _key(self.seed, stream)
        return _uniform(*key, self.start, self.size, years.start, len(years), component)

    def normal(self, stream: str, years: range, component: int = 0) -> Floats:
        return normal_quantile(self.uniform(stream, years, component))

    def choice(self, stream: str, years: range, choices: int) -> Ints:
        """Whole numbers from 0 to `choices` - 1."""
        return (self.uniform(stream, years) * choices).astype(np.int64)

    def members(self, members: int) -> Ints:
        """The member of an ensemble that each replicate uses."""
        return np.arange(self.start, self.start + self.size) % members

    def distinct_members(self, members: int) -> Ints:
        """The same, but with one place that stands for all replicates of a single stock."""
        return self.members(members) if members > 1 else np.zeros(1, np.int64)


@functools.cache
def _key(seed: int, stream: str) -> tuple[int, int]:
    digest = hashlib.sha256(f"{seed}/{stream}".encode()).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:8], "little")


@inline
def philox(a: int, b: int, c: int, d: int, key_0: int, key_1: int) -> tuple[int, int]:
    """The first two of the four 32-bit words that a counter (a, b, c, d) gives."""
    word = 0xFFFFFFFF
    a, b, c, d = a & word, b & word, c & word, d & word
    for _ in range(10):
        left, right = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, c = ((right >> 32) ^ b ^ key_0) & word, ((left >> 32) ^ d ^ key_1) & word
        b, d = right & word, left & word
        key_0, key_1 = key_0 + 0x9E3779B9, key_1 + 0xBB67AE85
    return a, b


@kernel
def _uniform(
    key_0: int, key_1: int, start: int, size: int, first_year: int, years: int, component: int
) -> Floats:
    values = np.empty((years, size))
    for row in range(years):
        for i in range(size):
            high, low = philox(start + i, first_year + row, component, 0, key_0, key_1)
            values[row, i] = (((high << 20) | (low >> 12)) + 0.5) / 2.0**52
    return values


@inline
def _rational(x: float, polynomials: tuple[_Polynomial, _Polynomial]) -> float:
    above = below = 0.0
    for power in range(8):
        above = above * x + polynomials[0][power]
        below = below * x + polynomials[1][power]
    return above / below


@kernel
def normal_quantile(probability: Floats2) -> Floats:
    values = np.empty_like(probability)
    outliers = np.empty(probability.shape[1] + 1, np.uint64)
    for row in range(len(values)):
        # The centre's formula vectorises, so it is done for all, and the tails are then redone.
        for i in range(values.shape[1]):
            offset = probability[row, i] - 0.5
            values[row, i] = offset * _rational(0.180625 - offset * offset, _CENTRE)
        count = 0
        for i in range(values.shape[1]):
            outliers[count] = i
            count += abs(probability[row, i] - 0.5) > 0.425
        for i in outliers[:count]:
            p = probability[row, i]
            depth = math.sqrt(-math.log(min(p, 1.0 - p)))
            far = depth > 5.0
            distance = _rational(depth - 5.0, _FAR_TAIL) if far else _rational(depth - 1.6, _TAIL)
            values[row, i] = math.copysign(distance, p - 0.5)
    return values
