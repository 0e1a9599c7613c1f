"""What every assessment reports."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from mse_base.cards import Block, Card, Caution, Listing
from operating_models.stock import AnyStock

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Card):
    """A model fitted to data.

    `gradient` is the largest absolute derivative of the objective over the free parameters.
    `problems` says why the fit is uninformative, if it is; its `estimates` are then no answer.
    `stock` is the fit as an operating model, with a member for each bootstrap refit.

    `tables` holds those of these long tables that apply:

        indices        source, year, observed, predicted
        landings       source, year, observed, predicted
        compositions   source, kind, year, bin, observed, predicted
        retrospective  peel, year, ssb, f, recruitment
        source         year, source_ssb, ssb, unchanged_ssb: of a refitted stock
        peels          peel, objective, and a column for each of its components
        history        quantity, year, and the columns of `intervals`
        intervals      quantity, estimate, and a column for each limit or CV
    """

    model: str
    objective: float
    components: Mapping[str, float]
    converged: bool
    gradient: float
    at_bounds: tuple[str, ...]
    estimates: Mapping[str, float]
    stock: AnyStock
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.problems:
            problems = ("Its fit is uninformative.", *self.problems)
            object.__setattr__(self, "stock", replace(self.stock, problems=problems))

    @property
    def informative(self) -> bool:
        return not self.problems

    def _card(self) -> Iterator[Block]:
        yield f"{self.stock.name}: a fit of the {self.model.replace('_', '-')} model"
        yield (
            f"{'Converged' if self.converged else 'Not converged'}, with a largest gradient of "
            f"{self.gradient:.1e}. At bounds: {', '.join(self.at_bounds) or 'none'}."
        )
        if self.problems:
            yield Caution(" ".join(["Uninformative, so no estimates are given.", *self.problems]))
            return
        yield Listing.of_values("Estimates", self.estimates)
        if "intervals" in self.tables:
            yield Listing.of_frame("Intervals", self.tables["intervals"])
        yield Listing.of_values("Objective", {**self.components, "total": self.objective}, True)
        yield from self.notes
