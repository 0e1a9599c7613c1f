"""What the catch-at-age estimator refuses, and what it takes from the observations."""

import subprocess
import sys

import numpy as np
import pytest
from observed import observations
from processes import run_without_jax

from assessments.assumed import Assumed
from mse_base.errors import InputError
from procedures.estimators.catch_at_age import evidence_in
from procedures.running.configured import configure

RULE = ("run", "study=empty", "procedure=constant_f", "procedure.estimator=catch_at_age")
RULE += ("replicates=10", "years=2", "workers=1", "out=run")


def evidence(a, b, tac, outside=()):
    """One replicate from 2000. The TAC's years beyond the catches' are not yet reported."""
    tables = {("catch", "a"): a, ("catch", "b"): b, ("catch", ""): np.add(a, b), ("tac", ""): tac}
    assumed = Assumed(surveys={}, outside_tac=outside)
    return evidence_in(observations(tables, 2000, 2000 + len(tac), assumed=assumed), None)


@pytest.mark.parametrize(
    ("a", "b", "tac", "outside", "expected"),
    [
        ([9, 30], [1, 10], [np.inf, 40, 80], (), [60, 20]),
        ([9, 30], [1, 10], [np.inf, np.inf, np.inf], (), [30, 10]),
        ([9, 0], [1, 0], [np.inf, 0, 50], (), [45, 5]),
        ([9, 30], [1, 10], [np.inf, 30, 80], ("b",), [80, 10]),
        ([9, 30], [1, 10], [np.inf, 40, 0], (), [0, 0]),
        ([9, 30], [1, 1e-200], [np.inf, 30, 80], (), [80, 0]),
    ],
    ids=["as last year", "no TAC", "after a closure", "outside the TAC", "closed", "idle fleet"],
)
def test_unreported_catch_is_the_tac_shared_among_fleets(a, b, tac, outside, expected):
    found = evidence(a, b, tac, outside)
    assert found.unreported == 2002
    assert [found.landings[fleet][0, -1] for fleet in "ab"] == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_without_jax_it_is_refused_before_any_work(tmp_path):
    finished = run_without_jax(tmp_path, *RULE, "stock=atlantic_menhaden_2012")
    assert finished.returncode == 2
    (line,) = finished.stderr.splitlines()
    assert 'pip install ".[assess]"' in line
    assert not list(tmp_path.iterdir())


def test_configuring_it_does_not_load_jax_so_that_workers_can_fork():
    pytest.importorskip("jax")
    script = (
        "import sys; from procedures.running.configured import configure;"
        "configure({'name': 'constant_f', 'estimator': 'catch_at_age'});"
        "assert 'jax' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["stock=gulf_menhaden_2011"], "is a biomass model"),
        (["stock=gulf_menhaden_2016"], "survey.catch_samples"),
        (["stock=atlantic_menhaden_2012", "procedure.estimator.use=[jay]"], '"jai"'),
        (["stock=atlantic_menhaden_2012", "procedure.estimator.selectivity.jai=free"], "compos"),
    ],
)
def test_a_study_that_it_cannot_fit_is_refused(command, tmp_path, overrides, message):
    pytest.importorskip("jax")
    assert message in command(*RULE, *overrides, status=2).err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "setting",
    [{"window": 3}, {"steepness": 0.1}, {"rho": 1}, {"catch_sigma": 0}, {"selectivity": "domed"}],
)
def test_impossible_settings_are_refused(setting):
    pytest.importorskip("jax")
    with pytest.raises(InputError, match=f"estimator.{next(iter(setting))}"):
        configure({"name": "constant_f", "estimator": {"name": "catch_at_age", **setting}})
