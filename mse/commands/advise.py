"""Apply a procedure to real data, and print next year's advice."""

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.commands._arguments import add_overrides, add_plugins, add_printed_file
from mse.display.json_values import for_json
from mse.display.text import listed, paragraph
from mse_base.errors import require

if TYPE_CHECKING:
    import pandas as pd

    from mse.real_advice import RealAdvice

_OPTIONS = ("year", "since", "lag", "stock", "results", "scenario", "coverage", "sheet")
_CONTROLS = {
    "tac": "TAC",
    "cap": "Cap",
    "effort": "Effort, times that of the reference period",
    "f": "F",
    "min_length": "Size limit",
    "closed": "Closed",
}
_BEHIND_IT = {
    "statistic": "Statistic",
    "estimated_ssb": "Estimated SSB",
    "estimated_f": "Estimated F",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", help="a CSV file or workbook with columns year, catch, index_<survey> and tac")
    add_overrides(parser, "procedure=NAME|FILE, procedure.KEY=VALUE", flags=["stock"])
    add_plugins(parser)
    add("--year", type=year, help="the year to advise on; by default the one after the data")
    add("--since", type=year, metavar="YEAR", help="the year in which the procedure took over")
    add("--lag", type=int, metavar="N", help="advice for year y sees all data up to y - N")
    add("--stock", metavar="DIR", help="the latest assessment, in place of the shortcut estimate")
    add("--results", metavar="DIR", help="the study that tested the procedure")
    add("--scenario", metavar="NAME", help="one of its scenarios, in place of the reference set")
    add("--coverage", type=float, metavar="P", help="the share that is not exceptional (0.95)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    for kind in ("lengths", "ages"):
        about = f"a table of {kind} in the catch, or in one fleet or survey; may be repeated"
        add(f"--{kind}", action="append", default=[], metavar="[NAME=]FILE", help=about)
    add("--json", action="store_true", help="print the advice as JSON")
    add_printed_file(parser)


def year(text: str) -> int:
    from mse_base.reading.words import fishing_year

    return fishing_year(text) or int(text)


def run(arguments: argparse.Namespace) -> None:
    from mse.real_advice import advise

    options = {key: getattr(arguments, key) for key in _OPTIONS}
    options |= {kind: _files(kind, getattr(arguments, kind)) for kind in ("lengths", "ages")}
    advice = advise(arguments.data, *arguments.overrides, plugins=arguments.plugin, **options)
    if arguments.json:
        print(json.dumps(for_json(vars(advice)), indent=2))
        return
    _print_advice(advice)
    if len(advice.yearly) > 1:
        given = advice.yearly.dropna(axis="columns", how="all")
        print(f"\nAdvice since the procedure took over\n{_table(given)}")
    if advice.circumstances is not None and advice.coverage:
        _print_circumstances(advice.circumstances, advice.coverage)


def _files(kind: str, given: list[str]) -> dict[str, str]:
    """By fleet or survey. A file's own name may have an = in it."""
    pairs = [
        each.split("=", 1) if "=" in each and not Path(each).is_file() else ("", each)
        for each in given
    ]
    files = {pair[0]: pair[1] for pair in pairs}
    require(len(files) == len(given), f"Give each --{kind} its own name, as --{kind} NAME=FILE.")
    return files


def _print_advice(advice: "RealAdvice") -> None:
    verdicts = {True: "yes, the stock is judged below its limit", False: "no", None: "no verdict"}
    print(f"Advice for {advice.year}")
    if advice.failed:
        print("  FAILED: these data give no new advice, so the last advice stands.")
    print(f"  TAC: {_shown(advice.tac)}")
    for kind, given in advice.controls.items():
        for name, value in given.items() if isinstance(given, dict) else [("", given)]:
            print(f"  {_CONTROLS[kind]}{f', {name}' if name else ''}: {_shown(value)}")
    print(f"  Signal: {verdicts[advice.signal]}")
    meanings = _meanings(advice)
    for key, words in _BEHIND_IT.items():
        if key in advice.yearly and not math.isnan(value := advice.yearly[key].iloc[-1]):
            print(f"  {words}: {_shown(value)} ({meanings[key]})")
    if "catch" in advice.units:
        print(f"  Unit of catch and TAC: {advice.units['catch']}")
    if advice.details:
        print("Workings of the latest advice")
        width = max(map(len, advice.details))
        for name, value in advice.details.items():
            print(f"  {name:<{width}}  {_shown(value)}")
    read = ", ".join(f"{name} to {year}" for name, year in advice.data_to.items())
    print(f"Procedure: {_settings(advice.procedure)}")
    print(f"Data read: {read or 'none'}. Years to {advice.last_historical_year} count as history.")


def _meanings(advice: "RealAdvice") -> dict[str, str]:
    from procedures.registry import all_procedures

    rule = all_procedures().get(advice.procedure["name"])
    on_ssb = rule and rule.built_in and "estimated_ssb" in advice.yearly
    unit = f"{advice.units['ssb']}, " if "ssb" in advice.units else ""
    return {
        "statistic": "estimated SSB over the level below which the rule signals"
        if on_ssb
        else "what the rule compares with its threshold",
        "estimated_ssb": f"{unit}projected to {advice.year}",
        "estimated_f": f"in {advice.estimated_f_year}; not the F advised for {advice.year}",
    }


def _print_circumstances(table: "pd.DataFrame", coverage: float) -> None:
    compared, outside = table["exceptional"].count(), table["exceptional"].sum()
    if compared:
        print(
            f"\n{'EXCEPTIONAL CIRCUMSTANCES' if outside else 'No exceptional circumstances'}: "
            f"{outside} of {compared} new observations outside the central {100 * coverage:g}% "
            "of those simulated."
        )
    else:
        why = (
            "There are no new data yet: the table has no catch or index after the study's history."
        )
        if len(table):
            new = listed([f"{row.series} in {row.year}" for row in table.itertuples()])
            why = f"The study has no simulated values to compare with {new}."
        print("", *paragraph(f"Exceptional circumstances: not judged. {why}"), sep="\n")
    if len(table):
        print(_table(table))


def _settings(settings: dict[str, Any]) -> str:
    given = {
        key: _settings(value) if key in ("estimator", "constraints") else value
        for key, value in settings.items()
        if key != "name" and value is not None and (key, value) != ("lift_on_signal", False)
    }
    listed = ", ".join(f"{key}={value}" for key, value in given.items() if value != "")
    return f"{settings.get('name', '')}({listed})" if listed else settings.get("name", "")


def _table(table: "pd.DataFrame") -> str:
    return table.astype(object).map(_shown).to_string(index=False)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | str):
        return str(value)
    if not isinstance(value, float) or math.isnan(value):
        return "n/a"
    if value == math.inf:
        return "none"
    return f"{value:.0f}" if value >= 1e6 else f"{value:.6g}"
