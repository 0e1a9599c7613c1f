"""How the fleets share the landings."""

from dataclasses import dataclass

import numpy as np

from mse_base.arrays import Floats

_NOTHING = 1e-100


@dataclass(frozen=True, eq=False)
class Shares:
    """Each fleet's share `of_tac`, and the landings of those `outside` it: `(fleet, replicate)`."""

    of_tac: Floats
    outside: Floats

    def landings(self, kill: Floats, landed: Floats) -> Floats:
        """From a `kill` in weight, of which each fleet lands its own share `landed` `(fleet,)`."""
        per_tac, spent = ((each.T / landed).sum(axis=-1) for each in (self.of_tac, self.outside))
        fixed = self.outside.sum(axis=0) * np.minimum(kill / np.maximum(spent, _NOTHING), 1.0)
        return fixed + np.maximum(kill - spent, 0.0) / per_tac

    def kill(self, landings: Floats, landed: Floats) -> Floats:
        return (self.split(landings).T / landed).sum(axis=-1)

    def split(self, landings: Floats) -> Floats:
        """Total landings by fleet. Those outside the TAC come first."""
        fixed = self.outside.sum(axis=0)
        taken = self.outside * np.minimum(landings / np.maximum(fixed, _NOTHING), 1.0)
        return taken + self.of_tac * np.maximum(landings - fixed, 0.0)
