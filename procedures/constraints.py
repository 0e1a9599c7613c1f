"""Limits on the TAC that any rule gives."""

import functools
import math
import statistics
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.lognormal import sigma_of
from mse_base.settings import Count, Fraction, NotNegative, Positive, Range
from procedures.observations import Observations
from procedures.windows import last_tac, tac_or_catch

# Under this key of `seen.memory`, a rule that builds on the last TAC finds the P* multiplier.
BUFFER = "_p_star multiplier"


@dataclass(frozen=True)
class Constraints:
    """Applied in this order: the P* buffer, the limits on change, the least and greatest TAC.

    The buffer multiplies a new TAC by exp(sigma * Phi^-1(p_star)), with sigma^2 = ln(1 + cv^2).
    `max_rise` and `max_fall` are shares of the last TAC, or of the last catch if there was no TAC.
    A closed fishery reopens at whatever the rule gives.
    """

    min_tac: NotNegative | None = None
    max_tac: NotNegative | None = None
    max_rise: NotNegative | None = None
    max_fall: Fraction | None = None
    lift_on_signal: bool = False
    p_star: Annotated[float, Range(above=0, below=1)] | None = None
    cv: Positive | None = None
    interval: Count | None = None

    def check(self, key: str, model_based: bool) -> None:
        require(
            self.min_tac is None or self.max_tac is None or self.min_tac <= self.max_tac,
            f"{key}.min_tac is above {key}.max_tac.",
        )
        require(
            not self.lift_on_signal or self.limits_change,
            f"{key}.lift_on_signal has nothing to lift. Give max_rise or max_fall too.",
        )
        require(
            (self.p_star is None) == (self.cv is None),
            f"The P* buffer needs both {key}.p_star and {key}.cv, the CV of the advice.",
        )
        require(
            self.p_star is None or model_based,
            f"{key}.p_star buffers a catch worked out from an estimate, and this rule takes none.",
        )

    @property
    def limits_change(self) -> bool:
        return self.max_rise is not None or self.max_fall is not None

    @functools.cached_property
    def buffer(self) -> float:
        if self.p_star is None or self.cv is None:
            return 1.0
        return math.exp(sigma_of(self.cv) * statistics.NormalDist().inv_cdf(self.p_star))

    def apply(self, tac: Floats, signal: Any, seen: Observations) -> Floats:
        if self.p_star is not None:
            # A TAC that is only kept has had its buffer already.
            tac = np.where(tac == last_tac(seen), tac, tac * self.buffer)
        if self.limits_change:
            limited = self._within_change(tac, seen)
            tac = np.where(signal == 1, tac, limited) if self.lift_on_signal else limited
        if self.min_tac is not None:
            tac = np.maximum(tac, self.min_tac)
        if self.max_tac is not None:
            tac = np.minimum(tac, self.max_tac)
        return tac

    def _within_change(self, tac: Floats, seen: Observations) -> Floats:
        before, limited = tac_or_catch(seen), tac
        if self.max_rise is not None:
            limited = np.minimum(limited, before * (1 + self.max_rise))
        if self.max_fall is not None:
            limited = np.maximum(limited, before * (1 - self.max_fall))
        still_none = np.isinf(tac) & np.isinf(last_tac(seen))
        return np.where((before > 0) & ~still_none, limited, tac)
