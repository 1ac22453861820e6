"""Place dowels that run through the stack, inside the material.

A layer's room is the area in which a dowel's axis may lie. A joint is the room that a piece shares with a piece that
lies on it. Each joint needs two dowels, so that the pieces can neither slide nor turn. The joints are visited layer by
layer. Where one lacks dowels, new ones start as far apart as is useful, and run on for as long as there is room.
"""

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
from lomworkbench.translation import tr

SPREAD_SHARES = (0.4, 0.0, 0.7)
"""Two dowels may move closer together to run through more layers, down to a share of the widest spread that their first
joint allows. These shares are tried in turn."""

NEAR = 1e-6
"""A point within this many mm of a room counts as inside it."""


class Dowel(NamedTuple):
    """Holds a dowel's position in build coordinates, and its first and last layer, counted from 0."""

    x: float
    y: float
    first: int
    last: int


def dowel_hole(x: float, y: float, settings: SheetsSettings) -> Region:
    """Return the hole for a dowel at the given position."""
    half = settings.dowel / 2
    if settings.dowel_shape == "square":
        return shapely.box(x - half, y - half, x + half, y + half)
    segments_per_quarter = math.ceil(math.pi / 2 / math.sqrt(0.8 * settings.tolerance / half))
    return shapely.Point(x, y).buffer(half, quad_segs=segments_per_quarter)


def dowel_rooms(regions: Sequence[Region], settings: SheetsSettings, progress: Progress) -> list[Region]:
    """Return, for each layer, the area in which a dowel's axis may lie.

    The exact surface may turn inwards anywhere between two sections. So each section counts as starting at the middle
    of the layer before it.
    """
    thickness = settings.thickness
    cover = settings.dowel_cover
    gap_count = 1  # A through dowel needs cover only within its own layer.
    if not settings.dowel_through:
        gap_count = min(math.ceil(cover / thickness + 1.5 - 1e-9), len(regions) + 1)
    gaps = [max(layers_away - 1.5, 0) * thickness for layers_away in range(gap_count)]
    sag = max(settings.tolerance, cover / 100)
    return cores(regions, gaps, cover, _outer_radius(settings), sag, progress)


def dowels_through(points: Floats, rooms: Sequence[Region], settings: SheetsSettings) -> list[list[Dowel]]:
    """Return the dowels at each of the (n, 2) points. There is one wherever two or more layers in a row have room."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
    pitch = _least_pitch(settings)
    if (distances < pitch).any():
        raise LomError(
            tr(
                "Two dowels are {distance:.3g} mm apart, but they need at least {pitch:.3g} mm between their centres. "
                "Move one of them in 'Dowel positions'.",
                distance=distances.min(),
                pitch=pitch,
            )
        )
    dowels = []
    for x, y in points.tolist():
        has_room = shapely.intersects_xy(rooms, x, y)
        runs = np.flatnonzero(np.diff(has_room, prepend=False, append=False)).reshape(-1, 2)
        dowels.append([Dowel(x, y, first, stop - 1) for first, stop in runs.tolist() if stop - first > 1])
    return dowels


def place_dowels(
    regions: Sequence[Region], rooms: Sequence[Region], settings: SheetsSettings, progress: Progress
) -> list[Dowel]:
    """Place two dowels through each joint where they fit, far apart and as long as they can be.

    The end of one dowel may be in the way of the next. So other spreads are tried, both from the bottom up and from the
    top down, until no joint lacks a dowel. If every trial lacks some, the best one is kept.
    """
    top = len(rooms) - 1
    joints = [list(_joints_above(regions, rooms, layer)) for layer in range(top)]
    pitch = _least_pitch(settings)
    trials = []
    for share, direction in product(SPREAD_SHARES, (1, -1)):
        missing, dowels = _place_in_order(joints[::direction], rooms[::direction], pitch, share, progress)
        if direction < 0:
            dowels = sorted(Dowel(x, y, top - last, top - first) for x, y, first, last in dowels)
        trials.append((missing, dowels))
        if not missing:
            break
    _, best = min(trials, key=lambda trial: trial[0])
    return best


def _outer_radius(settings: SheetsSettings) -> float:
    """Return the distance from a dowel's axis to its furthest edge."""
    return settings.dowel / (2 if settings.dowel_shape == "round" else math.sqrt(2))


