"""Next year's TAC from real data, by the code that was tested."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd

from mse.display.text import stated
from mse.real_advice.assessed import Assessed
from mse.real_advice.blanks import despite_blanks
from mse.real_advice.chosen import chosen_procedure, tested_in
from mse.real_advice.controls import as_advised, heading_of, in_force
from mse.real_advice.data import CATCH, OTHER_CATCH, TAC, RealData, warn
from mse.real_advice.exceptional import circumstances
from mse.real_advice.replay import Replay
from mse.real_advice.samples import Files, RealSamples
from mse.real_advice.setting import MAX_LAG, Setting, Tested
from mse.real_advice.workings import workings_of
from mse.simulation.assumptions import assumed_in
from mse.simulation.feed import column_of
from mse.store.stored import StoredResults
from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import InputError, listing, require
from mse_base.reading.frames import Table, as_table, with_keywords
from mse_base.reading.in_memory import File
from mse_base.settings import Range, convert
from operating_models.scenario import Scenario
from operating_models.scenario_settings import dotted
from operating_models.stock import AnyStock
from operating_models.stock_folder import load_stock
from operating_models.stock_folder.saving.unsaved import GivenStock, name_for
from procedures.advice import NO_VERDICT, Decision
from procedures.observations import CATCH_LENGTHS
from procedures.registry import Plugins, load_plugins
from procedures.running.configured import Procedure

USUAL_COVERAGE = 0.95


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class RealAdvice(Card):
    """The advice for `year`. `tac` is infinite if there is none, and `signal` None for no verdict.

    If the advice `failed`, these are the last that were given. `yearly` has a row for each year
    since the procedure took over. `data_to` is the last year seen of each series that it read.
    `circumstances` places each new observation among a study's, if one was given, and marks those
    outside the central share `coverage`. `controls` has all that is advised beyond one TAC, as in
    `{"effort": 0.8, "cap": {"bay": 51.0}}`. Where it has TACs by fleet, `tac` is their sum.
    `details` are the rule's intermediate quantities, by name, from when it was last applied.
    `estimated_f_year` is the past year that the latest estimate of F is about. `units` has those
    of `catch` and of the estimated `ssb`, where a stock states them.
    """

    year: int
    tac: float
    signal: bool | None
    failed: bool
    procedure: dict[str, Any]
    last_historical_year: int
    data_to: dict[str, int]
    yearly: pd.DataFrame
    circumstances: pd.DataFrame | None = None
    coverage: float | None = None
    controls: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    estimated_f_year: int | None = None
    units: dict[str, str] = field(default_factory=dict)

    def _card(self) -> Iterator[Block]:
        yield f"Advice for {self.year}, by {self.procedure['name']}"
        if self.failed:
            yield Caution("These data give no new advice, so the last advice stands.")
        advised: dict[str, Any] = {"TAC": "none" if self.tac == np.inf else f"{self.tac:,.7g}"}
        advised |= {key: f"{value:,.7g}" for key, value in dotted(self.controls)}
        yield Listing.of_values("Advised", advised | {"signal": self.signal})
        yield Listing.of_values("Workings", self.details)
        yield Listing.of_values("Data read, up to", self.data_to)
        yield Listing.of_values("Settings", dict(dotted(self.procedure)), folded=True)
        yield Listing.of_frame("Since the procedure took over", self.yearly, folded=True)
        if self.circumstances is not None:
            if count := self.circumstances["exceptional"].sum():
                yield Caution(f"Exceptional circumstances, in {count} of the new observations.")
            yield Listing.of_frame("New observations, among those simulated", self.circumstances)


def advise(
    data: Table,
    *overrides: str,
    procedure: Any = None,
    plugins: Plugins = (),
    year: int | None = None,
    since: int | None = None,
    lag: int | None = None,
    stock: GivenStock | None = None,
    results: str | os.PathLike[str] | None = None,
    scenario: str | None = None,
    coverage: float | None = None,
    sheet: str | None = None,
    lengths: Files = None,
    ages: Files = None,
    **settings: Any,
) -> RealAdvice:
    """Apply a procedure to a table with columns year, catch, index_<survey> and tac.

    A table is a path or a DataFrame. `procedure` is a name, a YAML file, a mapping or a function;
    `overrides` such as "procedure.threshold=15", or keywords of the same keys, change it. `since`
    is the year it took over; `lag` is for all data.
    `stock` is the latest assessment, for a procedure that was tested with the shortcut. To one
    that reads samples, it gives the biology. `lengths` and `ages` are tables of samples: one for
    the whole catch, or a mapping with one for each fleet or survey.

    `results` is the study that tested it, which gives its settings, history, lags and interval.
    New observations are then compared with the central share `coverage` (0.95) of those simulated
    in the reference set, or in one `scenario`.
    """
    year, since = convert(year, int | None, "year"), convert(since, int | None, "since")
    lag = convert(lag, Annotated[int, Range(least=1, most=MAX_LAG)] | None, "lag")
    convert(coverage, Annotated[float, Range(above=0, below=1)] | None, "coverage")
    require(
        results is not None or (scenario is None and coverage is None),
        "--scenario and --coverage are about a study. Give its folder with --results.",
    )
    load_plugins(plugins)
    study = None if results is None else StoredResults(results)
    if study:
        study.require_one_stock("Real advice")
    chosen, label = chosen_procedure(procedure, with_keywords(overrides, settings), study)
    basis = _basis(chosen, stock, study, scenario)
    real = _read(as_table(data, "data"), sheet, basis.past)
    real = replace(real, samples=_samples(chosen, lengths, ages, basis.scenarios))
    surveys = real.named("index")
    require(
        study or len(surveys) < 2 or chosen.settings.get("survey", "") is not None,
        f"Say which index {chosen.name} is to read, as procedure.survey={'|'.join(surveys)}.",
    )
    setting = Setting.of(real, basis.tested, year, since, lag)
    setting = replace(setting, interval=chosen.constraints.interval or setting.interval)
    replay, decisions = _replayed(chosen, real, setting, basis, lag)
    advice = replace(_summary(chosen, setting, replay, decisions), units=_units(basis))
    if all(each.failed[0] for each in decisions.values()):
        _check_standing(advice, chosen, real)
    if not (study and label):
        return advice
    coverage = coverage or USUAL_COVERAGE
    table = circumstances(study, label, basis.scenarios, real, coverage)
    return replace(advice, circumstances=table, coverage=coverage)


class _Basis(NamedTuple):
    """What advice rests on besides the table.

    `tested` gives the calendar, `past` the years that the table lacks, `scenarios` what the
    procedure may assume, and `assessment` the estimate that the shortcut stood in for.
    """

    tested: Tested | None
    past: Tested | None
    scenarios: list[Scenario]
    assessment: AnyStock | None


def _basis(
    chosen: Procedure, given: GivenStock | None, study: StoredResults | None, scenario: str | None
) -> _Basis:
    name = None if given is None else name_for(given)
    _check_applicable(chosen, name, study is not None)
    tested, scenarios = tested_in(study, scenario) if study else (None, [])
    stock = None if name is None else load_stock(name)
    if stock is None or "shortcut" in chosen.needs:
        return _Basis(tested, tested, scenarios, stock)
    # To a procedure that reads samples, a stock gives only its biology and its past.
    own = Scenario.build(stock.name, stock)
    return _Basis(tested, Tested.of(own) if "compositions" in chosen.needs else None, [own], None)


def _replayed(
    chosen: Procedure, real: RealData, setting: Setting, basis: _Basis, lag: int | None
) -> tuple[Replay, dict[int, Decision]]:
    """Each year's decision under the first scenario, if all agree on the latest."""
    _, past, scenarios, assessment = basis

    def under(each: Scenario | None) -> tuple[Replay, dict[int, Decision]]:
        own = replace(setting, assumed=assumed_in(each)) if each else setting
        if assessment is None:
            return despite_blanks(lambda data: Replay(chosen, data, own), real, past)
        shortcut_lag = each.settings.shortcut.lag if each and lag is None else 1
        assessed = _assessed(assessment, real, own, each, shortcut_lag)
        own = own if each else replace(own, assumed=assumed_in(assessed.scenario))
        return despite_blanks(lambda data: Replay(chosen, data, own, assessed), real, past)

    each_way = [under(each) for each in scenarios] or [under(None)]
    _check_agreed(scenarios, [decided[setting.year] for _, decided in each_way])
    replay, decisions = each_way[0]
    replay.warn_of_lags()
    remembers = any(not str(key).startswith("_") for key in replay.memory)
    if assessment and min(decisions) > setting.since and remembers:
        warn(
            f"{chosen.name} remembers earlier advice, which one assessment cannot replay. "
            f"Its memory starts afresh in {min(decisions)}."
        )
    return replay, decisions


