"""The two published orders of cuts. The head leaves home, cuts everything once and returns.

A closed polyline may be entered anywhere, keeps its direction and is left where it was entered.
An open one may be cut from either end.

A place on a cut is the index of a point, plus the share of the way along the segment that follows it.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines

SEARCH_STEPS = 64_000_000
"""This limits the work of `nearest_home`. It tries every start up to 400 cuts, and evenly spread starts beyond."""


@dataclass(frozen=True)
class Route:
    """The cuts in the order and the direction in which they are made."""

    order: Ints  # (n,) the index of the given polyline that is cut at each step
    cuts: Polylines  # in that order, each from its entry to its exit


def nearest_previous(cuts: Polylines, home: Floats) -> Route:
    """Return the route that always goes to the nearest entry of any cut that is not yet made."""
    order, places = _nearest_first(cuts.points, cuts.starts, home[0], home[1])
    return route_of(cuts, order, places)


def nearest_home(cuts: Polylines, home: Floats) -> Route:
    """Enter each cut where it is nearest to home, and keep the shortest nearest-neighbour tour from any start."""
    places, entries, exits = _entries_and_exits(cuts.points, cuts.starts, home[0], home[1])
    count = len(entries)
    tries = min(count, max(1, SEARCH_STEPS // count**2))
    beginnings = np.arange(tries, dtype=np.int64) * count // tries
    tour = _best_tour(entries, exits, beginnings)
    # Stop 0 is home, and stop k + 1 is cut k.
    from_home = np.roll(tour, -int(np.argmin(tour)))
    order = from_home[1:] - 1
    return route_of(cuts, order, places[order])


def route_of(cuts: Polylines, order: Ints, places: Floats) -> Route:
    """Return the route that makes the cuts in this order. `places` has the entry for each step."""
    points, starts = _arrange(cuts.points, cuts.starts, order, places)
    return Route(order, Polylines(points, starts))


@kernel
def _is_closed(points: Floats, first: int, last: int) -> bool:
    return bool(last > first and points[first, 0] == points[last, 0] and points[first, 1] == points[last, 1])


@kernel
def _nearest_entry(points: Floats, first: int, last: int, x: float, y: float) -> tuple[float, float]:
    """Return the squared distance from (x, y) to the nearest entry of a cut, and the place of that entry."""
    least = (points[first, 0] - x) ** 2 + (points[first, 1] - y) ** 2
    place = float(first)
    if not _is_closed(points, first, last):
        to_last = (points[last, 0] - x) ** 2 + (points[last, 1] - y) ** 2
        if to_last < least:
            return to_last, float(last)
        return least, place
    for i in range(first, last):
        ax = points[i, 0] - x
        ay = points[i, 1] - y
        dx = points[i + 1, 0] - points[i, 0]
        dy = points[i + 1, 1] - points[i, 1]
        share = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
        squared = (ax + share * dx) ** 2 + (ay + share * dy) ** 2
        if squared < least:
            least = squared
            place = i + share
    if place >= last:  # The last point of a closed cut is its first.
        place = float(first)
    return least, place


@kernel
def _point_at(points: Floats, place: float) -> tuple[float, float]:
    """Return the X and Y of a place."""
    i = int(place)
    if place == i:
        return points[i, 0], points[i, 1]
    share = place - i
    x = points[i, 0] + share * (points[i + 1, 0] - points[i, 0])
    y = points[i, 1] + share * (points[i + 1, 1] - points[i, 1])
    return x, y


@kernel
def _exit_point(points: Floats, first: int, last: int, place: float) -> tuple[float, float]:
    """Return the X and Y at which a cut ends, if it is entered at this place."""
    exit_place = place if _is_closed(points, first, last) else first + last - place
    return _point_at(points, exit_place)


@kernel
def _nearest_first(points: Floats, starts: Ints, x: float, y: float) -> tuple[Ints, Floats]:
    """Return the order of the cuts and their entries, going from (x, y) always to the nearest cut that is left.

    A cut is measured exactly only if its bounding box is nearer than the best cut so far.
    """
    count = len(starts) - 1
    low = np.full((count, 2), np.inf)
    high = np.full((count, 2), -np.inf)
    for cut in range(count):
        for i in range(starts[cut], starts[cut + 1]):
            for axis in range(2):
                low[cut, axis] = min(low[cut, axis], points[i, axis])
                high[cut, axis] = max(high[cut, axis], points[i, axis])
    order = np.arange(count)
    places = np.empty(count)
    for step in range(count):
        least = np.inf
        chosen = step
        for rank in range(step, count):
            cut = order[rank]
            dx = max(low[cut, 0] - x, x - high[cut, 0], 0.0)
            dy = max(low[cut, 1] - y, y - high[cut, 1], 0.0)
            if dx * dx + dy * dy < least:
                squared, place = _nearest_entry(points, starts[cut], starts[cut + 1] - 1, x, y)
                if squared < least:
                    least = squared
                    chosen = rank
                    places[step] = place
        order[step], order[chosen] = order[chosen], order[step]
        cut = order[step]
        x, y = _exit_point(points, starts[cut], starts[cut + 1] - 1, places[step])
    return order, places


@kernel
def _entries_and_exits(points: Floats, starts: Ints, x: float, y: float) -> tuple[Floats, Floats, Floats]:
    """Return the place of each cut's entry nearest to (x, y), and then the entry points and the exit points.

    Both arrays of points have (x, y) itself as an extra first row.
    """
    places = np.empty(len(starts) - 1)
    entries = np.empty((len(starts), 2))
    exits = np.empty((len(starts), 2))
    entries[0, 0] = exits[0, 0] = x
    entries[0, 1] = exits[0, 1] = y
    for cut in range(len(places)):
        first = starts[cut]
        last = starts[cut + 1] - 1
        _, place = _nearest_entry(points, first, last, x, y)
        places[cut] = place
        entries[cut + 1, 0], entries[cut + 1, 1] = _point_at(points, place)
        exits[cut + 1, 0], exits[cut + 1, 1] = _exit_point(points, first, last, place)
    return places, entries, exits


@kernel
def _best_tour(entries: Floats, exits: Floats, beginnings: Ints) -> Ints:
    """Build a closed nearest-neighbour tour from each of the beginnings, and return the shortest."""
    count = len(entries)
    shortest = np.inf
    best_tour = np.arange(count)
    for beginning in beginnings:
        tour = np.arange(count)
        tour[0] = beginning
        tour[beginning] = 0
        length = 0.0
        for step in range(1, count):
            x = exits[tour[step - 1], 0]
            y = exits[tour[step - 1], 1]
            least = np.inf
            chosen = step
            for rank in range(step, count):
                squared = (entries[tour[rank], 0] - x) ** 2 + (entries[tour[rank], 1] - y) ** 2
                if squared < least:
                    least = squared
                    chosen = rank
            tour[step], tour[chosen] = tour[chosen], tour[step]
            length += math.sqrt(least)
            if length >= shortest:
                break
        dx = entries[beginning, 0] - exits[tour[-1], 0]
        dy = entries[beginning, 1] - exits[tour[-1], 1]
        length += math.sqrt(dx * dx + dy * dy)
        if length < shortest:
            shortest = length
            best_tour = tour
    return best_tour


@kernel
def _arrange(points: Floats, starts: Ints, order: Ints, places: Floats) -> tuple[Floats, Ints]:
    """Return the points and the starts of the cuts in their new order, each running from its entry to its exit."""
    out = np.empty((len(points) + len(order), 2))
    new_starts = np.zeros(len(order) + 1, np.int64)
    used = 0
    for step in range(len(order)):
        first = starts[order[step]]
        last = starts[order[step] + 1] - 1
        entry = int(places[step])
        closed = _is_closed(points, first, last)
        out[used, 0], out[used, 1] = _point_at(points, places[step])
        used += 1
        for k in range(1, last - first + 1):
            if closed:
                i = first + (entry - first + k) % (last - first)
            elif entry == first:
                i = entry + k
            else:
                i = entry - k
            out[used, 0] = points[i, 0]
            out[used, 1] = points[i, 1]
            used += 1
        if places[step] > entry:  # The cut was entered within a segment, and must end there too.
            out[used, 0], out[used, 1] = _point_at(points, places[step])
            used += 1
        new_starts[step + 1] = used
    return out[:used], new_starts
