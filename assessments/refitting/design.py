"""The model that suits a stock's fleets and surveys. It stays the same in every year."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from assessments.assumed import Assumed, AssumedBiology
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Curve, FleetModel, Model, SurveyModel
from assessments.catch_at_age.equations.selectivity import shape
from assessments.catch_at_age.estimation.parameters import curve_spans, usual_spans
from assessments.refitting.evidence import Sources
from assessments.refitting.information import Passes, plan_passes
from assessments.refitting.settings import Selectivity, Settings
from mse_base.arrays import Floats
from operating_models.reference_points.per_recruit import Schedule

# An assumed selectivity that a logistic curve comes this near to is estimated as one.
_NEARLY_LOGISTIC = 0.02
_HARDLY_SELECTED = 1e-3
_LOG_SELECTIVITY_SIGMA = 0.5
_LARGEST_RHO = 0.9


class Stretch(NamedTuple):
    """The years of a survey that share a catchability. The model takes each for a survey.

    Without `years` it has all that the others leave, and the survey's compositions.
    """

    survey: str
    years: range | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """`prior` is `(4, selectivity parameter)`: mean, lower and upper bound, and 1 / variance.

    For a stock without a plus group the model has one age more, which weighs nothing, spawns
    nothing and is never seen.
    """

    assumed: Assumed
    biology: AssumedBiology
    sources: Sources
    stretches: tuple[Stretch, ...]
    settings: Settings
    model: Model
    prior: Floats

    def spans(self, data: Data) -> Floats:
        """`(3, parameter)`: starts, lower and upper bounds."""
        spans, settings = usual_spans(self.model, data), self.settings
        for k, part in enumerate(map(self.model.unpack, spans)):
            part.selectivity[:] = self.prior[k]
            part.rho[...] = (0, 0, _LARGEST_RHO)[k] if settings.rho == "estimate" else settings.rho
            if settings.steepness != "estimate":
                part.steepness[...] = settings.steepness
        return spans

    def by_age(self, values: Floats, beyond: float = 0.0) -> Floats:
        """`values` `(..., age)` over the model's ages."""
        if self.biology.plus_group:
            return values
        return np.concatenate([values, np.full_like(values[..., :1], beyond)], axis=-1)

    def rows(self, years: range) -> np.ndarray:
        """Rows of the biology's tables. Its first and last hold for the years beyond them."""
        return np.clip(np.array(years) - self.biology.years[0], 0, len(self.biology.years) - 1)

    def landed(self, fleet: str) -> Floats:
        """`(year, age)`: the landings from each fish that a fleet kills."""
        return self.biology.catch_weight[fleet] * self.biology.retention[fleet]

    def schedule(self, years: range, killed: Floats) -> Schedule:
        """Mean biology over `years`, fished in proportion to `killed` `(fleet, age, replicate)`."""
        biology, rows = self.biology, self.rows(years)
        weights = np.array([self.landed(name)[rows] for name in self.sources.fleets])
        killed = killed / self.f_of(killed)
        return Schedule(
            biology.natural_mortality[rows].mean(axis=0)[:, None],
            killed.sum(axis=0),
            (killed * weights.mean(axis=1)[..., None]).sum(axis=0),
            biology.spawning_output[rows].mean(axis=0)[:, None],
            biology.weight[rows].mean(axis=0)[:, None],
            biology.spawning_fraction,
            biology.fished_fraction,
            biology.plus_group,
            biology.pope,
            fbar_rows=biology.points.fbar_rows,
        )

    def f_of(self, killed: Floats) -> Floats:
        """The apical F or Fbar of each replicate, from `killed` `(fleet, age, replicate)`."""
        at_age, rows = killed.sum(axis=0), self.biology.points.fbar_rows
        return at_age[rows.start : rows.stop].mean(axis=0) if rows else at_age.max(axis=0)

    @functools.cached_property
    def passes(self) -> Passes:
        estimated = np.ones(self.model.size, dtype=bool)
        part, settings = self.model.unpack(estimated), self.settings
        part.initial_harvest[...] = part.additional_variance[:] = False
        part.rho[...] = settings.rho == "estimate"
        part.steepness[...] = settings.steepness == "estimate"
        part.selectivity[:] = self.prior[1] < self.prior[2]
        return plan_passes(self.model, estimated, self.biology.natural_mortality[0])

    @functools.cached_property
    def spr0(self) -> float:
        """Unfished SSB per recruit, as the reference points have it."""
        any_fishing = np.ones((len(self.sources.fleets), len(self.biology.ages), 1))
        schedule = self.schedule(self.biology.points.years, any_fishing)
        return schedule.spawners_per_recruit(0.0).item()