def _check_standing(advice: RealAdvice, failed: Procedure, real: RealData) -> None:
    cause = "its fit failed" if failed.model_based else "the observations that it needs are missing"
    require(
        advice.tac < np.inf or advice.controls.keys() - {"cap"},
        f"{failed.name} gives no advice for {advice.year}, as {cause}, and {real.name} has no "
        "earlier tac or other advice that could stand.",
    )


def _units(basis: _Basis) -> dict[str, str]:
    """A fitted estimator's SSB need not be in the unit of any stock."""
    scenarios, assessment = basis.scenarios, basis.assessment
    units = {"catch": scenarios[0].stock.units.biomass} if scenarios else {}
    if assessment:
        units = {"catch": assessment.units.biomass, "ssb": assessment.units.ssb}
    return {key: unit for key, unit in units.items() if stated(unit)}


def _check_applicable(procedure: Procedure, stock: str | None, studied: bool) -> None:
    name, assess = procedure.name, "`mse fit --out` or `mse import` makes one"
    instead = "; or use procedure.estimator=shortcut with --stock" if procedure.model_based else ""
    require(
        not procedure.sees_truth, f"{name} sees the truth, which real data do not show{instead}."
    )
    require(
        "compositions" not in procedure.needs or studied or stock,
        f"{name} needs compositions, and the biology at age that goes with them. Give the study "
        "that tested it with --results DIR, or a stock with --stock DIR.",
    )
    if "shortcut" in procedure.needs:
        refit = ", or fit the table with procedure.estimator=production"
        fit = refit if procedure.model_based else ""
        require(stock, f"{name} needs the latest assessment. Give --stock DIR ({assess}){fit}.")
    elif studied or not procedure.needs & {"lengths", "compositions"}:
        require(
            stock is None, f"--stock does not apply: {name} does not use the shortcut estimate."
        )


