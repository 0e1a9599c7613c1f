"""The lengths of the landings, and the past that each member of an ensemble is seen to have."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated import life_history_stock, plain_stock
from structured import hanging_together, random_stock

from mse import Advice, procedure
from mse.simulation.assumptions import assumed_in
from mse.simulation.loop import simulate
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from operating_models.stock import Growth
from operating_models.stock.past_fishing import implied_landings
from procedures.running.configured import configure

pytestmark = pytest.mark.filterwarnings("ignore:The past lengths")


def last_seen(stock, read, replicates=range(4), needs="lengths", advice=None, **survey):
    found = []

    @procedure(needs=needs)
    def spy(seen):
        found.append(np.array(read(seen)))
        return advice or Advice(tac=seen.catch()[:, -1])

    scenario = Scenario.build("test", stock, {"survey": survey}, 3)
    simulate(scenario, {"spy": configure(spy)}, Draws(1, replicates.start, len(replicates)))
    return found[-1]


def landed_at_equilibrium():
    stock, f = plain_stock(f=0.3), 0.3 * np.array([0.1, 0.5, 1, 1, 1])
    numbers = stock.numbers[0] * f / (f + 0.2) * (1 - np.exp(-f - 0.2))
    return stock, numbers / numbers.sum(), stock.growth.length


def test_past_and_future_have_baranovs_mean_length_with_the_error_of_a_sample():
    stock, shares, lengths = landed_at_equilibrium()
    mean, fine = shares @ lengths, {"classes": np.arange(0.25, 50, 0.5).tolist(), "samples": 50}
    error = np.sqrt((shares @ (lengths**2 * 1.01) - mean**2) / 50)
    with pytest.warns(InputWarning, match="past lengths .* are simulated"):
        found = last_seen(stock, lambda seen: seen.mean_length(), range(400), catch_lengths=fine)
    assert found.shape == (400, 14)
    assert_allclose(found.mean(axis=0), mean, atol=4 * error / 20)
    assert_allclose(found.std(axis=0), error, 4 / np.sqrt(800))


def test_the_mean_above_a_length_with_growth_in_the_year_and_its_own_error():
    stock, shares, lengths = landed_at_equilibrium()
    stock, grown = replace(stock, growth=Growth(lengths, 0.0)), [15, 23.5, 29.5, 33.5, 35]
    settings = {"classes": grown, "samples": "all", "timing": 0.5, "sigma": 0.2}
    found = last_seen(stock, lambda s: s.mean_length("a", 23.5), range(400), catch_lengths=settings)
    logs = np.log(found / np.average(grown[1:], weights=shares[1:]))
    assert abs(logs.mean()) < 4 * 0.2 / np.sqrt(logs.size)
    assert_allclose(logs.std(), 0.2, 4 / np.sqrt(2 * logs.size))


def test_the_past_numbers_of_a_structured_stock_weigh_its_landings():
    stock = random_stock(4, 2, 2, 2, fleets=2)
    weights = np.arange(1.0, 1 + 2 * len(stock.ages)).reshape(2, -1)
    table = np.tile(weights, (len(stock.years), 1, 1, 1, 1))
    fleets = tuple(replace(fleet, weight=table) for fleet in stock.fleets)
    stock = hanging_together(replace(stock, fleets=fleets, growth=Growth(weights, 0.0)))
    settings = {"catch_lengths": {"classes": weights.ravel().tolist(), "samples": "all"}}
    lengths = Scenario.build("test", stock, {"survey": settings}).catch_lengths
    numbers = [lengths.past_fish(name)[..., 0] for name in stock.fleet_names]
    assert_allclose(numbers @ weights.ravel(), implied_landings(stock))
    for name, landed in (("", sum(numbers)), (stock.fleet_names[1], numbers[1])):
        found = last_seen(stock, lambda seen, name=name: seen.catch_lengths(name), **settings)
        assert_allclose(found[0, :-2], landed / landed.sum(axis=1, keepdims=True))
        assert_allclose(found[:, -2:].sum(axis=-1), 1)


def test_no_landings_give_no_lengths():
    found = last_seen(
        plain_stock(f=0.3), lambda seen: seen.mean_length(), advice=Advice(np.zeros(4))
    )
    assert np.isnan(found[:, -2:]).all() and np.isfinite(found[:, :-2]).all()


def test_each_member_is_seen_with_its_own_past():
    stock = life_history_stock(linf=(40.0, 120.0), members=5)

    def read(seen):
        return [each[:, :40] for each in (seen.catch(), seen.index(), seen.mean_length())]

    catch, index, length = found = last_seen(stock, read, range(7))
    members = [stock.members[replicate % 5] for replicate in range(7)]
    assert_array_equal(catch, [member.landings for member in members])
    assert_array_equal(index, [member.surveys[0].index for member in members])
    assert np.corrcoef(length[:, 1], [each.growth.length[-1] for each in members])[0, 1] > 0.95
    assert_array_equal(last_seen(stock, read, range(3, 4)), found[:, 3:4])
    assert (last_seen(stock, read, past="stock")[0] == stock.landings).all()


def test_rules_are_told_the_middle_of_the_life_history():
    scenario = Scenario.build("test", life_history_stock(), {"biology": {"assumed_mortality": 2}})
    l50, l95 = 80 * (1 - np.exp(-0.2 * np.array([3, 4])))
    expected = {"linf": 80, "k": 0.2, "natural_mortality": 0.6, "l50": l50, "l95": l95}
    told = dict(assumed_in(scenario).life_history)
    assert told == pytest.approx(expected | {"age_at_maturity": 3})


@pytest.mark.parametrize(("growth", "needs"), [({"growth": None}, "lengths"), ({}, ())])
def test_lengths_need_growth_and_must_be_asked_for(growth, needs):
    with pytest.raises(InputError, match="needs the lengths of the catch"):
        last_seen(plain_stock(f=0.3, **growth), lambda seen: seen.mean_length(), needs=needs)
