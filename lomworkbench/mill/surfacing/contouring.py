"""This module finds the lines where a tool touches the part at one height, for any cutter and any mesh.

The tool is dropped once at every node of a lattice. A contour runs between the nodes where it rests above the height
and those where it rests below. The surface follower then finds the exact line between those nodes.
"""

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
from lomworkbench.translation import tr

MAX_NODES = 4_000_000
WIDEST_CELL = 0.5

RESTING = 1e-6
"""A tool that is this near to a floor rests on it, and does not cut into it."""


class Contours:
    """This class gives the contours at any height. It may miss a gap that is less than a cell wider than the tool."""

    def __init__(self, follower: SurfaceFollower, solid: Solid, progress: Progress) -> None:
        self._follower = follower
        radius = follower.cutter.radius
        self._lattice = Lattice.over(solid.low - radius, solid.high + radius, min(radius / 4, WIDEST_CELL), MAX_NODES)
        if self._lattice.cell > radius:
            raise LomError(tr("The tool is too small for a part of this size. Use a larger tool."))
        self._heights = follower.heights(self._lattice.nodes, -np.inf, within(progress, "Finding the surface", 0.0))

    def check_size(self, levels: list[float], stepdown: float) -> None:
        """Raise an error if the contours would need too many moves. Each crossing of a lattice edge counts as one."""
        levels_below = np.searchsorted(np.sort(levels), self._heights.reshape(self._lattice.shape))
        crossings = sum(int(np.abs(np.diff(levels_below, axis=axis)).sum()) for axis in (0, 1))
        if crossings > MAX_MOVES:
            raise LomError(
                tr(
                    "A stepdown of {stepdown:.3g} mm needs more than the limit of {limit:,} moves. Raise the stepdown.",
                    stepdown=stepdown,
                    limit=MAX_MOVES,
                )
            )

    def at(self, z: float, progress: Progress) -> tuple[Floats, Ints, Bools]:
        """Return the contours' (n, 3) points, the index where each contour starts, and which moves are safe."""
        height = z + RESTING
        blocked, free, starts = self._lattice.crossings(self._heights, height)
        if len(starts) == 1:
            return np.empty((0, 3)), starts, np.empty(0, bool)
        blocked = np.pad(blocked, ((0, 0), (0, 1)), constant_values=height)
        free = np.pad(free, ((0, 0), (0, 1)), constant_values=height)
        return self._follower.outline(blocked, free, starts, progress)

    def keep_out(self, z: float, progress: Progress) -> Region:
        """Return the region where the centre of a flat cutter must not be.

        Each obstacle is at least as wide as the cutter, so the lattice misses none.
        """
        points, starts, is_safe = self.at(z, progress)
        unsafe = np.flatnonzero(~is_safe)
        unsafe_moves = shapely.linestrings(np.stack((points[unsafe, :2], points[unsafe + 1, :2]), axis=1))
        patches = shapely.buffer(unsafe_moves, self._lattice.cell)
        enclosed = material(Polylines(points[:, :2].copy(), starts), 0.0)
        return areal(shapely.union_all([enclosed, *patches]))
