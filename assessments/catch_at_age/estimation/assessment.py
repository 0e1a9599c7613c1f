"""A config with its tables, made into a model, its data, and the bounds of its parameters."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import (
    CURVE_PARAMETERS,
    Curve,
    FleetModel,
    Likelihood,
    Model,
    SurveyModel,
)
from assessments.catch_at_age.estimation.newton import Bounds
from assessments.catch_at_age.estimation.parameters import points_of, usual_spans
from assessments.catch_at_age.reading.config import (
    CompositionConfig,
    Config,
    GearConfig,
    Parameter,
    SelectivityConfig,
    SurveyConfig,
)
from assessments.catch_at_age.reading.inputs import Inputs, read_inputs
from assessments.configuration import Estimated
from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.reading.in_memory import Held

MAX_PARAMETERS = 1500
# Stands for a selectivity of 0, whose logarithm would be infinite.
UNSELECTED = 1e-30

_ANY, _POSITIVE = (-1e6, 1e6), (0.0, 1e30)


@dataclass(frozen=True, eq=False)
class Assessment:
    """`data` is that of `inputs`, unless it has been peeled or drawn again.

    An `informed` start is an earlier model's estimates, and the search begins there alone.
    """

    config: Config
    inputs: Inputs
    model: Model
    data: Data
    start: Floats
    bounds: Bounds
    informed: bool = False

    @property
    def unfitted(self) -> list[str]:
        return [name for name, survey in self.config.surveys.items() if not survey.fitted]


def prepare(config: Config, folder: Path) -> Assessment:
    """Read and check everything, with no fitting. Tables are named relative to `folder`."""
    require(
        not isinstance(config.data, Held),
        "data is this model's folder of tables. A DataFrame is one table, such as landings.",
    )
    inputs = read_inputs(config, folder / config.data)
    model = _model(config, inputs)
    require(
        model.size <= MAX_PARAMETERS,
        f"The model has {model.size:,} parameters, and {MAX_PARAMETERS:,} is the most. "
        "Fit fewer years, or combine fleets.",
    )
    start, lower, upper = _spans(config, model, inputs.data)
    _check_selected(model, inputs, upper)
    return Assessment(config, inputs, model, inputs.data, start, Bounds(lower, upper))


def _check_selected(model: Model, inputs: Inputs, upper: Floats) -> None:
    """Fish seen where none can be predicted would pull at nothing, or at everything."""
    surveys = zip(model.surveys, inputs.data.surveys, strict=True)
    counted = {design.name: survey.per_fish.any(axis=0) for design, survey in surveys}
    for (name, kind), samples in inputs.samples.items():
        points = points_of(model, name)
        most = np.exp(np.minimum(model.unpack(upper).selectivity, 1))
        curves = [(curve, part) for owner, curve, part in model.curves() if owner == name]
        if kind == "age" and (name, "length") in inputs.samples:
            continue
        selected = np.ones(len(points))
        if all(curve.form == "free" for curve, _ in curves):
            selected *= sum(np.interp(points, c.knots, most[part], left=0.0) for c, part in curves)
        if kind == "age" and name in counted:
            selected *= counted[name]
        possible = (selected > 10 * UNSELECTED) @ samples.data.grouping > 0
        unselected = samples.bins[(samples.data.proportions > 0).any(axis=0) & ~possible]
        if len(unselected):
            raise InputError(
                f"{name} has fish of {kind} {unselected[0]:g} in its samples, but selects none. "
                f"Extend its selectivity, or pool that {kind} with the next."
            )


def _model(config: Config, inputs: Inputs) -> Model:
    ages, initial = config.age_range, config.initial
    fleets = [
        FleetModel(name, _curves(config, f"fleets.{name}", each), _ages_likelihood(config, each))
        for name, each in config.fleets.items()
    ]
    estimated = len(ages) - 1 if initial.last_age is None else initial.last_age - ages[0]
    model = Model(
        n_years=len(config.year_range),
        ages=tuple(ages),
        fleets=tuple(fleets),
        surveys=tuple(_survey(config, inputs, *each) for each in config.surveys.items()),
        recruitment_lag=config.recruitment.lag,
        initial_ages=estimated,
        initial_state=initial.state,
        initial_f_years=initial.f_years or 3,
        spawning_fraction=config.biology.spawning_fraction,
    )
    for name, curve, _ in model.curves():
        points = points_of(model, name)
        require(
            all(points[0] <= knot <= points[-1] for knot in curve.knots),
            f"The selectivity of {name} must be given at points from {points[0]:g} to "
            f"{points[-1]:g}, its first and last age or length.",
        )
    return model


def _survey(config: Config, inputs: Inputs, name: str, survey: SurveyConfig) -> SurveyModel:
    lengths: CompositionConfig | None = survey.length_composition
    return SurveyModel(
        name,
        _curves(config, f"surveys.{name}", survey),
        survey.timing,
        inputs.samples[name, "length"].classes if lengths else (),
        weighted_catchability=survey.catchability == "weighted",
        additional_variance=survey.additional_variance is not None,
        ages_likelihood=_ages_likelihood(config, survey),
        lengths_likelihood=config.likelihood("length", lengths) if lengths else None,
    )


def _ages_likelihood(config: Config, gear: GearConfig) -> Likelihood | None:
    return config.likelihood("age", gear.age_composition) if gear.age_composition else None


def _blocks(config: Config, key: str, gear: GearConfig) -> list[tuple[str, int, SelectivityConfig]]:
    """Each curve's key, first row and settings."""
    first, last = config.years
    for year in gear.blocks:
        require(first < year <= last, f"{key}.blocks.{year} must start in {first + 1}-{last}.")
    later = [(f"{key}.blocks.{y}", y - first, gear.blocks[y]) for y in sorted(gear.blocks)]
    return [(f"{key}.selectivity", 0, gear.selectivity), *later]


