"""Close the cracks and the holes of a mesh.

Both show up as open edges, which are edges with a triangle on one side only. A crack is as narrow as the rounding in
the file, and is stitched without changing the shape. The open edges that remain form loops, and each loop gets a cap.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from lomworkbench.geometry.arrays import Floats, Ints, connected_groups
from lomworkbench.geometry.curves import distance_to_chords
from lomworkbench.geometry.mesh.triangles import Mesh, vector_area
from lomworkbench.geometry.planar.triangulation import TangledError, fill_loops

CRACK_SHARE = 2e-4
WIDEST_CRACK = 0.005
"""These limit a crack's width, as a share of the mesh's diagonal and in mm.
Open edges that are within both limits of each other differ only by the rounding in the file."""

MOST_OPEN_EDGES = 200_000
"""A mesh with more open edges than this is only loose triangles, and no attempt is made to close it."""

MOST_OVERLAP = 1.5
"""A cap may have this many times its own projected area. A cap that folds more is made as a fan instead."""


@dataclass(frozen=True)
class Opening:
    """This describes a hole in a mesh's surface that was given a cap."""

    centre: Floats  # (3,)
    size: float  # This is the distance across its widest part.
    diagonal: float  # This is the diagonal of its bounding box.
    corners: int


def open_edges(mesh: Mesh) -> tuple[Ints, Ints, Ints]:
    """Return the half-edges that have no twin, the points where they start, and the points where they end."""
    edges = np.flatnonzero(mesh.twins < 0)
    tails = mesh.triangles.ravel()[edges]
    heads = np.roll(mesh.triangles, -1, axis=1).ravel()[edges]
    return edges, tails, heads


def stitched(mesh: Mesh) -> tuple[Mesh, int]:
    """Return the mesh with its cracks closed, and the number of places that were stitched. The shape does not change.

    Corners that nearly meet become one. Where a corner lies in the middle of a neighbour's edge (a T-junction), that
    neighbour is split there.
    """
    crack_width = _crack_width(mesh.points)
    mesh, places = _with_near_corners_merged(mesh, crack_width)
    for _ in range(3):  # Each pass splits only one of a triangle's three edges.
        mesh, junctions = _split_at_junctions(mesh, crack_width)
        places += junctions
        if not junctions:
            break
    return mesh, places


def filled(mesh: Mesh) -> tuple[Mesh, list[Opening]]:
    """Return the mesh with a cap over each hole, and the holes.

    Holes in one plane are capped together, as the open base of a tube needs. A hole that is too twisted for a flat
    cap gets a fan of triangles round a new point in its middle.
    """
    loops = _open_loops(mesh)
    points = [mesh.points]
    triangles = [mesh.triangles]
    next_point = len(mesh.points)
    for group in _coplanar_groups(mesh.points, loops):
        cap = _flat_cap(mesh.points, group)
        if cap is not None:
            triangles.append(cap)
            continue
        for loop in group:
            points.append(mesh.points[loop].mean(axis=0, keepdims=True))
            triangles.append(np.column_stack((loop, np.roll(loop, -1), np.full(len(loop), next_point))))
            next_point += 1
    rims = [mesh.points[loop] for loop in loops]
    openings = [Opening(rim.mean(axis=0), _width(rim), _diagonal(rim), len(rim)) for rim in rims]
    return Mesh(np.concatenate(points), np.concatenate(triangles)), openings


def _crack_width(points: Floats) -> float:
    return min(WIDEST_CRACK, CRACK_SHARE * _diagonal(points))


def _diagonal(points: Floats) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _with_near_corners_merged(mesh: Mesh, crack_width: float) -> tuple[Mesh, int]:
    """Merge the corners of open edges that nearly meet. Return the mesh, and how many corners were merged away."""
    _, tails, _ = open_edges(mesh)
    corners = np.unique(tails)
    pairs = cKDTree(mesh.points[corners]).query_pairs(crack_width, output_type="ndarray")
    if not len(pairs):
        return mesh, 0
    group = connected_groups(pairs[:, 0], pairs[:, 1], len(corners))
    _, first_in_group = np.unique(group, return_index=True)
    same_as = np.arange(len(mesh.points), dtype=np.int64)
    same_as[corners] = corners[first_in_group][group]
    triangles = same_as[mesh.triangles]
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return Mesh(mesh.points, triangles[has_area]), len(corners) - len(first_in_group)


