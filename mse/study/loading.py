"""From a composed config to a `Study`, with its stocks read and every setting checked."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.config.applicability import (
    refuse_displaced,
    refuse_empty_procedures,
    refuse_idle_keys,
    warn_of_outdated_names,
    warn_of_unread_keys,
    without_idle_keys,
)
from mse.config.composing import as_plain, choices_of, compose
from mse.config.files import Folders
from mse.config.hydra_internals import loader_for
from mse.config.keywords import set_keywords
from mse.config.procedures import means_all, procedures_of
from mse.config.request import GROUPS, KEYS, RUN, Request, config_key
from mse.config.run_settings import MAX_PROCEDURE_YEARS, RunSettings
from mse.config.scenarios import STRUCTURE, Layer, Outline, Structure, outlines, part_layers
from mse.config.scoring_settings import SCORING
from mse.study.columns import stored_columns
from mse.study.design import Case, Study, scoring_of
from mse.study.populations import links_in, outlines_by_stock
from mse.study.refits import only_the_future, with_refits
from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading.frames import as_setting
from mse_base.reading.in_memory import Held
from mse_base.settings import build
from operating_models.mixture import Mixture
from operating_models.scenario import Scenario
from operating_models.scenario_settings import PARTS, layered, settings_for
from operating_models.stock import AgeStock
from operating_models.stock_folder import listed_stocks, load_stock, stock_path
from operating_models.stock_folder.locating import means_shipped
from operating_models.stock_folder.saving.unsaved import name_for, with_stocks_named
from procedures.registry import load_plugin, plugin_paths
from procedures.running.configured import Procedure
from procedures.running.several import for_each_stock


def load_study(
    *overrides: str,
    plugins: Iterable[str | Path] | str | Path = (),
    config_dir: str | Path | None = None,
    **settings: Any,
) -> Study:
    """Overrides are as on the command line. Keywords set the same keys to Python values."""
    if settings.get("stock") is not None:
        settings["stock"] = name_for(settings["stock"])
    settings = as_setting(with_stocks_named(settings))
    named = [key for key in GROUPS if isinstance(settings.get(key), str)]
    overrides = (*overrides, *(f"{key}={settings.pop(key)}" for key in named))
    files = plugin_paths(plugins)
    request = Request.of(overrides, files, config_dir, own_stock="stock" in settings)
    composed = compose(loader_for(request.folders), request.overrides)
    config = as_plain(composed)
    set_keywords(config, settings, request)
    typed = [f"{key}={value if key == 'stock' else {}}" for key, value in settings.items()]
    return study_of(config, request, (*typed, *request.overrides), choices_of(composed.hydra))


def study_of(
    config: Mapping[str, Any],
    request: Request,
    overrides: Sequence[str],
    choices: Mapping[str, Any],
) -> Study:
    """From a composed config, and the `overrides` and groups' `choices` that composed it."""
    for key in config:
        if key not in KEYS or key == "study":
            raise unknown("key", key, KEYS, "`mse run --help` shows them all.")
    values = {key: name for key, name in choices.items() if isinstance(name, str)} | {
        config_key(each): each.partition("=")[2].strip("'") for each in overrides if each[0] != "~"
    }
    chosen = values.get("study", "default")
    file = request.files.get(f"study/{chosen}") or request.folders.option_file("study", chosen)
    folders = dataclasses.replace(request.folders, study=file.parent if file else None)
    replaced = {
        key: request.typed.get(value)
        or "+".join(request.typed.get(name, name) for name in value.strip("[]").split(","))
        for key, value in values.items()
        if key in (*PARTS, "stock") and not value.startswith("{")
    }
    given = {key: value for key, value in config.items() if value is not None}
    require(
        values.get("procedure", "{")[:1] == "{" or "name" in given.get("procedure", ()),
        "The procedure's file does not say which rule it sets. Add a line `name: RULE`.",
    )
    refuse_displaced(values, replaced, given.get("procedure"))
    refuse_empty_procedures(given.get("procedures"), file, folders)
    settings = build(RunSettings, _among(given, RUN))
    plugins = [*(folders.locate(each).resolve() for each in settings.plugins), *request.plugins]
    for plugin in plugins:
        load_plugin(plugin)
    settings = dataclasses.replace(settings, plugins=tuple(dict.fromkeys(map(str, plugins))))
    name = request.typed.get(chosen, chosen)
    return _assemble(name, given, settings, replaced, folders)


