"""Fit an assessment, and save it as a stock."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import assessments
from assessments.catch_at_age.conditioning.settings import RefitSettings, refittable
from assessments.configuration import overridden, read_config
from assessments.fit import Fit
from mse.config.origins import naming_files
from mse.display.json_values import for_json
from mse.display.text import as_typed
from mse.study.design import scoring_of
from mse_base.atomic import replacing
from mse_base.errors import InputError, InputWarning, as_path, require, unknown
from mse_base.reading.frames import Table, as_table, is_frame, with_keywords
from mse_base.reading.in_memory import File
from mse_base.reading.plain_yaml import is_yaml, read_yaml
from mse_base.settings import Range, convert
from operating_models.scenario_settings import settings_for
from operating_models.stock import MAX_HISTORY, MAX_MEMBERS, AnyStock
from operating_models.stock_folder import (
    check_destination,
    listed_stocks,
    load_stock,
    save_stock,
    shipped_stocks,
    stock_path,
)
from operating_models.stock_folder.destination import writing_errors
from operating_models.stock_folder.layout import STOCK_FILE
from operating_models.stock_folder.saving.unsaved import GivenStock, name_for, stock_in

UNINFORMATIVE = "This fit is uninformative"
PAGE = "report.html"

_CASES = Path(assessments.__file__).parent / "cases"
_MAIN_FILE = "assessment.yaml"
_IDLE_SEED = "The seed is that of the bootstrap. Add --bootstrap N, or leave out --seed."
_MODELS = ("production", "catch_at_age")


def fit(
    source: "Table | GivenStock",
    *overrides: str,
    bootstrap: int | None = None,
    retrospective: int = 0,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> Fit:
    """Fit a table, an ASPIC 5 .inp file, an assessment's YAML file or a shipped assessment.

    A stock, or its folder, is refitted to its own data: `fit("cod", m_multiplier=1.2)`.
    `overrides` and keywords change its keys, as in "shape=fox" or `shape="fox"`. A DataFrame may
    stand for any table. `bootstrap` is a number of refits, which become the members of the stock,
    and `retrospective` a number of years to peel. `out` is a folder in which to save the stock and
    its page. An uninformative fit gives a warning, and can be neither saved nor run.
    """
    overrides = with_keywords(overrides, settings)
    stock = _stock_named(source, overrides)
    path = stock_path(stock) if stock else locate(source)
    bootstrap = convert(
        bootstrap, Annotated[int, Range(least=0, most=MAX_MEMBERS)] | None, "bootstrap"
    )
    retrospective = convert(
        retrospective, Annotated[int, Range(least=0, most=MAX_HISTORY)], "retrospective"
    )
    seed = convert(seed, Annotated[int, Range(least=0)] | None, "seed")
    require(bootstrap != 1, "bootstrap must be 0, for none, or at least 2.")
    require(out is not None or not overwrite, "There is nothing to overwrite without --out.")
    # Only an ASPIC file can ask for a bootstrap by itself.
    require(seed is None or bootstrap or path.suffix.lower() == ".inp", _IDLE_SEED)
    if out is not None:
        check_destination(Path(out), overwrite)

    options = {"bootstrap": bootstrap, "retrospective": retrospective, "seed": seed}
    with naming_files(overrides):
        result = (
            _refit(stock, overrides, options) if stock else _fit_model(path, overrides, options)
        )
    require(seed is None or result.stock.members or not result.informative, _IDLE_SEED)
    if result.stock.defaults:
        _check_defaults(result.stock)
    if not result.informative:
        warnings.warn(f"{UNINFORMATIVE}. {' '.join(result.problems)}", InputWarning, stacklevel=2)
    elif out is not None:
        named = str(source) if str(source) in shipped_assessments() else path.name
        command = _command(named, overrides, options)
        frames = is_frame(source) or any(map(is_frame, _leaves(settings)))
        _save(result, Path(out), overwrite, command + ", with tables from Python" * frames)
    return result


def shipped_assessments() -> list[str]:
    """The names that `fit` takes. A case's variants are named `case/variant`."""
    return sorted(_shipped())


def summary(result: Fit) -> dict[str, Any]:
    """A fit as plain values. The estimates of an uninformative fit are None."""
    shown = result.tables if result.informative else {}
    return for_json(
        {
            "model": result.model,
            "informative": result.informative,
            "objective": result.objective,
            **{name: x if result.informative else None for name, x in result.estimates.items()},
            "converged": result.converged,
            "gradient": result.gradient,
            "at_bounds": result.at_bounds,
            "components": dict(result.components),
            "problems": result.problems,
            "notes": result.notes,
            **{name: shown[name] for name in ("intervals", "retrospective") if name in shown},
        }
    )


