"""Trying a rule on made-up observations, with no simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assessments.estimate import Estimate
from mse_base.arrays import Floats
from mse_base.errors import InputError, require, unknown
from mse_base.reading.frames import as_floats, as_setting, by_label
from mse_base.reading.words import year_of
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
    year: int | None = None,
    lag: int = 1,
    last_historical_year: int | None = None,
    memory: dict[str, Any] | None = None,
    **settings: Any,
) -> Decision:
    """The decision for `year`, reached by the same code and checks as in a run.

    `procedure` is a function or a name, and `parameters` its config, `constraints` included.
    They may also be keywords.

    A series is a list over years, or a list of such lists, one for each replicate. `indices` and
    `catch` end in `year - lag`, and `tac` in `year - 1`. NaN is a missed observation.
    A Series or a DataFrame by year is placed by its years. `year` is by default the one that
    follows those by `lag`, or else 2001.
    `catch` and `tac` may be by fleet. `advised` has other earlier advice, which ends as `tac` does,
    as in `{"effort": [1.0, 0.8], "closed": {"bay": [1]}}`.

    `estimate` stands in for the shortcut, as in `{"ssb": 80, "f": 0.4, "f30": 0.3}`: `biomass`
    is `ssb` unless given, other keys are reference points, and an F takes F * biomass. It leaves
    1 - F of `next_ssb`, which is also `ssb` unless given. Pass the same `memory`
    to several calls to follow a rule through the years.
    """
    named = dict(procedure) if isinstance(procedure, Mapping) else {"name": procedure}
    configured = configure({**named, **(parameters or {}), **as_setting(settings)})
    year, lag = convert(year, int | None, "year"), convert(lag, Count, "lag")
    surveys = _named({} if indices is None else indices, "index")
    catches = _named([] if catch is None else catch, "", "catch")
    ends = [year for each in (*surveys.values(), *catches.values()) for year in by_label(each)]
    year = year or max((end + lag for end in ends if isinstance(end, int)), default=2001)
    require(
        estimate is not None or not ("shortcut" in configured.needs or configured.sees_truth),
        f'{configured.name} needs a status, such as estimate={{"ssb": 80, "f": 0.4, "f30": 0.3}}.',
    )
    tables = _by_name("index", surveys, year - lag) | _by_name("catch", catches, year - lag)
    earlier: dict[Source, Floats] = {}
    for kind, given in {"tac": [] if tac is None else tac, **(advised or {})}.items():
        if kind not in CONTROLS:
            raise unknown("control", kind, CONTROLS)
        earlier |= _by_name(kind, _named(given, "", kind), year - 1)
    status = {name.lower(): _table(each, name).ravel() for name, each in (estimate or {}).items()}
    replicates = _replicates_in(tables, earlier, status)
    series, by_year = _aligned(tables, earlier, lag, replicates)
    wanted = {"shortcut": "shortcut" in configured.needs, "truth": configured.sees_truth}
    seen = Observations(
        year=year,
        first_year=year - len(by_year),
        last_historical_year=year - 1 if last_historical_year is None else last_historical_year,
        replicates=replicates,
        memory={} if memory is None else memory,
        _series={source: Series(table, replicates) for source, table in series.items()},
        _advised=by_year,
        _estimates={kind: _estimate(status, replicates) for kind in wanted if wanted[kind]},
    )
    return configured.advise(seen, None)


def _replicates_in(*data: Mapping[Any, Floats]) -> int:
    counts = {table.shape[-1] for each in data for table in each.values()} - {1}
    require(len(counts) <= 1, f"The data have different numbers of replicates: {sorted(counts)}.")
    return max(counts, default=1)


def _aligned(
    tables: Mapping[Source, Floats], earlier: Mapping[Source, Floats], lag: int, replicates: int
) -> tuple[dict[Source, Floats], list[dict[Source, Floats]]]:
    """The series with their totals, and each earlier year's advice, all from one first year."""
    span = max(1, *(len(each) + 1 - lag for each in earlier.values()), *map(len, tables.values()))
    series = {source: _padded(table, span, np.nan) for source, table in tables.items()}
    if ("catch", "") not in series:
        fleets = [table for (kind, _), table in series.items() if kind == "catch"]
        series["catch", ""] = sum(fleets, np.zeros((span, 1)))
    years, each = span + lag - 1, np.ones(replicates)
    bare = _padded(earlier.get(("tac", ""), np.empty((0, 1))), years, np.inf)
    others = {k: _padded(v, years, np.nan) * each for k, v in earlier.items() if k != ("tac", "")}
    series["tac", ""] = total_tac(others, bare)
    return series, [{key: table[row] for key, table in others.items()} for row in range(years)]


def _named(given: Any, alone: str, kind: str = "index") -> Mapping[str, Any]:
    """A DataFrame with a row for each year has a series in each column, headed as for `advise`."""
    if hasattr(given, "set_index"):
        dated = given.set_index("year") if "year" in given else given
        if all(year_of(str(each)) for each in dated.index):
            names = (str(each).removeprefix(kind).removeprefix("_") or alone for each in dated)
            return dict(zip(names, (column for _, column in dated.items()), strict=True))
    return given if isinstance(given, Mapping) else {alone: given}


def _by_name(kind: str, named: Mapping[str, Any], last: int) -> dict[Source, Floats]:
    tables = {}
    for name, values in named.items():
        if (by_year := by_label(values)) and all(isinstance(each, int) for each in by_year):
            first = min(by_year)
            require(first <= last, f"The {kind} starts in {first}, but is seen only up to {last}.")
            absent = np.inf if (kind, name) == ("tac", "") else np.nan
            found = dict(zip(by_year, _table(values, kind).ravel(), strict=True))
            values = [found.get(year, absent) for year in range(first, last + 1)]
        tables[kind, name] = _table(values, kind)
    return tables


def _table(values: ArrayLike, name: str) -> Floats:
    """As `(year, replicate)`."""
    try:
        table = np.atleast_2d(as_floats(values))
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
