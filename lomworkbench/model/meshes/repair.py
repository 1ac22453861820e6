"""Mend the faults that meshes often have, where there is only one sensible way."""

import math
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Bools, connected_groups
from lomworkbench.geometry.mesh.triangles import Mesh, solid_angles
from lomworkbench.model.meshes.closing import MOST_OPEN_EDGES, Opening, filled, stitched
from lomworkbench.units import counted, listed, spot

SMALL_HOLE = 0.1
"""Of the mesh's diagonal. A hole of one triangle is small whatever its size."""

MOST_CAPPED = 0.75
"""Caps may add this share to a mesh's area. A surface that needs more is a sheet, and has no inside."""

MOST_WINDINGS = 50_000_000
"""Shells times triangles. Beyond that, a shell that faces inwards is taken for a cavity."""


def repaired(mesh: Mesh, *, large_holes: bool) -> tuple[Mesh, list[str]]:
    """A welded mesh closed and facing outwards, and what was done to it. One that cannot be closed is left alone."""
    if (mesh.twins >= 0).all():
        return _outwards(mesh, [])
    attempts = [_mended(mesh, keep_walls=False)]
    if attempts[0].openings:
        attempts.append(_mended(mesh, keep_walls=True))
    best = min(attempts, key=lambda attempt: attempt.capped)
    diagonal = np.linalg.norm(np.ptp(mesh.points, axis=0))
    has_large_holes = any(hole.corners > 3 and hole.diagonal > SMALL_HOLE * diagonal for hole in best.openings)
    if best.capped > MOST_CAPPED or (has_large_holes and not large_holes) or (best.mesh.twins < 0).any():
        return mesh, []
    return _outwards(best.mesh, best.done)


@dataclass(frozen=True)
class _Mended:
    mesh: Mesh
    done: list[str]
    openings: list[Opening]
    capped: float  # the caps' area, as a share of the area before


def _mended(mesh: Mesh, *, keep_walls: bool) -> _Mended:
    single = _without_repeats(mesh, keep_walls)
    done = []
    if count := len(mesh.triangles) - len(single.triangles):
        done.append(f"{count:,} repeated triangle(s) are left out")
    if (single.twins < 0).sum() <= MOST_OPEN_EDGES:
        single, count = stitched(single)
        if count:
            done.append(f"cracks and T-junctions are stitched in {counted(count, 'place')}")
    turn = _against_their_neighbours(single)
    if turn.any():
        done.append(f"{turn.sum():,} flipped triangle(s) are turned over")
    single = _turned(single, turn)
    if (single.twins < 0).sum() > MOST_OPEN_EDGES:
        return _Mended(single, done, [], math.inf)
    closed, openings = filled(single)
    if openings:
        largest = sorted(openings, key=lambda hole: -hole.size)
        places = listed([f"{hole.size:.3g} mm across at {spot(*hole.centre)}" for hole in largest], most=4)
        done.append(f"{len(openings):,} hole(s) are filled with flat caps: {places}")
    return _Mended(closed, done, openings, closed.area / max(single.area, 1e-300) - 1)


def _without_repeats(mesh: Mesh, keep_walls: bool) -> Mesh:
    """Two that face each other are a repeat, or else the wall between two bodies that touch."""
    _, firsts, group = np.unique(np.sort(mesh.triangles), axis=0, return_index=True, return_inverse=True)
    a, b, c = mesh.triangles.T
    facing = np.bincount(group.ravel(), np.sign(b - a) * np.sign(c - b) * np.sign(a - c))
    kept = np.isin(np.arange(len(a)), firsts) | (keep_walls & (facing[group.ravel()] == 0))
    return Mesh(mesh.points, mesh.triangles[kept])


def _against_their_neighbours(mesh: Mesh) -> Bools:
    """In each surface, the lesser area of those that face one way."""
    tails, heads, count = mesh.triangles.ravel(), np.roll(mesh.triangles, -1, axis=1).ravel(), len(mesh.triangles)
    edges = np.minimum(tails, heads) * len(mesh.points) + np.maximum(tails, heads)
    order = np.argsort(edges, kind="stable")
    _, firsts, counts = np.unique(edges[order], return_index=True, return_counts=True)
    one, other = order[firsts[counts == 2]], order[firsts[counts == 2] + 1]
    # Each triangle is a node as it is, and another turned over. Nodes are joined where they would agree.
    clash = count * (tails[one] == tails[other])
    sides = connected_groups(
        np.append(one // 3, one // 3 + count), np.append(other // 3 + clash, other // 3 + count - clash), 2 * count
    )
    areas = np.bincount(sides[:count], np.linalg.norm(mesh.normals, axis=1), minlength=sides.max() + 1)
    own, opposite = sides[:count], sides[count:]
    return np.asarray((areas[own] < areas[opposite]) | ((areas[own] == areas[opposite]) & (own > opposite)))


def _outwards(mesh: Mesh, done: list[str]) -> tuple[Mesh, list[str]]:
    """A shell that faces inwards is a cavity only if it is inside another."""
    shell = connected_groups(mesh.triangles[:, :2].ravel(), mesh.triangles[:, 1:].ravel(), len(mesh.points))[
        mesh.triangles[:, 0]
    ]
    corners = mesh.points[mesh.triangles] - mesh.points.mean(axis=0)
    volumes = np.bincount(shell, np.einsum("ij,ij->i", corners[:, 0], mesh.normals))
    inwards = np.flatnonzero(volumes < 0)
    if len(inwards) * len(shell) > MOST_WINDINGS:
        turn = np.full(len(volumes), volumes.sum() < 0)
    else:
        turn = np.zeros(len(volumes), bool)
        for one in inwards[np.argsort(volumes[inwards], kind="stable")]:
            own = corners[shell == one]
            windings = np.bincount(shell, solid_angles(corners - own[0].mean(axis=0))) / (4 * np.pi)
            windings[one] = 0
            if not turn[one] and (windings * np.where(turn, -1, 1)).sum() < 0.5:
                turn[one] = True
                for inner in np.flatnonzero((volumes > 0) & (volumes < -volumes[one])):  # its own cavities
                    place = corners[np.argmax(shell == inner)].mean(axis=0)
                    turn[inner] |= solid_angles(own - place).sum() < -3 * np.pi
    if turn.any():
        done = [*done, f"{turn.sum():,} shell(s) that were inside out are turned"]
    return _turned(mesh, turn[shell]) if turn.any() else mesh, done


def _turned(mesh: Mesh, which: Bools) -> Mesh:
    return Mesh(mesh.points, np.where(which[:, None], mesh.triangles[:, ::-1], mesh.triangles))
