"""Replace polylines by few lines and arcs that stay within a tolerance of them."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines

# Controllers stop at arcs that are tiny, nearly straight or nearly closed, so none is made.
MIN_RADIUS = 0.04
MAX_RADIUS = 2000.0
MAX_SWEEP = math.radians(200)

CORNER = math.radians(20)
"""A polyline that turns by more than this at one point has a corner there."""


@dataclass(frozen=True)
class Fitted:
    """Each polyline's first point, then the end of each line or arc."""

    points: Floats  # (n, 2)
    centres: Floats  # (n, 2), of the arc that ends at each point
    turns: Ints  # (n,): 1 counter-clockwise, -1 clockwise, 0 straight
    starts: Ints  # (count + 1,)


def fit_arcs(lines: Polylines, tolerance: float) -> Fitted:
    """No point of the result is further than `tolerance` from its polyline, nor the other way round."""
    kept, centres, turns, starts = _fit(lines.points, lines.starts, tolerance)
    return Fitted(lines.points[kept], centres, turns, starts)


@kernel
def _fit(points: Floats, starts: Ints, tolerance: float) -> tuple[Ints, Floats, Ints, Ints]:
    kept, turns = np.empty(len(points), np.int64), np.zeros(len(points), np.int64)
    centres, new_starts, n = np.zeros((len(points), 2)), np.zeros(len(starts), np.int64), 0
    for line in range(len(starts) - 1):
        i, last = starts[line], starts[line + 1] - 1
        kept[n] = i
        n += 1
        while i < last:
            straight = _reach(points, i, i + 1, last, tolerance, 0)
            curved = _reach(points, i, straight, last, tolerance, 1)
            end = curved if curved == last else _corner_before(points, i, curved, tolerance)
            # The end of a circle may be short enough to pass for a line, and is still better as an arc.
            if not _is_line(points, i, end, tolerance) or (turns[n - 1] != 0 and end == last):
                turns[n], centres[n, 0], centres[n, 1] = _arc(points, i, end, tolerance)
            kept[n] = i = end
            n += 1
        new_starts[line + 1] = n
    return kept[:n], centres[:n], turns[:n], new_starts


@kernel
def _reach(points: Floats, i: int, good: int, last: int, tolerance: float, curved: int) -> int:
    """The furthest point that one move from point i is found to reach, by doubling and then halving the step."""
    bad, step = last + 1, 1
    while bad - good > 1:
        j = min(good + step, last) if bad > last else (good + bad) // 2
        if _arc(points, i, j, tolerance)[0] != 0 if curved else _is_line(points, i, j, tolerance):
            good, step = j, 2 * step
        else:
            bad = j
    return good


@kernel
def _corner_before(points: Floats, i: int, j: int, tolerance: float) -> int:
    """A move to point j may have crept round a sharp corner just before it. Then it should end on the corner."""
    for k in range(j, i, -1):
        if (points[k, 0] - points[j, 0]) ** 2 + (points[k, 1] - points[j, 1]) ** 2 > (3 * tolerance) ** 2:
            break
        ax, ay = points[k, 0] - points[k - 1, 0], points[k, 1] - points[k - 1, 1]
        bx, by = points[k + 1, 0] - points[k, 0], points[k + 1, 1] - points[k, 1]
        sharp = ax * bx + ay * by < math.cos(CORNER) * math.sqrt((ax * ax + ay * ay) * (bx * bx + by * by))
        if sharp and (_is_line(points, i, k, tolerance) or _arc(points, i, k, tolerance)[0] != 0):
            return k
    return j


@kernel
def _is_line(points: Floats, i: int, j: int, tolerance: float) -> bool:
    dx, dy = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1]
    squared = max(dx * dx + dy * dy, 1e-30)
    for k in range(i + 1, j):
        x, y = points[k, 0] - points[i, 0], points[k, 1] - points[i, 1]
        share = min(max((x * dx + y * dy) / squared, 0.0), 1.0)
        if (x - share * dx) ** 2 + (y - share * dy) ** 2 > tolerance * tolerance:
            return False
    return True


@kernel
def _arc(points: Floats, i: int, j: int, tolerance: float) -> tuple[int, float, float]:
    """The turn and centre of an arc from point i to point j that follows the polyline; turn 0 if there is none."""
    mx, my = (points[i, 0] + points[j, 0]) / 2, (points[i, 1] + points[j, 1]) / 2
    half = math.sqrt((points[j, 0] - mx) ** 2 + (points[j, 1] - my) ** 2)
    if half < MIN_RADIUS / 8:
        return 0, 0.0, 0.0
    ux, uy = (points[j, 0] - mx) / half, (points[j, 1] - my) / half
    # In the chord's own axes the centre is (0, t), and a point's power, x*x + y*y - 2*y*t - half*half, is linear in t.
    above = below = side = 0.0
    for k in range(i + 1, j):
        x, y = points[k, 0] - mx, points[k, 1] - my
        across = y * ux - x * uy
        above += across * (x * x + y * y - half * half)
        below += 2 * across * across
        side += across
    if below == 0:
        return 0, 0.0, 0.0
    t, turn = above / below, 1 if side < 0 else -1
    radius = math.sqrt(half * half + t * t)
    if not MIN_RADIUS <= radius <= MAX_RADIUS or turn * t < radius * math.cos(MAX_SWEEP / 2):
        return 0, 0.0, 0.0
    cx, cy = mx - t * uy, my + t * ux
    outer, inner = (radius + tolerance) ** 2, max(radius - tolerance, 0.0) ** 2
    for k in range(i, j):
        ax, ay = points[k, 0] - cx, points[k, 1] - cy
        dx, dy = points[k + 1, 0] - points[k, 0], points[k + 1, 1] - points[k, 1]
        share = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
        if ax * ax + ay * ay > outer or (ax + share * dx) ** 2 + (ay + share * dy) ** 2 < inner:
            return 0, 0.0, 0.0
        # Every step must advance round the centre, and stay on the arc's side of the chord.
        across = (points[k, 1] - my) * ux - (points[k, 0] - mx) * uy
        if turn * (ax * dy - ay * dx) < -1e-9 * radius or turn * across > tolerance:
            return 0, 0.0, 0.0
    return turn, cx, cy
