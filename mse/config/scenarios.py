"""A study's `base`, `axes` and `scenarios`, spelt out as one set of settings for each scenario."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from mse.config.files import Folders
from mse.config.run_settings import MAX_SCENARIOS
from mse_base.errors import InputWarning, require, unknown
from mse_base.settings import NotNegative, convert
from operating_models.future.tables import with_tables_read
from operating_models.scenario_settings import PARTS, layered

Role = Literal["reference", "robustness"]
_OWN = ("stock", "refit", "weight", "role")


@dataclass(frozen=True, kw_only=True)
class Structure:
    stock: str | None = None
    refit: dict[str, Any] | None = None
    base: dict[str, Any] = field(default_factory=dict)
    axes: dict[str, dict[str, Any] | list[Any]] = field(default_factory=dict)
    scenario_names: tuple[str, ...] | None = None
    scenarios: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    only: tuple[str | int, ...] | None = None


STRUCTURE = tuple(each.name for each in fields(Structure))


@dataclass(frozen=True, eq=False)
class Layer:
    """Settings by part, and where they were written."""

    origin: str
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Outline:
    """One scenario, before its stock is read. Later layers go over earlier ones.

    With a `refit`, even an empty one, the stock is first fitted again under those changes.
    """

    name: str = ""
    stock: str | None = None
    weight: float = 1.0
    role: Role = "reference"
    layers: tuple[Layer, ...] = ()
    refit: Mapping[str, Any] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return layered(*(layer.settings for layer in self.layers))

    def under(self, above: "Outline") -> "Outline":
        return Outline(
            ", ".join(filter(None, [self.name, above.name])),
            above.stock or self.stock,
            self.weight * above.weight,
            "robustness" if "robustness" in (self.role, above.role) else "reference",
            self.layers + above.layers,
            self.refit if above.refit is None else layered(self.refit or {}, above.refit),
        )


def outlines(
    structure: Structure, top: Layer, replaced: Mapping[str, str], folders: Folders
) -> list[Outline]:
    """The axes crossed, then the named scenarios.

    `replaced` has the parts, and perhaps the stock, that were chosen on the command line.
    """
    base = _outline("", structure.base, "base", folders)
    base = replace(
        base, stock=structure.stock if "stock" in replaced else base.stock or structure.stock
    )
    own = _crossed(structure, replaced, folders)
    for name, entry in structure.scenarios.items():
        kept = {key: value for key, value in (entry or {}).items() if key not in replaced}
        own.append(_outline(name, kept, f"scenarios.{name}", folders))
    chosen = [value for key, value in replaced.items() if key != "stock"]
    own = own or [Outline(", ".join(chosen) or "base")]
    names = [each.name for each in own]
    require(len(set(names)) == len(names), "Two scenarios have the same name. Rename one.")
    require(all(names), "A scenario's name cannot be empty.")
    require(len(own) <= MAX_SCENARIOS, f"A study may have {MAX_SCENARIOS} scenarios at most.")
    if structure.only is not None:
        only = [str(name) for name in structure.only]
        require(only, "only lists no scenario.")
        for name in set(only) - set(names):
            raise unknown("scenario", name, names)
        own = [each for each in own if each.name in only]
    for key, value in (structure.refit or {}).items():
        require(
            all((each.refit or {}).get(key, value) == value for each in own),
            f"refit.{key} would replace what the study's scenarios set. Change it in those.",
        )
    whole = [base.under(each).under(Outline(layers=(top,), refit=structure.refit)) for each in own]
    return _without_repeats(whole) if replaced else whole


def _crossed(structure: Structure, replaced: Mapping[str, str], folders: Folders) -> list[Outline]:
    axes = [
        _axis(key, levels, replaced, folders)
        for key, levels in structure.axes.items()
        if key not in replaced
    ]
    size = math.prod(len(axis) for axis in axes)
    require(
        size <= MAX_SCENARIOS, f"The axes give {size:,} scenarios; the limit is {MAX_SCENARIOS}."
    )
    if not axes:
        chosen = [value for key, value in replaced.items() if key in structure.axes]
        return [Outline(", ".join(chosen))] if structure.axes else []
    crossed = []
    for levels in itertools.product(*axes):
        crossed.append(Outline())
        for level in levels:
            crossed[-1] = crossed[-1].under(level)
    names = structure.scenario_names
    if names is None or len(axes) < len(structure.axes):
        return crossed
    require(len(names) == size, f"scenario_names has {len(names)} names for {size} scenarios.")
    return [replace(each, name=name) for each, name in zip(crossed, names, strict=True)]


def _axis(
    key: str,
    levels: Mapping[str, Any] | Sequence[Any],
    replaced: Mapping[str, str],
    folders: Folders,
) -> list[Outline]:
    """An axis named for a part or the stock lists its values; any other lists whole scenarios."""
    require(levels, f"axes.{key} is empty.")
    if not isinstance(levels, Mapping):
        named = all(isinstance(level, str) for level in levels)
        require(named, f"axes.{key} must be a list of names, or give each of its levels a name.")
        if key not in (*PARTS, "stock"):
            raise unknown("axis", key, [*PARTS, "stock"])
        require(len(set(levels)) == len(levels), f"axes.{key} lists a name twice.")
        levels = {level: level for level in levels}
    found = []
    for label, level in levels.items():
        if key in (*PARTS, "stock", "refit"):
            own = {
                k: level[k] for k in ("weight", "role") if isinstance(level, dict) and k in level
            }
            level = own | {key: {k: level[k] for k in level if k not in own} if own else level}
        require(isinstance(level, Mapping | None), f"axes.{key}.{label} must be a set of keys.")
        kept = {k: value for k, value in (level or {}).items() if k not in replaced}
        found.append(_outline(label, kept, f"axes.{key}.{label}", folders))
    return found


def _outline(name: str, entry: Mapping[str, Any], origin: str, folders: Folders) -> Outline:
    layers = []
    for key, value in entry.items():
        if key not in (*PARTS, *_OWN):
            raise unknown(f"key of {origin}:", key, [*PARTS, *_OWN])
        if key in PARTS and value is not None:
            layers += part_layers(key, value, origin, folders)
    return Outline(
        name,
        convert(entry.get("stock"), str | None, f"{origin}.stock"),
        convert(entry.get("weight", 1.0), NotNegative, f"{origin}.weight"),
        convert(entry.get("role", "reference"), Role, f"{origin}.role"),
        tuple(layers),
        convert(entry.get("refit"), dict[str, Any] | None, f"{origin}.refit"),
    )


def part_layers(part: str, value: Any, origin: str, folders: Folders) -> list[Layer]:
    """A part is a config's name, a set of keys, or a list of those."""
    layers = []
    for each in value if isinstance(value, list | tuple) else [value]:
        require(isinstance(each, str | Mapping), f"{part} in {origin} must be a name or keys.")
        settings = folders.read_option(part, each) if isinstance(each, str) else each
        read = with_tables_read({part: settings}, lambda name: (folders.locate(name), None))
        layers.append(Layer(origin, read))
    return layers


def _without_repeats(scenarios: list[Outline]) -> list[Outline]:
    kept: list[Outline] = []
    for each in scenarios:
        alike = (
            k
            for k in kept
            if (k.stock, k.refit, k.settings) == (each.stock, each.refit, each.settings)
        )
        if (twin := next(alike, None)) is None:
            kept.append(each)
            continue
        if twin.role == each.role:
            kept[kept.index(twin)] = replace(twin, weight=twin.weight + each.weight)
        message = f"Scenario {each.name} is now the same as {twin.name}, and is run as that."
        warnings.warn(message, InputWarning, stacklevel=2)
    return kept
