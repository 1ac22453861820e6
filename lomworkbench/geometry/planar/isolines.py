"""Trace the lines along which the heights on a grid pass through a level."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel


@dataclass(frozen=True)
class Lattice:
    """A grid of square cells. Node (i, j) is at `corner + cell * (i, j)`."""

    corner: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, low: Floats, high: Floats, cell: float, most: int) -> "Lattice":
        """Return a grid that covers a box, with a border of one node.

        The cells are made larger if there would be more than about `most` of them.
        """
        cell = max(cell, math.sqrt(float(np.prod(high[:2] - low[:2])) / most))
        columns, rows = np.ceil((high[:2] - low[:2]) / cell).astype(int) + 3
        return cls(low[:2] - cell, cell, (int(columns), int(rows)))

    @property
    def nodes(self) -> Floats:
        """Return the (n, 2) nodes, in the order of a flattened array of this shape."""
        return np.asarray(self.corner + self.cell * np.indices(self.shape).reshape(2, -1).T)

    def crossings(self, heights: Floats, z: float) -> tuple[Floats, Floats, Ints]:
        """Find the closed lines that have all nodes above z on their left. The border must not be above z.

        Each point of a line lies between a node that is above z and a neighbour that is not. Return the (n, 2) nodes
        above, the (n, 2) neighbours, and where each line starts. A line does not repeat its first point.
        """
        above, below, starts = _trace(heights.reshape(self.shape), z)
        return self.corner + self.cell * above, self.corner + self.cell * below, starts


@kernel
def _trace(heights: Floats, z: float) -> tuple[Ints, Ints, Ints]:
    """Walk round each group of nodes that are above z, and note every grid edge that leads out of the group.

    The first pass only counts those edges, so that the arrays can be allocated.
    """
    columns, rows = heights.shape
    count = 0
    for i in range(1, columns):
        for j in range(1, rows):
            is_above = heights[i, j] > z
            crosses_in_x = is_above != (heights[i - 1, j] > z)
            crosses_in_y = is_above != (heights[i, j - 1] > z)
            count += crosses_in_x + crosses_in_y
    above = np.empty((count, 2), np.int64)
    below = np.empty((count, 2), np.int64)
    starts = np.zeros(count + 1, np.int64)
    seen = np.zeros(heights.shape, np.bool_)  # This marks the nodes whose edge towards -Y has been crossed.
    used = 0
    line_count = 0
    for first_i in range(1, columns - 1):
        for first_j in range(1, rows - 1):
            if heights[first_i, first_j] <= z or heights[first_i, first_j - 1] > z or seen[first_i, first_j]:
                continue
            # Node (i, j) is above z, and the step (di, dj) leads out to a node that is not.
            i = first_i
            j = first_j
            di = 0
            dj = -1
            while not (dj == -1 and seen[i, j]):
                seen[i, j] |= dj == -1
                above[used, 0] = i
                above[used, 1] = j
                below[used, 0] = i + di
                below[used, 1] = j + dj
                used += 1
                ahead_i = -dj
                ahead_j = di
                # Nodes that meet at a corner are taken as joined, so no line passes between them.
                if heights[i + ahead_i + di, j + ahead_j + dj] > z:  # The line turns right.
                    i += ahead_i + di
                    j += ahead_j + dj
                    di = -ahead_i
                    dj = -ahead_j
                elif heights[i + ahead_i, j + ahead_j] > z:  # The line goes straight on.
                    i += ahead_i
                    j += ahead_j
                else:  # The line turns left.
                    di = ahead_i
                    dj = ahead_j
            line_count += 1
            starts[line_count] = used
    return above, below, starts[: line_count + 1]
