"""Each importer on a small assessment whose truth is known."""

import functools
import gzip
from unittest import mock

import foreign_assessments as truth
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_synthesis import Model

from mse_base.errors import InputError
from operating_models.importers import import_stock, recognising
from operating_models.importers.rdat.syntax import parse_r
from operating_models.scenario import Scenario
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder import load_stock

SYNTHESIS = Model()
FILES = {
    "bam": {"cod.rdat": truth.bam()},
    "asap": {"COD.RDAT": truth.asap()},
    "lowestoft": truth.lowestoft(),
    **{each: {"Report.sso": SYNTHESIS.report(each)} for each in ("3.24", "3.30.22")},
}
close = functools.partial(pytest.approx, rel=1e-4)


def written(folder, files, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text.encode(encoding))
    return folder


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("program", ["bam", "asap", "lowestoft"])
def test_the_true_stock_comes_back(tmp_path, program):
    result = import_stock(written(tmp_path / "in", FILES[program]), tmp_path / "out")
    assert not any("Fecundity is multiplied" in note for note in result.notes)
    stock = load_stock(tmp_path / "out")
    assert stock.years.tolist() == truth.YEARS.tolist()
    assert stock.ssb == close(truth.SSB)
    assert stock.seasonal_f == close(truth.Z - truth.M)
    assert stock.biomass == close(truth.NUMBERS @ truth.WEIGHT)
    assert stock.landings == close(truth.LANDINGS)
    assert implied_landings(stock)[0] == close(truth.LANDINGS)
    survey = stock.surveys[0]
    assert (survey.timing, survey.measure) == (0.5, "numbers")
    assert survey.selectivity == close(truth.SELECTIVITY)
    assert survey.index[2:] == close(truth.INDEX[2:])


def test_bams_median_curve_and_its_discard_fleet_reach_the_future(tmp_path):
    result = import_stock(written(tmp_path, FILES["bam"]))
    curve = Scenario.build("x", result.stock).dynamics.recruitment.curve
    assert (curve.r0, curve.steepness, curve.scale) == (1000, 0.8, close(np.exp(0.08)))
    assert result.stock.bycatch.tolist() == [False, True]
    fleet = result.stock.fleets[1]
    assert fleet.f[-1] * fleet.next_selectivity == close(
        truth.Z[-1] - truth.M - result.stock.f_at_age[-1]
    )
    assert any("shrimp kills fish but lands none" in note for note in result.notes)


def edited(program, **changes):
    """A made-up .rdat, with some of its single values replaced or added."""
    with mock.patch.object(truth, "dput", lambda value: value):
        data = getattr(truth, program)()
    return {"a.rdat": truth.dput(data | {key: data[key] | changes[key] for key in changes})}


def test_bams_ricker_curve_autocorrelation_and_limit(tmp_path):
    parms = {"R.autocorr": 0.4, "BH.Phi0": 5, "Fmsy": 0.3, "SSBmsy": 1000, "msst": 650}
    files = edited("bam", info={"rec.model": "Ricker"}, parms=parms)
    stock = import_stock(written(tmp_path, files)).stock
    recruitment = Scenario.build("x", stock).dynamics.recruitment
    median = 2000 / 5 * np.exp(0.8 * (1 - 2000 / 5000))
    assert recruitment.curve.expected(2000) == close(median * np.exp(0.08))
    assert recruitment.deviations.rho == 0.4
    assert stock.defaults["limits"] == ["0.65*ssbmsy"]


@pytest.mark.parametrize(
    ("msst", "point", "said"),
    [
        ({"msst": 750, "msst.F30": 600, "msst.F40": 750}, "40", "rest on F40%"),
        ({"msst": 750, "msst75": 0.75, "msstM": 0.8}, "40", "rest on F40%"),
        ({"msst.F30": 600, "msst.F40": 750}, "msy", "has no MSST"),
    ],
)
def test_bams_limits_follow_the_spr_that_its_msst_is_a_share_of(tmp_path, msst, point, said):
    parms = {"Fmsy": 2, "SSBmsy": 500, "SSB.F30": 800, "SSB.F40": 1000}
    result = import_stock(written(tmp_path, edited("bam", parms=parms | msst)))
    defaults = result.stock.defaults
    assert (defaults["limits"], defaults["f_limit"]) == ([f"0.75*ssb{point}"], f"f{point}")
    assert any(said in note for note in result.notes)


def test_a_yield_of_all_that_die_counts_the_bycatch_once(tmp_path):
    stock = import_stock(written(tmp_path, FILES["bam"])).stock
    points = Scenario.build("x", stock, {"reference_points": {"yields": "dead"}}).points
    f = 0.3 * truth.SELECTIVITY + truth.F_DISCARDED[-3:].mean(axis=0)
    z = truth.M + f
    alive = np.exp(z - z.cumsum()) / np.append(np.ones(4), -np.expm1(-z[-1]))
    assert points.yield_per_recruit(0.3) == close(alive * f / z * -np.expm1(-z) @ truth.WEIGHT)


