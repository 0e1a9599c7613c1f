"""A stock refitted to its own data: alone, and along the axes of a study."""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import pytest
from scipy.special import expit

import mse
from assessments.catch_at_age.conditioning.curves import Curves
from assessments.catch_at_age.conditioning.recruits import Recruits
from mse.study.loading import load_study
from mse_base.errors import InputError, InputWarning
from operating_models.stock import AgeFleet, AgeStock, Composition, Survey, exposure
from operating_models.stock.past_fishing import split_f, with_implied_landings
from operating_models.stock.samples import sampled_fish
from operating_models.stock_folder import load_stock, save_stock

FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", ""))
YEARS, AGES = np.arange(2001, 2017), np.arange(1, 7)
RECRUITS = 1000 * np.exp(0.5 * np.sin(2.0 * YEARS))
F = 0.35 + 0.2 * np.sin(YEARS / 2)
STUDY = {"procedure": "constant_catch", "replicates": 4, "years": 3, "workers": 1}


def history(m, recruits=RECRUITS, f=F, midpoint=2.5, pope=False, plus_group=True, discarded=0.0):
    """A stock whose data are exact. `discarded` is an F by year and age."""
    selected = 1 / (1 + np.exp(-2 * (AGES - midpoint)))
    table = np.ones((len(YEARS), len(AGES)))
    fishing, numbers = f[:, None] * selected + discarded, table * recruits[:, None]
    z = m + (-np.log(1 - fishing) if pope else fishing)
    numbers[0] *= np.exp(z[0] - z[0].cumsum())
    for row in range(1, len(YEARS)):
        left = numbers[row - 1] * np.exp(-z[row - 1])
        numbers[row, 1:] = [*left[:-2], left[-2] + left[-1] * plus_group]
    weight = table * AGES**1.5
    fleet = AgeFleet(name="trawl", landings=f, f=f, selectivity=table * selected, weight=weight)
    if np.any(discarded):
        full, pattern = split_f(fishing)
        fleet = replace(fleet, f=full, selectivity=pattern, retention=1 - discarded / fishing)
    survey = Survey(name="spring", index=f, selectivity=table[0], cv=np.full(len(f), 0.01))
    stock = AgeStock(
        name="cod",
        years=YEARS,
        ages=AGES,
        fleets=(fleet,),
        numbers=numbers,
        natural_mortality=m * table,
        weight=weight,
        maturity=table * (AGES > 2),
        fecundity=weight,
        recruitment_lag=1,
        catch_equation="pope" if pope else "baranov",
        plus_group=plus_group,
    )

    def sampled(part):
        fish = sampled_fish(stock, part)[:, 0]
        sizes = np.full(len(fish), 1e5)
        return replace(part, age_composition=Composition(fish / fish.sum(axis=1)[:, None], sizes))

    survey = replace(sampled(survey), index=numbers.sum(axis=1) / 1000)
    return with_implied_landings(replace(stock, fleets=(sampled(fleet),), surveys=(survey,)))


def misassessed(**model):
    """The true stock's data, with the estimates of an assessment that had M and much else wrong."""
    true = history(0.3, **model)
    wrong = history(0.2, RECRUITS[::-1] * 0.6, F[::-1] * 1.3, midpoint=2.2, **model)
    seen = {key: getattr(true.fleets[0], key) for key in ("landings", "age_composition")}
    return replace(wrong, fleets=(replace(wrong.fleets[0], **seen),), surveys=true.surveys)


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_REFITS", str(tmp_path / "kept"))
    return tmp_path / "kept"


