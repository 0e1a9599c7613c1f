"""Samples of ages and lengths, from a source's files to what a procedure sees."""

import os
from dataclasses import replace
from pathlib import Path

import foreign_assessments as made_up
import numpy as np
import pytest
from made_up_synthesis import Model
from scipy.stats import norm

import mse
from mse_base.errors import InputError
from mse_base.kernels.draws import Draws
from operating_models.importers import import_stock
from operating_models.scenario import Scenario
from operating_models.stock import Composition, Growth
from operating_models.stock_folder import load_stock, save_stock

FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", ""))
HEADER = (
    "Yr Month Seas Subseas Time Fleet Area Repl. Sexes Kind Part Ageerr Sex Lbin_lo Lbin_hi Bin "
    "Obs Exp Pearson Nsamp_adj Nsamp_in effN Like Cum_obs Cum_exp SuprPer Used?"
)


def sample(
    year, fleet, shares, size, season=1, sex=1, part=0, kind="AGE", at=(10, 90), used="_", sexes=3
):
    start = (
        f"{year} 7 {season} 2 {year}.5 {fleet} 1 1 {sexes} {kind} {part} 1 {sex} {at[0]} {at[1]}"
    )
    return [f"{start} {b} {p} 0.1 0 {size} 999 9 0 0 0 _ {used}" for b, p in shares.items()]


def synthesis(folder, rows, end="End_comp_data", more=""):
    (folder / "Report.sso").write_text(Model().report("3.30.22") + more)
    (folder / "CompReport.sso").write_text("\n".join(["Composition_Database", HEADER, *rows, end]))
    return import_stock(folder, folder / "out"), load_stock(folder / "out")


def test_stock_synthesis_samples_are_added_up_by_their_sizes(tmp_path):
    (tmp_path / "Report.sso").write_text(Model().report("3.30.22"))
    first, second, third = import_stock(tmp_path).stock.years[1:4]
    rows = [
        *sample(first, 2, {1: 0.1, 2: 0.2, 4: 0.1}, 30),
        *sample(first, 2, {1: 0.1, 2: 0.0, 4: 0.5}, 30, sex=2),
        *sample(first, 2, {1: 1.0, 2: 0.0, 4: 0.0}, 10, season=2),
        *sample(second, 2, {1: 1.0}, 50, used="skip"),
        *sample(second, 2, {2: 1.0}, 50, sexes=1),
        # Ages at length: a quarter of the fish are short, and those are all of age 1.
        *sample(third, 2, {1: 1.0, 2: 0.0}, 8, at=(20, 20)),
        *sample(third, 2, {2: 0.5, 4: 0.5}, 8, at=(60, 60)),
        *sample(third, 2, {20: 0.25, 60: 0.75}, 100, kind="LEN"),
        # The trawl discards, so only its retained fish are a sample of its landings.
        *sample(first, 1, {1: 1.0}, 20, part=1),
        *sample(second, 1, {1: 1.0}, 20),
        *sample(third, 1, {2: 1.0}, 20, part=2),
    ]
    result, stock = synthesis(tmp_path, rows)
    trawl, line = (fleet.age_composition for fleet in stock.fleets[:2])
    assert line.bins.tolist() == [1, 2, 4] and line.sample_size[line.taken].tolist() == [40, 16]
    expected = [[0, 0.4, 0.15, 0, 0.45, 0], [0, 0.25, 0.375, 0, 0.375, 0]]
    assert line.proportions[line.taken] == pytest.approx(np.array(expected))
    assert stock.years[trawl.taken].tolist() == [third]
    assert any("Some samples of Trawl, Line are left out" in note for note in result.notes)
    # The future's fish are recorded in the same bins.
    (key,) = [each.key for each in Scenario.build("", stock).samplings if each.source == "Line"]
    assert key.argmax(axis=0).tolist() == [1, 1, 2, 2, 4, 4]


def test_a_comp_report_that_is_cut_short_costs_only_the_samples(tmp_path):
    result, stock = synthesis(tmp_path, sample(2003, 2, {1: 0.5, 2: 0.5}, 30), end="")
    assert not any(fleet.age_composition for fleet in stock.fleets)
    assert any("CompReport.sso is left out" in note for note in result.notes)


