"""Show the studies, stocks, procedures, scenario parts and statistics on offer."""

import argparse
import textwrap
from typing import TYPE_CHECKING

from mse.commands._arguments import add_config_dir, add_plugins, add_printed_file
from mse_base.errors import unknown

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", nargs="?", help="only this kind, such as procedure, or this name")
    add_plugins(parser)
    add_config_dir(parser)
    add_printed_file(parser)


def run(arguments: argparse.Namespace) -> None:
    from mse.preparation.catalogue import catalogue

    table, what = catalogue(arguments.plugin, arguments.config_dir), arguments.what
    if what:
        kinds = {what, what.removesuffix("s"), what.replace("ies", "y")}
        chosen = table[table["kind"].isin(kinds) | (table["name"] == what)]
        if chosen.empty:
            names = [*table["kind"].unique(), *table["name"]]
            raise unknown("kind or name", what, names, "`mse list` shows them all.")
        table = chosen
    for kind, entries in table.groupby("kind", sort=False):
        for data in sorted(set(entries["data"]), key=_demand):
            print(f"{kind}, needing {' and '.join(data)}" if data else kind)
            _print_entries(entries[[each == data for each in entries["data"]]])
        if kind == "procedure" and len(entries) > 1:
            print("  procedure=all runs every rule that a stock's data allow.\n")


def _demand(data: tuple[str, ...]) -> list[int]:
    """The order of the groups: from the least data to the most, and then what is not a rule."""
    from procedures.data_needed import KINDS

    return sorted(map(KINDS.index, data), reverse=True) or [len(KINDS)]


def _print_entries(entries: "pd.DataFrame") -> None:
    width = min(int(entries["name"].str.len().max()), 30) + 4
    for _, name, description, parameters, _data in entries.itertuples(index=False):
        if parameters or "\n" in description:
            _print_rule(name, description, parameters)
        else:
            start = f"  {name}  ".ljust(width)
            text = textwrap.fill(
                description, 100, initial_indent=start, subsequent_indent=" " * width
            )
            print(text or start.rstrip())
    print()


def _print_rule(name: str, description: str, parameters: dict[str, object]) -> None:
    listed = ", ".join(f"{k}={'null' if v is None else v}" for k, v in parameters.items())
    print(textwrap.fill(f"  {name}({listed})", 100, subsequent_indent=" " * (len(name) + 3)))
    print(textwrap.indent(description, " " * 6), end="\n\n")