@pytest.mark.filterwarnings("ignore:Stock cod")
@pytest.mark.parametrize(
    "model", [{}, pytest.param({"pope": True, "plus_group": False}, marks=pytest.mark.slow)]
)
def test_under_the_true_m_a_refit_leaves_its_source_for_the_truth(model):
    pytest.importorskip("jax")
    with pytest.warns(InputWarning, match="does not follow cod within 10%"):
        fit, true = mse.fit(misassessed(**model), natural_mortality=0.3), history(0.3, **model)
    assert fit.stock.ssb == pytest.approx(true.ssb, rel=0.01)
    assert fit.stock.f_at_age == pytest.approx(true.f_at_age, rel=0.02)
    assert fit.estimates["f"] == pytest.approx(true.f[-1], rel=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_discards_and_counted_landings_are_fitted_as_numbers_and_a_weight_of_0_is_none():
    """The source has the true numbers landed and discarded, but the wrong M, F and ages."""
    pytest.importorskip("jax")
    discards = (0.2 + 0.15 * np.cos(YEARS))[:, None] * [1, 0.3, 0, 0, 0, 0]
    true = history(0.3, discarded=discards)

    def killed(stock):
        dead = (
            stock.numbers * stock.seasonal_f * exposure(stock.seasonal_m, stock.seasonal_f, False)
        )
        kept = stock.fleets[0].past_retention
        return np.array([dead * kept, dead * (1 - kept)]).sum(axis=2)

    f = F
    for _ in range(60):
        wrong = history(0.2, f=f, midpoint=2.2, discarded=discards)
        more = killed(true) / killed(wrong)
        f, discards = f * more[0], discards * more[1, :, None]
    ages = true.fleets[0].age_composition
    fleet = replace(wrong.fleets[0], age_composition=ages, fitted_in_numbers=True)
    good = true.surveys[0]
    bad = replace(good, name="bad", index=good.index * (YEARS - 2000), likelihood_weight=0.0)
    fit = mse.fit(replace(wrong, fleets=(fleet,), surveys=(good, bad)), natural_mortality=0.3)
    assert fit.stock.ssb == pytest.approx(true.ssb, rel=0.01)
    assert fit.stock.landings == pytest.approx(true.landings, rel=0.01)
    assert fit.stock.fleets[0].retention == pytest.approx(true.fleets[0].retention, abs=0.01)


def test_a_curve_moves_by_its_blocks_with_its_sharers_and_only_where_it_has_samples():
    ages = np.arange(10.0)
    rising, falling = 2 * (ages - 2), 0.5 * (5 - ages)
    early, dome = expit(ages - 4), expit(rising) * expit(falling)
    curves, table = Curves(), np.repeat([early, dome], 8, axis=0)
    sampled = curves.of_fleet(table, F, YEARS > 2012)
    assert [(each.first_row, each.shared) for each in sampled] == [(0, 0), (8, 1)]
    assert np.reshape(sampled[1].knots, (2, -1)) == pytest.approx(
        np.array([rising, falling]), abs=0.01
    )
    assert curves.of_fleet(0.5 * table, F, YEARS < 0) == sampled
    assert curves.curve(np.maximum.accumulate(dome), sampled=False).shared == 1
    drifting = expit(ages - np.linspace(2, 3, len(F))[:, None])
    assert [each.shared for each in curves.of_fleet(drifting, F, YEARS > 2012)] == [2]
    assert curves.estimated.reshape(-1, 4).tolist() == [[0, 0, 0, 0], [1, 1, 1, 1], [1, 1, 0, 0]]


@pytest.mark.parametrize(("off", "centred"), [(1.0, True), (1.1, False)])
def test_deviations_that_add_up_to_0_about_a_stated_level_keep_its_sigma(off, centred):
    level = off * float(np.exp(np.log(RECRUITS).mean()))
    stated = {"recruitment": {"model": "mean", "level": level, "sigma": 0.9}}
    recruits = Recruits.of(replace(history(0.3), defaults=stated))
    assert (recruits.centred, recruits.sigma == 0.9) == (centred, centred)


@pytest.mark.parametrize(
    ("stock", "reason"),
    [
        ("gulf_menhaden_2011_bootstrap", "biomass model"),
        ("atlantic_menhaden_2014_mixed", "it has 2 areas"),
        ("invented_mixed_fishery", "several stocks"),
        ("atlantic_menhaden_2010", "no samples of ages or lengths"),
        (replace(history(0.3), surveys=()), "no index"),
    ],
)
@pytest.mark.filterwarnings("ignore:Stock cod")
def test_a_stock_that_cannot_be_refitted_is_told_why(stock, reason):
    with pytest.raises(InputError, match=reason):
        mse.fit(stock, m_multiplier=1.1)


@pytest.mark.parametrize(
    "keys",
    [("recruitment.model=ricker", "recruitment.steepness=0.7"), ("biology=mortality_step",)],
)
def test_a_change_without_a_refit_is_said_to_be_of_the_future_alone(keys):
    with pytest.warns(InputWarning, match="changes only the future.*use refit"):
        load_study("stock=atlantic_menhaden_2012", *keys)


def test_an_m_that_was_edited_in_the_folder_is_noticed(tmp_path):
    file = save_stock(history(0.3), tmp_path / "cod") / "stock.yaml"
    file.write_text(file.read_text().replace("natural_mortality: 0.3", "natural_mortality: 0.25"))
    with pytest.warns(InputWarning, match="1.05 times those stated.*only the future has changed"):
        load_stock(file.parent)


@pytest.mark.slow
def test_a_study_keeps_its_refits_reports_them_and_names_one_that_failed(tmp_path, kept, capfd):
    pytest.importorskip("jax")
    folder = save_stock(history(0.3), tmp_path / "cod")
    levels = {"same": {}, "higher": {"m_multiplier": 1.1}, "absurd": {"m_multiplier": 20}}
    study = STUDY | {"stock": folder, "axes": {"refit": levels}}
    with pytest.warns(
        InputWarning, match='m_multiplier=20.0 failed, so the study leaves out "absurd"'
    ):
        results = mse.run(**study, out=tmp_path / "run")
    assert capfd.readouterr().err.count("Refitting") == 3
    past = results.history().groupby("scenario")["ssb"].last()
    assert list(past.index) == ["higher", "same"] and past["higher"] > 1.02 * past["same"]
    assert past["same"] == pytest.approx(history(0.3).ssb[-1], rel=0.01)
    again = mse.rerun(results.folder)
    page = mse.report(again.folder).read_text()
    assert "Failed, and left out." in page and 'data-chart="refit_indices"' in page

    def refits_made():
        load_study(**study | {"axes": {"refit": {"same": {}}}})
        return capfd.readouterr().err.count("Refitting")

    assert refits_made() == 0
    for file in kept.glob("*.refit"):
        file.write_text(file.read_text()[:-9])
    assert (refits_made(), refits_made()) == (1, 0)
    (folder / "indices.csv").write_text(
        (folder / "indices.csv").read_text().replace("0.01", "0.02")
    )
    assert refits_made() == 1


@pytest.mark.slow
def test_shards_that_start_together_make_one_refit(tmp_path):
    pytest.importorskip("jax")
    stock = save_stock(history(0.3), tmp_path / "cod")
    command = [sys.executable, "-m", "mse", "run", f"stock={stock}", "refit.m_multiplier=1.1"]
    command += ["replicates=2000", "years=2", "workers=1", f"out={tmp_path / 'run'}"]
    shards = [
        Popen([*command, "shards=2", f"shard={k}"], stdout=PIPE, stderr=PIPE, text=True)
        for k in (0, 1)
    ]
    said = "".join(each.communicate(timeout=600)[1] for each in shards)
    assert [each.returncode for each in shards] == [0, 0] and said.count("Refitting") == 1, said


@pytest.mark.slow
def test_menhaden_refitted_unchanged_follows_its_source(command):
    """Its source is a fit of this same model, so only the weights of its terms differ."""
    pytest.importorskip("jax")
    done = command("fit", "atlantic_menhaden_2012", "m_multiplier=1", "--json", "--out", "again")
    gaps = np.abs(load_stock("again").ssb / load_stock("atlantic_menhaden_2012").ssb - 1)
    assert json.loads(done.out)["unchanged_largest_gap"] == pytest.approx(gaps.max())
    assert gaps.max() < 0.05


@pytest.mark.slow
@pytest.mark.skipif(not (FILES / "ss3").is_dir(), reason="MSE_ASSESSMENT_FILES is not set")
def test_an_imported_stock_of_two_sexes_is_refitted_and_keeps_them():
    pytest.importorskip("jax")
    source = mse.import_stock(FILES / "ss3" / "simple_small").stock
    fit = mse.fit(source, m_multiplier=1.3, steepness=0.6)
    # The source's own CV of its last SSB is 0.2.
    assert fit.estimates["unchanged_largest_gap"] < 0.1
    stock, curve = fit.stock, fit.stock.defaults["recruitment"]
    assert stock.structure.sexes == 2 and curve["steepness"] == 0.6
    assert stock.seasonal_m == pytest.approx(1.3 * source.seasonal_m)
    assert with_implied_landings(stock).landings == pytest.approx(source.landings, rel=0.02)
    points = load_study(stock=stock).cases[0].scenario.points
    assert points["ssb0"][0] == pytest.approx(curve["r0"] * curve["spr0"], rel=0.01)
