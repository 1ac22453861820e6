"""Cut a closed mesh by many level planes at once.

Segments are linked by the mesh's topology, never by comparing coordinates, so every contour closes.
There is one rule for all degenerate cases: a point exactly in a plane counts as below it. A plane through
vertices, along edges or along a flat face therefore gives the section just above it.
"""

from itertools import pairwise

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, starts_of
from lomworkbench.geometry.kernels import kernel
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.geometry.planar.polylines import Polylines


def slice_mesh(mesh: Mesh, heights: Floats) -> list[Polylines]:
    """Return the closed contours at each of the ascending heights, with the material on their left."""
    if (mesh.twins < 0).any():
        raise ValueError("only a closed mesh can be sliced")
    planes_below = np.searchsorted(heights, mesh.points[:, 2]).astype(np.int64)
    corners = np.ascontiguousarray(mesh.triangles).ravel()
    points, firsts, counts, planes = _trace_contours(mesh.points, corners, mesh.twins, planes_below, heights)
    order = np.argsort(planes, kind="stable")
    layer_starts = np.searchsorted(planes[order], np.arange(len(heights) + 1))
    starts = starts_of(counts[order])
    points = _gather(points, firsts[order], starts)
    return [
        Polylines(points[starts[first] : starts[last]], starts[first : last + 1] - starts[first])
        for first, last in pairwise(layer_starts.tolist())
    ]


@kernel
def _trace_contours(
    points: Floats, corners: Ints, twins: Ints, planes_below: Ints, heights: Floats
) -> tuple[Floats, Ints, Ints, Ints]:
    """Follow every contour from triangle to triangle, starting at each crossing that has not been seen yet.

    Return the points of all contours in the order found, and each contour's first point, point count and plane.
    """
    triangle_count = len(corners) // 3
    lowest = np.empty(triangle_count, np.int64)
    highest = np.empty(triangle_count, np.int64)
    slot = np.empty(triangle_count, np.int64)  # A triangle's crossing of a plane has the number slot[triangle] + plane.
    crossing_count = 0
    for triangle in range(triangle_count):
        below_a = planes_below[corners[3 * triangle]]
        below_b = planes_below[corners[3 * triangle + 1]]
        below_c = planes_below[corners[3 * triangle + 2]]
        lowest[triangle] = min(below_a, below_b, below_c)
        highest[triangle] = max(below_a, below_b, below_c)
        slot[triangle] = crossing_count - lowest[triangle]
        crossing_count += highest[triangle] - lowest[triangle]

    seen = np.zeros(crossing_count, np.uint8)
    # A contour that is kept crosses three triangles or more, and repeats one point.
    most_contours = crossing_count // 3 + 1
    out = np.empty((crossing_count + most_contours, 2))
    firsts = np.empty(most_contours, np.int64)
    counts = np.empty(most_contours, np.int64)
    planes = np.empty(most_contours, np.int64)
    used = 0
    contour_count = 0
    for seed in range(triangle_count):
        for plane in range(lowest[seed], highest[seed]):
            first = used
            triangle = seed
            while not seen[slot[triangle] + plane]:
                seen[slot[triangle] + plane] = 1
                # With the material on the left, a contour leaves each triangle by the edge that rises.
                edge = 3 * triangle + 2
                tail = corners[edge]
                head = corners[3 * triangle]
                while not planes_below[tail] <= plane < planes_below[head]:
                    edge -= 1
                    head = tail
                    tail = corners[edge]
                share = (heights[plane] - points[tail, 2]) / (points[head, 2] - points[tail, 2])
                x = points[tail, 0] + share * (points[head, 0] - points[tail, 0])
                y = points[tail, 1] + share * (points[head, 1] - points[tail, 1])
                if used == first or x != out[used - 1, 0] or y != out[used - 1, 1]:
                    out[used, 0] = x
                    out[used, 1] = y
                    used += 1
                triangle = twins[edge] // 3
            if used > first and out[used - 1, 0] == out[first, 0] and out[used - 1, 1] == out[first, 1]:
                used -= 1
            if used - first < 3:  # Fewer than three distinct points enclose nothing.
                used = first
                continue
            out[used, 0] = out[first, 0]
            out[used, 1] = out[first, 1]
            used += 1
            firsts[contour_count] = first
            counts[contour_count] = used - first
            planes[contour_count] = plane
            contour_count += 1
    return out, firsts[:contour_count], counts[:contour_count], planes[:contour_count]


@kernel
def _gather(points: Floats, firsts: Ints, starts: Ints) -> Floats:
    """Copy each contour from its place at `firsts` to its place at `starts` in a new array."""
    out = np.empty((starts[-1], 2))
    for contour in range(len(firsts)):
        shift = firsts[contour] - starts[contour]
        for i in range(starts[contour], starts[contour + 1]):
            out[i, 0] = points[i + shift, 0]
            out[i, 1] = points[i + shift, 1]
    return out
