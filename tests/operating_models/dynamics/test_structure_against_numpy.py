"""Random structures with strong movement, against plain loops on the same draws."""

from dataclasses import replace

import numpy as np
import pytest
import structured_reference as reference
from numpy.testing import assert_allclose
from scipy.special import ndtr
from structured import CURVE, random_stock

from mse import Advice, procedure
from mse.simulation.loop import simulate
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from operating_models.stock import Survey
from procedures.running.configured import configure

# Groups, areas and seasons, and then the areas of each fleet.
LAYOUTS = {
    "groups": (3, 1, 1, "0 0"),
    "seasons": (1, 1, 4, "0 0"),
    "an area with no fleet between two with": (1, 3, 1, "2 0"),
    "interleaved fleets": (2, 4, 2, "13 02 1"),
    "no fleet in the first or last area": (2, 4, 3, "2 1 2"),
    "grounds out of order": (3, 5, 2, "34 01 4 2 0"),
    "one fleet everywhere": (2, 2, 3, "01"),
}
YEARS, SAMPLED = 6, 1_000_000


def invented(layout, equation, seed):
    """Its tables vary by year. Seeds go through the lags, the ways of spawning and a plus group."""
    (groups, areas, seasons, grounds), random = LAYOUTS[layout], np.random.default_rng(seed)
    stock = random_stock(seed, groups, areas, seasons, len(grounds.split()))
    lag, spawning = seed % 3, int(random.integers(seasons))
    settling = random.integers(0 if lag else spawning, seasons, groups)
    own = tuple(
        replace(g, settles=s) for g, s in zip(stock.structure.groups, settling, strict=True)
    )
    structure = replace(stock.structure, groups=own)

    def varied(table):
        return table * random.uniform(0.7, 1, table.shape)

    def survey(name, season, gone, measure):
        return Survey(
            name=name,
            index=np.full(10, 100.0),
            selectivity=random.uniform(0.2, 1, stock.numbers_by_cell.shape[1:]),
            timing=structure.durations[:season].sum() + gone * structure.durations[season],
            measure=measure,
            areas=tuple(random.permutation(structure.areas)[: 1 + season % 2]),
        )

    fleets = [
        replace(
            fleet,
            areas=tuple(f"a{area}" for area in ground),
            f=fleet.f * (0.5 if equation == "pope" else 1),
            **{key: varied(getattr(fleet, key)) for key in ("selectivity", "weight", "retention")},
        )
        for fleet, ground in zip(stock.fleets, grounds.split(), strict=True)
    ]
    return replace(
        stock,
        structure=structure,
        fleets=tuple(fleets),
        surveys=(
            survey("late", seasons - 1, 0.8, "biomass"),
            survey("first", 0, 0.0, "numbers"),
            survey("halfway", seasons // 2, 0.5, "numbers"),
            survey("eggs", 1 % seasons, 0.0, "ssb"),
        ),
        recruitment_lag=lag,
        spawning_fraction=structure.time_of(spawning, (0.0, 0.7, 0.3, 0.5)[seed % 4]),
        plus_group=seed % 5 > 1,
        catch_equation=equation,
        female_share=0.8,
        **{key: varied(getattr(stock, key)) for key in ("natural_mortality", "weight", "maturity")},
    )


def settings_of(stock, seed):
    """Odd seeds have all that can vary. The first fleet may have a closed season."""
    seasons, areas, _ = stock.structure.shape
    allocation = np.random.default_rng(seed).dirichlet(np.full(len(stock.fleets), 5.0))
    fishery = {"allocation": dict(zip(stock.fleet_names, allocation.tolist(), strict=True))}
    fishery |= {"max_harvest_rate": 0.8} if stock.pope else {"max_f": 1.5}
    if seasons > 2:
        fishery["seasons"] = {"f0": {"s0": 0.9, "s2": 0.1}}
    given = {survey.name: {"catchability": 1.0} for survey in stock.surveys}
    settings = {
        "recruitment": CURVE | {"spr0": 3.0, "sigma": 0.5},
        "implementation": fishery,
        "survey": {"sigma": 0.2, "indices": given},
    }
    if seed % 2:
        settings["biology"] = {
            "model": "resampled",
            "die_offs": {"probability": 0.3, "killed": 0.4},
            "mortality_change": {"multiplier": 1.2},
            "weight_change": {"multiplier": 0.9},
        }
        settings["recruitment"]["share_model"] = "resampled"
        if areas > 1:
            settings["biology"] |= {"movement_cv": 0.8, "movement_change": {"multiplier": 1.7}}
            settings["recruitment"]["share_cv"] = 0.6
    return settings


def following_the_index(rate):
    return configure(procedure(lambda seen: Advice(tac=rate * seen.index("late")[:, -1])))


def agree(stock, settings, rates):
    """The share of each rate's years in which catch fell short."""
    # Where recruits and the fishing before their own spawning depend on each other, the engine
    # stops within 1e-11 of the recruits each year.
    tolerance = 1e-9 if stock.spawning[2] and not stock.recruitment_lag else 1e-10
    rules = {str(rate): following_the_index(rate) for rate in rates}
    record = simulate(Scenario.build("test", stock, settings, YEARS), rules, Draws(3, 0, 40))
    for lane, rate in enumerate(rates):
        replicate = (5, 37)[lane % 2]
        run = reference.Run(stock, settings, Draws(3, replicate, 1), rate)
        rows, found = [run.step()[0] for _ in range(YEARS)], record.of(lane)
        assert set(found) - set(rows[0]) == {"signal", "advice_failed"}
        for name in rows[0]:
            # A shortfall is a difference of catches.
            floor = tolerance * found["tac"].max() if name == "shortfall" else 1e-13
            expected = [row[name] for row in rows]
            assert_allclose(found[name][:, replicate], expected, tolerance, floor, err_msg=name)
    return [np.mean(record.of(lane)["shortfall"] > 1e-9) for lane in range(len(rates))]


def seeds(count):
    """A few of the cases by default, and all of them among the slow tests."""
    return [
        pytest.param(layout, seed, marks=[pytest.mark.slow] * (seed != (5 * place + 3) % count))
        for place, layout in enumerate(LAYOUTS)
        for seed in range(count)
    ]


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize(("layout", "seed"), seeds(14))
def test_the_whole_loop_agrees(layout, seed, equation):
    stock = invented(layout, equation, seed)
    light, _, heavy = agree(stock, settings_of(stock, seed), rates=(0.05, 0.8, 1e12))
    assert light < 0.5 < heavy


@pytest.mark.parametrize("equation", ["baranov", "pope"])
@pytest.mark.parametrize(("layout", "seed"), seeds(7))
def test_per_recruit_quantities_are_those_of_many_plain_years(layout, seed, equation):
    stock = invented(layout, equation, seed)
    points = Scenario.build("test", stock, {"reference_points": {"fleet_mix": "f"}}).points
    usual = np.exp(np.log([fleet.f[-3:] for fleet in stock.fleets]).mean(axis=1)).T
    usual *= 1.0 if stock.pope else stock.structure.durations[:, None]
    for multiple in (0.0, 0.5, 1.0 if stock.pope else 3.0):
        lived = reference.settled(stock, multiple * usual)
        assert_allclose(points.spawners_per_recruit(lived.f), lived.ssb.sum(), 1e-9)
        assert_allclose(points.yield_per_recruit(lived.f), lived.catch.sum(), 1e-9)


def test_no_point_needs_more_fish_from_an_area_than_it_has():
    stock = invented("an area with no fleet between two with", "pope", 2)
    stock = replace(stock, fleets=stock.fleets[:1])
    points = Scenario.build("test", stock).points
    # At this harvest rate, the fleet takes all of one cell.
    rate = np.array([[1 / stock.fleets[0].selectivity[-1, 0, 2].max()]])
    everything = reference.settled(stock, rate)
    percent = 100 * everything.ssb.sum() / points["spr0"].item()
    assert points[f"f{percent + 0.5:.1f}"] < everything.f
    assert np.isnan(points[f"f{percent - 3:.1f}"])
    twice = reference.settled(stock, 2 * rate).catch.sum()
    assert_allclose(points.schedule.yield_per_recruit(2 / points.schedule.selectivity.max()), twice)


def test_the_harvest_rates_of_a_year_may_add_up_to_more_than_one():
    stock = invented("seasons", "pope", 2)
    points = Scenario.build("test", stock, {"reference_points": {"fleet_mix": "f"}}).points
    usual = np.exp(np.log([fleet.f[-3:] for fleet in stock.fleets]).mean(axis=1)).T
    lived = reference.settled(stock, 1.5 * usual)
    assert lived.f > 1
    assert_allclose(points[f"f{100 * lived.ssb.sum() / points['spr0'].item():.10f}"], lived.f, 1e-8)


@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_samples_are_of_the_fish_that_were_landed_or_surveyed(equation):
    stock, kept = invented("interleaved fleets", equation, 1), {}
    settings, edges = settings_of(stock, 1), np.array([0.0, 15, 25, 35])
    settings["survey"]["catch_samples"] = SAMPLED
    sampled = {"age_samples": SAMPLED, "length_samples": SAMPLED, "length_bins": edges.tolist()}
    for name in ("late", "first"):
        settings["survey"]["indices"][name] |= sampled

    @procedure(needs="compositions")
    def watching(seen):
        kept.update({name: seen.age_composition(name)[0, -1] for name in seen.sampled()})
        kept["lengths"] = seen.length_composition("late")[0, -1]
        return Advice(tac=0.3 * seen.index("late")[:, -1])

    draws = Draws(3, 0, 1)
    simulate(Scenario.build("test", stock, settings, 3), {"rule": configure(watching)}, draws)
    run = reference.Run(stock, settings, draws, 0.3)
    fish = [run.step()[1] for _ in range(2)][-1]
    expected = {name: fish[name].sum(axis=(0, 1)) for name in (*stock.fleet_names, "late", "first")}
    shorter = ndtr((edges[1:, None, None] / stock.growth.length - 1) / stock.growth.cv)
    in_bins = np.diff(shorter, axis=0, prepend=0, append=1)
    expected["lengths"] = (in_bins * fish["late"].sum(axis=0)).sum(axis=(1, 2))
    assert set(kept) == set(expected)
    for name, numbers in expected.items():
        # Four standard errors, at the most.
        assert_allclose(kept[name], numbers / numbers.sum(), 0, 2 / SAMPLED**0.5, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize("equation", ["baranov", "pope"])
def test_a_hundred_fleets(equation):
    stock = random_stock(2, 2, 4, 2, fleets=100, catch_equation=equation)
    stock = replace(stock, surveys=(replace(stock.surveys[0], name="late"),))
    agree(stock, settings_of(stock, 1), rates=(1.0,))
