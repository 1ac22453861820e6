"""Repair the faults that meshes often have, where there is only one sensible way to do so.

The steps are to drop repeated triangles, to stitch cracks, to make neighbours face the same way, to cap holes, and to
turn each shell outwards. Each step that changes something adds a sentence for the user.
"""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, Floats, Ints, connected_groups
from lomworkbench.geometry.mesh.triangles import Mesh, solid_angles
from lomworkbench.model.meshes.closing import MOST_OPEN_EDGES, Opening, filled, stitched
from lomworkbench.translation import tr, tr_count
from lomworkbench.units import listed, spot

SMALL_HOLE = 0.1
"""A hole is small up to this share of the mesh's diagonal. A hole of one triangle is small whatever its size."""

MOST_CAPPED = 0.75
"""Caps may add this share to a mesh's area. A surface that needs more is a sheet, and has no inside."""

MOST_WINDINGS = 50_000_000
"""This limits inward shells times triangles. Beyond it, a shell that faces inwards is assumed to be a cavity."""


@dataclass(frozen=True)
class _Attempt:
    """This is the result of one attempt to close a mesh."""

    mesh: Mesh
    repairs: list[str]
    openings: list[Opening]
    capped_share: float  # This is the area of the caps, as a share of the area before they were added.


def repaired(mesh: Mesh, *, large_holes: bool) -> tuple[Mesh, list[str]]:
    """Return a welded mesh closed and facing outwards, and a sentence for each repair.

    A mesh that cannot be closed is returned as it is. So is a mesh with a large hole, unless `large_holes` is true.
    """
    if (mesh.twins >= 0).all():
        return _facing_outwards(mesh, [])
    attempts = [_try_to_close(mesh, keep_walls=False)]
    if attempts[0].openings:
        attempts.append(_try_to_close(mesh, keep_walls=True))
    best = min(attempts, key=lambda attempt: attempt.capped_share)
    diagonal = np.linalg.norm(np.ptp(mesh.points, axis=0))
    has_large_holes = any(hole.corners > 3 and hole.diagonal > SMALL_HOLE * diagonal for hole in best.openings)
    if best.capped_share > MOST_CAPPED or (has_large_holes and not large_holes) or (best.mesh.twins < 0).any():
        return mesh, []
    return _facing_outwards(best.mesh, best.repairs)


def _try_to_close(original: Mesh, *, keep_walls: bool) -> _Attempt:
    repairs = []
    mesh = _without_repeats(original, keep_walls)
    repeats = len(original.triangles) - len(mesh.triangles)
    if repeats:
        repairs.append(
            tr_count(repeats, "{count} repeated triangle is removed.", "{count:,} repeated triangles are removed.")
        )
    if (mesh.twins < 0).sum() <= MOST_OPEN_EDGES:
        mesh, places = stitched(mesh)
        if places:
            repairs.append(
                tr_count(
                    places,
                    "Cracks and T-junctions are stitched in {count} place.",
                    "Cracks and T-junctions are stitched in {count:,} places.",
                )
            )
    is_flipped = _flipped_triangles(mesh)
    if is_flipped.any():
        repairs.append(
            tr_count(
                int(is_flipped.sum()),
                "{count} flipped triangle is turned over.",
                "{count:,} flipped triangles are turned over.",
            )
        )
    mesh = _turned_over(mesh, is_flipped)
    if (mesh.twins < 0).sum() > MOST_OPEN_EDGES:
        return _Attempt(mesh, repairs, [], math.inf)
    closed, openings = filled(mesh)
    if openings:
        repairs.append(_describe_caps(openings))
    capped_share = closed.area / max(mesh.area, 1e-300) - 1
    return _Attempt(closed, repairs, openings, capped_share)


def _describe_caps(openings: list[Opening]) -> str:
    """Return a sentence that counts the capped holes, and says where the largest are."""
    largest_first = sorted(openings, key=lambda hole: -hole.size)
    places = [tr("{size:.3g} mm across at {place}", size=hole.size, place=spot(*hole.centre)) for hole in largest_first]
    return tr_count(
        len(openings),
        "{count} hole is filled with a flat cap: {places}.",
        "{count:,} holes are filled with flat caps: {places}.",
        places=listed(places, most=4),
    )


def _without_repeats(mesh: Mesh, keep_walls: bool) -> Mesh:
    """Keep only the first of the triangles that have the same corners.

    Two such triangles that face opposite ways may be a repeat, or the wall between two bodies that touch.
    With `keep_walls`, both are kept.
    """
    _, firsts, group = np.unique(np.sort(mesh.triangles), axis=0, return_index=True, return_inverse=True)
    group = group.ravel()
    a, b, c = mesh.triangles.T
    orientation = np.sign(b - a) * np.sign(c - b) * np.sign(a - c)
    is_wall = np.bincount(group, orientation)[group] == 0
    is_first = np.isin(np.arange(len(mesh.triangles)), firsts)
    return Mesh(mesh.points, mesh.triangles[is_first | (keep_walls & is_wall)])


