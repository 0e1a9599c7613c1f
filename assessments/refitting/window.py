"""One replicate's observations over the years that are fitted, in arrays of a fixed length."""

import numpy as np

from assessments.catch_at_age.equations.data import (
    CompositionData,
    Data,
    FleetData,
    Penalties,
    SurveyData,
)
from assessments.refitting.design import Design, Stretch
from assessments.refitting.evidence import Evidence, Samples
from mse_base.arrays import Bools, Floats

# A survey without error would otherwise have infinite weight.
_LEAST_SIGMA = 0.01


class Window:
    """The last of `years`, as many as the model has room for. Spare rows are not `reached`."""

    def __init__(self, design: Design, evidence: Evidence, years: range) -> None:
        self.design, self._evidence = design, evidence
        self._room = design.model.n_years
        self.years = years[-self._room :]
        self._calendar = range(self.years.start, self.years.start + self._room)
        self._rows = design.rows(self.years)[np.minimum(range(self._room), len(self.years) - 1)]
        self._sigmas = {stretch: self._sigma(stretch) for stretch in design.stretches}
        self._within = {stretch: self._in(stretch) for stretch in design.stretches}

    def data(self, replicate: int) -> Data:
        design, sigma = self.design, self.design.settings.recruitment_sigma
        return Data(
            reached=np.arange(self._room) < len(self.years),
            natural_mortality=design.by_age(design.biology.natural_mortality[self._rows], 1.0),
            spawning_output=self._table(design.biology.spawning_output),
            spr0=np.full(self._room, design.spr0),
            fleets=tuple(self._fleet(name, replicate) for name in design.sources.fleets),
            surveys=tuple(self._survey(stretch, replicate) for stretch in design.stretches),
            penalties=Penalties(sigma, initial_precision=sigma**-2),
        )

    def _fleet(self, name: str, replicate: int) -> FleetData:
        samples, biology = self._evidence.fleet_samples.get(name), self.design.biology
        read = np.eye(len(biology.ages)) if biology.ageing_error is None else biology.ageing_error
        read = biology.age_keys.get(name, read)
        # Only landed fish are sampled. The floor is for a fleet that lands none.
        key = read * np.maximum(biology.retention[name][-1], 1e-9)
        return FleetData(
            landings=self._series(self._evidence.landings[name][replicate]),
            sigma=np.full(self._room, self.design.settings.catch_sigma),
            fish_weight=self._table(np.maximum(self.design.landed(name), 1e-30)),
            ages=samples and self._composition(samples, key, replicate),
        )

    def _survey(self, stretch: Stretch, replicate: int) -> SurveyData:
        name = stretch.survey
        survey, biology = self.design.assumed.surveys[name], self.design.biology
        per_fish = {"biomass": biology.weight, "ssb": biology.spawning_output}.get(survey.measure)
        samples = self._evidence.survey_samples.get(name) if stretch.years is None else None
        index = self._series(self._evidence.indices[name][replicate])
        key = biology.age_keys.get(name, biology.ageing_error) if survey.aged else survey.length_key
        return SurveyData(
            observed=np.where(self._within[stretch], index, np.nan),
            sigma=self._sigmas[stretch],
            per_fish=self._table(np.ones_like(biology.weight) if per_fish is None else per_fish),
            ages=samples and self._composition(samples, key, replicate),
        )

    def _sigma(self, stretch: Stretch) -> Floats:
        """A stated CV counts sampling alone, so it can only add to the error of the survey."""
        survey = self.design.assumed.surveys[stretch.survey]
        yearly = [survey.past_sigma.get(year, survey.sigma) for year in self._calendar]
        return np.maximum(yearly, max(survey.sigma, _LEAST_SIGMA))

    def _in(self, stretch: Stretch) -> Bools:
        if stretch.years is not None:
            return np.isin(self._calendar, stretch.years)
        others = self.design.assumed.surveys[stretch.survey].other_catchability
        return ~np.isin(self._calendar, [year for span in others for year in span])

    def _composition(self, samples: Samples, key: Floats | None, replicate: int) -> CompositionData:
        """Lengths are ages read through a `key`, as ages are through the ageing error."""
        shares, sizes = (self._series(each[replicate]) for each in samples)
        total = shares.sum(axis=1, keepdims=True)
        taken = (sizes[:, None] > 0) & (total > 0)
        return CompositionData(
            proportions=shares / np.where(taken, total, np.nan),
            sample_size=np.where(taken[:, 0], sizes, 0.0),
            grouping=self.design.by_age(np.eye(shares.shape[1]) if key is None else key).T,
        )

    def _table(self, table: Floats) -> Floats:
        return self.design.by_age(table[self._rows])

    def _series(self, values: Floats) -> Floats:
        known = values[self.years.start - self._evidence.first_year :][: len(self.years)]
        padded = np.full((self._room, *values.shape[1:]), np.nan)
        padded[: len(known)] = known
        return padded