def _shipped() -> dict[str, Path]:
    return {
        path.parent.name + ("" if path.name == _MAIN_FILE else f"/{path.stem}"): path
        for path in _CASES.glob("*/*.yaml")
    }


def locate(source: Table) -> File:
    """The file that a source names."""
    if is_frame(source):
        return as_table(source, "data")
    path = as_path(source, "a table or an assessment")
    for each in (path, path / _MAIN_FILE):
        if os.path.isfile(each):  # noqa: PTH113, as Path.is_file raises for a name too long
            return each
    if str(source) in (shipped := _shipped()):
        return shipped[str(source)]
    if os.path.isdir(path):  # noqa: PTH112
        from assessments.production.formats.jabba import jabba_folder

        if file := jabba_folder(path):
            return file
        raise InputError(
            f"{path} is a folder with no {_MAIN_FILE} or {STOCK_FILE}. Name a file in it."
        )
    require(not path.suffix, f"There is no file {path}.")
    raise unknown("assessment", source, shipped_assessments())


def _stock_named(source: Any, overrides: tuple[str, ...]) -> str | None:
    """The stock that a source means, if it is one.

    An assessment of the same name or folder goes first, unless a key is one that only a refit has.
    """
    if is_frame(source):
        return None
    if stock_in(source):
        return name_for(source)
    path = as_path(source, "a table or an assessment")
    assessed = os.path.isfile(path / _MAIN_FILE) or source in shipped_assessments()  # noqa: PTH113
    if assessed:
        of_refits = overridden({}, overrides).keys() & vars(RefitSettings()).keys()
        if read_yaml(locate(source)).get("model") == "production":
            of_refits.discard("use")  # It has that key too.
        if not of_refits:
            return None
    found = os.path.isfile(path if path.name == STOCK_FILE else path / STOCK_FILE)  # noqa: PTH113
    shipped = source in shipped_stocks() and not os.path.exists(path)  # noqa: PTH110
    return name_for(source) if found or shipped else None


def _refit(name: str, overrides: tuple[str, ...], options: dict[str, Any]) -> Fit:
    settings = RefitSettings.of(overridden({}, overrides))
    require(not listed_stocks(name), f"{name} has several stocks. Refit the folder of each.")
    stock = refittable(load_stock(name), settings)
    from assessments.catch_at_age.conditioning.refit import large_gap, refit_stock

    result = refit_stock(stock, settings, **{k: v for k, v in options.items() if v is not None})
    if result.informative:
        for message in large_gap(stock, result):
            warnings.warn(message, InputWarning, stacklevel=3)
    return result


def _fit_model(path: File, overrides: tuple[str, ...], options: dict[str, Any]) -> Fit:
    from assessments.production.fitting import fit_file

    model = "production"
    if is_yaml(path):
        model = read_config(path).get("model", "")
    if model == "production":
        return fit_file(path, overrides, **options)
    if model == "catch_at_age" and isinstance(path, Path):
        from assessments.catch_at_age import fit_config

        defaults = {"bootstrap": 0, "seed": 1}
        filled = {key: defaults[key] if value is None else value for key, value in options.items()}
        return fit_config(path, overrides, **filled)
    raise InputError(f"{path.name} must say which model it is: model: {' or '.join(_MODELS)}.")


def _check_defaults(stock: AnyStock) -> None:
    """A stock that `mse run` would refuse is not worth saving."""
    scoring_of(stock)
    settings_for(stock, {})


def _command(source: str, overrides: tuple[str, ...], options: dict[str, Any]) -> str:
    given = {key: value for key, value in options.items() if value is not None}
    flags = [f"--{key}={value}" for key, value in given.items() if key != "retrospective"]
    return " ".join(map(as_typed, ["mse", "fit", source, *overrides, *flags]))


def _leaves(value: Any) -> list[Any]:
    if not isinstance(value, Mapping):
        return [value]
    return [leaf for each in value.values() for leaf in _leaves(each)]


def _save(result: Fit, out: Path, overwrite: bool, command: str) -> None:
    from mse.reporting.stock_page.stock_report import stock_page

    stock = replace(result.stock, source=f"{result.stock.source} Made by: {command}".strip())
    with writing_errors(), replacing(out.expanduser()):
        folder = save_stock(stock, out, overwrite=overwrite)
        stock_page(stock, folder / PAGE, result)
