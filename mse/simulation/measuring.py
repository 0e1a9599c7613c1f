"""The lengths of a block's landings. A fleet's are drawn only when a procedure reads them."""

import functools
import warnings
from collections.abc import Callable, Sequence

from mse.display.text import counted
from mse.simulation.feed import Log
from mse_base.arrays import Floats
from mse_base.errors import InputWarning
from mse_base.kernels.draws import Draws
from operating_models.dynamics.age_population import AgePopulation
from operating_models.observation.catch_lengths import CatchLengths
from procedures.observations import CATCH_LENGTHS, LENGTH_ERROR, Source


class Measuring:
    def __init__(
        self, lengths: CatchLengths, population: AgePopulation, draws: Draws, years: range
    ) -> None:
        self._lengths, self._population = lengths, population
        self._draws, self._years, self._stock = draws, years, lengths.stock
        self._history = range(self._stock.years[0], years.start)
        # By fleet and year: the fish landed, `(procedure, group and age, replicate)`.
        self._landed: dict[str, list[Floats]] = {name: [] for name in self._stock.fleet_names}
        self._pasts: dict[str, Floats] = {}
        population.keep_ages()

    def note(self, lanes: Sequence[int]) -> None:
        """Keep what was landed this year. `lanes` are the procedures that read lengths."""
        if any(map(self._population.has_size_limit, lanes)):
            message = (
                "A rule reads the catch's lengths under a size limit. The samples follow the ages "
                "landed, but not the limit within an age, so they have fish that are too short."
            )
            warnings.warn(message, InputWarning, stacklevel=1)
        for fleet, years in enumerate(self._landed.values()):
            years.append(self._lengths.fish(self._population.landed_by_cell(fleet)))

    def logs(self, lane: int, lag: int) -> dict[Source, Callable[[], Log]]:
        logs: dict[Source, Callable[[], Log]] = {}
        for name in ("", *self._landed):
            fleet = name if len(self._landed) > 1 else ""  # A lone fleet's catch is the whole.
            logs[CATCH_LENGTHS, name] = functools.partial(self._frequencies, fleet, lane, lag)
            if self._lengths.settings.sigma:
                logs[LENGTH_ERROR, name] = functools.partial(self._errors, fleet, lag)
        return logs

    def _frequencies(self, fleet: str, lane: int, lag: int) -> Log:
        def in_row(row: int) -> Floats:
            fish = {name: by[row][lane] for name, by in self._landed.items() if fleet in ("", name)}
            return self._lengths.draw(fish, fleet, self._draws, self._years[row])

        return Log(self._past(fleet), in_row, lag)

    def _errors(self, fleet: str, lag: int) -> Log:
        errors = functools.partial(self._lengths.errors, fleet, self._draws)
        return Log(errors(self._history), errors(self._years).__getitem__, lag)

    def _past(self, fleet: str) -> Floats:
        lengths = self._lengths
        if fleet not in self._pasts:
            if simulated := lengths.simulated_years(fleet):
                where = f"Where a fleet has no sample, as in {counted(simulated, 'year')}, the"
                message = (
                    f"{where if lengths.real else 'The'} past lengths of the catch of "
                    f"{self._stock.name} are simulated from its history, as the future's are, with "
                    f"survey.catch_lengths.samples={lengths.settings.samples} fish a year."
                )
                warnings.warn(message, InputWarning, stacklevel=1)
            self._pasts[fleet] = lengths.past(fleet, self._draws)
        return self._pasts[fleet]
