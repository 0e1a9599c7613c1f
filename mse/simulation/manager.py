"""A procedure at work on one block: it is asked when advice is due, and its advice then holds."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.estimate import Estimate
from mse.simulation.assumptions import assumed_in
from mse.simulation.feed import Feed
from mse_base.errors import InputError, require
from mse_base.kernels.draws import Draws
from operating_models.fishery.controls import Controls
from operating_models.scenario import Scenario
from procedures.advice import NO_VERDICT, ControlValues, Decision
from procedures.observations import Observations
from procedures.rule import Rule
from procedures.running.configured import Procedure
from procedures.running.several import advise_all, sees_all


class ProcedureError(RuntimeError):
    """A procedure raised an exception. The message holds its own traceback."""

    explains_itself = True


class Manager:
    def __init__(
        self,
        scenario: Scenario,
        label: str,
        procedure: Procedure,
        draws: Draws,
        feed: Feed,
        estimate: Callable[[str, Observations], Estimate],
    ) -> None:
        self._scenario, self._label, self._procedure = scenario, label, procedure
        self._draws, self._feed, self._estimate = draws, feed, estimate
        self._memory: dict[str, object] = {}
        self._wanted = [*procedure.needs & {"shortcut"}, *["truth"] * procedure.sees_truth]
        self._last: Decision | None = None
        self._assumed, self._first_year = assumed_in(scenario), int(scenario.stock.years[0])
        self._due = advice_years(scenario, procedure)
        self._earlier: list[ControlValues] = []

    def advise(self, year: int) -> Decision:
        if year not in self._due:
            decision = self._standing()
            self._earlier.append(decision.controls)
            return decision
        seen = self._observations(year)
        return self._take(self._ask(year, self._procedure.advise, seen, self._last), year)

    @staticmethod
    def together(
        managers: Mapping[str, "Manager"], procedure: Procedure
    ) -> Callable[[int], list[Decision]]:
        """A procedure's advice for a year, by stock. A plugin is asked about several at once."""
        first, memory = next(iter(managers.values())), dict[str, object]()
        each = list(managers.values())
        at_once = len(each) > 1 and sees_all(procedure)
        require(
            not at_once or all(own._due == first._due for own in each),
            f"Procedure {first._label} advises on all stocks at once, so they must have the same "
            "implementation.interval and the same years of implementation.interim_catch.",
        )

        def advise(year: int) -> list[Decision]:
            if not at_once or year not in first._due:
                return [own.advise(year) for own in each]
            seen = {name: own._observations(year) for name, own in managers.items()}
            last = {name: own._last for name, own in managers.items()}
            found = first._ask(year, advise_all, procedure, seen, last, memory)
            return [own._take(decision, year) for own, decision in zip(each, found, strict=True)]

        return advise

    def _ask(self, year: int, question: Callable[..., Any], *data: Any) -> Any:
        try:
            return question(*data)
        except InputError as error:
            plugin = self._procedure.decide.rule.plugin
            file = f" The rule is in {plugin.path.name}." if plugin else ""
            raise InputError(f"{error} ({self._place(year)}){file}") from None
        except (Exception, SystemExit) as error:
            raise ProcedureError(f"{_own_traceback(error)}Raised by {self._place(year)}.") from None

    def _take(self, decision: Decision, year: int) -> Decision:
        if self._procedure.estimator and decision.estimated_f_year is None:
            lag = self._usual_lag(self._procedure.estimator.rule)
            decision = replace(decision, estimated_f_year=year - lag)
        self._last = decision
        self._earlier.append(decision.controls)
        return decision

    def _usual_lag(self, estimator: Rule) -> int:
        """How old the F is of an estimator that does not say."""
        settings = self._scenario.settings
        if "shortcut" in estimator.needs:
            return settings.shortcut.lag
        return 1 if estimator.sees_truth else settings.implementation.catch_lag

    def _standing(self) -> Decision:
        size, last = self._draws.size, self._last
        failed = np.zeros(size, bool)
        if last is None:
            no_verdict = np.full(size, NO_VERDICT, np.int8)
            return Decision(tac=np.full(size, np.inf), signal=no_verdict, failed=failed)
        return Decision(
            tac=last.tac,
            signal=last.signal,
            failed=failed,
            statistic=last.statistic,
            controls=last.controls,
        )

    def _observations(self, year: int) -> Observations:
        scenario, feed = self._scenario, self._feed
        feed.year = year
        estimates: dict[str, Estimate] = {}
        seen = Observations(
            year=year,
            first_year=self._first_year,
            last_historical_year=scenario.years.start - 1,
            replicates=self._draws.size,
            interval=self._due.step,
            memory=self._memory,
            assumed=self._assumed,
            _series=feed if self._procedure.built_in else dict(feed),
            _estimates=estimates,
            _advised=tuple(self._earlier),
            _seed=(self._draws.seed, self._draws.start),
        )
        for kind in self._wanted:
            estimates[kind] = self._estimate(kind, seen)
        return seen

    def _place(self, year: int) -> str:
        return f"procedure {self._label} in scenario {self._scenario.name}, year {year}"


def advice_years(scenario: Scenario, procedure: Procedure) -> range:
    """A procedure's own interval goes over the scenario's."""
    usual = scenario.advice_years
    return range(usual.start, usual.stop, procedure.constraints.interval or usual.step)


def controls_of(decisions: Sequence[Decision], scenario: Scenario) -> dict[int, Controls]:
    """By procedure, for those that advise more than one TAC."""
    implementation = scenario.implementation
    return {
        lane: Controls.of(
            each.controls, scenario.stock, implementation.bound & ~implementation.bycatch
        )
        for lane, each in enumerate(decisions)
        if each.controls
    }


def _own_traceback(error: BaseException) -> str:
    """Without the engine's frames that lead to the procedure."""
    report = traceback.TracebackException.from_exception(error)
    engine = {
        "advise",
        "advise_all",
        "ask",
        "_ask",
        "status",
        "__call__",
        "__init__",
        "advise_each",
    }
    while len(report.stack) > 1 and report.stack[0].name in engine:
        del report.stack[0]
    return "".join(report.format())
