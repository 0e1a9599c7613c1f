"""The spawning potential ratio that a catch's lengths imply, if the stock is at equilibrium.

The model is that of Hordyk, Ono, Prince and Walters, "A simple length-structured model based on
life history ratios and incorporating size-dependent selectivity". Fish are in 13 groups, whose
Linf is normal with a CV of 0.1. From length L to L', a group's numbers fall as

    N(L') = N(L) ((Linf_g - L') / (Linf_g - L))^z,   z = M/k (1 + F/M S(L))

and the class holds (N(L) - N(L')) / z. Replicates are on the first axis, so that each sum is over
one replicate's own values, in one order.
"""

import math

import numpy as np

from mse_base.arrays import Floats, Floats2
from mse_base.errors import require
from mse_base.kernels.compiled import filling_kernel
from mse_base.kernels.exponential import surviving
from mse_base.kernels.pack_arrays import read, write
from mse_base.kernels.packs import WIDTH, filled

_SCORES = np.linspace(-2, 2, 13)
_RECRUITS = np.exp(-(_SCORES**2) / 2)
_LINF_CV = 0.1
_MAX_CLASSES = 1000
# Bounds on the logarithms of SL50 / Linf, (SL95 - SL50) / Linf and F/M.
_LOWEST, _HIGHEST = np.log([0.01, 0.002, 0.001]), np.log([1.2, 1.0, 50.0])
_STEPS, _NUDGE, _SMALL_GAIN = 100, 1e-6, 1e-8


