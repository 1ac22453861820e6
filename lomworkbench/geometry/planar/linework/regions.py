"""The region that closed loops enclose: every second loop, counted from the outside, is a hole.

Loops may touch, repeat each other or cross by a hair. Holes that overlap are one hole, since all of it would fall out.
Any other crossing can be read in two ways, and is refused.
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
"""A crossing is a drawing mistake if it encloses less than SPECK mm2, and less than SPECK_SHARE of its loop."""

NOTCH_SHARE = 0.1
"""An empty loop that lies along the edge of the loop round it is a notch, if it has under this share of its area."""

RAYS = 24
SURROUNDED = 0.75
"""A loop is surrounded if open lines block more than this share of the rays that go out from it."""


def enclosed(loops: Sequence[Line], limits: Limits, repairs: Repairs) -> Region:
    """Return the region that the loops enclose. Raise `SideUnknownError` if inside and outside cannot be told apart."""
    shapes = np.array([shape for loop in loops for shape in _untangled(loop, limits, repairs)], object)
    if not len(shapes):
        return shapely.MultiPolygon()
    shapes = _without_repeats(shapes, limits, repairs)
    parents, neighbours, crossing = _relations(shapes, limits, repairs)
    levels = np.zeros(len(shapes), np.int64)
    for index in np.argsort(-shapely.area(shapes), kind="stable"):
        levels[index] = 0 if parents[index] < 0 else levels[parents[index]] + 1
    _check_contacts(shapes, parents, levels, neighbours, crossing, repairs)
    holes: dict[int, list[Any]] = defaultdict(list)
    for index in np.flatnonzero(levels % 2):
        holes[parents[index]].append(shapes[index])
    outlines = np.flatnonzero(levels % 2 == 0)
    pieces = [shapely.difference(shapes[index], shapely.union_all(holes[index])) for index in outlines]
    return areal(shapely.union_all(pieces))


def _check_contacts(
    shapes: Any,
    parents: Ints,
    levels: Ints,
    neighbours: list[tuple[int, int]],
    crossing: list[tuple[int, int]],
    repairs: Repairs,
) -> None:
    """Note each pair of loops that cross or share an edge as a repair, or refuse it if its meaning is unclear."""
    is_parent = np.isin(np.arange(len(shapes)), parents)
    is_hole = levels % 2 == 1
    for first, second in crossing:
        place = _meeting(shapes[first], shapes[second])
        are_holes_in_one_loop = parents[first] == parents[second] and is_hole[first]
        if not are_holes_in_one_loop or is_parent[first] or is_parent[second]:
            raise SideUnknownError("its loops cross or touch at {}", place, "Trim or unite them")
        repairs.united.append(place)
    for first, second in neighbours:
        place = _meeting(shapes[first], shapes[second])
        if parents[second] == first:
            if is_parent[second] or shapes[second].area > NOTCH_SHARE * shapes[first].area:
                reason = "a loop runs along the loop round it at {}, and may be a notch or a panel"
                raise SideUnknownError(reason, place, "Remove one of them")
            repairs.notches.append(place)
        elif not is_hole[first] and not is_hole[second]:
            repairs.shared.append(place)


def check_not_surrounded(loops: Sequence[Line], open_lines: Sequence[Line]) -> None:
    """Refuse a loop that has open lines round it: if those were meant to close, it is a hole and not a part."""
    if not loops or not open_lines:
        return
    shells = shapely.make_valid(np.array([shapely.polygons(loop.points) for loop in loops], object))
    middles = shapely.point_on_surface(shells)
    lines = np.array([line.shape for line in open_lines], object)
    line_middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    line_holders = _holders(shells, line_middles, np.zeros(len(lines)))
    loop_holders = _holders(shells, middles, shapely.area(shells))
    # Open lines can surround only the loops that lie in the same shell as they do.
    for holder in np.intersect1d(line_holders, loop_holders):
        held_lines = [open_lines[index] for index in np.flatnonzero(line_holders == holder)]
        place = _surrounded(shells[loop_holders == holder], held_lines)
        if place is not None:
            reason = "open lines run round the loop at {}, which may be a part or a hole"
            raise SideUnknownError(reason, place, "Close those lines or remove them")


def check_no_notch(loops: Sequence[Line], open_lines: Sequence[Line], limits: Limits) -> None:
    """Refuse a bent line that begins and ends on one loop. It may be a notch or a keyway that was never trimmed."""
    tree = shapely.STRtree([loop.shape for loop in loops])
    for line in open_lines:
        tail, head = shapely.points(line.points[[0, -1]])
        loops_at_tail = tree.query(tail, "dwithin", limits.hairline)
        loops_at_head = tree.query(head, "dwithin", limits.hairline)
        if len(np.intersect1d(loops_at_tail, loops_at_head)) and not line.is_straight(limits.hairline):
            raise SideUnknownError("its lines branch at {}", line.at(line.length / 2), "Remove the extra lines")


def _surrounded(shells: Any, lines: list[Line]) -> Floats | None:
    """Return a place in one of the shells that the lines surround, if there is one.

    A shell is surrounded if one line would contain it when closed, or if the lines block most rays from its middle.
    """
    bent = [shapely.polygons(line.points) for line in lines if len(line.points) > 2]
    _, within = shapely.STRtree(shells).query(shapely.make_valid(np.array(bent, object)), predicate="contains")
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
        blocked_beams, _ = tree.query(beams, predicate="intersects")
        if len(np.unique(blocked_beams)) > SURROUNDED * RAYS:
            return np.asarray(middle)
    return None


def _holders(shells: Any, points: Any, sizes: Floats) -> Ints:
    """Return, for each point, the smallest shell that holds it and has more area than its size, or -1."""
    areas = shapely.area(shells)
    shell, point = shapely.STRtree(points).query(shells, predicate="contains")
    is_larger = areas[shell] > sizes[point] * (1 + 1e-3)
    return _smallest(shell[is_larger], point[is_larger], areas, len(points))


def _smallest(outer: Ints, inner: Ints, areas: Floats, count: int) -> Ints:
    """Return the smallest shell that each of `count` items is in, or -1. Item `inner[i]` is in shell `outer[i]`."""
    order = np.lexsort((areas[outer], inner))
    held, firsts = np.unique(inner[order], return_index=True)
    found = np.full(count, -1, np.int64)
    found[held] = outer[order][firsts]
    return found


def _untangled(loop: Line, limits: Limits, repairs: Repairs) -> list[Any]:
    """Return a simple polygon without holes for each ring that the loop really has. The loop may cross itself."""
    if loop.shape.is_simple:
        return [shapely.polygons(loop.points)]
    cells, windings = wound_cells(np.array([loop.shape]), from_lines([loop.points]).segments)
    areas = shapely.area(cells)
    # The largest cell says which way the loop runs. If the loop does not wind round that cell, all cells decide.
    direction = np.sign(windings[areas.argmax()] or windings @ areas)
    is_tangle = (windings != direction) & (windings != 0)
    for cell, winding in zip(cells[is_tangle], windings[is_tangle], strict=True):
        place = _crossing_on(cell, loop)
        # A slit that was narrowed by a kerf until its sides passed each other is wound round twice.
        is_closed_slit = winding == 2 * direction and 2 * cell.area < limits.gap * cell.length
        if not is_closed_slit and not _is_slip(cell, areas.sum(), limits):
            raise SideUnknownError("its loops cross or touch at {}", place, "Trim or unite them")
        repairs.crossings.append(place)
    rings = shapely.get_rings(polygons(shapely.union_all(cells[windings * direction > 0])))
    filled = shapely.polygons(rings)
    return [
        shape
        for shape in filled
        if shape.area == shapely.area(filled).max() or not _is_slip(shape, areas.sum(), limits)
    ]


def _is_slip(shape: Any, loop_area: float, limits: Limits) -> bool:
    """Return whether every piece of a shape is too thin or too small to be meant, compared with the loop's area."""
    pieces = polygons(shape)
    areas = shapely.area(pieces)
    is_thin = (2 * areas < limits.hairline * shapely.length(pieces)) & (areas < loop_area / 2)
    is_tiny = areas < min(SPECK, SPECK_SHARE * loop_area)
    return bool((is_thin | is_tiny).all())