def _curves(config: Config, key: str, gear: GearConfig) -> tuple[Curve, ...]:
    curves = []
    for where, row, curve in _blocks(config, key, gear):
        used = CURVE_PARAMETERS.get(curve.form, ("at",))
        for name in (*CURVE_PARAMETERS["double_logistic"], "at"):
            require(
                name in used or getattr(curve, name) is None,
                f"{where}.{name} does not apply to a {curve.form} curve. Set it to null.",
            )
        at = curve.at or {}
        require(
            curve.form != "free" or any(isinstance(v, float) and v > 0 for v in at.values()),
            f"{where}.at needs one fixed value to set its scale, as in {{1: estimate, 2: 1}}.",
        )
        curves.append(Curve(curve.form, tuple(sorted(at)), row))
    return tuple(curves)


def _spans(config: Config, model: Model, data: Data) -> Floats:
    """`(3, parameter)`: starts, lower and upper bounds, the config's in place of the usual."""
    spans = usual_spans(model, data, config.largest_f)
    place, recruitment = model.unpack(np.arange(model.size)), config.recruitment

    def apply(k: int, key: str, given: Parameter | None, valid: tuple, log: bool = False) -> None:
        natural = _span(key, given, np.exp(spans[:, k]) if log else spans[:, k], valid)
        spans[:, k] = np.log(np.maximum(natural, UNSELECTED)) if log else natural

    apply(place.log_r0, "recruitment.r0", recruitment.r0, (1e-30, 1e30), log=True)
    apply(place.steepness, "recruitment.steepness", recruitment.steepness, (0.201, 1.0))
    apply(place.rho, "recruitment.rho", recruitment.rho, (-0.999, 0.999))
    for k, (name, survey) in zip(place.additional_variance, config.surveys.items(), strict=True):
        apply(k, f"surveys.{name}.additional_variance", survey.additional_variance, _POSITIVE)
    blocks = [each for key, gear in config.gears() for each in _blocks(config, key, gear)]
    for (where, _, given), (_, curve, part) in zip(blocks, model.curves(), strict=True):
        for j, (k, name) in enumerate(zip(place.selectivity[part], curve.parameters, strict=True)):
            value = given.at[curve.knots[j]] if given.at else getattr(given, name)
            valid = _ANY if name == "midpoint" else _POSITIVE
            apply(k, f"{where}.{name}", value, valid, log=curve.form == "free")
    return spans


def _span(key: str, given: Parameter | None, usual: Floats, valid: tuple[float, float]) -> Floats:
    if given is None or given == "estimate":
        return usual
    if isinstance(given, Estimated):
        lower, upper = given.bounds or usual[1:]
        start = np.clip(usual[0], lower, upper) if given.start is None else given.start
        require(lower < upper, f"{key}.bounds must be a lower and then a higher number.")
        require(lower <= start <= upper, f"{key}.start must be {lower:g} to {upper:g}, its bounds.")
    else:
        start = lower = upper = given
    require(valid[0] <= lower, f"{key} cannot be below {valid[0]:g}.")
    require(upper <= valid[1], f"{key} cannot be above {valid[1]:g}.")
    return np.array([start, lower, upper])
