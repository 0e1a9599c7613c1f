"""How a function becomes a rule or an estimator."""

import functools
import importlib
import inspect
import pkgutil
import re
import typing
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, overload

from mse_base.errors import InputWarning, require
from mse_base.first_names import came_first
from mse_base.in_r import is_r_function
from mse_base.settings import Count, convert
from procedures.plugins.fingerprints import by_name, fingerprint, home_of
from procedures.plugins.parameters import Parameter, parameters_of
from procedures.plugins.plugin_file import PluginFile, plugin_of

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = Literal["procedure", "estimator"]
Need = Literal["shortcut", "compositions", "lengths", "jax"]
Control = Literal["tac", "tac_by_fleet", "cap", "effort", "f", "min_length", "closed"]

LARGEST_BLOCK = 1000
# The last block is padded, and a rule that runs replicate by replicate pays for the padding.
_BLOCK_PER_REPLICATE = 100

DECLARED: dict[Kind, dict[str, "Rule"]] = {"procedure": {}, "estimator": {}}
# Each built-in, whether or not a user's has taken its place in DECLARED.
BUILT_IN: dict[Kind, dict[str, "Rule"]] = {"procedure": {}, "estimator": {}}


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule:
    """A function of the observations, with what it declares about itself."""

    kind: Kind
    name: str
    function: Callable[..., Any]
    parameters: dict[str, Parameter]
    block: int
    needs: frozenset[str]
    advises: frozenset[str] | None
    sees_truth: bool
    per_replicate: bool
    model_based: bool
    plugin: PluginFile | None
    interval: int | None = None

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def defaults(self) -> dict[str, Any]:
        """The default of each parameter that has one."""
        return {name: each.default for name, each in self.parameters.items() if not each.required}

    @functools.cached_property
    def built_in(self) -> bool:
        return home_of(self.function).startswith(("procedures.rules.", "procedures.estimators."))

    @property
    def costly(self) -> bool:
        return self.block < (_BLOCK_PER_REPLICATE if self.per_replicate else LARGEST_BLOCK)

    @property
    def sources(self) -> dict[str, str]:
        """A hash of the code, where that is not the package's own."""
        if self.built_in:
            return {}
        # The same code means something else when it sees one replicate at a time.
        apart = self.per_replicate and self.function.__module__ == "__main__"
        digest = self.plugin.digest if self.plugin else fingerprint(self.function)
        return by_name([(self.name, digest), *[(self.name, "per replicate")] * apart])

    def __reduce_ex__(self, protocol: typing.SupportsIndex) -> Any:
        # A worker runs the plugin's text again, so nothing in it has to survive pickling.
        if self.plugin and self.plugin.rules.get((self.kind, self.name)) is self:
            return _from_plugin, (self.plugin, self.kind, self.name)
        return super().__reduce_ex__(protocol)


@overload
def procedure(function: Function, /) -> Function: ...
@overload
def procedure(
    *,
    name: str | None = None,
    interval: int | None = None,
    block: int | None = None,
    needs: Need | Iterable[Need] = (),
    sees_truth: bool = False,
    per_replicate: bool = False,
    advises: Control | Iterable[Control] | None = None,
) -> Callable[[Function], Function]: ...
def procedure(function: Any = None, /, **options: Any) -> Any:
    """Offer `rule(seen: Observations, ...) -> Advice` as a procedure, under its own name or `name`.

    Its other parameters are its config. If the second is `estimate`, it is given an `Estimate` by
    whichever estimator the config names.

    `interval` is its own years between advice: the default of its `constraints.interval`.
    `per_replicate` calls it for one replicate at a time, with series over years alone.
    `needs` asks for "compositions", the catch's "lengths" or the "shortcut" estimate.
    With "jax", it is refused before any work if JAX is not installed.
    `sees_truth` gives it `seen.truth`, and labels it so in the results.
    `block` is the number of replicates in a call; a costly rule declares a small one.
    `advises` names the controls that it may give, so that a run stores them: "tac",
    "tac_by_fleet", "cap", "effort", "f", "min_length" or "closed".
    """
    return _decorate("procedure", function, options)


@overload
def estimator(function: Function, /) -> Function: ...
@overload
def estimator(
    *,
    name: str | None = None,
    block: int | None = None,
    needs: Need | Iterable[Need] = (),
    sees_truth: bool = False,
) -> Callable[[Function], Function]: ...
def estimator(function: Any = None, /, **options: Any) -> Any:
    """Offer `fit(seen: Observations, ...) -> Estimate` as an estimator; options as `procedure`."""
    return _decorate("estimator", function, options)


def as_rule(function: Callable[..., Any], kind: Kind, name: str | None = None) -> Rule:
    """The rule of a function, decorated or not. `name` is for one that was not."""
    function = _as_function(function)
    declared_as, options = getattr(function, "_declared", (kind, {"name": name}))
    require(declared_as == kind, f"{function.__name__} is declared @{declared_as}, not @{kind}.")
    known = DECLARED[kind].get(options.get("name") or function.__name__)
    return known if known and known.function is function else _rule(kind, function, **options)


