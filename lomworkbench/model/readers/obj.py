"""Read an OBJ mesh. Libraries cut its polygons into fans, which is wrong where a polygon is concave."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar.triangulation import fill_loops
from lomworkbench.model.body import MeshBody
from lomworkbench.translation import tr


def read_obj(path: Path) -> MeshBody:
    """Return the file's polygons as triangles. Raise ValueError if the file is damaged."""
    points, polygon_groups = _parse(path.read_bytes())
    if any(polygons.min() < 0 or polygons.max() >= len(points) for polygons in polygon_groups):
        raise ValueError(tr("a face names a point that is not there"))
    if not np.isfinite(points).all():
        raise ValueError(tr("some of its coordinates are not finite numbers"))
    triangles = [np.empty((0, 3), np.int64)]
    triangles += [_triangulate(points, polygons) for polygons in polygon_groups]
    return MeshBody(path.name, points, np.concatenate(triangles))


def _parse(data: bytes) -> tuple[Floats, list[Ints]]:
    """Return the points, and one array of polygons for each number of corners."""
    coordinates = []
    polygons_by_size: dict[int, list[list[int]]] = defaultdict(list)
    # A backslash at the end of a line continues that line.
    text = data.replace(b"\\\r\n", b" ").replace(b"\\\n", b" ")
    for line in text.splitlines():
        words = line.partition(b"#")[0].split()
        if not words:
            continue
        keyword = words.pop(0)
        if keyword == b"v":
            x, y, z = words[:3]
            coordinates.append((float(x), float(y), float(z)))
        elif keyword == b"f" and len(words) > 2:
            # Points are numbered from 1. A negative number counts back from the last point so far.
            numbers = [int(word.partition(b"/")[0]) for word in words]
            polygon = [number + len(coordinates) if number < 0 else number - 1 for number in numbers]
            polygons_by_size[len(words)].append(polygon)
    points = np.array(coordinates, np.float64).reshape(-1, 3)
    return points, [np.array(polygons, np.int64) for polygons in polygons_by_size.values()]


def _triangulate(points: Floats, polygons: Ints) -> Ints:
    """Return the triangles of (n, k) polygons.

    A polygon becomes a fan from its first corner, if all of that fan's triangles face the same way. The others are
    concave, and go through the slower general triangulation.
    """
    if polygons.shape[1] == 3:
        return polygons
    first_corners = np.broadcast_to(polygons[:, :1], polygons[:, 2:].shape)
    fans = np.stack((first_corners, polygons[:, 1:-1], polygons[:, 2:]), axis=2)
    a, b, c = np.moveaxis(points[fans], 2, 0)
    normals = np.cross(b - a, c - a)
    is_fan = (np.einsum("ntk,nk->nt", normals, normals.sum(axis=1)) >= 0).all(axis=1)
    concave = [fill_loops(points, [polygon]) for polygon in polygons[~is_fan]]
    return np.concatenate([fans[is_fan].reshape(-1, 3), *concave])
