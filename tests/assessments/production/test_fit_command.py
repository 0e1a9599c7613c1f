"""`mse fit` and `mse.fit` on tables."""

import json

import numpy as np
import pandas as pd
import pytest
from production_cases import MSY, history, noisy_block, write_table

from assessments.configuration import overridden
from assessments.retrospective import mohns_rho
from mse.preparation.stock_fit import fit, shipped_assessments
from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import load_stock

GULF = "gulf_menhaden_2011"
CATCH, BIOMASS = history()
EXACT, NOISY = BIOMASS["mean"], noisy_block(1, 0.1)[1][0, 0]


@pytest.fixture
def table(tmp_path):
    return lambda **columns: write_table(tmp_path / "my data.csv", **columns)


def test_json_has_the_estimates_and_the_diagnostics(command):
    found = json.loads(command("fit", GULF, "--json", "b1_over_k=0.85").out)
    expected = {"msy": 626.2, "k": 9124, "fmsy": 0.1373, "b_over_bmsy": 1.354}
    expected |= {"f_over_fmsy": 0.4545, "objective": 1172.83}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=5e-4)
    assert found["converged"]
    assert found["at_bounds"] == []
    assert sum(found["components"].values()) == pytest.approx(found["objective"])


def test_an_uninformative_fit_is_neither_printed_nor_saved(command, tmp_path):
    said = command("fit", GULF, "use=trawl", "--out", tmp_path / "stock", status=2)
    assert "uninformative" in said.out
    assert "fmsy" not in said.out
    assert "do not determine k" in said.err
    assert not (tmp_path / "stock").exists()
    found = json.loads(command("fit", GULF, "use=trawl", "--json", status=2).out)
    assert (found["informative"], found["msy"]) == (False, None)


def test_out_saves_the_ensemble_with_its_command(command, tmp_path):
    command("fit", GULF, "shape=fox", "--bootstrap", 5, "--out", tmp_path / "é")
    saved, made = load_stock(tmp_path / "é"), fit(GULF, "shape=fox", bootstrap=5).stock
    assert saved.source.endswith(f"mse fit {GULF} shape=fox --bootstrap=5")
    np.testing.assert_array_equal(
        saved.across(lambda s: s.biomass), made.across(lambda s: s.biomass)
    )


def test_a_folder_in_use_is_refused_before_the_data_are_read(table, tmp_path):
    with pytest.raises(InputError, match="not empty"):
        fit(table(nothing=CATCH), out=tmp_path)


def test_a_bootstrap_trial_depends_on_the_seed_and_its_own_number():
    def msy(trials, seed):
        return fit(GULF, bootstrap=trials, seed=seed).stock.across(lambda stock: stock.msy)

    np.testing.assert_array_equal(msy(10, 1), msy(300, 1)[:10])
    assert not set(msy(10, 1)) & set(msy(10, 2))


def test_a_peel_is_the_fit_to_fewer_years():
    peels = fit(GULF, retrospective=3).tables["retrospective"]
    shorter = fit(GULF, "years=[1948,2007]").stock
    assert peels.query("peel == 3")["ssb"].to_numpy() == pytest.approx(shorter.biomass)


def test_mohns_rho():
    rows = [(0, 1, 10.0), (0, 2, 20.0), (0, 3, 5.0), (1, 1, 99.0), (1, 2, 22.0), (2, 1, 13.0)]
    table = pd.DataFrame(rows, columns=["peel", "year", "ssb"])
    assert mohns_rho(table) == pytest.approx({"mohns_rho_ssb": (0.1 + 0.3) / 2})