def test_the_std_file_beside_an_rdat_gives_the_cv_of_the_last_ssb(tmp_path):
    cvs = np.linspace(0.1, 0.25, len(truth.SSB))
    rows = [f" 7  SSB  {ssb:.4e} {cv * ssb:.4e}" for ssb, cv in zip(truth.SSB, cvs, strict=True)]
    deviations = "\n".join([" index name value std.dev", *rows, " 9  SSB  1.0e+00 9.0e-01"])
    result = import_stock(written(tmp_path, FILES["asap"] | {"COD.STD": deviations}))
    assert result.stock.defaults["biology"]["start_ssb_cv"] == 0.25
    # In another run, some other year happens to have the same SSB.
    result = import_stock(written(tmp_path, {"COD.STD": "\n".join(rows[::-1])}))
    assert "start_ssb_cv" not in result.stock.defaults["biology"]
    assert any("of another run" in note for note in result.notes)


def test_asaps_curve_is_the_median_and_an_index_may_be_of_biomass(tmp_path):
    files = edited("asap", **{"control.parms": {"index.units.aggregate": [1]}})
    stock = import_stock(written(tmp_path, files)).stock
    curve = Scenario.build("x", stock, {"recruitment": {"sigma": 0.4}}).dynamics.recruitment.curve
    assert curve.expected(1000 * 5) == close(1000 * np.exp(0.08))
    assert stock.surveys[0].measure == "biomass"


def test_lowestoft_landed_weights_and_a_spawning_time_that_varies(tmp_path):
    def table(layout, rows):
        return "\n".join(["Made up", "1 2", "2001 2012", "1 5", layout, *map(truth.words, rows)])

    before = np.linspace(0.1, 0.6, 12)
    files = FILES["lowestoft"] | {
        "pf.dat": table("5", before),
        "lw.dat": table("2", [1.2 * truth.WEIGHT]),
    }
    del files["summary.csv"]
    stock = import_stock(written(tmp_path, files)).stock
    spent = truth.SPAWNING * truth.M + before[:, None] * (truth.Z - truth.M)
    assert stock.ssb == close(truth.NUMBERS * np.exp(-spent) @ (truth.MATURITY * truth.WEIGHT))
    assert stock.landings[:-1] == close(1.2 * truth.LANDINGS[:-1])


@pytest.mark.parametrize("program", ["bam", "3.24", "lowestoft"])
def test_windows_line_ends_and_utf_16_make_no_difference(tmp_path, program):
    files = {name: text.replace("\n", "\r\n") for name, text in FILES[program].items()}
    plain = import_stock(written(tmp_path / "a", FILES[program])).stock
    assert (
        import_stock(written(tmp_path / "b", files, "utf-16")).stock.ssb.tolist()
        == plain.ssb.tolist()
    )


