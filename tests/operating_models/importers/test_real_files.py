"""Other people's assessments, found through MSE_ASSESSMENT_FILES, against what they state."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse_base.errors import InputError
from operating_models.importers import assembly, import_stock
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock

FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", ""))
pytestmark = pytest.mark.skipif(
    not (FILES / "bam").is_dir(), reason="MSE_ASSESSMENT_FILES does not name the real files"
)
needs_rdata = pytest.mark.skipif(not find_spec("rdata"), reason="the extra r is not installed")
# The last year, its SSB, and reference points.
STATED = {
    "bam/atlantic_menhaden.rdat": (2017, 2_601_550, {"f30": 3.101, "f40": 1.57, "fmsy": np.nan}),
    "bam/red_porgy.rdat": (2017, 780.1261, {"f30": 1.21, "f40": 0.6, "fmsy": 0.18}),
    "bam/gag.rdat": (2019, 235.0773, {"f30": 0.2383, "f40": 0.1634, "fmsy": 0.3679, "msy": 1455.1}),
    "bam/red_snapper.rdat": (2019, 279_190.9, {"f30": 0.2057, "f40": 0.154, "fmsy": 0.1893}),
    "asap/BASE_3.RDAT": (2018, 575_636.9, {"f30": 0.4804, "f40": 0.3134}),
    "ss3/Hake_2018/Report.sso": (2017, 2.28674e6, {"ssb0": 3.50035e6}),
    "ss3/vermillion_snapper": (2017, 3.52779e11, {"ssb0": 6.69703e11}),
    "ss3/simple_small": (2022, 9552.99, {"ssb0": 54_773.8, "ssbmsy": 13_787.7, "msy": 4962.01}),
    "ss3/adriatic_hake": (2019, 3278.79, {"ssb0": 244_759, "ssbmsy": 36_530.6}),
    "ss3/Hake_2019": (2018, 2_136_310, {"ssb0": 3_743_500}),
    "ss3/Sablefish_2015": (2014, 266_932, {"ssb0": 655_323}),
    "ss3/chilean_hake_3.30.11": (2020, 125_309, {"ssb0": 684_820}),
    "ss3/growth_timevary": (2009, 1_434_040, {}),
    "ss3/simple_3.24": (2001, 5620.62, {"ssbmsy": 15_594.5, "msy": 3255.51}),
    "ss3/simple_3.30.01": (2001, 5620.62, {"ssbmsy": 15_594.2, "msy": 3255.51}),
    "ss3/vendace": (2019, 8128.04, {"ssb0": 29_410.9}),
    "ices/cod_plus_group": (2015, 151_145.8, {}),
    "taf/cod": (2015, 151_145.8, {}),
    "ices/nscod": (2015, 147_243, {}),
    "ices/nsher/cn.dat": (2015, 2_075_794, {}),
}
FIRST_YEAR_RESCALED = ("bam/gag.rdat", "bam/red_snapper.rdat", "ss3/vendace")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("source", STATED)
def test_the_imported_stock_has_the_files_ssb_and_reference_points(monkeypatch, tmp_path, source):
    year, ssb, stated = STATED[source]
    rescale, gaps = assembly.with_stated_ssb, []

    def noting_the_gap(stock, stated, *others):
        gaps.extend(abs(stock.ssb / stated - 1)[int(source in FIRST_YEAR_RESCALED) :])
        return rescale(stock, stated, *others)

    # Fecundity is rescaled to fit the file's SSB, which would hide any error in reading it.
    monkeypatch.setattr(assembly, "with_stated_ssb", noting_the_gap)
    gaps.append(import_stock(FILES / source, tmp_path / "stock").ssb_gap)
    assert max(gaps) < 0.001
    stock = load_stock(tmp_path / "stock")
    assert stock.last_year == year and stock.surveys
    assert stock.ssb[-1] == pytest.approx(ssb, rel=0.005)
    points = Scenario.build("x", stock).points
    assert {key: points[key][0] for key in stated} == pytest.approx(stated, rel=0.02, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("source", STATED)
def test_a_projection_carries_on_from_the_history(command, source):
    command("import", FILES / source, "--out", "stock")
    command(
        "run",
        "stock=stock",
        "procedure=constant_catch",
        "replicates=100",
        "out=run",
        "report=false",
    )
    stock, future = load_stock("stock"), pd.read_parquet("run/trajectories")
    first = future[future.year == stock.last_year + 1]
    assert first.ssb.median() / stock.ssb[-1] == pytest.approx(1, abs=0.5)
    assert first.catch.median() == pytest.approx(stock.landings[-3:].mean(), rel=0.3)


@pytest.mark.parametrize("source", ["bam/red_porgy.rdat", "ss3/simple_small/Report.sso"])
@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_a_real_file_cut_short_is_refused(tmp_path, source, share):
    lines = (FILES / source).read_bytes().splitlines(keepends=True)
    (cut := tmp_path / Path(source).name).write_bytes(b"".join(lines[: int(share * len(lines))]))
    with pytest.raises(InputError, match="cut short"):
        import_stock(cut)


@pytest.mark.parametrize(
    ("source", "name", "end"),
    [("bam/red_porgy.rdat", "rHB", 1998), ("ss3/vermillion_snapper", "CM_E", 2006)],
)
def test_a_survey_that_ended_is_not_made_again(source, name, end):
    indices = Scenario.build("x", import_stock(FILES / source).stock).indices
    (ended,) = (index for index in indices if index.name == name)
    assert ended.settings.end == end and not ended.planned.any() and indices[0].planned.all()


@pytest.mark.parametrize(
    ("source", "quantity", "value"),
    [
        ("ices/plaice_no_landed_fraction", "landings", 84_749.82),
        ("ices/cod_plus_group", "landings", 37_372.33),
        ("ices/cod_plus_group", "weight", 7.278005),
        ("ices/herring_index_file", "ssb", 2_343_957),
        ("taf/cod/output", "landings", 37_372.33),
        ("taf/cod", "landings", 37_372.33),
        ("bam/gulf_menhaden_2004", "ssb", 63_906.2),
    ],
)
def test_a_value_of_the_last_year(source, quantity, value):
    stock = import_stock(FILES / source).stock
    assert getattr(stock, quantity).flat[-1] == pytest.approx(value, rel=1e-6)


def test_without_numbers_landed_the_landings_are_at_most_the_catch(tmp_path):
    left = shutil.ignore_patterns("lanum.txt", "disnum.txt")
    shutil.copytree(FILES / "ices/plaice_no_landed_fraction", tmp_path / "in", ignore=left)
    assert import_stock(tmp_path / "in").stock.landings[-1] == pytest.approx(124_921.87)


@pytest.mark.parametrize("part", ["", "report/res_tables/NAA_table.RDS"])
@needs_rdata
def test_whams_tables(part):
    result = import_stock(FILES / "wham/yellowtail" / part)
    assert result.stock.ssb[-1] == pytest.approx(771.0842) and len(result.stock.surveys) == 2
    assert "random effects on survival" in " ".join(result.notes)


def test_a_proxy_that_a_file_calls_fmsy_is_the_limit():
    """The assessment's program writes its Fmed, 1.46, under that name."""
    result = import_stock(FILES / "bam/gulf_menhaden_2004")
    assert result.stock.defaults["f_limit"] == 1.46 and "is a proxy" in " ".join(result.notes)


