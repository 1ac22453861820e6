"""A face's boundary as closed loops of chords in the parameters of its surface."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats, Ints, runs, starts_of
from lomworkbench.geometry.mesh.triangles import plane_axes
from lomworkbench.model.meshing.edges import SampledEdge
from lomworkbench.model.meshing.topology import EdgeUse, Face, Plane, Surface

Values = TypeVar("Values", Floats, Ints)

SAME_CORNER = 0.02
"""Two edges that end at one vertex meet there if their parameters differ by less than this share of the face's."""

LINK_SLACK = 100
PROJECTION_STEPS = 4


@dataclass(frozen=True, eq=False)
class FaceBoundary:
    points: Floats  # (n, 3) on the edges
    parameters: Floats  # (n, 2)
    feet: Floats  # (n, 3) the surface at those parameters
    segments: Ints  # (m, 2) with the face on their left
    edges: Ints  # (m,) the edge that each segment is on; -1 for one that only closes a gap at a vertex
    chords: Ints  # (m,) which chord of that edge it is
    mismatch: float  # how far the edges lie from the places on the surface that the solid itself gives for them

    @property
    def gaps(self) -> Floats:
        """How far each point lies off the surface."""
        return np.asarray(np.linalg.norm(self.points - self.feet, axis=1))

    def crossing(self) -> Bools:
        """Which segments cross another. Chords can cross where their edges only come close."""
        found = np.zeros(len(self.segments), bool)
        tails, heads = self.segments.T
        begins = np.append(True, (tails[1:] != heads[:-1]) | (self.edges[1:] != self.edges[:-1]))
        is_kept = np.column_stack((begins, np.ones_like(begins)))
        owners = np.repeat(np.cumsum(begins) - 1, 1 + begins)
        lines = shapely.linestrings(self.parameters[self.segments[is_kept]], indices=owners)
        if not shapely.is_simple(shapely.multilinestrings(lines)):
            chords = shapely.linestrings(self.parameters[self.segments])
            found[shapely.STRtree(chords).query(chords, predicate="crosses")[0]] = True
        return found


def outline_of(face: Face, sampled: list[SampledEdge], near: float) -> FaceBoundary:
    """Points that the edges' own parameters put further than `near` from the surface are projected onto it."""
    pieces = [_in_order(use, sampled[use.edge].points) for use in face.uses]
    points = np.concatenate(pieces)
    if isinstance(face.surface, Plane):
        axes = plane_axes(face.surface.normal)
        offsets = points - face.surface.origin
        parameters = np.einsum("ij,kj->ik", offsets, axes)
        feet = points - np.einsum("ij,j->i", offsets, face.surface.normal)[:, None] * face.surface.normal
    else:
        given = [_in_order(use, use.on_surface(sampled[use.edge].shares)) for use in face.uses if use.on_surface]
        parameters = np.concatenate(given)
        feet = face.surface.points_at(parameters)
    mismatch = float(np.linalg.norm(points - feet, axis=1).max())
    if not isinstance(face.surface, Plane):
        _project(face.surface.points_at, parameters, feet, points, near)
    starts = starts_of([len(piece) for piece in pieces])
    counts = np.diff(starts) - 1
    tails = runs(starts[:-1], counts)
    same_as, links = _corners(points, parameters, starts[:-1], starts[1:] - 1)
    if len(links) and not isinstance(face.surface, Plane):
        _check_links(face.surface.points_at, parameters[links], feet[links], near)
    segments = np.concatenate((np.column_stack((tails, same_as[tails + 1])), links))
    edges = np.repeat([use.edge for use in face.uses], counts)
    chords = np.concatenate([_in_order(use, np.arange(count)) for use, count in zip(face.uses, counts, strict=True)])
    is_used = same_as == np.arange(len(points))
    renumbered = np.cumsum(is_used, dtype=np.int64) - 1
    on_no_edge = np.full(len(links), -1)
    return FaceBoundary(
        points[is_used],
        parameters[is_used],
        feet[is_used],
        renumbered[segments],
        np.append(edges, on_no_edge),
        np.append(chords, on_no_edge),
        mismatch,
    )


def _in_order(use: EdgeUse, values: Values) -> Values:
    return values[::-1] if use.is_reversed else values


def _corners(points: Floats, parameters: Floats, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints]:
    """Join each edge's last point to the first point of the next edge.

    A vertex on a seam has two places in the parameters, so the nearest one is taken. The result is the point that each
    point is the same as, and (k, 2) links across the gaps that are too wide to ignore.
    """
    sizes = np.maximum(np.ptp(parameters, axis=0), 1e-300)
    waiting: dict[bytes, list[int]] = defaultdict(list)
    for first in firsts.tolist():
        waiting[points[first].tobytes()].append(first)
    same_as = np.arange(len(points), dtype=np.int64)
    links = []
    for last in lasts.tolist():
        candidates = waiting[points[last].tobytes()]
        if not candidates:
            raise ValueError("its edges do not form closed loops")
        gaps = (np.abs(parameters[candidates] - parameters[last]) / sizes).max(axis=1)
        first = candidates.pop(int(gaps.argmin()))
        if gaps.min() < SAME_CORNER:
            same_as[last] = first
        else:
            links.append((last, first))
    return same_as, np.array(links, np.int64).reshape(-1, 2)


def _check_links(surface: Surface, parameters: Floats, feet: Floats, near: float) -> None:
    """A link must stay at its vertex, as one along a pole does. If not, an edge is missing or runs the wrong way."""
    between = surface(0.63 * parameters[:, 0] + 0.37 * parameters[:, 1])
    widths = np.linalg.norm(feet[:, 1] - feet[:, 0], axis=1)
    if (np.linalg.norm(between - feet[:, 0], axis=1) > widths + LINK_SLACK * near).any():
        raise ValueError("its edges do not join up on its surface")


def _project(surface: Surface, parameters: Floats, feet: Floats, points: Floats, near: float) -> None:
    """Change the parameters, and with them the feet, so that the feet come nearer to the points.

    They move by damped Gauss-Newton steps. A step is taken only if it halves the distance: an edge that really
    lies off the surface has no clear nearest place, and then its own parameters are the better guide.
    """
    sizes = np.maximum(np.ptp(parameters, axis=0), 1e-9)
    far = np.flatnonzero(np.linalg.norm(points - feet, axis=1) > near)
    for _ in range(PROJECTION_STEPS):
        if not len(far):
            break
        misses = points[far] - feet[far]
        slopes = np.stack([(surface(parameters[far] + step) - feet[far]) / 1e-6 for step in np.diag(1e-6 * sizes)], 1)
        normal_matrix = np.einsum("nik,njk->nij", slopes, slopes)
        damping = np.einsum("nk,nk->n", misses, misses)[:, None, None] * np.eye(2)
        steps = np.linalg.solve(normal_matrix + damping, np.einsum("nik,nk->ni", slopes, misses)[..., None])[..., 0]
        moved = parameters[far] + steps * sizes
        places = surface(moved)
        distances = np.linalg.norm(points[far] - places, axis=1)
        is_better = distances < np.linalg.norm(misses, axis=1) / 2
        parameters[far[is_better]] = moved[is_better]
        feet[far[is_better]] = places[is_better]
        far = far[is_better & (distances > near)]
