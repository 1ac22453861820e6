"""Improve the order of cuts, their directions and their entry points together.

Two steps take turns. The tour is shortened while the entry points stay fixed. Then each closed cut is taken out of the
tour, and put back in the gap and with the entry where it adds least travel. Last, cuts are moved so that each comes
after those that must be made before it.

Tours are arrays of ends, as in `tour.py`. Home has the ends 0 and 1, and cut k has the ends 2k + 2 and 2k + 3.
"""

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
"""About this many points of a closed cut are tried as its entry in each gap of the tour."""


def optimised(cuts: Polylines, home: Floats, parents: Ints | None = None, effort: float = 1.0) -> Route:
    """Return a route with little travel, from home and back.

    `parents` gives, for each cut, a cut that must come after it, or -1. `effort` is the number of random kicks that the
    search makes for each cut.
    """
    firsts = cuts.starts[:-1]
    lasts = cuts.starts[1:] - 1
    closed = (cuts.points[firsts] == cuts.points[lasts]).all(axis=1) & (lasts > firsts + 1)
    ends = np.vstack((home, home, cuts.points[np.column_stack((firsts, lasts)).ravel()]))
    places = firsts.astype(np.float64)
    rounds = ROUNDS if closed.any() else 1
    kicks = min(int(effort * len(cuts)), MOST_KICKS) // rounds
    no_parents = np.full(len(cuts), -1, np.int64)
    tour = None
    for _ in range(rounds):
        tour = improved(ends, tour, kicks)
        _reinsert(cuts.points, cuts.starts, closed, np.flatnonzero(closed), no_parents, ends, places, tour)
    assert tour is not None
    if parents is not None:
        places, tour = _with_children_first(cuts, closed, parents, ends, places, tour)
    entry_ends = tour[2::2]
    order = entry_ends // 2 - 1
    runs_forwards = closed[order] | (entry_ends % 2 == 0)
    return route_of(cuts, order, np.where(runs_forwards, places[order], lasts[order]))


