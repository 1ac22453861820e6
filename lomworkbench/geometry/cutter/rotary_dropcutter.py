"""A mesh that turns under the cutter, about the X axis."""

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.bar import chord_angle
from lomworkbench.geometry.cutter.contacts import drop_turned, sweep_turned
from lomworkbench.geometry.cutter.dropcutter import DropCutter, floats_of, in_batches
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.mesh.box_tree import MAX_RADIUS, solid_tree
from lomworkbench.progress import Progress, silent


class RotaryDropCutter(DropCutter):
    """A drop-cutter that works on the unrolled part.

    Y is the distance round the part at its largest radius, and a height is measured from the axis.
    """

    def __init__(self, corners: Floats, slack: float) -> None:
        """Build the tree from (n, 3, 3) corners. A sweep may miss a graze that is no deeper than `slack`."""
        self.corners, boxes, spans = solid_tree(corners, round_x=True)
        self._solid_tree = (self.corners, boxes, spans)
        self.radius = max(float(boxes[0, MAX_RADIUS]), slack)
        self._slack = slack

    def touch(self, cutter: Cutter, places: Floats, floor: float, progress: Progress = silent) -> tuple[Floats, Ints]:
        """Return the tip's height at each of (n, 2) unrolled places, and the triangle that is touched, or -1."""
        x_and_angles = places / [1, self.radius]
        shape = floats_of(cutter)
        heights = np.full(len(places), float(floor))
        touched = np.empty(len(places), np.int64)

        def drop_batch(batch: slice) -> None:
            drop_turned(*self._solid_tree, *shape, x_and_angles[batch], heights[batch], touched[batch])

        in_batches(drop_batch, len(places), progress)
        return heights, touched

    def blocks(self, cutter: Cutter, points: Floats, progress: Progress = silent) -> Bools:
        """Return whether the cutter is in the mesh when its tip is at each of (n, 3) unrolled points."""
        return self.blocks_between(cutter, points, points, progress)

    def blocks_between(self, cutter: Cutter, tails: Floats, heads: Floats, progress: Progress = silent) -> Bools:
        """Return whether the cutter meets the mesh on each move between (n, 3) unrolled points."""
        return self.meets(cutter, self._machine_positions(tails), self._machine_positions(heads), progress)

    def meets(self, cutter: Cutter, tails: Floats, heads: Floats, progress: Progress) -> Bools:
        """Return whether the cutter enters the mesh on each move between (n, 4) positions: X, Y, Z and radians."""
        moves = np.hstack((tails, heads - tails))
        shape = floats_of(cutter)
        hit = np.empty(len(tails), bool)
        longest_piece = min(
            self.radius * chord_angle(self.radius, self._slack / 2),
            cutter.radius * chord_angle(cutter.radius, 2 * self._slack),
        )

        def sweep_batch(batch: slice) -> None:
            sweep_turned(*self._solid_tree, *shape, longest_piece, moves[batch], hit[batch])

        in_batches(sweep_batch, len(moves), progress)
        return hit

    def _machine_positions(self, points: Floats) -> Floats:
        """Convert (n, 3) unrolled points to X, Y, Z and radians, with the tool over the axis."""
        x, y, z = points.T
        return np.column_stack((x, 0 * x, z, y / self.radius))
