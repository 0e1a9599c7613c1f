"""A function's keyword parameters, as config."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_base.errors import InputError, InputWarning, require, unknown
from mse_base.reading.in_memory import Held
from mse_base.settings import convert

RESERVED = ("name", "label", "estimator", "constraints")


@dataclass(frozen=True, eq=False)
class Parameter:
    """`annotation` is what the function states; without one, the default's type is expected."""

    default: Any
    annotation: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def checked(self, value: Any, key: str) -> Any:
        if value is None and self.default is None:
            return None
        if isinstance(self.default, np.ndarray):
            return np.array(convert(value, list[Any], key))
        if self.annotation is not inspect.Parameter.empty:
            return convert(value, self.annotation, key)
        # A result folder records keys as text, and only the function can say that they are not.
        if _is_by_number(self.default):
            kind = int if all(isinstance(each, int) for each in plain(self.default)) else float
            return convert(value, dict[kind, Any], key)  # type: ignore[valid-type]
        if _is_by_number(value):
            warnings.warn(
                f"The keys of {key} are numbers, but rerun, grid and advise will give them to the "
                "rule as text. Annotate that parameter, as in quotas: dict[int, float].",
                InputWarning,
                stacklevel=1,
            )
        try:
            return convert(value, Any if self.default is None else type(plain(self.default)), key)
        except InputError as error:
            if type(self.default) is int and isinstance(value, float):
                hint = f"To allow fractions, write its default as {self.default}.0."
                raise InputError(f"{error} {hint}") from None
            raise
        except TypeError:  # There is no default, or it is not a plain value.
            return value


def parameters_of(function: Callable[..., Any], name: str, after: int) -> dict[str, Parameter]:
    """The parameters that follow the first `after`, which the engine fills."""
    every = list(inspect.signature(function).parameters.values())
    require(
        every and every[0].kind in (every[0].POSITIONAL_ONLY, every[0].POSITIONAL_OR_KEYWORD),
        f"{name} must take the observations first, as in def {name}(seen, threshold=1.0).",
    )
    for each in every[after:]:
        require(
            each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY),
            f"The parameters of {name} are its config, so each needs a name: {each} will not do.",
        )
        require(
            each.name not in RESERVED,
            f'{name} cannot have a parameter called "{each.name}": the config uses that key.',
        )
        require(each.name != "estimate", f'"estimate" must be the second parameter of {name}.')
    return {
        each.name: Parameter(each.default, _annotation(each, function)) for each in every[after:]
    }


def arguments(
    parameters: Mapping[str, Parameter], given: Mapping[str, Any], key: str, owner: str
) -> dict[str, Any]:
    """Every parameter's value, checked, with the defaults filled in."""
    for name in given:
        if name not in parameters:
            listed = f"{owner} takes {', '.join(parameters) or 'no parameters'}."
            keys = [f"{key}.{each}" for each in (*parameters, *RESERVED)]
            raise unknown("key", f"{key}.{name}", [k for k in keys if k != f"{key}.{name}"], listed)
    values = {}
    for name, parameter in parameters.items():
        require(name in given or not parameter.required, f"{owner} needs a value for {key}.{name}.")
        value = given.get(name, parameter.default)
        if is_plain(value):
            value = parameter.checked(value, f"{key}.{name}")
        else:
            require(
                name not in given,
                f"{key}.{name} must be a number, a name or a list, so that it can be recorded.",
            )
        values[name] = value
    return values


def plain(value: Any) -> Any:
    """`value` in the types of JSON and YAML, or a TypeError."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(dataclasses.asdict(value))
    if isinstance(value, Mapping):
        return {plain(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    # A DataFrame among the keywords is held under a mere name, which would record nothing.
    if isinstance(value, bool | int | float | str | None) and not isinstance(value, Held):
        return value
    raise TypeError(f"{type(value).__name__} is not a plain value")


def is_plain(value: Any) -> bool:
    try:
        plain(value)
    except TypeError:
        return False
    return True


def _is_by_number(value: Any) -> bool:
    """Whether it is a mapping by year or by age."""
    keys = plain(value) if isinstance(value, Mapping) and is_plain(value) else {}
    return bool(keys) and all(type(each) in (int, float) for each in keys)


def _annotation(parameter: inspect.Parameter, function: Callable[..., Any]) -> Any:
    """One at a time, so that a name imported only for type checkers spoils no other."""
    if not isinstance(parameter.annotation, str):
        return parameter.annotation
    try:
        return eval(parameter.annotation, inspect.unwrap(function).__globals__)
    except (NameError, SyntaxError):
        return inspect.Parameter.empty
