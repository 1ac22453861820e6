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
    """The closed contours at each of the ascending heights, with the material on their left."""
    if (mesh.twins < 0).any():
        raise ValueError("only a closed mesh can be sliced")
    planes_below = np.searchsorted(heights, mesh.points[:, 2]).astype(np.int64)
    corners = np.ascontiguousarray(mesh.triangles).ravel()
    points, firsts, counts, planes = _walk(mesh.points, corners, mesh.twins, planes_below, heights)
    order = np.argsort(planes, kind="stable")
    layer_starts = np.searchsorted(planes[order], np.arange(len(heights) + 1))
    starts = starts_of(counts[order])
    points = _gather(points, firsts[order], starts)
    return [
        Polylines(points[starts[first] : starts[last]], starts[first : last + 1] - starts[first])
        for first, last in pairwise(layer_starts.tolist())
    ]


@kernel
def _walk(
    points: Floats, corners: Ints, twins: Ints, planes_below: Ints, heights: Floats
) -> tuple[Floats, Ints, Ints, Ints]:
    """All contours in the order found: their points, and each one's first point, point count and plane."""
    count = len(corners) // 3
    lowest, highest = np.empty(count, np.int64), np.empty(count, np.int64)
    slot, total = np.empty(count, np.int64), 0  # triangle t's crossing of plane k is number slot[t] + k
    for t in range(count):
        a, b, c = planes_below[corners[3 * t]], planes_below[corners[3 * t + 1]], planes_below[corners[3 * t + 2]]
        lowest[t], highest[t] = min(a, b, c), max(a, b, c)
        slot[t] = total - lowest[t]
        total += highest[t] - lowest[t]
    seen = np.zeros(total, np.uint8)
    most = total // 3 + 1  # a contour that is kept crosses three triangles or more, and repeats one point
    out = np.empty((total + most, 2))
    firsts, counts, planes = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    n = found = 0
    for seed in range(count):
        for k in range(lowest[seed], highest[seed]):
            first, t = n, seed
            while not seen[slot[t] + k]:
                seen[slot[t] + k] = 1
                # With the material on the left, a contour leaves each triangle by the edge that rises.
                edge, tail, head = 3 * t + 2, corners[3 * t + 2], corners[3 * t]
                while not planes_below[tail] <= k < planes_below[head]:
                    edge -= 1
                    tail, head = corners[edge], tail
                share = (heights[k] - points[tail, 2]) / (points[head, 2] - points[tail, 2])
                x = points[tail, 0] + share * (points[head, 0] - points[tail, 0])
                y = points[tail, 1] + share * (points[head, 1] - points[tail, 1])
                if n == first or x != out[n - 1, 0] or y != out[n - 1, 1]:
                    out[n, 0], out[n, 1] = x, y
                    n += 1
                t = twins[edge] // 3
            if n > first and out[n - 1, 0] == out[first, 0] and out[n - 1, 1] == out[first, 1]:
                n -= 1
            if n - first < 3:
                n = first
                continue
            out[n, 0], out[n, 1] = out[first, 0], out[first, 1]
            n += 1
            firsts[found], counts[found], planes[found] = first, n - first, k
            found += 1
    return out, firsts[:found], counts[:found], planes[:found]


@kernel
def _gather(points: Floats, firsts: Ints, starts: Ints) -> Floats:
    out = np.empty((starts[-1], 2))
    for contour in range(len(firsts)):
        shift = firsts[contour] - starts[contour]
        for i in range(starts[contour], starts[contour + 1]):
            out[i, 0], out[i, 1] = points[i + shift, 0], points[i + shift, 1]
    return out