def test_bam_gives_weighted_samples_lengths_and_a_change_in_catchability(tmp_path):
    years, shares = made_up.YEARS, made_up.LANDED / made_up.LANDED.sum(axis=1, keepdims=True)
    neff = np.append(np.where(years == 2003, -99999, 12.5), -99999)
    doubled = np.append(made_up.INDEX * np.where(years < 2005, 2, 1), -99999)
    more = {"acomp.cHL.neff": neff, "acomp.cHL.n": 4 * neff, "U.sVD.pr": doubled}
    samples = {"comp.mats": {"acomp.cHL.ob": shares, "lcomp.cHL.ob": shares}}
    text = made_up.bam(series=more, by_age={"length": [1.5, 2.5, 3.2, 3.8, 4.2]}, **samples)
    (tmp_path / "bam.rdat").write_text(text)
    import_stock(tmp_path / "bam.rdat", tmp_path / "out")
    stock = load_stock(tmp_path / "out")
    ages, lengths = stock.fleets[0].age_composition, stock.fleets[0].length_composition
    assert (ages.taken == (years != 2003)).all() and set(ages.sample_size[ages.taken]) == {12.5}
    assert ages.proportions[-1] == pytest.approx(shares[-1])
    assert lengths.bins.tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]
    q = stock.surveys[0].relative_catchability
    assert q[2:] == pytest.approx(np.where(years < 2005, 2, 1)[2:], rel=1e-5)


def test_bam_tells_how_it_fitted_samples_and_dates_an_index_of_ssb(tmp_path):
    shares, trips = made_up.LANDED / made_up.LANDED.sum(axis=1, keepdims=True), np.arange(10, 23)
    rows, q = [1, 2, 3, 7, 8, 9], np.repeat([0.004, 0.002], 3)
    eggs = {"U.eggs.ob": np.arange(1.0, 7), "U.eggs.pr": q * made_up.SSB[rows]}
    parts = {"comp.mats": {"acomp.cHL.ob": shares, "lcomp.cHL.ob": shares}, "U.series": eggs}
    text = made_up.bam(
        series={"acomp.cHL.n": trips, "acomp.cHL.neff": (1 + 0.25 * trips) / 1.25},
        by_age={"length": [1.5, 2.5, 3.2, 3.8, 4.2]},
        like={"lk.agec.cHL": 50.0, "lk.lenc.cHL": 0.0},
        parms={"spawn.time": made_up.SPAWNING, "q.early": 0.004, "q.late": 0.002},
        **parts,
    )
    (tmp_path / "bam.rdat").write_text(text)
    import_stock(tmp_path / "bam.rdat", tmp_path / "out")
    stock = load_stock(tmp_path / "out")
    assert stock.fleets[0].age_composition.dirichlet_theta == pytest.approx(0.25)
    assert stock.fleets[0].length_composition is None
    survey = stock.surveys[-1]
    assert survey.measure == "ssb" and np.flatnonzero(survey.index > 0).tolist() == rows
    assert survey.relative_catchability[rows] == pytest.approx(q / q[-1], rel=1e-4)


def test_lambdas_weight_the_indices_and_the_samples(tmp_path):
    lambdas = "Surv_lambda: _ 0 0 0 0.25\nAge_lambda: _ 0 0.5 1 1\n\n"
    rows = [*sample(2003, 1, {1: 0.5, 2: 0.5}, 30, part=2), *sample(2003, 2, {1: 0.5, 2: 0.5}, 30)]
    result, stock = synthesis(tmp_path, rows, more=lambdas)
    trawl, line = (fleet.age_composition for fleet in stock.fleets[:2])
    assert trawl is None and line.sample_size[line.taken].tolist() == [15]
    assert any("Trawl are left out: their lambda is 0" in note for note in result.notes)
    assert stock.surveys[-1].likelihood_weight == 0.25
    (tmp_path / "asap.rdat").write_text(made_up.asap(**{"lambda.ind": [0.0]}))
    import_stock(tmp_path / "asap.rdat", tmp_path / "asap")
    assert load_stock(tmp_path / "asap").surveys[0].likelihood_weight == 0


