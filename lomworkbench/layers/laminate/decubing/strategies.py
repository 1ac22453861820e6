"""The uniform, adaptive and crosshatch strategies choose the grid lines to cut, one layer at a time.

Adaptive and crosshatch both start from the whole frame and halve cells again and again. Each cell carries the part's
outline clipped to that cell, so a small cell has only a few points to measure.
"""

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.layers.laminate.decubing.grid import Grid, Spans

THIN = 1e-7
"""A strip of the part that is thinner than this, in mm, is only rounding error where the part touches a cell's side."""

# A span runs along one of these axes.
_X = 0
_Y = 1


def uniform_spans(grid: Grid) -> Spans:
    """Return every line of the grid except the frame."""
    columns = len(grid.xs) - 1
    rows = len(grid.ys) - 1
    along_x = [(_X, row, 0, columns) for row in range(1, rows)]
    along_y = [(_Y, column, 0, rows) for column in range(1, columns)]
    return np.array(along_x + along_y, np.int64).reshape(-1, 4)


def adaptive_spans(part: Polylines, grid: Grid, threshold: float) -> Spans:
    """Return lines that dice the waste finely beside the part and coarsely elsewhere.

    The frame is quartered. Then a cell's side is halved, along each axis separately, if the part covers
    at least `threshold` of some line across the cell along that axis.
    """
    spans = _adaptive(_single_chain(part), grid.xs, grid.ys, threshold)
    return np.array(spans, np.int64).reshape(-1, 4)


def crosshatch_spans(part: Polylines, grid: Grid) -> Spans:
    """Return lines that make tiles of three sizes.

    A main tile is 2 x 2 cells. It is cut into small tiles if the part covers at least a quarter of it.
    Four main tiles that hold none of the part are left as one large tile.
    """
    spans = _crosshatch(_single_chain(part), grid.xs, grid.ys)
    return np.array(spans, np.int64).reshape(-1, 4)


def _single_chain(part: Polylines) -> Floats:
    """Join all the contours into one closed chain of points.

    The chain returns to its first point after each contour. Each link is thus retraced, and adds nothing to any area.
    """
    if not len(part):
        return part.points
    return np.insert(part.points, part.starts[1:], part.points[:1], axis=0)


@kernel
def _crosshatch(part: Floats, xs: Floats, ys: Floats) -> list[int]:
    """Return the crosshatch strategy's spans as a flat list, with four numbers for each."""
    spans: list[int] = []
    cells = [(0, len(xs) - 1, 0, len(ys) - 1, part)]
    while cells:
        left, right, front, back, chain = cells.pop()
        size = max(right - left, back - front)
        part_area = _area(chain)
        quarter_area = (xs[right] - xs[left]) * (ys[back] - ys[front]) / 4
        is_large_tile = size == 4 and part_area < THIN
        is_main_tile = size == 2 and part_area < quarter_area - THIN
        if size == 1 or is_large_tile or is_main_tile:
            continue
        # Only the longer side is halved, or both sides of a square. A side that stays whole is split at its end.
        split_x = (left + right) // 2 if right - left == size else right
        split_y = (front + back) // 2 if back - front == size else back
        if split_x < right:
            spans.extend((_Y, split_x, front, back))
        if split_y < back:
            spans.extend((_X, split_y, left, right))
        for x0, x1, x_side in ((left, split_x, -1.0), (split_x, right, 1.0)):
            for y0, y1, y_side in ((front, split_y, -1.0), (split_y, back, 1.0)):
                if x0 < x1 and y0 < y1 and size > 2:
                    in_column = _clip_chain(chain, 0, xs[split_x], x_side)
                    in_cell = _clip_chain(in_column, 1, ys[split_y], y_side)
                    cells.append((x0, x1, y0, y1, in_cell))
    return spans


