"""A procedure ready to give advice: estimator, rule and constraints, with every value checked."""

import dataclasses
import functools
import importlib.util
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_base.errors import InputError, InputWarning, require
from mse_base.first_names import give_way
from mse_base.settings import build
from procedures.advice import (
    NO_VERDICT,
    Advice,
    ControlValues,
    Decision,
    catch_limits,
    each_replicate,
    expect_advice,
    verdicts,
)
from procedures.constraints import BUFFER, Constraints
from procedures.controls import controls_in, has_controls, in_force, is_by_name, standing, total_tac
from procedures.observations import Observations
from procedures.plugins.fingerprints import by_name
from procedures.plugins.parameters import arguments, is_plain, plain
from procedures.registry import all_procedures, find
from procedures.rule import Kind, Rule, as_rule
from procedures.running.checked_estimate import CheckedEstimate
from procedures.running.one_at_a_time import advise_each
from procedures.running.overfishing import warn_if_above_fmsy
from procedures.windows import last_tac

DEFAULT_ESTIMATOR = "shortcut"
_COMPARED = "_target compared with fmsy"
_OR_ALONE = "or declare @procedure(per_replicate=True)."

ProcedureSettings = Mapping[str, Any] | str | Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Step:
    """A rule or an estimator, with its arguments."""

    rule: Rule
    arguments: dict[str, Any]

    def __call__(self, *data: Any) -> Any:
        return self.rule.function(*data, **self.arguments)

    @property
    def settings(self) -> dict[str, Any]:
        values = {name: plain(value) for name, value in self.arguments.items() if is_plain(value)}
        return {"name": self.rule.name, **values}


@dataclass(frozen=True, eq=False)
class Procedure:
    """Made by `configure`. It keeps nothing between calls: that is `seen.memory`'s job."""

    decide: Step
    estimator: Step | None
    constraints: Constraints

    @property
    def name(self) -> str:
        return self.decide.rule.name

    @property
    def settings(self) -> dict[str, Any]:
        """The config that gives this procedure again, with every default filled in."""
        estimator = {"estimator": self.estimator.settings} if self.estimator else {}
        # So that the settings in a result folder of 1.0.0 still compare as equal.
        limits = {
            key: value
            for key, value in plain(self.constraints).items()
            if value is not None or key not in ("interval", "cap")
        }
        return {**self.decide.settings, **estimator, "constraints": limits}

    @property
    def advises(self) -> frozenset[str]:
        """The controls that it is known to give. A rule that does not say is taken to give a TAC.

        A built-in rule gives none whose parameter is left empty.
        """
        rule, values = self.decide.rule, self.decide.arguments
        kinds = {"tac"}
        if rule.advises is not None:
            kinds = {k for k in rule.advises if not rule.built_in or values.get(k, 0) is not None}
        kinds |= {"tac"} if self.constraints.max_tac is not None else set()
        return frozenset(kinds | ({"cap"} if self.constraints.cap else set()))

    @property
    def model_based(self) -> bool:
        return self.estimator is not None

    @property
    def block(self) -> int:
        return min(rule.block for rule in self._rules)

    @property
    def needs(self) -> frozenset[str]:
        return frozenset(need for rule in self._rules for need in rule.needs)

    @property
    def sees_truth(self) -> bool:
        return any(rule.sees_truth for rule in self._rules)

    @functools.cached_property
    def built_in(self) -> bool:
        return all(rule.built_in for rule in self._rules)

    @property
    def sources(self) -> dict[str, str]:
        return by_name(each for rule in self._rules for each in rule.sources.items())

    def takes(self, key: str) -> bool:
        """Whether a key such as "threshold" or "estimator.shape" applies to this procedure."""
        first, _, rest = key.partition(".")
        if first == "estimator" and self.estimator:
            return rest.partition(".")[0] in ("", "name", *self.estimator.arguments)
        return first in ("name", "constraints", *self.decide.arguments)

    def advise(self, seen: Observations, last: Decision | None = None) -> Decision:
        """The decision for `seen.year`. `last` is the one before it, on the same replicates."""
        status, owner = self.status(seen, last), f"Procedure {self.name}"
        advice = expect_advice(self.ask(seen, status and status.estimate, owner), owner)
        return self.decision(advice, status, seen, last)

    def status(self, seen: Observations, last: Decision | None) -> CheckedEstimate | None:
        """The step before the rule."""
        if self.constraints.p_star is not None:
            seen.memory[BUFFER] = self.constraints.buffer
        if not self.estimator:
            return None
        return CheckedEstimate(self.estimator(seen), self.estimator.rule, seen, last is None)

    def decision(
        self,
        advice: Advice,
        status: CheckedEstimate | None,
        seen: Observations,
        last: Decision | None,
    ) -> Decision:
        """The step after the rule: its advice checked and constrained."""
        count, owner = seen.replicates, f"Procedure {self.name}"
        if self.estimator and status and _COMPARED not in seen.memory:
            target, estimate = self.decide.arguments.get("target"), status.unchecked
            if np.any(estimate.converged):
                seen.memory[_COMPARED] = True
                capped = self.constraints.max_rise is not None
                warn_if_above_fmsy(self.decide.rule, target, self.estimator.rule, estimate, capped)

        controls: ControlValues = {}
        bare = None if is_by_name(advice.tac) else advice.tac
        tac, failed = catch_limits(bare, count, owner)
        if has_controls(advice):
            controls, also_failed = controls_in(advice, seen, owner)
            failed = failed | also_failed
            if last is None:
                _warn_if_idle(self.constraints.idle_under(advice), self.name)
        signal, statistic = verdicts(advice.signal, count, owner), advice.statistic
        if status and status.unusable is not None:
            failed = failed | status.unusable
        if self.constraints.lift_on_signal and last is None and not failed.all():
            _warn_if_no_signal(advice, self.decide.rule)
        estimated_f = status.f if status else None
        details, asked = advice.details or {}, tac
        tac, controls = self.constraints.apply(tac, controls, signal, seen, estimated_f)
        if tac is not asked and bare is not None and isinstance(details, Mapping):
            details = {**details, "tac_before_constraints": asked}
        decision = Decision(
            tac=total_tac(controls, tac),
            controls=controls,
            details=details,
            signal=signal,
            failed=failed,
            statistic=None
            if statistic is None
            else each_replicate(statistic, count, owner, "statistic"),
            estimated_ssb=status.ssb if status else None,
            estimated_f=estimated_f,
            estimated_f_year=status.unchecked.f_year if status else None,
        )
        if np.count_nonzero(failed):
            decision = _last_stands(decision, last, seen)
        if self.constraints.cap:
            controls = self.constraints.capped(decision.controls, seen)
            decision = dataclasses.replace(decision, controls=controls)
        return decision

    @property
    def _rules(self) -> list[Rule]:
        return [step.rule for step in (self.decide, self.estimator) if step]

    def ask(self, seen: Observations, estimate: Any, owner: str) -> Advice:
        if self.decide.rule.per_replicate:
            return advise_each(self.decide, owner, seen, estimate)
        try:
            answer = self.decide(seen, estimate) if estimate else self.decide(seen)
        except ValueError as error:
            if "truth value of an array" in str(error):
                error.add_note(f"`if` cannot test a block of replicates. Use np.where, {_OR_ALONE}")
            raise
        if seen.replicates > 1 and not self.decide.rule.built_in:
            _warn_if_pooled(expect_advice(answer, owner), seen, owner)
        return answer


