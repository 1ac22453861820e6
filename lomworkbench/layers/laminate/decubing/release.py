"""The release hatch cuts fine lines in the waste that is glued to the part's up-facing and down-facing areas."""

import math

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, areal, boundary
from lomworkbench.layers.laminate.decubing.grid import Grid, in_waste
from lomworkbench.layers.laminate.decubing.strategies import uniform_spans
from lomworkbench.translation import tr

MAX_LINES = 5000
"""The release hatch may have this many lines across the frame."""


def release_grid(grid: Grid, spacing: float) -> Grid:
    """Return a grid whose lines are at most `spacing` apart.

    They all lie between the lines of the de-cubing grid, so that nothing is cut twice.
    """
    return Grid(_fine_lines(grid.xs, spacing), _fine_lines(grid.ys, spacing))


def _fine_lines(lines: Floats, spacing: float) -> Floats:
    per_cell = math.ceil((lines[1] - lines[0]) / spacing)
    count = (len(lines) - 1) * per_cell
    if count > MAX_LINES:
        raise LomError(
            tr(
                "A release hatch spacing of {spacing:g} mm makes over {limit:,} lines across the frame, "
                "which is too many. Increase the release hatch spacing.",
                spacing=spacing,
                limit=MAX_LINES,
            )
        )
    inner = lines[0] + (np.arange(count) + 0.5) / count * np.ptp(lines)
    return np.concatenate((lines[:1], inner, lines[-1:]))


def release_lines(section: Region, neighbours: list[Region], grid: Grid, spacing: float, near: float) -> Floats:
    """Return one layer's release hatch as (n, 2, 2) segments.

    It covers the waste that touches the part in a neighbouring layer. A step that is narrower than half the spacing is
    left alone.
    """
    bonded = shapely.difference(shapely.union_all(neighbours), section)
    shrunk = shapely.buffer(bonded, -spacing / 4, join_style="mitre")
    wide_steps = shapely.buffer(shrunk, spacing / 4, join_style="mitre")
    if wide_steps.is_empty:
        return np.empty((0, 2, 2))
    hatched = areal(shapely.intersection(wide_steps, bonded))
    frame = shapely.box(grid.xs[0] - 1, grid.ys[0] - 1, grid.xs[-1] + 1, grid.ys[-1] + 1)
    not_hatched = areal(shapely.difference(frame, hatched))
    return in_waste(uniform_spans(grid), grid, boundary(not_hatched), near)
