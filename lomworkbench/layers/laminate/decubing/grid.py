"""The one family of lines that every de-cubing strategy cuts along."""

from dataclasses import dataclass

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines

MAX_CELLS = 2**18

Spans = Ints
"""(n, 4) int: the axis that a line runs along, its index on the other axis, and its first and last index."""


@dataclass(frozen=True)
class Grid:
    """The frame, with each side halved again and again."""

    xs: Floats  # (columns + 1,)
    ys: Floats  # (rows + 1,)

    @property
    def outline(self) -> Polylines:
        corners = np.column_stack((self.xs[[0, -1, -1, 0, 0]], self.ys[[0, 0, -1, -1, 0]]))
        return Polylines(corners, np.array([0, 5], np.int64))


def make_grid(frame: Floats, min_tile: float) -> Grid:
    """Of a frame given as left, front, right, back. A side shorter than `2 * min_tile` is never halved."""
    counts = []
    for side in frame[2:] - frame[:2]:
        count = 1
        while side / count >= 2 * min_tile - 1e-9 and count <= MAX_CELLS:
            count *= 2
        counts.append(count)
    if counts[0] * counts[1] > MAX_CELLS:
        raise LomError(
            f"A min tile of {min_tile:g} mm dices each layer into more than {MAX_CELLS:,} cells. Make it larger."
        )
    return Grid(np.linspace(frame[0], frame[2], counts[0] + 1), np.linspace(frame[1], frame[3], counts[1] + 1))


def in_waste(spans: Spans, grid: Grid, contours: Polylines, near: float) -> Floats:
    """The spans, merged where they meet and clipped to the outside of the contours, as (n, 2, 2) float.

    A stretch that runs along a contour, within `near` of it, is left out: the contour cuts it already.
    """
    pieces, segments = [], contours.segments
    for axis, along, across in ((0, grid.xs, grid.ys), (1, grid.ys, grid.xs)):
        line, first, last = _merged(spans[spans[:, 0] == axis, 1:]).T
        swap = [axis, 1 - axis]
        # Swapping X and Y mirrors the contours, so they are reversed to keep the material on their left.
        edges = np.ascontiguousarray(segments[:, swap][:, :, swap])
        clipped = _clip(across[line], along[first], along[last], edges, near)
        pieces.append(np.array(clipped).reshape(-1, 2, 2)[:, :, swap])
    return np.concatenate(pieces)


def _merged(spans: Ints) -> Ints:
    if not len(spans):
        return spans
    line, first, last = spans[np.lexsort((spans[:, 1], spans[:, 0]))].T
    apart = (line[1:] != line[:-1]) | (first[1:] != last[:-1])
    opens, closes = np.append(True, apart), np.append(apart, True)
    return np.column_stack((line[opens], first[opens], last[closes]))


@kernel
def _clip(levels: Floats, lefts: Floats, rights: Floats, edges: Floats, near: float) -> list[float]:
    """What is outside the edges of level lines that are sorted by level, as x, y, x, y for each piece in turn."""
    out = [0.0][:0]
    places, steps, count = np.empty(3 * len(edges) + 1), np.empty(3 * len(edges) + 1, np.int64), 0
    for line in range(len(levels)):
        y = levels[line]
        if line == 0 or y != levels[line - 1]:
            count = _barriers(edges, y, near, places, steps)
        depth, start = 0, lefts[line]
        for i in range(count):
            end = min(places[i], rights[line])
            if depth == 0 and end - start > near:
                out.extend((start, y, end, y))
            depth, start = depth + steps[i], max(places[i], lefts[line])
    return out


@kernel
def _barriers(edges: Floats, y: float, near: float, places: Floats, steps: Ints) -> int:
    """Fill in, from left to right, where the line at y goes into (+1) and out of (-1) what it must not cut."""
    count = 0
    for i in range(len(edges)):
        ax, ay, bx, by = edges[i, 0, 0], edges[i, 0, 1], edges[i, 1, 0], edges[i, 1, 1]
        if (ay <= y) != (by <= y):
            count = _insert(places, steps, count, ax + (y - ay) / (by - ay) * (bx - ax), 1 if by < ay else -1)
        if abs(ay - y) <= near and abs(by - y) <= near:
            count = _insert(places, steps, count, min(ax, bx), 1)
            count = _insert(places, steps, count, max(ax, bx), -1)
    return _insert(places, steps, count, np.inf, 0)


@kernel
def _insert(places: Floats, steps: Ints, count: int, place: float, step: int) -> int:
    i = count
    while i and places[i - 1] > place:
        places[i], steps[i] = places[i - 1], steps[i - 1]
        i -= 1
    places[i], steps[i] = place, step
    return count + 1