def by_stock(seen: Observations, stocks: dict[str, Any] | None = None) -> Advice:
    """A procedure for each of several `stocks`, as in {cod: hockey_stick, whiting: no_limit}.

    Each sees its own stock alone. A stock that is left out gets no advice.
    """
    # Among several stocks the engine asks each one's procedure, and never this.
    raise InputError("by_stock is for several stocks, and here there is one. Name its rule alone.")


@dataclass(frozen=True, eq=False)
class ByStock(Procedure):
    """A procedure for `each` of several stocks."""

    each: dict[str, Procedure]

    @property
    def model_based(self) -> bool:
        return any(own.model_based for own in self.each.values())

    @property
    def advises(self) -> frozenset[str]:
        return frozenset(kind for own in self.each.values() for kind in own.advises)

    @property
    def _rules(self) -> list[Rule]:
        return [rule for own in self.each.values() for rule in own._rules]


def configure(settings: ProcedureSettings, key: str = "procedure") -> Procedure:
    """From `{name, <parameters>, estimator, constraints}`; a name or a function will do alone."""
    given = _as_mapping(settings)
    estimator, limits = given.pop("estimator", None), given.pop("constraints", None)
    limits = {} if limits is None else limits
    require(
        isinstance(limits, Mapping),
        f"{key}.constraints must be a set of keys, as in {key}.constraints.max_rise=0.2.",
    )
    if _means_by_stock(given.get("name")):
        require(estimator is None, f"{key}.estimator does not apply. Give each stock's its own.")
        return _by_stock(given, limits, key)
    decide = _step("procedure", given, key)
    model_based = decide.rule.model_based
    require(
        model_based or estimator is None,
        f"{key}.estimator does not apply: {decide.rule.name} works from the data, not an estimate.",
    )
    constraints = build(Constraints, limits, f"{key}.constraints")
    constraints.check(f"{key}.constraints", model_based)
    if constraints.interval is None:
        constraints = dataclasses.replace(constraints, interval=decide.rule.interval)
    if not model_based:
        return Procedure(decide, None, constraints)
    chosen = _as_mapping({} if estimator is None else estimator)
    chosen.setdefault("name", DEFAULT_ESTIMATOR)
    return Procedure(decide, _step("estimator", chosen, f"{key}.estimator"), constraints)


