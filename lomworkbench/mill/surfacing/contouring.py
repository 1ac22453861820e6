"""Where a tool touches the part at one height, for any cutter and any mesh."""

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.following import SurfaceFollower
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.geometry.planar.polylines import Polylines, Region, areal
from lomworkbench.mill.job.solid import Solid
from lomworkbench.mill.track import MAX_MOVES
from lomworkbench.progress import Progress, within

MAX_NODES = 4_000_000
WIDEST_CELL = 0.5

RESTING = 1e-6
"""A tool that is this near to a floor rests on it, and is not in it."""


class Contours:
    """A lattice of heights shows where each line is. A gap that is narrower than a cell, to spare, may be passed by."""

    def __init__(self, follower: SurfaceFollower, solid: Solid, progress: Progress) -> None:
        radius, self._follower = follower.cutter.radius, follower
        self._lattice = Lattice.over(solid.low - radius, solid.high + radius, min(radius / 4, WIDEST_CELL), MAX_NODES)
        if self._lattice.cell > radius:
            raise LomError("The tool is too small for a part of this size. Use a larger one.")
        self._heights = follower.heights(self._lattice.nodes, -np.inf, within(progress, "Finding the surface", 0.0))

    def check_size(self, levels: list[float], stepdown: float) -> None:
        below = np.searchsorted(np.sort(levels), self._heights.reshape(self._lattice.shape))
        if sum(int(np.abs(np.diff(below, axis=axis)).sum()) for axis in (0, 1)) > MAX_MOVES:
            raise LomError(
                f"A stepdown of {stepdown:.3g} mm needs more than the limit of {MAX_MOVES:,} moves. Raise it."
            )

    def at(self, z: float, progress: Progress) -> tuple[Floats, Ints, Bools]:
        """As `SurfaceFollower.outline` gives them."""
        *sides, starts = self._lattice.crossings(self._heights, z + RESTING)
        if len(starts) == 1:
            return np.empty((0, 3)), starts, np.empty(0, bool)
        blocked, free = (np.pad(side, ((0, 0), (0, 1)), constant_values=z + RESTING) for side in sides)
        return self._follower.outline(blocked, free, starts, progress)

    def keep_out(self, z: float, progress: Progress) -> Region:
        """Where the centre of a flat cutter must not be. Each obstacle is as wide as the cutter, so none is missed."""
        points, starts, safe = self.at(z, progress)
        unsafe = np.flatnonzero(~safe)
        patches = shapely.buffer(
            shapely.linestrings(np.stack((points[unsafe, :2], points[unsafe + 1, :2]), axis=1)), self._lattice.cell
        )
        return areal(shapely.union_all([material(Polylines(points[:, :2].copy(), starts), 0.0), *patches]))
