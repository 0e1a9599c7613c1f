"""The shape of a catch-at-age model: all that must be known to compile it, and no more.

Data, weights, bounds and which parameters are fixed can change without compiling again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Form = Literal["logistic", "double_logistic", "free"]
Likelihood = Literal["multinomial", "sqrt", "lognormal"]
InitialState = Literal["equilibrium", "free"]

CURVE_PARAMETERS = {
    "logistic": ("midpoint", "slope"),
    "double_logistic": ("midpoint", "slope", "width", "falling_slope"),
    "reshaped": ("rising_shift", "rising_stretch", "falling_shift", "falling_stretch"),
}


@dataclass(frozen=True)
class Curve:
    """Selectivity from the year in row `first_row` on.

    The parameters of a free curve are the logarithms of its values at `knots`. The `knots` of a
    reshaped one are the logits at each age of the rising curve that it changes, and then those of
    the falling one. Curves with the same `shared` number have the same parameters.
    """

    form: Form | Literal["reshaped"]
    knots: tuple[float, ...] = ()
    first_row: int = 0
    shared: int | None = None

    @property
    def parameters(self) -> tuple[str, ...]:
        return CURVE_PARAMETERS.get(self.form) or tuple(f"at.{knot:g}" for knot in self.knots)


@dataclass(frozen=True)
class FleetModel:
    name: str
    selectivity: tuple[Curve, ...]
    ages_likelihood: Likelihood | None = None
    lengths_likelihood: Likelihood | None = None


@dataclass(frozen=True)
class SurveyModel:
    """With `lengths`, the upper edges of its length bins, selectivity is by length.

    Catchability is the mean log ratio of observed to predicted: weighted by precision, which
    maximises the likelihood, or plain. The term ln(sigma) is a constant, and is left out, unless
    the survey has `additional_variance`. `fished_fraction` is the share of F before it, if that is
    not its `timing`.
    """

    name: str
    selectivity: tuple[Curve, ...]
    timing: float = 0.0
    lengths: tuple[float, ...] = ()
    weighted_catchability: bool = True
    additional_variance: bool = False
    ages_likelihood: Likelihood | None = None
    lengths_likelihood: Likelihood | None = None
    fished_fraction: float | None = None


class Parameters(NamedTuple):
    """The parts of the parameter vector.

    Recruits are parameters and their deviations are derived. That is the same model as the other
    way round, but a change in one year no longer ripples through every later generation.
    """

    log_r0: Any
    steepness: Any
    rho: Any
    log_recruits: Any  # (year,)
    initial: Any  # (initial_ages,): deviations from equilibrium, or log numbers
    initial_harvest: Any
    log_f: Any  # (fleet, year)
    selectivity: Any  # every curve's parameters, in the order of `Model.curves`
    additional_variance: Any  # (survey,)


@dataclass(frozen=True, kw_only=True)
class Model:
    """`initial_ages` ages after the first have a parameter of their own in the first year.

    An equilibrium start is at each fleet's geometric mean F over the first `initial_f_years`.
    A start that the data give goes with R0 if it `starts_unfished`, and else with early recruits.
    `fished_fraction` is the share of F before spawning, if that is not the `spawning_fraction`.
    Only a model whose start the data give may follow `pope`, or lack a `plus_group`.
    """

    n_years: int
    ages: tuple[int, ...]
    fleets: tuple[FleetModel, ...]
    surveys: tuple[SurveyModel, ...]
    recruitment_lag: int
    initial_ages: int
    initial_state: InitialState = "equilibrium"
    initial_f_years: int = 3
    starts_unfished: bool = False
    spawning_fraction: float = 0.0
    fished_fraction: float | None = None
    pope: bool = False
    plus_group: bool = True

    def curves(self) -> Iterator[tuple[str, Curve, slice]]:
        """Each curve with its fleet's or survey's name and its part of `Parameters.selectivity`."""
        start, starts = 0, dict[int | None, int]()
        gears: tuple[FleetModel | SurveyModel, ...] = (*self.fleets, *self.surveys)
        for gear in gears:
            for curve in gear.selectivity:
                if curve.shared is None or curve.shared not in starts:
                    starts[curve.shared], start = start, start + len(curve.parameters)
                first = starts[curve.shared]
                yield gear.name, curve, slice(first, first + len(curve.parameters))

    @property
    def shapes(self) -> Parameters:
        return Parameters(
            log_r0=(),
            steepness=(),
            rho=(),
            log_recruits=(self.n_years,),
            initial=(self.initial_ages,),
            initial_harvest=(),
            log_f=(len(self.fleets), self.n_years),
            selectivity=(max((part.stop for _, _, part in self.curves()), default=0),),
            additional_variance=(len(self.surveys),),
        )

    @property
    def size(self) -> int:
        return sum(math.prod(shape) for shape in self.shapes)

    def unpack(self, vector: Any) -> Parameters:
        """Name the parts of `vector`. Those of a NumPy vector are views, and can be written to."""
        parts, start = [], 0
        for shape in self.shapes:
            parts.append(vector[start : start + math.prod(shape)].reshape(shape))
            start += math.prod(shape)
        return Parameters(*parts)