def _means_by_stock(name: Any) -> bool:
    if name == "by_stock" and name in all_procedures():
        give_way("procedure", name)
        return False
    return name in ("by_stock", by_stock)


def _by_stock(given: dict[str, Any], common: Mapping[str, Any], key: str) -> ByStock:
    """The `common` constraints that are set go over each stock's own."""
    rule, stocks = as_rule(by_stock, "procedure"), given.pop("stocks", None) or {}
    require(
        stocks and isinstance(stocks, Mapping),
        f"by_stock needs {key}.stocks, as in {{cod: hockey_stick, whiting: no_limit}}.",
    )
    arguments(rule.parameters, {k: v for k, v in given.items() if k != "name"}, key, rule.name)
    common = {k: value for k, value in common.items() if value is not None and value is not False}
    each = {}
    for stock, settings in stocks.items():
        own = _as_mapping(settings)
        if common and isinstance(limits := own.get("constraints") or {}, Mapping):
            own["constraints"] = {**limits, **common}
        each[stock] = configure(own, f"{key}.stocks.{stock}")
    filled = {"stocks": {stock: own.settings for stock, own in each.items()}}
    return ByStock(Step(rule, filled), None, Constraints(), each)


def _as_mapping(settings: ProcedureSettings) -> dict[str, Any]:
    return dict(settings) if isinstance(settings, Mapping) else {"name": settings}


def _step(kind: Kind, given: dict[str, Any], key: str) -> Step:
    name = given.pop("name", None)
    require(name is not None, f"{key} needs a name. `mse list` shows them all.")
    require(
        isinstance(name, str) or callable(name),
        f"{key} must be a name or a function, not {name!r}.",
    )
    rule = find(kind, name) if isinstance(name, str) else as_rule(name, kind)
    require(
        "jax" not in rule.needs or importlib.util.find_spec("jax"),
        f'The {kind} {rule.name} needs JAX. In the fishery-mse clone, run pip install ".[assess]"',
    )
    return Step(rule, arguments(rule.parameters, given, key, rule.name))


def _warn_if_pooled(advice: Advice, seen: Observations, owner: str) -> None:
    """`index[-2:].mean()` runs without complaint on a block, and averages over replicates."""
    given = [
        value
        for field in vars(advice).values()
        for value in (field.values() if type(field) is dict else [field])
        if value is not None
    ]
    if not given or not all(map(np.isscalar, given)):
        return
    for series in seen._series.values():
        if not series.was_read:
            continue
        latest = series.values()[:, -1:]
        if (latest > np.fmin.reduce(latest, axis=0)).any():
            warnings.warn(
                f"{owner} read data that differ between replicates, and gave them all one answer. "
                f"Series are (replicate, year): write [:, -2:].mean(axis=1), {_OR_ALONE}",
                InputWarning,
                stacklevel=1,
            )
            return


def _warn_if_idle(keys: list[str], rule: str) -> None:
    for key in keys:
        what = "TAC" if key == "min_tac" else "TAC, effort or F"
        message = f"constraints.{key} does nothing while {rule} advises no {what}."
        warnings.warn(message, InputWarning, stacklevel=1)


def _warn_if_no_signal(advice: Advice, rule: Rule) -> None:
    """A built-in rule gives a bare False only if its limit is 0, which no stock falls below."""
    if advice.signal is None or (rule.built_in and advice.signal is False):
        warnings.warn(
            f"constraints.lift_on_signal does nothing while {rule.name} gives no signal. "
            "Remove it, or give the rule a trigger or a limit to signal at.",
            InputWarning,
            stacklevel=1,
        )


def _last_stands(decision: Decision, last: Decision | None, seen: Observations) -> Decision:
    failed, statistic = decision.failed, decision.statistic
    earlier = None if last is None else last.statistic
    if statistic is not None or earlier is not None:
        statistic = np.where(
            failed,
            np.nan if earlier is None else earlier,
            np.nan if statistic is None else statistic,
        )
    return dataclasses.replace(
        decision,
        tac=np.where(failed, last.tac if last else last_tac(seen), decision.tac),
        signal=np.where(failed, last.signal if last else np.int8(NO_VERDICT), decision.signal),
        statistic=statistic,
        controls=standing(decision.controls, in_force(seen), failed),
    )
