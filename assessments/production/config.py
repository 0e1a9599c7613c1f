"""The keys of a production assessment. docs/reference/stocks/production.md says what each does."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np

from assessments.configuration import Estimated
from mse_base.arrays import Floats
from mse_base.errors import require
from mse_base.settings import NotNegative, Positive, Range
from operating_models.stock import Units

Parameter = Positive | Estimated | Literal["estimate"]
Shape = Positive | Estimated | Literal["estimate", "logistic", "fox"]
Loss = Literal["squares", "absolute"]

_SHAPES = {"logistic": 2.0, "fox": 1.0}


@dataclass(frozen=True, kw_only=True)
class IndexConfig:
    weight: NotNegative = 1.0
    timing: Literal["start", "mean", "end"] = "mean"
    fishing_power: Annotated[float, Range(above=-0.5, below=0.5)] = 0.0
    q: Positive | None = None

    def corrected(self, index: Floats) -> Floats:
        """The index at the fishing power of its first column."""
        return index / (1.0 + self.fishing_power) ** np.arange(index.shape[-1])


@dataclass(frozen=True, kw_only=True)
class ModelConfig:
    shape: Shape = "logistic"
    msy: Parameter = "estimate"
    k: Parameter = "estimate"
    b1_over_k: Parameter = 1.0
    b1_penalty: NotNegative = 0.0
    loss: Loss = "squares"
    max_f: Positive = 8.0

    def range_of(self, name: str) -> tuple[float, float, float]:
        """A parameter's lower bound, upper bound and start; NaN for any that is not given."""
        setting: Shape = getattr(self, name)
        if setting == "estimate":
            setting = Estimated()
        if not isinstance(setting, Estimated):
            fixed = _SHAPES[setting] if isinstance(setting, str) else setting
            return fixed, fixed, math.nan
        lower, upper = setting.bounds or (math.nan, math.nan)
        start = math.nan if setting.start is None else setting.start
        require(
            setting.bounds is None or 0 < lower < upper < math.inf,
            f"{name}.bounds must be above 0 with the lower first, not [{lower:g},{upper:g}]. "
            f"To fix it, write {name}=NUMBER.",
        )
        require(
            setting.start is None or 0 < start < math.inf,
            f"{name}.start must be above 0, not {start}.",
        )
        require(
            not (start < lower or start > upper),
            f"{name}.start is {start:g}, outside {name}.bounds, [{lower:g},{upper:g}].",
        )
        return lower, upper, start


@dataclass(frozen=True, kw_only=True)
class Config(ModelConfig):
    data: str
    model: Literal["production"] = "production"
    name: str | None = None
    sheet: str | None = None
    years: tuple[int, int] | None = None
    catch: tuple[str, ...] | None = None
    use: tuple[str, ...] | None = None
    indices: dict[str, IndexConfig] = field(default_factory=dict)
    confidence: tuple[Annotated[float, Range(least=10, below=100)], ...] = (80.0,)
    description: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    units: Units = field(default_factory=Units)
    defaults: dict[str, Any] = field(default_factory=dict)
