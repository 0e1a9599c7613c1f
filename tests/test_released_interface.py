"""What was released stays: Python names and arguments, commands, flags, config keys and names.

`released_interface.txt` only grows. To add to it, run this file and add what it prints.
"""

import argparse
import dataclasses
import importlib
import inspect
import pkgutil
import typing
from pathlib import Path

import mse
import mse.commands
from assessments.assumed import Assumed
from assessments.catch_at_age.reading.config import Config as CatchAtAge
from assessments.fit import Fit
from assessments.production.config import Config as Production
from mse.config.request import KEYS
from mse.preparation.stock_description import Description
from mse.real_advice.applied import RealAdvice
from mse.tuning.tuner import Tuning
from operating_models.importers.importing import Import
from operating_models.scenario_settings import ScenarioSettings
from operating_models.stock_folder import load_stock
from operating_models.stock_folder.layout import _MODELS
from procedures.advice import Decision
from procedures.constraints import Constraints

TESTS = Path(__file__).parent
RELEASED = set((TESTS / "released_interface.txt").read_text(encoding="utf-8").splitlines())
RETURNED = (Decision, Description, Fit, Import, RealAdvice, Tuning)


def arguments(name, function):
    """With the position of each that can be given by position."""
    yield name
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        place = f"{position}: " if each.kind <= each.POSITIONAL_OR_KEYWORD else ""
        if each.name != "self" and not each.name.startswith("_"):
            yield f"{name}({place}{stars}{each.name})"


def attributes(name, value):
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    for each in {*dir(value), *(field.name for field in fields)}:
        if not each.startswith("_"):
            member = inspect.getattr_static(value, each, None)
            is_method = inspect.isfunction(member)
            yield from arguments(f"{name}.{each}", member) if is_method else [f"{name}.{each}"]


def keys(prefix, kind):
    """The fields of a dataclass, and of those that it holds."""
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        for field in dataclasses.fields(kind):
            yield prefix + field.name
            yield from keys(f"{prefix}{field.name}.", hints[field.name])
    for part in typing.get_args(kind):
        yield from keys(prefix, part)


def python_names():
    for module, prefix in ((mse, "mse"), (mse.plots, "mse.plots")):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{prefix}.{name}"
            if inspect.isfunction(value) or value in (mse.Advice, mse.Estimate, mse.Results):
                yield from arguments(f"{prefix}.{name}", value)
    for kind in (mse.Advice, mse.Estimate, mse.Observations, *RETURNED):
        yield from attributes(kind.__name__, kind)
    for decorator in (mse.procedure, mse.estimator):
        yield from arguments(f"mse.{decorator.__name__}", typing.get_overloads(decorator)[-1])
    yield from attributes("Results", mse.Results(TESTS / "runs" / "format_1"))
    yield from keys("Observations.assumed.", Assumed)


def flags():
    for module in pkgutil.iter_modules(mse.commands.__path__):
        if not module.name.startswith("_"):
            parser = argparse.ArgumentParser(f"mse {module.name.rstrip('_')}", add_help=False)
            importlib.import_module(f"mse.commands.{module.name}").add_arguments(parser)
            yield parser.prog
            yield from (f"{parser.prog} {flag}" for flag in parser._option_string_actions)


def config_keys():
    yield from (f"study: {key}" for key in KEYS)
    yield from keys("study: ", ScenarioSettings)
    yield from keys("study: procedure.constraints.", Constraints)
    yield from keys("production assessment: ", Production)
    yield from keys("catch-at-age assessment: ", CatchAtAge)
    for model, layout in _MODELS.items():
        yield from keys(f"{model} stock: ", layout)


def shipped_names():
    for each in mse.catalogue().itertuples():
        yield f"{each.kind} {each.name}"
        yield from (f"{each.kind} {each.name}: {key}" for key in each.parameters)


def interface():
    return {*python_names(), *flags(), *config_keys(), *shipped_names()}


def test_a_returned_stock_has_what_the_manual_says():
    stock = load_stock(TESTS / "stocks" / "format_1")
    series = (stock.ssb, stock.biomass, stock.f, stock.landings, stock.recruitment)
    assert stock.name and {each.shape for each in series} == {stock.years.shape}
    assert stock.numbers.shape == (len(stock.years), len(stock.ages))


def test_nothing_released_is_gone():
    assert RELEASED
    assert sorted(RELEASED - interface()) == []


if __name__ == "__main__":
    print(*sorted(interface() - RELEASED), sep="\n")