def _flipped_triangles(mesh: Mesh) -> Bools:
    """Return which triangles face against their neighbours. In each surface, those with the smaller area are chosen.

    Each triangle gives two nodes of a graph: one as it is, and one turned over. The nodes of two neighbours are joined
    where they would agree. A connected group of nodes is then one side of a surface.
    """
    count = len(mesh.triangles)
    tails = mesh.triangles.ravel()
    heads = np.roll(mesh.triangles, -1, axis=1).ravel()
    edge_keys = np.minimum(tails, heads) * len(mesh.points) + np.maximum(tails, heads)
    order = np.argsort(edge_keys, kind="stable")
    _, starts, uses = np.unique(edge_keys[order], return_index=True, return_counts=True)
    pair_starts = starts[uses == 2]
    first_use = order[pair_starts]
    second_use = order[pair_starts + 1]
    triangle = first_use // 3
    neighbour = second_use // 3

    # Neighbours disagree if they run along their edge the same way. Node `count + t` is triangle t turned over.
    shift = count * (tails[first_use] == tails[second_use])
    nodes = np.append(triangle, triangle + count)
    agreeing_nodes = np.append(neighbour + shift, neighbour + count - shift)
    sides = connected_groups(nodes, agreeing_nodes, 2 * count)

    own_side = sides[:count]
    other_side = sides[count:]
    areas = np.bincount(own_side, np.linalg.norm(mesh.normals, axis=1), minlength=sides.max() + 1)
    is_smaller = areas[own_side] < areas[other_side]
    loses_tie = (areas[own_side] == areas[other_side]) & (own_side > other_side)
    return np.asarray(is_smaller | loses_tie)


def _facing_outwards(mesh: Mesh, repairs: list[str]) -> tuple[Mesh, list[str]]:
    """Turn over the shells that are inside out. Return the mesh, and the repairs with this one added."""
    shell_of_point = connected_groups(mesh.triangles[:, :2].ravel(), mesh.triangles[:, 1:].ravel(), len(mesh.points))
    shell_of_triangle = shell_of_point[mesh.triangles[:, 0]]
    corners = mesh.points[mesh.triangles] - mesh.points.mean(axis=0)
    triangle_volumes = np.einsum("ij,ij->i", corners[:, 0], mesh.normals)  # These are signed, and six times too large.
    volumes = np.asarray(np.bincount(shell_of_triangle, triangle_volumes), np.float64)
    is_inside_out = _inside_out_shells(corners, shell_of_triangle, volumes)
    if not is_inside_out.any():
        return mesh, repairs
    repair = tr_count(
        int(is_inside_out.sum()),
        "{count} shell that was inside out is turned over.",
        "{count:,} shells that were inside out are turned over.",
    )
    return _turned_over(mesh, is_inside_out[shell_of_triangle]), [*repairs, repair]


def _inside_out_shells(corners: Floats, shell_of_triangle: Ints, volumes: Floats) -> Bools:
    """Return which shells must be turned over.

    A shell with a negative volume faces inwards. It is a cavity only if it is inside another shell, that is, if the
    other shells wind round it. Otherwise it is inside out, and so are its own cavities. The largest is tried first.
    """
    inward_shells = np.flatnonzero(volumes < 0)
    if len(inward_shells) * len(shell_of_triangle) > MOST_WINDINGS:
        return np.full(len(volumes), volumes.sum() < 0)
    is_inside_out = np.zeros(len(volumes), bool)
    for shell in inward_shells[np.argsort(volumes[inward_shells], kind="stable")]:
        own_corners = corners[shell_of_triangle == shell]
        on_shell = own_corners[0].mean(axis=0)
        windings = np.bincount(shell_of_triangle, solid_angles(corners - on_shell)) / (4 * np.pi)
        windings[shell] = 0
        if not is_inside_out[shell] and (windings * np.where(is_inside_out, -1, 1)).sum() < 0.5:
            is_inside_out[shell] = True
            possible_cavities = np.flatnonzero((volumes > 0) & (volumes < -volumes[shell]))
            for cavity in possible_cavities:
                on_cavity = corners[np.argmax(shell_of_triangle == cavity)].mean(axis=0)
                is_inside_out[cavity] |= solid_angles(own_corners - on_cavity).sum() < -3 * np.pi
    return is_inside_out


def _turned_over(mesh: Mesh, which: Bools) -> Mesh:
    return Mesh(mesh.points, np.where(which[:, None], mesh.triangles[:, ::-1], mesh.triangles))
