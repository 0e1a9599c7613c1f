"""Rules that take no notice of new data."""

from mse_base.settings import Count, NotNegative
from procedures.advice import Advice
from procedures.observations import Observations
from procedures.rule import procedure
from procedures.windows import historical_catch


@procedure
def no_limit(seen: Observations) -> Advice:
    """No TAC: the fleets take their catch scenario."""
    return Advice()


@procedure
def no_fishing(seen: Observations) -> Advice:
    """A TAC of zero."""
    return Advice(tac=0.0)


@procedure
def constant_catch(seen: Observations, tac: NotNegative | None = None) -> Advice:
    """A fixed TAC.

    A = `tac`; by default the mean catch of the last 3 historical years.
    """
    return Advice(tac=historical_catch(seen) if tac is None else tac)


@procedure
def average_catch(seen: Observations, multiplier: NotNegative = 1.0, years: Count = 3) -> Advice:
    """A fixed share of recent catch.

    A = `multiplier` * the mean catch of the last `years` historical years.
    """
    mean = historical_catch(seen, years)
    return Advice(tac=multiplier * mean, details={"mean_catch": mean})
