"""Place shapes on sheets, each as far left as it goes.

A shape and a sheet are both cut into thin rows, and each row is a list of exact stretches along X. So nothing is lost
along X, at most one row is lost across, and a hole is as good a place as any other.
"""

import math
from typing import NamedTuple

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel

STRIDE = 5
"""Every so many rows are tried first, and then those round the best."""

SLACK = 1e-7


class Profile(NamedTuple):
    """A shape at one angle. Its box begins at zero."""

    rows: Ints  # (n,) of each stretch, in the order in which to test them
    spans: Floats  # (n, 2) where each begins and ends
    width: float
    height: int  # in rows
    middle: float  # the X of its area's centre


def profile(segments: Floats, row: float) -> Profile:
    """All that the shape covers in each row, from the (n, 2, 2) segments of its boundary."""
    rows, spans = _stretches(segments, row, max(math.ceil(segments[..., 1].max() / row - SLACK), 1))
    lengths = spans[:, 1] - spans[:, 0]
    # The longest fails soonest. The rest are scattered, so that each test is of a new part of the shape.
    order = np.argsort(np.where(np.arange(len(rows)) == lengths.argmax(), -1, np.arange(len(rows)) * 0.618034 % 1))
    middle = float(lengths @ spans.mean(axis=1) / lengths.sum())
    return Profile(rows[order], spans[order], float(spans.max()), int(rows.max()) + 1, middle)


class Sheet:
    def __init__(self, width: float, rows: int) -> None:
        self._free, self._counts = np.zeros((rows, 8, 2)), np.ones(rows, np.int64)
        self._free[:, 0, 1], self.room, self.used = width, width * rows, 0.0

    def leftmost(self, shape: Profile, limit: float) -> tuple[float, int]:
        """Where its box may begin, in X and in rows; or infinity if that is not left of `limit`."""
        return _leftmost(self._free, self._counts, shape.rows, shape.spans, shape.height, limit)

    def put(self, shape: Profile, x: float, row: int) -> None:
        while self._counts.max() + np.bincount(shape.rows).max() > self._free.shape[1]:
            self._free = np.concatenate((self._free, self._free), axis=1)
        _take(self._free, self._counts, shape.rows + row, shape.spans + x)
        self.room, self.used = self.room - float(np.diff(shape.spans).sum()), max(self.used, x + shape.width)


@kernel
def _stretches(segments: Floats, row: float, count: int) -> tuple[Ints, Floats]:
    """In a row, a shape covers what its edges do there, and what is inside it along the row's middle."""
    found, crossings = [(0, 0.0, 0.0)][:0], [(0, 0.0)][:0]
    for s in range(len(segments)):
        low = int(segments[s, 0, 1] > segments[s, 1, 1])
        ax, ay, bx, by = segments[s, low, 0], segments[s, low, 1], segments[s, 1 - low, 0], segments[s, 1 - low, 1]
        first = min(int(ay / row), count - 1)
        for r in range(first, min(int(by / row), count - 1) + 1):
            one, other = ax, bx
            if by > ay:
                one = ax + (bx - ax) * (max(r * row, ay) - ay) / (by - ay)
                other = ax + (bx - ax) * (min((r + 1) * row, by) - ay) / (by - ay)
            found.append((r, min(one, other), max(one, other)))
            if ay <= (r + 0.5) * row < by:
                crossings.append((r, ax + (bx - ax) * ((r + 0.5) * row - ay) / (by - ay)))
    crossings.sort()
    for k in range(0, len(crossings) - 1, 2):
        found.append((crossings[k][0], crossings[k][1], crossings[k + 1][1]))
    found.sort()
    rows, spans, n = np.empty(len(found), np.int64), np.empty((len(found), 2)), 0
    for r, left, right in found:
        if n and rows[n - 1] == r and left <= spans[n - 1, 1] + 1e-4:
            spans[n - 1, 1] = max(spans[n - 1, 1], right)
        else:
            rows[n], spans[n, 0], spans[n, 1], n = r, left, right, n + 1
    return rows[:n].copy(), spans[:n].copy()


@kernel
def _leftmost(free: Floats, counts: Ints, rows: Ints, spans: Floats, height: int, limit: float) -> tuple[float, int]:
    best, found, top = limit, -1, len(counts) - height
    for step in range(0, top + STRIDE, STRIDE) if top >= 0 else range(0):
        x = _slide(free, counts, rows, spans, min(step, top), best)
        if x < best - SLACK:
            best, found = x, min(step, top)
    if found < 0:
        return np.inf, 0
    for row in range(min(found + STRIDE - 1, top), max(found - STRIDE, -1), -1):
        x = _slide(free, counts, rows, spans, row, best + 2 * SLACK)
        if x < best + SLACK:
            best, found = x, row
    return best, found


@inlined
def _slide(free: Floats, counts: Ints, rows: Ints, spans: Floats, row: int, limit: float) -> float:
    """Push the shape right until every stretch of it lies in a free one."""
    x, k, passed = 0.0, 0, 0
    while passed < len(rows) and x < limit:
        r, left, right, start = rows[k] + row, spans[k, 0], spans[k, 1], np.inf
        for gap in range(counts[r]):
            if max(free[r, gap, 0] - left, x) + right <= free[r, gap, 1] + SLACK:
                start = free[r, gap, 0] - left
                break
        if start > x + SLACK:
            k, passed, x = (0 if start > x + right - left else k), 0, start
        else:
            k, passed = k + 1 if k + 1 < len(rows) else 0, passed + 1
    return x


@kernel
def _take(free: Floats, counts: Ints, rows: Ints, spans: Floats) -> None:
    for k in range(len(rows)):
        r, gap = rows[k], 0
        while gap < counts[r] - 1 and free[r, gap, 1] + 10 * SLACK < spans[k, 1]:
            gap += 1
        for later in range(counts[r], gap, -1):
            free[r, later] = free[r, later - 1]
        free[r, gap, 1], free[r, gap + 1, 0] = spans[k, 0], spans[k, 1]
        counts[r] += 1
