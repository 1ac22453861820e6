"""The order of cuts, their directions and their entry points, improved together."""

import math

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.planar.polylines import Polylines
from lomworkbench.routing.nearest import Route, route_of
from lomworkbench.routing.tour import improved

ROUNDS = 3
MOST_KICKS = 40_000

SAMPLES = 24
"""Of a closed cut's points, so many are tried in each gap of the tour."""


def optimised(cuts: Polylines, home: Floats, parents: Ints | None = None, effort: float = 1.0) -> Route:
    """`parents` gives for each cut one that must come after it, or -1. `effort` is the kicks for each cut."""
    firsts, lasts = cuts.starts[:-1], cuts.starts[1:] - 1
    closed = (cuts.points[firsts] == cuts.points[lasts]).all(axis=1) & (lasts > firsts + 1)
    ends = np.vstack((home, home, cuts.points[np.column_stack((firsts, lasts)).ravel()]))
    places, rounds, tour = firsts.astype(np.float64), ROUNDS if closed.any() else 1, None
    none = np.full(len(cuts), -1, np.int64)
    for _ in range(rounds):
        tour = improved(ends, tour, min(int(effort * len(cuts)), MOST_KICKS) // rounds)
        _refit(cuts.points, cuts.starts, closed, np.flatnonzero(closed), none, ends, places, tour)
    assert tour is not None
    if parents is not None:
        tries = [(ends.copy(), places.copy(), way) for way in (tour, np.append(tour[:2], tour[:1:-1]))]
        for one in tries:
            for _ in range(2):
                _refit(cuts.points, cuts.starts, closed, _deepest_first(parents, closed), parents, *one)
        ends, places, tour = min(
            tries, key=lambda one: np.hypot(*(one[0][one[2][1::2]] - one[0][np.roll(one[2], -2)[::2]]).T).sum()
        )
    order = tour[2::2] // 2 - 1
    return route_of(cuts, order, np.where(closed[order] | (tour[2::2] % 2 == 0), places[order], lasts[order]))


def in_short_order(points: Floats, home: Floats) -> Ints:
    """The order in which to visit (n, 2) points, from home and back."""
    ends = np.repeat(np.vstack((home, points)), 2, axis=0)
    return np.asarray(improved(ends, None, min(len(points) ** 2, MOST_KICKS))[2::2] // 2 - 1)


def _deepest_first(parents: Ints, closed: Bools) -> Ints:
    """The cuts that may have to move."""
    depths, above = np.zeros(len(parents), np.int64), parents
    while (above >= 0).any():
        depths, above = depths + (above >= 0), np.where(above >= 0, parents[above], -1)
    movable = np.flatnonzero(closed | np.isin(np.arange(len(parents)), parents))
    return np.asarray(movable[np.argsort(-depths[movable], kind="stable")])


@inlined
def _detour(ends: Floats, a: int, b: int, x: float, y: float) -> float:
    return math.hypot(ends[a, 0] - x, ends[a, 1] - y) + math.hypot(ends[b, 0] - x, ends[b, 1] - y)


@kernel
def _refit(
    points: Floats, starts: Ints, closed: Bools, which: Ints, parents: Ints, ends: Floats, places: Floats, tour: Ints
) -> None:
    """Move each of those cuts to the gap, after all of its children, and to the entry where it adds least."""
    size = len(tour)
    for cut in which:
        first, last, i = starts[cut], starts[cut + 1] - 1, 2
        while tour[i] // 2 != cut + 1:
            i += 2
        entry, exit_ = tour[i], tour[i + 1]
        for k in range(i, size - 2):
            tour[k] = tour[k + 2]
        soonest, latest = 2, size - 2
        for k in range(2, size - 2, 2):
            if parents[tour[k] // 2 - 1] == cut:
                soonest = k + 2
            if tour[k] // 2 - 1 == parents[cut]:
                latest = k
        latest, stride = latest if latest >= soonest else size - 2, max(1, (last - first) // SAMPLES)
        left, right = points[first : last + 1, 0].min(), points[first : last + 1, 0].max()
        front, back = points[first : last + 1, 1].min(), points[first : last + 1, 1].max()
        least, chosen = np.inf, soonest
        for trial in range(soonest - 2, latest + 1, 2):
            k = min(max(i, soonest), latest) if trial < soonest else trial  # where it was, to begin with
            a, b = tour[k - 1], tour[k] if k < size - 2 else 0
            direct = math.hypot(ends[a, 0] - ends[b, 0], ends[a, 1] - ends[b, 1])
            added = math.hypot(ends[a, 0] - ends[entry, 0], ends[a, 1] - ends[entry, 1])
            added += math.hypot(ends[b, 0] - ends[exit_, 0], ends[b, 1] - ends[exit_, 1])
            off = math.hypot(
                max(left - ends[a, 0], ends[a, 0] - right, 0), max(front - ends[a, 1], ends[a, 1] - back, 0)
            )
            if closed[cut] and 2 * (off - direct) < least:
                for p in range(first, last, stride):
                    added = min(added, _detour(ends, a, b, points[p, 0], points[p, 1]))
            if added - direct < least - 1e-9:
                least, chosen = added - direct, k
        for k in range(size - 3, chosen - 1, -1):
            tour[k + 2] = tour[k]
        tour[chosen], tour[chosen + 1] = entry, exit_
        if closed[cut]:
            places[cut], x, y = _entry(points, first, last, ends, tour[chosen - 1], tour[(chosen + 2) % size])
            ends[entry, 0], ends[entry, 1], ends[exit_, 0], ends[exit_, 1] = x, y, x, y


@kernel
def _entry(points: Floats, first: int, last: int, ends: Floats, a: int, b: int) -> tuple[float, float, float]:
    """The place on a closed cut, and its point, by which the way from end a to end b is shortest."""
    least, found = np.inf, (float(first), points[first, 0], points[first, 1])
    for p in range(first, last):
        px, py, dx, dy = points[p, 0], points[p, 1], points[p + 1, 0] - points[p, 0], points[p + 1, 1] - points[p, 1]
        ax, ay, bx, by = ends[a, 0] - px, ends[a, 1] - py, ends[b, 0] - px, ends[b, 1] - py
        # As light is reflected: between the feet of the two ends, nearer to the one that is nearer to the line.
        off_a, off_b = abs(ax * dy - ay * dx) + 1e-30, abs(bx * dy - by * dx) + 1e-30
        along = (off_b * (ax * dx + ay * dy) + off_a * (bx * dx + by * dy)) / (off_a + off_b)
        share = along / max(dx * dx + dy * dy, 1e-30)
        share = share if 1e-6 < share < 1 - 1e-6 else 0.0
        length = _detour(ends, a, b, px + share * dx, py + share * dy)
        if length < least:
            least, found = length, (p + share, px + share * dx, py + share * dy)
    return found
