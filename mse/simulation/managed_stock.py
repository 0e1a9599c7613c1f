"""One stock's pieces of the loop, for one block."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.simulation.manager import Manager, controls_of
from mse.simulation.monitoring import Monitoring
from mse.simulation.record import Record
from mse.simulation.shortcut import Status
from mse_base.kernels.draws import Draws
from operating_models.fishery.shared_fleets import Advised
from operating_models.mixture import Mixture
from procedures.advice import Decision
from procedures.running.configured import Procedure
from procedures.running.several import for_each_stock


class ManagedStock:
    """Its population and fleets, what is observed of it, and a manager for each procedure."""

    def __init__(
        self,
        mixture: Mixture,
        name: str,
        procedures: Mapping[str, Procedure],
        draws: Draws,
        years: range,
    ) -> None:
        scenario, draws = mixture.stocks[name], mixture.draws_of(name, draws)
        own = {label: for_each_stock(p, mixture.stocks)[name] for label, p in procedures.items()}
        self.name, self._scenario = name, scenario
        self._fishery, now = scenario.start(draws, years, len(own))
        self.population = now.population
        self.monitoring = Monitoring(scenario, draws, years, now.population, list(own.values()))
        self.status = Status(scenario, draws, years, now, self._fishery.demand)
        self.record = Record(scenario, years, len(own), draws.size, mixture.columns_of(name))
        feeds = [self.monitoring.feed(lane, self.record.of(lane)) for lane in range(len(own))]
        self.managers = {
            label: Manager(scenario, label, procedure, draws, feeds[lane], self.status.of(lane))
            for lane, (label, procedure) in enumerate(own.items())
        }

    def under(self, decisions: Sequence[Decision]) -> Advised:
        """From one for each procedure."""
        tac = np.array([decision.tac for decision in decisions])
        controls = controls_of(decisions, self._scenario)
        signals = [decision.signal for decision in decisions]
        return Advised(
            self._scenario.implementation, self._fishery, self.population, tac, controls, signals
        )
