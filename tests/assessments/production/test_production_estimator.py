from dataclasses import replace

import numpy as np
import pytest
from observed import observations
from production_cases import FIRST_YEAR, MSY, PRESSURE, K, history, noisy_block

from assessments.assumed import Assumed, AssumedSurvey
from assessments.production import model
from mse_base.errors import InputError, InputWarning
from procedures.estimators.production import production
from procedures.running.configured import configure

CATCH, BIOMASS = history()
FMSY = 2 * MSY / K


def observed(indices, known=40, catch_lag=1, memory=None, sigmas=None):
    """For the year after the first `known`. Each TAC is the catch that was then taken."""
    count = len(next(iter(indices.values())))
    tables = {("index", name): index.T for name, index in indices.items()}
    tables["catch", ""] = CATCH[: known + 1 - catch_lag, None]
    tables["tac", ""] = CATCH[:known, None]
    surveys = {
        name: AssumedSurvey(timing=0.5, measure="biomass", sigma=sigma)
        for name, sigma in (sigmas or {}).items()
    }
    return observations(
        tables,
        FIRST_YEAR,
        FIRST_YEAR + known,
        replicates=count,
        last_historical_year=FIRST_YEAR + 20,
        memory={} if memory is None else memory,
        assumed=Assumed(surveys=surveys),
    )


@pytest.mark.parametrize(("catch_lag", "index_lag"), [(1, 1), (3, 1), (1, 4), (2, 3)])
def test_exact_data_give_the_true_status_across_any_lags(catch_lag, index_lag):
    means = BIOMASS["mean"][None]
    indices = {"new": means[:, : 40 - index_lag], "old": 3 * means[:, :30]}
    estimate = production(observed(indices, 39, catch_lag))
    assert estimate.converged.all()
    assert estimate.ssb == pytest.approx(BIOMASS["start"][39], rel=1e-5)
    assert estimate.f == pytest.approx(FMSY * PRESSURE[39 - catch_lag], rel=1e-5)
    assert estimate.reference("0.5*ssbmsy") == pytest.approx(K / 4, rel=1e-5)
    assert estimate.catch_at(FMSY * PRESSURE[39]) == pytest.approx(CATCH[39], rel=1e-5)


def test_missed_surveys_and_zeros_are_passed_over():
    index = np.tile(BIOMASS["mean"], (3, 1))
    index[0, ::2], index[1, ::3], index[2] = np.nan, 0.0, np.nan
    estimate = production(observed({"survey": index, "never": np.full((3, 40), np.nan)}))
    assert estimate.converged.tolist() == [True, True, False]
    assert estimate.ssb[:2] == pytest.approx(BIOMASS["end"][-1], rel=1e-5)


def test_surveys_count_by_their_precision_and_can_be_left_out():
    indices = {"good": BIOMASS["mean"][None], "poor": noisy_block(1, 0.5)[1][:, 0]}
    seen = observed(indices, sigmas={"good": 0.0, "poor": 0.5})
    assert production(seen).reference("msy") == pytest.approx(MSY, rel=1e-3)
    alone = production(observed({"poor": indices["poor"]})).reference("msy")
    assert production(seen, use=("poor",)).reference("msy") == pytest.approx(alone, rel=1e-4)
    with pytest.raises(InputError, match='Did you mean "good"'):
        production(seen, use=("god",))


@pytest.mark.parametrize("settings", [{}, {"shape": "fox"}, {"loss": "absolute"}], ids=str)
def test_neighbours_never_change_a_replicates_bits(settings):
    index = noisy_block(23, 0.4)[1][:, 0]
    index[3], index[5, 7:] = np.nan, 0.0

    def through_the_years(rows):
        memory, found = {}, []
        for known in (15, 30, 40):
            seen = observed({"survey": index[rows, :known]}, known, memory=memory)
            estimate = production(seen, **settings)
            found += [estimate.ssb, estimate.f, estimate.catch_at(estimate.reference("f40"))]
        return np.array(found)

    together = through_the_years(np.arange(23))
    for rows in ([7], [22, 3, 11], np.arange(23)[::-1]):
        np.testing.assert_array_equal(through_the_years(rows), together[:, rows])


def test_a_refit_needs_only_the_last_fit(monkeypatch):
    index, memory = noisy_block(20, 0.1)[1][:, 0], {}
    cold = production(observed({"survey": index}))
    production(observed({"survey": index[:, :39]}, 39, memory=memory))
    monkeypatch.delattr(model.Model, "_neutral_starts")
    warm = production(observed({"survey": index}, memory=memory))
    assert warm.ssb == pytest.approx(cold.ssb, rel=1e-3)


def test_an_uninformative_fit_leaves_the_last_advice_standing():
    rule = configure({"name": "constant_f", "target": "fmsy", "estimator": "production"})
    index, memory = np.tile(BIOMASS["mean"], (2, 1)), {}
    first = rule.advise(observed({"survey": index[:, :39]}, 39, memory=memory), None)
    index[1] = 1.0
    second = rule.advise(observed({"survey": index}, memory=memory), first)
    assert second.failed.tolist() == [False, True]
    assert second.tac[1] == first.tac[1] != second.tac[0]


def test_its_settings_survive_being_recorded():
    given = {"name": "production", "k": {"bounds": [10, 1e5]}, "indices": {"a": {"weight": 2}}}
    recorded = configure({"name": "constant_f", "estimator": given}).settings
    assert configure(recorded).settings == recorded


def test_stated_points_rest_on_the_fit_s_own():
    assumed = Assumed(surveys={}, stated_points={"blim": "0.3*ssbmsy", "btrigger": 7.0})
    estimate = production(replace(observed({"survey": BIOMASS["mean"][None]}), assumed=assumed))
    assert estimate.reference("blim") == pytest.approx(0.15 * K, rel=1e-5)
    assert estimate.reference("2*btrigger") == 14


def test_a_stated_ssb_of_a_stock_with_ages_is_warned_of():
    assumed = Assumed(surveys={}, biology=object(), stated_points={"blim": 7.0})
    estimate = production(replace(observed({"survey": BIOMASS["mean"][None]}), assumed=assumed))
    with pytest.warns(InputWarning, match="compares its own biomass with blim"):
        estimate.reference("1.4*blim")