def _split_at_junctions(mesh: Mesh, crack_width: float) -> tuple[Mesh, int]:
    """Split each triangle that has other corners on an open edge. Return the mesh, and how many triangles it gained."""
    edges, tails, heads = open_edges(mesh)
    if not len(edges):
        return mesh, 0
    corners = np.unique(tails)
    starts = mesh.points[tails]
    ends = mesh.points[heads]
    middles = (starts + ends) / 2
    half_lengths = np.linalg.norm(ends - starts, axis=1) / 2
    corners_near_edges = cKDTree(mesh.points[corners]).query_ball_point(middles, half_lengths)
    replacements: dict[int, Ints] = {}
    for index, candidates in enumerate(corners_near_edges):
        triangle = int(edges[index]) // 3
        others = np.setdiff1d(corners[candidates], mesh.triangles[triangle])
        if triangle in replacements or not len(others):
            continue
        same_edge = np.full(len(others), index)
        is_on_edge = distance_to_chords(mesh.points[others], starts[same_edge], ends[same_edge]) < crack_width
        if is_on_edge.any():
            junctions = others[is_on_edge]
            distances = np.linalg.norm(mesh.points[junctions] - starts[index], axis=1)
            chain = np.concatenate(([tails[index]], junctions[np.argsort(distances)], [heads[index]]))
            apex = mesh.triangles[triangle, (edges[index] + 2) % 3]
            replacements[triangle] = np.column_stack((chain[:-1], chain[1:], np.full(len(chain) - 1, apex)))
    if not replacements:
        return mesh, 0
    unchanged = np.delete(mesh.triangles, list(replacements), axis=0)
    triangles = np.concatenate((unchanged, *replacements.values()))
    return Mesh(mesh.points, triangles), len(triangles) - len(mesh.triangles)


def _width(rim: Floats) -> float:
    """Return the distance from the corner that is furthest from the middle to the corner that is furthest from it."""
    outermost = rim[np.linalg.norm(rim - rim.mean(axis=0), axis=1).argmax()]
    return float(np.linalg.norm(rim - outermost, axis=1).max())


def _open_loops(mesh: Mesh) -> list[Ints]:
    """Return the corners round each hole, in the order that its cap needs.

    A walk follows the open edges backwards. Whenever it reaches a corner for the second time, the part since the
    first visit is cut off as a loop. So holes that touch at a corner are kept apart.
    """
    _, tails, heads = open_edges(mesh)
    next_corners: dict[int, list[int]] = defaultdict(list)
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        next_corners[head].append(tail)
    loops = []
    for start in list(next_corners):
        path = [start]
        position = {start: 0}
        # As many open edges leave a corner as reach it, so a walk always comes back round.
        while next_corners[path[-1]]:
            corner = next_corners[path[-1]].pop()
            if corner in position:
                loops.append(np.array(path[position[corner] :], np.int64))
                while path[-1] != corner:
                    del position[path.pop()]
            else:
                position[corner] = len(path)
                path.append(corner)
    return loops


def _coplanar_groups(points: Floats, loops: list[Ints]) -> list[list[Ints]]:
    """Group the loops that share one cap.

    Most loops are alone. But a loop that runs the other way within a larger flat loop is grouped with that loop.
    """
    crack_width = _crack_width(points)
    normals = np.array([vector_area(points[loop]) for loop in loops]).reshape(-1, 3)
    areas = np.linalg.norm(normals, axis=1)
    first_points = points[[loop[0] for loop in loops]]
    is_free = np.ones(len(loops), bool)
    groups = []
    for outer in np.argsort(-areas, kind="stable"):
        if not is_free[outer]:
            continue
        is_free[outer] = False
        rim = points[loops[outer]]
        unit_normal = normals[outer] / max(areas[outer], 1e-300)
        low = rim.min(axis=0) - crack_width
        high = rim.max(axis=0) + crack_width
        is_within = ((first_points >= low) & (first_points <= high)).all(axis=1)
        is_opposite = normals @ unit_normal < 0
        group = [loops[outer]]
        for inner in np.flatnonzero(is_free & is_within & is_opposite):
            off_plane = np.abs((points[loops[inner]] - rim[0]) @ unit_normal).max()
            if off_plane < crack_width:
                is_free[inner] = False
                group.append(loops[inner])
        groups.append(group)
    return groups


def _flat_cap(points: Floats, loops: list[Ints]) -> Ints | None:
    """Return triangles between the loops' own corners, or None if the rim is too twisted for that."""
    if len(loops) == 1 and len(loops[0]) == 3:
        return loops[0].reshape(1, 3)
    try:
        cap = fill_loops(points, loops)
    except TangledError:
        return None
    projected_area = np.linalg.norm(sum(vector_area(points[loop]) for loop in loops))
    return cap if Mesh(points, cap).area <= MOST_OVERLAP * projected_area else None
