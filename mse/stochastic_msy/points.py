"""Reference points read off the long-run curves. NaN is where the targets do not reach one."""

import numpy as np
import pandas as pd

from mse_base.arrays import Floats

# The range of Fmsy has this share of the greatest catch, and a crashed stock under that one.
_NEARLY_ALL, _NEARLY_NONE = 0.95, 0.05
_RISKS = {"fp05": 0.05, "fp10": 0.10, "fp50": 0.50}


def points_of(curves: pd.DataFrame, mean_catches: Floats) -> dict[str, float]:
    """`mean_catches` is `(target, replicate)`. Between targets, all curves are straight."""
    f, catch, risk = (curves[name].to_numpy() for name in ("target", "catch", "risk"))
    peak, enough = catch.argmax(), _NEARLY_ALL * catch.max()
    fmsy = _peak(f, catch)
    found = np.isfinite(fmsy)
    bests = np.median(f[mean_catches.argmax(axis=0)])
    return {
        "fmsy": fmsy,
        "fmsy_lower": _reaching(f, catch, enough) if found else np.nan,
        "fmsy_upper": _reaching(f[::-1], catch[::-1], enough) if found else np.nan,
        "msy": catch[peak] if found else np.nan,
        "ssbmsy": curves["ssb"].iloc[peak] if found else np.nan,
        **{name: _reaching(f, risk, level) for name, level in _RISKS.items()},
        "fmsy_mean_catch": _peak(f, curves["mean_catch"].to_numpy()),
        "fmsy_median_of_replicates": bests if 0 < bests < f[-1] else np.nan,
        "fcrash05": _crash(f, curves["catch_p05"].to_numpy()),
        "fcrash50": _crash(f, catch),
    }


def _peak(f: Floats, catch: Floats) -> float:
    return f[catch.argmax()] if 0 < catch.argmax() < len(f) - 1 else np.nan


def _reaching(f: Floats, values: Floats, level: float) -> float:
    """The first F at which `values` rise to `level`."""
    first = int((values >= level).argmax())
    pair = slice(first - 1, first + 1)
    return float(np.interp(level, values[pair], f[pair])) if first else np.nan


def _crash(f: Floats, catch: Floats) -> float:
    crashed = (catch < _NEARLY_NONE * catch.max()) & (f > f[catch.argmax()])
    return f[crashed.argmax()] if crashed.any() else np.nan