@pytest.mark.parametrize(("program", "name"), [("bam", "cod"), ("3.24", "in")])
def test_a_gzipped_file_is_read_within_the_limit(monkeypatch, tmp_path, program, name):
    ((file, text),) = FILES[program].items()
    plain = import_stock(written(tmp_path / "plain", FILES[program])).stock
    packed = written(tmp_path / "in", {}) / f"{file}.gz"
    packed.write_bytes(gzip.compress(text.encode()))
    stock = import_stock(packed.parent).stock
    assert stock.name == name and stock.ssb.tolist() == plain.ssb.tolist()
    for limit in ("MAX_BYTES", "MAX_R_BYTES"):
        monkeypatch.setattr(recognising, limit, len(text) - 1)
    with pytest.raises(InputError, match="unpacked, it is over the limit"):
        import_stock(packed)
    packed.write_bytes(packed.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged or cut short"):
        import_stock(packed)


def test_an_odd_name_reaches_the_results_and_no_path(command, tmp_path):
    name = "../Трал 1.5/x"
    written(tmp_path / "in", {"cod.rdat": truth.bam(name)})
    assert name in command("import", "in/cod.rdat", "--out", "cod").out
    command(
        "run", "stock=cod", "procedure=constant_catch", "replicates=10", "out=run", "report=false"
    )
    assert {path.name for path in tmp_path.iterdir()} == {"in", "cod", "run"}
    assert f"catch_{name}" in pd.read_parquet(tmp_path / "run" / "trajectories")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.rdat": 'list(a = system("touch made"))'}, 'line 1: "system" is not data'),
        ({"a.rdat": "list(" * 100_000}, "nested past the limit"),
        ({"a.rdat": "list(a = 1:999999999)"}, "over the limit"),
        ({"a.rdat": "list(a = 1)"}, "not the output of BAM or ASAP"),
        ({"a.rdat": "<html>Not found</html>"}, "it is not a .rdat"),
        ({"a.rdat": ""}, "is empty"),
        ({"a.rdat": truth.bam().replace("N.age", "n.age")}, "no N.age"),
        ({"a.rdat": truth.bam(), "b.rdat": truth.bam()}, "Name the one"),
        ({"notes.txt": "none"}, "has no assessment"),
        ({"Report.sso": SYNTHESIS.report("3.24").replace("V3.24", "V3.11")}, "only 3.24 and 3.30"),
        (
            {"Report.sso": SYNTHESIS.report("3.24").replace("0.25 0.75", "0.25 0.25", 1)},
            "to a year",
        ),
        ({"Report.sso": SYNTHESIS.report("3.24").replace("\nNUMBERS", "\nNO")}, "detailed output"),
        ({"sw.dat": FILES["lowestoft"]["sw.dat"]}, "natage.csv"),
        (
            FILES["lowestoft"] | {"nm.dat": "M\n1 5\n2001 2012\n1 5\n3\n0.5\n"},
            "from one assessment",
        ),
        (FILES["lowestoft"] | {"nm.dat": "M\n1 5\n2001 2012\n1 4\n3\n0.2\n"}, "has ages 1-4"),
        (FILES["lowestoft"] | {"nm.dat": "M\n1 5\n2001 2012\n1 5\n3\nO.2\n"}, "line 6, column 1"),
        (FILES["lowestoft"] | {"nm.dat": "M\n1 5\n2001 2012\n1 5\n3\n0,25\n"}, "comma inside"),
        (FILES["lowestoft"] | {"nm.dat": "M\n1 5\n1 999999999\n1 5\n3\n0.2\n"}, "500 at most"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_refused_and_nothing_is_written(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        import_stock(written(tmp_path / "in", files), tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("program", "name"),
    [("bam", "cod.rdat"), ("asap", "COD.RDAT"), ("3.30.22", "Report.sso"), ("lowestoft", "sw.dat")],
)
@settings(max_examples=20)
@given(share=st.floats(0, 0.98))
def test_a_file_cut_short_anywhere_is_refused(tmp_path_factory, program, name, share):
    text = FILES[program][name]
    files = FILES[program] | {name: text[: int(share * len(text))]}
    with pytest.raises(InputError):
        import_stock(written(tmp_path_factory.getbasetemp() / program, files))


def test_bootstrap_trials_are_an_ensemble_with_their_own_curves(tmp_path):
    files = {}
    for trial, (scale, steepness) in enumerate([(0.8, 0.6), (1.5, 0.9), (1.0, 0.7)]):
        ssb = {"SSB": [*(scale * truth.SSB), -99999]}
        (files[f"{trial}.rdat"],) = edited(
            "bam", parms={"BH.steep": steepness}, **{"t.series": ssb}
        ).values()
    import_stock(written(tmp_path / "in", files), tmp_path / "out")
    stock = load_stock(tmp_path / "out")
    assert stock.across(lambda member: member.ssb) == close(np.outer(truth.SSB, [0.8, 1.5, 1]))
    assert stock.ssb == close(truth.SSB)
    assert Scenario.build("x", stock).dynamics.recruitment.curve.steepness == close([0.6, 0.9, 0.7])
    written(tmp_path / "in", edited("bam", parms={"endyr": 2011}))
    with pytest.raises(InputError, match=r"0.rdat and a.rdat have different years. Name the one"):
        import_stock(tmp_path / "in")


def test_an_fmsy_that_is_not_the_peak_is_kept_as_the_limit(tmp_path):
    with mock.patch.object(truth, "dput", lambda value: value):
        data = truth.bam()
    data["parms"] |= {"Fmsy": 0.1, "SSBmsy": 1000}
    data["eq.series"] = {"F.eq": [0, 0.1, 0.2, 0.3], "L.eq.klb": [0, 5, 8, 7]}
    defaults = import_stock(written(tmp_path, {"a.rdat": truth.dput(data)})).stock.defaults
    assert (defaults["limits"], defaults["f_limit"]) == ([750], 0.1)


def test_r_syntax_of_every_age():
    data = parse_r(
        "# made by hand\nx <- list(`a b` = c(F30 = 1L, F40 = NA), n = NULL, e = character(0), "
        'm = structure(c(1, 2, 3.0e-001, -99999, -1.#IND, Inf), dim = 2:3), t = "say \\"(\\"")'
    )
    assert data["a b"].number("F40", "F30") == 1 and data.text("t") == 'say "("'
    np.testing.assert_equal(data["m"].matrix(), [[1, 0.3, np.nan], [2, np.nan, np.nan]])


@settings(max_examples=20)
@given(st.lists(st.floats(-1e4, 1e300), min_size=10, max_size=10))
def test_any_matrix_is_read_down_its_columns(values):
    matrix = np.reshape(values, (2, 5))
    assert parse_r(truth.dput({"m": matrix}))["m"].matrix() == pytest.approx(matrix, rel=1e-7)


def test_bams_history_starts_in_its_first_year(tmp_path):
    stock = import_stock(written(tmp_path, edited("bam", parms={"styr": 2003}))).stock
    assert stock.years[0] == 2003 and stock.ssb == close(truth.SSB[2:])