@pytest.mark.parametrize("counted", [True, False])
def test_bam_shows_by_its_predictions_how_it_fitted_its_data(tmp_path, counted):
    shares = made_up.LANDED / made_up.LANDED.sum(axis=1, keepdims=True)
    length = 5 * (1 - np.exp(-0.4 * (made_up.AGES + 0.5)))
    lengths = shares @ np.diff(
        norm.cdf([-99, 1.5, 2.5, 3.5, 4.5, 99], length[:, None], 0.2 * length[:, None])
    )
    matrices = {"lcomp.cHL.ob": shares, "lcomp.cHL.pr": lengths}
    ages = shares[:, :4] if counted else np.add.reduceat(shares, range(4), axis=1)
    matrices |= {"acomp.cHL.ob": ages, "acomp.cHL.pr": ages}
    landed = made_up.LANDED.sum(axis=1) if counted else made_up.LANDINGS
    # Ten residuals of 0.2, whose misfit is 20 if sigma is 0.1: four times the weight of 0.2.
    index = np.where(made_up.YEARS > 2002, made_up.INDEX * np.exp(0.2 * (-1) ** made_up.YEARS), -1)
    growth = {"Linf.L": 5, "K.L": 0.4, "t0.L": 0, "len.cv.val": 0.1, "len.cv.val.L": 0.2}
    text = made_up.bam(
        series={"L.cHL.pr": [*landed, -99999], "U.sVD.ob": [*index, -99999]},
        by_age={"length": 0.8 * length},
        like={"lk.U.sVD": 20.0, "w.U.sVD.mult": 0.5},
        parms={"spawn.time": made_up.SPAWNING, **growth},
        **{"comp.mats": matrices},
    )
    (tmp_path / "bam.rdat").write_text(text)
    import_stock(tmp_path / "bam.rdat", tmp_path / "out")
    stock = load_stock(tmp_path / "out")
    fleet = stock.fleets[0]
    assert (fleet.fitted_in_numbers, fleet.age_composition.plus_group) == (counted, not counted)
    own = fleet.length_composition.growth
    assert own.cv == 0.2 and own.length == pytest.approx(length)
    assert stock.surveys[0].likelihood_weight == pytest.approx(4 * 0.5)


def test_a_rule_sees_the_real_lengths_and_the_future_carries_them_on(tmp_path):
    source = load_stock("atlantic_menhaden_2012")
    bins, years = np.arange(10.0, 34, 2), len(source.years)
    stock = replace(source, growth=Growth(np.linspace(14, 30, 9), 0.15))
    settings = {"survey": {"catch_lengths": {"samples": "all", "classes": list(bins + 1)}}}
    plain = Scenario.build("", stock, settings).catch_lengths.past("reduction", Draws(1, 0, 1))
    # The real gear takes longer fish of each age than the plain model has it.
    real = plain[..., 0] * np.exp(0.1 * bins)
    real[0] = np.nan
    observed = Composition(real / real.sum(axis=1)[:, None], np.full(years, 400.0), bins)
    fleets = (replace(stock.fleets[0], length_composition=observed), stock.fleets[1])
    folder = save_stock(replace(stock, fleets=fleets), tmp_path / "stock")
    seen = []

    @mse.procedure(needs="lengths")
    def look(observations):
        seen.append(observations.catch_lengths("reduction")[0])
        return mse.Advice(tac=150.0)

    with pytest.warns(mse.InputWarning) as said:
        mse.run(
            stock=folder, procedure=look, replicates=1, years=2, workers=1, out=tmp_path / "out"
        )
    assert any("Where a fleet has no sample, as in 1 year" in str(each.message) for each in said)
    assert seen[0][1:40] == pytest.approx(400 * observed.proportions[1:40])

    lengths = Scenario.build("", load_stock(folder), settings).catch_lengths
    fish = lengths.past_fish("reduction")[1:]
    again = [lengths.draw({"reduction": each}, "", Draws(1, 0, 1), 2000)[:, 0] for each in fish]
    means = [
        np.mean(each, axis=0) @ bins for each in (again, observed.proportions[1:], plain[1:, :, 0])
    ]
    assert abs(means[0] - means[1]) < 0.5 * abs(means[2] - means[1])

    (folder / "stock.yaml").write_text(
        (folder / "stock.yaml").read_text().replace("length: length.csv\nlength_cv: 0.15\n", "")
    )
    with pytest.raises(InputError, match="needs the stock's length at age"):
        load_stock(folder)


@pytest.mark.skipif(not (FILES / "ss3").is_dir(), reason="MSE_ASSESSMENT_FILES is not set")
@pytest.mark.parametrize(
    ("model", "year", "age", "share", "size"),
    # The first is the sum of the report's two sexes.
    [("simple_small", 2011, 2, 0.0399801 + 0.0000997, 25), ("vendace", 2019, 1, 0.294755, 58.92)],
)
def test_real_comp_reports(model, year, age, share, size):
    stock = import_stock(FILES / "ss3" / model).stock
    ages, row = stock.fleets[0].age_composition, year - stock.years[0]
    assert (ages.proportions[row, age], ages.sample_size[row]) == pytest.approx((share, size), 1e-5)
