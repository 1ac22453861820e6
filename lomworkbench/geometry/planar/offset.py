"""Grow or shrink a region by a distance, with a known error."""

import math

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.contours import wound_cells
from lomworkbench.geometry.planar.polylines import Polylines, Region, areal, boundary, from_lines

GEOS_SMOOTHING = 0.01
"""Before it offsets a contour, GEOS fills in dents up to this share of the distance deep."""

IN_LINE = 1e-7
"""A point this near to the line between its neighbours, in mm, is no corner."""

SNUG = 200
"""A ring that grows longer by this many times the slack has found a way into something."""


def offset_error(distance: float, allowed: float) -> float:
    """How far `grow` may be from the exact offset: no more than `allowed`, and often less."""
    return min(GEOS_SMOOTHING * distance, allowed)


def grow(region: Region, distance: float, allowed: float) -> Region:
    """All within `distance` of the region."""
    if distance == 0 or region.is_empty:
        return region
    if GEOS_SMOOTHING * distance > allowed:
        return offset(region, distance, allowed)
    # GEOS rounds the number of chords in a corner, so one may span one and a half times the angle asked for.
    angle = 2 * math.acos(1 - offset_error(distance, allowed) / 2 / distance) / 1.5
    return shapely.buffer(region, distance, quad_segs=math.ceil(math.pi / 2 / angle))


def offset(region: Region, distance: float, sag: float) -> Region:
    """Grown, or shrunk by a negative distance. It is exact but for the chords round corners, which sag by `sag`."""
    if distance == 0 or region.is_empty:
        return region
    rings = boundary(region)
    rings = Polylines(*_corners(rings.points, rings.starts))
    if distance > 0:
        return _swept(rings, distance, sag, least=1)
    turned = Polylines(rings.points[::-1].copy(), len(rings.points) - rings.starts[::-1])
    return _swept(turned, -distance, sag, least=0)


def snug_offset(region: Region, distance: float, sag: float, slack: float) -> Region:
    """As `offset`, but less far by `slack` where that opens a gap: a slot is often just as wide as its tool."""
    exact = offset(region, distance, sag)
    loose = offset(region, distance - math.copysign(min(slack, abs(distance)), distance), sag)
    rings = [len(shapely.get_rings(shapely.get_parts(one))) for one in (exact, loose)]
    return exact if rings[0] == rings[1] and abs(exact.length - loose.length) < SNUG * slack * rings[0] else loose


def around(line: Floats, distance: float, sag: float) -> Region:
    """All within `distance` of an open (n, 2) polyline."""
    return _swept(from_lines([np.concatenate((line, line[-2::-1]))]), distance, sag, least=1)


def _swept(rings: Polylines, distance: float, sag: float, least: int) -> Region:
    """Move the rings to their right, and keep what they cover (`least` 1) or what they leave bare (0).

    A ring that goes back to the old corner at every turn to the right winds once round the material, once round each
    segment's strip and once round each corner's fan, so its winding number says what is covered. But those spokes
    cross by the thousand in a tight bend and never bound the result, so the plane is cut up without them.
    """
    angle = 2 * math.acos(max(1 - sag / distance, 0.7))
    spoked, plain = (Polylines(*_moved(rings.points, rings.starts, distance, angle, one)) for one in (True, False))
    cells, windings = wound_cells(shapely.linestrings(plain.points, indices=plain.owners), spoked.segments)
    return areal(shapely.union_all(cells[(windings >= least) == bool(least)]))


@kernel
def _corners(points: Floats, starts: Ints) -> tuple[Floats, Ints]:
    """The rings without repeated points, or those that a section leaves in the middle of a flat wall."""
    out, new_starts, n = np.empty_like(points), np.zeros(len(starts), np.int64), 0
    for ring in range(len(starts) - 1):
        n = _put(out, n, points[starts[ring], 0], points[starts[ring], 1])
        for i in range(starts[ring] + 1, starts[ring + 1] - 1):
            ax, ay = points[i, 0] - out[n - 1, 0], points[i, 1] - out[n - 1, 1]
            bx, by = points[i + 1, 0] - points[i, 0], points[i + 1, 1] - points[i, 1]
            if abs(ax * by - ay * bx) > IN_LINE * math.hypot(ax + bx, ay + by) or ax * bx + ay * by < 0:
                n = _put(out, n, points[i, 0], points[i, 1])
        n = new_starts[ring + 1] = _put(out, n, points[starts[ring], 0], points[starts[ring], 1])
    return out[:n], new_starts


@kernel
def _moved(points: Floats, starts: Ints, distance: float, angle: float, spokes: bool) -> tuple[Floats, Ints]:
    out, new_starts, n = np.empty((4 * len(points) + 64, 2)), np.zeros(len(starts), np.int64), 0
    for ring in range(len(starts) - 1):
        first, last = starts[ring], starts[ring + 1] - 1
        for i in range(first, last):
            if len(out) < n + 8 + math.pi / angle:
                out = np.concatenate((out, np.empty((len(out) + int(math.pi / angle), 2))))
            x, y, before = points[i, 0], points[i, 1], i - 1 if i > first else last - 1
            ax, ay, bx, by = x - points[before, 0], y - points[before, 1], points[i + 1, 0] - x, points[i + 1, 1] - y
            a, b = math.hypot(ax, ay), math.hypot(bx, by)
            if a == 0 or b == 0:  # a ring that is only a point
                n = _put(out, n, x, y)
                continue
            ax, ay, bx, by = ax / a, ay / a, bx / b, by / b
            sine, cosine = ax * by - ay * bx, ax * bx + ay * by
            turn = math.pi if abs(sine) < 1e-12 and cosine < 0 else math.atan2(sine, cosine)
            if turn < 0 and not spokes and distance * math.tan(-turn / 2) <= min(a, b):
                reach = distance / (1 + cosine)
                n = _put(out, n, x + reach * (ay + by), y - reach * (ax + bx))
                continue
            n = _put(out, n, x + distance * ay, y - distance * ax)
            if turn < 0 and spokes:
                n = _put(out, n, x, y)
            chords = math.ceil(turn / angle)
            for k in range(1, chords):
                c, s = math.cos(turn * k / chords), math.sin(turn * k / chords)
                n = _put(out, n, x + distance * (c * ay + s * ax), y + distance * (s * ay - c * ax))
            n = _put(out, n, x + distance * by, y - distance * bx)
        n = _put(out, n, out[new_starts[ring], 0], out[new_starts[ring], 1])
        new_starts[ring + 1] = n
    return out[:n], new_starts


@kernel
def _put(out: Floats, n: int, x: float, y: float) -> int:
    out[n, 0], out[n, 1] = x, y
    return n + 1
