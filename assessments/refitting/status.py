"""A block of catch-at-age fits, as the estimate that a harvest rule takes."""

from collections.abc import Sequence

import numpy as np

from assessments.estimate import Estimate
from assessments.forecast import forecast_ages
from assessments.refitting.design import Design
from assessments.refitting.evidence import Evidence
from assessments.refitting.fits import WindowFit
from mse_base.arrays import Floats
from operating_models.fishery.shares import Shares
from operating_models.future.curves import BevertonHolt
from operating_models.reference_points.fleet_mix import FleetMix
from operating_models.reference_points.named import AgeReferencePoints
from operating_models.stock.past_fishing import typical_f

RECRUITMENT_YEARS = 10
FISHING_YEARS = 3


def as_estimate(design: Design, evidence: Evidence, fits: Sequence[WindowFit]) -> Estimate:
    """The forecast has the mean recruitment and the mix of fleets of the last years fitted."""
    years, ages = fits[0].years, len(design.biology.ages)
    usable = np.array([fit.usable for fit in fits])
    landings = np.sum(list(evidence.landings.values()), axis=0).T
    advice_year = evidence.first_year + len(landings)
    recent, reported = years[-FISHING_YEARS:], range(evidence.unreported - 1, evidence.unreported)
    numbers = np.transpose([_survivors(fit)[:ages] for fit in fits])
    recruits = np.array([fit.past[0, -RECRUITMENT_YEARS:].mean() for fit in fits])
    killed = _killed(design, fits, recent)
    advised = range(advice_year, advice_year + 1)
    return forecast_ages(
        np.where(usable, numbers, np.nan),
        np.where(usable, design.f_of(_killed(design, fits, reported, idle=0.0)), np.nan),
        landings[years.stop - evidence.first_year :],
        recruits=recruits,
        schedule=design.schedule(advised, killed),
        mix=_mix(design, evidence, fits, advised),
        reference=_points(design, evidence, fits).__getitem__,
        converged=usable,
    )


def _points(design: Design, evidence: Evidence, fits: Sequence[WindowFit]) -> AgeReferencePoints:
    """Defined as the scenario defines the true ones, but from the fit's own estimates."""
    defined, lag = design.biology.points, design.biology.recruitment_lag
    medians, means, replacement, curves = [], [], [], []
    for fit in fits:
        recruits, ssb = fit.past[:2]
        rows = _rows(fit, defined.recruitment_years)
        medians.append(np.median(recruits[rows]))
        means.append(recruits[rows].mean())
        parents = rows[rows + lag < len(recruits)]
        parents = parents if len(parents) else np.arange(max(len(recruits) - lag, 0))
        replacement.append(ssb[parents] / recruits[parents + lag])
        parameters, deviations = design.model.unpack(fit.vector), fit.population.deviations
        mean = np.exp(deviations[: len(fit.years)]).mean()
        curves.append([np.exp(parameters.log_r0), parameters.steepness, design.spr0, mean])
    return AgeReferencePoints(
        design.schedule(defined.years, _killed(design, fits, defined.years)),
        BevertonHolt(*np.transpose(curves)),
        np.array(medians),
        np.transpose(replacement),
        defined.on_curve,
        _mix(design, evidence, fits, defined.years),
        mean_recruits=np.array(means) if defined.on_mean else None,
        stated=design.assumed.stated_points,
    )


def _mix(
    design: Design, evidence: Evidence, fits: Sequence[WindowFit], years: range
) -> FleetMix | None:
    """Fleets outside the TAC go on as last reported."""
    assumed, fleets, ages = design.assumed, design.sources.fleets, len(design.biology.ages)
    if assumed.allocation is None:
        return None
    selectivity = np.stack([fit.population.selectivity[:, 0, :ages] for fit in fits], axis=-1)
    weights = np.array([design.landed(name)[design.rows(years)].mean(axis=0) for name in fleets])
    outside = [evidence.landings[name][:, -1] * (name in assumed.outside_tac) for name in fleets]
    shares = Shares(np.array([[assumed.allocation[name]] for name in fleets]), np.array(outside))
    return FleetMix(
        selectivity, selectivity * weights[..., None], np.ones((1, len(fleets), 1)), shares
    )


def _killed(design: Design, fits: Sequence[WindowFit], years: range, idle: float = 1.0) -> Floats:
    """`(fleet, age, replicate)`: the typical F in `years`, or the harvest rate under Pope.

    If no fleet fished then, they have their typical F of all years, times `idle`.
    """
    biology, ages, killed = design.biology, len(design.biology.ages), []
    for fit in fits:
        efforts = np.array([typical_f(f) for f in fit.past[2:, _rows(fit, years)]])
        if not efforts.any():
            efforts = idle * np.array([typical_f(f) for f in fit.past[2:]])
        killed.append(efforts[:, None] * fit.population.selectivity[:, 0, :ages])
    f = np.stack(killed, axis=-1)
    if not biology.pope:
        return f
    natural = biology.natural_mortality[design.rows(years)].mean(axis=0)[:, None]
    total = natural + f.sum(axis=0)
    rates = f * -np.expm1(-total) / total * np.exp(natural / 2)
    return rates / np.maximum(rates.sum(axis=0), 1.0)


def _rows(fit: WindowFit, years: range) -> np.ndarray:
    """The columns of `fit.past` for those of `years` that were fitted; if none were, all."""
    fitted = np.arange(fit.years.stop - fit.past.shape[1], fit.years.stop)
    within = (fitted >= years.start) & (fitted < years.stop)
    return np.flatnonzero(within | ~within.any())


def _survivors(fit: WindowFit) -> Floats:
    """Numbers at the start of the year after the last one fitted, with no recruits."""
    fish, row = fit.population, len(fit.years) - 1
    alive = fish.numbers[row] * np.exp(-fish.total_mortality[row])
    return np.concatenate([[0.0], alive[:-2], [alive[-2:].sum()]])
