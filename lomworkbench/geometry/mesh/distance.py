"""How far points are from triangles."""

import math

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.kernels import inlined, kernel
from lomworkbench.geometry.mesh.box_tree import DEEPEST, solid_tree
from lomworkbench.progress import Progress, spread

BATCH = 4096

Vector = tuple[float, float, float]


def distances(corners: Floats, points: Floats, progress: Progress, *, round_x: bool = False) -> Floats:
    """From each of (n, 3) points to the nearest of (m, 3, 3) triangles. `round_x` is quicker for a turned part."""
    corners, boxes, spans = solid_tree(corners, round_x=round_x)
    batches = np.split(np.ascontiguousarray(points), range(BATCH, len(points), BATCH))
    return np.concatenate(spread(lambda some: _nearest(corners, boxes, spans, some), batches, "Measuring", progress))


@kernel
def _nearest(corners: Floats, boxes: Floats, spans: Ints, points: Floats) -> Floats:
    found, stack, last = np.empty(len(points)), np.zeros(DEEPEST, np.int64), 0
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        best, stack[0], n = _to_triangle(corners, last, x, y, z), 0, 1  # the last one's is mostly near
        while n:
            n -= 1
            node = stack[n]
            dx, dy = max(boxes[node, 0] - x, x - boxes[node, 3], 0.0), max(boxes[node, 1] - y, y - boxes[node, 4], 0.0)
            if dx * dx + dy * dy + max(boxes[node, 2] - z, z - boxes[node, 5], 0.0) ** 2 >= best:
                continue
            for t in range(spans[node, 0], spans[node, 0] + spans[node, 1]):
                squared = _to_triangle(corners, t, x, y, z)
                if squared < best:
                    best, last = squared, t
            if spans[node, 1] == 0:
                stack[n], stack[n + 1], n = spans[node, 0], spans[node, 0] + 1, n + 2
        found[p] = math.sqrt(best)
    return found


@inlined
def _to_triangle(corners: Floats, t: int, x: float, y: float, z: float) -> float:
    a = corners[t, 0, 0] - x, corners[t, 0, 1] - y, corners[t, 0, 2] - z
    b = corners[t, 1, 0] - x, corners[t, 1, 1] - y, corners[t, 1, 2] - z
    c = corners[t, 2, 0] - x, corners[t, 2, 1] - y, corners[t, 2, 2] - z
    return _from_origin(a, b, c)


@kernel
def _from_origin(a: Vector, b: Vector, c: Vector) -> float:
    """Squared."""
    normal = _cross(_less(b, a), _less(c, a))
    if min(_dot(normal, _cross(a, b)), _dot(normal, _cross(b, c)), _dot(normal, _cross(c, a))) > 0:
        return _dot(normal, a) ** 2 / _dot(normal, normal)
    return min(_to_edge(a, b), _to_edge(b, c), _to_edge(c, a))


@kernel
def _to_edge(a: Vector, b: Vector) -> float:
    step = _less(b, a)
    share = min(max(-_dot(a, step) / max(_dot(step, step), 1e-30), 0.0), 1.0)
    return (a[0] + share * step[0]) ** 2 + (a[1] + share * step[1]) ** 2 + (a[2] + share * step[2]) ** 2


@kernel
def _less(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
