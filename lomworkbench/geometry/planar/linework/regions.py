"""The region that closed loops enclose: every second loop, counted from the outside, is a hole.

Loops may touch, repeat each other or cross by a hair. Holes that overlap are one hole, since all of it would fall out.
Any other crossing has two readings, and is refused.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar.contours import wound_cells
from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.linework.findings import Limits, Repairs, SideUnknownError
from lomworkbench.geometry.planar.polylines import Region, areal, from_lines, polygons

SPECK = 0.1
SPECK_SHARE = 0.02
"""A crossing is a slip if it encloses less than this many mm2, and less than this share of its loop."""

NOTCH_SHARE = 0.1
"""An empty loop that lies along the edge of the loop round it is a notch, if it has under this share of its area."""

RAYS = 24
SURROUNDED = 0.75
"""A loop is surrounded if open lines hide this share of the directions round it."""


def enclosed(loops: Sequence[Line], limits: Limits, repairs: Repairs) -> Region:
    shapes = np.array([shape for loop in loops for shape in _untangled(loop, limits, repairs)], object)
    if not len(shapes):
        return shapely.MultiPolygon()
    shapes = _without_repeats(shapes, limits, repairs)
    parents, neighbours, crossing = _relations(shapes, limits, repairs)
    levels = np.zeros(len(shapes), np.int64)
    for index in np.argsort(-shapely.area(shapes), kind="stable"):
        levels[index] = 0 if parents[index] < 0 else levels[parents[index]] + 1
    is_parent = np.isin(np.arange(len(shapes)), parents)
    for first, second in crossing:
        place = _meeting(shapes[first], shapes[second])
        if parents[first] != parents[second] or not levels[first] % 2 or is_parent[first] or is_parent[second]:
            raise SideUnknownError("its loops cross or touch at {}", place, "Trim or unite them")
        repairs.united.append(place)
    for first, second in neighbours:
        place = _meeting(shapes[first], shapes[second])
        if parents[second] == first:
            if is_parent[second] or shapes[second].area > NOTCH_SHARE * shapes[first].area:
                reason = "a loop runs along the loop round it at {}, and may be a notch or a panel"
                raise SideUnknownError(reason, place, "Remove one of them")
            repairs.notches.append(place)
        elif not levels[first] % 2 and not levels[second] % 2:
            repairs.shared.append(place)
    holes: dict[int, list[Any]] = defaultdict(list)
    for index in np.flatnonzero(levels % 2):
        holes[parents[index]].append(shapes[index])
    solid = np.flatnonzero(levels % 2 == 0)
    return areal(shapely.union_all([shapely.difference(shapes[k], shapely.union_all(holes[k])) for k in solid]))


def check_not_surrounded(loops: Sequence[Line], open_lines: Sequence[Line]) -> None:
    """Refuse a loop that has open lines round it: if those were meant to close, it is a hole and not a part."""
    if not loops or not open_lines:
        return
    shells = shapely.make_valid(np.array([shapely.polygons(loop.points) for loop in loops], object))
    middles = shapely.point_on_surface(shells)
    lines = np.array([line.shape for line in open_lines], object)
    beside = _holders(shells, shapely.line_interpolate_point(lines, 0.5, normalized=True), np.zeros(len(lines)))
    around = _holders(shells, middles, shapely.area(shells))
    for holder in np.intersect1d(beside, around):
        own = [open_lines[index] for index in np.flatnonzero(beside == holder)]
        place = _surrounded(shells[around == holder], own)
        if place is not None:
            reason = "open lines run round the loop at {}, which may be a part or a hole"
            raise SideUnknownError(reason, place, "Close those lines or remove them")


def check_no_notch(loops: Sequence[Line], open_lines: Sequence[Line], limits: Limits) -> None:
    """Refuse a bent line that begins and ends on one loop. It may be a notch or a keyway that was never trimmed."""
    tree = shapely.STRtree([loop.shape for loop in loops])
    for line in open_lines:
        tail, head = (tree.query(end, "dwithin", limits.hairline) for end in shapely.points(line.points[[0, -1]]))
        if len(np.intersect1d(tail, head)) and not line.is_straight(limits.hairline):
            raise SideUnknownError("its lines branch at {}", line.at(line.length / 2), "Remove the extra lines")


def _surrounded(shells: Any, lines: list[Line]) -> Floats | None:
    """A place in one of the shells that the lines surround, if there is one."""
    bent = [shapely.polygons(line.points) for line in lines if len(line.points) > 2]
    within = shapely.STRtree(shells).query(shapely.make_valid(np.array(bent, object)), predicate="contains")[1]
    middles = shapely.get_coordinates(shapely.point_on_surface(shells))
    if len(within):
        return np.asarray(middles[within.min()])
    shapes = np.array([line.shape for line in lines], object)
    hull = shapely.convex_hull(shapely.multilinestrings(shapes))
    tree = shapely.STRtree(shapes)
    angles = (np.arange(RAYS) + 0.37) * 2 * np.pi / RAYS
    rays = hull.length * np.column_stack((np.cos(angles), np.sin(angles)))
    for middle in middles[shapely.contains_xy(hull, *middles.T)]:
        beams = shapely.linestrings(np.stack((np.broadcast_to(middle, rays.shape), middle + rays), axis=1))
        if len(np.unique(tree.query(beams, predicate="intersects")[0])) > SURROUNDED * RAYS:
            return np.asarray(middle)
    return None


def _holders(shells: Any, points: Any, sizes: Floats) -> Ints:
    """For each point, the smallest shell that holds it and is larger than its size; -1 where there is none."""
    areas = shapely.area(shells)
    shell, point = shapely.STRtree(points).query(shells, predicate="contains")
    is_larger = areas[shell] > sizes[point] * (1 + 1e-3)
    return _smallest(shell[is_larger], point[is_larger], areas, len(points))


def _smallest(outer: Ints, inner: Ints, areas: Floats, count: int) -> Ints:
    """For each of so many things, the smallest of the shells that it is paired with; -1 where there is none."""
    order = np.lexsort((areas[outer], inner))
    held, firsts = np.unique(inner[order], return_index=True)
    found = np.full(count, -1, np.int64)
    found[held] = outer[order][firsts]
    return found


def _untangled(loop: Line, limits: Limits, repairs: Repairs) -> list[Any]:
    """Simple polygons without holes, one for each ring that the loop really has."""
    if loop.shape.is_simple:
        return [shapely.polygons(loop.points)]
    cells, windings = wound_cells(np.array([loop.shape]), from_lines([loop.points]).segments)
    areas = shapely.area(cells)
    way = np.sign(windings[areas.argmax()] or windings @ areas)
    is_odd = (windings != way) & (windings != 0)
    for cell, winding in zip(cells[is_odd], windings[is_odd], strict=True):
        place = _crossing_on(cell, loop)
        # A slit that was narrowed by a kerf until its sides passed each other is wound round twice.
        is_closed_slit = winding == 2 * way and 2 * cell.area < limits.gap * cell.length
        if not is_closed_slit and not _is_slip(cell, areas.sum(), limits):
            raise SideUnknownError("its loops cross or touch at {}", place, "Trim or unite them")
        repairs.crossings.append(place)
    rings = shapely.get_rings(polygons(shapely.union_all(cells[windings * way > 0])))
    filled = shapely.polygons(rings)
    return [
        shape
        for shape in filled
        if shape.area == shapely.area(filled).max() or not _is_slip(shape, areas.sum(), limits)
    ]


def _is_slip(shape: Any, beside: float, limits: Limits) -> bool:
    """Whether each piece of a shape is too thin or too small to be meant, beside a loop of that area."""
    pieces = polygons(shape)
    areas = shapely.area(pieces)
    is_thin = (2 * areas < limits.hairline * shapely.length(pieces)) & (areas < beside / 2)
    return bool((is_thin | (areas < min(SPECK, SPECK_SHARE * beside))).all())


def _without_repeats(shapes: Any, limits: Limits, repairs: Repairs) -> Any:
    boxes = shapely.bounds(shapes)
    pairs = cKDTree(boxes).query_pairs(limits.hairline, p=np.inf, output_type="ndarray")
    is_repeat = np.zeros(len(shapes), bool)
    for first, second in sorted(pairs.tolist()):
        if not is_repeat[first] and not is_repeat[second]:
            difference = shapely.symmetric_difference(shapes[first], shapes[second])
            is_repeat[second] = _is_slip(difference, shapes[first].area, limits)
    repairs.repeats += int(is_repeat.sum())
    return shapes[~is_repeat]


def _relations(
    shapes: Any, limits: Limits, repairs: Repairs
) -> tuple[Ints, list[tuple[int, int]], list[tuple[int, int]]]:
    """Each shape's parent or -1, the pairs that share an edge, and the pairs that cross."""
    areas = shapely.area(shapes)
    rank = np.argsort(np.argsort(-areas, kind="stable"))
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    outer, inner = outer[rank[outer] < rank[inner]], inner[rank[outer] < rank[inner]]
    shapely.prepare(shapes)
    holds = shapely.contains_properly(shapes[outer], shapes[inner])
    neighbours = []
    crossing = []
    for pair in np.flatnonzero(~holds):
        large = shapes[outer[pair]]
        small = shapes[inner[pair]]
        common = shapely.intersection(large, small)
        beyond = shapely.difference(small, large)
        holds[pair] = beyond.area < common.area
        slip = beyond if holds[pair] else common
        if not _is_slip(slip, small.area, limits):
            holds[pair] = False
            crossing.append((outer[pair], inner[pair]))
        elif _shared_length(large, small, limits) > 10 * limits.hairline:
            neighbours.append((outer[pair], inner[pair]))
        elif slip.area > limits.same**2:
            repairs.crossings.append(_meeting(large, small))
    return _smallest(outer[holds], inner[holds], areas, len(shapes)), neighbours, crossing


def _shared_length(large: Any, small: Any, limits: Limits) -> float:
    """How much of the small shape's outline lies on the large one's. A mere tangent counts for next to nothing."""
    beside = shapely.clip_by_rect(large.boundary, *small.buffer(limits.hairline).bounds)
    return float(shapely.intersection(small.boundary, beside.buffer(limits.same / 10)).length)


def _crossing_on(cell: Any, loop: Line) -> Floats:
    """A corner of the cell that the loop does not have, and that is therefore a crossing; or else any corner."""
    corners = shapely.get_coordinates(cell)
    return np.asarray(corners[np.isin(corners @ [1, 1j], loop.points @ [1, 1j]).argmin()])


def _meeting(first: Any, second: Any) -> Floats:
    """A point where the outlines of two shapes meet."""
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(first.boundary, second.boundary))[0])
