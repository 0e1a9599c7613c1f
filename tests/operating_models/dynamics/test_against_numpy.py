"""The kernels against the plain NumPy version, on the same draws."""

import numpy as np
import numpy_reference as reference
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated import shipped

from mse.simulation.loop import simulate
from mse_base.kernels.draws import Draws
from operating_models.dynamics.kernel.census import Census
from operating_models.dynamics.kernel.grounds import Grounds
from operating_models.dynamics.kernel.rates import MeanAges
from operating_models.dynamics.kernel.season import Block, Room, Setting, pass_season
from operating_models.dynamics.links import Links
from operating_models.future.season_of_biology import SeasonOfBiology
from operating_models.scenario import Scenario
from operating_models.stock import SIMPLE, LifeCycle
from procedures.running.configured import configure

baranov, pope = False, True


@pytest.mark.parametrize(
    ("stock", "chosen"),
    [
        ("atlantic_menhaden_2012", {}),
        ("atlantic_menhaden_2012", {"recruitment": {"rho": 0.6}}),
        ("atlantic_menhaden_2012", {"implementation": {"catch_equation": "pope"}}),
        ("atlantic_menhaden_2010", {}),
    ],
)
def test_the_whole_loop_agrees(stock, chosen):
    scenario, draws = Scenario.build("test", shipped(stock), chosen), Draws(7, 0, 1000)
    configs, rules = reference.four_procedures(scenario)
    record = simulate(scenario, {label: configure(each) for label, each in configs.items()}, draws)
    for lane, expected in enumerate(reference.simulate(scenario, rules, draws)):
        for name, values in expected.items():
            # A shortfall is a difference of catches, and a harvest rate of 1 leaves one of numbers.
            floor = 1e-10 * (100 if name == "shortfall" else 1e-3)
            np.testing.assert_allclose(record.of(lane)[name], values, 1e-10, floor, err_msg=name)


