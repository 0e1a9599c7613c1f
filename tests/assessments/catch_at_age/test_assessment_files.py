"""What an assessment's file means, and how mistakes in it are refused before any fitting."""

import re
import shutil

import numpy as np
import pytest
import yaml
from catch_at_age_cases import CASES, case, write_case
from processes import run_without_jax

from assessments.catch_at_age import fit_config
from assessments.catch_at_age.reading.runs import load_config
from assessments.catch_at_age.reading.samples import read_samples
from mse_base.errors import InputError, InputWarning

TRAWL = "fleets.trawl"
SHIPPED = {
    path.parent.name: settings
    for path in sorted(CASES.glob("*/assessment.yaml"))
    if (settings := yaml.safe_load(path.read_text()))["model"] == "catch_at_age"
}


@pytest.fixture
def path(tmp_path):
    return write_case(tmp_path)


@pytest.fixture
def needs_jax():
    pytest.importorskip("jax", reason="the catch-at-age model needs the assess extra")


def test_without_jax_fitting_says_how_to_install_it(path):
    done = run_without_jax(path.parent, "fit", path)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1 and 'pip install ".[assess]"' in done.stderr


def test_a_run_builds_on_another_and_overrides_come_last(path):
    config, _ = load_config(path, ["surveys.autumn.sigma=0.7", "run=lighter_and_noisy"])
    assert config.name == "known_lighter_and_noisy"
    assert (config.age_compositions.weight, config.surveys["autumn"].sigma) == (0.5, 0.7)


def test_a_fleet_may_be_called_no(path):
    path.write_text(path.read_text().replace("  line:", "  NO:"))
    config, _ = load_config(path, ["fleets.NO.sigma=1e-1"])
    assert {name: each.sigma for name, each in config.fleets.items()} == {"trawl": 0.02, "NO": 0.1}


def test_null_removes_a_fleet_or_a_point_of_a_curve(path):
    config, _ = load_config(path, [f"{TRAWL}=null", "fleets.line.selectivity.at.5=null"])
    assert list(config.fleets) == ["line"]
    assert list(config.fleets["line"].selectivity.at) == [2, 3, 4]


@pytest.mark.filterwarnings("error")
def test_a_column_of_sample_sizes_may_have_any_name(path):
    rows = "".join(f"{year},{year - 2000},1,2,3,4,5,6\n" for year in range(2001, 2021))
    (path.parent / "trawl_ages.csv").write_text("year,Hauls,1,2,3,4,5,6\n" + rows)
    config, _ = load_config(path, [f"{TRAWL}.age_composition.sample_size=hauls"])
    samples = read_samples(
        config, path.parent, "trawl", "age", config.fleets["trawl"].age_composition
    )
    assert samples.data.sample_size.tolist() == list(range(1, 21))


