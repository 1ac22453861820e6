"""Dowels that run through the stack, inside the material."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.layers.sheets.cores import cores
from lomworkbench.layers.sheets.settings import SheetsSettings
from lomworkbench.progress import Progress

SPREADS = (0.4, 0.0, 0.7)
"""Two dowels go on while they can be such a share as far apart as the joint where they begin allows."""

NEAR = 1e-6


class Dowel(NamedTuple):
    x: float
    y: float
    first: int  # its layers, from 0
    last: int


def reach_of(settings: SheetsSettings) -> float:
    return settings.dowel / (2 if settings.dowel_shape == "round" else math.sqrt(2))


def hole(x: float, y: float, settings: SheetsSettings) -> Region:
    half = settings.dowel / 2
    if settings.dowel_shape == "square":
        return shapely.box(x - half, y - half, x + half, y + half)
    return shapely.Point(x, y).buffer(
        half, quad_segs=math.ceil(math.pi / 2 / math.sqrt(0.8 * settings.tolerance / half))
    )


def dowel_rooms(regions: Sequence[Region], settings: SheetsSettings, progress: Progress) -> list[Region]:
    """In each layer, where a dowel's axis may be.

    The exact surface may turn in anywhere between two sections, so each counts from the middle of the layer before it.
    """
    step, cover = settings.thickness, settings.dowel_cover
    count = 1 if settings.dowel_through else min(math.ceil(cover / step + 1.5 - 1e-9), len(regions) + 1)
    gaps = [max(n - 1.5, 0) * step for n in range(count)]
    return cores(regions, gaps, cover, reach_of(settings), max(settings.tolerance, cover / 100), progress)


def dowels_through(points: Floats, rooms: Sequence[Region], settings: SheetsSettings) -> list[list[Dowel]]:
    """For each of (n, 2) points, a dowel wherever there is room in two layers or more."""
    apart = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    if (apart < _pitch(settings)).any():
        raise LomError(f"Two dowels are {apart.min():.3g} mm apart, and need {_pitch(settings):.3g} mm. Move one.")
    found = []
    for x, y in points.tolist():
        edges = np.flatnonzero(np.diff(shapely.intersects_xy(rooms, x, y), prepend=False, append=False)).reshape(-1, 2)
        found.append([Dowel(x, y, first, end - 1) for first, end in edges.tolist() if end - first > 1])
    return found


def place_dowels(
    regions: Sequence[Region], rooms: Sequence[Region], settings: SheetsSettings, progress: Progress
) -> list[Dowel]:
    """Two through each joint between two pieces, where they fit: far apart, and as long as they can be.

    Where one dowel ends it may be in the way of the next, so other ways are tried until no joint goes short.
    """
    joints, pitch, top = (
        [list(_joints(regions, rooms, k)) for k in range(len(rooms) - 1)],
        _pitch(settings),
        len(rooms) - 1,
    )
    tries = []
    for share, way in product(SPREADS, (1, -1)):
        short, dowels = _place(joints[::way], rooms[::way], pitch, share, progress)
        tries.append(
            (short, dowels if way > 0 else sorted(Dowel(x, y, top - last, top - first) for x, y, first, last in dowels))
        )
        if not short:
            break
    return min(tries, key=lambda one: one[0])[1]


def _joints(regions: Sequence[Region], rooms: Sequence[Region], k: int) -> Iterator[Region]:
    """For each piece of layer k and each that lies on it, the room for dowels through both, if there is any."""
    both = areal(shapely.intersection(rooms[k], rooms[k + 1]))
    below, above = polygons(regions[k]), polygons(regions[k + 1])
    for one, other in shapely.STRtree(above).query(below, predicate="intersects").T if not both.is_empty else ():
        if not (room := areal(shapely.intersection_all([both, below[one], above[other]]))).is_empty:
            yield room


def _place(
    joints: Sequence[list[Region]], rooms: Sequence[Region], pitch: float, share: float, progress: Progress
) -> tuple[int, list[Dowel]]:
    """From the first layer on. Also gives how many the joints lack of what they have room for."""
    free, dowels, short = list(rooms), list[Dowel](), 0
    for k, some in enumerate(joints):
        progress("Placing dowels", k / len(rooms))
        for joint in some:
            through = (dowel[:2] for dowel in dowels if dowel.first <= k < dowel.last)
            held = [point for point in through if shapely.distance(joint, shapely.Point(point)) <= NEAR]
            if len(held) >= 2:
                continue
            room = areal(shapely.intersection_all([joint, free[k], free[k + 1]]))
            chosen = [] if room.is_empty else _choose(room, free[k + 2 :], held, pitch, share)
            short += max(1 + (_widest(joint, [])[0] >= pitch) - len(held) - len(chosen), 0)
            for x, y in chosen:
                last = k + 1
                while last + 1 < len(free) and shapely.distance(free[last + 1], shapely.Point(x, y)) <= NEAR:
                    last += 1
                dowels.append(Dowel(x, y, k, last))
                taken = shapely.Point(x, y).buffer(pitch - 10 * NEAR, quad_segs=16)
                free[k : last + 1] = map(areal, shapely.difference(free[k : last + 1], taken))
    return short, dowels


def _pitch(settings: SheetsSettings) -> float:
    return 2 * reach_of(settings) + settings.dowel_cover


def _choose(
    room: Region, above: Sequence[Region], held: list[tuple[float, float]], pitch: float, share: float
) -> list[list[float]]:
    """What makes a pair with those that hold the joint already; or just one, if that is all that fits."""
    widest = _widest(room, held)[0]
    enough, alone = max(share * widest, pitch), widest < pitch and not held
    for other in above:
        both = areal(shapely.intersection(room, other))
        if both.is_empty or (not alone and _widest(both, held)[0] < enough):
            break
        room = both
    if alone:
        return shapely.get_coordinates(shapely.point_on_surface(room)).tolist()  # type: ignore[no-any-return]
    inner = shapely.buffer(room, -pitch / 2)  # away from the edge, if that costs little
    return _widest(inner if not inner.is_empty and _widest(inner, held)[0] >= enough else room, held)[1]


def _widest(room: Region, held: list[tuple[float, float]]) -> tuple[float, list[list[float]]]:
    """The distance between the two points that are furthest apart, and those of them that are new."""
    corners = shapely.get_coordinates(shapely.convex_hull(room))
    corners = corners[:: len(corners) // 100 + 1]
    others = np.array(held) if held else corners
    apart = np.linalg.norm(corners[:, None] - others, axis=2)
    one, other = np.unravel_index(apart.argmax(), apart.shape)
    return float(apart.max()), corners[[one] if held else [one, other]].tolist()
