"""Close the cracks and the holes of a mesh."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints, connected_groups
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.geometry.mesh.triangles import Mesh, vector_area
from lomworkbench.geometry.planar.triangulation import TangledError, fill_loops

CRACK = 2e-4
WIDEST_CRACK = 0.005
"""As a share of the mesh's diagonal, and in mm. Open edges within both differ only by the rounding in the file."""

MOST_OPEN_EDGES = 200_000
"""Beyond this a mesh is loose triangles, and no attempt is made to close it."""

MOST_OVERLAP = 1.5
"""A cap may have this many times the area of its own shadow. One that folds more is made as a fan instead."""


@dataclass(frozen=True)
class Opening:
    centre: Floats  # (3,)
    size: float  # across its widest part
    diagonal: float  # of its box
    corners: int


def open_edges(mesh: Mesh) -> tuple[Ints, Ints, Ints]:
    """The half-edges that have no twin, with their tails and their heads."""
    edges = np.flatnonzero(mesh.twins < 0)
    return edges, mesh.triangles.ravel()[edges], np.roll(mesh.triangles, -1, axis=1).ravel()[edges]


def stitched(mesh: Mesh) -> tuple[Mesh, int]:
    """With its cracks closed, and the number of places. The shape does not change.

    Corners that nearly meet become one. Where a corner lies in the middle of a neighbour's edge (a T-junction), that
    neighbour is split there.
    """
    near = _crack_width(mesh.points)
    mesh, count = _with_near_corners_merged(mesh, near)
    for _ in range(3):  # one edge of a triangle at a time
        mesh, more = _split_at_junctions(mesh, near)
        count += more
        if not more:
            break
    return mesh, count


def filled(mesh: Mesh) -> tuple[Mesh, list[Opening]]:
    """With a cap over each hole, and the holes. Holes in one plane are capped together, as the base of a tube needs."""
    loops = _rims(mesh)
    points = [mesh.points]
    triangles = [mesh.triangles]
    count = len(mesh.points)
    for group in _in_one_plane(mesh.points, loops):
        cap = _flat_cap(mesh.points, group)
        if cap is not None:
            triangles.append(cap)
            continue
        for loop in group:
            points.append(mesh.points[loop].mean(axis=0, keepdims=True))
            triangles.append(np.column_stack((loop, np.roll(loop, -1), np.full(len(loop), count))))
            count += 1
    rims = [mesh.points[loop] for loop in loops]
    openings = [Opening(rim.mean(axis=0), _width(rim), _diagonal(rim), len(rim)) for rim in rims]
    return Mesh(np.concatenate(points), np.concatenate(triangles)), openings


def _crack_width(points: Floats) -> float:
    return min(WIDEST_CRACK, CRACK * _diagonal(points))


def _diagonal(points: Floats) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _with_near_corners_merged(mesh: Mesh, near: float) -> tuple[Mesh, int]:
    corners = np.unique(open_edges(mesh)[1])
    pairs = cKDTree(mesh.points[corners]).query_pairs(near, output_type="ndarray")
    if not len(pairs):
        return mesh, 0
    group = connected_groups(pairs[:, 0], pairs[:, 1], len(corners))
    same_as = np.arange(len(mesh.points), dtype=np.int64)
    same_as[corners] = corners[np.unique(group, return_index=True)[1]][group]
    triangles = same_as[mesh.triangles]
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return Mesh(mesh.points, triangles[has_area]), len(corners) - int(group.max()) - 1


def _split_at_junctions(mesh: Mesh, near: float) -> tuple[Mesh, int]:
    edges, tails, heads = open_edges(mesh)
    if not len(edges):
        return mesh, 0
    corners = np.unique(tails)
    starts = mesh.points[tails]
    ends = mesh.points[heads]
    found = cKDTree(mesh.points[corners]).query_ball_point(
        (starts + ends) / 2, np.linalg.norm(ends - starts, axis=1) / 2
    )
    pieces: dict[int, Ints] = {}
    for index, candidates in enumerate(found):
        triangle = int(edges[index]) // 3
        others = np.setdiff1d(corners[candidates], mesh.triangles[triangle])
        if triangle in pieces or not len(others):
            continue
        same_edge = np.full(len(others), index)
        is_on_edge = distance_to_chords(mesh.points[others], starts[same_edge], ends[same_edge]) < near
        if is_on_edge.any():
            between = others[is_on_edge]
            between = between[np.argsort(np.linalg.norm(mesh.points[between] - starts[index], axis=1))]
            chain = np.concatenate(([tails[index]], between, [heads[index]]))
            apex = mesh.triangles[triangle, (edges[index] + 2) % 3]
            pieces[triangle] = np.column_stack((chain[:-1], chain[1:], np.full(len(chain) - 1, apex)))
    if not pieces:
        return mesh, 0
    triangles = np.concatenate((np.delete(mesh.triangles, list(pieces), axis=0), *pieces.values()))
    return Mesh(mesh.points, triangles), len(triangles) - len(mesh.triangles)


def _width(rim: Floats) -> float:
    """From the corner that is furthest from the middle, to the one that is furthest from that."""
    first = rim[np.linalg.norm(rim - rim.mean(axis=0), axis=1).argmax()]
    return float(np.linalg.norm(rim - first, axis=1).max())


def _rims(mesh: Mesh) -> list[Ints]:
    """The corners round each hole, in the order that its cap needs. Holes that touch at a corner are kept apart."""
    _, tails, heads = open_edges(mesh)
    onward: dict[int, list[int]] = defaultdict(list)
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        onward[head].append(tail)
    loops = []
    for start in list(onward):
        path = [start]
        position = {start: 0}
        while onward[path[-1]]:  # as many open edges leave a corner as reach it, so a walk always comes round
            corner = onward[path[-1]].pop()
            if corner in position:
                loops.append(np.array(path[position[corner] :], np.int64))
                while path[-1] != corner:
                    del position[path.pop()]
            else:
                position[corner] = len(path)
                path.append(corner)
    return loops


def _in_one_plane(points: Floats, loops: list[Ints]) -> list[list[Ints]]:
    """Each loop alone; but one that runs the other way within a flat loop goes with that."""
    near = _crack_width(points)
    normals = np.array([vector_area(points[loop]) for loop in loops]).reshape(-1, 3)
    areas = np.linalg.norm(normals, axis=1)
    firsts = points[[loop[0] for loop in loops]]
    is_free = np.ones(len(loops), bool)
    groups = []
    for outer in np.argsort(-areas, kind="stable"):
        if not is_free[outer]:
            continue
        is_free[outer] = False
        rim = points[loops[outer]]
        unit = normals[outer] / max(areas[outer], 1e-300)
        is_within = ((firsts >= rim.min(axis=0) - near) & (firsts <= rim.max(axis=0) + near)).all(axis=1)
        candidates = np.flatnonzero(is_free & is_within & (normals @ unit < 0))
        inner = [index for index in candidates if np.abs((points[loops[index]] - rim[0]) @ unit).max() < near]
        is_free[inner] = False
        groups.append([loops[index] for index in (outer, *inner)])
    return groups


def _flat_cap(points: Floats, loops: list[Ints]) -> Ints | None:
    """Triangles between the loops' own corners, or None if the rim is too twisted for that."""
    if len(loops) == 1 and len(loops[0]) == 3:
        return loops[0][None]
    try:
        cap = fill_loops(points, loops)
    except TangledError:
        return None
    shadow = np.linalg.norm(sum(vector_area(points[loop]) for loop in loops))
    return cap if Mesh(points, cap).area <= MOST_OVERLAP * shadow else None
