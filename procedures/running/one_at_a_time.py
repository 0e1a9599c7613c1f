"""Calling a rule that is written for a single replicate."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from procedures.advice import Advice, each_replicate, expect_advice
from procedures.observations import Observations, Source

_MEMORIES = "memory of each replicate"
_ABSENT = {"signal": np.nan, "statistic": np.nan, "closed": 0.0, "details": np.nan}


@dataclass(frozen=True, eq=False, kw_only=True)
class OneReplicate(Observations):
    """Observations whose series run over years alone."""

    def years(self, series: Floats) -> Ints:
        return np.arange(self.first_year, self.first_year + len(series))


@dataclass(frozen=True)
class _Row:
    block: Callable[[], Floats]
    replicate: int

    def values(self) -> Floats:
        return self.block()[self.replicate]


def advise_each(
    rule: Callable[..., Any], owner: str, seen: Observations, estimate: Estimate | None
) -> Advice:
    count = seen.replicates
    memories = seen.memory.setdefault(_MEMORIES, [{} for _ in range(count)])
    blocks = {source: functools.cache(series.values) for source, series in seen._series.items()}
    given = {kind: _splitter(each, count) for kind, each in seen._estimates.items()}
    own = [] if estimate is None else [_splitter(estimate, count)]
    # Where a fit failed there is nothing to apply the rule to, and the last advice stands.
    wanted = np.broadcast_to(True if estimate is None else estimate.converged, count)
    shared = {field.name: getattr(seen, field.name) for field in dataclasses.fields(seen)}
    columns: dict[str, Any] = {}
    for replicate in np.flatnonzero(wanted).tolist():
        alone = {
            "replicates": 1,
            "memory": memories[replicate],
            "_series": {source: _Row(block, replicate) for source, block in blocks.items()},
            "_estimates": {kind: split(replicate) for kind, split in given.items()},
            "_advised": [_of_one(year, replicate) for year in seen._advised],
            "_seed": (*seen._seed, replicate),
        }
        answer = rule(OneReplicate(**shared | alone), *(split(replicate) for split in own))
        for field, value in vars(expect_advice(answer, owner)).items():
            if value is None:
                continue
            by_name, absent = isinstance(value, Mapping), _ABSENT.get(field, np.inf)
            if field not in columns:
                columns[field] = {} if by_name else np.full(count, absent)
            require(
                by_name == isinstance(columns[field], dict),
                f"{owner} gave its {field} by name in some replicates, and not in others.",
            )
            if not by_name:
                columns[field][replicate] = each_replicate(value, 1, owner, field)[0]
            for name, each in value.items() if by_name else ():
                if name not in columns[field]:
                    columns[field][name] = np.full(count, absent)
                if each is not None:
                    columns[field][name][replicate] = each_replicate(each, 1, owner, field)[0]
    return Advice(**columns)


def _of_one(controls: Mapping[Source, Floats], replicate: int) -> dict[Source, Floats]:
    return {key: values[replicate] for key, values in controls.items()}


def _splitter(estimate: Estimate, count: int) -> Callable[[int], Estimate]:
    """Each replicate's own estimate, in plain numbers."""
    reference = functools.cache(lambda name: np.broadcast_to(estimate.reference(name), count))
    at_f = functools.cache(lambda name, f: getattr(estimate, name)(np.full(count, f)))

    def forecast(name: str, replicate: int) -> Any:
        return getattr(estimate, name) and (lambda f: at_f(name, float(f))[replicate])

    converged = np.broadcast_to(estimate.converged, count)
    return lambda replicate: Estimate(
        ssb=estimate.ssb[replicate],
        biomass=estimate.biomass[replicate],
        f=estimate.f[replicate],
        reference=lambda name: reference(name)[replicate],
        catch_at=forecast("catch_at", replicate),
        ssb_at=forecast("ssb_at", replicate),
        next_ssb_at=forecast("next_ssb_at", replicate),
        converged=bool(converged[replicate]),
        f_year=estimate.f_year,
        outside_catch=None if estimate.outside_catch is None else estimate.outside_catch[replicate],
    )
