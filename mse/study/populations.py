"""Several stocks in a study. Each scenario and stock is stored and scored as a scenario of its own.

Its name is then "scenario / stock", which users' tables have as `scenario` and `population`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mse.config.scenarios import Layer, Outline
from mse_base.errors import require, unknown
from operating_models.mixture import LINKS
from operating_models.scenario_settings import layered

POPULATION = "population"
BETWEEN = " / "
_FOR_ONE = "stocks"


def stored_name(scenario: str, population: str) -> str:
    return f"{scenario}{BETWEEN}{population}" if population else scenario


def outlines_by_stock(
    outlined: Sequence[Outline], stocks: Collection[str]
) -> list[dict[str, Outline]]:
    """In each layer, the keys for all stocks and then those under `PART.stocks.NAME`."""
    common = {layer: _common(layer, stocks) for each in outlined for layer in each.layers}
    if not stocks:
        return [{"": each} for each in outlined]
    own = {(layer, name): _own(layer, name) for layer in common for name in stocks}

    def of(outline: Outline, name: str) -> Outline:
        layers = (each for layer in outline.layers for each in (common[layer], *own[layer, name]))
        return replace(outline, name=stored_name(outline.name, name), layers=tuple(layers))

    return [{name: of(each, name) for name in stocks} for each in outlined]


def links_in(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that are about the stocks together."""
    given = {part: settings.get(part, {}).get(key) for part, key in LINKS.items()}
    return {part: {LINKS[part]: value} for part, value in given.items() if value is not None}


def nested(chosen: Mapping[str, Mapping[str, Any]], links: Mapping[str, Any]) -> dict[str, Any]:
    """Each stock's settings as one scenario's, in the form of a study file."""
    own = (
        {part: {_FOR_ONE: {name: keys}} for part, keys in parts.items()}
        for name, parts in chosen.items()
    )
    return layered(links, *own)


def chosen_for(scenario: Mapping[str, Any], population: str) -> dict[str, Any]:
    """One stock's parts, back from a stored scenario."""
    parts = {part: keys for part, keys in scenario.items() if isinstance(keys, dict)}
    if not population:
        return parts
    return layered(*(each.settings for each in _own(Layer("", parts), population)))


def _common(layer: Layer, stocks: Collection[str]) -> Layer:
    kept = {}
    for part, keys in layer.settings.items():
        several = (_FOR_ONE, LINKS.get(part))
        for key in several:
            require(
                stocks or keys.get(key) is None,
                f"{part}.{key} does not apply, as there is one stock. Leave it out.",
            )
        own = keys.get(_FOR_ONE) or {}
        require(
            isinstance(own, Mapping) and all(isinstance(e, Mapping | None) for e in own.values()),
            f"{part}.{_FOR_ONE} has keys for each stock, as in {part}.{_FOR_ONE}.STOCK.KEY=VALUE.",
        )
        for name in set(own) - set(stocks):
            raise unknown(f"stock in {part}.{_FOR_ONE}:", name, stocks)
        kept[part] = {key: value for key, value in keys.items() if key not in several}
    return Layer(layer.origin, kept)


def _own(layer: Layer, stock: str) -> list[Layer]:
    given = {part: (keys.get(_FOR_ONE) or {}).get(stock) for part, keys in layer.settings.items()}
    settings = {part: keys for part, keys in given.items() if keys}
    origin = " of ".join(filter(None, [f"stock {stock}", layer.origin]))
    return [Layer(origin, settings)] if settings else []
