"""Procedures among several stocks: one for each, or one that sees them all."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from mse_base.errors import InputError, require, unknown
from procedures.advice import Advice, Decision, expect_advice
from procedures.observations import Observations
from procedures.running.configured import ByStock, Procedure, Step, configure

# A number in place of a default that a rule works out, or takes from a reference point, is in some
# stock's units, unless it is one of these.
_UNITLESS = {"target", "threshold", "effort", "f", "p_star", "sigma", "shape", "rho", "b1_over_k"}
_UNITLESS |= {"interval", "cv", "max_rise", "max_fall", "weights", "period", "periods", "use"}
_UNITLESS |= {"steepness", "selectivity", "years"}
_IN_UNITS = {("jai_threshold", "threshold")}


@dataclass(frozen=True, eq=False, kw_only=True)
class AllStocks(Observations):
    """What a plugin sees among several stocks. The series are those of each `stock(name)`."""

    _stocks: Mapping[str, Observations]
    _owner: str

    @property
    def stocks(self) -> list[str]:
        return list(self._stocks)

    def stock(self, name: str) -> Observations:
        if name not in self._stocks:
            raise unknown("stock", name, self._stocks)
        return self._stocks[name]

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(
            f"Procedure {self._owner} read the data of one stock, and there are several. Read "
            f'seen.stock("{self.stocks[0]}"), or run it for each, '
            + _for_each(self._owner, self.stocks)
        )

    _names = _read = _estimate = _refuse  # type: ignore[assignment]


class _Estimates(dict[str, Any]):
    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(
            f'Each stock has its own estimate, as in estimate["{next(iter(self))}"].{name}. '
            "To run a rule for each stock instead, use the procedure by_stock."
        )


def sees_all(procedure: Procedure) -> bool:
    return not (procedure.decide.rule.built_in or isinstance(procedure, ByStock))


def for_each_stock(procedure: Procedure, stocks: Collection[str]) -> dict[str, Procedure]:
    """Each stock's own. One that `sees_all` is every stock's."""
    if len(stocks) == 1 and not isinstance(procedure, ByStock):
        return dict.fromkeys(stocks, procedure)
    if isinstance(procedure, ByStock):
        require(len(stocks) > 1, "by_stock is for several stocks. For one, name its rule alone.")
        for name in set(procedure.each) - set(stocks):
            raise unknown("stock in by_stock:", name, stocks)
        return {name: procedure.each.get(name) or configure("no_limit") for name in stocks}
    mend = _for_each(procedure.name, stocks)
    for key in _in_units(procedure):
        raise InputError(
            f"The {key} of {procedure.name} is in one stock's units, and there are several stocks. "
            f"Give each its own, {mend}"
        )
    require(
        not procedure.decide.rule.per_replicate,
        f"{procedure.name} is per_replicate, and so sees one stock. Run it for each, {mend}",
    )
    return dict.fromkeys(stocks, procedure)


def advise_all(
    procedure: Procedure,
    seen: Mapping[str, Observations],
    last: Mapping[str, Decision | None],
    memory: dict[str, Any],
) -> list[Decision]:
    """The rule is asked once. Its estimator and its constraints work on each stock by itself."""
    first, owner = next(iter(seen.values())), f"Procedure {procedure.name}"
    status = {name: procedure.status(own, last[name]) for name, own in seen.items()}
    together = AllStocks(
        year=first.year,
        first_year=min(each.first_year for each in seen.values()),
        last_historical_year=first.last_historical_year,
        replicates=first.replicates,
        interval=first.interval,
        memory=memory,
        _series={},
        _seed=(*first._seed, 0, 0),
        _stocks=seen,
        _owner=procedure.name,
    )
    estimates = _Estimates({name: each.estimate for name, each in status.items() if each})
    advice = expect_advice(procedure.ask(together, estimates, owner), owner)
    parted = _by_stock(advice, {name: own.fleets for name, own in seen.items()}, procedure.name)
    return [procedure.decision(parted[k], status[k], seen[k], last[k]) for k in seen]


def _by_stock(advice: Advice, fleets: Mapping[str, list[str]], rule: str) -> dict[str, Advice]:
    """A key is a stock, or a stock and its fleet or area. Effort and signals may be for all."""
    stocks = list(fleets)
    if isinstance(advice.effort, Mapping):
        # A fleet has one effort, and so may be named without a stock.
        effort: dict[Any, Any] = {}
        for name, value in advice.effort.items():
            pairs = [(each, name) for each in stocks if name in fleets[each] and name not in stocks]
            effort |= dict.fromkeys(pairs, value) or {name: value}
        advice = dataclasses.replace(advice, effort=effort)
    parted: dict[str, dict[str, Any]] = {name: {} for name in stocks}
    for kind, given in vars(dataclasses.replace(advice, details=None)).items():
        if given is not None and not isinstance(given, Mapping):
            require(
                kind in ("effort", "signal", "statistic"),
                f'Procedure {rule} gave one {kind}, and there are several stocks. Give {kind}={{"'
                f'{stocks[0]}": ...}}, or run it for each, {_for_each(rule, stocks)}',
            )
            given = dict.fromkeys(stocks, given)
        for key, value in (given or {}).items():
            stock, *part = key if isinstance(key, tuple) and len(key) == 2 else [key]
            if stock not in stocks:
                hint = (
                    f'A key is one of {", ".join(stocks)}, or a pair as ("{stocks[0]}", "FLEET").'
                )
                raise InputError(
                    f"Procedure {rule}, in its {kind}: {unknown('stock', stock, stocks, hint)}"
                )
            own = parted[stock]
            require(
                kind not in own or (part and isinstance(own[kind], Mapping)),
                f"Procedure {rule} gave a {kind} for {stock} both whole and in parts. Give one.",
            )
            own[kind] = {**own.get(kind, {}), part[0]: value} if part else value
    return {name: Advice(**own) for name, own in parted.items()}


def _in_units(procedure: Procedure) -> list[str]:
    """The settings that cannot be meant for every stock. A plugin's are its own affair."""

    def of(step: Step) -> dict[str, Any]:
        known = step.rule.parameters
        return {
            key: value
            for key, value in step.arguments.items()
            if step.rule.built_in
            and (known[key].required or isinstance(known[key].default, str | None))
        }

    given = dataclasses.asdict(procedure.constraints) | of(procedure.decide)
    given |= of(procedure.estimator) if procedure.estimator else {}
    always = [key for rule, key in _IN_UNITS if rule == procedure.name and not sees_all(procedure)]
    return always + [key for key in given if key not in _UNITLESS and _is_amount(given[key])]


def _is_amount(value: Any) -> bool:
    if isinstance(value, Mapping | list | tuple):
        return any(map(_is_amount, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, int | float) and not isinstance(value, bool) and value != 0


def _for_each(rule: str, stocks: Collection[str]) -> str:
    each = ", ".join(f"{name}: {{name: {rule}}}" for name in list(stocks)[:2])
    return f"as in procedure={{name: by_stock, stocks: {{{each}}}}}."
