"""A mesh that turns under the cutter, about the X axis."""

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.bar import chord_angle
from lomworkbench.geometry.cutter.contacts import drop_turned, sweep_turned
from lomworkbench.geometry.cutter.dropcutter import DropCutter, floats_of, in_batches
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.mesh.box_tree import solid_tree
from lomworkbench.progress import Progress, silent


class RotaryDropCutter(DropCutter):
    """The part is unrolled: Y is the way round at its largest radius, and a height is taken from the axis."""

    def __init__(self, corners: Floats, slack: float) -> None:
        """A sweep may miss a graze that is no deeper than `slack`."""
        self._nodes = solid_tree(corners, round_x=True)
        self.corners, self.radius, self._slack = self._nodes[0], max(float(self._nodes[1][0, 6]), slack), slack

    def touch(self, cutter: Cutter, places: Floats, floor: float, progress: Progress = silent) -> tuple[Floats, Ints]:
        places, shape = places / [1, self.radius], floats_of(cutter)
        heights, held = np.full(len(places), float(floor)), np.empty(len(places), np.int64)
        in_batches(
            lambda some: drop_turned(*self._nodes, *shape, places[some], heights[some], held[some]),
            len(places),
            progress,
        )
        return heights, held

    def blocks(self, cutter: Cutter, points: Floats, progress: Progress = silent) -> Bools:
        return self.blocks_between(cutter, points, points, progress)

    def blocks_between(self, cutter: Cutter, tails: Floats, heads: Floats, progress: Progress = silent) -> Bools:
        tails, heads = (np.column_stack((x, 0 * x, z, y / self.radius)) for x, y, z in (tails.T, heads.T))
        return self.meets(cutter, tails, heads, progress)

    def meets(self, cutter: Cutter, tails: Floats, heads: Floats, progress: Progress) -> Bools:
        """Whether the cutter goes into it anywhere between (n, 4) places: X, Y, Z and the angle in radians."""
        moves, shape, hit = np.hstack((tails, heads - tails)), floats_of(cutter), np.empty(len(tails), bool)
        piece = min(
            self.radius * chord_angle(self.radius, self._slack / 2),
            cutter.radius * chord_angle(cutter.radius, 2 * self._slack),
        )
        in_batches(lambda some: sweep_turned(*self._nodes, *shape, piece, moves[some], hit[some]), len(moves), progress)
        return hit