def register(rule: Rule) -> None:
    kind, name = rule.kind, rule.name
    if rule.built_in:
        BUILT_IN[kind][name] = rule
        DECLARED[kind].setdefault(name, rule)
        return
    require(
        not came_first(kind, name),
        f'"{name}" is the name of a built-in {kind}. Give yours another name.',
    )
    if earlier := DECLARED[kind].get(name):
        _warn_of_namesake(earlier.plugin, rule)
    DECLARED[kind][name] = rule


def load_built_in(kind: Kind, name: str | None = None) -> None:
    """Import the package's rules. An estimator's module has its name, and is imported alone."""
    package = importlib.import_module(
        f"procedures.{'rules' if kind == 'procedure' else 'estimators'}"
    )
    for module in pkgutil.iter_modules(package.__path__):
        if kind == "procedure" or name in (None, module.name):
            importlib.import_module(f"{package.__name__}.{module.name}")


def _warn_of_namesake(earlier: PluginFile | None, rule: Rule) -> None:
    later = rule.plugin
    if earlier and later and earlier.path != later.path and earlier.source != later.source:
        one, other = sorted(map(str, (earlier.path, later.path)))
        warnings.warn(
            f'{one} and {other} both define "{rule.name}". The one given last is used.',
            InputWarning,
            stacklevel=2,
        )


def _decorate(kind: Kind, function: Any, options: dict[str, Any]) -> Any:
    if function is None:
        return lambda function: _decorate(kind, function, options)
    require(callable(function), f"@{kind} goes on a function, and its options by name.")
    function = _as_function(function)
    allowed = ["name", "block", "needs", "sees_truth"]
    if kind == "procedure":
        allowed += ["per_replicate", "advises", "interval"]
    for option in options:
        require(option in allowed, f"@{kind} takes {', '.join(allowed)}, not {option}.")
    rule = _rule(kind, function, **options)
    if rule.plugin:
        rule.plugin.rules[kind, rule.name] = rule
    register(rule)
    function._declared = kind, options
    return function


def _rule(
    kind: Kind,
    function: Callable[..., Any],
    name: str | None = None,
    interval: int | None = None,
    block: int | None = None,
    needs: Need | Iterable[Need] = (),
    sees_truth: bool = False,
    per_replicate: bool = False,
    advises: Control | Iterable[Control] | None = None,
) -> Rule:
    name = name or function.__name__.strip("<>")
    require(re.fullmatch(r"[\w-]+", name), f'"{name}" cannot be a name. Use letters, digits and _.')
    if block is None:
        block = _BLOCK_PER_REPLICATE if per_replicate else LARGEST_BLOCK
    require(
        isinstance(block, int) and block > 0 and LARGEST_BLOCK % block == 0,
        f"The block of {name} must divide {LARGEST_BLOCK}, as 10 or 50 do, and {block} does not.",
    )
    needs = [needs] if isinstance(needs, str) else list(needs)
    controls = None
    if advises is not None:
        listed = [advises] if isinstance(advises, str) else list(advises)
        controls = frozenset(convert(listed, list[Control], f"control that {name} advises"))
    model_based = kind == "procedure" and _takes_estimate(function)
    return Rule(
        kind=kind,
        name=name,
        function=function,
        parameters=parameters_of(function, name, after=2 if model_based else 1),
        block=block,
        needs=frozenset(convert(needs, list[Need], f"need of {name}")),
        advises=controls,
        sees_truth=bool(sees_truth),
        per_replicate=bool(per_replicate),
        model_based=model_based,
        plugin=plugin_of(function),
        interval=convert(interval, Count | None, f"interval of {name}"),
    )


def _as_function(given: Callable[..., Any]) -> Callable[..., Any]:
    """A plain function for anything else that can be called: a partial, a method or an object."""
    require(
        not is_r_function(given),
        "An R function needs its parameters made known. Give it as reticulate::py_func(rule).",
    )
    if inspect.isfunction(given):
        return given

    def function(*data: Any, **parameters: Any) -> Any:
        return given(*data, **parameters)

    inner = getattr(given, "func", given)
    require(not inspect.isclass(given), f"{given} is a class. Give a function, or an instance.")
    function.__name__, function.__doc__ = name_of(given), inspect.getdoc(inner)
    # It is the user's, wherever its parts are from, unless a plugin file is to answer for it.
    function.__module__ = inner.__module__ if plugin_of(inner) else "__main__"
    vars(function)["__signature__"] = inspect.signature(given)
    if declared := getattr(inner, "_declared", None):
        vars(function)["_declared"] = declared
    return function


def name_of(given: Callable[..., Any]) -> str:
    inner = getattr(given, "func", given)
    return str(getattr(inner, "__name__", type(inner).__name__))


def _takes_estimate(function: Callable[..., Any]) -> bool:
    return list(inspect.signature(function).parameters)[1:2] == ["estimate"]


def _from_plugin(plugin: PluginFile, kind: Kind, name: str) -> Rule:
    return plugin.rules[kind, name]
