"""Replace polylines by few lines and arcs that stay within a tolerance of them.

The fit is greedy. From each point it finds how far one straight line reaches, and then whether one arc reaches further.
The longer move is taken, and the search goes on from its end. Every move ends on a point of the polyline.
"""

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
    """Polylines as lines and arcs. The points are each polyline's first point, and then the end of each move."""

    points: Floats  # (n, 2)
    centres: Floats  # (n, 2): the centre of the arc that ends at each point
    turns: Ints  # (n,): 1 counter-clockwise, -1 clockwise, 0 straight
    starts: Ints  # (count + 1,)


def fit_arcs(lines: Polylines, tolerance: float) -> Fitted:
    """Fit lines and arcs to polylines. No point of the fit or of the polyline is beyond `tolerance` from the other."""
    kept, centres, turns, starts = _fit(lines.points, lines.starts, tolerance)
    return Fitted(lines.points[kept], centres, turns, starts)


@kernel
def _fit(points: Floats, starts: Ints, tolerance: float) -> tuple[Ints, Floats, Ints, Ints]:
    """Return the indices of the points that are kept, and the centres, turns and starts for `Fitted`."""
    kept = np.empty(len(points), np.int64)
    turns = np.zeros(len(points), np.int64)
    centres = np.zeros((len(points), 2))
    new_starts = np.zeros(len(starts), np.int64)
    used = 0
    for line in range(len(starts) - 1):
        start = starts[line]
        last = starts[line + 1] - 1
        kept[used] = start
        used += 1
        while start < last:
            line_end = _furthest_end(points, start, start + 1, last, tolerance, 0)
            arc_end = _furthest_end(points, start, line_end, last, tolerance, 1)
            end = arc_end if arc_end == last else _corner_before(points, start, arc_end, tolerance)
            # The end of a circle may be short enough to pass for a line, and is still better as an arc.
            may_end_circle = turns[used - 1] != 0 and end == last
            if not _is_line(points, start, end, tolerance) or may_end_circle:
                turn, centre_x, centre_y = _arc(points, start, end, tolerance)
                turns[used] = turn
                centres[used, 0] = centre_x
                centres[used, 1] = centre_y
            kept[used] = end
            used += 1
            start = end
        new_starts[line + 1] = used
    return kept[:used], centres[:used], turns[:used], new_starts


@kernel
def _furthest_end(points: Floats, start: int, good: int, last: int, tolerance: float, curved: int) -> int:
    """Return the furthest point that one line from `start` is found to reach, or one arc if `curved` is 1.

    The point `good` is known to be in reach. The step beyond it doubles until a point fails, and bisection follows.
    """
    bad = last + 1
    step = 1
    while bad - good > 1:
        end = min(good + step, last) if bad > last else (good + bad) // 2
        if curved:
            turn, _, _ = _arc(points, start, end, tolerance)
            fits = turn != 0
        else:
            fits = _is_line(points, start, end, tolerance)
        if fits:
            good = end
            step = 2 * step
        else:
            bad = end
    return good


@kernel
def _corner_before(points: Floats, start: int, end: int, tolerance: float) -> int:
    """Return the sharp corner just before `end`, if the move has crept round one. Otherwise return `end`."""
    for k in range(end, start, -1):
        if (points[k, 0] - points[end, 0]) ** 2 + (points[k, 1] - points[end, 1]) ** 2 > (3 * tolerance) ** 2:
            break
        in_x = points[k, 0] - points[k - 1, 0]
        in_y = points[k, 1] - points[k - 1, 1]
        out_x = points[k + 1, 0] - points[k, 0]
        out_y = points[k + 1, 1] - points[k, 1]
        both_lengths = math.sqrt((in_x * in_x + in_y * in_y) * (out_x * out_x + out_y * out_y))
        is_sharp = in_x * out_x + in_y * out_y < math.cos(CORNER) * both_lengths
        if is_sharp and (_is_line(points, start, k, tolerance) or _arc(points, start, k, tolerance)[0] != 0):
            return k
    return end


@kernel
def _is_line(points: Floats, start: int, end: int, tolerance: float) -> bool:
    """Return whether all points from `start` to `end` are within the tolerance of the chord between those two."""
    dx = points[end, 0] - points[start, 0]
    dy = points[end, 1] - points[start, 1]
    length_squared = max(dx * dx + dy * dy, 1e-30)
    for k in range(start + 1, end):
        x = points[k, 0] - points[start, 0]
        y = points[k, 1] - points[start, 1]
        share = min(max((x * dx + y * dy) / length_squared, 0.0), 1.0)
        if (x - share * dx) ** 2 + (y - share * dy) ** 2 > tolerance * tolerance:
            return False
    return True


@kernel
def _arc(points: Floats, start: int, end: int, tolerance: float) -> tuple[int, float, float]:
    """Return the turn and the centre of an arc that follows the polyline from `start` to `end`, or a turn of 0.

    In the chord's own axes, the centre is (0, offset). The power of a point with respect to the circle is
    x*x + y*y - 2*y*offset - half*half, where `half` is half of the chord. That is linear in the offset, so least
    squares gives the offset directly. Then every segment is checked against the arc.
    """
    middle_x = (points[start, 0] + points[end, 0]) / 2
    middle_y = (points[start, 1] + points[end, 1]) / 2
    half = math.sqrt((points[end, 0] - middle_x) ** 2 + (points[end, 1] - middle_y) ** 2)
    if half < MIN_RADIUS / 8:
        return 0, 0.0, 0.0
    along_x = (points[end, 0] - middle_x) / half
    along_y = (points[end, 1] - middle_y) / half
    numerator = denominator = side = 0.0
    for k in range(start + 1, end):
        x = points[k, 0] - middle_x
        y = points[k, 1] - middle_y
        across = y * along_x - x * along_y
        numerator += across * (x * x + y * y - half * half)
        denominator += 2 * across * across
        side += across
    if denominator == 0:
        return 0, 0.0, 0.0
    offset = numerator / denominator
    turn = 1 if side < 0 else -1
    radius = math.sqrt(half * half + offset * offset)
    if not MIN_RADIUS <= radius <= MAX_RADIUS or turn * offset < radius * math.cos(MAX_SWEEP / 2):
        return 0, 0.0, 0.0
    centre_x = middle_x - offset * along_y
    centre_y = middle_y + offset * along_x

    outer_squared = (radius + tolerance) ** 2
    inner_squared = max(radius - tolerance, 0.0) ** 2
    for k in range(start, end):
        x = points[k, 0] - centre_x
        y = points[k, 1] - centre_y
        dx = points[k + 1, 0] - points[k, 0]
        dy = points[k + 1, 1] - points[k, 1]
        nearest = min(max(-(x * dx + y * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
        if x * x + y * y > outer_squared or (x + nearest * dx) ** 2 + (y + nearest * dy) ** 2 < inner_squared:
            return 0, 0.0, 0.0
        # Every step must advance round the centre, and stay on the arc's side of the chord.
        across = (points[k, 1] - middle_y) * along_x - (points[k, 0] - middle_x) * along_y
        if turn * (x * dy - y * dx) < -1e-9 * radius or turn * across > tolerance:
            return 0, 0.0, 0.0
    return turn, centre_x, centre_y
