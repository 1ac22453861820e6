"""A mesh that is ready to have a cutter dropped on it."""

from collections.abc import Callable

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.cutter.contacts import Shape, drop, planes_of, sweep
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.mesh.box_tree import box_tree
from lomworkbench.progress import Progress, silent, spread

BATCH = 2048
"""Points for one thread at a time. It is fixed, so that the result does not depend on the number of cores."""


class DropCutter:
    """Triangles to drop a cutter on. A branch of their tree is left when even its top cannot lift the cutter."""

    def __init__(self, corners: Floats) -> None:
        """From (n, 3, 3) corners, which may face either way."""
        order, boxes, spans = box_tree(corners)
        self.corners = corners[order]
        self._tree = self.corners, planes_of(self.corners), boxes, spans

    def drop(self, cutter: Cutter, places: Floats, floor: float = -np.inf, progress: Progress = silent) -> Floats:
        """The tip's height at each of (n, 2) places; `floor` where the cutter gets that low."""
        return self.touch(cutter, places, floor, progress)[0]

    def touch(self, cutter: Cutter, places: Floats, floor: float, progress: Progress = silent) -> tuple[Floats, Ints]:
        """The same, and which of `corners` it rests on, or -1."""
        places, shape = np.ascontiguousarray(places, np.float64), floats_of(cutter)
        heights, held = np.full(len(places), float(floor)), np.empty(len(places), np.int64)
        in_batches(
            lambda some: drop(*self._tree, *shape, places[some], heights[some], held[some], False),
            len(places),
            progress,
        )
        return heights, held

    def blocks(self, cutter: Cutter, points: Floats, progress: Progress = silent) -> Bools:
        """Whether the cutter is in the mesh when its tip is at each of (n, 3) points."""
        places, heights, held = points[:, :2].copy(), points[:, 2].copy(), np.empty(len(points), np.int64)
        shape = floats_of(cutter)
        in_batches(
            lambda some: drop(*self._tree, *shape, places[some], heights[some], held[some], True),
            len(places),
            progress,
        )
        return held >= 0

    def blocks_between(self, cutter: Cutter, tails: Floats, heads: Floats, progress: Progress = silent) -> Bools:
        """Whether it meets the mesh on the way between (n, 3) points, at both of which it must be clear."""
        moves, shape, hit = np.hstack((tails, heads - tails)), floats_of(cutter), np.empty(len(tails), bool)
        in_batches(lambda some: sweep(*self._tree, *shape, moves[some], hit[some]), len(moves), progress)
        return hit


def floats_of(cutter: Cutter) -> Shape:
    """Whole numbers would have the kernels compiled a second time."""
    return float(cutter.radius), float(cutter.flat), float(cutter.slope)


def in_batches(work: Callable[[slice], None], count: int, progress: Progress) -> None:
    if count <= BATCH:
        progress("", 0.0)
        work(slice(None))
    else:
        spread(work, [slice(first, first + BATCH) for first in range(0, count, BATCH)], "", progress)
