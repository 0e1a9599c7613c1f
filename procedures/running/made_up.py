"""Trying a rule on made-up observations, with no simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputError, require, unknown
from mse_base.settings import Count, convert
from procedures.advice import CONTROLS, Decision
from procedures.controls import total_tac
from procedures.observations import Observations, Source
from procedures.running.configured import ProcedureSettings, configure
from procedures.series import Series


def try_procedure(
    procedure: ProcedureSettings,
    parameters: Mapping[str, Any] | None = None,
    *,
    indices: Mapping[str, ArrayLike] | None = None,
    catch: ArrayLike | Mapping[str, ArrayLike] | None = None,
    tac: ArrayLike | Mapping[str, ArrayLike] | None = None,
    advised: Mapping[str, Any] | None = None,
    estimate: Mapping[str, ArrayLike] | None = None,
    year: int = 2001,
    lag: int = 1,
    last_historical_year: int | None = None,
    memory: dict[str, Any] | None = None,
) -> Decision:
    """The decision for `year`, reached by the same code and checks as in a run.

    `procedure` is a function or a name, and `parameters` its config, `constraints` included.

    A series is a list over years, or a list of such lists, one for each replicate. `indices` and
    `catch` end in `year - lag`, and `tac` in `year - 1`. NaN is a missed observation.
    `catch` and `tac` may be by fleet. `advised` has other earlier advice, which ends as `tac` does,
    as in `{"effort": [1.0, 0.8], "closed": {"bay": [1]}}`.

    `estimate` stands in for the shortcut, as in `{"ssb": 80, "f": 0.4, "f30": 0.3}`: `biomass`
    is `ssb` unless given, other keys are reference points, and an F takes F * biomass. It leaves
    1 - F of `next_ssb`, which is also `ssb` unless given. Pass the same `memory`
    to several calls to follow a rule through the years.
    """
    settings = dict(procedure) if isinstance(procedure, Mapping) else {"name": procedure}
    configured = configure({**settings, **(parameters or {})})
    year, lag = convert(year, int, "year"), convert(lag, Count, "lag")
    require(
        estimate is not None or not ("shortcut" in configured.needs or configured.sees_truth),
        f'{configured.name} needs a status, such as estimate={{"ssb": 80, "f": 0.4, "f30": 0.3}}.',
    )
    tables = {("index", name): _table(index, name) for name, index in (indices or {}).items()}
    tables |= _by_name("catch", [] if catch is None else catch)
    earlier: dict[Source, Floats] = {}
    for kind, given in {"tac": [] if tac is None else tac, **(advised or {})}.items():
        if kind not in CONTROLS:
            raise unknown("control", kind, CONTROLS)
        earlier |= _by_name(kind, given)
    status = {name.lower(): _table(each, name).ravel() for name, each in (estimate or {}).items()}
    counts = {table.shape[-1] for each in (tables, earlier, status) for table in each.values()}
    counts -= {1}
    require(len(counts) <= 1, f"The data have different numbers of replicates: {sorted(counts)}.")
    replicates = max(counts, default=1)

    span = max(1, *(len(each) + 1 - lag for each in earlier.values()), *map(len, tables.values()))
    series = {source: _padded(table, span, np.nan) for source, table in tables.items()}
    if ("catch", "") not in series:
        fleets = [table for (kind, _), table in series.items() if kind == "catch"]
        series["catch", ""] = sum(fleets, np.zeros((span, 1)))
    years, each = span + lag - 1, np.ones(replicates)
    bare = _padded(earlier.pop(("tac", ""), np.empty((0, 1))), years, np.inf)
    earlier = {key: _padded(table, years, np.nan) * each for key, table in earlier.items()}
    series["tac", ""] = total_tac(earlier, bare)
    wanted = {"shortcut": "shortcut" in configured.needs, "truth": configured.sees_truth}
    seen = Observations(
        year=year,
        first_year=year - lag - span + 1,
        last_historical_year=year - 1 if last_historical_year is None else last_historical_year,
        replicates=replicates,
        memory={} if memory is None else memory,
        _series={source: Series(table, replicates) for source, table in series.items()},
        _advised=[{key: table[row] for key, table in earlier.items()} for row in range(years)],
        _estimates={kind: _estimate(status, replicates) for kind in wanted if wanted[kind]},
    )
    return configured.advise(seen, None)


def _by_name(kind: str, given: Any) -> dict[Source, Floats]:
    named = given if isinstance(given, Mapping) else {"": given}
    return {(kind, name): _table(values, kind) for name, values in named.items()}


def _table(values: ArrayLike, name: str) -> Floats:
    """As `(year, replicate)`."""
    try:
        table = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        table = np.empty((0, 0, 0))
    require(table.ndim == 2, f"{name} must be a list of numbers, or lists of the same length.")
    return table.T


def _padded(table: Floats, years: int, absent: float) -> Floats:
    return np.vstack([np.full((years - len(table), table.shape[1]), absent), table])


def _estimate(status: Mapping[str, Floats], replicates: int) -> Estimate:
    def value(name: str | float) -> Floats:
        key = str(name).strip().lower()
        if key in status:
            return status[key] * np.ones(replicates)
        multiple, times, point = key.partition("*")
        if times:
            return value(multiple) * value(point)
        try:
            return np.full(replicates, float(key))
        except ValueError:
            raise InputError(f'The made-up estimate needs a value for "{key}".') from None

    biomass = value("biomass" if "biomass" in status else "ssb")
    unfished = value("next_ssb" if "next_ssb" in status else "ssb")
    return Estimate(
        ssb=value("ssb"),
        biomass=biomass.copy(),
        f=value("f") if "f" in status else np.zeros(replicates),
        reference=value,
        catch_at=lambda f: f * biomass,
        ssb_at=lambda f: value("ssb"),
        next_ssb_at=lambda f: np.maximum(1 - f, 0.0) * unfished,
    )
