"""Where heights on a grid pass through a level."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel


@dataclass(frozen=True)
class Lattice:
    """Square cells. Node (i, j) is at `corner + cell * (i, j)`."""

    corner: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, low: Floats, high: Floats, cell: float, most: int) -> "Lattice":
        """With a border of one node, and with larger cells if there would be more than about `most`."""
        cell = max(cell, math.sqrt(float(np.prod(high[:2] - low[:2])) / most))
        columns, rows = np.ceil((high[:2] - low[:2]) / cell).astype(int) + 3
        return cls(low[:2] - cell, cell, (int(columns), int(rows)))

    @property
    def nodes(self) -> Floats:
        """(n, 2), in the order of a flattened array of this shape."""
        return np.asarray(self.corner + self.cell * np.indices(self.shape).reshape(2, -1).T)

    def crossings(self, heights: Floats, z: float) -> tuple[Floats, Floats, Ints]:
        """Closed lines with all that is above z on their left. The border must not be above it.

        Each point of them is given as the (n, 2) node that is above, and its neighbour that is not. Then come the
        lines' starts. A line does not repeat its first point.
        """
        above, below, starts = _trace(heights.reshape(self.shape), z)
        return self.corner + self.cell * above, self.corner + self.cell * below, starts


@kernel
def _trace(heights: Floats, z: float) -> tuple[Ints, Ints, Ints]:
    columns, rows = heights.shape
    count = 0
    for i in range(1, columns):
        for j in range(1, rows):
            high = heights[i, j] > z
            count += (high != (heights[i - 1, j] > z)) + (high != (heights[i, j - 1] > z))
    above, below, starts = np.empty((count, 2), np.int64), np.empty((count, 2), np.int64), np.zeros(count + 1, np.int64)
    seen, n, lines = np.zeros(heights.shape, np.bool_), 0, 0
    for first_i in range(1, columns - 1):
        for first_j in range(1, rows - 1):
            if heights[first_i, first_j] <= z or heights[first_i, first_j - 1] > z or seen[first_i, first_j]:
                continue
            i, j, di, dj = first_i, first_j, 0, -1  # a node that is above, and the step to one that is not
            while not (dj == -1 and seen[i, j]):
                seen[i, j] |= dj == -1
                above[n, 0], above[n, 1], below[n, 0], below[n, 1] = i, j, i + di, j + dj
                n += 1
                # Nodes that meet at a corner are taken as joined, so no line passes between them.
                if heights[i - dj + di, j + di + dj] > z:
                    i, j, di, dj = i - dj + di, j + di + dj, dj, -di
                elif heights[i - dj, j + di] > z:
                    i, j = i - dj, j + di
                else:
                    di, dj = -dj, di
            lines += 1
            starts[lines] = n
    return above, below, starts[: lines + 1]
