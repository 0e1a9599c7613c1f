import pickle

import numpy as np
import pytest
from memory_use import peak_memory
from numpy.testing import assert_allclose, assert_array_equal

from mse.reporting.drawing.axes import Axis
from mse.reporting.runs.outline import SHARES
from mse.reporting.runs.quantiles import YearlyCounts, quantiles_of

ROUNDING = 2.0**-9


def counted(values):
    counts = YearlyCounts(len(values))
    counts.add(np.ascontiguousarray(values, float), np.ones(values.shape[1]))
    return counts


def gathered(values, width):
    total = YearlyCounts(len(values))
    for first in range(0, values.shape[1], width):
        total.merge(pickle.loads(pickle.dumps(counted(values[:, first : first + width]))))
    return quantiles_of([(total, 1.0)], SHARES)


@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e15])
def test_quantiles_are_within_the_rounding_of_the_exact_ones(scale):
    values = scale * np.random.default_rng(1).lognormal(sigma=3, size=(7, 50_001))
    exact = np.quantile(values, SHARES, axis=1, method="inverted_cdf")
    assert_allclose(gathered(values, 1000), exact, rtol=ROUNDING * 1.001)


def test_quantiles_do_not_depend_on_the_blocks():
    values = np.random.default_rng(2).lognormal(size=(30, 20_000))
    assert_array_equal(gathered(values, 1000), gathered(values, 37))


def test_zeros_stay_zero_and_missing_values_are_left_out():
    values = np.array([[0, -0.0, 0, 170], [np.nan, np.nan, np.nan, 150], [np.nan] * 4])
    assert_array_equal(gathered(values, 2).T, [[0, 0, 0, 0, 170], [150] * 5, [np.nan] * 5])


def test_scenarios_count_by_their_weights():
    weighted = [(counted(np.full((1, 10), 1)), 0.2 / 10), (counted(np.full((1, 3), 2)), 0.8 / 3)]
    assert quantiles_of(weighted, [0.19, 0.2, 0.21]).ravel().tolist() == [1, 1, 2]


def test_values_of_every_size_are_counted_in_every_year():
    values = np.tile([*(2.0 ** np.arange(-120, 121)), -1.0, np.inf], (9, 1))
    found = quantiles_of([(counted(values), 1.0)], [0.001, 0.5, 1.0])
    assert_allclose(found.T, [[0, 1, 1e38]] * 9, rtol=ROUNDING)


def test_memory_does_not_grow_with_the_replicates():
    def gather(blocks):
        random, tally = np.random.default_rng(3), YearlyCounts(20)
        for _ in range(blocks):
            tally.add(random.lognormal(size=(20, 1000)), np.ones(1000))
        quantiles_of([(tally, 1.0)], SHARES)

    assert peak_memory(gather, 400) < 1.25 * peak_memory(gather, 40)


@pytest.mark.parametrize(
    ("axis", "labels"),
    [
        (Axis("", 0, 0.35), ["0", "0.1", "0.2", "0.3"]),
        (Axis("", 0, 2.5e6), ["0", "500,000", "1M", "1.5M", "2M", "2.5M"]),
        (Axis("", 0, 3.1e12), ["0", "1e12", "2e12", "3e12"]),
        (Axis("", 0, 0.021, "percent"), ["0%", "0.5%", "1%", "1.5%", "2%"]),
        (Axis.whole("", [2012]), ["2012"]),
        (Axis("", 0, 8, "root"), ["0", "0.5", "1", "2", "5"]),
    ],
)
def test_ticks_are_round_numbers(axis, labels):
    assert [text for _, text in axis.ticks(5)] == labels