@pytest.mark.parametrize(
    "columns",
    [
        {"Landings (t)": CATCH, "CPUE (kg/day)": EXACT},
        {"catch": CATCH, "effort": CATCH / EXACT},
        {"catch": CATCH, "index_survey": EXACT, "TAC (t)": NOISY},
        {"yield": CATCH, "effort": NOISY, "catch rate": EXACT, "catch_cv": NOISY},
        {"catch": CATCH, "catch_per_unit_effort": EXACT, "se": NOISY},
        {"catch": CATCH, "survey": np.where(np.arange(40) % 3, EXACT, 0), "survey_sd": NOISY},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_headings_say_what_a_column_holds(table, columns):
    result = fit(table(**columns))
    assert len(result.components) == 1
    assert result.estimates["msy"] == pytest.approx(MSY)


@pytest.mark.parametrize("use", ["use=null", "use=a,b", "use=[index_a,index_b]"])
def test_columns_named_as_in_trajectories_give_their_fleets_and_surveys(table, use):
    stock = fit(table(catch_trawl=CATCH, index_a=EXACT, index_b=EXACT), use).stock
    assert (stock.fleet_names, [each.name for each in stock.surveys]) == (["trawl"], ["a", "b"])


def test_an_index_that_starts_with_catch_keeps_its_name(table):
    assert list(fit(table(catch=CATCH, catch_rate=EXACT)).components) == ["index_catch_rate"]


def test_a_cv_is_a_weight_of_one_over_its_square(table):
    plain = fit(table(catch=CATCH, survey=NOISY)).objective
    for column, value in {"survey_cv": 0.2, "cv": 0.2, "survey_weight": 25}.items():
        weighted = fit(table(catch=CATCH, survey=NOISY, **{column: [value] * 40}))
        assert weighted.objective == pytest.approx(25 * plain)
    with pytest.warns(InputWarning, match="other: no CV or weight"):
        fit(table(catch=CATCH, survey=NOISY, survey_cv=[0.2] * 40, other=EXACT))


def test_the_units_do_not_matter(table):
    small = fit(table(catch=CATCH, survey=NOISY)).estimates
    large = fit(table(catch=1e9 * CATCH, survey=1e-6 * NOISY)).estimates
    assert large["msy"] == pytest.approx(1e9 * small["msy"], rel=1e-6)


def test_a_yaml_file_names_a_workbook_beside_it(tmp_path):
    columns = {"Year": 1971 + np.arange(40), "Tonnes": CATCH, "Survey": EXACT}
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        pd.DataFrame({"Notes": ["Revised in 2011"]}).to_excel(book, sheet_name="Read me")
        pd.DataFrame(columns).to_excel(book, sheet_name="Series", index=False)
    text = "model: production\ndata: data.xlsx\ncatch: Tonnes\nk: {bounds: [1e2, 1e5]}\n"
    (tmp_path / "assessment.yaml").write_text(text)
    assert fit(tmp_path, "use=Survey").estimates["msy"] == pytest.approx(MSY)
    with pytest.raises(InputError, match='Did you mean "Series"'):
        fit(tmp_path, "sheet=Serie")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"tonnes": CATCH, "survey": EXACT}, "catch=NAME"),
        ({"catch": CATCH, "catch_north": CATCH, "survey": EXACT}, "Say which to add up"),
        ({"catch": CATCH}, "no index of biomass"),
        ({"catch": 0 * CATCH, "survey": EXACT}, "Every catch is zero"),
        ({"catch": [1, np.nan, 1], "survey": [3, 2, 1]}, r"line 3 \(year 1972\).*catch is needed"),
        ({"catch": CATCH[:3], "survey": EXACT[:3]}, "needs at least 4"),
        ({"catch": CATCH, "survey": EXACT, "survey_cv": 0 * EXACT}, "must be above 0"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(table, columns, message):
    with pytest.raises(InputError, match=message):
        fit(table(**columns))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gulf_menhaden_211"], f'Did you mean "{GULF}"'),
        (["absent.csv"], "no file absent.csv"),
        ([GULF, "shap=fox"], 'Did you mean "shape"'),
        ([GULF, "fox"], "key=value"),
        ([GULF, "shape=fox", "shape=logistic"], "shape is given twice"),
        ([GULF, "use=[gilnet]"], 'Did you mean "gillnet"'),
        ([GULF, "use=[gillnet"], "brackets"),
        ([GULF, "indices.sein.weight=2"], 'Did you mean "seine"'),
        ([GULF, "years=[1940,2010]"], "1948-2010"),
        ([GULF, "msy=-1"], "above 0"),
        ([GULF, "msy.start=20"], "outside"),
        ([GULF, "defaults.bilogy.msy_cv=0.2"], "biology"),
        ([GULF, "--bootstrap", 10**9], "at most 10,000"),
        ([GULF, "--retrospective", 70], "56 years at most"),
        ([GULF, "--seed", 3], "--bootstrap"),
    ],
)
def test_a_mistake_is_a_line_or_two(command, arguments, message):
    said = command("fit", *arguments, status=2)
    assert not said.out
    assert message in said.err
    assert len(said.err.splitlines()) <= 2


def test_overrides_merge_keys_and_replace_values():
    settings = {"k": 5, "blocks": {"1994": {"a": 1, "b": 2}}}
    changed = overridden(settings, ["k.bounds=[1,1e4]", "blocks.1994.a=null"])
    assert changed == {"k": {"bounds": [1, 10_000.0]}, "blocks": {"1994": {"a": None, "b": 2}}}
    assert settings["k"] == 5
    texts = {"sheet": "2011", "description": "Run #6: all indices"}
    assert overridden({}, [f"{key}={text}" for key, text in texts.items()]) == texts


def test_the_gulf_case_is_listed():
    assert GULF in shipped_assessments()
