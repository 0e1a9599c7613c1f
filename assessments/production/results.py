"""A production model's solutions as estimates, tables and a stock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assessments.fit import Fit
from assessments.production.assessment import Assessment
from assessments.production.model import LARGEST_ERROR, Solutions
from assessments.production.path import B1_OVER_K, MEAN, MSY, PARAMETERS, SHAPE, START, K
from mse_base.arrays import Floats
from operating_models.dynamics.production import fish_at, surplus_production
from operating_models.stock import BiomassStock, Fleet, Survey


def as_fit(assessment: Assessment, best: Solutions) -> Fit:
    components = _components(assessment, best)
    estimates = {name: float(each[0]) for name, each in quantities(assessment, best).items()}
    return Fit(
        model="production",
        objective=sum(components.values()),
        components=components,
        converged=bool(best.converged[0]),
        gradient=float(np.abs(best.gradient).max()),
        at_bounds=tuple(np.compress(best.at_bound[0], PARAMETERS).tolist()),
        estimates=estimates,
        stock=_described(assessment, as_stock(assessment, best)),
        problems=problems(assessment, best),
        notes=_notes(assessment),
        tables={"indices": _index_table(assessment, best)},
    )


def quantities(assessment: Assessment, solutions: Solutions) -> dict[str, Floats]:
    """F is that of the last year. Biomass and the two yields are for the year after."""
    msy, k, shape = (solutions.parameter(which) for which in (MSY, K, SHAPE))
    biomass, r, fmsy = solutions.next_biomass, solutions.r, msy / solutions.bmsy
    catchability = zip(assessment.indices, np.exp(solutions.log_q.T), strict=True)
    return {
        "msy": msy,
        "k": k,
        "b1_over_k": solutions.parameter(B1_OVER_K),
        "shape": shape,
        "bmsy": solutions.bmsy,
        "fmsy": fmsy,
        "b_over_bmsy": biomass / solutions.bmsy,
        "f_over_fmsy": solutions.last_f / fmsy,
        "equilibrium_yield": surplus_production(biomass, r, k, shape),
        "yield_at_fmsy": fmsy * fish_at(biomass, fmsy, r, k, shape)[1],
        **{f"q_{name}": q for name, q in catchability if np.isfinite(q).all()},
    }


def problems(assessment: Assessment, best: Solutions) -> tuple[str, ...]:
    """Why a fit is uninformative; nothing if it is usable."""
    if not best.converged[0]:
        return ("The search did not converge.",)
    found = []
    for which in (MSY, K):
        name, error = PARAMETERS[which], np.sqrt(best.variance[0, which])
        if best.at_bound[0, which]:
            lower, upper = np.exp(assessment.model.bounds_for(assessment.catch)[0, :, which])
            side = "lower" if best.parameter(which)[0] < np.sqrt(lower * upper) else "upper"
            found.append(f"{name} is at the {side} end of {name}.bounds, [{lower:g},{upper:g}].")
        elif not error <= LARGEST_ERROR:
            found.append(
                f"The data do not determine {name}: the standard error of its logarithm is "
                f"{error:.3g}, above {LARGEST_ERROR:g}."
            )
    return tuple(found)


def as_stock(assessment: Assessment, solutions: Solutions) -> BiomassStock:
    """The first of `solutions`. Its surveys carry the correction for fishing power."""
    config, series, mean = assessment.config, assessment.series, solutions.biomass[0, MEAN, :-1]
    msy, k, shape = (float(solutions.parameter(which)[0]) for which in (MSY, K, SHAPE))
    return BiomassStock(
        name=config.name or "fit",
        years=series.years,
        fleets=tuple(Fleet(name=n, landings=it, f=it / mean) for n, it in series.catches.items()),
        surveys=tuple(
            Survey(name=name, index=index, timing=0.5, measure="biomass")
            for name, index in zip(assessment.indices, assessment.observed, strict=True)
        ),
        biomass=solutions.biomass[0, START, :-1],
        msy=msy,
        k=k,
        shape=shape,
    )


def _described(assessment: Assessment, stock: BiomassStock) -> BiomassStock:
    config = assessment.config
    keys = ("description", "source", "units", "defaults")
    return replace(stock, **{key: getattr(config, key) for key in keys})


def _components(assessment: Assessment, best: Solutions) -> dict[str, float]:
    model = assessment.model
    losses = np.abs(assessment.residuals(best)) ** (1 if model.absolute else 2)
    totals = np.where(assessment.fitted, model.weight * losses, 0.0).sum(axis=1)
    components = {f"index_{n}": float(it) for n, it in zip(assessment.indices, totals, strict=True)}
    if model.penalty:
        components["b1_penalty"] = model.penalty * max(float(best.vector[0, B1_OVER_K]), 0.0) ** 2
    return components


def _notes(assessment: Assessment) -> tuple[str, ...]:
    series, last = assessment.series, assessment.series.years[-1]
    notes = [f"F is that of {last}. Biomass and the two yields are those of {last + 1}."]
    if fixed := [name for name in PARAMETERS if name not in assessment.model.estimated]:
        notes.append(f"Fixed, not estimated: {', '.join(fixed)}.")
    for name in assessment.in_use:
        if name not in assessment.indices:
            notes.append(f"{name} has no value above zero, and is left out.")
        elif zeros := series.years[series.indices[name] == 0].tolist():
            notes.append(f"{name} is 0, which has no logarithm, and is not fitted in {zeros}.")
    return (*notes, *series.notes, *assessment.config.notes)


def _index_table(assessment: Assessment, best: Solutions) -> pd.DataFrame:
    row, column = np.nonzero(assessment.fitted)
    return pd.DataFrame(
        {
            "source": np.array(list(assessment.indices))[row],
            "year": assessment.series.years[column],
            "observed": assessment.observed[row, column],
            "predicted": assessment.predicted(best)[row, column],
        }
    )
