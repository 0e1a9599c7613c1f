"""What a procedure answers."""

import functools
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError, InputWarning, unknown
from mse_base.in_r import driven_by_r

NO_VERDICT = -1
CONTROLS = ("tac", "cap", "effort", "f", "min_length", "closed")
_TRUE_OR_FALSE = ("signal", "converged", "closed")
ByName = Mapping[str, ArrayLike | None]
# By kind and by fleet or area, or "" for all. NaN is where it was not advised.
ControlValues = dict[tuple[str, str], Floats]


@dataclass(frozen=True, eq=False)
class Advice:
    """Each field is one value for each replicate, or one for them all.

    `tac` is the catch limit; absent or infinite, there is none. Where it is NaN or negative the
    advice has failed, and the last advice stands. `signal` is the verdict that the stock is below
    its limit, or NaN for no verdict. `statistic` is what the rule compared with its threshold to
    reach that verdict; low values signal.

    `tac` may be by fleet, as `{"trawl": 90.0}`. `cap` limits a fleet's share of a TAC, and the
    others take up the rest. `effort` multiplies a fleet's mean F in the reference period, and `f`
    is the true F to reach. `min_length` is a size limit, and `closed` is true for each area to
    shut. `effort` and `min_length` are for all fleets, or by fleet. Whichever control is tighter
    binds, and a fleet that none names takes its catch scenario.

    `details` are the quantities on the way to the advice, by name, for `mse advise` to show.
    """

    tac: ArrayLike | ByName | None = None
    signal: ArrayLike | None = None
    statistic: ArrayLike | None = None
    _: KW_ONLY
    cap: ByName | None = None
    effort: ArrayLike | ByName | None = None
    f: ArrayLike | None = None
    min_length: ArrayLike | ByName | None = None
    closed: ByName | None = None
    details: ByName | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """Advice as it takes effect, with one value for each replicate.

    `tac` is infinite where there is none, and never NaN or negative. `signal` is 1, 0, or -1 for no
    verdict. Where the advice `failed`, the TAC, signal and statistic are those given last.
    `estimated_f_year` is the year that `estimated_f` refers to, if that is known. `controls` are
    all that was advised beyond one TAC. Where those have TACs by fleet, `tac` is their sum.
    """

    tac: Floats
    signal: NDArray[np.int8]
    failed: Bools
    statistic: Floats | None = None
    estimated_ssb: Floats | None = None
    estimated_f: Floats | None = None
    estimated_f_year: int | None = None
    controls: ControlValues = field(default_factory=dict)
    details: ByName = field(default_factory=dict)

    def advised(self, control: str, name: str | None = None) -> Floats:
        """A control, such as "effort", for all or for one fleet or area; NaN where it has none."""
        if control not in CONTROLS:
            raise unknown("control", control, CONTROLS)
        values = value_for(self.controls, control, name or "")
        values = self.tac if (control, name) == ("tac", None) else values
        return np.where(values < np.inf, values, np.full_like(self.tac, np.nan))


def value_for(controls: Mapping[tuple[str, str], Floats], kind: str, name: str) -> Floats:
    """A fleet's own, or else that for all. It is a single NaN if there is neither."""
    own = controls.get((kind, name), np.nan)
    return np.where(np.isnan(own), controls.get((kind, ""), np.nan), own)


def expect_advice(answer: Any, owner: str) -> Advice:
    if not isinstance(answer, Advice):
        shown = "nothing" if answer is None else f"a value of type {type(answer).__name__}"
        raise InputError(f"{owner} returned {shown}. It must return Advice(tac=..., signal=...).")
    return answer


def each_replicate(value: Any, replicates: int, owner: str, field: str, dtype: Any = float) -> Any:
    """A new `(replicates,)` array of what a plugin gave, which may be one value for them all."""
    if type(value) is np.ndarray and value.shape == (replicates,) and value.dtype == dtype:
        return value.copy()
    try:
        given = np.asarray(value)
    except ValueError:  # Ragged lists.
        given = np.empty(0, object)
    if given.dtype.kind not in ("biuf" if field in _TRUE_OR_FALSE else "iuf"):
        expected = "true or false" if field in _TRUE_OR_FALSE else "numbers"
        kinds = {"b": "true or false", "U": "text", "O": "a mixture of types"}
        shown = kinds.get(given.dtype.kind, given.dtype)
        raise InputError(f"{owner} gave {shown} as its {field}, which must be {expected}.")
    if given.shape not in ((), (replicates,)):
        raise InputError(
            f"{owner} gave a {field} of shape {given.shape}. It must be one value"
            + (f", or one for each replicate: shape ({replicates},)." if replicates > 1 else ".")
        )
    owned = np.empty(replicates, dtype or given.dtype)
    owned[:] = given
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, owned)
    return owned


@functools.lru_cache(maxsize=32)
def for_all(value: float, replicates: int, dtype: type = float) -> Any:
    """One value for each replicate, read-only so that decisions can share it."""
    values: NDArray[Any] = np.full(replicates, value, dtype)
    values.flags.writeable = False
    return values


def catch_limits(tac: Any, replicates: int, owner: str) -> tuple[Floats, Bools]:
    """The TACs, and where they have failed."""
    if tac is None or (type(tac) is float and tac > 0):
        return for_all(tac or np.inf, replicates), for_all(False, replicates, bool)
    given = each_replicate(tac, replicates, owner, "tac")
    return given, ~(given >= 0)


def verdicts(signal: Any, replicates: int, owner: str) -> NDArray[np.int8]:
    if signal is None:
        return for_all(NO_VERDICT, replicates, np.int8)
    if type(signal) is np.ndarray and signal.dtype == bool:
        return each_replicate(signal, replicates, owner, "signal", bool).view(np.int8)
    given = each_replicate(signal, replicates, owner, "signal", dtype=None)
    if given.dtype == bool:
        if type(signal) is list and driven_by_r() and given.any():
            warnings.warn(
                f"{owner} gave a logical signal, in which any NA arrives from R as TRUE. "
                "Give signal = as.numeric(...), so that NA is no verdict.",
                InputWarning,
                stacklevel=1,
            )
        return given.view(np.int8)
    missing = np.isnan(given)
    wrong = ~(missing | (given == 0) | (given == 1))
    if wrong.any():
        raise InputError(
            f"{owner} gave {given[wrong][0]:g} as its signal, which must be true or false. "
            "A number that was compared with a threshold goes in `statistic`."
        )
    return np.where(missing, NO_VERDICT, given).astype(np.int8)
