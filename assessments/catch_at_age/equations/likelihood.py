"""Negative log-likelihoods and penalties, without their constants."""

from assessments.catch_at_age.equations.autodiff import Array, jax, jnp
from assessments.catch_at_age.equations.data import CompositionData, Data, Penalties
from assessments.catch_at_age.equations.model import Likelihood, Model, Parameters
from assessments.catch_at_age.equations.predictions import Prediction, predict

# Added to both proportions in the multinomial, as in the Beaufort Assessment Model.
MULTINOMIAL_OFFSET = 1e-5
# Keeps derivatives finite where a prediction, or every residual, is exactly 0.
_TINY = 1e-30


def components(model: Model, parameters: Parameters, data: Data) -> dict[str, Array]:
    """The terms of the objective, by name."""
    return misfits(model, parameters, data, predict(model, parameters, data))


def misfits(
    model: Model, parameters: Parameters, data: Data, prediction: Prediction
) -> dict[str, Array]:
    """The same, of a prediction from any model of the population."""
    terms = {}

    def add(name: str, kind: Likelihood | None, seen: CompositionData | None, fit: Array) -> None:
        if kind and seen:
            terms[name] = composition(kind, seen, fit, data.reached)

    for gear, fleet, caught in zip(model.fleets, data.fleets, prediction.fleets, strict=True):
        landings = lognormal(fleet.landings, caught.landings, fleet.sigma, data.reached)
        terms[f"{gear.name}_landings"] = landings
        add(f"{gear.name}_ages", gear.ages_likelihood, fleet.ages, caught.ages)
        add(f"{gear.name}_lengths", gear.lengths_likelihood, fleet.lengths, caught.lengths)
    for design, survey, found in zip(model.surveys, data.surveys, prediction.surveys, strict=True):
        index = lognormal(survey.observed, found.expected, found.sigma, data.reached)
        if design.additional_variance:
            index += jnp.where((survey.observed > 0) & data.reached, jnp.log(found.sigma), 0).sum()
        terms[f"{design.name}_index"] = survey.weight * index
        add(f"{design.name}_ages", design.ages_likelihood, survey.ages, found.ages)
        add(f"{design.name}_lengths", design.lengths_likelihood, survey.lengths, found.lengths)
    deviations = prediction.population.deviations
    terms |= recruitment(deviations, parameters.rho, data.penalties, data.reached)
    terms["initial_numbers"] = data.penalties.initial_precision * (parameters.initial**2).sum() / 2
    if (precision := data.penalties.selectivity_precision) is not None:
        terms["selectivity"] = precision * (parameters.selectivity**2).sum() / 2
    return terms


def lognormal(observed: Array, predicted: Array, sigma: Array, reached: Array) -> Array:
    """The sum of ln(observed / predicted)^2 / (2 sigma^2)."""
    seen = (observed > 0) & reached
    residuals = jnp.log(jnp.where(seen, observed, 1.0) / jnp.where(seen, predicted, 1.0))
    return ((residuals / jnp.where(seen, sigma, 1.0)) ** 2).sum() / 2


def composition(kind: Likelihood, data: CompositionData, predicted: Array, reached: Array) -> Array:
    """With observed o and predicted p, the weight times the sum over years and bins of:

    multinomial   -n o ln(p / o)
    sqrt          ln(sigma) + (sqrt(o) - sqrt(p))^2 / (2 sigma^2)
    lognormal     ln(sigma / sqrt(o)) + o ln(o / p)^2 / (2 sigma^2), where o > 0

    Sigma takes its maximum-likelihood value. The last is Punt and Kennedy's adjusted lognormal.
    """
    # A year without a sample is NaN, which is neither.
    counted = data.proportions > 0 if kind == "lognormal" else data.proportions >= 0
    cells = counted & reached[:, None]
    o, p = jnp.where(cells, data.proportions, 1.0), jnp.where(cells, predicted + _TINY, 1.0)
    if kind == "multinomial" and data.theta is not None:
        return data.weight * _dirichlet_multinomial(o, p, data.sample_size, data.theta, cells)
    if kind == "multinomial":
        o, p = o + MULTINOMIAL_OFFSET, p + MULTINOMIAL_OFFSET
        n = jnp.where(cells, data.sample_size[:, None], 0.0)
        return data.weight * (n * o * jnp.log(o / p)).sum()
    if kind == "sqrt":
        return data.weight * _concentrated((jnp.sqrt(o) - jnp.sqrt(p)) ** 2, cells.sum())
    misfit = _concentrated(o * jnp.log(o / p) ** 2, cells.sum())
    return data.weight * (misfit - jnp.log(o).sum() / 2)


def recruitment(
    deviations: Array, rho: Array, penalties: Penalties, reached: Array
) -> dict[str, Array]:
    """Each year adds (r[y] - rho r[y - 1])^2 / (2 sigma^2), r being the log deviations."""
    innovations = deviations - rho * jnp.pad(deviations[:-1], (1, 0))
    yearly = jnp.where(reached, innovations**2 / (2 * penalties.sigma**2), 0.0)
    at_end = jnp.arange(len(deviations)) >= reached.sum() - penalties.end_years
    return {
        "recruitment": yearly.sum() + penalties.sum_weight * deviations.sum() ** 2,
        "recruitment_end": (yearly * at_end).sum(),
    }


def fish_sampled(size: Array, theta: Array) -> Array:
    """The n of a Dirichlet-multinomial whose effective `size` is (1 + theta n) / (1 + theta)."""
    return size + (size > 1) * (size - 1) / theta


def _dirichlet_multinomial(o: Array, p: Array, size: Array, theta: Array, cells: Array) -> Array:
    """With n fish, each bin adds ln Gamma(theta n p) - ln Gamma(n o + theta n p), less the same at
    p = o."""
    n = jnp.where(cells, fish_sampled(size, theta)[:, None], 1.0)

    def misfit(shares: Array) -> Array:
        prior = theta * n * shares + MULTINOMIAL_OFFSET
        return jax.lax.lgamma(prior) - jax.lax.lgamma(n * o + prior)

    return jnp.where(cells, misfit(p) - misfit(o), 0.0).sum()


def _concentrated(squares: Array, count: Array) -> Array:
    variance = squares.sum() / jnp.maximum(count, 1) + _TINY
    return count * (jnp.log(variance) + 1) / 2
