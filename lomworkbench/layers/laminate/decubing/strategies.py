"""Which of the grid's lines each strategy cuts."""

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.layers.laminate.decubing.grid import Grid, Spans

THIN = 1e-7
"""A strip of the part thinner than this, in mm, is rounding where it touches a cell's side."""


def uniform_spans(grid: Grid) -> Spans:
    """Every line of the grid."""
    columns, rows = len(grid.xs) - 1, len(grid.ys) - 1
    spans = [(0, row, 0, columns) for row in range(1, rows)] + [(1, column, 0, rows) for column in range(1, columns)]
    return np.array(spans, np.int64).reshape(-1, 4)


def adaptive_spans(part: Polylines, grid: Grid, threshold: float) -> Spans:
    """Lines that dice the waste finely beside the part and coarsely elsewhere.

    The frame is quartered. Then a cell's side is halved, along each axis separately, if the part covers
    at least `threshold` of some line across the cell along that axis.
    """
    return np.array(_halve(_chain(part), grid.xs, grid.ys, threshold), np.int64).reshape(-1, 4)


def crosshatch_spans(part: Polylines, grid: Grid) -> Spans:
    """Tiles of three sizes: main ones of 2 x 2 cells, small where a quarter is part, and large where four hold none."""
    return np.array(_crosshatch(_chain(part), grid.xs, grid.ys), np.int64).reshape(-1, 4)


def _chain(part: Polylines) -> Floats:
    """One closed chain through all contours: each link out is retraced, and so adds nothing to any measure."""
    return np.insert(part.points, part.starts[1:], part.points[:1], axis=0) if len(part) else part.points


@kernel
def _crosshatch(part: Floats, xs: Floats, ys: Floats) -> list[int]:
    spans, cells = [0][:0], [(0, len(xs) - 1, 0, len(ys) - 1, part)]
    while cells:
        left, right, front, back, chain = cells.pop()
        size, area = max(right - left, back - front), _area(chain)
        quarter = (xs[right] - xs[left]) * (ys[back] - ys[front]) / 4
        if size == 1 or (size == 4 and area < THIN) or (size == 2 and area < quarter - THIN):
            continue
        i = (left + right) // 2 if right - left == size else right
        j = (front + back) // 2 if back - front == size else back
        if i < right:
            spans.extend((1, i, front, back))
        if j < back:
            spans.extend((0, j, left, right))
        for x0, x1, x_side in ((left, i, -1.0), (i, right, 1.0)):
            for y0, y1, y_side in ((front, j, -1.0), (j, back, 1.0)):
                if x0 < x1 and y0 < y1 and size > 2:
                    cells.append((x0, x1, y0, y1, _beside(_beside(chain, 0, xs[i], x_side), 1, ys[j], y_side)))
    return spans


@kernel
def _halve(part: Floats, xs: Floats, ys: Floats, threshold: float) -> list[int]:
    spans = [0][:0]
    cells, whole = [(0, len(xs) - 1, 0, len(ys) - 1, part)], True
    while cells:
        left, right, front, back, chain = cells.pop()
        width, depth = xs[right] - xs[left], ys[back] - ys[front]
        if not whole and not THIN * THIN < _area(chain) < width * depth - THIN * THIN:
            continue
        i, j = right, back
        if right - left > 1 and (whole or _covers(chain, 0, threshold * width - THIN)):
            i = (left + right) // 2
            spans.extend((1, i, front, back))
        if back - front > 1 and (whole or _covers(chain, 1, threshold * depth - THIN)):
            j = (front + back) // 2
            spans.extend((0, j, left, right))
        whole = False
        if i == right and j == back:
            continue
        for x0, x1, x_side in ((left, i, -1.0), (i, right, 1.0)):
            if x0 < x1:
                column = _beside(chain, 0, xs[i], x_side)
                for y0, y1, y_side in ((front, j, -1.0), (j, back, 1.0)):
                    if y0 < y1 and max(x1 - x0, y1 - y0) > 1:
                        cells.append((x0, x1, y0, y1, _beside(column, 1, ys[j], y_side)))
    return spans


@kernel
def _area(chain: Floats) -> float:
    total = 0.0
    for i in range(len(chain)):
        total += (chain[i, 0] + chain[i - 1, 0] - 2 * chain[0, 0]) * (chain[i, 1] - chain[i - 1, 1]) / 2
    return total


@kernel
def _beside(chain: Floats, axis: int, level: float, side: float) -> Floats:
    """The closed chain clipped to one side of a line (Sutherland and Hodgman), winding as it did on that side."""
    out, n, other = np.empty((2 * len(chain), 2)), 0, 1 - axis
    for i in range(len(chain)):
        before, now = side * (chain[i - 1, axis] - level), side * (chain[i, axis] - level)
        if (before < 0) != (now < 0):
            out[n, axis] = level
            out[n, other] = chain[i - 1, other] + before / (before - now) * (chain[i, other] - chain[i - 1, other])
            n += 1
        if now >= 0:
            out[n, 0], out[n, 1] = chain[i, 0], chain[i, 1]
            n += 1
    return out[:n]


@kernel
def _covers(chain: Floats, axis: int, length: float) -> bool:
    """Whether the chain encloses this much of some line along the axis.

    That amount is linear between the levels of the chain's points, so it is greatest just beside one of them.
    """
    other = 1 - axis
    levels = chain[:, other].copy()
    low, high = np.inf, -np.inf
    for i in range(len(chain)):
        low, high = min(low, chain[i, axis]), max(high, chain[i, axis])
    if high - low < length:
        return False
    ranks = _sort(levels)
    at_bottom, at_top = np.zeros(len(levels)), np.zeros(len(levels))
    for i in range(len(chain)):
        a, b = chain[i - 1, other], chain[i, other]
        if a != b:
            sign, slope = 1 if (b > a) == (axis == 0) else -1, (chain[i, axis] - chain[i - 1, axis]) / (b - a)
            for strip in range(min(ranks[i - 1], ranks[i]), max(ranks[i - 1], ranks[i])):
                at_bottom[strip] += sign * (chain[i - 1, axis] + slope * (levels[strip] - a))
                at_top[strip] += sign * (chain[i - 1, axis] + slope * (levels[strip + 1] - a))
    for strip in range(len(levels) - 1):
        if levels[strip + 1] - levels[strip] > THIN and max(at_bottom[strip], at_top[strip]) >= length:
            return True
    return False


@kernel
def _sort(values: Floats) -> Ints:
    """Sort in place, and return where each value went."""
    order, ranks, before = np.argsort(values, kind="mergesort"), np.empty(len(values), np.int64), values.copy()
    for rank in range(len(values)):
        values[rank], ranks[order[rank]] = before[order[rank]], rank
    return ranks
