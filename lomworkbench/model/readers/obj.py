"""Read an OBJ mesh. Libraries cut its polygons into fans, which is wrong where a polygon is concave."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints
from lomworkbench.geometry.planar.triangulation import fill_loops
from lomworkbench.model.body import MeshBody


def read_obj(path: Path) -> MeshBody:
    coordinates = []
    by_size: dict[int, list[list[int]]] = defaultdict(list)
    text = path.read_bytes().replace(b"\\\r\n", b" ").replace(b"\\\n", b" ")
    for line in text.splitlines():
        keyword, *words = line.partition(b"#")[0].split() or [b""]
        if keyword == b"v":
            x, y, z = words[:3]
            coordinates.append((float(x), float(y), float(z)))
        elif keyword == b"f" and len(words) > 2:
            numbers = [int(word.partition(b"/")[0]) for word in words]  # from 1, or back from the last point so far
            by_size[len(words)].append([number + len(coordinates) if number < 0 else number - 1 for number in numbers])
    points = np.array(coordinates, np.float64).reshape(-1, 3)
    groups = [np.array(faces, np.int64) for faces in by_size.values()]
    if any(faces.min() < 0 or faces.max() >= len(points) for faces in groups):
        raise ValueError("a face names a point that is not there")
    if not np.isfinite(points).all():
        raise ValueError("some of its coordinates are not finite numbers")
    triangles = [np.empty((0, 3), np.int64), *(_triangles(points, faces) for faces in groups)]
    return MeshBody(path.name, points, np.concatenate(triangles))


def _triangles(points: Floats, faces: Ints) -> Ints:
    """Of (n, k) polygons. Each is a fan from its first corner, if all of that fan's triangles face the same way."""
    if faces.shape[1] == 3:
        return faces
    firsts = np.broadcast_to(faces[:, :1], faces[:, 2:].shape)
    fans = np.stack((firsts, faces[:, 1:-1], faces[:, 2:]), axis=2)
    a, b, c = np.moveaxis(points[fans], 2, 0)
    normals = np.cross(b - a, c - a)
    is_fan = (np.einsum("ntk,nk->nt", normals, normals.sum(axis=1)) >= 0).all(axis=1)
    return np.concatenate([fans[is_fan].reshape(-1, 3), *(fill_loops(points, [face]) for face in faces[~is_fan])])
