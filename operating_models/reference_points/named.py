"""Reference points by name. Each is an array over members, NaN where the point does not exist."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, require, unknown
from mse_base.point_names import STATED
from operating_models.dynamics.production import bmsy_over_k
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.per_recruit import Schedule

_BY_SPAWNING_RATIO = re.compile(r"(f|ssb|yield)([1-9][0-9]?(?:\.[0-9]+)?)")
_MULTIPLE = re.compile(r"([0-9.]+)\s*\*\s*(.+)")
_USUAL_RATIOS = [f"{kind}{x}" for x in (15, 30, 35, 40) for kind in ("f", "ssb", "yield")]
_SMALL_TABLE = 1000


class Equilibrium(Protocol):
    def expected(self, ssb: Floats) -> Floats:
        """Mean recruitment."""

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        """Mean recruitment where the stock replaces itself; 0 where it cannot."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ReferencePoints:
    """`points["f30"]`, `points["0.5*ssbmed"]` or `points[12.5]`, worked out when first asked.

    `stated` gives Blim and Btrigger, which are agreed and not derived, in any of those forms.
    """

    stated: Mapping[str, str | float] = field(default_factory=dict)
    _known: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def __getitem__(self, name: str | float) -> Floats:
        key = str(name).strip().lower()
        if key not in self._known:
            self._known[key] = self._parse(key)
        return self._known[key]

    def names(self) -> list[str]:
        """The usual points. Any other percentage can be asked for too."""
        return [*self._named(), *_USUAL_RATIOS, *self.stated]

    def _parse(self, name: str) -> Floats:
        if multiple := _MULTIPLE.fullmatch(name):
            return self[multiple[1]] * self[multiple[2]]
        if name in STATED:
            require(
                name in self.stated,
                f"No {name} is stated. Set reference_points.{name} to an SSB, or to another point "
                "such as 0.2*ssb0, in the scenario or in the stock's defaults.",
            )
            return self[self.stated[name]]
        if name in (named := self._named() | {"fcrash": self._f_crash}):
            return named[name]()
        if match := _BY_SPAWNING_RATIO.fullmatch(name):
            if match[1] == "yield":
                return self._yield_at(self[f"f{match[2]}"])
            at_ratio = self._f_at_ratio if match[1] == "f" else self._ssb_at_ratio
            return at_ratio(float(match[2]) / 100)
        try:
            number = float(name)
        except ValueError:
            raise unknown("reference point", name, [*self.names(), *STATED, "fcrash"]) from None
        if not 0 <= number < np.inf:
            raise InputError(f"A reference point must be finite and not negative, not {name}.")
        return np.full(self["ssb0"].shape, number)

    def _named(self) -> dict[str, Callable[[], Floats]]:
        raise NotImplementedError

    def _f_crash(self) -> Floats:
        """The least F at which the stock cannot replace itself, however few are left."""
        raise NotImplementedError

    def _f_at_ratio(self, ratio: float) -> Floats:
        raise NotImplementedError

    def _ssb_at_ratio(self, ratio: float) -> Floats:
        raise NotImplementedError

    def _yield_at(self, f: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class AgeReferencePoints(ReferencePoints):
    """Per-recruit points.

    `replacement` is each past year's SSB over the recruits that it gave, `(year, member)`.
    SSBx% uses `median_recruits`, or `mean_recruits` if given, or with `on_curve` the equilibrium
    of `curve`. MSY always uses the curve.
    A `mix` gives the fleets' joint selectivity, where the schedule's does not hold.
    """

    schedule: Schedule
    curve: Equilibrium
    median_recruits: Floats
    replacement: Floats
    on_curve: bool = False
    mix: FleetMix | None = None
    mean_recruits: Floats | None = field(default=None, kw_only=True)
    killing: FleetMix | None = field(default=None, kw_only=True)
    """The fleets as if they landed all that they kill, where yields are to count that."""
    bycatch_weight: Floats | None = field(default=None, kw_only=True)
    """F times weight in each stage, of the fleets that land nothing, if yields count them too."""

    def spawners_per_recruit(self, f: Floats | float) -> Floats:
        return self._schedule_at(f).spawners_per_recruit(f)

    def yield_per_recruit(self, f: Floats | float) -> Floats:
        return self._yield_per_recruit(self._schedule_at(f), f)

    def _yield_per_recruit(self, schedule: Schedule, f: Floats | float) -> Floats:
        taken = schedule.yield_per_recruit(f)
        if self.bycatch_weight is None:
            return taken
        killed = schedule.survivors(f) * schedule.exposed(f) * self.bycatch_weight
        return taken + killed.sum(axis=-2)

    def settled_fish(self, schedule: Schedule, f: Floats) -> Floats:
        """Numbers after many years. A stock that crashes keeps a trace, to be mixed on."""
        recruits = self.curve.equilibrium(schedule.spawners_per_recruit(f))
        return np.maximum(recruits, 1e-30)[..., None, :] * schedule.survivors(f)

    def _schedule_at(self, f: Floats | float) -> Schedule:
        if (mix := self.mix or self.killing) is None:
            return self.schedule
        fish = self.settled_fish if mix.shares and mix.shares.outside.any() else Schedule.survivors
        return (self.killing or mix).joint(mix.efforts_at(f, self.schedule, fish), f, self.schedule)

    def equilibrium(self, f: Floats | float) -> tuple[Floats, Floats]:
        """SSB and yield after many years at `f`, on the stock-recruitment curve."""
        schedule = self._schedule_at(f)
        spawners = schedule.spawners_per_recruit(f)
        recruits = self.curve.equilibrium(spawners)
        return recruits * spawners, recruits * self._yield_per_recruit(schedule, f)

    def _named(self) -> dict[str, Callable[[], Floats]]:
        return {
            "spr0": lambda: self.schedule.unfished.spawners_per_recruit(0.0),
            "ssb0": lambda: self._ssb_at_ratio(1.0),
            "fmsy": lambda: self._peak(lambda f: self.equilibrium(f)[1]),
            "msy": lambda: self.equilibrium(self["fmsy"])[1],
            "ssbmsy": lambda: self.equilibrium(self["fmsy"])[0],
            "fmax": lambda: self._peak(self.yield_per_recruit),
            "f0.1": lambda: self._root(self._slope, 0.1 * self._slope(0.0)),
            "rmed": lambda: self.median_recruits,
            "fmed": lambda: self._f_replacing(50),
            "fmed75": lambda: self._f_replacing(75),
            "ssbmed": lambda: self.median_recruits * np.median(self.replacement, axis=0),
        }

    def _if_possible(self, f: Floats, found: Bools) -> Floats:
        return np.where(found & self._schedule_at(f).possible(f), f, np.nan)

    def _f_at_ratio(self, ratio: float) -> Floats:
        return self._root(self.spawners_per_recruit, ratio * self["spr0"])

    def _f_crash(self) -> Floats:
        few = np.full_like(self["spr0"], 1e-100)
        return self._root(self.spawners_per_recruit, few / self.curve.expected(few))

    def _f_replacing(self, percentile: float) -> Floats:
        spawners = np.percentile(self.replacement, percentile, axis=0)
        return self._root(self.spawners_per_recruit, spawners)

    def _ssb_at_ratio(self, ratio: float) -> Floats:
        return self._recruits(ratio * self["spr0"]) * (ratio * self["spr0"])

    def _yield_at(self, f: Floats) -> Floats:
        return self._recruits(self.spawners_per_recruit(f)) * self.yield_per_recruit(f)

    def _recruits(self, spawners: Floats) -> Floats:
        if self.on_curve:
            return self.curve.equilibrium(spawners)
        return self.median_recruits if self.mean_recruits is None else self.mean_recruits

    def _slope(self, f: Floats | float, step: float = 1e-6) -> Floats:
        per_recruit = self.yield_per_recruit
        return (per_recruit(f + step) - per_recruit(f - step)) / (2 * step)

    def _root(self, falling: Callable[[Floats], Floats], level: Floats) -> Floats:
        """Bisection, with a fixed number of steps so that members do not affect each other."""
        low, width = np.zeros_like(level), self.schedule.largest_f
        # A small table costs no more than its call, so all that the next steps may ask is tried.
        at_once = 4 if len(self.schedule.weight) * len(level) <= _SMALL_TABLE else 1
        for _ in range(44 // at_once):
            width /= 2**at_once
            above = falling(low + width * np.arange(1, 2**at_once)[:, None]) > level
            reached = np.zeros(len(level), int)
            for half in 2 ** np.arange(at_once)[::-1]:
                reached += half * above[reached + half - 1, np.arange(len(level))]
            low = low + width * reached
        # Where the fleets' mix jumps, the curve can pass the level without meeting it.
        exists = (falling(0.0 * low) >= level) & (np.abs(falling(low) - level) <= 1e-4 * level)
        exists &= low + 2 * width < self.schedule.largest_f
        return self._if_possible(low + width / 2, exists)

    def _peak(self, curve: Callable[[Floats], Floats]) -> Floats:
        """The F of greatest yield, by ever finer grids. NaN if yield still rises at the end."""
        members = np.arange(len(self.median_recruits))
        steps = np.append(0.0, np.geomspace(1e-3, self.schedule.largest_f, 40))
        grid = np.repeat(steps[:, None], len(members), axis=1)
        for _ in range(14):
            values = np.nan_to_num(curve(grid))
            best = values.argmax(axis=0)
            f, greatest = grid[best, members], values[best, members]
            around = np.clip([best - 1, best + 1], 0, len(grid) - 1)
            grid = np.linspace(grid[around[0], members], grid[around[1], members], 9)
        return self._if_possible(f, (f < 0.9999 * self.schedule.largest_f) & (greatest > 0))


@dataclass(frozen=True, eq=False)
class BiomassReferencePoints(ReferencePoints):
    """Closed forms. With no recruits to count, Fx% is the F that holds biomass at x% of K.

    `msy` is of all that is killed. The named yields are what is `landed` of that.
    """

    msy: Floats
    k: Floats
    shape: Floats
    landed: Callable[[Floats], Floats] = np.asarray

    def equilibrium(self, f: Floats | float) -> tuple[Floats, Floats]:
        """Biomass and yield after many years at `f`."""
        pressure, bend = f / (self.shape * self["fmsy"]), self.shape - 1.0
        safe = np.where(bend == 0, 1.0, bend)
        with np.errstate(divide="ignore"):
            bent = np.maximum(1.0 - safe * pressure, 0.0) ** (1.0 / safe)
        biomass = self.k * np.where(bend == 0, np.exp(-pressure), bent)
        return biomass, self.landed(f * biomass)

    def _named(self) -> dict[str, Callable[[], Floats]]:
        return {
            "ssb0": lambda: self.k,
            "fmsy": lambda: self.msy / self["ssbmsy"],
            "msy": lambda: self.landed(self.msy),
            "ssbmsy": lambda: self.k * bmsy_over_k(self.shape),
        }

    def _f_crash(self) -> Floats:
        return self.shape * self["fmsy"] / np.where(self.shape > 1, self.shape - 1.0, np.nan)

    def _f_at_ratio(self, ratio: float) -> Floats:
        bend = self.shape - 1.0
        safe = np.where(bend == 0, 1.0, bend)
        pressure = np.where(bend == 0, -np.log(ratio), (1.0 - ratio**safe) / safe)
        return self.shape * self["fmsy"] * pressure

    def _ssb_at_ratio(self, ratio: float) -> Floats:
        return ratio * self.k

    def _yield_at(self, f: Floats) -> Floats:
        return self.equilibrium(f)[1]