@kernel
def _adaptive(part: Floats, xs: Floats, ys: Floats, threshold: float) -> list[int]:
    """Return the adaptive strategy's spans as a flat list, with four numbers for each."""
    spans: list[int] = []
    cells = [(0, len(xs) - 1, 0, len(ys) - 1, part)]
    is_frame = True
    while cells:
        left, right, front, back, chain = cells.pop()
        width = xs[right] - xs[left]
        depth = ys[back] - ys[front]
        # A cell that is all waste or all part is not divided.
        if not is_frame and not THIN * THIN < _area(chain) < width * depth - THIN * THIN:
            continue
        split_x = right
        split_y = back
        if right - left > 1 and (is_frame or _covers(chain, 0, threshold * width - THIN)):
            split_x = (left + right) // 2
            spans.extend((_Y, split_x, front, back))
        if back - front > 1 and (is_frame or _covers(chain, 1, threshold * depth - THIN)):
            split_y = (front + back) // 2
            spans.extend((_X, split_y, left, right))
        is_frame = False
        if split_x == right and split_y == back:
            continue
        for x0, x1, x_side in ((left, split_x, -1.0), (split_x, right, 1.0)):
            if x0 < x1:
                in_column = _clip_chain(chain, 0, xs[split_x], x_side)
                for y0, y1, y_side in ((front, split_y, -1.0), (split_y, back, 1.0)):
                    if y0 < y1 and max(x1 - x0, y1 - y0) > 1:
                        in_cell = _clip_chain(in_column, 1, ys[split_y], y_side)
                        cells.append((x0, x1, y0, y1, in_cell))
    return spans


@kernel
def _area(chain: Floats) -> float:
    """Return the signed area of a closed chain."""
    total = 0.0
    for i in range(len(chain)):
        total += (chain[i, 0] + chain[i - 1, 0] - 2 * chain[0, 0]) * (chain[i, 1] - chain[i - 1, 1]) / 2
    return total


@kernel
def _clip_chain(chain: Floats, axis: int, level: float, side: float) -> Floats:
    """Clip a closed chain to one side of a line, by the method of Sutherland and Hodgman.

    On that side, the result winds round every point as the chain did.
    """
    clipped = np.empty((2 * len(chain), 2))
    count = 0
    other = 1 - axis
    for i in range(len(chain)):
        previous_distance = side * (chain[i - 1, axis] - level)
        distance = side * (chain[i, axis] - level)
        if (previous_distance < 0) != (distance < 0):
            share = previous_distance / (previous_distance - distance)
            clipped[count, axis] = level
            clipped[count, other] = chain[i - 1, other] + share * (chain[i, other] - chain[i - 1, other])
            count += 1
        if distance >= 0:
            clipped[count, 0] = chain[i, 0]
            clipped[count, 1] = chain[i, 1]
            count += 1
    return clipped[:count]


@kernel
def _covers(chain: Floats, axis: int, length: float) -> bool:
    """Return whether the chain encloses at least `length` of some line along the axis.

    The levels of the chain's points divide the plane into strips. Within a strip the enclosed length is linear, so it
    is greatest at the strip's bottom or top. Only those need to be measured.
    """
    other = 1 - axis
    levels = chain[:, other].copy()
    low = np.inf
    high = -np.inf
    for i in range(len(chain)):
        low = min(low, chain[i, axis])
        high = max(high, chain[i, axis])
    if high - low < length:
        return False
    ranks = _sort_with_ranks(levels)
    at_bottom = np.zeros(len(levels))
    at_top = np.zeros(len(levels))
    for i in range(len(chain)):
        start_level = chain[i - 1, other]
        end_level = chain[i, other]
        if start_level != end_level:
            sign = 1 if (end_level > start_level) == (axis == 0) else -1
            slope = (chain[i, axis] - chain[i - 1, axis]) / (end_level - start_level)
            for strip in range(min(ranks[i - 1], ranks[i]), max(ranks[i - 1], ranks[i])):
                at_bottom[strip] += sign * (chain[i - 1, axis] + slope * (levels[strip] - start_level))
                at_top[strip] += sign * (chain[i - 1, axis] + slope * (levels[strip + 1] - start_level))
    for strip in range(len(levels) - 1):
        if levels[strip + 1] - levels[strip] > THIN and max(at_bottom[strip], at_top[strip]) >= length:
            return True
    return False


@kernel
def _sort_with_ranks(values: Floats) -> Ints:
    """Sort the values in place, and return the index to which each one has moved."""
    order = np.argsort(values, kind="mergesort")
    ranks = np.empty(len(values), np.int64)
    unsorted = values.copy()
    for rank in range(len(values)):
        values[rank] = unsorted[order[rank]]
        ranks[order[rank]] = rank
    return ranks
