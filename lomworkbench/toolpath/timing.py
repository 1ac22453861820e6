"""How long moves take on a machine that has to speed up and slow down. It plans them as GRBL does."""

import math
from typing import Protocol

import numpy as np

from lomworkbench.figures import Report
from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.kernels import kernel
from lomworkbench.toolpath.moves import Motion, Role, Toolpath


class Drives(Protocol):
    """In mm/min, mm/s2 and mm. A feed of 0 is no limit."""

    @property
    def max_feed(self) -> float: ...
    @property
    def max_feed_z(self) -> float: ...
    @property
    def acceleration(self) -> float: ...
    @property
    def acceleration_z(self) -> float: ...
    @property
    def cornering(self) -> float: ...


def path_figures(path: Toolpath, feeds: Floats, drives: Drives) -> Report:
    """The figures that every report has."""
    is_travel = path.roles == Role.TRAVEL
    return {
        "cut_length": round(float(path.lengths[~is_travel].sum()), 3),
        "air_length": round(float(path.lengths[is_travel].sum()), 3),
        "seconds": round(float(path_seconds(path, feeds, drives)), 3),
    }


def path_seconds(path: Toolpath, feeds: Floats, drives: Drives) -> float:
    """At (n,) feeds in mm/min, from rest to rest."""
    arcs, steps = np.flatnonzero(path.is_arc), np.diff(path.points, axis=0)
    ways = np.stack((steps, steps))
    for end in (0, 1):
        spokes = (path.points[arcs + end, :2] - path.centres[arcs]) * path.sweeps[arcs, None]
        ways[end, arcs, 0], ways[end, arcs, 1] = -spokes[:, 1], spokes[:, 0]
    stops = np.diff(path.motions == Motion.RAPID, prepend=False)
    return float(move_seconds(path.lengths, ways, path.radii, feeds, stops, drives).sum())


def move_seconds(lengths: Floats, ways: Floats, radii: Floats, feeds: Floats, stops: Bools, drives: Drives) -> Floats:
    """For each of n moves. `ways` are (2, n, 3): where each is heading at its start and at its end.

    `radii` are 0 for straight moves, and `stops` marks those that begin at rest.
    """
    speeds = (drives.max_feed or math.inf) / 60, (drives.max_feed_z or math.inf) / 60
    limits = map(float, (*speeds, drives.acceleration, drives.acceleration_z, drives.cornering))
    return _seconds(lengths, np.ascontiguousarray(ways), radii, feeds / 60, stops, *limits)


@kernel
def _seconds(
    lengths: Floats, ways: Floats, radii: Floats, speeds: Floats, stops: Bools,
    fastest: float, fastest_z: float, pull: float, pull_z: float, deviation: float,
) -> Floats:  # fmt: skip
    """Speeds are kept squared, as they then change evenly with distance."""
    count = len(lengths)
    tops, pulls, entries = np.zeros(count), np.ones(count), np.zeros(count + 1)
    px = py = pz = before = 0.0  # the heading and the top speed of the last move that went anywhere
    for m in range(count):
        before = 0.0 if stops[m] else before
        x, y, z = ways[0, m, 0], ways[0, m, 1], ways[0, m, 2]
        size = math.sqrt(x * x + y * y + z * z)
        if lengths[m] == 0 or size == 0 or speeds[m] <= 0:
            entries[m] = before
            continue
        level, rise = max(math.hypot(x, y) / size, 1e-12), max(abs(z) / size, 1e-12)
        pulls[m] = min(pull / level, pull_z / rise)
        tops[m] = min(min(speeds[m], fastest / level, fastest_z / rise) ** 2, pull * radii[m] or np.inf)
        # It takes a corner as fast as it could an arc that misses the corner by the deviation.
        cosine = math.sqrt(max(1 + (x * px + y * py + z * pz) / size, 0.0) / 2)
        corner = pulls[m] * deviation * cosine / (1 - cosine) if cosine < 1 - 1e-9 else np.inf
        entries[m], before = min(before, tops[m], corner), tops[m]
        px, py, pz = ways[1, m, 0], ways[1, m, 1], ways[1, m, 2]
        size = max(math.sqrt(px * px + py * py + pz * pz), 1e-30)
        px, py, pz = px / size, py / size, pz / size
    for m in range(count - 1, -1, -1):
        entries[m] = min(entries[m], entries[m + 1] + 2 * pulls[m] * lengths[m])
    seconds = np.zeros(count)
    for m in range(count):
        gain = 2 * pulls[m] * lengths[m]
        first, last = entries[m], min(entries[m + 1], entries[m] + gain)
        entries[m + 1], peak = last, min(tops[m], (first + last + gain) / 2)
        if peak > 0:
            cruise = lengths[m] - (2 * peak - first - last) / (2 * pulls[m])
            seconds[m] = (2 * math.sqrt(peak) - math.sqrt(first) - math.sqrt(last)) / pulls[m] + cruise / math.sqrt(
                peak
            )
    return seconds
