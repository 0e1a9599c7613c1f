"""Fits to data that the operating model's dynamics made recover the truth."""

import numpy as np
import pytest
from production_cases import MSY, K, history, noisy_block, one_index_model, solved_year, write_table
from scipy.stats import norm

from assessments.production.bootstrap import bias_corrected
from mse.preparation.stock_fit import fit


@pytest.mark.parametrize("loss", ["squares", "absolute"])
@pytest.mark.parametrize("shape", [1.0, 2.0, 3.0])
def test_exact_data_give_back_all_four_parameters(tmp_path, shape, loss):
    catch, biomass = history(shape, b1_over_k=0.6)
    table = write_table(tmp_path / "exact.csv", catch=catch, survey=0.02 * biomass["mean"])
    found = fit(table, "shape=estimate", "b1_over_k=estimate", f"loss={loss}").estimates
    truth = {"msy": MSY, "k": K, "shape": shape, "b1_over_k": 0.6, "q_survey": 0.02}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=1e-4)


def test_timing_fishing_power_and_a_known_catchability(tmp_path):
    catch, biomass = history()
    table = write_table(
        tmp_path / "exact.csv",
        catch_north=0.25 * catch,
        catch_south=0.75 * catch,
        spring=biomass["start"],
        autumn=3 * biomass["end"],
        cpue=0.1 * biomass["mean"] * 1.02 ** np.arange(40),
    )
    keys = "{spring: {timing: start, q: 1}, autumn: {timing: end}, cpue: {fishing_power: 0.02}}"
    result = fit(table, f"indices={keys}")
    assert result.objective < 1e-12
    found = [result.estimates[name] for name in ("msy", "k", "q_autumn", "q_cpue")]
    assert found == pytest.approx([MSY, K, 3, 0.1], rel=1e-6)
    north, south = result.stock.fleets
    assert south.f == pytest.approx(3 * north.f)
    assert result.stock.f * biomass["mean"] == pytest.approx(catch)


def test_absolute_values_pass_over_an_outlier(tmp_path):
    catch, biomass = history()
    survey = biomass["mean"] * np.where(np.arange(40) == 30, 20.0, 1.0)
    result = fit(write_table(tmp_path / "outlier.csv", catch=catch, survey=survey), "loss=absolute")
    assert result.estimates["msy"] == pytest.approx(MSY, rel=1e-5)
    assert result.objective == pytest.approx(np.log(20), abs=1e-4)


@pytest.mark.parametrize("shape", [1.0, 2.0])
def test_noisy_data_give_the_truth_on_average_with_honest_errors(shape):
    count = 400
    fits = one_index_model(shape=shape).refit(*noisy_block(count, 0.1, shape), None)
    assert fits.usable.all()
    errors = fits.vector[:, :2] - np.log([MSY, K])
    # A median's standard error is 1.25 times a mean's.
    assert (np.abs(np.median(errors, axis=0)) < 3 * 1.25 * errors.std(axis=0) / count**0.5).all()
    covered = (np.abs(errors) < norm.ppf(0.9) * np.sqrt(fits.variance[:, :2])).mean(axis=0)
    assert covered == pytest.approx([0.8, 0.8], abs=3 * (0.8 * 0.2 / count) ** 0.5)


@pytest.mark.slow
def test_bootstrap_intervals_cover_the_truth_as_often_as_they_say(tmp_path):
    count, covered = 200, []
    for seed, (catch, index) in enumerate(zip(*noisy_block(count, 0.15), strict=True)):
        table = write_table(tmp_path / "noisy.csv", catch=catch, survey=index[0])
        limits = fit(table, bootstrap=200, seed=seed).tables["intervals"].set_index("quantity")
        lower, upper = limits.loc[["msy", "k"], ["lower_80", "upper_80"]].to_numpy().T
        covered.append((lower < [MSY, K]) & (upper > [MSY, K]))
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=3 * (0.16 / count) ** 0.5)


@pytest.mark.parametrize("bias", [0.0, 0.3])
def test_bias_correction_undoes_a_shift_of_normal_refits(bias):
    refits = 10 + bias + norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = 10 - bias + norm.ppf([0.1, 0.9])
    assert bias_corrected(10.0, refits, 80) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("loss", ["squares", "absolute"])
def test_a_stock_held_for_decades_at_half_of_bmsy(tmp_path, loss):
    # There the equilibrium is unstable: with slightly less production, the stock collapses.
    r, biomass, means = 0.6, K, []
    f = np.interp(np.arange(50), [0, 10, 15, 49], [0.1, 0.6, 0.45, 0.45])
    for each in f:
        biomass, mean = solved_year(biomass, each, r, K, 2)
        means.append(mean)
    table = write_table(tmp_path / "depleted.csv", catch=f * means, survey=means)
    result = fit(table, f"loss={loss}")
    assert result.informative
    assert [result.estimates["fmsy"], result.estimates["k"]] == pytest.approx([r / 2, K], rel=1e-3)
