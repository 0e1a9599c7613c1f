"""A whole assessment: the fit, its precision, its bootstrap and its retrospective."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

from assessments.catch_at_age.equations.population import Population, surviving
from assessments.catch_at_age.estimation.assessment import Assessment
from assessments.catch_at_age.estimation.bootstrap import bootstrap_refit
from assessments.catch_at_age.estimation.fitting import Solution, fit_from_neutral_starts, peeled
from assessments.catch_at_age.estimation.parameters import labels
from assessments.catch_at_age.estimation.uncertainty import Precision, precision
from assessments.catch_at_age.reporting import diagnostics
from assessments.catch_at_age.reporting.fitted_stock import fitted_stock, recruitment_spread
from assessments.fit import Fit
from assessments.retrospective import mohns_rho
from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.settings import convert
from operating_models.scenario import Scenario
from operating_models.stock import MAX_MEMBERS, AgeStock

_PERCENTILES = (5, 50, 95)
_FEWEST_YEARS = 5

AsStock = Callable[[Solution], AgeStock]


def assess(
    assessment: Assessment,
    bootstrap: int,
    retrospective: int,
    seed: int,
    notes: Sequence[str] = (),
    as_stock: AsStock = fitted_stock,
) -> Fit:
    most_peels = assessment.model.n_years - _FEWEST_YEARS
    require(0 <= bootstrap <= MAX_MEMBERS, f"bootstrap must be 0 to {MAX_MEMBERS:,} refits.")
    require(0 <= retrospective <= most_peels, f"retrospective must be 0 to {most_peels} years.")
    require(seed >= 0, "seed cannot be negative.")
    solutions = fit_from_neutral_starts(assessment)
    best = solutions[0]
    require(
        np.isfinite(best.minimum.value),
        "The model gives no finite likelihood at its start. Check that each fleet and survey "
        "selects the ages that it has seen, and that some age is mature.",
    )
    fit = _with_reference_points(_single_fit(solutions, notes, as_stock))
    if not fit.informative and (bootstrap or retrospective):
        return _noting(fit, "The fit is uninformative, so no bootstrap or retrospective was run.")
    if retrospective:
        fit = _with_retrospective(fit, best, retrospective)
    return _with_bootstrap(fit, best, bootstrap, seed, as_stock) if bootstrap else fit


def series(assessment: Assessment, population: Population) -> dict[str, Floats]:
    """The yearly results. `ssb` is in the stock's own measure, which may be eggs."""
    inputs, numbers = assessment.inputs, population.numbers
    model, z = assessment.model, population.total_mortality
    m = inputs.data.natural_mortality
    f = -np.expm1(m - z) if model.pope else z - m
    spawners = np.asarray(
        surviving(model, inputs.data, numbers, z, model.spawning_fraction, model.fished_fraction)
    )
    return {
        "ssb": population.ssb,
        "f": f.max(axis=1),
        "recruitment": numbers[:, 0],
        "biomass": (numbers * inputs.weight).sum(axis=1),
        "mature_biomass": (spawners * inputs.maturity * inputs.weight).sum(axis=1),
    }


def _single_fit(solutions: Sequence[Solution], notes: Sequence[str], as_stock: AsStock) -> Fit:
    best = solutions[0]
    config = best.assessment.config
    errors = precision(best, partial(series, best.assessment))
    problems = tuple(diagnostics.problems(solutions, errors))
    rivals = [text for _, text in diagnostics.rivals(solutions) if text not in " ".join(problems)]
    terms = best.objective.components(best.minimum.vector)
    return Fit(
        model="catch_at_age",
        objective=best.minimum.value,
        components={name: value for name, value in terms.items() if value != 0},
        converged=best.minimum.converged,
        gradient=best.minimum.gradient,
        at_bounds=diagnostics.at_bounds(best),
        estimates=_estimates(best),
        stock=as_stock(best),
        problems=problems,
        notes=(f"The status is that of {config.years[1]}.", *config.notes, *rivals, *notes),
        tables=diagnostics.fitted_tables(best) | _with_intervals(_history(best, errors)),
    )


def _estimates(solution: Solution) -> dict[str, float]:
    """The last year's status, and the estimated parameters that are not by year or by age."""
    assessment, prediction = solution.assessment, solution.prediction
    model = assessment.model
    estimates = {name: v[-1] for name, v in series(assessment, prediction.population).items()}
    estimates["sigma_r"] = recruitment_spread(solution)
    for k, name in enumerate(labels(model, assessment.config.year_range)):
        if assessment.bounds.free[k] and not name.startswith(("recruits.", "f.", "initial.age")):
            logged = name == "r0" or ".at." in name
            estimates[name] = np.exp(solution.vector[k]) if logged else solution.vector[k]
    for survey, fit in zip(model.surveys, prediction.surveys, strict=True):
        estimates[f"{survey.name}.catchability"] = fit.catchability
    return {name: float(value) for name, value in estimates.items()}


