"""A stock and its history, as plain values."""

from operating_models.stock.age_stock import (
    MAX_AGES,
    AgeFleet,
    AgeStock,
    CatchEquation,
    Growth,
    escape_fishing,
    pulse_share,
)
from operating_models.stock.biomass_stock import BiomassStock
from operating_models.stock.common import (
    LARGEST_F,
    MAX_FLEETS,
    MAX_HISTORY,
    MAX_MEMBERS,
    Composition,
    Fleet,
    Measure,
    Period,
    Stock,
    Survey,
    Units,
)

AnyStock = AgeStock | BiomassStock

__all__ = [
    "LARGEST_F",
    "MAX_AGES",
    "MAX_FLEETS",
    "MAX_HISTORY",
    "MAX_MEMBERS",
    "AgeFleet",
    "AgeStock",
    "AnyStock",
    "BiomassStock",
    "CatchEquation",
    "Composition",
    "Fleet",
    "Growth",
    "Measure",
    "Period",
    "Stock",
    "Survey",
    "Units",
    "escape_fishing",
    "pulse_share",
]