def in_short_order(points: Floats, home: Floats) -> Ints:
    """Return a short order in which to visit (n, 2) points, from home and back."""
    ends = np.repeat(np.vstack((home, points)), 2, axis=0)
    kicks = min(len(points) ** 2, MOST_KICKS)
    tour = improved(ends, None, kicks)
    return np.asarray(tour[2::2] // 2 - 1)


def _with_children_first(
    cuts: Polylines, closed: Bools, parents: Ints, ends: Floats, places: Floats, tour: Ints
) -> tuple[Floats, Ints]:
    """Move every cut after its children, and return the new entry places and the new tour.

    This is tried with the tour in both directions, and the shorter result is kept.
    """
    movable = _deepest_first(parents, closed)
    reversed_tour = np.append(tour[:2], tour[:1:-1])
    results = []
    for trial_tour in (tour, reversed_tour):
        trial_ends = ends.copy()
        trial_places = places.copy()
        for _ in range(2):
            _reinsert(cuts.points, cuts.starts, closed, movable, parents, trial_ends, trial_places, trial_tour)
        results.append((_travel(trial_ends, trial_tour), trial_places, trial_tour))
    _, best_places, best_tour = min(results, key=lambda result: result[0])
    return best_places, best_tour


def _travel(ends: Floats, tour: Ints) -> float:
    """Return the total length of the gaps in a tour."""
    exits = ends[tour[1::2]]
    next_entries = ends[np.roll(tour, -2)[::2]]
    dx, dy = (exits - next_entries).T
    return float(np.hypot(dx, dy).sum())


def _deepest_first(parents: Ints, closed: Bools) -> Ints:
    """Return the cuts that may have to move, which are the closed cuts and the parents. The most nested come first."""
    depths = np.zeros(len(parents), np.int64)
    ancestors = parents
    while (ancestors >= 0).any():
        depths = depths + (ancestors >= 0)
        ancestors = np.where(ancestors >= 0, parents[ancestors], -1)
    is_parent = np.isin(np.arange(len(parents)), parents)
    movable = np.flatnonzero(closed | is_parent)
    return np.asarray(movable[np.argsort(-depths[movable], kind="stable")])


@inlined
def _detour(ends: Floats, before: int, after: int, x: float, y: float) -> float:
    """Return the length of the way from the end `before` through (x, y) to the end `after`."""
    return math.hypot(ends[before, 0] - x, ends[before, 1] - y) + math.hypot(ends[after, 0] - x, ends[after, 1] - y)


@kernel
def _reinsert(
    points: Floats, starts: Ints, closed: Bools, movable: Ints, parents: Ints, ends: Floats, places: Floats, tour: Ints
) -> None:
    """Move each movable cut to the gap and the entry where it adds least travel, after all of its children.

    This changes `ends`, `places` and `tour` in place.
    """
    size = len(tour)
    for cut in movable:
        first = starts[cut]
        last = starts[cut + 1] - 1

        # Take the cut out of the tour.
        old_position = 2
        while tour[old_position] // 2 != cut + 1:
            old_position += 2
        entry_end = tour[old_position]
        exit_end = tour[old_position + 1]
        for k in range(old_position, size - 2):
            tour[k] = tour[k + 2]

        # It must go back after its children. It also goes before its parent, if both are possible.
        soonest = 2
        latest = size - 2
        for k in range(2, size - 2, 2):
            other_cut = tour[k] // 2 - 1
            if parents[other_cut] == cut:
                soonest = k + 2
            if other_cut == parents[cut]:
                latest = k
        if latest < soonest:
            latest = size - 2

        # Find the best gap. The first trial is the allowed gap that is nearest to where the cut was.
        stride = max(1, (last - first) // SAMPLES)
        left = points[first : last + 1, 0].min()
        right = points[first : last + 1, 0].max()
        front = points[first : last + 1, 1].min()
        back = points[first : last + 1, 1].max()
        least_added = np.inf
        chosen = soonest
        for trial in range(soonest - 2, latest + 1, 2):
            position = min(max(old_position, soonest), latest) if trial < soonest else trial
            before = tour[position - 1]
            after = tour[position] if position < size - 2 else 0
            direct = math.hypot(ends[before, 0] - ends[after, 0], ends[before, 1] - ends[after, 1])
            via_cut = math.hypot(ends[before, 0] - ends[entry_end, 0], ends[before, 1] - ends[entry_end, 1])
            via_cut += math.hypot(ends[after, 0] - ends[exit_end, 0], ends[after, 1] - ends[exit_end, 1])
            to_box_x = max(left - ends[before, 0], ends[before, 0] - right, 0)
            to_box_y = max(front - ends[before, 1], ends[before, 1] - back, 0)
            to_box = math.hypot(to_box_x, to_box_y)
            # Other entries are tried only if the cut's bounding box is near enough for one of them to win.
            if closed[cut] and 2 * (to_box - direct) < least_added:
                for i in range(first, last, stride):
                    via_cut = min(via_cut, _detour(ends, before, after, points[i, 0], points[i, 1]))
            if via_cut - direct < least_added - 1e-9:
                least_added = via_cut - direct
                chosen = position

        # Put the cut back.
        for k in range(size - 3, chosen - 1, -1):
            tour[k + 2] = tour[k]
        tour[chosen] = entry_end
        tour[chosen + 1] = exit_end
        if closed[cut]:
            place, x, y = _best_entry(points, first, last, ends, tour[chosen - 1], tour[(chosen + 2) % size])
            places[cut] = place
            ends[entry_end, 0] = ends[exit_end, 0] = x
            ends[entry_end, 1] = ends[exit_end, 1] = y


@kernel
def _best_entry(points: Floats, first: int, last: int, ends: Floats, a: int, b: int) -> tuple[float, float, float]:
    """Return the place on a closed cut, and its X and Y, through which the way from end a to end b is shortest."""
    shortest = np.inf
    best = (float(first), points[first, 0], points[first, 1])
    for i in range(first, last):
        x = points[i, 0]
        y = points[i, 1]
        dx = points[i + 1, 0] - x
        dy = points[i + 1, 1] - y
        ax = ends[a, 0] - x
        ay = ends[a, 1] - y
        bx = ends[b, 0] - x
        by = ends[b, 1] - y
        # The shortest way meets the segment's line where light would be reflected. That is between the projections of
        # the two ends, and nearer to the end that is nearer to the line.
        a_off_line = abs(ax * dy - ay * dx) + 1e-30
        b_off_line = abs(bx * dy - by * dx) + 1e-30
        along = (b_off_line * (ax * dx + ay * dy) + a_off_line * (bx * dx + by * dy)) / (a_off_line + b_off_line)
        share = along / max(dx * dx + dy * dy, 1e-30)
        if not 1e-6 < share < 1 - 1e-6:
            share = 0.0
        entry_x = x + share * dx
        entry_y = y + share * dy
        length = _detour(ends, a, b, entry_x, entry_y)
        if length < shortest:
            shortest = length
            best = (i + share, entry_x, entry_y)
    return best
