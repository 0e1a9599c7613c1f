"""A stock's own data and estimates, as an assessment to be fitted.

What the model cannot estimate is the source's: how selectivity and catchability change over the
years, the share of each age that is discarded unless discards have their own F, and any error in
survival. No term refers to the source's SSB.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from assessments.catch_at_age.conditioning.curves import Curves, blocks
from assessments.catch_at_age.conditioning.recruits import Recruits, spawners_per_recruit
from assessments.catch_at_age.conditioning.settings import RefitSettings, indexed
from assessments.catch_at_age.equations.data import (
    CompositionData,
    Data,
    FleetData,
    Penalties,
    SurveyData,
)
from assessments.catch_at_age.equations.model import FleetModel, Model, SurveyModel
from assessments.catch_at_age.equations.population import ANCHOR_YEARS, LARGEST_HARVEST
from assessments.catch_at_age.estimation.assessment import MAX_PARAMETERS, Assessment
from assessments.catch_at_age.estimation.newton import Bounds
from assessments.catch_at_age.estimation.parameters import LARGEST_F
from assessments.catch_at_age.reading import config
from assessments.catch_at_age.reading.inputs import Inputs
from assessments.catch_at_age.reading.samples import Samples
from mse_base.arrays import Floats
from mse_base.errors import require
from operating_models.stock import AgeFleet, AgeStock, Composition, Survey, exposure
from operating_models.stock.past_fishing import implied_landings, split_f
from operating_models.stock.pooling import pooled
from operating_models.stock.samples import (
    age_key,
    effective_size,
    length_key_of,
    normal_shares,
    sampled_fish,
)

_LEAST_LANDINGS_SIGMA, _LEAST_INDEX_SIGMA = 0.02, 0.05
_SELECTIVITY_SIGMA = 1.0
# Stiff enough to stand for a constraint.
_SUM_WEIGHT = 100.0
# How far a logarithm may go from its start.
_REACH = 10.0
# Keeps proportions finite in a year when a source sees no fish.
_TRACE = 1e-12


class Removal(NamedTuple):
    """What has an F of its own: all that the stock's `fleet` kills, or its landings or discards."""

    fleet: int
    f: Floats
    selectivity: Floats
    retention: Floats
    discards: bool = False


