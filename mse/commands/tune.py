"""Find the value of a parameter that meets the objectives, or the unbeaten rules of a grid."""

import argparse

from mse.commands._arguments import (
    add_config_dir,
    add_overrides,
    add_plugins,
    add_run_destination,
    run_overrides,
)

_EXAMPLES = """As in `mse run`, replicates=N and workers=N are keys, not flags.

examples:
  mse tune procedure=constant_catch "procedure.tac=interval(0,300)" "objectives=risk3[long]<=0.05"
  mse tune procedure=hockey_stick procedure.target=f30,f40 procedure.constraints.max_rise=0.1,0.2
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add_overrides(
        parser, "as for `mse run`, with an interval, a range or a list for each parameter to tune"
    )
    parser.add_argument(
        "--statistic",
        action="append",
        default=[],
        metavar="NAME",
        help='what to do best on, such as "mean_catch[long]"; repeat it for a grid',
    )
    add_plugins(parser)
    add_run_destination(parser)
    add_config_dir(parser)


def run(arguments: argparse.Namespace) -> None:
    from mse.tuning.tuner import tune
    from mse.tuning.views import tuning_lines

    tuning = tune(
        *run_overrides(arguments),
        statistics=arguments.statistic,
        plugins=arguments.plugin,
        config_dir=arguments.config_dir,
    )
    print("\n".join(tuning_lines(tuning)))
