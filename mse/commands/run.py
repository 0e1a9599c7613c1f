"""Run a study: scenarios x procedures x replicates."""

import argparse
import re

from mse.commands._arguments import add_config_dir, add_plugins, add_run_destination, run_overrides
from mse_base.errors import require

_MULTIRUN = re.compile(r"\+*hydra\.mode=MULTIRUN")
_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
_KEYS = """\
keys, written key=value:
  study=NAME|FILE       what to run; `mse list` shows the studies (default: default)
  stock=NAME|DIR        the stock, with its own defaults and limits
  procedure=NAME|FILE   one procedure in place of the study's; procedure.KEY= sets its parameters
  replicates=1000  years=20  seed=1
  out=DIR               the result folder (default: below results/); the same command resumes it
  overwrite=false  report=true|false  columns=[ssb,catch]  unfished=false  only=[SCENARIO]
  workers=N             processes (default: all the cores that this process may use)
  scheduler=ADDRESS     simulate on the workers of a Dask cluster, such as tcp://HOST:8786
  shards=N shard=K      run share K, from 0 to N-1, of the study into a common out
  optimise=STATISTIC    with -m hydra/sweeper=optuna, what to do best on within the objectives

  recruitment  biology  catch  implementation  survey  shortcut  reference_points  predators
                        the parts of a scenario: PART=NAME picks a config, PART.KEY= sets a value
  f_measure=apical|fbar the F that rules, limits and reference points speak in
  limits  f_limit  f_target  periods  metrics  objectives
                        how the run is scored
  refit.KEY=VALUE       fit the history again first: m_multiplier, steepness and others
  description  base  axes  scenario_names  scenarios  procedures  plugins
                        the rest of a study file

examples:
  mse run study=gulf replicates=2000
  mse run --plugin my_rules.py procedure=cut_when_low procedure.threshold=15
  mse run -m procedure=constant_catch procedure.tac=100,150,200 out=sweep
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _KEYS
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="Hydra overrides")
    add_plugins(parser)
    add_run_destination(parser)
    add("-m", "--multirun", action="store_true", help="sweep over values, as in seed=1,2,3")
    add_config_dir(parser, "-cd")
    add("--config-name", "-cn", default="run", metavar="NAME", help="another root config")
    add("--cfg", "-c", choices=["job", "hydra", "all"], help="print the config instead of running")
    add("--package", "-p", metavar="KEY", help="with --cfg, print only this key")
    add("--resolve", action="store_true", help="with --cfg, resolve interpolations")
    add("--info", "-i", nargs="?", const="all", choices=_TOPICS, help="print Hydra's information")
    add("--hydra-help", action="store_true", help="print Hydra's own help")


def run(arguments: argparse.Namespace) -> None:
    from mse.config.request import Request
    from mse.running.launching import launch, show

    root, cfg, info = arguments.config_name, arguments.cfg, arguments.info
    looking = sum(map(bool, (cfg, info, arguments.hydra_help)))
    sweep = arguments.multirun or any(map(_MULTIRUN.fullmatch, arguments.overrides))
    require(looking + sweep < 2, "Give only one of -m, --cfg, --info and --hydra-help.")
    require(
        cfg or not (arguments.package or arguments.resolve), "--package and --resolve need --cfg."
    )
    request = Request.of(run_overrides(arguments), arguments.plugin, arguments.config_dir, sweep)
    if looking:
        show(request, root, cfg, arguments.package, arguments.resolve, info)
    else:
        launch(request, sweep, root)
