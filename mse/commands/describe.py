"""Show a stock's history, units and reference points."""

import argparse
import json
import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

from mse.commands._arguments import add_printed_file
from mse.display.text import items_of, number, paragraph

if TYPE_CHECKING:
    from mse.preparation.stock_description import Description


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stock", help="a shipped stock's name, or a stock folder")
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="as reference_points.period=[1990,2011]"
    )
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    parser.add_argument("--page", metavar="FILE", help="also write an HTML page with plots")
    add_printed_file(parser)


def run(arguments: argparse.Namespace) -> None:
    from mse.preparation.stock_description import describe

    found = describe(arguments.stock, *arguments.overrides, page=arguments.page)
    if arguments.json and isinstance(found, dict):
        print(json.dumps({"stocks": {k: each.as_dict() for k, each in found.items()}}, indent=2))
    elif isinstance(found, dict):
        for name, stock in found.items():
            print(f"The stock {name}\n")
            _print_stock(stock)
            print()
    elif arguments.json:
        print(json.dumps(found.as_dict(), indent=2))
    else:
        _print_stock(found)


def _print_stock(stock: "Description") -> None:
    members = f", an ensemble of {stock.members:,}" if stock.members > 1 else ""
    units = stock.units
    print(textwrap.fill(f"{stock.name}: {stock.model}{members}", 100))
    for text in (*items_of(stock.description), *items_of(stock.source)):
        print(textwrap.fill(text, 100, subsequent_indent="  " * text.startswith("- ")))
    print(f"\nUnits. SSB: {units['ssb']}; biomass and catch: {units['biomass']}", end="")
    history = stock.history.dropna(axis=1, how="all")
    print(f"; recruits: {units['numbers']}.\n" if "recruitment" in history else ".\n")
    history = history.set_index("year").rename_axis(None)
    print(history.to_string(float_format=number, na_rep="-", line_width=100))
    measure = f"; F is {stock.f_measure}" if "fbar" in history else ""
    _print_values(
        f"Reference points (SSB limits: {', '.join(stock.limits)}{measure})", stock.reference_points
    )
    if stock.recruits_note:
        print("", *paragraph(stock.recruits_note), sep="\n")
    _print_values("Parameters of the default scenario", stock.parameters)
    for words in stock.cautions:
        print("", *paragraph(f"Caution. {words}"), sep="\n")


def _print_values(title: str, values: Mapping[str, float | None]) -> None:
    print(f"\n{title}")
    width = max(map(len, values), default=0)
    cells = [
        f"{k:<{width}} {'undefined' if v is None else number(v):>10}" for k, v in values.items()
    ]
    across = max(98 // (width + 15), 1)
    for row in range(rows := math.ceil(len(cells) / across)):
        print("  " + "    ".join(cells[row::rows]))
