"""The promises about random numbers, bit for bit."""

import subprocess
import sys

import pandas as pd
import pytest
from stored_runs import assert_same_bits, rows_of

import mse
from mse import Advice, procedure

# Every source of chance is switched on.
NOISY = (
    "recruitment.rho=0.4",
    "biology=die_offs",
    "biology.start_cv=0.1",
    "catch=autocorrelated",
    "survey=[missed,autocorrelated]",
    "implementation.cv=0.1",
    "only=[hockey_stick,poor]",
)


def run(folder, **settings):
    usual = {"replicates": 2500, "years": 8, "workers": 1, "report": False}
    return mse.run(*NOISY, out=folder, **usual | settings).folder


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, check_exact=True, check_dtype=False)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole"))


def test_workers_change_nothing(whole, tmp_path):
    assert_same_bits(run(tmp_path, workers=3), whole)


@pytest.mark.slow
def test_shards_in_any_order_make_the_single_run(whole, tmp_path):
    for shard in (3, 0, 7, 1, 6, 2, 5, 4):
        run(tmp_path, shards=8, shard=shard)
    assert_same_bits(tmp_path, whole)


def test_more_replicates_extend_a_run(whole, tmp_path):
    first = run(tmp_path, replicates=1100) / "trajectories/part-000-00000000.parquet"
    written = first.stat().st_mtime_ns
    assert_same_bits(run(tmp_path), whole)
    assert first.stat().st_mtime_ns == written


def test_a_smaller_shorter_run_is_the_start_of_the_larger(whole, tmp_path):
    small = rows_of(run(tmp_path, replicates=100, years=5))
    assert_same(small, rows_of(whole).query("replicate < 100 and year < 2017"))


@pytest.mark.parametrize("labels", [["f_threshold"], ["f_threshold", "no_limit", "jai_limit"]])
def test_other_procedures_and_scenarios_change_nothing(whole, tmp_path, labels):
    listed = mse.Results(whole).manifest["config"]["procedures"]
    some = rows_of(run(tmp_path, procedures={each: listed[each] for each in labels}, only=["poor"]))
    assert_same(some, rows_of(whole).loc[some.index])


def test_procedures_meet_the_same_futures(tmp_path):
    table = mse.run(only=["mean"], replicates=50, out=tmp_path, report=False).trajectories()
    assert (table.groupby(["replicate", "year"])["recruitment"].nunique() == 1).all()
    assert table["recruitment"].nunique() == 50 * 20


@pytest.mark.slow
def test_seeds_share_no_replicate(whole, tmp_path):
    other = rows_of(run(tmp_path, seed=2, workers=2))
    assert not set(other["biomass"]) & set(rows_of(whole)["biomass"])


@pytest.mark.slow
def test_a_small_block_is_whole_aligned_and_joins_the_large_ones(whole, tmp_path):
    @procedure(block=20)
    def costly(seen):
        assert seen.replicates == 20
        return Advice(tac=100 + seen.index().sum(axis=1) / 100 + seen.random.random(20))

    procedures = {"no_limit": {}, "costly": costly}
    few, more = (
        rows_of(
            run(tmp_path / str(count), procedures=procedures, replicates=count, workers=workers)
        )
        for count, workers in ((33, 1), (210, 2))
    )
    assert_same(few, more.query("replicate < 33"))
    cheap = more.query("procedure == 'no_limit'")
    assert_same(cheap, rows_of(whole).loc[cheap.index, cheap.columns])


@pytest.mark.slow
def test_workers_start_where_stderr_is_not_a_file(whole, tmp_path):
    code = "import io, sys, mse; sys.stderr = io.StringIO(); mse.run(*sys.argv[1:])"
    overrides = (*NOISY, "replicates=2500", "years=8", "workers=2", "report=false")
    subprocess.run([sys.executable, "-c", code, *overrides, f"out={tmp_path}"], check=True)
    assert_same_bits(tmp_path, whole)
