"""What the catch equations work on: the fish and the fleets of one pack of replicates.

Each element is a pack (`mse_base/kernels/packs.py`), which can be read as a single number.
"""

from typing import NamedTuple

from mse_base.kernels.compiled import inline
from mse_base.kernels.pack_arrays import Packs
from mse_base.kernels.packs import Pack

# Stands in for zero where it would be divided by.
NOTHING = 1e-200


class Cells(NamedTuple):
    """Each is by cell: an area, a group and an age. A catch equation fills the last three."""

    numbers: Packs
    weight: Packs
    spawning_output: Packs
    natural_mortality: Packs
    half_survival: Packs  # exp(-M / 2)
    exposed: Packs  # The numbers that fleets meet: their mean, or under Pope at mid-year.
    fishing_mortality: Packs  # Or under Pope the harvest rate.
    survivors: Packs


class Fleets(NamedTuple):
    """The first two are `(fleet, cell)`, the rest by fleet. A catch equation fills the last two."""

    selectivity: Packs
    landed: Packs  # Selectivity * the share of the kill that is landed * weight in the catch.
    aim: Packs  # The landings aimed at. If infinite, the fleet fishes at its limit.
    limit: Packs  # The greatest F.
    f: Packs
    catch: Packs


@inline
def total_f(fleets: Fleets, cell: int) -> Pack:
    """sum_f F_f s_fc"""
    total = fleets.f[0] * fleets.selectivity[0, cell]
    for fleet in range(1, len(fleets.f)):
        total += fleets.f[fleet] * fleets.selectivity[fleet, cell]
    return total


@inline
def exploitable(fish: Cells, fleets: Fleets, fleet: int) -> Pack:
    """V_f = sum_c L_fc exposed_c: the landings at F = 1."""
    total = 0.0
    for cell in range(len(fish.numbers)):
        total += fleets.landed[fleet, cell] * fish.exposed[cell]
    return total


@inline
def expose_at_midyear(fish: Cells) -> None:
    """exposed = N exp(-M / 2)"""
    for cell in range(len(fish.numbers)):
        fish.exposed[cell] = fish.numbers[cell] * fish.half_survival[cell]