class LengthModel:
    """`classes` are mid-points. They are carried on, empty, down to 0 and up to the longest
    fish."""

    def __init__(
        self, classes: Floats, linf: float, m_over_k: float, l50: float, l95: float
    ) -> None:
        require(l50 < min(l95, linf), f"l50, {l50:g}, must be below l95 and linf.")
        longest, first, last = 1 + _LINF_CV * _SCORES[:, None], *np.diff(classes)[[0, -1]]
        require(
            classes[0] < linf < _MAX_CLASSES * min(first, last) and l50 < 2 * classes[-1],
            f"The lengths are {classes[0]:g}-{classes[-1]:g}, but linf is {linf:g} and l50 is "
            f"{l50:g}. Give them in one unit, and in classes wider than linf / {_MAX_CLASSES}.",
        )
        below = np.arange(classes[0] - first, first / 4, -first)[::-1]
        above = np.arange(classes[-1] + last, longest.max() * linf + last, last)
        middle = np.concatenate([below, classes, above]) / linf
        edges = np.concatenate([[0], (middle[1:] + middle[:-1]) / 2, [np.inf]])
        reached = int((edges < longest.max() * (1 - 1e-9)).sum())
        self._padding, self._linf, self._m_over_k = (len(below), len(above)), linf, m_over_k
        self._middle, self._lower = middle[:reached], edges[:reached]
        left = np.maximum(longest - edges[: reached + 1], 1e-100)
        self._log_left = np.diff(np.log(left))
        mature = _logistic(self._middle, longest * l50 / linf, longest * (l95 - l50) / linf)
        self._eggs = mature * self._middle**3

    def fit(self, frequencies: Floats) -> dict[str, Floats]:
        """By multinomial likelihood, from `(replicate, class)`. NaN is no sample, or no fit.

        Fish longer than any that the model has are left out.
        """
        counts = np.pad(np.nan_to_num(frequencies), ((0, 0), self._padding))
        counts = np.ascontiguousarray(counts[:, : len(self._middle)])
        sampled = (counts > 0).sum(axis=1) > 2
        logs = np.full((len(counts), 3), np.nan)
        logs[sampled] = self._search(counts[sampled] / counts[sampled].sum(axis=1, keepdims=True))
        half, width, f_over_m = np.exp(logs).T
        lengths = {"sl50": half * self._linf, "sl95": (half + width) * self._linf}
        return lengths | {"f_over_m": f_over_m, "spr": self.spr(np.exp(logs))}

    def spr(self, values: Floats) -> Floats:
        """From `(replicate, 3)`: SL50 / Linf, (SL95 - SL50) / Linf and F/M.

        As in Hordyk's package LBSPR, this takes selectivity half a class lower than the fit does.
        """
        lengths = 2 * self._lower - self._middle
        fished = self._fish(values, lengths, self._eggs)
        unfished = self._fish(np.array([[1.0, 1.0, 0.0]]), lengths, self._eggs)
        return fished.sum(axis=1) / unfished.sum(axis=1)

    def proportions(self, values: Floats) -> Floats:
        """`(replicate, class)` in the catch."""
        caught = self._fish(values, self._lower, np.ones_like(self._eggs))
        caught = caught * _logistic(self._middle, values[:, :1], values[:, 1:2]) + 1e-100
        return caught / caught.sum(axis=1, keepdims=True) + 1e-15

    def _fish(self, values: Floats, selected_at: Floats, per_fish: Floats) -> Floats:
        """Per recruit, `(replicate, class)`, each fish counting `per_fish` `(group, class)`."""
        half, width, f_over_m = np.ascontiguousarray(values.T)
        z = self._m_over_k * (1 + f_over_m * _logistic(selected_at[:, None], half, width))
        fish = np.zeros_like(z)
        _add_groups(z, self._log_left, per_fish * _RECRUITS[:, None], fish)
        return np.ascontiguousarray((fish / z).T)

    def _search(self, observed: Floats) -> Floats:
        """Damped Fisher scoring. Each replicate stops by itself."""
        half = self._middle[(observed >= observed.max(axis=1, keepdims=True) / 2).argmax(axis=1)]
        logs = np.log(np.column_stack([half, half / 4, np.ones_like(half)])).clip(_LOWEST, _HIGHEST)
        expected, damping = self.proportions(np.exp(logs)), np.full(len(logs), 1e-3)
        busy = np.arange(len(logs))
        for _ in range(_STEPS):
            if not len(busy):
                break
            at, p, seen = logs[busy], expected[busy], observed[busy]
            nudged = [self.proportions(np.exp(at + _NUDGE * each)) for each in np.eye(3)]
            slopes = np.log(np.stack(nudged, axis=1) / p[:, None]) / _NUDGE
            score = (slopes * seen[:, None]).sum(axis=2)
            free = np.where(score > 0, at < _HIGHEST, at > _LOWEST)
            slopes *= free[..., None]
            # The mean of the expected and observed weights keeps steps short where the fit is poor.
            weights = (p + seen)[:, None, None] / 2
            information = (slopes[:, None] * slopes[:, :, None] * weights).sum(axis=3)
            information += damping[busy, None, None] * np.eye(3)
            step = np.linalg.solve(information, (score * free)[..., None])[..., 0]
            trial = (at + step / np.maximum(abs(step).max(axis=1, keepdims=True), 1)).clip(
                _LOWEST, _HIGHEST
            )
            tried = self.proportions(np.exp(trial))
            better = (seen * np.log(tried / p)).sum(axis=1) > 0
            logs[busy[better]], expected[busy[better]] = trial[better], tried[better]
            damping[busy] = np.where(better, damping[busy] / 5, 10 * damping[busy] + 1e-4) + 1e-9
            busy = busy[(step * score).sum(axis=1) > _SMALL_GAIN]
        logs[busy] = np.nan
        return logs


@filling_kernel
def _add_groups(z: Floats2, log_left: Floats2, weight: Floats2, total: Floats2) -> None:
    """To `total` `(class, replicate)`, add each group's `weight` * (N(L) - N(L'))."""
    for start in range(0, z.shape[1], WIDTH):
        for group in range(len(log_left)):
            mortality, entering = filled(0.0), filled(1.0)
            for length in range(len(z)):
                mortality -= read(z, length, start) * log_left[group, length]
                leaving = surviving(min(mortality, 200.0))
                more = weight[group, length] * (entering - leaving)
                write(read(total, length, start) + more, total, length, start)
                entering = leaving


def _logistic(length: Floats, half: Floats, width: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(math.log(19) * (half - length) / width, 200.0)))
