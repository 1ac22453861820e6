"""Turn a face's boundary into closed loops of chords in the parameters of its surface.

Each point of the face's edges is given its u and v. Then the edges are joined end to end at their vertices.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import shapely

from lomworkbench.geometry.arrays import Bools, Floats, Ints, runs, starts_of
from lomworkbench.geometry.mesh.triangles import plane_axes
from lomworkbench.model.meshing.edges import SampledEdge
from lomworkbench.model.meshing.topology import EdgeUse, Face, Plane, Surface
from lomworkbench.translation import tr

Values = TypeVar("Values", Floats, Ints)

SAME_CORNER = 0.02
"""Two edges that end at one vertex meet there if their parameters differ by less than this share of the face's."""

LINK_SLACK = 100
"""A link between two edges may leave their vertex by this many times the tolerance."""

PROJECTION_STEPS = 4


@dataclass(frozen=True, eq=False)
class FaceBoundary:
    """This holds the points round one face, and the segments that join them into loops."""

    points: Floats  # (n, 3) These are on the edges.
    parameters: Floats  # (n, 2)
    surface_points: Floats  # (n, 3) These are on the surface, at those parameters.
    segments: Ints  # (m, 2) They have the face on their left.
    edges: Ints  # (m,) Each segment is on this edge. It is -1 for a link, which only closes a gap at a vertex.
    chords: Ints  # (m,) Each segment is this chord of its edge.
    mismatch: float  # The edges lie this far from the places on the surface that the solid itself gives for them.

    @property
    def gaps(self) -> Floats:
        """Return how far each point lies off the surface."""
        return np.asarray(np.linalg.norm(self.points - self.surface_points, axis=1))

    def crossing_segments(self) -> Bools:
        """Return which segments cross another. Chords can cross where their edges only come close.

        Crossings are rare. So each edge is first tested as a whole line, and single segments only if that test fails.
        """
        is_crossing = np.zeros(len(self.segments), bool)
        tails, heads = self.segments.T
        begins_line = np.append(True, (tails[1:] != heads[:-1]) | (self.edges[1:] != self.edges[:-1]))
        # A line is made of its first segment's tail and every segment's head.
        is_line_point = np.column_stack((begins_line, np.ones_like(begins_line)))
        line_of_point = np.repeat(np.cumsum(begins_line) - 1, 1 + begins_line)
        lines = shapely.linestrings(self.parameters[self.segments[is_line_point]], indices=line_of_point)
        if not shapely.is_simple(shapely.multilinestrings(lines)):
            chords = shapely.linestrings(self.parameters[self.segments])
            crossing, _ = shapely.STRtree(chords).query(chords, predicate="crosses")
            is_crossing[crossing] = True
        return is_crossing


def outline_of(face: Face, sampled: list[SampledEdge], tolerance: float) -> FaceBoundary:
    """Return the face's boundary, given the points of all of the solid's edges.

    A point whose given parameters put it further than `tolerance` from its place is projected onto the surface.
    """
    sides = [_in_order(use, sampled[use.edge].points) for use in face.uses]
    points = np.concatenate(sides)
    parameters, surface_points = _place_on_surface(face, sampled, points)
    mismatch = float(np.linalg.norm(points - surface_points, axis=1).max())
    if not isinstance(face.surface, Plane):
        _project(face.surface.points_at, parameters, surface_points, points, tolerance)

    starts = starts_of([len(side) for side in sides])
    same_as, links = _join_at_vertices(points, parameters, starts[:-1], starts[1:] - 1)
    if len(links) and not isinstance(face.surface, Plane):
        _check_links(face.surface.points_at, parameters[links], surface_points[links], tolerance)

    chord_counts = np.diff(starts) - 1
    tails = runs(starts[:-1], chord_counts)
    heads = same_as[tails + 1]
    segments = np.concatenate((np.column_stack((tails, heads)), links))
    edges = np.repeat([use.edge for use in face.uses], chord_counts)
    chords = [_in_order(use, np.arange(count)) for use, count in zip(face.uses, chord_counts, strict=True)]
    is_used = same_as == np.arange(len(points))
    renumbered = np.cumsum(is_used, dtype=np.int64) - 1
    on_no_edge = np.full(len(links), -1)
    return FaceBoundary(
        points=points[is_used],
        parameters=parameters[is_used],
        surface_points=surface_points[is_used],
        segments=renumbered[segments],
        edges=np.append(edges, on_no_edge),
        chords=np.append(np.concatenate(chords), on_no_edge),
        mismatch=mismatch,
    )


