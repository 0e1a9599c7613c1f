"""Colours and shapes. A procedure has one of each, so that it is known in greyscale too."""

import numpy as np

INK, GREY, FAINT, PAPER = "#1f2a33", "#66727c", "#e4e8eb", "#ffffff"
SEA, LIMIT = "#1d6a86", "#8c1d40"
# From Petroff, "Accessible Color Sequences for Data Visualization", with the palest put last.
COLOURS = (
    *("#3f90da", "#ffa90e", "#bd1f01", "#832db6", "#a96b59"),
    *("#717581", "#e76300", "#b9ac70", "#92dadd", "#94a4a2"),
)
# The customary quadrants, in tones that also differ in lightness.
KOBE = {"green": "#4fae8d", "yellow": "#f6e27a", "orange": "#f2a65a", "red": "#b8403a"}

Shape = tuple[tuple[float, float], ...]


def _polygon(corners: int, turn: float, *radii: float) -> Shape:
    angles = 2 * np.pi * (np.arange(corners) + turn) / corners
    reach = np.resize(radii, corners)
    return tuple(zip(reach * np.sin(angles), reach * np.cos(angles), strict=True))


CIRCLE: Shape = ()
# Seven shapes and ten colours give seventy pairs before any comes again.
SHAPES = (
    CIRCLE,
    _polygon(4, 0.5, 1.25),
    _polygon(3, 0, 1.4),
    _polygon(4, 0, 1.3),
    _polygon(3, 0.5, 1.4),
    _polygon(10, 0, 1.5, 0.75),
    _polygon(8, 1, 1.55, 0.65),
)


def colour_of(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def shade(merit: float) -> str:
    """White at 0 and teal at 1. Dark text can be read on all of it."""
    return "#" + "".join([f"{round(255 + merit * (teal - 255)):02x}" for teal in (124, 196, 190)])
