"""The curves of selectivity that a refit may move, as the source's tables show them.

A block of years with one curve moves as one, and only if it has samples. A curve that several
fleets or surveys have in common stays common. A double logistic curve stays one.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import log_expit, logit

from assessments.catch_at_age.equations.model import Curve
from mse_base.arrays import Bools, Floats, Ints

# Curves this near are the same but for rounding. Blocks differ by much more, or it is a drift.
_SAME, _DISTINCT = 5e-4, 5e-3
_MOST_BLOCKS, _FEWEST_YEARS_A_BLOCK = 8, 4
_HARDLY_SELECTED, _FULLY_SELECTED = 1e-3, 0.95
_NEARLY_NONE = 1e-6
# Four parameters could match a curve of fewer ages by chance.
_FEWEST_TELLING = 6


def blocks(selectivity: Floats, used: Bools) -> Ints | None:
    """The first `used` row of each run of years with one curve. None if it drifts instead."""
    rows = np.flatnonzero(used)
    steps = np.abs(np.diff(_scaled(selectivity[rows]), axis=0)).max(axis=1)
    changes = steps > _SAME
    most = min(_MOST_BLOCKS, max(len(rows) // _FEWEST_YEARS_A_BLOCK, 1))
    if changes.sum() >= most or (steps[changes] < _DISTINCT).any():
        return None
    return rows[np.append(True, changes)]


@dataclass(eq=False)
class _Shape:
    """Selectivity by age, and the logits `(2, age)` of its rising and its falling factor."""

    values: Floats
    logits: Floats
    sampled: bool = False


class Curves:
    """Gathers the curves of all fleets and surveys, in the order of the model's parameters."""

    def __init__(self) -> None:
        self._shapes: list[_Shape] = []

    def of_fleet(self, selectivity: Floats, f: Floats, sampled: Bools) -> tuple[Curve, ...]:
        """A selectivity that drifts keeps its drift, about one curve for all years."""
        firsts = blocks(selectivity, f > 0)
        if firsts is None:
            return (self.curve(np.average(selectivity, axis=0, weights=f), sampled.any()),)
        edges = itertools.pairwise([0, *firsts[1:].tolist(), len(f)])
        return tuple(
            self.curve(selectivity[row], sampled[start:end].any(), start)
            for row, (start, end) in zip(firsts, edges, strict=True)
        )

    def curve(self, selectivity: Floats, sampled: bool | np.bool_, first_row: int = 0) -> Curve:
        """One without samples also follows a curve that it matches until it levels off."""
        values = _scaled(selectivity)
        ages = np.minimum(np.arange(len(values)), len(values) if sampled else _level_from(values))
        alike = (np.abs(each.values[ages] - values).max() < _SAME for each in self._shapes)
        number = next((k for k, same in enumerate(alike) if same), len(self._shapes))
        if number == len(self._shapes):
            self._shapes.append(_Shape(values, _logits(values)))
        shape = self._shapes[number]
        shape.sampled |= bool(sampled)
        return Curve("reshaped", tuple(shape.logits[:, ages].ravel().tolist()), first_row, number)

    @property
    def estimated(self) -> Bools:
        """Where there are samples, each side of the peak that is partly selected may move."""
        return np.repeat([side & s.sampled for s in self._shapes for side in _sides(s.values)], 2)


def _scaled(selectivity: Floats) -> Floats:
    return selectivity / np.maximum(selectivity.max(axis=-1, keepdims=True), 1e-300)


def _level_from(values: Floats) -> int:
    """The place from which all ages are selected alike."""
    differs = ~np.isclose(values, values[-1], rtol=1e-5, atol=0)
    return int(np.flatnonzero(differs).max(initial=-1)) + 1


def _sides(values: Floats) -> list[bool]:
    partial = (values > _HARDLY_SELECTED) & (values < _FULLY_SELECTED)
    return [bool(side.any()) for side in np.split(partial, [values.argmax()])]


def _logits(values: Floats) -> Floats:
    if _sides(values)[1] and (dome := _double_logistic(values)) is not None:
        return dome
    falling = np.arange(len(values)) > values.argmax()
    return logit(np.where([~falling, falling], values, 1.0).clip(_NEARLY_NONE, 1 - _NEARLY_NONE))


def _double_logistic(values: Floats) -> Floats | None:
    """The logits of its two factors, if the curve is such a product scaled to a peak of 1."""
    last, peak = _level_from(values), int(values.argmax())
    ages = np.minimum(np.arange(len(values)), last)

    def logits(at: Floats) -> Floats:
        return np.array([at[1] * (ages - at[0]), at[3] * (at[2] - ages)])

    def misfit(at: Floats) -> Floats:
        logs = log_expit(logits(at)).sum(axis=0)
        return np.exp(logs - logs.max()) - values

    if last + 1 < _FEWEST_TELLING:
        return None
    rises, least = float(np.argmax(values > 0.5)) - 0.5, [-np.inf, 0, -np.inf, 0]
    for falls, slope in ((peak, 0.5), ((peak + last) / 2, 1.0), (last - 0.5, 3.0)):
        found = least_squares(
            misfit, [rises, 3, falls, slope], bounds=(least, np.inf), max_nfev=200
        )
        if np.abs(found.fun).max() < _SAME:
            return logits(found.x)
    return None