def _least_pitch(settings: SheetsSettings) -> float:
    """Return the least distance between the axes of two dowels."""
    return 2 * _outer_radius(settings) + settings.dowel_cover


def _joints_above(regions: Sequence[Region], rooms: Sequence[Region], layer: int) -> Iterator[Region]:
    """Yield the room for dowels through each piece of this layer and each piece that lies on it, if there is any."""
    shared_room = areal(shapely.intersection(rooms[layer], rooms[layer + 1]))
    if shared_room.is_empty:
        return
    below = polygons(regions[layer])
    above = polygons(regions[layer + 1])
    for lower, upper in shapely.STRtree(above).query(below, predicate="intersects").T:
        room = areal(shapely.intersection_all([shared_room, below[lower], above[upper]]))
        if not room.is_empty:
            yield room


def _place_in_order(
    joints: Sequence[list[Region]], rooms: Sequence[Region], pitch: float, share: float, progress: Progress
) -> tuple[int, list[Dowel]]:
    """Place dowels from the first layer on. Return how many the joints lack despite having room, and the dowels."""
    free = list(rooms)
    dowels: list[Dowel] = []
    missing = 0
    for layer, layer_joints in enumerate(joints):
        progress("Placing dowels", layer / len(rooms))
        for joint in layer_joints:
            passing = ((dowel.x, dowel.y) for dowel in dowels if dowel.first <= layer < dowel.last)
            existing = [point for point in passing if shapely.distance(joint, shapely.Point(point)) <= NEAR]
            if len(existing) >= 2:
                continue
            room = areal(shapely.intersection_all([joint, free[layer], free[layer + 1]]))
            new = [] if room.is_empty else _choose_positions(room, free[layer + 2 :], existing, pitch, share)
            wanted = 2 if _widest_pair(joint, []).distance >= pitch else 1
            missing += max(wanted - len(existing) - len(new), 0)
            for x, y in new:
                dowels.append(_claim_room(x, y, layer, free, pitch))
    return missing, dowels


def _claim_room(x: float, y: float, first: int, free: list[Region], pitch: float) -> Dowel:
    """Return the longest dowel that can start here, and remove the room that it takes from `free`."""
    axis = shapely.Point(x, y)
    last = first + 1
    while last + 1 < len(free) and shapely.distance(free[last + 1], axis) <= NEAR:
        last += 1
    taken = axis.buffer(pitch - 10 * NEAR, quad_segs=16)
    free[first : last + 1] = map(areal, shapely.difference(free[first : last + 1], taken))
    return Dowel(x, y, first, last)


def _choose_positions(
    room: Region, rooms_above: Sequence[Region], existing: list[tuple[float, float]], pitch: float, share: float
) -> list[list[float]]:
    """Return the positions that make a pair with the joint's existing dowels, or one position if only one dowel fits.

    The room is narrowed to what it shares with the layers above, for as long as the pair stays far enough apart.
    """
    widest = _widest_pair(room, existing).distance
    far_enough = max(share * widest, pitch)
    only_one_fits = widest < pitch and not existing
    for room_above in rooms_above:
        shared = areal(shapely.intersection(room, room_above))
        if shared.is_empty:
            break
        if not only_one_fits and _widest_pair(shared, existing).distance < far_enough:
            break
        room = shared
    if only_one_fits:
        return shapely.get_coordinates(shapely.point_on_surface(room)).tolist()  # type: ignore[no-any-return]
    # The dowels keep away from the edge if they can still be far enough apart.
    inner = shapely.buffer(room, -pitch / 2)
    if not inner.is_empty and _widest_pair(inner, existing).distance >= far_enough:
        room = inner
    return _widest_pair(room, existing).new_points


class _Pair(NamedTuple):
    distance: float
    new_points: list[list[float]]  # those of the two points that have no dowel yet


def _widest_pair(room: Region, existing: list[tuple[float, float]]) -> _Pair:
    """Return the two points of the room that are furthest apart. If there is an existing dowel, it is one of them."""
    corners = shapely.get_coordinates(shapely.convex_hull(room))
    corners = corners[:: len(corners) // 100 + 1]
    partners = np.array(existing) if existing else corners
    distances = np.linalg.norm(corners[:, None] - partners, axis=2)
    corner, partner = np.unravel_index(distances.argmax(), distances.shape)
    new = [corner] if existing else [corner, partner]
    return _Pair(float(distances.max()), corners[new].tolist())
