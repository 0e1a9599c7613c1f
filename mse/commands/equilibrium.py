"""Find stochastic Fmsy, its range and Fp.05, as ICES's EqSim does.

The stock is projected at each of many target Fs, and the last years are pooled. Besides the keys
of recruitment, biology, catch, implementation, reference_points and predators, it takes:

  targets=40  largest_f=(3 times Fmsy)  replicates=1000  years=200  last_years=50  seed=1
"""

import argparse
import json
from pathlib import Path

from mse.commands._arguments import add_overrides, add_printed_file
from mse.display.text import number, paragraph
from mse_base.atomic import written_whole
from mse_base.errors import require
from mse_base.portable import check_name

_MEANINGS = {
    "fmsy": "the target with the greatest median catch",
    "fmsy_lower": "the least with 95% of that catch",
    "fmsy_upper": "the greatest with 95% of that catch",
    "msy": "the median catch at fmsy",
    "ssbmsy": "the median SSB at fmsy",
    "fp05": "the target with a 5% risk of SSB below Blim",
}
_FORMATS = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stock", help="a shipped stock's name, or a stock folder")
    add_overrides(parser, "as reference_points.blim=106000")
    parser.add_argument("--json", action="store_true", help="print it all as JSON")
    parser.add_argument("--plot", metavar="FILE", type=Path, help="also draw it: PNG, PDF or SVG")
    add_printed_file(parser)


def run(arguments: argparse.Namespace) -> None:
    from mse.stochastic_msy.study import ADVICE_RULE, equilibrium

    if plot := arguments.plot:
        require(plot.suffix.lower() in _FORMATS, f"--plot must end in {', '.join(_FORMATS)}.")
        check_name(plot)
        require(plot.parent.is_dir(), f"There is no folder {plot.parent} for the plot.")
    result = equilibrium(arguments.stock, *arguments.overrides)
    if arguments.json:
        print(json.dumps(result.as_dict(), indent=2))
    else:
        used, rule = result.settings, ", by the advice rule" * (ADVICE_RULE in result.by_rule)
        stated = "".join(f" {k.title()} is {number(v)}." for k, v in result.stated.items())
        about = (
            f"{result.stock}: the last {used.last_years} of {used.years} years in "
            f"{used.replicates:,} replicates, at {used.targets} targets of {result.f_measure} from "
            f"0 to {used.largest_f:g}, {result.curves['target'][1]:.2g} apart.{stated}"
        )
        print(*paragraph(about), "", sep="\n")
        for name, value in result.points.items():
            shown = number(value) if value == value else "undefined"
            print(f"  {name:<11}{shown:>10}  {_MEANINGS[name]}{rule * (name == 'fp05')}")
        for words in result.cautions:
            print("", *paragraph(f"Caution. {words}"), sep="\n")
    if plot:
        from mse import plots

        with written_whole(plot) as draft:
            plots.equilibrium(result).savefig(draft, format=plot.suffix[1:].lower(), dpi=150)
