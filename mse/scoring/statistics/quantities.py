"""What is worked out for each replicate and period. Statistics are ratios of their sums."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, SupportsIndex

import numpy as np

from mse.scoring.statistics import reductions
from mse_base.arrays import Floats, Ints

QUADRANTS = "green", "yellow", "orange", "red"
REFERENCES = frozenset({"limit", "f_limit", "f_target"})
# What can be read besides the stored columns. `width` is the number of replicates in the block.
CONTEXT = REFERENCES | {"max_f", "spans", "years", "width"}


@dataclass(frozen=True, eq=False)
class Family:
    """Quantities that come from one pass: `function(*inputs)` is `(quantity, period, replicate)`.

    An input is the name of some data, or another family. `quantities` says, in order, which of the
    data each one depends on; the rest need not have been stored.
    """

    function: Callable[..., Floats]
    inputs: tuple[Any, ...]
    quantities: Mapping[str, str]
    by_year: bool = False

    @property
    def by_limit(self) -> bool:
        return "limit" in self.inputs

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """A built-in one goes to a worker and back by name, and so stays itself."""
        first = next(iter(self.quantities))
        if first in QUANTITIES and QUANTITIES[first].family is self:
            return _family_of, (first,)
        return super().__reduce_ex__(protocol)


@dataclass(frozen=True)
class Quantity:
    family: Family
    row: int
    needs: frozenset[str]


def quantities_of(*families: Family) -> dict[str, Quantity]:
    return {
        name: Quantity(family, row, frozenset(needs.split()))
        for family in families
        for row, (name, needs) in enumerate(family.quantities.items())
    }


def quadrants_by_year(ssb: Floats, limit: Floats, f: Floats, f_limit: Floats) -> Floats:
    """The number of replicates in each of the Kobe plot's quadrants, `(quadrant, year)`."""
    flags = reductions.status_flags(ssb, limit, np.zeros(ssb.shape, np.int8), f, f_limit, f)
    first = list(_STATUS.quantities).index(QUADRANTS[0])
    return reductions.count_by_year(flags, first, len(QUADRANTS))


def _family_of(quantity: str) -> Family:
    return QUANTITIES[quantity].family


def _counted(flags: Callable[..., Any], inputs: str, quantities: dict[str, str]) -> Family:
    """The number of years in which each is true. They are listed in the order of their bits."""

    def count(spans: Ints, *data: Any) -> Floats:
        return reductions.count_bits(flags(*data), len(quantities), spans)

    return Family(count, ("spans", *inputs.split()), quantities)


def _levels(
    name: str, function: Callable[..., Floats], inputs: tuple[Any, ...], needs: str
) -> Family:
    return Family(
        function, inputs, {f"{kind}_{name}": needs for kind in ("sum", "lowest", "final")}
    )


def _errors(name: str, estimate: str, truth: str) -> Family:
    names = (f"{name}_{kind}" for kind in ("bias", "error", "estimates"))
    inputs = estimate, truth, "spans"
    return Family(reductions.relative_errors, inputs, dict.fromkeys(names, f"{estimate} {truth}"))


def _sizes(spans: Ints, width: int) -> Floats:
    sizes = np.ones((2, len(spans), width))
    sizes[1] = spans[:, 1:] - spans[:, :1]
    return sizes


def _ever(status: Floats, limit: Floats) -> Floats:
    low = status[list(_STATUS.quantities).index("low")]
    return np.array([low > 0, np.broadcast_to(~np.isnan(limit), low.shape)], dtype=float)


def _low_by_year(ssb: Floats, limit: Floats) -> Floats:
    return np.less(ssb, limit).astype(float)[None]


def _over_limit(levels: Floats, limit: Floats) -> Floats:
    return levels / np.where(np.isnan(limit), np.inf, limit)


def _over_unfished(ssb: Floats, unfished: Floats, spans: Ints) -> Floats:
    return reductions.levels(ssb / unfished, spans)


_STATUS = _counted(
    reductions.status_flags,
    "ssb limit signal measured_f f_limit restraint",
    {
        **dict.fromkeys(("hit", "miss", "false_signal", "all_clear"), "ssb limit signal"),
        **dict.fromkeys(QUADRANTS, "ssb limit f f_limit"),
        **dict.fromkeys(("low", "safe"), "ssb limit"),
        "limited_needlessly": "ssb limit tac",
    },
)
_FISHERY = _counted(
    reductions.fishery_flags,
    "signal measured_f f_limit f_target at_bound restraint advice_failed",
    {
        **dict.fromkeys(("within_limit", "over_limit", "within_target", "over_target"), "f"),
        **{"capped": "f", "closed": "tac", "limited": "tac", "failed": "advice_failed"},
        **dict.fromkeys(("signalled", "quiet"), "signal"),
    },
)
_SSB = _levels("ssb", reductions.levels, ("ssb", "spans"), "ssb")

QUANTITIES = quantities_of(
    Family(_sizes, ("spans", "width"), {"replicates": "", "years": ""}),
    _STATUS,
    _FISHERY,
    Family(_ever, (_STATUS, "limit"), dict.fromkeys(("ever_low", "with_limit"), "ssb limit")),
    Family(_low_by_year, ("ssb", "limit"), {"low_by_year": "ssb limit"}, by_year=True),
    Family(reductions.low_spells, ("ssb", "limit", "spans"), {"waited": "ssb limit"}),
    _SSB,
    _levels("ssb_over_limit", _over_limit, (_SSB, "limit"), "ssb limit"),
    _levels(
        "ssb_over_unfished", _over_unfished, ("ssb", "ssb_unfished", "spans"), "ssb ssb_unfished"
    ),
    *(
        _levels(name, reductions.levels, (name, "spans"), name)
        for name in ("catch", "shortfall", "choking", "over_quota")
    ),
    _levels("f", reductions.levels, ("measured_f", "spans"), "f"),
    Family(reductions.variability, ("catch", "spans"), {"aav": "catch", "with_aav": "catch"}),
    _errors("ssb", "estimated_ssb", "ssb"),
    _errors("f", "estimated_f", "lagged_f"),
)
