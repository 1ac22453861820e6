"""The release hatch: fine lines in the waste that is glued to the part's up- and down-facing areas."""

import math

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, areal, boundary
from lomworkbench.layers.laminate.decubing.grid import Grid, in_waste
from lomworkbench.layers.laminate.decubing.strategies import uniform_spans

MAX_LINES = 5000
"""Across the frame."""


def release_grid(grid: Grid, spacing: float) -> Grid:
    """Lines at most that far apart, all of them between the grid's own, so that nothing is cut twice."""
    sides = []
    for lines in (grid.xs, grid.ys):
        count = (len(lines) - 1) * math.ceil((lines[1] - lines[0]) / spacing)
        if count > MAX_LINES:
            raise LomError(f"A release hatch of {spacing:g} mm makes over {MAX_LINES:,} lines across. Make it wider.")
        sides.append(
            np.concatenate((lines[:1], lines[0] + (np.arange(count) + 0.5) / count * np.ptp(lines), lines[-1:]))
        )
    return Grid(*sides)


def release_lines(own: Region, neighbours: list[Region], lines: Grid, spacing: float, near: float) -> Floats:
    """As (n, 2, 2) float. A step that is narrower than half the spacing is left alone."""
    bonded = shapely.difference(shapely.union_all(neighbours), own)
    wide = shapely.buffer(shapely.buffer(bonded, -spacing / 4, join_style="mitre"), spacing / 4, join_style="mitre")
    if wide.is_empty:
        return np.empty((0, 2, 2))
    frame = shapely.box(lines.xs[0] - 1, lines.ys[0] - 1, lines.xs[-1] + 1, lines.ys[-1] + 1)
    rest = areal(shapely.difference(frame, areal(shapely.intersection(wide, bonded))))
    return in_waste(uniform_spans(lines), lines, boundary(rest), near)