def _in_order(use: EdgeUse, values: Values) -> Values:
    """Return an edge's values in the direction in which the face runs along it."""
    return values[::-1] if use.is_reversed else values


def _place_on_surface(face: Face, sampled: list[SampledEdge], points: Floats) -> tuple[Floats, Floats]:
    """Return the parameters of the boundary's points, and the surface's own points at those parameters."""
    surface = face.surface
    if isinstance(surface, Plane):
        offsets = points - surface.origin
        parameters = np.einsum("ij,kj->ik", offsets, plane_axes(surface.normal))
        heights = np.einsum("ij,j->i", offsets, surface.normal)
        return parameters, points - heights[:, None] * surface.normal
    sides = [_in_order(use, use.on_surface(sampled[use.edge].shares)) for use in face.uses if use.on_surface]
    parameters = np.concatenate(sides)
    return parameters, surface.points_at(parameters)


def _join_at_vertices(points: Floats, parameters: Floats, firsts: Ints, lasts: Ints) -> tuple[Ints, Ints]:
    """Join each edge's last point to the first point of the next edge.

    A vertex on a seam has two places in the parameters, so the nearest one is taken. The result is the point that each
    point is the same as, and (k, 2) links across the gaps that are too wide to ignore.
    """
    sizes = np.maximum(np.ptp(parameters, axis=0), 1e-300)
    firsts_at_vertex: dict[bytes, list[int]] = defaultdict(list)
    for first in firsts.tolist():
        firsts_at_vertex[points[first].tobytes()].append(first)
    same_as = np.arange(len(points), dtype=np.int64)
    links = []
    for last in lasts.tolist():
        candidates = firsts_at_vertex[points[last].tobytes()]
        if not candidates:
            raise ValueError(tr("its edges do not form closed loops"))
        gaps = (np.abs(parameters[candidates] - parameters[last]) / sizes).max(axis=1)
        first = candidates.pop(int(gaps.argmin()))
        if gaps.min() < SAME_CORNER:
            same_as[last] = first
        else:
            links.append((last, first))
    return same_as, np.array(links, np.int64).reshape(-1, 2)


def _check_links(surface: Surface, parameters: Floats, surface_points: Floats, tolerance: float) -> None:
    """Raise ValueError unless each link stays at its vertex in space, as a link along a pole does.

    A link that leaves its vertex means that an edge is missing or runs the wrong way.
    """
    starts = surface_points[:, 0]
    ends = surface_points[:, 1]
    between = surface(0.63 * parameters[:, 0] + 0.37 * parameters[:, 1])
    widths = np.linalg.norm(ends - starts, axis=1)
    if (np.linalg.norm(between - starts, axis=1) > widths + LINK_SLACK * tolerance).any():
        raise ValueError(tr("its edges do not join up on its surface"))


def _project(surface: Surface, parameters: Floats, surface_points: Floats, points: Floats, tolerance: float) -> None:
    """Change the parameters and the surface points in place, so that the surface points come nearer to the points.

    They move by damped Gauss-Newton steps. A step is taken only if it halves the distance: an edge that really
    lies off the surface has no clear nearest place, and then its own parameters are the better guide.
    """
    sizes = np.maximum(np.ptp(parameters, axis=0), 1e-9)
    far = np.flatnonzero(np.linalg.norm(points - surface_points, axis=1) > tolerance)
    for _ in range(PROJECTION_STEPS):
        if not len(far):
            break
        misses = points[far] - surface_points[far]
        derivatives = [(surface(parameters[far] + step) - surface_points[far]) / 1e-6 for step in np.diag(1e-6 * sizes)]
        jacobian = np.stack(derivatives, 1)
        normal_matrix = np.einsum("nik,njk->nij", jacobian, jacobian)
        damping = np.einsum("nk,nk->n", misses, misses)[:, None, None] * np.eye(2)
        right_side = np.einsum("nik,nk->ni", jacobian, misses)
        steps = np.linalg.solve(normal_matrix + damping, right_side[..., None])[..., 0]
        new_parameters = parameters[far] + steps * sizes
        new_points = surface(new_parameters)
        distances = np.linalg.norm(points[far] - new_points, axis=1)
        is_better = distances < np.linalg.norm(misses, axis=1) / 2
        parameters[far[is_better]] = new_parameters[is_better]
        surface_points[far[is_better]] = new_points[is_better]
        far = far[is_better & (distances > tolerance)]
