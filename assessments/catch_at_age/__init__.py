"""A statistical catch-at-age model. Only fitting it needs JAX."""

from collections.abc import Iterable
from pathlib import Path

from threadpoolctl import threadpool_limits

from assessments.fit import Fit


def fit_config(
    path: Path | str,
    overrides: Iterable[str] = (),
    *,
    bootstrap: int = 0,
    retrospective: int = 0,
    seed: int = 1,
) -> Fit:
    """Fit the assessment in a YAML file. Overrides are `key=value`; `run=NAME` picks a named run.

    `bootstrap` refits to redrawn data become the members of the fit's stock, and `retrospective`
    is the number of years to peel.
    """
    # These need JAX, which is an extra.
    from assessments.catch_at_age.estimation.assessment import prepare
    from assessments.catch_at_age.reading.runs import load_config
    from assessments.catch_at_age.reporting.results import assess

    config, remark = load_config(Path(path), overrides)
    assessment = prepare(config, Path(path).parent)
    # Matrices this small gain nothing from threads, and their number would change the last bits.
    with threadpool_limits(1):
        return assess(assessment, bootstrap, retrospective, seed, [remark] if remark else [])
