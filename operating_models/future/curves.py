"""Stock-recruitment curves. Parameters are numbers, or arrays over members or replicates."""

from dataclasses import dataclass, replace

import numpy as np

from mse_base.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Constant:
    """R = level, whatever the SSB."""

    level: Floats

    def expected(self, ssb: Floats) -> Floats:
        return self.level * np.ones_like(ssb)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        return self.expected(spawners_per_recruit)


@dataclass(frozen=True, eq=False)
class HockeyStick:
    """R = level * min(1, ssb / hinge)."""

    level: Floats
    hinge: Floats

    def expected(self, ssb: Floats) -> Floats:
        return self.level * np.minimum(1.0, ssb / self.hinge)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        return self.level * (self.level * spawners_per_recruit >= self.hinge)


@dataclass(frozen=True, eq=False)
class BevertonHolt:
    """R = scale * 4 h R0 ssb / (R0 spr0 (1 - h) + (5 h - 1) ssb), with steepness h.

    `scale` turns a median curve into a mean one.
    """

    r0: Floats
    steepness: Floats
    spr0: Floats
    scale: Floats | float = 1.0

    def expected(self, ssb: Floats) -> Floats:
        h = self.steepness
        crowding = self.r0 * self.spr0 * (1 - h) + (5 * h - 1) * ssb
        return self.scale * 4 * h * self.r0 * ssb / np.maximum(crowding, 1e-300)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        h, spawners = self.steepness, np.maximum(spawners_per_recruit, 1e-100)
        surplus = self.scale * 4 * h - (1 - h) * self.spr0 / spawners
        return np.maximum(0.0, self.r0 * surplus / (5 * h - 1))


@dataclass(frozen=True, eq=False)
class Ricker:
    """R = scale * (ssb / spr0) * (5 h)^(1.25 (1 - ssb / (R0 spr0))), with steepness h."""

    r0: Floats
    steepness: Floats
    spr0: Floats
    scale: Floats | float = 1.0

    def expected(self, ssb: Floats) -> Floats:
        unfilled = 1 - ssb / (self.r0 * self.spr0)
        return self.scale * ssb / self.spr0 * np.exp(1.25 * np.log(5 * self.steepness) * unfilled)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        ratio = np.maximum(spawners_per_recruit / self.spr0, 1e-100)
        filled = 1 + np.log(self.scale * ratio) / (1.25 * np.log(5 * self.steepness))
        return np.maximum(0.0, self.r0 * filled / ratio)


@dataclass(frozen=True, eq=False)
class Survivorship:
    """R = scale * (ssb / spr0) * (5 h)^((1 - x^b) / (1 - 0.2^b)), x being ssb / (R0 spr0).

    Taylor, Gertseva, Methot and Maunder, "A stock-recruitment relationship based on pre-recruit
    survival, illustrated with application to spiny dogfish shark". The `shape` b is their beta,
    and ln(5 h) = z_frac ln(spr0) (1 - 0.2^b). With b = 1 it is Ricker's curve.
    """

    r0: Floats
    steepness: Floats
    spr0: Floats
    shape: Floats
    scale: Floats | float = 1.0

    def expected(self, ssb: Floats) -> Floats:
        unfilled = 1 - (ssb / (self.r0 * self.spr0)) ** self.shape
        return self.scale * ssb / self.spr0 * np.exp(self._compensation() * unfilled)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        ratio = np.maximum(spawners_per_recruit / self.spr0, 1e-100)
        filled = 1 + np.log(self.scale * ratio) / self._compensation()
        return self.r0 * np.maximum(0.0, filled) ** (1 / self.shape) / ratio

    def _compensation(self) -> Floats:
        """The log of survival among few spawners, over that in the unfished stock."""
        return np.log(5 * self.steepness) / (1 - 0.2**self.shape)


@dataclass(frozen=True, eq=False)
class Shepherd:
    """R = scale * R0 x 5 h (1 - 0.2^c) / (1 - 5 h 0.2^c + (5 h - 1) x^c), x being ssb / (R0 spr0).

    The `shape` c bends it over if above 1, and with c = 1 it is Beverton and Holt's curve.
    The steepness h is at most 0.2^(1 - c).
    """

    r0: Floats
    steepness: Floats
    spr0: Floats
    shape: Floats
    scale: Floats | float = 1.0

    def expected(self, ssb: Floats) -> Floats:
        x, (rise, room) = ssb / (self.r0 * self.spr0), self._terms()
        crowding = room + (5 * self.steepness - 1) * x**self.shape
        return self.scale * self.r0 * rise * x / np.maximum(crowding, 1e-300)

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        ratio, (rise, room) = np.maximum(spawners_per_recruit / self.spr0, 1e-100), self._terms()
        filled = (self.scale * rise * ratio - room) / (5 * self.steepness - 1)
        return self.r0 * np.maximum(0.0, filled) ** (1 / self.shape) / ratio

    def _terms(self) -> tuple[Floats, Floats]:
        h, fifth = self.steepness, 0.2**self.shape
        return 5 * h * (1 - fifth), np.maximum(1 - 5 * h * fifth, 0.0)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each member follows one of several `curves`: that in the place `chosen` for it."""

    curves: dict[str, "Curve"]
    chosen: Ints

    def expected(self, ssb: Floats) -> Floats:
        return np.choose(self.chosen, [each.expected(ssb) for each in self.curves.values()])

    def equilibrium(self, spawners_per_recruit: Floats) -> Floats:
        each = [curve.equilibrium(spawners_per_recruit) for curve in self.curves.values()]
        return np.choose(self.chosen, each)


WithSteepness = BevertonHolt | Ricker | Survivorship | Shepherd
Curve = Constant | HockeyStick | WithSteepness | Mixture
WITH_STEEPNESS: dict[str, type[WithSteepness]] = {
    "beverton_holt": BevertonHolt,
    "ricker": Ricker,
    "survivorship": Survivorship,
    "shepherd": Shepherd,
}


def scaled(curve: Curve, scale: Floats) -> Curve:
    if isinstance(curve, Mixture):
        return replace(curve, curves={k: scaled(each, scale) for k, each in curve.curves.items()})
    if isinstance(curve, Constant | HockeyStick):
        return replace(curve, level=curve.level * scale)
    return replace(curve, scale=scale)


def rescaled(curve: Curve, spr0: Floats) -> Curve:
    """With its R0 and steepness, if it has those, but other spawners per unfished recruit."""
    if isinstance(curve, Mixture):
        return replace(curve, curves={k: rescaled(each, spr0) for k, each in curve.curves.items()})
    return curve if isinstance(curve, Constant | HockeyStick) else replace(curve, spr0=spr0)


def of_members(curve: Curve, members: Ints) -> Curve:
    if isinstance(curve, Mixture):
        curves = {model: of_members(each, members) for model, each in curve.curves.items()}
        return Mixture(curves, curve.chosen[members])
    return type(curve)(**{key: values[members] for key, values in vars(curve).items()})
