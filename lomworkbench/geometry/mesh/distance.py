"""Measure the distance from points to a mesh.

The search walks a tree of boxes, and skips every box that is further away than the nearest triangle found so far.
"""

import math

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.mesh.box_tree import (
    COUNT,
    DEEPEST,
    FIRST,
    MAX_X,
    MAX_Y,
    MAX_Z,
    MIN_X,
    MIN_Y,
    MIN_Z,
    solid_tree,
)
from lomworkbench.progress import Progress, spread

BATCH = 4096

Vector = tuple[float, float, float]


def distances(corners: Floats, points: Floats, progress: Progress, *, round_x: bool = False) -> Floats:
    """Return the distance from each of (n, 3) points to the nearest of (m, 3, 3) triangles.

    `round_x` makes the search quicker for a part that is turned about the X axis.
    """
    corners, boxes, spans = solid_tree(corners, round_x=round_x)
    batches = np.split(np.ascontiguousarray(points), range(BATCH, len(points), BATCH))
    results = spread(lambda batch: _nearest(corners, boxes, spans, batch), batches, "Measuring distances", progress)
    return np.concatenate(results)


@kernel
def _nearest(corners: Floats, boxes: Floats, spans: Ints, points: Floats) -> Floats:
    """Return the distance from each point to its nearest triangle."""
    result = np.empty(len(points))
    stack = np.zeros(DEEPEST, np.int64)
    nearest = 0
    for i in range(len(points)):
        x = points[i, 0]
        y = points[i, 1]
        z = points[i, 2]
        # The triangle that was nearest to the previous point is usually near to this point too.
        least = _squared_to_triangle(corners, nearest, x, y, z)
        stack[0] = 0
        pending = 1
        while pending:
            pending -= 1
            node = stack[pending]
            dx = max(boxes[node, MIN_X] - x, x - boxes[node, MAX_X], 0.0)
            dy = max(boxes[node, MIN_Y] - y, y - boxes[node, MAX_Y], 0.0)
            dz = max(boxes[node, MIN_Z] - z, z - boxes[node, MAX_Z], 0.0)
            if dx * dx + dy * dy + dz**2 >= least:
                continue
            first = spans[node, FIRST]
            count = spans[node, COUNT]
            for triangle in range(first, first + count):
                squared = _squared_to_triangle(corners, triangle, x, y, z)
                if squared < least:
                    least = squared
                    nearest = triangle
            if count == 0:
                stack[pending] = first
                stack[pending + 1] = first + 1
                pending += 2
        result[i] = math.sqrt(least)
    return result


@inlined
def _squared_to_triangle(corners: Floats, triangle: int, x: float, y: float, z: float) -> float:
    """Return the squared distance from a point to a triangle."""
    a = corners[triangle, 0, 0] - x, corners[triangle, 0, 1] - y, corners[triangle, 0, 2] - z
    b = corners[triangle, 1, 0] - x, corners[triangle, 1, 1] - y, corners[triangle, 1, 2] - z
    c = corners[triangle, 2, 0] - x, corners[triangle, 2, 1] - y, corners[triangle, 2, 2] - z
    return _origin_to_triangle(a, b, c)


@kernel
def _origin_to_triangle(a: Vector, b: Vector, c: Vector) -> float:
    """Return the squared distance from the origin to the triangle abc."""
    normal = _cross(_subtract(b, a), _subtract(c, a))
    inside_ab = _dot(normal, _cross(a, b))
    inside_bc = _dot(normal, _cross(b, c))
    inside_ca = _dot(normal, _cross(c, a))
    if min(inside_ab, inside_bc, inside_ca) > 0:  # The nearest point of the plane is inside the triangle.
        return _dot(normal, a) ** 2 / _dot(normal, normal)
    return min(_origin_to_edge(a, b), _origin_to_edge(b, c), _origin_to_edge(c, a))


@kernel
def _origin_to_edge(a: Vector, b: Vector) -> float:
    """Return the squared distance from the origin to the edge ab."""
    step = _subtract(b, a)
    share = -_dot(a, step) / max(_dot(step, step), 1e-30)
    share = min(max(share, 0.0), 1.0)
    return (a[0] + share * step[0]) ** 2 + (a[1] + share * step[1]) ** 2 + (a[2] + share * step[2]) ** 2


@kernel
def _subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
