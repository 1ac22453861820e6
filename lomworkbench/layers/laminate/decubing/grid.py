"""Every de-cubing strategy cuts along the lines of one grid. This module makes it, and clips its lines to the waste."""

from dataclasses import dataclass

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.translation import tr

MAX_CELLS = 2**18

Spans = Ints
"""Stretches of grid lines are (n, 4) integers, with the columns below."""

_AXIS = 0  # the axis that the line runs along
_LINE = 1  # the line's index on the other axis
_FIRST = 2  # the index of the crossing line at which the stretch begins
_LAST = 3  # the index of the crossing line at which it ends


@dataclass(frozen=True)
class Grid:
    """Holds the positions of the grid lines. The outermost lines are the frame."""

    xs: Floats  # (columns + 1,)
    ys: Floats  # (rows + 1,)

    @property
    def outline(self) -> Polylines:
        """Return the frame as one closed polyline that starts at the front left corner."""
        corners = np.column_stack((self.xs[[0, -1, -1, 0, 0]], self.ys[[0, 0, -1, -1, 0]]))
        return Polylines(corners, np.array([0, 5], np.int64))


def make_grid(frame: Floats, min_tile: float) -> Grid:
    """Halve each side of the frame again and again, until it is shorter than `2 * min_tile`.

    The frame is given as left, front, right, back.
    """
    counts = []
    for side in frame[2:] - frame[:2]:
        count = 1
        while side / count >= 2 * min_tile - 1e-9 and count <= MAX_CELLS:
            count *= 2
        counts.append(count)
    columns, rows = counts
    if columns * rows > MAX_CELLS:
        raise LomError(
            tr(
                "A minimum tile size of {size:g} mm dices each layer into more than {limit:,} tiles, "
                "which is too many. Increase the minimum tile size.",
                size=min_tile,
                limit=MAX_CELLS,
            )
        )
    left, front, right, back = frame
    return Grid(np.linspace(left, right, columns + 1), np.linspace(front, back, rows + 1))


def in_waste(spans: Spans, grid: Grid, contours: Polylines, near: float) -> Floats:
    """Merge the spans where they meet, and return their parts outside the contours as (n, 2, 2) segments.

    A stretch that runs along a contour, within `near` of it, is left out, because the contour cuts it already.
    """
    pieces = []
    segments = contours.segments
    for axis, along, across in ((0, grid.xs, grid.ys), (1, grid.ys, grid.xs)):
        _, lines, firsts, lasts = _merge_spans(spans[spans[:, _AXIS] == axis]).T
        swap = [axis, 1 - axis]
        # Swapping X and Y mirrors the contours, so they are reversed to keep the material on their left.
        edges = np.ascontiguousarray(segments[:, swap][:, :, swap])
        clipped = _clip(across[lines], along[firsts], along[lasts], edges, near)
        pieces.append(np.array(clipped).reshape(-1, 2, 2)[:, :, swap])
    return np.concatenate(pieces)


def _merge_spans(spans: Spans) -> Spans:
    """Sort spans that all run along one axis, and join those that meet end to end."""
    if not len(spans):
        return spans
    spans = spans[np.lexsort((spans[:, _FIRST], spans[:, _LINE]))]
    _, lines, firsts, lasts = spans.T
    is_break = (lines[1:] != lines[:-1]) | (firsts[1:] != lasts[:-1])
    merged: Spans = spans[np.append(True, is_break)]
    merged[:, _LAST] = lasts[np.append(is_break, True)]
    return merged


@kernel
def _clip(levels: Floats, lefts: Floats, rights: Floats, edges: Floats, near: float) -> list[float]:
    """Return the pieces of horizontal lines that are outside the edges, as x, y, x, y for each piece in turn.

    The lines must be sorted by level. Each line is swept from left to right, with a count of the barriers that it is
    inside. It is in the waste wherever that count is 0.
    """
    pieces: list[float] = []
    places = np.empty(3 * len(edges) + 1)
    steps = np.empty(3 * len(edges) + 1, np.int64)
    count = 0
    for line in range(len(levels)):
        y = levels[line]
        if line == 0 or y != levels[line - 1]:
            count = _barriers(edges, y, near, places, steps)
        depth = 0
        start = lefts[line]
        for i in range(count):
            end = min(places[i], rights[line])
            if depth == 0 and end - start > near:
                pieces.extend((start, y, end, y))
            depth += steps[i]
            start = max(places[i], lefts[line])
    return pieces


@kernel
def _barriers(edges: Floats, y: float, near: float, places: Floats, steps: Ints) -> int:
    """Find where the line at `y` enters (+1) and leaves (-1) what it must not cut, and return the number of places.

    `places` and `steps` are filled in from left to right. The last place is at infinity.
    """
    count = 0
    for i in range(len(edges)):
        start_x = edges[i, 0, 0]
        start_y = edges[i, 0, 1]
        end_x = edges[i, 1, 0]
        end_y = edges[i, 1, 1]
        if (start_y <= y) != (end_y <= y):
            crossing = start_x + (y - start_y) / (end_y - start_y) * (end_x - start_x)
            count = _insert(places, steps, count, crossing, 1 if end_y < start_y else -1)
        if abs(start_y - y) <= near and abs(end_y - y) <= near:
            count = _insert(places, steps, count, min(start_x, end_x), 1)
            count = _insert(places, steps, count, max(start_x, end_x), -1)
    return _insert(places, steps, count, np.inf, 0)


@kernel
def _insert(places: Floats, steps: Ints, count: int, place: float, step: int) -> int:
    """Insert a place and its step into the sorted first `count` entries, and return the new count."""
    i = count
    while i and places[i - 1] > place:
        places[i] = places[i - 1]
        steps[i] = steps[i - 1]
        i -= 1
    places[i] = place
    steps[i] = step
    return count + 1