class Problem:
    """`stock` is the `source` under the new M. The model is of it as one pool, `whole`."""

    def __init__(self, source: AgeStock, stock: AgeStock, settings: RefitSettings) -> None:
        self.source, self.stock, self.whole, self.settings = source, stock, pooled(stock), settings
        self.recruits = Recruits.of(source)
        fishing = [k for k, fleet in enumerate(source.fleets) if fleet.f.any()]
        self.removals = [each for k in fishing for each in self._removals(k)]
        self.surveys = [
            source.surveys.index(each)
            for each in indexed(source)
            if settings.use is None or each.name in settings.use
        ]
        self._unfished = _starts_unfished(pooled(source))
        self._samples: dict[tuple[str, str], Samples] = {}
        self._curves = Curves()
        self.assessment = self._assessment()

    def _assessment(self) -> Assessment:
        whole, recruits, settings = self.whole, self.recruits, self.settings
        fleets = [(self._discards if r.discards else self._fleet)(r) for r in self.removals]
        surveys = [self._survey(k) for k in self.surveys]
        (fleet_models, fleet_data), (survey_models, survey_data) = (
            zip(*each, strict=True) for each in (fleets, surveys)
        )
        model = Model(
            n_years=len(whole.years),
            ages=tuple(whole.ages.tolist()),
            fleets=fleet_models,
            surveys=survey_models,
            recruitment_lag=whole.recruitment_lag,
            initial_ages=len(whole.ages) - 1,
            starts_unfished=self._unfished,
            spawning_fraction=whole.spawning_fraction,
            fished_fraction=whole.fishing_before_spawning,
            pope=whole.pope,
            plus_group=whole.plus_group,
        )
        require(
            model.size <= 2 * MAX_PARAMETERS,
            f"{whole.name} cannot be refitted, as its years and fleets need {model.size:,} "
            f"parameters, and {2 * MAX_PARAMETERS:,} is the most.",
        )
        spr0 = recruits.spr0 * spawners_per_recruit(self.stock) / spawners_per_recruit(self.source)
        early = recruits.r0 if self._unfished else _geometric_mean(whole.recruitment[:ANCHOR_YEARS])
        data = Data(
            reached=np.ones(model.n_years, bool),
            natural_mortality=whole.natural_mortality,
            spawning_output=whole.spawning_output,
            spr0=np.full(model.n_years, spr0),
            fleets=fleet_data,
            surveys=survey_data,
            penalties=Penalties(
                sigma=recruits.sigmas(settings),
                bias=-recruits.residuals * recruits.steady,
                sum_weight=_SUM_WEIGHT * recruits.centred,
                initial_precision=(settings.recruitment_sigma or recruits.sigma) ** -2,
                selectivity_precision=_SELECTIVITY_SIGMA**-2,
            ),
            first_older=whole.numbers[0, 1:] / early,
            survival_error=survival_error(whole),
        )
        inputs = Inputs(
            data, whole.weight, self._maturity(), whole.fecundity, None, self._samples, {}
        )
        start, bounds = self._start(model, data)
        return Assessment(self._config(model), inputs, model, data, start, bounds, informed=True)

    def _config(self, model: Model) -> config.Config:
        """As much as the reports of a fit read."""
        whole, free = self.whole, config.SelectivityConfig(form="free")
        return config.Config(
            model="catch_at_age",
            name=whole.name,
            years=(int(whole.years[0]), whole.last_year),
            ages=(model.ages[0], model.ages[-1]),
            recruitment=config.RecruitmentConfig(
                lag=model.recruitment_lag,
                steepness=self.recruits.steepness,
                sigma=self.recruits.sigma,
            ),
            fleets={each.name: config.FleetConfig(selectivity=free) for each in model.fleets},
            surveys={each.name: config.SurveyConfig(selectivity=free) for each in model.surveys},
        )

    def _start(self, model: Model, data: Data) -> tuple[Floats, Bounds]:
        """The source's estimates, with as many more recruits as the new M needs."""
        start, reach = np.zeros((2, model.size))
        at, free, whole = model.unpack(start), model.unpack(reach), self.whole
        more = np.log(implied_landings(self.source).sum() / implied_landings(self.stock).sum())
        at.log_r0[...] = np.log(self.recruits.r0) + more
        at.log_recruits[:] = np.log(whole.recruitment) + more
        at.steepness[...] = self.settings.steepness or self.recruits.steepness
        at.rho[...] = self.recruits.rho
        f = np.array([each.f for each in self.removals])
        at.log_f[:] = np.log(np.maximum(f, _TRACE))
        free.log_r0[...] = free.log_recruits[:] = _REACH
        free.log_f[:] = _REACH * np.array([each.landings > 0 for each in data.fleets])
        # A source that starts at an equilibrium has no deviations from it to estimate.
        at_rest = self._unfished or self.recruits.steady[0]
        free.initial[:] = _REACH * (whole.numbers[0, 1:] > 0) * (not at_rest)
        free.selectivity[:] = _REACH * self._curves.estimated
        lower, upper = start - reach, start + reach
        most = np.log(max(LARGEST_HARVEST, f.max()) if whole.pope else max(LARGEST_F, 2 * f.max()))
        model.unpack(upper).log_f[:] = np.where(free.log_f > 0, most, at.log_f)
        return start, Bounds(lower, upper)

    def _removals(self, k: int) -> list[Removal]:
        """Discards had their own F if the landings keep to a curve where the whole does not."""
        fleet = self.whole.fleets[k]
        kept, killed = fleet.past_retention, fleet.f[:, None] * fleet.selectivity
        if self.source.structure.simple and blocks(fleet.selectivity, fleet.f > 0) is None:
            landed, rest = (split_f(killed * share) for share in (kept, 1 - kept))
            if landed[0].any() and rest[0].any() and blocks(landed[1], landed[0] > 0) is not None:
                everything = np.ones_like(kept)
                return [Removal(k, *landed, everything), Removal(k, *rest, everything, True)]
        return [Removal(k, fleet.f, fleet.selectivity, kept)]

    def _killed(self, removal: Removal) -> Floats:
        """`(year, age)`: the fish that the source has it kill."""
        before = pooled(self.source)
        exposed = before.numbers * exposure(before.seasonal_m, before.seasonal_f, before.pope)
        own = removal if self.source.structure.simple else before.fleets[removal.fleet]
        return exposed * own.f[:, None] * own.selectivity

    def _discards(self, removal: Removal) -> tuple[FleetModel, FleetData]:
        """They are fitted to the number that the source has die."""
        own, dead = self.source.fleets[removal.fleet], self._killed(removal)
        curves = self._curves.of_fleet(removal.selectivity, removal.f, np.zeros(len(dead), bool))
        data = FleetData(
            dead.sum(axis=1),
            np.full(len(dead), _LEAST_LANDINGS_SIGMA),
            np.ones_like(dead),
            pattern=np.maximum(removal.selectivity, _TRACE),
        )
        return FleetModel(f"{own.name} discards", curves), data

    def _fleet(self, removal: Removal) -> tuple[FleetModel, FleetData]:
        """Where it kills fish but lands none, the weight that the source killed is fitted."""
        k = removal.fleet
        own, fleet, before = self.source.fleets[k], self.whole.fleets[k], pooled(self.source)
        implied = implied_landings(self.source)[k]
        lands = (own.landings > 0) & (implied > 0)
        dead = (self._killed(removal) * before.weight).sum(axis=1)
        # A year of seasons lands a little more or less than one without them.
        both = (implied_landings(each)[k][lands] for each in (self.stock, self.whole))
        weight = self.whole.weight.copy()
        weight[lands] = (fleet.weight * removal.retention)[lands] * np.divide(*both)[:, None]
        misfit = np.log(own.landings[lands] / implied[lands])
        sigma = max(np.sqrt((misfit**2).sum() / max(lands.sum(), 1)), _LEAST_LANDINGS_SIGMA)
        seen, likelihoods = self._compositions(own.name, own)
        stated = removal if self.source.structure.simple else before.fleets[k]
        sizes = sum((each.sample_size for each in seen.values()), np.zeros(len(dead)))
        curves = self._curves.of_fleet(stated.selectivity, stated.f, sizes > 0)
        landings = np.where(lands, own.landings, dead)
        if own.fitted_in_numbers:
            weight[lands] = removal.retention[lands]
            landings[lands] = (self._killed(removal) * weight).sum(axis=1)[lands] * np.exp(misfit)
        data = FleetData(
            landings,
            np.full(len(dead), sigma),
            np.maximum(weight, _TRACE * weight.max()),
            pattern=np.maximum(removal.selectivity, _TRACE),
            retention=np.maximum(removal.retention, _TRACE),
            **seen,
        )
        return FleetModel(own.name, curves, **likelihoods), data

    def _survey(self, k: int) -> tuple[SurveyModel, SurveyData]:
        source, whole = self.source, self.whole
        own, selected, timing = (
            source.surveys[k],
            whole.surveys[k].selectivity,
            whole.surveys[k].timing,
        )
        assert selected is not None and own.selectivity is not None
        name = f"{own.name} index" if own.name in source.fleet_names else own.name
        per_fish = whole.weight if own.measure == "biomass" else np.ones_like(whole.weight)
        fished = None
        if own.measure == "ssb":
            selected, per_fish = np.ones_like(selected), whole.spawning_output
            timing, fished = whole.spawning_fraction, whole.fishing_before_spawning
        index = np.where(own.index > 0, own.index, np.nan)
        by_cell = source.cycle.by_cell(own.selectivity, own.areas)
        abundance = source.abundance(by_cell, own.timing, own.measure)
        if own.relative_catchability is not None:
            q = np.nan_to_num(own.relative_catchability, nan=1.0)
            per_fish, abundance = per_fish * q[:, None], abundance * q
        scatter = float(np.nanstd(np.log(index / np.maximum(abundance, 1e-300))))
        cv = np.full(len(index), np.nan) if own.cv is None else own.cv
        sigma = np.where(cv > 0, np.sqrt(np.log1p(cv**2)), max(scatter, _LEAST_INDEX_SIGMA))
        seen, likelihoods = self._compositions(name, own)
        if followed := self._followed(own):
            fleet, q = followed
            selected, per_fish = fleet.selectivity, per_fish * q[:, None]
            curves = self._curves.of_fleet(selected, fleet.f, np.zeros(len(index), bool))
        else:
            stated = selected if own.measure == "ssb" else pooled(source).surveys[k].selectivity
            assert stated is not None
            curves = (self._curves.curve(stated, bool(seen)),)
        data = SurveyData(
            index,
            sigma,
            np.maximum(per_fish, _TRACE * per_fish.max()),
            own.likelihood_weight,
            pattern=np.maximum(selected, _TRACE),
            **seen,
        )
        return SurveyModel(name, curves, timing, fished_fraction=fished, **likelihoods), data

    def _followed(self, survey: Survey) -> tuple[Removal, Floats] | None:
        """A fleet's own index has that fleet's selectivity in each year, if this accounts for most
        of its change in catchability. Also gives the factor that takes that part out again."""
        source, q = self.source, survey.relative_catchability
        own = [r for r in self.removals if source.fleet_names[r.fleet] == survey.name]
        if not own or q is None or survey.selectivity is None or not source.structure.simple:
            return None
        fixed, moving = (
            source.abundance(each, survey.timing, survey.measure) + _TRACE
            for each in (survey.selectivity, own[0].selectivity)
        )
        known = (survey.index > 0) & (q > 0)
        before, after = (np.log(each[known]) for each in (q, q * fixed / moving))
        return (own[0], fixed / moving) if known.any() and after.std() < before.std() / 2 else None

    def _compositions(
        self, name: str, own: AgeFleet | Survey
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        found = {}
        if (ages := own.age_composition) and ages.taken.any():
            bins = np.asarray(self.source.ages, float) if ages.bins is None else ages.bins
            if not ages.plus_group and bins[-1] < self.source.ages[-1]:
                # The older fish are then expected in a further bin, in which none was seen.
                bins = np.append(bins, bins[-1] + 1)
            kept = np.isin(self.source.ages, bins)
            key = age_key(self.source, replace(ages, bins=bins))[kept]
            observed = replace(ages, proportions=ages.proportions[:, kept], bins=bins)
            found["ages"] = self._composition((name, "age"), observed, key)
        if (lengths := own.length_composition) and lengths.taken.any():
            found["lengths"] = self._composition((name, "length"), *self._lengths(own, lengths))
        return found, {f"{kind}_likelihood": "multinomial" for kind in found}

    def _lengths(self, own: AgeFleet | Survey, seen: Composition) -> tuple[Composition, Floats]:
        """A stock's growth is simpler than most models'. So unless the samples have their own,
        they count for no more than their scatter about the source's fit bears out."""
        if (growth := seen.growth) and seen.bins is not None:
            return seen, normal_shares(growth.length, growth.length * growth.cv, seen.bins)
        fish = sampled_fish(self.source, own)
        by_group = length_key_of(self.source, own, seen).reshape(-1, *fish.shape[1:])
        shares = fish[seen.taken].sum(axis=0) + _TRACE * fish.max()
        key = (by_group * shares).sum(axis=1) / shares.sum(axis=0)
        borne_out = effective_size(seen.proportions, fish.sum(axis=1) @ key.T)
        weight = min(borne_out * np.mean(1 / seen.sample_size[seen.taken]), 1.0)
        return replace(seen, sample_size=weight * seen.sample_size), key

    def _composition(self, of: tuple[str, str], seen: Composition, key: Floats) -> CompositionData:
        assert seen.bins is not None
        counts = np.nan_to_num(seen.proportions)
        shares = counts / np.where(seen.taken, counts.sum(axis=1), np.nan)[:, None]
        sizes = np.where(seen.taken, seen.sample_size, 0.0)
        data = CompositionData(shares, sizes, key.T, theta=seen.dirichlet_theta)
        self._samples[of] = Samples(tuple(seen.bins), seen.bins, shares, None, data)
        return data

    def _maturity(self) -> Floats:
        """The share of each age's biomass that is mature."""
        stock = self.stock
        mature = stock.cycle.by_stage(stock.maturity)[:, stock.cycle.season(stock.spawning[0])]
        shape = (len(stock.years), -1, len(stock.ages))
        biomass = stock.biomass_by_cell + 1e-300
        return (biomass * mature).reshape(shape).sum(axis=1) / biomass.reshape(shape).sum(axis=1)


def survival_error(stock: AgeStock) -> Floats:
    """`(year, older age)`: next year's fish over this year's survivors, as in a state-space fit."""
    left, error = stock.through_years()[1][:-1, 1:], np.ones_like(stock.numbers[:, 1:])
    np.divide(stock.numbers[1:, 1:], left, error[:-1], where=left > 0)
    return error


def _starts_unfished(stock: AgeStock) -> bool:
    """Whether each age of the first year is the one before less M, but for the first and last."""
    numbers, m = stock.numbers[0, 1:-1], stock.natural_mortality[0, 1:-1]
    return len(m) > 2 and np.allclose(numbers[1:], (numbers * np.exp(-m))[:-1], rtol=0.005, atol=0)


def _geometric_mean(values: Floats) -> float:
    return float(np.exp(np.log(values).mean()))
