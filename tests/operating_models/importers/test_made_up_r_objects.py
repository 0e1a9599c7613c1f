"""FLR's objects and WHAM's tables, for an assessment whose truth is known."""

import bz2
import functools
import lzma
import shutil
import subprocess
import sys

import foreign_assessments as truth
import numpy as np
import pytest
import saved_r as r

from mse_base.errors import InputError, InputWarning
from operating_models.importers import import_stock
from operating_models.scenario import Scenario
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder import load_stock

pytest.importorskip("rdata")
pytestmark = pytest.mark.filterwarnings("error")
close = functools.partial(pytest.approx, rel=1e-5)
F = truth.Z - truth.M


@pytest.fixture
def imported(tmp_path):
    def through_a_folder(files, source="", **options):
        files = files if isinstance(files, dict) else {"cod.rds": r.rds(files)}
        for name, data in files.items():
            (tmp_path / "in" / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / "in" / name).write_bytes(data)
        result = import_stock(tmp_path / "in" / source, tmp_path / "out", **options)
        return load_stock(tmp_path / "out"), " ".join(result.notes)

    return through_a_folder


def on_axis(axis, *tables):
    """Stacked by iteration (0), area (1), season (2) or unit (3)."""
    stack = np.array([truth.every_year(table) for table in tables], dtype=float)
    return np.expand_dims(stack, [k for k in range(4) if k != axis])


@pytest.mark.parametrize("pack", [bytes, bz2.compress, lzma.compress])
def test_a_workspace_gives_the_stock_its_survey_and_its_curve(imported, pack):
    stock, _ = imported({"all.RData": r.workspace(pack)}, "all.RData")
    assert stock.ssb == close(truth.SSB) and stock.fbar == close(F[:, 1:4].mean(axis=1))
    assert stock.landings == close(1.2 * truth.LANDINGS)
    assert implied_landings(stock)[0] == close(stock.landings)
    assert stock.units.biomass == "tonnes"
    shares = truth.LANDED / truth.LANDED.sum(axis=1, keepdims=True)
    assert stock.fleets[0].age_composition.proportions == close(shares)
    (survey,) = stock.surveys
    assert (survey.name, survey.timing) == ("Q3", 0.5)
    assert survey.index == close(truth.INDEX) and survey.selectivity == close(truth.SELECTIVITY)
    assert stock.defaults["recruitment"]["model"] == "beverton_holt"


RICKER = ("*", ("*", "a", "ssb"), ("exp", ("*", ("-", "b"), "ssb")))
SHEPHERD = ("/", ("*", "a", "ssb"), ("(", ("+", 1, ("^", ("(", ("/", "ssb", "b")), "c"))))
SEGREG = ("ifelse", ("<=", ("c", "ssb"), "b"), ("*", "a", ("c", "ssb")), ("*", "a", "b"))


@pytest.mark.parametrize(
    ("formula", "parameters", "median"),
    [
        (r.BEVHOLT, {"a": 1200, "b": 300}, 1200 * 500 / 800),
        (RICKER, {"a": 2, "b": 4e-4}, 1000 * np.exp(-0.2)),
        (("FLQuant", SEGREG, "dimnames"), {"a": 1.5, "b": 700}, 750),
        (("-", ("+", "a", ("/", "ssb", "ssb")), 1), {"a": 900}, 900),
        (SHEPHERD, {"a": 3, "b": 1000, "c": 2}, 1500 / 1.25),
        (("abPars", ["bevholt"]), {"s": 0.7, "v": 2500, "spr0": 2}, 0.7 * 1250),
    ],
)
def test_an_flsr_is_the_median_curve(imported, formula, parameters, median):
    files = {"cod.rds": r.rds(r.flstock()), "sr.rds": r.rds(r.flsr(formula, **parameters))}
    scenario = Scenario.build("x", imported(files)[0], {"recruitment": {"sigma": 0.4}})
    assert scenario.dynamics.recruitment.curve.expected(500) == close(median * np.exp(0.08))


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (r.flsr(("system", ["touch ran"]), a=1), "its model is not"),
        (r.flsr(r.BEVHOLT, a=np.nan, b=np.nan), "has not been fitted"),
        (r.flsr(r.BEVHOLT, a=1200, b=-30), "give no curve"),
        (r.flsr(r.BEVHOLT, truth.SSB / 1000, a=1.2, b=0.3), "is not this stock's"),
    ],
)
def test_a_curve_that_cannot_be_used_is_named(imported, curve, cause):
    stock, notes = imported({"a.rda": r.rdata(cod=r.flstock(), sr=curve)})
    assert cause in notes and "r0" not in stock.defaults.get("recruitment", {})


