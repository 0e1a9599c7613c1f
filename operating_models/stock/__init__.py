"""A stock and its history, as plain values."""

from operating_models.stock.age_stock import (
    MAX_AGES,
    AgeFleet,
    AgeStock,
    CatchEquation,
    escape_fishing,
    exposure,
    life_cycle,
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
    Growth,
    Measure,
    Period,
    Stock,
    Survey,
    Units,
)
from operating_models.stock.cycle import LifeCycle
from operating_models.stock.structure import NEARLY_ONE, SIMPLE, Group, Season, Structure

AnyStock = AgeStock | BiomassStock

__all__ = [
    "LARGEST_F",
    "MAX_AGES",
    "MAX_FLEETS",
    "MAX_HISTORY",
    "MAX_MEMBERS",
    "NEARLY_ONE",
    "SIMPLE",
    "AgeFleet",
    "AgeStock",
    "AnyStock",
    "BiomassStock",
    "CatchEquation",
    "Composition",
    "Fleet",
    "Group",
    "Growth",
    "LifeCycle",
    "Measure",
    "Period",
    "Season",
    "Stock",
    "Structure",
    "Survey",
    "Units",
    "escape_fishing",
    "exposure",
    "life_cycle",
    "pulse_share",
]
