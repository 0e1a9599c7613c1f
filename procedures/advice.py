"""What a procedure answers."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse_base.arrays import Bools, Floats
from mse_base.errors import InputError

NO_VERDICT = -1


@dataclass(frozen=True, eq=False)
class Advice:
    """Each field is one value for each replicate, or one for them all.

    `tac` is the catch limit; absent or infinite, there is none. Where it is NaN or negative the
    advice has failed, and the last advice stands. `signal` is the verdict that the stock is below
    its limit, or NaN for no verdict. `statistic` is what the rule compared with its threshold to
    reach that verdict; low values signal.
    """

    tac: ArrayLike | None = None
    signal: ArrayLike | None = None
    statistic: ArrayLike | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """Advice as it takes effect, with one value for each replicate.

    `tac` is infinite where there is none, and never NaN or negative. `signal` is 1, 0, or -1 for no
    verdict. Where the advice `failed`, the TAC, signal and statistic are those given last.
    `estimated_f_year` is the year that `estimated_f` refers to, if that is known.
    """

    tac: Floats
    signal: NDArray[np.int8]
    failed: Bools
    statistic: Floats | None = None
    estimated_ssb: Floats | None = None
    estimated_f: Floats | None = None
    estimated_f_year: int | None = None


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
    if given.dtype.kind not in ("biuf" if field in ("signal", "converged") else "iuf"):
        expected = "true or false" if field in ("signal", "converged") else "numbers"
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
        return given.view(np.int8)
    missing = np.isnan(given)
    wrong = ~(missing | (given == 0) | (given == 1))
    if wrong.any():
        raise InputError(
            f"{owner} gave {given[wrong][0]:g} as its signal, which must be true or false. "
            "A number that was compared with a threshold goes in `statistic`."
        )
    return np.where(missing, NO_VERDICT, given).astype(np.int8)