def test_bootstrap_trials(tmp_path):
    result = import_stock(FILES / "bam/red_porgy_mcbe", tmp_path)
    stock = load_stock(tmp_path)
    last = stock.across(lambda member: member.ssb[-1])
    found = [stock.ssb[-1], np.median(last), last.min(), last.max()]
    assert found == pytest.approx([766.2257, 766.2257, 635.7465, 914.2141], rel=1e-3)
    for point in ("f30", "fmsy", "ssbmsy"):
        stated, imported = result.reference_points[point]
        assert imported == pytest.approx(stated, rel=0.01)


@pytest.mark.parametrize(
    "name", ["ple4.rds", "ple4_with_indices.RData", "ple4_5_iterations.rds", "ple4sex.rds"]
)
@needs_rdata
def test_an_flstock_has_flrs_own_ssb_fbar_and_recruits(tmp_path, name):
    import_stock(FILES / "r_objects" / name, tmp_path)
    stock, answers = load_stock(tmp_path), pd.read_csv(FILES / "r_objects/answers.csv")
    answers = answers[answers.file == name]
    assert len(stock.surveys) == 6 * ("indices" in name)
    assert len(stock.members or [stock]) == answers.iteration.max()
    for (iteration, unit), stated in answers.groupby(["iteration", "unit"]):
        member, shape = (
            (stock.members or [stock])[iteration - 1],
            (len(stated), -1, len(stock.ages)),
        )
        tables = (member.ssb_by_cell, member.f_at_age, member.starting_numbers)
        ssb, f, numbers = (table.reshape(shape)[:, int(unit == "M")] for table in tables)
        found = np.column_stack([ssb.sum(axis=1), f[:, 1:6].mean(axis=1), numbers[:, 0]])
        assert found == pytest.approx(stated[["ssb", "fbar", "recruitment"]].to_numpy(), rel=1e-7)


@needs_rdata
def test_an_flsr_gives_flrs_own_fitted_recruits(tmp_path):
    for name in ("ple4.rds", "ple4_bevholt_flsr.rds"):
        shutil.copy(FILES / "r_objects" / name, tmp_path)
    stated = pd.read_csv(FILES / "r_objects/answers.csv").dropna(subset="fitted_recruitment")
    curve = Scenario.build("x", import_stock(tmp_path).stock).dynamics.recruitment.fitted
    fitted = curve.expected(stated.ssb.to_numpy())
    assert fitted == pytest.approx(stated.fitted_recruitment.to_numpy(), rel=1e-7)


def test_inputs_alone_are_recognised():
    with pytest.raises(InputError, match=r"Lowestoft files are .* inputs, .* N and F"):
        import_stock(FILES / "ices/haddock_inputs_only")
