"""From a layer's contours to the material that they bound."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.planar.polylines import Polylines, Region

MIN_AREA = 1e-12
"""A contour with less area, in mm2, is a plane grazing an edge or a point."""


@dataclass(frozen=True)
class ContourTree:
    parents: Ints  # the smallest contour around each, or -1
    levels: Ints  # the number of ancestors: even levels bound material and odd ones bound holes
    areas: Floats  # positive for counter-clockwise


def contour_tree(contours: Polylines) -> ContourTree:
    """How contours that do not cross one another are nested."""
    areas, boxes = _areas_and_boxes(contours.points, contours.starts)
    by_size = np.argsort(-np.abs(areas), kind="stable")
    parents, levels = _nest(contours.points, contours.starts, boxes, by_size)
    return ContourTree(parents, levels, areas)


def material(contours: Polylines, crack: float) -> Region:
    """All that the contours wind round, so that bodies which overlap are united.

    Bodies that touch are meshed apart, and so leave slivers between them. Those up to `crack` wide are closed:
    a cut along one would run through the middle of the part.
    """
    if not len(contours):
        return shapely.Polygon()
    tree = contour_tree(contours)
    if (np.where(tree.levels % 2, -tree.areas, tree.areas) > MIN_AREA).all():
        polygons = _polygons(contours, tree)
        region = shapely.multipolygons(polygons)
        if shapely.is_valid(region):
            return _close_cracks(region, crack) if _any_within(polygons, crack) else region
    return wound(contours.segments, crack)


def wound(segments: Floats, crack: float) -> Region:
    """All that closed chains of (n, 2, 2) directed segments wind round. They may cross, and come in any order."""
    segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
    if not len(segments):
        return shapely.Polygon()
    cells, windings = wound_cells(_joined(segments), segments)
    return _close_cracks(shapely.union_all(cells[windings != 0]), crack)


def wound_cells(lines: Any, segments: Floats) -> tuple[Any, Ints]:
    """The polygons into which an array of lines cuts the plane, and how often the segments wind round each."""
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return cells, _windings(segments, shapely.get_coordinates(shapely.point_on_surface(cells)))


def _joined(segments: Floats) -> Any:
    """As few lines, since GEOS spends far more on a line than on a point. Merging is slow, so plain runs go first."""
    begins = np.append(True, (segments[1:, 0] != segments[:-1, 1]).any(axis=1))
    kept = np.column_stack((begins, np.ones_like(begins)))
    lines = shapely.linestrings(segments[kept], indices=np.repeat(np.cumsum(begins) - 1, 1 + begins))
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines), directed=True))


def _polygons(contours: Polylines, tree: ContourTree) -> Region:
    rings = shapely.linearrings(contours.points, indices=contours.owners)
    is_hole = tree.levels % 2
    shell = np.where(is_hole, tree.parents, np.arange(len(rings)))
    order = np.lexsort((is_hole, shell))
    return shapely.polygons(rings[order], indices=np.cumsum(1 - is_hole[order]) - 1)


def _any_within(polygons: Region, distance: float) -> bool:
    if len(polygons) < 2:
        return False
    one, other = shapely.STRtree(polygons).query(shapely.buffer(shapely.envelope(polygons), distance, quad_segs=1))
    one, other = one[one < other], other[one < other]
    shapely.prepare(polygons)
    return bool(shapely.dwithin(polygons[one], polygons[other], distance).any())


def _close_cracks(region: Region, crack: float) -> Region:
    grown = shapely.buffer(region, crack / 2, join_style="mitre")
    return shapely.buffer(grown, -crack / 2, join_style="mitre")


@kernel
def _areas_and_boxes(points: Floats, starts: Ints) -> tuple[Floats, Floats]:
    areas, boxes = np.zeros(len(starts) - 1), np.empty((len(starts) - 1, 4))
    for contour in range(len(areas)):
        x0, y0 = points[starts[contour], 0], points[starts[contour], 1]
        left, bottom, right, top = x0, y0, x0, y0
        for i in range(starts[contour], starts[contour + 1] - 1):
            x, y = points[i, 0], points[i, 1]
            areas[contour] += ((x - x0) * (points[i + 1, 1] - y0) - (points[i + 1, 0] - x0) * (y - y0)) / 2
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
        boxes[contour, 0], boxes[contour, 1], boxes[contour, 2], boxes[contour, 3] = left, bottom, right, top
    return areas, boxes


@kernel
def _nest(points: Floats, starts: Ints, boxes: Floats, by_size: Ints) -> tuple[Ints, Ints]:
    parents, levels = np.full(len(by_size), -1, np.int64), np.zeros(len(by_size), np.int64)
    for rank in range(len(by_size)):
        child = by_size[rank]
        x, y = points[starts[child], 0], points[starts[child], 1]
        for larger in range(rank - 1, -1, -1):
            other = by_size[larger]
            if not (boxes[other, 0] <= x <= boxes[other, 2] and boxes[other, 1] <= y <= boxes[other, 3]):
                continue
            winding = 0
            for i in range(starts[other], starts[other + 1] - 1):
                winding += _crossing(points[i, 0], points[i, 1], points[i + 1, 0], points[i + 1, 1], x, y)
            if winding:
                parents[child], levels[child] = other, levels[other] + 1
                break
    return parents, levels


def _windings(segments: Floats, probes: Floats) -> Ints:
    """The probes are sorted by height, so that each segment meets only those whose ray it can cross."""
    order = np.argsort(probes[:, 1], kind="stable")
    firsts = np.searchsorted(probes[order, 1], segments[..., 1].min(axis=1))
    lasts = np.searchsorted(probes[order, 1], segments[..., 1].max(axis=1))
    windings = np.empty(len(probes), np.int64)
    windings[order] = _count_crossings(segments, probes[order], firsts, lasts)
    return windings


@kernel
def _count_crossings(segments: Floats, probes: Floats, firsts: Ints, lasts: Ints) -> Ints:
    windings = np.zeros(len(probes), np.int64)
    for s in range(len(segments)):
        ax, ay, bx, by = segments[s, 0, 0], segments[s, 0, 1], segments[s, 1, 0], segments[s, 1, 1]
        for p in range(firsts[s], lasts[s]):
            windings[p] += _crossing(ax, ay, bx, by, probes[p, 0], probes[p, 1])
    return windings


@kernel
def _crossing(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> int:
    """+1 if ab rises through the ray from (x, y) along +X, -1 if it falls through it, else 0."""
    if (ay <= y) == (by <= y):
        return 0
    rises = 1 if by > ay else -1
    return rises if rises * ((bx - ax) * (y - ay) - (x - ax) * (by - ay)) > 0 else 0