def test_iterations_are_members_with_their_own_curves_and_a_failed_one_is_left_out(imported):
    scales = np.array([0.9, np.nan, 1.0, 1.3])
    stock = r.flstock({"stock.n": on_axis(0, *(scale * truth.NUMBERS for scale in scales))})
    curve = r.flsr(("-", ("+", "a", ("/", "ssb", "ssb")), 1), a=[700, 800, 900, 1000])
    stock, notes = imported({"a.rda": r.rdata(cod=stock, sr=curve)})
    assert stock.across(lambda member: member.ssb) == close(np.outer(truth.SSB, [0.9, 1, 1.3]))
    assert [each.defaults["recruitment"]["level"] for each in stock.members] == [700, 900, 1000]
    assert stock.ssb == close(truth.SSB) and "are left out: 2." in notes


def test_units_are_sexes_with_their_own_biology(imported):
    changes = {key: on_axis(3, r.SLOTS[key], r.SLOTS[key]) / 2 for key in r.SLOTS if ".n" in key}
    changes |= {"mat": on_axis(3, 0, truth.MATURITY), "harvest": on_axis(3, 1.1 * F, F)}
    stock, _ = imported(r.flstock(changes, unit=["M", "F"]))
    assert [group.sex for group in stock.structure.groups] == ["male", "female"]
    assert stock.ssb == close(truth.SSB / 2) and stock.f == close(1.1 * F.max(axis=1))


@pytest.mark.parametrize(("mature", "lag"), [(1e-4, 0), (0.1, 1)])
def test_age_0_is_of_the_years_own_spawning_unless_it_spawns_itself(imported, mature, lag):
    maturity = np.maximum(truth.MATURITY, mature)
    stock, _ = imported(r.flstock({"mat": maturity}, plus=4, age=range(5)))
    assert stock.recruitment_lag == lag


def test_seasons_keep_their_own_mortality_and_spawn_in_one(imported):
    """A quarter of the year's mortality is in the first season, and spawning starts the second."""
    changes = {
        "stock.n": on_axis(2, truth.NUMBERS, truth.NUMBERS * np.exp(-truth.Z / 4)),
        "harvest": on_axis(2, F / 4, 3 * F / 4),
        "m": on_axis(2, truth.M / 4, 3 * truth.M / 4),
        **dict.fromkeys(["m.spwn", "harvest.spwn"], on_axis(2, np.nan, 0)),
    }
    early = np.expm1(-truth.Z / 4) / np.expm1(-truth.Z)
    for key in ("catch.n", "landings.n", "discards.n"):
        changes[key] = on_axis(2, early * r.SLOTS[key], (1 - early) * r.SLOTS[key])
    index = r.flindex(on_axis(2, np.nan, r.ALIVE))
    index.attributes["range"] = r.numbers(min=1, max=5)
    stock, notes = imported({"a.rda": r.rdata(cod=r.flstock(changes, seasons=2), fall=index)})
    assert stock.surveys[0].timing == 0.75
    assert stock.ssb == close(truth.SSB) and "Fecundity is multiplied" not in notes
    assert implied_landings(stock)[0] == close(1.2 * truth.LANDINGS)
    assert stock.through_years()[1][:-1, 1:] == close(truth.NUMBERS[1:, 1:])


@pytest.mark.parametrize(
    ("numbers", "f", "said"),
    [
        ((0.3, 0.7), (1, 1), "are pooled"),
        ((0.5, 0.5), (1, 1), "are pooled"),
        ((1, 1), (0.3, 0.7), "as fleets do"),
    ],
)
def test_areas_are_pooled_unless_they_stand_for_fleets(imported, numbers, f, said):
    changes = {
        key: on_axis(1, *(share * r.SLOTS[key] for share in shares))
        for key, shares in (("stock.n", numbers), ("harvest", f))
    }
    stock, notes = imported(r.flstock(changes))
    assert stock.ssb == close(truth.SSB) and stock.f_at_age == close(F) and said in notes


