"""The choices that a procedure makes about its catch-at-age model."""

from dataclasses import dataclass
from typing import Annotated, Literal

from mse_base.settings import Range

Selectivity = Literal["auto", "assumed", "logistic", "double_logistic", "free"]
Window = Annotated[int, Range(least=10, most=200)]
Steepness = Annotated[float, Range(least=0.21, most=1)] | Literal["estimate"]
Rho = Annotated[float, Range(least=0, most=0.9)] | Literal["estimate"]
Sigma = Annotated[float, Range(least=0.01, most=5)]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`selectivity` has a form for each fleet and survey with compositions."""

    window: int
    selectivity: tuple[tuple[str, Selectivity], ...]
    steepness: Steepness
    rho: Rho
    recruitment_sigma: float
    catch_sigma: float
