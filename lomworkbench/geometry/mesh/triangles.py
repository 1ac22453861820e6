"""Triangle meshes and their topology."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Bools, Floats, Ints, connected_groups, starts_of
from lomworkbench.geometry.kernels import kernel

WELD_DISTANCE = 1e-6
"""Points this close, in mm, are one. It is ten times OpenCascade's own limit of confusion."""


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Floats  # (n, 3)
    triangles: Ints  # (m, 3), counter-clockwise seen from outside
    faces: Ints | None = None  # (m,) the B-rep face that each triangle is on, if there is one

    @cached_property
    def twins(self) -> Ints:
        """For each half-edge, the one that runs the other way, or -1 where there is none, as (3 * m,) int.

        Half-edge `3 * t + i` leaves corner i of triangle t. Where bodies touch along an edge there is
        more than one candidate; any pairing closes every section, and the winding rule does the rest.
        """
        return _pair_half_edges(np.ascontiguousarray(self.triangles).ravel(), len(self.points))

    @property
    def volume(self) -> float:
        """Negative when the mesh is inside out."""
        a, b, c = (self.points - self.points.mean(axis=0))[self.triangles.T]
        return float(np.einsum("ij,ij->", a, np.cross(b, c)) / 6)

    @property
    def area(self) -> float:
        return float(np.linalg.norm(self.normals, axis=1).sum() / 2)

    @cached_property
    def normals(self) -> Floats:
        """(m, 3), each twice as long as its triangle's area."""
        a, b, c = self.points[self.triangles.T]
        return np.asarray(np.cross(b - a, c - a), np.float64)

    def rim(self, which: Bools) -> Floats:
        """The edges round the chosen triangles, as (n, 2, 3) float with those triangles on their left."""
        triangles, twins = self.triangles[which], self.twins.reshape(-1, 3)[which]
        outer = (twins < 0) | ~which[twins // 3]
        return np.asarray(self.points[np.column_stack((triangles[outer], np.roll(triangles, -1, axis=1)[outer]))])

    def flipped(self) -> "Mesh":
        return Mesh(self.points, np.ascontiguousarray(self.triangles[:, ::-1]), self.faces)

    def scaled(self, factor: float) -> "Mesh":
        """About the origin."""
        return Mesh(factor * self.points, self.triangles, self.faces)

    def transformed(self, matrix: Floats) -> "Mesh":
        """Moved by a (4, 4) matrix."""
        return Mesh(transform(self.points, matrix), self.triangles, self.faces)


def transform(points: Floats, matrix: Floats) -> Floats:
    """(n, 3) points moved by a (4, 4) matrix."""
    # Not `@`: BLAS rounds differently from one processor to the next.
    x, y, z = (points[:, [axis]] * matrix[:3, axis] for axis in range(3))
    return np.asarray(x + y + z + matrix[:3, 3])


def plane_axes(normal: Floats) -> Floats:
    """(2, 3): two unit vectors that make a right-handed frame with a unit normal; X and Y for Z."""
    first = np.cross(np.eye(3)[1 if abs(normal[1]) < 0.9 else 0], normal)
    first /= np.linalg.norm(first)
    return np.array([first, np.cross(normal, first)])


def vector_area(corners: Floats) -> Floats:
    """Of a closed loop of (n, 3) points: its mean normal, as long as the area of its shadow along that."""
    spokes = corners - corners[0]
    return np.asarray(np.cross(spokes[:-1], spokes[1:]).sum(axis=0) / 2)


def solid_angles(corners: Floats) -> Floats:
    """Of (n, 3, 3) triangles, seen from the origin, by van Oosterom and Strackee's formula.

    Those of a closed mesh add up to 4 pi for each time that it winds round the origin.
    """
    a, b, c = corners.transpose(1, 0, 2)
    la, lb, lc = np.linalg.norm(corners, axis=2).T
    below = la * lb * lc + (a * b).sum(axis=1) * lc + (b * c).sum(axis=1) * la + (c * a).sum(axis=1) * lb
    return np.asarray(2 * np.arctan2((a * np.cross(b, c)).sum(axis=1), below))


def join(meshes: Sequence[Mesh]) -> Mesh:
    """All in one mesh, sharing no points and no faces. Triangles that are on no face get -1."""
    if len(meshes) == 1:
        return meshes[0]
    firsts = starts_of([len(mesh.points) for mesh in meshes])[:-1]
    faces, count = [], 0
    for mesh in meshes:
        own = np.full(len(mesh.triangles), -1) if mesh.faces is None else mesh.faces
        faces.append(np.where(own < 0, own, own + count))
        count += int(own.max(initial=-1)) + 1
    return Mesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([mesh.triangles + first for mesh, first in zip(meshes, firsts, strict=True)]),
        np.concatenate(faces),
    )


def weld(mesh: Mesh) -> Mesh:
    """With coincident points merged, and without the triangles that collapse or the points that nothing uses."""
    # Exact copies go first: an STL file repeats a point for every triangle at it, and their pairs would be legion.
    order = np.lexsort(mesh.points.T)
    is_new = np.diff(mesh.points[order], axis=0, prepend=np.nan).any(axis=1)
    distinct, count = order[is_new], int(is_new.sum())
    tree = cKDTree(mesh.points[distinct], balanced_tree=False, compact_nodes=False)
    pairs = tree.query_pairs(WELD_DISTANCE, output_type="ndarray")
    group = connected_groups(pairs[:, 0], pairs[:, 1], count)
    _, first = np.unique(group, return_index=True)
    merged = np.empty_like(order)
    merged[order] = distinct[first[group]][np.cumsum(is_new) - 1]
    triangles = merged[mesh.triangles]
    kept = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    used = np.zeros(len(mesh.points), bool)
    used[triangles[kept]] = True
    faces = None if mesh.faces is None else mesh.faces[kept]
    return Mesh(mesh.points[used], (np.cumsum(used, dtype=np.int64) - 1)[triangles[kept]], faces)


@kernel
def _pair_half_edges(tails: Ints, point_count: int) -> Ints:
    twins = np.full(len(tails), -1, np.int64)
    waiting = np.full(point_count, -1, np.int64)  # for each point, a linked list of unpaired half-edges that leave it
    following = np.empty(len(tails), np.int64)
    for edge in range(len(tails)):
        tail, head = tails[edge], tails[edge - edge % 3 + (edge + 1) % 3]
        before, other = -1, waiting[head]
        while other >= 0 and tails[other - other % 3 + (other + 1) % 3] != tail:
            before, other = other, following[other]
        if other < 0:
            following[edge], waiting[tail] = waiting[tail], edge
            continue
        twins[edge], twins[other] = other, edge
        if before < 0:
            waiting[head] = following[other]
        else:
            following[before] = following[other]
    return twins