@pytest.mark.parametrize(
    ("units", "harvest"), [("hr", -np.expm1(-F)), ("NA", -np.expm1(-F)), ("NA", F)]
)
def test_a_harvest_rate_becomes_f_and_a_plus_group_is_seen(imported, units, harvest):
    stock, _ = imported(r.flstock({"harvest": harvest}, harvest=units, plus=np.nan))
    spared = np.exp(-F / 4) if harvest is F else 1 - harvest / 4
    alive = truth.NUMBERS * spared * np.exp(-truth.M / 4)
    assert stock.f_at_age == close(F) and stock.plus_group
    assert stock.ssb == close(alive @ (truth.MATURITY * truth.WEIGHT))


def test_years_ahead_and_missing_catches(imported):
    def until(year, key):
        return np.where(truth.YEARS[:, None] > year, np.nan, r.SLOTS[key])

    changes = {key: until(2010, key) for key in ("catch.n", "landings.n", "discards.n")}
    changes |= {"landings.wt": until(2010, "landings.wt"), "harvest": until(2011, "harvest")}
    stock, notes = imported(r.flstock(changes))
    assert stock.ssb == close(truth.SSB[:-1]) and "left out: 2012" in notes
    assert stock.landings == pytest.approx(1.2 * truth.LANDINGS[:-1], rel=1e-5)


def test_an_index_of_biomass_and_one_with_a_younger_plus_group(imported):
    weighed = (r.ALIVE * truth.WEIGHT)[:, 1:].sum(axis=1, keepdims=True)
    joined = np.column_stack([0.5 * r.ALIVE[:, 1], r.ALIVE[:, 2:].sum(axis=1)])
    indices = {
        "cpue": r.flindex(weighed, ["all"], "FLIndexBiomass", min=2, max=5),
        "trawl": r.flindex(joined, [2, 3], plusgroup=3),
    }
    stock, _ = imported({"a.rda": r.rdata(cod=r.flstock(), indices=indices)})
    for survey in stock.surveys:
        assert stock.abundance(survey.selectivity, 0.5, survey.measure) == close(survey.index)
    assert [survey.measure for survey in stock.surveys] == ["biomass", "numbers"]
    assert stock.surveys[1].age_composition.bins.tolist() == [2, 3]


def test_one_of_several_stocks_is_chosen_by_name(imported):
    stocks = {"cod": r.flstock(), "ling": r.flstock({"stock.wt": 2 * truth.WEIGHT})}
    inputs = r.flstock({"stock.n": np.nan})
    files = {"a.rda": r.rdata(stocks=stocks, inputs=inputs, cod_q3=r.flindex(r.ALIVE))}
    with pytest.raises(InputError, match=r"2 FLStocks: cod, ling. Choose one with --name"):
        imported(files)
    stock, _ = imported(files, name="ling")
    assert stock.ssb == close(2 * truth.SSB) and not stock.surveys


def test_an_operating_model_holds_a_stock_and_its_curve(imported):
    slots = {"stock": r.flstock(), "sr": r.flsr(r.BEVHOLT, a=1200, b=300), "class": "FLom"}
    assert imported(r.R(None, slots))[0].defaults["recruitment"]["model"] == "beverton_holt"


def test_lowestoft_files_keep_their_folder_though_it_has_an_asap_input_file(imported):
    files = {name: text.encode() for name, text in truth.lowestoft().items()}
    assert "sw.dat" in imported(files | {"asap.dat": r.asap_input(), "a.rds": b"-"})[1]