def _assemble(
    name: str,
    given: Mapping[str, Any],
    settings: RunSettings,
    replaced: Mapping[str, str],
    folders: Folders,
) -> Study:
    chosen = given.get("procedure", {})
    chosen = chosen if isinstance(chosen, Mapping) else {"name": chosen}
    every = means_all(given.get("procedures", {}), chosen, folders)
    procedures = procedures_of(given.get("procedures", {}), chosen, folders)
    require(
        len(procedures) * settings.years <= MAX_PROCEDURE_YEARS,
        f"{len(procedures)} procedures x {settings.years} years is past the limit of "
        f"{MAX_PROCEDURE_YEARS:,}. Run fewer procedures at a time, or sweep over them with -m.",
    )
    parts = [part_layers(key, given[key], "the study", folders) for key in PARTS if key in given]
    top = Layer("", layered(*(layer.settings for layers in parts for layer in layers)))
    if measure := given.get("f_measure"):
        require(
            top.settings.get("reference_points", {}).get("f_measure", measure) == measure,
            "f_measure and reference_points.f_measure are one setting. Give only one of them.",
        )
        top = Layer("", layered(top.settings, {"reference_points": {"f_measure": measure}}))
    require(
        not top.settings.get("shortcut") or any("shortcut" in p.needs for p in procedures.values()),
        "The shortcut keys do not apply, as no procedure here uses the shortcut estimate.",
    )
    outlined = outlines(build(Structure, _among(given, STRUCTURE)), top, replaced, folders)
    warn_of_outdated_names(outlined)
    outlined, refits = with_refits(outlined, lambda outline: _source(outline, folders))
    scoring = _among(given, SCORING)
    cases = _cases(outlined, settings.years, scoring, folders, "stock" in replaced)
    for case in () if every else cases:  # The job then leaves out each rule that cannot run.
        stocks = case.mixture.stocks
        own = {label: for_each_stock(p, stocks)[case.population] for label, p in procedures.items()}
        _check_samples([case.scenario], own)
    warn_of_unread_keys([case.chosen for case in cases], procedures.values())
    for notice in only_the_future({case.scenario.name: case.chosen for case in cases}):
        warnings.warn(notice, InputWarning, stacklevel=2)
    columns = stored_columns(cases, procedures, settings.unfished, settings.columns)
    return Study(
        name, settings, cases, procedures, scoring, columns, every_rule=every, refits=refits
    )


def _cases(
    outlined: Sequence[Outline],
    years: int,
    scoring: Mapping[str, Any],
    folders: Folders,
    other_stock: bool,
) -> tuple[Case, ...]:
    sources = [_source(outline, folders) for outline in outlined]
    listed = {source: listed_stocks(source) for source in dict.fromkeys(sources)}
    names = list(listed[sources[0]])
    require(
        all(list(each) == names for each in listed.values()),
        "Where a scenario has several stocks, all must have stocks of the same names and order. "
        "Run the others as a study of their own.",
    )
    stocks = {
        (source, name): load_stock(place)
        for source, places in listed.items()
        for name, place in (places or {"": source}).items()  # type: ignore[dict-item]
    }
    by_stock = outlines_by_stock(outlined, names)
    unused = {}
    for source, own in zip(sources, by_stock, strict=True):
        for name, outline in own.items():
            with _about(name):
                stock = stocks[source, name]
                unused[outline.name] = settings_for(stock, outline.settings).unused(stock)
    every = [outline for own in by_stock for outline in own.values()]
    refuse_idle_keys(every, list(unused.values()), other_stock)
    cases = []
    for whole, source, own in zip(outlined, sources, by_stock, strict=True):
        chosen = {k: without_idle_keys(each.settings, unused[each.name]) for k, each in own.items()}
        built = {}
        for name, outline in own.items():
            with _about(name):
                built[name] = Scenario.build(
                    outline.name, stocks[source, name], chosen[name], years
                )
        mixture = Mixture.build(whole.name, built, links_in(whole.settings))
        for name, scenario in mixture.stocks.items():
            scored = scoring_of(scenario.stock) | dict(scoring)
            cases.append(
                Case(
                    scenario, source, chosen[name], whole.weight, whole.role, scored, mixture, name
                )
            )
    return tuple(cases)


@contextlib.contextmanager
def _about(population: str) -> Iterator[None]:
    """Say which of several stocks an error is about."""
    try:
        yield
    except InputError as error:
        if not population:
            raise
        mend = f"A key for one stock is written PART.stocks.{population}.KEY."
        raise InputError(f"For the stock {population}: {error} {mend}") from None


def _source(outline: Outline, folders: Folders) -> str:
    """A shipped stock's name, an absolute path, or the name of a stock in memory."""
    if outline.stock is None:
        raise InputError(
            f"Scenario {outline.name} has no stock. Give one, as in stock=NAME or DIR."
        )
    if isinstance(outline.stock, Held) or means_shipped(
        outline.stock, folders.locate(outline.stock)
    ):
        return outline.stock
    return str(stock_path(folders.locate(outline.stock)))


def _check_samples(scenarios: Sequence[Scenario], procedures: Mapping[str, Procedure]) -> None:
    for label in (label for label, each in procedures.items() if "compositions" in each.needs):
        for scenario in scenarios:
            stock = scenario.stock
            require(
                scenario.samplings,
                f"Procedure {label} needs age or length compositions, but "
                + (
                    f"scenario {scenario.name} samples none. Give survey.catch_samples."
                    if isinstance(stock, AgeStock)
                    else f"{stock.name} is a biomass model, without ages or lengths."
                ),
            )


def _among(values: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: values[key] for key in keys if key in values}
