"""Kernels over `(year, replicate)` blocks. Each row of `spans` is one period's slice of the years.

A replicate's years are taken in order, so its results do not depend on the block that it is in.
"""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from mse_base.arrays import Bools2, Floats, Floats1, Floats2, Floats3, Ints2, ReadOnly
from mse_base.kernels.compiled import inline, kernel

# An F that was solved to equal a reference point is not above it by rounding.
_ROUNDING = 1e-6
# Nor does a catch that was solved to equal a fixed TAC vary.
_NOISE = 1e-9
_Signals = Annotated[NDArray[np.int8], 2]
_Flags = Annotated[NDArray[np.uint16], 2]


@inline
def _bits(a: bool, b: bool, c: bool, d: bool) -> int:
    return a | b << 1 | c << 2 | d << 3


@kernel
def status_flags(
    ssb: ReadOnly[Floats2],
    limit: Floats1,
    signal: ReadOnly[_Signals],
    f: ReadOnly[Floats2],
    f_limit: Floats1,
    tac: ReadOnly[Floats2],
) -> Any:
    """A bit for each thing that may be true of a year. Without a limit, SSB is on neither side."""
    flags = np.empty(ssb.shape, np.uint16)
    for year in range(len(ssb)):
        for i in range(ssb.shape[1]):
            low, safe = ssb[year, i] < limit[i], ssb[year, i] >= limit[i]
            signalled, quiet = signal[year, i] == 1, signal[year, i] == 0
            most = f_limit[i] * (1 + _ROUNDING)
            within, over = f[year, i] <= most, f[year, i] > most
            flags[year, i] = (
                _bits(low & signalled, low & quiet, safe & signalled, safe & quiet)
                | _bits(safe & within, low & within, safe & over, low & over) << 4
                | _bits(low, safe, safe & (tac[year, i] < np.inf), False) << 8
            )
    return flags


@kernel
def fishery_flags(
    signal: ReadOnly[_Signals],
    f: ReadOnly[Floats2],
    f_limit: Floats1,
    f_target: Floats1,
    at_bound: ReadOnly[Bools2],
    tac: ReadOnly[Floats2],
    failed: ReadOnly[Bools2],
) -> Any:
    """The same, for what does not depend on an SSB limit."""
    flags = np.empty(f.shape, np.uint16)
    for year in range(len(f)):
        for i in range(f.shape[1]):
            rate, quota = f[year, i], tac[year, i]
            limit, target = f_limit[i] * (1 + _ROUNDING), f_target[i] * (1 + _ROUNDING)
            flags[year, i] = (
                _bits(rate <= limit, rate > limit, rate <= target, rate > target)
                | _bits(at_bound[year, i], quota == 0, quota < np.inf, failed[year, i]) << 4
                | _bits(signal[year, i] == 1, signal[year, i] == 0, False, False) << 8
            )
    return flags


@kernel
def count_bits(flags: _Flags, bits: int, spans: Ints2) -> Floats:
    """The number of years in which each bit is set, `(bit, period, replicate)`."""
    result = np.empty((bits, len(spans), flags.shape[1]))
    counts = np.empty(flags.shape[1], np.uint16)
    for bit in range(bits):
        mask = np.uint16(1 << bit)
        for period in range(len(spans)):
            for i in range(len(counts)):
                counts[i] = 0
            for year in range(spans[period, 0], spans[period, 1]):
                for i in range(len(counts)):
                    counts[i] += np.uint16(flags[year, i] & mask) != 0
            for i in range(len(counts)):
                result[bit, period, i] = counts[i]
    return result


@kernel
def count_by_year(flags: _Flags, first: int, bits: int) -> Floats:
    """The number of replicates in which each bit from the `first` is set, `(bit, year)`."""
    result = np.empty((bits, len(flags)))
    for bit in range(bits):
        mask = np.uint16(1 << first + bit)
        for year in range(len(flags)):
            count = np.uint32(0)
            for i in range(flags.shape[1]):
                count = np.uint32(count + (np.uint16(flags[year, i] & mask) != 0))
            result[bit, year] = count
    return result


@kernel
def low_spells(ssb: ReadOnly[Floats2], limit: Floats1, spans: Ints2) -> Floats:
    """For each period, the years that pass before SSB is first at or above the limit."""
    result = np.zeros((1, len(spans), ssb.shape[1]))
    for period in range(len(spans)):
        waited = result[0, period]
        for year in range(spans[period, 1] - 1, spans[period, 0] - 1, -1):
            for i in range(len(waited)):
                waited[i] = (waited[i] + 1.0) * (ssb[year, i] < limit[i])
    return result


@kernel
def levels(values: ReadOnly[Floats2], spans: Ints2) -> Floats:
    """The sum, the lowest and the final value."""
    result = np.zeros((3, len(spans), values.shape[1]))
    for period in range(len(spans)):
        start, stop = spans[period, 0], spans[period, 1]
        total, lowest, final = result[0, period], result[1, period], result[2, period]
        for i in range(len(total)):
            lowest[i] = final[i] = values[stop - 1, i]
        for year in range(start, stop):
            for i in range(len(total)):
                value, least = values[year, i], lowest[i]
                total[i] += value
                lowest[i] = value if value < least else least
    return result


@kernel
def variability(catch: ReadOnly[Floats2], spans: Ints2) -> Floats:
    """sum |C_y - C_(y-1)| / sum C_(y-1) over pairs of years in the period, and whether it exists.

    A catch that never changes has none, even if it is zero. A single year has no value, and nor
    has a fishery that was shut until the period's last year.
    """
    result = np.zeros((2, len(spans), catch.shape[1]))
    for period in range(len(spans)):
        start, stop = spans[period, 0], spans[period, 1]
        change, level = result[0, period], result[1, period]
        for year in range(start + 1, stop):
            for i in range(len(change)):
                before = catch[year - 1, i]
                change[i] += abs(catch[year, i] - before)
                level[i] += before
        for i in range(len(change)):
            ratio = change[i] / level[i] if change[i] > 0 else 0.0
            ratio = ratio if ratio > _NOISE else 0.0
            exists = (ratio < np.inf) & (stop - start > 1)
            change[i], level[i] = ratio if exists else 0.0, exists
    return result


@kernel
def relative_errors(estimate: ReadOnly[Floats2], truth: ReadOnly[Floats2], spans: Ints2) -> Floats:
    """Over the years that have one: the sum of estimate / truth - 1, of its size, and of 1."""
    result = np.zeros((3, len(spans), truth.shape[1]))
    errors = np.empty(truth.shape[1])
    for year in range(len(truth)):
        for i in range(len(errors)):
            errors[i] = estimate[year, i] / truth[year, i] - 1
        for period in range(len(spans)):
            if spans[period, 0] <= year < spans[period, 1]:
                bias, size, count = result[0, period], result[1, period], result[2, period]
                for i in range(len(errors)):
                    known = abs(errors[i]) < np.inf
                    error = errors[i] if known else 0.0
                    bias[i] += error
                    size[i] += abs(error)
                    count[i] += known
    return result


@kernel
def add_to_groups(sums: Floats3, values: Floats3, first: int) -> None:
    """Add replicate r, of `values` that start at replicate `first`, to group r % groups."""
    groups, done = sums.shape[2], 0
    while done < values.shape[2]:
        group = (first + done) % groups
        taken = min(values.shape[2] - done, groups - group)
        for row in range(values.shape[0]):
            for period in range(values.shape[1]):
                into, more = sums[row, period, group:], values[row, period, done:]
                for i in range(taken):
                    into[i] += more[i]
        done += taken
