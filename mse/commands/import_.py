"""Make a stock folder from the output of BAM, ASAP, WHAM, Stock Synthesis, FLR or ICES."""

import argparse
import math
import textwrap

from mse.commands._arguments import add_stock_destination
from mse.display.text import as_typed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", help="a .rdat, Report.sso, .rds or .RData, or a folder of files")
    add_stock_destination(parser)
    parser.add_argument("--name", help="the stock's name; it also chooses among several FLStocks")


def run(arguments: argparse.Namespace) -> None:
    from operating_models.importers import import_stock

    result = import_stock(
        arguments.source, arguments.out, name=arguments.name, overwrite=arguments.overwrite
    )
    stock = result.stock
    print(
        f"{stock.name} ({result.program}): {stock.years[0]}-{stock.last_year}, "
        f"ages {stock.ages[0]}-{stock.ages[-1]}+"
    )
    print(f"Fleets: {', '.join(stock.fleet_names)}")
    print(f"Surveys: {', '.join(survey.name for survey in stock.surveys) or 'none'}")
    print(f"Recruitment: {stock.defaults.get('recruitment', {}).get('model', 'hockey_stick')}")
    print(f"Limit: {', '.join(map(str, stock.defaults.get('limits', ['none'])))}")
    if result.ssb_gap is None:
        print("The source states no SSB to check against.")
    else:
        print(f"SSB is within {max(result.ssb_gap, 1e-5):.3%} of the source's in every year.")
    if gaps := result.forecast_gaps:
        print(
            f"Its forecast, replayed, is within {max(gaps['ssb'], 1e-5):.3%} in SSB and "
            f"{max(gaps['recruits'], 1e-5):.3%} in recruits."
        )
    print(f"\n{'point':12}{'source':>14}{'imported':>14}{'difference':>12}")
    for name, (theirs, ours) in result.reference_points.items():
        gap = ours / theirs - 1 if theirs else math.nan
        print(f"{name:12}{_shown(theirs):>14}{_shown(ours):>14}{_shown(gap, '+.1%'):>12}")
    print()
    for note in result.notes:
        print(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"Next: mse run {as_typed(f'stock={arguments.out}')} procedure=constant_catch")


def _shown(value: float, form: str = ",.6g") -> str:
    return "n/a" if math.isnan(value) else format(value, form)
