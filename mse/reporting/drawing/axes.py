"""An axis: its range, and round numbers along it."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from mse_base.arrays import Floats

Kind = Literal["number", "whole", "percent", "root"]


@dataclass(frozen=True)
class Axis:
    """With `names`, the places 0, 1, ... are categories. `low` may be the greater end.

    A "root" axis starts at 0 and is spaced by square roots, to leave room for small ratios.
    """

    label: str
    low: float
    high: float
    kind: Kind = "number"
    names: tuple[str, ...] = ()

    @classmethod
    def from_zero(cls, label: str, *values: ArrayLike, kind: Kind = "number") -> Self:
        known = finite(0.0, *values)
        low, high = 1.06 * known.min(), 1.06 * known.max()
        return cls(label, low, high if high > low else 1.0, kind)

    @classmethod
    def around(cls, label: str, *values: ArrayLike, kind: Kind = "number") -> Self:
        known = finite(*values)
        low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
        room = 0.08 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 0.1
        return cls(label, low - room, high + room, kind)

    @classmethod
    def whole(cls, label: str, values: ArrayLike) -> Self:
        """For years or ages."""
        return cls(label, finite(values).min() - 0.5, finite(values).max() + 0.5, "whole")

    @classmethod
    def share(cls, label: str) -> Self:
        return cls(label, 0.0, 1.0, "percent")

    @classmethod
    def of_names(cls, label: str, names: Sequence[str], downwards: bool = False) -> Self:
        ends = (len(names) - 0.5, -0.5) if downwards else (-0.5, len(names) - 0.5)
        return cls(label, *ends, names=tuple(names))

    def fraction(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies."""
        along = (np.array(values, float, ndmin=1) - self.low) / (self.high - self.low)
        return np.sqrt(along) if self.kind == "root" else along

    def moved(self, value: float, by: float) -> float:
        """The value that lies a fraction of the axis further along."""
        along = (self.fraction(value)[0] + by) ** (2 if self.kind == "root" else 1)
        return float(self.low + along * (self.high - self.low))

    def ticks(self, most: float) -> Sequence[tuple[float, str]]:
        if most not in self._ticks:
            self._ticks[most] = self._worked_out_ticks(most)
        return self._ticks[most]

    @functools.cached_property
    def _ticks(self) -> dict[float, Sequence[tuple[float, str]]]:
        return {}

    def _worked_out_ticks(self, most: float) -> Sequence[tuple[float, str]]:
        if self.names:
            return list(enumerate(self.names))[:: math.ceil(len(self.names) / max(most, 1))]
        if self.kind == "root":
            return [(each, _short(each)) for each in self._root_ticks(most)]
        least = (self.high - self.low) / max(most, 2)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(each * power for each in (1, 2, 5, 10) if each * power >= least * (1 - 1e-9))
        step = max(step, 1) if self.kind == "whole" else step
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        places = [count * step for count in counts]
        if self.kind == "percent":
            return [(each, f"{100 * each:,.6g}%") for each in places]
        return [(x, f"{x:.0f}" if self.kind == "whole" else _short(x)) for x in places]

    def _root_ticks(self, most: float) -> list[float]:
        places = [1.0]
        for each in (0.0, 0.5, *(step * 10.0**power for power in range(9) for step in (2, 5, 10))):
            if each > self.high:
                break
            if np.abs(self.fraction(places) - self.fraction(each)).min() > 0.42 / most:
                places.append(each)
        return sorted(places)


def finite(*values: ArrayLike) -> Floats:
    joined = np.concatenate([np.ravel(np.asarray(each, float)) for each in (*values, ())])
    return joined[np.isfinite(joined)]


def _short(value: float) -> str:
    if 1e6 <= abs(value) < 1e9:
        return f"{value / 1e6:.6g}M"
    return f"{value:,.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
