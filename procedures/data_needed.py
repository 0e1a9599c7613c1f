"""The data that a rule needs: what it declares, and what its code shows. The rule is not run."""

import inspect
from collections.abc import Iterator
from types import CodeType
from typing import Any

from procedures.rule import Rule

CATCH, NONE = "catch", "no data"
# From the least to the most that a stock must have.
KINDS = (NONE, CATCH, "an index", "lengths", "compositions", "areas", "an assessment", "the truth")


def data_needed(rule: Rule) -> tuple[str, ...]:
    """Every stock has catches, so they are named only if they are all that the rule reads."""
    names, controls = names_read(rule), rule.advises or frozenset()
    needed = {
        "an index": "index" in names,
        "lengths": "lengths" in rule.needs or "min_length" in controls,
        "compositions": "compositions" in rule.needs,
        "areas": "closed" in controls,
        "an assessment": rule.model_based or "shortcut" in rule.needs,
        "the truth": rule.sees_truth,
    }
    least = CATCH if names & {"catch", "expected_catch"} else NONE
    return tuple(kind for kind in needed if needed[kind]) or (least,)


def names_read(rule: Rule) -> set[str]:
    """The attributes that its function names, or the helpers of its own file or of this package."""
    names: set[str] = set()
    found: list[Any] = [rule.function]
    for function in found:
        own = set(_names_in(function.__code__))
        names |= own
        for helper in (function.__globals__.get(name) for name in own):
            parts = vars(helper).values() if inspect.isclass(helper) else [helper]
            found += [each for each in parts if _helps(each, rule) and each not in found]
    return names


def _helps(value: Any, rule: Rule) -> bool:
    if not inspect.isfunction(value):
        return False
    module = value.__module__ or ""
    ours = module.startswith("procedures.") and module != "procedures.observations"
    return ours or value.__globals__ is rule.function.__globals__


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