@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_run_is_a_different_model(name):
    runs = [run for run, changes in SHIPPED[name].get("runs", {}).items() if changes]
    configs = [load_config(case(name), [f"run={run}", "name=x"])[0] for run in ("base", *runs)]
    settings = {repr(vars(each) | {"description": "", "notes": ()}) for each in configs}
    assert len(settings) == len(configs)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("run=ligter", 'Did you mean "lighter"'),
        ("run=circular", "builds on itself"),
        ("recruitment.stepness=0.7", 'Did you mean "recruitment.steepness"'),
        ("surveys.autum=null", 'Did you mean "surveys.autumn"'),
        ("recruitment.steepness=1.2", "steepness cannot be above 1"),
        ("recruitment.rho={start: 2}", "start must be -0.99 to 0.99"),
        ("recruitment.r0.bounds=[5,1]", "a lower and then a higher"),
        ("recruitment.unfished_years=[1990,2005]", "in 2001-2020"),
        ("years=[1,1000000000]", "5 to 500 years"),
        ("years=[1999,2020]", "year 1999 is missing"),
        ("ages=[1,5]", "has ages 1-6"),
        ("initial={state: free, sigma: 1}", "apply only to an equilibrium"),
        ("length_compositions.weight=2", "There are no length_compositions"),
        ("age_compositions.likelihood=sqrt", "applies only to the multinomial"),
        ("defaults.recruitment.sigmaa=1", "defaults.recruitment.sigma"),
        (f"{TRAWL}.sigma=null", "no CVs for trawl"),
        (f"{TRAWL}.selectivity.width=2", "does not apply to a logistic"),
        (f"{TRAWL}.blocks.2030.form=logistic", "must start in 2002-2020"),
        (f"{TRAWL}.age_composition.sample_size=null", "needs a sample_size"),
        (f"{TRAWL}.age_composition.sample_size=m", "Unknown column of trawl_ages.csv"),
        (f"{TRAWL}.age_composition.rescale=false", "year 2001: the proportions sum to"),
        (f"{TRAWL}.age_composition.pool=[0,4]", "a lower and a higher column"),
        (f"{TRAWL}.age_composition.fewest_fish=10", "needs fish_sampled"),
        ("fleets.line.selectivity.at.4=estimate", "needs one fixed value"),
        ("fleets.line.selectivity.at.9=1", "from 1 to 6"),
        ("fleets.line.selectivity.at.2=null", "line has fish of age 2"),
        ("surveys.autumn.youngest_age=2", "autumn has fish of age 1"),
        ("surveys.autumn.length_at_age={table: weight.csv, cv: 0.1}", "or neither"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(needs_jax, path, override, message):
    extra = ["fleets.line.age_composition.pool=null"] * ("at.2=" in override)
    with pytest.raises(InputError, match=message):
        fit_config(path, [override, *extra])


@pytest.mark.parametrize(
    ("file", "row", "message"),
    [
        ("indices.csv", "2003,0,0.1", "year 2003: autumn is 0"),
        ("indices.csv", "2003,30,", "year 2003: autumn_cv must be"),
        ("landings.csv", "2003,,0", "is missing"),
        ("trawl_ages.csv", "2003,1,2,,4,5,6,300", "year 2003: a cell is empty"),
        ("trawl_ages.csv", "2003,1,2,3,4,5,6,", "n must be above 0"),
    ],
)
def test_a_fault_in_a_table_is_refused(needs_jax, path, file, row, message):
    lines = (path.parent / file).read_text().splitlines()
    lines[3] = row
    (path.parent / file).write_text("\n".join(lines))
    with pytest.raises(InputError, match=message):
        fit_config(path)


def test_unfished_years_fix_the_scale_of_the_curve(needs_jax):
    from assessments.catch_at_age.reading.inputs import read_inputs

    source = case("atlantic_menhaden_2012")
    config, _ = load_config(source, ["recruitment.unfished_years=[1955,2011]"])
    # The report's SSB15% of 30,551 is 15% of this, times its median recruitment of 12.61.
    spr0 = read_inputs(config, source.parent).data.spr0
    np.testing.assert_allclose(spr0, 30551 / 0.15 / 12.61, rtol=1e-3)


def test_too_many_peels_are_refused(needs_jax, path):
    with pytest.raises(InputError, match="0 to 15 years"):
        fit_config(path, retrospective=16)


def test_small_samples_are_left_out_and_lengths_are_pooled(needs_jax):
    from assessments.catch_at_age.reading.inputs import read_inputs

    source = case("atlantic_menhaden_2014")
    samples = read_inputs(load_config(source)[0], source.parent).samples
    # The paper counts 11 and 21 length groups, and omits 1980-1985 and 1987.
    assert [len(samples[name, "length"].bins) for name in ("sad", "nad")] == [11, 21]
    totals = samples["nad", "length"].data.proportions.sum(axis=1)
    np.testing.assert_allclose(totals[:9], [*[np.nan] * 6, 1, np.nan, 1])


def lengths_headed(tmp_path, old, new):
    source = case("atlantic_menhaden_2014")
    file = shutil.copy(source.parent / "length_comp_sad.csv", tmp_path / "length_comp_sad.csv")
    header, rows = file.read_text().split("\n", 1)
    file.write_text(f"{re.sub(old, new, header)}\n{rows}")
    config = load_config(source)[0]
    return read_samples(config, tmp_path, "sad", "length", config.surveys["sad"].length_composition)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelt", [r"X\1", r"\1 mm", r"X\1..mm.", r"\1 (mm)", r"\1.0e+00", r"\1+"])
def test_lengths_are_read_however_they_are_spelt(tmp_path, spelt):
    samples = lengths_headed(tmp_path, r"(\d+)", spelt)
    assert samples.classes == tuple(range(110, 350, 10))
    np.testing.assert_equal(samples.proportions, lengths_headed(tmp_path, "", "").proportions)


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        *((each, "is not a length") for each in ("13O", "121-130", "X121.130", ">130")),
        ("120.0", "two columns for length 120"),
    ],
)
def test_no_bin_of_lengths_is_dropped_in_silence(tmp_path, heading, message):
    with pytest.raises(InputError, match=message):
        lengths_headed(tmp_path, "130", heading)


def test_a_bin_headed_by_a_word_gives_a_warning(tmp_path):
    with pytest.warns(InputWarning, match='"plus" is not a length'):
        assert lengths_headed(tmp_path, "340", "plus").classes[-1] == 330
