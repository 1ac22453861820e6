"""The two published orders of cuts. The head leaves home, cuts everything once and returns.

A closed polyline may be entered anywhere, keeps its direction and is left where it was entered.
An open one may be cut from either end.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines

SEARCH_STEPS = 64_000_000
"""`nearest_home` tries every start up to 400 cuts. Beyond that it tries evenly spread ones, to this much work."""


@dataclass(frozen=True)
class Route:
    order: Ints  # (n,) which of the given polylines comes when
    cuts: Polylines  # in that order, each from its entry to its exit


def nearest_previous(cuts: Polylines, home: Floats) -> Route:
    """Always go to the nearest point of anything that is not yet cut."""
    order, places = _chain(cuts.points, cuts.starts, home[0], home[1])
    return route_of(cuts, order, places)


def nearest_home(cuts: Polylines, home: Floats) -> Route:
    """Enter each cut where it is nearest to home, and keep the shortest nearest-neighbour tour from any start."""
    places, entries, exits = _gates(cuts.points, cuts.starts, home[0], home[1])
    count = len(entries)
    tries = min(count, max(1, SEARCH_STEPS // count**2))
    tour = _best_tour(entries, exits, np.arange(tries, dtype=np.int64) * count // tries)
    order = np.roll(tour, -int(np.argmin(tour)))[1:] - 1
    return route_of(cuts, order, places[order])


def route_of(cuts: Polylines, order: Ints, places: Floats) -> Route:
    return Route(order, Polylines(*_arrange(cuts.points, cuts.starts, order, places)))


@kernel
def _is_closed(points: Floats, first: int, last: int) -> bool:
    return bool(last > first and points[first, 0] == points[last, 0] and points[first, 1] == points[last, 1])


@kernel
def _enter(points: Floats, first: int, last: int, x: float, y: float) -> tuple[float, float]:
    """The squared distance to the nearest entry, and its place: a point's index plus a share of the next segment."""
    best, place = (points[first, 0] - x) ** 2 + (points[first, 1] - y) ** 2, float(first)
    if not _is_closed(points, first, last):
        other = (points[last, 0] - x) ** 2 + (points[last, 1] - y) ** 2
        return (other, float(last)) if other < best else (best, place)
    for i in range(first, last):
        ax, ay = points[i, 0] - x, points[i, 1] - y
        dx, dy = points[i + 1, 0] - points[i, 0], points[i + 1, 1] - points[i, 1]
        share = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-30), 0.0), 1.0)
        squared = (ax + share * dx) ** 2 + (ay + share * dy) ** 2
        if squared < best:
            best, place = squared, i + share
    return best, place if place < last else float(first)


@kernel
def _point(points: Floats, place: float) -> tuple[float, float]:
    i = int(place)
    if place == i:
        return points[i, 0], points[i, 1]
    share = place - i
    return (
        points[i, 0] + share * (points[i + 1, 0] - points[i, 0]),
        points[i, 1] + share * (points[i + 1, 1] - points[i, 1]),
    )


@kernel
def _exit(points: Floats, first: int, last: int, place: float) -> tuple[float, float]:
    return _point(points, place if _is_closed(points, first, last) else first + last - place)


@kernel
def _chain(points: Floats, starts: Ints, x: float, y: float) -> tuple[Ints, Floats]:
    count = len(starts) - 1
    low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
    for cut in range(count):
        for i in range(starts[cut], starts[cut + 1]):
            for axis in range(2):
                low[cut, axis] = min(low[cut, axis], points[i, axis])
                high[cut, axis] = max(high[cut, axis], points[i, axis])
    order, places = np.arange(count), np.empty(count)
    for step in range(count):
        best, chosen = np.inf, step
        for rank in range(step, count):
            cut = order[rank]
            dx, dy = max(low[cut, 0] - x, x - high[cut, 0], 0.0), max(low[cut, 1] - y, y - high[cut, 1], 0.0)
            if dx * dx + dy * dy < best:
                squared, place = _enter(points, starts[cut], starts[cut + 1] - 1, x, y)
                if squared < best:
                    best, chosen, places[step] = squared, rank, place
        order[step], order[chosen] = order[chosen], order[step]
        x, y = _exit(points, starts[order[step]], starts[order[step] + 1] - 1, places[step])
    return order, places


@kernel
def _gates(points: Floats, starts: Ints, x: float, y: float) -> tuple[Floats, Floats, Floats]:
    """Each cut's place nearest to (x, y); then the entries and the exits, both with (x, y) itself put first."""
    places, entries, exits = np.empty(len(starts) - 1), np.empty((len(starts), 2)), np.empty((len(starts), 2))
    entries[0, 0], entries[0, 1], exits[0, 0], exits[0, 1] = x, y, x, y
    for cut in range(len(places)):
        first, last = starts[cut], starts[cut + 1] - 1
        places[cut] = _enter(points, first, last, x, y)[1]
        entries[cut + 1, 0], entries[cut + 1, 1] = _point(points, places[cut])
        exits[cut + 1, 0], exits[cut + 1, 1] = _exit(points, first, last, places[cut])
    return places, entries, exits


@kernel
def _best_tour(entries: Floats, exits: Floats, beginnings: Ints) -> Ints:
    count = len(entries)
    shortest, best_tour = np.inf, np.arange(count)
    for beginning in beginnings:
        tour, length = np.arange(count), 0.0
        tour[0], tour[beginning] = beginning, 0
        for step in range(1, count):
            x, y, best, chosen = exits[tour[step - 1], 0], exits[tour[step - 1], 1], np.inf, step
            for rank in range(step, count):
                squared = (entries[tour[rank], 0] - x) ** 2 + (entries[tour[rank], 1] - y) ** 2
                if squared < best:
                    best, chosen = squared, rank
            tour[step], tour[chosen] = tour[chosen], tour[step]
            length += math.sqrt(best)
            if length >= shortest:
                break
        dx, dy = entries[beginning, 0] - exits[tour[-1], 0], entries[beginning, 1] - exits[tour[-1], 1]
        length += math.sqrt(dx * dx + dy * dy)
        if length < shortest:
            shortest, best_tour = length, tour
    return best_tour


@kernel
def _arrange(points: Floats, starts: Ints, order: Ints, places: Floats) -> tuple[Floats, Ints]:
    out, new_starts, n = np.empty((len(points) + len(order), 2)), np.zeros(len(order) + 1, np.int64), 0
    for step in range(len(order)):
        first, last, entry = starts[order[step]], starts[order[step] + 1] - 1, int(places[step])
        closed = _is_closed(points, first, last)
        out[n, 0], out[n, 1] = _point(points, places[step])
        n += 1
        for k in range(1, last - first + 1):
            i = first + (entry - first + k) % (last - first) if closed else entry + (k if entry == first else -k)
            out[n, 0], out[n, 1] = points[i, 0], points[i, 1]
            n += 1
        if places[step] > entry:
            out[n, 0], out[n, 1] = _point(points, places[step])
            n += 1
        new_starts[step + 1] = n
    return out[:n], new_starts
