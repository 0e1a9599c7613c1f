"""The random numbers of one stock among several."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws

_BELOW_ONE = 1.0 - 2.0**-53


@dataclass(frozen=True)
class StockDraws(Draws):
    """Each stock has a seed of its own, so its streams are independent of the others', but for two.

    A fleet's error in effort is the same for all stocks. Recruitment's normal score is
    sum_j w_j z_j over the stocks' own, with `weights` a row of the correlations' Cholesky factor.
    """

    common: Draws
    weights: tuple[tuple[str, float], ...]

    @classmethod
    def of(cls, draws: Draws, stock: str, weights: Mapping[str, float]) -> Self:
        """Without `weights`, recruitment is independent too."""
        return cls(_own(draws, stock).seed, draws.start, draws.size, draws, tuple(weights.items()))

    def uniform(self, stream: str, years: range, component: int = 0) -> Floats:
        if stream.startswith("effort of "):
            return self.common.uniform(stream, years, component)
        if stream == "recruitment" and self.weights:
            from scipy.special import ndtr

            return np.minimum(ndtr(self.normal(stream, years, component)), _BELOW_ONE)
        return super().uniform(stream, years, component)

    def normal(self, stream: str, years: range, component: int = 0) -> Floats:
        if stream != "recruitment" or not self.weights:
            return super().normal(stream, years, component)
        scores = np.zeros((len(years), self.size))
        for stock, weight in self.weights:
            scores += weight * _own(self.common, stock).normal(stream, years, component)
        return scores


def _own(draws: Draws, stock: str) -> Draws:
    digest = hashlib.sha256(f"{draws.seed}/stock {stock}".encode()).digest()
    return Draws(int.from_bytes(digest[:7], "little"), draws.start, draws.size)