def _samples(
    rule: Procedure, lengths: Files, ages: Files, scenarios: list[Scenario]
) -> RealSamples:
    fitted = "compositions" in rule.needs
    no_ages = ages is None or (isinstance(ages, Mapping) and not ages)
    require(fitted or no_ages, f"--ages does not apply: {rule.name} reads no age compositions.")
    require(scenarios or not fitted, f"{rule.name} needs compositions. Give --results DIR.")
    samples = RealSamples.read(lengths, ages, scenarios[0] if fitted else None)
    fleets = samples.named(CATCH_LENGTHS)
    require(
        not fleets or "lengths" in rule.needs,
        f"--lengths does not apply: {rule.name} does not read the lengths of the catch"
        + ", and a survey's are read only if it sampled them in the study" * fitted
        + ".",
    )
    require(
        not fleets or "" in fleets or rule.settings.get("fleet", "") is not None,
        f"Say whose lengths {rule.name} is to read, as procedure.fleet={'|'.join(fleets)}.",
    )
    return samples


def _read(path: File, sheet: str | None, tested: Tested | None) -> RealData:
    if tested is None:
        data = RealData.read(path, sheet, [])
        return data.with_total_catch(data.named("catch"))
    fleets = RealData("", dict(tested.history)).named("catch")
    data = RealData.read(path, sheet, list(tested.history))
    return data.with_total_catch(fleets).after(tested.history)


def _assessed(
    assessment: AnyStock, data: RealData, setting: Setting, tested: Scenario | None, lag: int
) -> Assessed:
    year, end = setting.advice_years[-1], assessment.last_year
    require(
        end < year <= end + MAX_LAG,
        f"The assessment {assessment.name} ends in {end}, so it cannot give the advice of {year}.",
    )
    earlier = (data.values.get(TAC, {}), *data.advised.values())
    if year > setting.since and not any(year - 1 in each for each in earlier):
        warn(f"{data.name} has no tac for {year - 1}, so there is taken to have been none.")
    landed, reported = assessment.landings[-1], data.values[CATCH].get(end, np.nan)
    if abs(reported - landed) > OTHER_CATCH * landed:
        warn(
            f"The catch of {end} is {reported:g} in {data.name}, but {landed:g} in the assessment. "
            f"The TAC is in its unit, {assessment.units.biomass}."
        )
    if end > year - lag:
        warn(
            f"As tested, the advice of {year} sees the assessment up to {year - lag}, not to {end}."
        )
    return Assessed(assessment, tested, min(end, year - lag))


def _check_agreed(scenarios: list[Scenario], decisions: list[Decision]) -> None:
    """Scenarios may tell a procedure different things, such as the mean recruitment."""
    given = [(each.tac[0], each.signal[0], *in_force(each).items()) for each in decisions]
    if len(set(given)) > 1:
        tacs = (
            f"{each.name} {tac:g}" + "".join(f" ({heading_of(k)} {v:g})" for k, v in others)
            for each, (tac, _, *others) in zip(scenarios, given, strict=True)
        )
        raise InputError(
            f"The study's scenarios give different advice, with TACs of: {listing(tacs)}. "
            "Choose the one that matches practice with --scenario."
        )


def _summary(
    procedure: Procedure, setting: Setting, replay: Replay, decisions: dict[int, Decision]
) -> RealAdvice:
    def column(name: str) -> list[Any]:
        values = [getattr(decision, name) for decision in decisions.values()]
        return [np.nan if each is None else each[0].item() for each in values]

    due = setting.advice_years
    signals = [None if each == NO_VERDICT else bool(each) for each in column("signal")]
    given = ["statistic"]
    if procedure.model_based:
        given += ["estimated_ssb", "estimated_f"]
    controls = [in_force(each) for each in decisions.values()]
    yearly = pd.DataFrame(
        {
            "year": list(decisions),
            "tac": column("tac"),
            **{
                heading_of(key): [each.get(key, np.nan) for each in controls]
                for key in {key: None for each in controls for key in each}
            },
            "signal": pd.array(signals, dtype="boolean"),
            "advice_failed": [each.failed[0] and y in due for y, each in decisions.items()],
            **{name: column(name) for name in given},
        }
    )
    return RealAdvice(
        year=setting.year,
        tac=column("tac")[-1],
        signal=signals[-1],
        failed=column("failed")[-1],
        procedure=procedure.settings,
        last_historical_year=setting.last_historical_year,
        data_to={
            column_of(source): last for source, last in (replay.read | replay.samples_read).items()
        },
        yearly=yearly,
        controls=as_advised(decisions[setting.year]),
        details=workings_of(decisions[setting.year], procedure.name),
        estimated_f_year=replay.f_year(decisions[setting.year]),
    )