def test_without_the_extra_the_message_names_it(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "operating_models.importers.saved_r.rdata_internals", None)
    with pytest.raises(InputError, match=r"fishery-mse\[r\]"):
        imported(r.flstock())


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_what_r_itself_writes(tmp_path):
    """With compact vectors, compiled code, raw bytes and an environment that holds itself."""
    (tmp_path / "made.RData").write_bytes(r.workspace())
    script = """
        load("made.RData")
        n <- attr(cod, "stock.n"); names <- attr(n, "dimnames")
        names$year <- as.character(2001:2012); names$age <- 1:5; attr(n, "dimnames") <- names
        attr(cod, "stock.n") <- n
        loop <- new.env(parent = .BaseNamespaceEnv); loop$self <- loop
        f <- compiler::cmpfun(function(x) stop("ran")); bytes <- as.raw(1:9)
        delayedAssign("later", file.create("ran"), assign.env = loop)
        save.image("binary.RData", compress = "xz"); rm(bytes)
        save.image("text.RData", ascii = TRUE)
    """
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True, capture_output=True)
    for name in ("binary.RData", "text.RData"):
        stock = import_stock(tmp_path / name).stock
        assert stock.ssb == close(truth.SSB) and stock.surveys and stock.defaults["recruitment"]
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("source", ["", "res_tables", "cod.dat"])
def test_whams_tables_give_each_fleet_its_own_f(imported, source):
    stock, _ = imported(r.wham((0.2, 0.8)), source)
    assert stock.ssb == close(truth.SSB) and stock.fbar_ages == (2, 4)
    assert [fleet.f[-1] for fleet in stock.fleets] == close([0.2 * F.max(), 0.8 * F.max()])
    assert implied_landings(stock) == close(np.array([fleet.landings for fleet in stock.fleets]))
    (survey,) = stock.surveys
    assert (survey.name, survey.timing, survey.cv[0]) == ("Fall", 0.5, 0.2)
    assert [each.age_composition.sample_size[0] for each in (survey, *stock.fleets)] == [50, 80, 80]
    assert survey.selectivity == close(truth.SELECTIVITY)
    assert (stock.defaults["biology"]["period"], stock.defaults["f_limit"]) == ([2008, 2012], "f40")


def test_whams_fleets_are_pooled_at_their_mean_weights_without_their_own_f(imported):
    files = {name: data for name, data in r.wham((0.2, 0.8)).items() if "_FAA_table" not in name}
    stock, notes = imported(files)
    assert stock.fleets[0].weight[0] == close(1.8 * truth.WEIGHT) and "pooled" in notes
    assert implied_landings(stock)[0] == close(stock.landings)


def test_a_wham_model_with_a_curve_keeps_its_kind(imported):
    table = r.array(1.0, {"name": ["cod Ricker a", "cod Ricker b"], "value": ["Estimate"]})
    stock, notes = imported(r.wham() | {"res_tables/parameter_estimates_table.RDS": r.rds(table)})
    assert stock.defaults["recruitment"]["model"] == "ricker" and "fitted afresh" in notes


def test_an_m_that_wham_estimated_is_asked_for(imported):
    table = r.array(1.0, {"name": ["Mean Recruitment", "M for age 1"], "value": ["Estimate"]})
    files = r.wham() | {"res_tables/parameter_estimates_table.RDS": r.rds(table)}
    with pytest.raises(InputError, match=r"estimates M. .* natmort.csv"):
        imported(files)
    # This is not the M that made the numbers.
    with pytest.warns(InputWarning, match="give survivors"):
        stock, _ = imported(files | {"natmort.csv": b"1,2,3,4,5\n0.3,0.25,0.25,0.25,0.25\n"})
    assert stock.natural_mortality[-1, 0] == 0.3


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"sr.rds": r.rds(r.flsr(r.BEVHOLT, a=1, b=1))}, r"no FLStock, but sr \(FLSR\)"),
        ({"a.rds": r.rds(r.flstock({"harvest": np.nan}))}, "Add the assessment's estimates"),
        ({"a.rds": r.rds(r.flstock({"m": np.nan}))}, "a@m is NA in every year"),
        ({"a.rds": r.rds(r.flstock(), bytes)[:-900]}, "damaged or cut short"),
        ({"a.rds": r.rds(r.flstock({"stock.wt": 1e40}))}, "in weight is over"),
        ({"a.rds": b"year,catch"}, "not written by R"),
        ({k: v for k, v in r.wham().items() if k != "cod.dat"}, "ASAP 3 input file"),
        (r.wham() | {"res_tables/cod_b_NAA_table.RDS": b"-"}, "several stocks or regions"),
        (r.wham() | {"cod.dat": r.asap_input()[:3000]}, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(imported, files, cause):
    with pytest.raises(InputError, match=cause):
        imported(files)