@functools.lru_cache(maxsize=32)
def design_for(assumed: Assumed, sources: Sources, settings: Settings) -> Design:
    biology = assumed.biology
    assert biology is not None
    ages = tuple(range(biology.ages[0], biology.ages[-1] + 1 + (not biology.plus_group)))
    forms, priors, fleets, surveys = dict(settings.selectivity), [], [], []

    def gear(name: str, selectivity: Floats | None, sampled: bool) -> dict[str, Any]:
        assert selectivity is not None
        selectivity = np.pad(selectivity, (0, len(ages) - len(selectivity)), "edge")
        curve, prior = _curve(forms[name] if sampled else "assumed", selectivity, ages)
        priors.append(prior)
        return {"selectivity": (curve,), "ages_likelihood": "multinomial" if sampled else None}

    for name in sources.fleets:
        sampled = name in sources.sampled_fleets
        fleets.append(FleetModel(name, **gear(name, biology.selectivity[name], sampled)))
    stretches = tuple(
        Stretch(name, years)
        for name in sources.surveys
        for years in (None, *assumed.surveys[name].other_catchability)
    )
    for name, years in stretches:
        survey = assumed.surveys[name]
        selected, timing = survey.selectivity, survey.timing
        if survey.measure == "ssb":
            selected, timing = np.ones(len(ages)), biology.spawning_fraction
        parts = gear(name, selected, years is None and name in sources.sampled_surveys)
        # A fleet may have the same name.
        surveys.append(SurveyModel(f"survey {name} {years}", timing=timing, **parts))
    model = Model(
        n_years=settings.window,
        ages=ages,
        fleets=tuple(fleets),
        surveys=tuple(surveys),
        recruitment_lag=biology.recruitment_lag,
        initial_ages=len(ages) - 1,
        spawning_fraction=biology.spawning_fraction,
    )
    return Design(assumed, biology, sources, stretches, settings, model, np.hstack(priors))


def _curve(form: Selectivity, assumed: Floats, ages: tuple[int, ...]) -> tuple[Curve, Floats]:
    """A curve, and its prior around the `assumed` selectivity."""
    assumed = assumed / assumed.max() if assumed.any() else np.ones_like(assumed)
    if form not in ("assumed", "free"):
        curve = Curve("logistic" if form == "auto" else form)
        start, lower, upper = np.transpose(curve_spans(curve, ages))
        nearest = least_squares(
            lambda x: np.asarray(shape(curve, x, ages)) - assumed, start, bounds=(lower, upper)
        )
        if form != "auto" or np.abs(nearest.fun).max() <= _NEARLY_LOGISTIC:
            return curve, np.array([nearest.x, lower, upper, (4 / (upper - lower)) ** 2])
    logs = np.log(np.maximum(assumed, 1e-30))
    estimated = (assumed > _HARDLY_SELECTED) & (form != "assumed")
    estimated[assumed.argmax()] = False  # F and catchability carry the scale.
    reach, precision = 10.0 * estimated, estimated / _LOG_SELECTIVITY_SIGMA**2
    return Curve("free", ages), np.array([logs, logs - reach, logs + reach, precision])