@st.composite
def fisheries(draw, heaviest=3.0):
    """Random fish and fleets, with domed selectivity and catches from tiny to impossible."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    ages, fleets, size = draw(st.integers(2, 25)), draw(st.integers(1, 5)), 150
    m = random.uniform(0.02, 1.5, (ages, size))
    numbers = random.lognormal(0, 1, (ages, size)) * np.exp(-np.cumsum(m, axis=0))
    peak, width = random.uniform(0, ages, (2, fleets, 1, size))
    selectivity = np.exp(-(((np.arange(ages)[:, None] - peak) / (width + 0.5)) ** 2))
    weight = np.cumsum(random.uniform(0.1, 1, (ages, size)), axis=0)
    landed = selectivity * weight * random.uniform(0.7, 1, (fleets, ages, size))
    aim = (landed * numbers).sum(axis=1) * heaviest * random.uniform(0, 1, (fleets, size)) ** 3
    return numbers, m, selectivity, landed, aim * (random.uniform(size=aim.shape) > 0.1)


def fished(equation, numbers, m, selectivity, landed, aim, cap):
    """Catch, F at age, apical F, and the survivors of all ages but the last."""
    ones, (ages, size), none = np.ones_like, m.shape, np.empty((0, 0, 0))
    usual = np.arange(size), 1.0, 1.0, np.zeros((1, 1)), np.ones(ages)
    most = selectivity.max(axis=1)
    biology = SeasonOfBiology(m, ones(m), ones(m), ones(landed), *usual, selectivity, landed, most)
    ground = Grounds(
        np.arange(len(aim)),
        np.zeros(len(aim), bool),
        np.array([0, len(aim)]),
        np.array([0, ages]),
        ages,
        ages,
    )
    no_census = Census(np.empty((0, *m.shape)), np.empty(0, int), np.empty(0), np.empty(0))
    onward = Links.of(LifeCycle(SIMPLE, ages, plus_group=False), 0).usual
    limit = cap / (ones(most) if equation == pope else most)[None]
    outputs = (
        ones(aim[None]),
        none,
        np.empty((1, size)),
        none,
        np.empty((0, 0)),
        none,
        none,
        ones(m[None]),
    )
    block = Block(numbers[None].copy(), aim[None], limit, ones(numbers[None]), *outputs)
    setting = Setting(ground, no_census, MeanAges(0, 0, ages), equation)
    assert pass_season(block, biology, setting, onward, Room.of(ground, 0), 0, 1) == 0
    return block.catch[0], block.cell_f[0], block.f[0], block.next_numbers[0, 1:]


@settings(max_examples=150)
@given(fisheries(), st.sampled_from([0.5, 3.0, 10.0, 100.0]))
def test_each_fleet_takes_its_catch_or_is_at_the_maximum_f(fishery, cap):
    numbers, m, selectivity, landed, aim = fishery
    catch, at_age, apical, survivors = fished(baranov, *fishery, cap)
    z = m + at_age
    f = catch / (landed * numbers * -np.expm1(-z) / z).sum(axis=1)
    np.testing.assert_allclose((f[:, None] * selectivity).sum(axis=0), at_age, 1e-8, 1e-14)
    np.testing.assert_allclose(survivors, (numbers * np.exp(-z))[:-1], 1e-13)
    np.testing.assert_allclose(at_age.max(axis=0), apical, 1e-8)
    own = f * selectivity.max(axis=1)
    assert own.max() <= cap * (1 + 1e-8) and (catch <= aim).all()
    np.testing.assert_allclose(own[catch < aim], cap, 1e-8)
    assert (apical >= cap * (1 - 1e-12))[(catch < aim).any(axis=0)].all()


@settings(max_examples=150)
@given(fisheries(), st.sampled_from([(baranov, 1.0), (baranov, 10.0), (pope, 0.9)]), st.data())
def test_more_quota_for_any_fleet_never_leaves_more_fish(fishery, how, data):
    (equation, cap), (*fish, aim) = how, fishery
    more = aim.copy()
    more[data.draw(st.integers(0, len(aim) - 1))] += data.draw(st.floats(0, 5)) * aim.mean(axis=0)
    before, after = (fished(equation, *fish, each, cap)[-1] for each in (aim, more))
    assert (after <= before * (1 + 1e-9) + 1e-15).all()


@settings(max_examples=150)
@given(fisheries(heaviest=0.3))
def test_baranov_agrees(fishery):
    catch, at_age, _, survivors = fished(baranov, *fishery, 2.0)
    for ours, theirs in zip(
        (catch, at_age, survivors), reference.baranov(*fishery, 2.0), strict=True
    ):
        np.testing.assert_allclose(ours, theirs[: len(ours)], 1e-10)


@settings(max_examples=150)
@given(fisheries(), st.floats(0.1, 1.0))
def test_pope_agrees_and_takes_no_more_fish_than_there_are(fishery, cap):
    catch, at_age, apical, survivors = fished(pope, *fishery, cap)
    for ours, theirs in zip((catch, at_age, survivors), reference.pope(*fishery, cap), strict=True):
        np.testing.assert_allclose(ours, theirs[: len(ours)], 1e-10, 1e-14)
    assert survivors.min() >= 0 and apical.max() <= 1 and (catch <= fishery[-1]).all()


@settings(max_examples=150)
@given(fisheries(), st.sampled_from([baranov, pope]))
def test_a_replicate_does_not_feel_its_neighbours(fishery, equation):
    order = np.random.default_rng(0).permutation(150)[:37]
    together = fished(equation, *fishery, 0.9)
    apart = fished(equation, *(each.take(order, axis=-1) for each in fishery), 0.9)
    for whole, part in zip(together, apart, strict=True):
        np.testing.assert_array_equal(whole[..., order], part)


@pytest.mark.parametrize("equation", [baranov, pope])
@pytest.mark.parametrize("fish", [1e-12, 1e-190, 1e-310, 0.0])
@pytest.mark.parametrize("aim", [10.0, 1e300])
def test_almost_no_fish(equation, fish, aim):
    ones = np.ones((2, 3, 4))
    outcome = fished(equation, fish * ones[0], 0.2 * ones[0], ones, ones, aim * ones[:, 0], 0.9)
    assert all(np.isfinite(each).all() and each.min() >= 0 for each in outcome)
    assert outcome[0].sum(axis=0).max() <= 3 * fish