def _with_reference_points(fit: Fit) -> Fit:
    """Those that the stock's defaults name, worked out as a run would."""
    defaults = fit.stock.defaults
    limits = convert(defaults.get("limits", []), list[Any], "defaults.limits")
    named = [defaults.get("f_limit"), defaults.get("f_target"), *limits]
    names = [name for name in named if isinstance(name, str)]
    if not (names and fit.informative):
        return fit
    try:
        points = Scenario.build(fit.stock.name, fit.stock).points
        values = {name: float(points[name][0]) for name in names}
    except InputError as error:
        return _noting(fit, f"There are no reference points, as the defaults fail: {error}")
    return replace(fit, estimates={**fit.estimates, **values})


def _history(solution: Solution, errors: Precision) -> pd.DataFrame:
    years = solution.assessment.config.year_range
    parts = [
        pd.DataFrame({"quantity": name, "year": years, "estimate": values, "cv": errors.cv[name]})
        for name, values in series(solution.assessment, solution.prediction.population).items()
    ]
    return pd.concat(parts, ignore_index=True)


def _with_intervals(history: pd.DataFrame) -> dict[str, pd.DataFrame]:
    last = history[history["year"] == history["year"].max()]
    return {"history": history, "intervals": last.drop(columns="year").reset_index(drop=True)}


def _with_retrospective(fit: Fit, solution: Solution, peels: int) -> Fit:
    years, parts, objectives, left_out = solution.assessment.config.year_range, [], [], []
    for peel in _shown(peels + 1, "Peeling"):
        found = peeled(solution, peel) if peel else solution
        if not found.minimum.converged:
            left_out.append(str(peel))
            continue
        values = series(found.assessment, found.prediction.population)
        table = pd.DataFrame({"peel": peel, "year": years} | values)
        parts.append(table[["peel", "year", "ssb", "f", "recruitment"]][: len(years) - peel])
        terms = found.objective.components(found.minimum.vector)
        objectives.append({"peel": peel, "objective": found.minimum.value} | terms)
        if pressed := diagnostics.last_f_at_bound(found):
            fit = _noting(fit, f"In peel {peel}, {pressed} is at its bound.")
    table = pd.concat(parts, ignore_index=True)
    if left_out:
        fit = _noting(fit, f"Peels that did not converge are left out: {', '.join(left_out)}.")
    tables = {**fit.tables, "retrospective": table, "peels": pd.DataFrame(objectives)}
    return replace(fit, tables=tables, estimates={**fit.estimates, **mohns_rho(table)})


def _with_bootstrap(fit: Fit, solution: Solution, count: int, seed: int, as_stock: AsStock) -> Fit:
    members, histories, pressed = [], [], 0
    for number in _shown(count, "Bootstrapping"):
        found = bootstrap_refit(solution, seed, number)
        if found.minimum.converged:
            members.append(as_stock(found))
            values = series(found.assessment, found.prediction.population).values()
            histories.append(np.concatenate(list(values)))
            pressed += bool(diagnostics.last_f_at_bound(found))
    tally = f"{len(members):,} of {count:,} bootstrap refits converged"
    if len(members) < 0.9 * count:
        return replace(fit, problems=(f"Only {tally}, too few to stand for the uncertainty.",))
    if pressed:
        tally += f" ({pressed:,} with the last year's F at its bound)"
    limits = np.percentile(histories, _PERCENTILES, axis=0)
    columns = {f"p{level:02}": each for level, each in zip(_PERCENTILES, limits, strict=True)}
    return replace(
        _noting(fit, f"{tally}, and they are the stock's members."),
        stock=replace(fit.stock, members=tuple(members)),  # type: ignore[arg-type]
        tables={**fit.tables, **_with_intervals(fit.tables["history"].assign(**columns))},
    )


def _shown(count: int, doing: str) -> Iterable[int]:
    """0 to `count` - 1, with a progress bar if stderr is a terminal."""
    console = Console(stderr=True)
    return track(
        range(count), doing, console=console, transient=True, disable=not console.is_terminal
    )


def _noting(fit: Fit, note: str) -> Fit:
    return replace(fit, notes=(*fit.notes, note))
