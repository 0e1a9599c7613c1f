"""Fit an assessment model to data, and save it as a stock."""

import argparse
import json
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mse.commands._arguments import add_overrides, add_stock_destination
from mse.display.text import number
from mse_base.errors import require


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        help="a CSV file or workbook, an ASPIC 5 .inp file, an assessment's YAML file, "
        "the name of a shipped assessment, or a stock to refit to its own data",
    )
    add_overrides(parser, "such as shape=fox, or for a stock m_multiplier=1.2", flags=["seed"])
    parser.add_argument("--json", action="store_true", help="print the fit as JSON")
    add_stock_destination(parser, required=False)
    parser.add_argument("--bootstrap", type=int, metavar="N", help="refit N resampled data sets")
    parser.add_argument(
        "--retrospective", type=int, default=0, metavar="N", help="peel off up to N years"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the seed of the bootstrap")


def run(arguments: argparse.Namespace) -> None:
    from mse.preparation.stock_fit import PAGE, UNINFORMATIVE, fit, summary

    options = ("bootstrap", "retrospective", "seed", "out", "overwrite")
    warnings.filterwarnings("ignore", UNINFORMATIVE)
    result = fit(
        arguments.source, *arguments.overrides, **{key: getattr(arguments, key) for key in options}
    )
    plain = summary(result)
    if arguments.json:
        print(json.dumps(plain, indent=2))
    else:
        _print_fit(plain, result.stock.name, list(result.estimates))
    unsaved = ", and is not saved" if arguments.out else ""
    require(result.informative, f"{UNINFORMATIVE}{unsaved}. {' '.join(result.problems)}")
    if arguments.out:
        print(f"Saved as a stock in {arguments.out}, with its {PAGE}.", file=sys.stderr)


def _print_fit(fit: dict[str, Any], name: str, estimates: list[str]) -> None:
    verdict = "" if fit["informative"] else ": uninformative, so no estimates are given"
    print(f"{name}, {fit['model'].replace('_', '-')} model{verdict}")
    gradient = "n/a" if fit["gradient"] is None else f"{fit['gradient']:.1e}"
    print(f"{'Converged' if fit['converged'] else 'Not converged'}; largest gradient {gradient}.")
    print(f"At bounds: {', '.join(fit['at_bounds']) or 'none'}.")
    components = [*fit["components"].items(), ("total", fit["objective"])]
    _print_table(["component", "objective"], components, digits=7)
    if fit["informative"]:
        _print_table(["quantity", "estimate"], [(each, fit[each]) for each in estimates])
    if intervals := fit.get("intervals"):
        _print_table(list(intervals[0]), [list(row.values()) for row in intervals])
    if fit["informative"] and fit["notes"]:
        print("", *fit["notes"], sep="\n")


def _print_table(heading: list[str], rows: Sequence[Sequence[Any]], digits: int = 4) -> None:
    cells = [heading, *([_shown(value, digits) for value in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    print()
    for label, *values in cells:
        print(label.ljust(first), *map(str.rjust, values, others), sep="  ")


def _shown(value: Any, digits: int) -> str:
    if not isinstance(value, float):
        return "n/a" if value is None else str(value)
    return number(value, digits)