def _without_repeats(shapes: Any, limits: Limits, repairs: Repairs) -> Any:
    """Return the shapes, except those that are almost the same as an earlier one."""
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
    """Return each shape's parent or -1, the pairs that share an edge, and the pairs that cross."""
    areas = shapely.area(shapes)
    rank = np.argsort(np.argsort(-areas, kind="stable"))
    pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    larger_is_first = rank[pairs[0]] < rank[pairs[1]]
    outer, inner = pairs[:, larger_is_first]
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
    """Return how much of the small shape's outline lies on the large one's. A tangent counts for almost nothing."""
    beside = shapely.clip_by_rect(large.boundary, *small.buffer(limits.hairline).bounds)
    return float(shapely.intersection(small.boundary, beside.buffer(limits.same / 10)).length)


def _crossing_on(cell: Any, loop: Line) -> Floats:
    """Return a corner of the cell that the loop does not have, which must be a crossing. If none, return any corner."""
    corners = shapely.get_coordinates(cell)
    is_loop_point = np.isin(corners @ [1, 1j], loop.points @ [1, 1j])
    return np.asarray(corners[is_loop_point.argmin()])


def _meeting(first: Any, second: Any) -> Floats:
    """Return a point where the outlines of two shapes meet."""
    return np.asarray(shapely.get_coordinates(shapely.shortest_line(first.boundary, second.boundary))[0])
