"""What is observed of the truth each year."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.simulation.feed import Feed, Log, logs_of
from mse.simulation.measuring import Measuring
from mse_base.arrays import Floats
from mse_base.kernels.draws import Draws
from operating_models.dynamics.age_population import AgePopulation
from operating_models.dynamics.population import Outcome, Population
from operating_models.observation.compositions import Sampling
from operating_models.scenario import Scenario
from procedures.running.configured import Procedure


class Monitoring:
    """Surveys and samples. Samples are drawn only if a procedure asks for them."""

    def __init__(
        self,
        scenario: Scenario,
        draws: Draws,
        years: range,
        population: Population,
        procedures: Sequence[Procedure],
    ) -> None:
        self._scenario, self._draws, self._years = scenario, draws, years
        self._population = population
        self._instruments = [index.start(draws, years) for index in scenario.indices]
        self._asking = [lane for lane, p in enumerate(procedures) if "compositions" in p.needs]
        # For each sampling and each lane that asks: the yearly proportions and sample sizes.
        self._samples: list[tuple[Sampling, dict[int, tuple[list[Floats], list[Floats]]]]] = [
            (sampling, {lane: ([], []) for lane in self._asking})
            for sampling in (scenario.samplings if self._asking else ())
        ]
        if self._samples and isinstance(population, AgePopulation):
            population.keep_ages()
        self._measured = [lane for lane, p in enumerate(procedures) if "lengths" in p.needs]
        self._measuring = None
        if self._measured and scenario.catch_lengths and isinstance(population, AgePopulation):
            self._measuring = Measuring(scenario.catch_lengths, population, draws, years)

    def feed(self, lane: int, columns: Mapping[str, Floats]) -> Feed:
        """`columns` are that procedure's, in the record."""
        scenario = self._scenario
        logs = logs_of(scenario, columns, self._draws)
        catch_lag = scenario.settings.implementation.catch_lag
        for each, drawn in self._samples if lane in self._asking else ():
            lag = catch_lag if each.of_fleet else scenario.indices[each.place].lag
            past, (shares, sizes) = each.past, drawn[lane]
            logs[each.kind, each.source] = Log(past.proportions[..., None], shares.__getitem__, lag)
            logs[f"{each.kind} sampled", each.source] = Log(
                past.sample_size[:, None], sizes.__getitem__, lag
            )
        measuring = self._measuring if lane in self._measured else None
        lengths = measuring.logs(lane, catch_lag) if measuring else {}
        return Feed({**logs, **lengths}, self._draws.size, self._years)

    def observe(self, outcome: Outcome, year: int) -> list[Floats]:
        """Take the year's samples, and return its indices."""
        surveyed = zip(self._instruments, outcome.abundance, strict=True)
        indices = [instrument.read(abundance, year) for instrument, abundance in surveyed]
        for sampling, drawn in self._samples:
            sampled = sampling.draw(self._fish(sampling, indices), self._draws, year)
            for lane, (shares, sizes) in drawn.items():
                shares.append(sampled[lane].copy())
                sizes.append(np.where(np.isnan(sampled[lane, 0]), 0.0, sampling.size))
        if self._measuring:
            self._measuring.note(self._measured)
        return indices

    def _fish(self, sampling: Sampling, indices: Sequence[Floats]) -> Floats:
        """The numbers by cell that a sample is drawn from."""
        assert isinstance(self._population, AgePopulation)
        if sampling.of_fleet:
            return self._population.landed_by_cell(sampling.place)
        made = ~np.isnan(indices[sampling.place])
        return self._population.surveyed_by_cell(sampling.place) * made[:, None]
