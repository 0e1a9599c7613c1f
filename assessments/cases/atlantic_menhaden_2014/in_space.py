"""Condition Atlantic menhaden in two areas and two seasons, once for each assumed movement.

    python -m assessments.cases.atlantic_menhaden_2014.in_space FOLDER [key=value ...]

writes a stock for each into FOLDER. The overrides are those of `mse fit`, on the run `flat_topped`.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from assessments.cases.atlantic_menhaden_2014 import two_areas
from assessments.catch_at_age.equations.autodiff import Array, jax
from assessments.catch_at_age.equations.data import Data
from assessments.catch_at_age.equations.model import Model
from assessments.catch_at_age.equations.objective import Objective
from assessments.catch_at_age.equations.predictions import Prediction
from assessments.catch_at_age.estimation.assessment import Assessment, prepare
from assessments.catch_at_age.estimation.fitting import Solution, fitted_data, spectators
from assessments.catch_at_age.estimation.newton import Bounds, minimise
from assessments.catch_at_age.estimation.parameters import neutral_start
from assessments.catch_at_age.reading.runs import load_config
from assessments.catch_at_age.reporting.fitted_stock import fitted_stock
from mse_base.arrays import Floats
from mse_base.errors import InputError
from operating_models.stock import AgeStock, Season, Structure
from operating_models.stock_folder import save_stock
from operating_models.stock_folder.destination import check_destination

CASE = "atlantic_menhaden_2014"
AREAS = ("north", "south")
SEASONS = tuple(map(Season, ("summer", "winter"), two_areas.DURATIONS.tolist()))
SURVEY_AREAS = {"jai": AREAS, "sad": ("south",), "nad": ("north",)}
# After the effort of 1967-69: none in the north from November to February, and 20% in the south.
SEASON_SHARES = {"north": (1.0, 0.0), "south": (0.8, 0.2)}
HALF_AGE = Bounds(np.array([0.0]), np.array([6.0]))
# The error allowed in log landings. A search that starts with the last is very slow.
LANDINGS_SIGMAS = (0.1, 0.01, 0.001)


class Movement(NamedTuple):
    """As in `two_areas.Space`. If `mixed`, every fleet and survey reaches both areas."""

    words: str
    southward: tuple[float, float] = (0.5, 0.0)
    northward: tuple[float, float] = (0.0, 0.0)
    older_northward: float = 0.0
    mixed: bool = False

    def reach(self, areas: tuple[str, ...]) -> tuple[str, ...]:
        return AREAS if self.mixed else areas


MOVEMENTS = {
    "mixed": Movement(
        "the fish are one pool, which every fleet and survey reaches",
        southward=(0.5, 0.5),
        northward=(0.5, 0.5),
        mixed=True,
    ),
    # Pooled into two areas from the stored fit `model23` of Liljestrand, Wilberg and Schueller's
    # (2019) model of the tags, which has no ages.
    "as_tagged": Movement(
        "from age 1 fish move alike, at rates derived from the tagging of 1966-69",
        southward=(0.496, 0.025),
        northward=(0.126, 0.101),
    ),
    "north_60": Movement(
        "up to 60% of older fish go north each spring, and half come back each autumn",
        older_northward=0.6,
    ),
    "north_90": Movement(
        "up to 90% of older fish go north each spring, and half come back each autumn",
        older_northward=0.9,
    ),
}


def _total(model: Model, vector: Array, data: Data, space: two_areas.Space) -> Array:
    return sum(two_areas.components(model, vector, data, space).values())


_value_and_gradient = jax.jit(jax.value_and_grad(_total, argnums=1), static_argnums=0)
_history = jax.jit(two_areas.history, static_argnums=0)
_components = jax.jit(two_areas.components, static_argnums=0)


class InSpace(Objective):
    def __init__(self, model: Model, data: Data, movement: Movement) -> None:
        super().__init__(model, data)
        homes = [_home(fleet.name) for fleet in model.fleets]
        covered = [SURVEY_AREAS[survey.name] for survey in model.surveys]
        self.movement = movement
        self.space = two_areas.Space(
            np.array(movement.southward),
            np.array(movement.northward),
            movement.older_northward,
            recruits=np.array([0.0, 1.0]),
            fleet_areas=np.array([np.isin(AREAS, movement.reach((home,))) for home in homes]) * 1.0,
            survey_areas=np.array([np.isin(AREAS, movement.reach(each)) for each in covered]) * 1.0,
            season_shares=np.array([SEASON_SHARES[home] for home in homes]),
        )

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        value, gradient = _value_and_gradient(self.model, vector, self._data, self.space)
        return float(value), np.asarray(gradient)

    def history(self, vector: Floats) -> two_areas.History:
        return jax.tree.map(np.asarray, _history(self.model, vector, self._data, self.space))

    def predict(self, vector: Floats) -> Prediction:
        return self.history(vector).prediction

    def components(self, vector: Floats) -> dict[str, float]:
        terms = _components(self.model, vector, self._data, self.space)
        return {name: float(value) for name, value in terms.items()}


def one_area(overrides: Sequence[str] = ()) -> Assessment:
    folder = Path(__file__).parent
    run = [] if any(each.startswith("run=") for each in overrides) else ["run=flat_topped"]
    config, _ = load_config(folder / "assessment.yaml", [*run, *overrides])
    return prepare(config, folder)


def condition(assessment: Assessment, movement: Movement) -> Solution:
    """The best fit from the neutral starts, which is then made to give the landings."""
    model, data = assessment.model, fitted_data(assessment)

    def search(start: Floats, sigma: float, data: Data) -> Solution:
        fleets = (each._replace(sigma=np.full(model.n_years, sigma)) for each in data.fleets)
        objective = InSpace(model, data._replace(fleets=tuple(fleets)), movement)
        bounds = _bounds(assessment, objective.space, start)
        minimum = minimise(objective, start, bounds)
        return Solution(assessment, objective, bounds, minimum, minimum.vector)

    # As in the one-area fit, the stiff penalty on the deviations' sum waits for the second phase.
    relaxed = data._replace(penalties=data.penalties._replace(sum_weight=0))
    starts = [neutral_start(model, data, assessment.start, f) for f in assessment.config.starting_f]
    found = [
        search(np.r_[start, model.unpack(start).log_f.ravel(), 2.0], LANDINGS_SIGMAS[0], relaxed)
        for start in starts
    ]
    best = min(found, key=lambda each: each.rank)
    for sigma in LANDINGS_SIGMAS[1:]:
        best = search(best.vector, sigma, data)
    return best


def stock_of(solution: Solution, name: str) -> AgeStock:
    objective, pooled = solution.objective, fitted_stock(solution)
    assert isinstance(objective, InSpace)
    past, movement = objective.history(solution.vector), objective.movement
    peaks = past.prediction.population.selectivity.max(axis=2, keepdims=True)
    fleets = [
        replace(fleet, f=f, areas=movement.reach((_home(fleet.name),)), season_shares=shares)
        for fleet, f, shares in zip(
            pooled.fleets, past.f * peaks, objective.space.season_shares, strict=True
        )
    ]
    domed = any(np.diff(fleet.selectivity).min() < 0 for fleet in fleets)
    return replace(
        pooled,
        name=name,
        description=(
            f"Atlantic menhaden in two areas and two seasons. Assumed: {movement.words}. Also "
            f"assumed: recruits settle in the south, {'' if domed else 'no fleet is domed, '}and "
            "only the southern fleets fish in winter, for 20% of their landings"
        ),
        source=f"{pooled.source} Its data, conditioned by: python -m {__package__}.in_space",
        structure=Structure(areas=AREAS, seasons=SEASONS, movement=past.movement[:, None]),
        numbers_by_cell=past.numbers[:, 0, :, None],
        fleets=tuple(fleets),
        surveys=tuple(
            replace(survey, areas=movement.reach(SURVEY_AREAS[survey.name]))
            for survey in pooled.surveys
        ),
    )


def _bounds(assessment: Assessment, space: two_areas.Space, start: Floats) -> Bounds:
    """Held are the surveys that are not fitted, an F without landings, and an idle half age."""
    model, usual = assessment.model, assessment.bounds
    lower = np.r_[usual.lower, model.unpack(usual.lower).log_f.ravel(), HALF_AGE.lower]
    upper = np.r_[usual.upper, model.unpack(usual.upper).log_f.ravel(), HALF_AGE.upper]
    closed = (space.season_shares[:, 1] == 0).repeat(model.n_years)
    held = np.r_[spectators(assessment), closed, not space.older_northward]
    return Bounds(lower, upper).holding(held, start)


def _home(fleet: str) -> str:
    return fleet.partition("_")[0]


def main(folder: str, *overrides: str) -> None:
    assessment = one_area(overrides)
    for label in MOVEMENTS:
        check_destination(Path(folder) / f"{CASE}_{label}", overwrite=True)
    for label, movement in MOVEMENTS.items():
        solution = condition(assessment, movement)
        if not solution.minimum.converged:
            sys.exit(f"The fit of {label} did not converge, so its stock was not written.")
        stock = stock_of(solution, f"{CASE}_{label}")
        save_stock(stock, Path(folder) / stock.name, overwrite=True)
        print(f"{stock.name}: objective {solution.minimum.value:.1f}, last SSB {stock.ssb[-1]:.0f}")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        with threadpool_limits(1):
            main(*sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
