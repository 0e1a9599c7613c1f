"""Limits on the advice that any rule gives."""

import functools
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.lognormal import sigma_of
from mse_base.settings import Count, Fraction, NotNegative, Positive, Range
from procedures.advice import Advice, ControlValues, value_for
from procedures.controls import check_name, in_force
from procedures.observations import Observations
from procedures.windows import last_tac, tac_or_catch, total

# Under this key of `seen.memory`, a rule that builds on the last TAC finds the P* multiplier.
BUFFER = "_p_star multiplier"


@dataclass(frozen=True)
class Constraints:
    """Applied in this order: the P* buffer, the limits on change, the least and greatest TAC.

    The buffer multiplies a new TAC by exp(sigma * Phi^-1(p_star)), with sigma^2 = ln(1 + cv^2).
    `max_rise` and `max_fall` are shares of the last TAC, or of the last catch if there was no TAC.
    A closed fishery reopens at whatever the rule gives. The buffer and those limits also hold for
    each fleet's TAC, for effort and for F. `min_tac` and `max_tac` bound the sum of TACs by fleet.
    `cap` is the most that a fleet may land, and `interval` the years between advice.
    """

    min_tac: NotNegative | None = None
    max_tac: NotNegative | None = None
    max_rise: NotNegative | None = None
    max_fall: Fraction | None = None
    lift_on_signal: bool = False
    p_star: Annotated[float, Range(above=0, below=1)] | None = None
    cv: Positive | None = None
    interval: Count | None = None
    cap: dict[str, NotNegative] | None = None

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

    def apply(
        self,
        tac: Floats,
        controls: ControlValues,
        signal: Any,
        seen: Observations,
        estimated_f: Floats | None = None,
    ) -> tuple[Floats, ControlValues]:
        """The TAC for all fleets, and the other `controls`, within all but the caps."""
        if self.p_star is not None or self.limits_change:
            if controls or in_force(seen):
                controls = self._steadied_controls(tac, controls, signal, seen, estimated_f)
            last = last_tac(seen)
            if by_fleet := [each for key, each in in_force(seen).items() if key[0] == "tac"]:
                last = np.where((np.array(by_fleet) < np.inf).any(axis=0), np.inf, last)
            tac = self._steadied(tac, last, lambda: _shared_before(seen), signal)
        if self.min_tac is not None or self.max_tac is not None:
            tac, controls = self._bounded(tac), controls | self._bounded_by_fleet(controls, seen)
        return tac, controls

    def capped(self, controls: ControlValues, seen: Observations) -> ControlValues:
        """Where the rule has a cap of its own, the lower holds."""
        controls = dict(controls)
        for fleet, cap in (self.cap or {}).items():
            check_name("cap", fleet, seen, "The procedure's constraints")
            own = controls.get(("cap", fleet), np.full(seen.replicates, np.inf))
            controls["cap", fleet] = np.fmin(own, cap)
        return controls

    def idle_under(self, advice: Advice) -> list[str]:
        """The keys that have nothing to act on in advice that is not, or not only, a TAC."""
        if advice.tac is not None:
            return []
        keys = ["min_tac"]
        if advice.effort is None and advice.f is None:
            keys += ["p_star", *["max_rise", "max_fall"] * (self.max_tac is None)]
        return [key for key in keys if getattr(self, key) is not None]

    def _steadied(
        self, wanted: Floats, last: Floats, before: Callable[[], Floats], signal: Any
    ) -> Floats:
        """`last` is infinite where there was none. Change is measured from `before()`."""
        if self.p_star is not None:
            # What is only kept has had its buffer already.
            wanted = np.where(wanted == last, wanted, wanted * self.buffer)
        if not self.limits_change:
            return wanted
        base, limited = before(), wanted
        if self.max_rise is not None:
            limited = np.minimum(limited, base * (1 + self.max_rise))
        if self.max_fall is not None:
            limited = np.maximum(limited, base * (1 - self.max_fall))
        held = (base > 0) & ~(np.isinf(wanted) & np.isinf(last))
        return np.where(held & (signal != 1) if self.lift_on_signal else held, limited, wanted)

    def _steadied_controls(
        self, tac: Floats, now: ControlValues, signal: Any, seen: Observations, f: Floats | None
    ) -> ControlValues:
        """A control that the rule has dropped is one that it wants without limit."""
        earlier, steadied = in_force(seen), dict(now)
        for kind, name in (key for key in earlier | now if key[0] in ("tac", "effort", "f")):
            last = np.fmin(value_for(earlier, kind, name), np.full(seen.replicates, np.inf))
            wanted = now.get((kind, name), now.get((kind, ""), np.full(seen.replicates, np.inf)))
            before = functools.partial(_before, kind, name, last, seen, f)
            steadied[kind, name] = self._steadied(wanted, last, before, signal)
            if kind == "tac":  # One TAC for all takes the place of those by fleet.
                steadied[kind, name][tac < np.inf] = np.inf
        return steadied

    def _bounded(self, tac: Floats) -> Floats:
        if self.min_tac is not None:
            tac = np.maximum(tac, self.min_tac)
        return tac if self.max_tac is None else np.minimum(tac, self.max_tac)

    def _bounded_by_fleet(self, controls: ControlValues, seen: Observations) -> ControlValues:
        """Their sum is bounded. They keep their ratios, or if all are 0 take those of the catch."""
        keys = sorted(key for key in controls if key[0] == "tac")
        if not keys:
            return {}
        given = np.array([controls[key] for key in keys])
        limited = given < np.inf
        weights = np.where(limited, given, 0.0)
        asked = total(weights)
        bounded = self._bounded(asked)
        if (empty := (asked == 0) & (bounded > 0) & limited.any(axis=0)).any():
            caught = np.array([_last_catch(seen, fleet) for _, fleet in keys])
            weights = np.where(empty & limited, np.fmax(caught, 1e-100), weights)
        shared = bounded * (weights / np.maximum(total(weights), 1e-300))
        return dict(zip(keys, np.where(limited & (bounded != asked), shared, given), strict=True))


def _before(kind: str, name: str, last: Floats, seen: Observations, f: Floats | None) -> Floats:
    """The `last` value; where there was none, the catch, the usual effort or the estimated F."""
    if (last < np.inf).all():
        return last
    usual = {"effort": 1.0, "f": np.nan if f is None else f}
    return np.where(last < np.inf, last, usual[kind] if kind in usual else _last_catch(seen, name))


def _shared_before(seen: Observations) -> Floats:
    """What one TAC for all is compared with. After TACs for some, the others' catch counts too."""
    before, earlier = tac_or_catch(seen), in_force(seen)
    if seen.fleets and any(kind == "tac" for kind, _ in earlier):
        own = {fleet: value_for(earlier, "tac", fleet) < np.inf for fleet in seen.fleets}
        by_fleet = functools.reduce(np.logical_or, own.values())
        for fleet in (each for each in own if each not in seen.assumed.outside_tac):
            if (free := by_fleet & ~own[fleet]).any():
                before = before + np.where(free, _last_catch(seen, fleet), 0.0)
    return before


def _last_catch(seen: Observations, fleet: str) -> Floats:
    require(seen.fleets, f"The constraints on the TAC of {fleet} need the catch of that fleet.")
    return seen.catch(fleet)[:, -1]
