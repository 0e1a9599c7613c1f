"""Advice on real data, year by year, so that a rule's memory is what it would have been."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse.real_advice.assessed import Assessed
from mse.real_advice.data import CATCH, TAC, RealData, warn
from mse.real_advice.setting import Setting
from mse.simulation.feed import column_of
from mse_base.arrays import Floats
from mse_base.reading.words import loose
from procedures.advice import ControlValues, Decision
from procedures.observations import Observations, Source
from procedures.running.configured import Procedure
from procedures.series import Series


class _OnDemand(Series):
    """A gap in a series matters only if the procedure reads it."""

    def __init__(self, read: Callable[[], Floats]) -> None:
        self._read = functools.cache(lambda: Series(read()[..., None], replicates=1))

    def values(self) -> Floats:
        return self._read().values()


class Replay:
    """Where the table lacks a control for a year, the procedure's own advice is taken to have held.

    `read` has the last year that was on hand of each source that the procedure read, and
    `samples_read` that of its lengths and ages.
    """

    def __init__(
        self,
        procedure: Procedure,
        data: RealData,
        setting: Setting,
        shortcut: Assessed | None = None,
    ) -> None:
        self.procedure, self._data, self._setting = procedure, data, setting
        self.fitted = procedure.model_based and not shortcut
        self._shortcut = shortcut
        self._tacs = dict(data.values.get(TAC, {}))
        self._own: dict[int, ControlValues] = {}
        self.memory: dict[str, Any] = {}
        self.read: dict[Source, int] = {}
        self.samples_read: dict[Source, int] = {}

    def decisions(self) -> dict[int, Decision]:
        """The decision in force in each year. One assessment gives only the latest advice."""
        first = self._setting.advice_years[-1 if self._shortcut else 0]
        decisions: dict[int, Decision] = {}
        last = None
        for year in range(first, self._setting.year + 1):
            if year in self._setting.advice_years:
                decisions[year] = self.procedure.advise(self._seen_in(year), last)
            else:
                decisions[year] = replace(decisions[year - 1], estimated_ssb=None, estimated_f=None)
            tac = self._tacs.setdefault(year, float(decisions[year].tac[0]))
            self._own[year] = decisions[year].controls
            last = replace(decisions[year], tac=np.array([tac]))
        return decisions

    def f_year(self, latest: Decision) -> int | None:
        """Unless the estimator says, its F is of the last year assessed, or of reported catch."""
        if latest.estimated_f is None:
            return None
        usual = self._setting.year - self._setting.lags[CATCH]
        return latest.estimated_f_year or (self._shortcut.last_year if self._shortcut else usual)

    def _controls_in(self, year: int) -> ControlValues:
        """A kind of control that the table has for the year replaces all the procedure's own."""
        data, own = self._data, self._own.get(year, {})
        given = {key: np.array([each[year]]) for key, each in data.advised.items() if year in each}
        kinds = {kind for kind, _ in given}
        if year in data.values.get(TAC, {}):
            kinds.add("tac")
        areas = {loose(area): area for area in self._setting.assumed.areas or ()}
        given = {
            (kind, areas.get(loose(name), name) if kind == "closed" else name): value
            for (kind, name), value in given.items()
        }
        return {key: value for key, value in own.items() if key[0] not in kinds} | given

    def _seen_in(self, year: int) -> Observations:
        data, setting = self._data, self._setting
        series: dict[Source, Series] = {
            source: _OnDemand(functools.partial(self._released, source, year - lag))
            for source, lag in setting.lags.items()
        }
        for source, each in data.samples.sources.items():
            last = year - setting.lags[each.beside]
            series[source] = _OnDemand(functools.partial(self._sampled, source, last))
        tacs = [[self._tacs.get(each, np.inf)] for each in range(data.first_year, year)]
        estimates: dict[str, Estimate] = {}
        seen = Observations(
            year=year,
            first_year=data.first_year,
            last_historical_year=setting.last_historical_year,
            replicates=1,
            interval=setting.interval,
            memory=self.memory,
            assumed=replace(setting.assumed, length_classes=data.samples.classes),
            _series=series | {TAC: Series(np.array(tacs), 1)},
            _estimates=estimates,
            _advised=[self._controls_in(each) for each in range(data.first_year, year)],
        )
        if self._shortcut:
            estimates["shortcut"] = self._shortcut(seen)
        return seen

    def _released(self, source: Source, last: int) -> Floats:
        self.read[source] = last
        if source[0] == "catch":
            return self._data.catch_up_to(source, last, self.fitted and source == CATCH)
        return self._data.up_to(source, last)

    def _sampled(self, source: Source, last: int) -> Floats:
        if not source[0].endswith("sampled"):
            self.samples_read[source] = last
        return self._data.samples.sources[source].over(range(self._data.first_year, last + 1))

    def warn_of_lags(self) -> None:
        ends, year = self._data.last_years, self._setting.advice_years[-1]
        for source, last in self.samples_read.items():
            end = max(self._data.samples.sources[source].by_year, default=None)
            if end != last:
                has = f"ends in {end}" if end else "has no sample"
                warn(f"{column_of(source)} {has}, and the advice of {year} reads it up to {last}.")
        for source, lag in self._setting.lags.items():
            if source not in self.read:
                continue
            end, name = ends.get(source, 0), column_of(source)
            if end > year - lag:
                message = f"The advice of {year} sees {name} up to {year - lag}, not to {end}."
            elif self._setting.lags_guessed and lag > 1 and source[0] == "index":
                message = f"{name} ends in {end}, taken as a lag of {lag}. If not, give --lag."
            else:
                continue
            warn(message)
