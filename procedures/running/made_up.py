"""Trying a rule on made-up observations, with no simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.settings import Count, convert
from procedures.advice import Decision
from procedures.observations import Observations
from procedures.running.configured import ProcedureSettings, configure
from procedures.series import Series


def try_procedure(
    procedure: ProcedureSettings,
    parameters: Mapping[str, Any] | None = None,
    *,
    indices: Mapping[str, ArrayLike] | None = None,
    catch: ArrayLike | None = None,
    tac: ArrayLike | None = None,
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

    `estimate` stands in for the shortcut, as in `{"ssb": 80, "f": 0.4, "f30": 0.3}`: `biomass`
    is `ssb` unless given, other keys are reference points, and an F takes F * biomass. Pass the
    same `memory` to several calls to follow a rule through the years.
    """
    settings = dict(procedure) if isinstance(procedure, Mapping) else {"name": procedure}
    configured = configure({**settings, **(parameters or {})})
    year, lag = convert(year, int, "year"), convert(lag, Count, "lag")
    require(
        estimate is not None or not ("shortcut" in configured.needs or configured.sees_truth),
        f'{configured.name} needs a status, such as estimate={{"ssb": 80, "f": 0.4, "f30": 0.3}}.',
    )
    tables = {("index", name): _table(index, name) for name, index in (indices or {}).items()}
    tables["catch", ""] = _table([] if catch is None else catch, "catch")
    tacs = _table([] if tac is None else tac, "tac")
    status = {name.lower(): _table(each, name).ravel() for name, each in (estimate or {}).items()}
    counts = {table.shape[-1] for table in (*tables.values(), tacs, *status.values())} - {1}
    require(len(counts) <= 1, f"The data have different numbers of replicates: {sorted(counts)}.")
    replicates = max(counts, default=1)

    span = max(1, len(tacs) + 1 - lag, *map(len, tables.values()))
    series = {source: _padded(table, span, np.nan) for source, table in tables.items()}
    series["tac", ""] = _padded(tacs, span + lag - 1, np.inf)
    wanted = {"shortcut": "shortcut" in configured.needs, "truth": configured.sees_truth}
    seen = Observations(
        year=year,
        first_year=year - lag - span + 1,
        last_historical_year=year - 1 if last_historical_year is None else last_historical_year,
        replicates=replicates,
        memory={} if memory is None else memory,
        _series={source: Series(table, replicates) for source, table in series.items()},
        _estimates={kind: _estimate(status, replicates) for kind in wanted if wanted[kind]},
    )
    return configured.advise(seen, None)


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
    return Estimate(
        ssb=value("ssb"),
        biomass=biomass.copy(),
        f=value("f") if "f" in status else np.zeros(replicates),
        reference=value,
        catch_at=lambda f: f * biomass,
    )
