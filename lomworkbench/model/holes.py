"""Find the round holes in a mesh.

A face's mesh points lie on its exact surface, so a circle fitted to them is the exact circle. That is true for any
type of surface. So this also finds the holes of a part that was converted to B-splines, or that is only triangles.
A hole may be a little out of round, as one drawn with splines is. It may taper slightly, or have a slit in its side.

The search has three steps. First, each curved face that fits a cylinder and looks towards its axis becomes a wall.
Then walls that lie on the same cylinder are grouped. Last, a group that goes most of the way round becomes a hole.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, connected_groups
from lomworkbench.geometry.mesh.triangles import Mesh, plane_axes

UP = (0.0, 0.0, 1.0)

EXACT_FIT = 1e-4
"""A wall whose points are within this many mm of one cylinder is that cylinder."""

SAME_AXIS = 1e-3
"""Two such walls belong to one hole if their axes and their radii are this close, in mm."""

OUT_OF_ROUND = 0.01
"""Any wall may be out of round by this share of its radius."""

UPRIGHT_SLOPE = 0.01
TAPER_SLOPE = 0.06
"""These are sines of angles from the vertical. A wall within the second, about 3 degrees, may belong to a hole."""

LEAST_TAPERED_DEPTH = 0.25
"""A tapered band that is shorter than this many radii is the edge of a fillet or of a bowl."""

MOST_OPEN_ANGLE = math.radians(160)
"""A wall that lacks more of its circle than this is a fillet or the end of a slot."""

MOST_ROUNDING_UP = 0.008
"""A hole that is out of round may be called this many mm wider than its narrowest place, to give it a round size."""

SMOOTH_ANGLE = math.radians(31)
"""Triangles with no face number are one face where they meet at less than this angle.
So a hole in a mesh needs twelve sides or more."""


@dataclass(frozen=True)
class Hole:
    """This describes one round hole. Its x and y are those of its axis, halfway along the hole."""

    x: float
    y: float
    top: float
    bottom: float
    diameter: float  # This is the diameter of the largest drill that fits.
    bore: float  # This is the diameter that the hole's triangles leave free.
    axis: tuple[float, ...] = UP
    oversize: float = 0.0  # At its widest, the hole is this much wider than its diameter.
    open_angle: float = 0.0  # This many radians of its circle have no wall.

    @property
    def upright(self) -> bool:
        """Return whether the hole's axis is vertical."""
        return self.axis == UP

    def holds(self, points: Floats) -> bool:
        """Return whether all of the (n, 3) points are on the hole's cylinder."""
        middle = (self.x, self.y, (self.top + self.bottom) / 2)
        radii = np.linalg.norm(np.cross(points - middle, self.axis), axis=1)
        return bool(np.abs(2 * radii / self.diameter - 1).max() < 5 * OUT_OF_ROUND)


@dataclass(frozen=True, eq=False)
class _Wall:
    """A wall is a set of triangles that are part of a cylinder or of a slender cone."""

    axis: Floats  # (3,)
    centre: Floats  # (3,) This point is on the axis.
    radii: Floats  # (n, 3) Each corner is this far from the axis.
    error: float  # The worst corner is this far off the cylinder or cone.
    corners: Floats  # (n, 3, 3)

    @property
    def is_upright(self) -> bool:
        return bool(self.axis[2] == 1)


def find_holes(mesh: Mesh) -> list[Hole]:
    """Return the hollow cylinders that go most of the way round, in one face or several.

    Fillets and bosses are not among them.
    """
    holes = []
    for walls in _coaxial_groups(list(_walls(mesh))):
        hole = _as_hole(walls)
        if hole:
            holes.append(hole)
    return sorted(holes, key=lambda hole: (hole.x, hole.y, -hole.top))


def fit_circle(points: Floats, heights: Floats | None = None) -> tuple[Floats, float, float]:
    """Fit a circle to (n, 2) points. Return its centre, its radius, and how far the worst point is off it.

    The equation of a circle is linear in its centre, so least squares finds the centre in one step.
    If heights are given, the radius may change evenly with the height, and the mean radius is returned.
    """
    mean = points.mean(axis=0)
    offsets = points - mean
    rises = np.zeros(len(points)) if heights is None else heights - heights.mean()
    terms = np.column_stack((2 * offsets, np.ones(len(points)), rises, rises**2))
    solution = np.linalg.lstsq(terms, (offsets**2).sum(axis=1), rcond=1e-9)[0]
    centre = mean + solution[:2]
    radii = np.hypot(*(points - centre).T)
    taper = rises @ radii / max(rises @ rises, 1e-300)
    errors = np.abs(radii - radii.mean() - taper * rises)
    return centre, float(radii.mean()), float(errors.max())


def _walls(mesh: Mesh) -> Iterator[_Wall]:
    """Yield each face that may be the wall of a hole.

    Triangles with no face number are grouped by their slope too, so that a rounded rim does not join a hole to the
    face round it. A taper may lie on both sides of the finer slope limit. So a first pass groups by the wider limit
    alone, and keeps only the walls that fit closely.
    """
    unit_normals = mesh.normals / np.maximum(np.linalg.norm(mesh.normals, axis=1, keepdims=True), 1e-30)
    is_taken = np.zeros(len(unit_normals), bool)
    passes: list[tuple[tuple[float, ...], float]] = []
    if mesh.faces is None or (mesh.faces < 0).any():
        passes.append(((TAPER_SLOPE,), 2 * SAME_AXIS))
    passes.append(((UPRIGHT_SLOPE, TAPER_SLOPE), math.inf))
    for slope_limits, most_error in passes:
        faces = _face_numbers(mesh, unit_normals, slope_limits)
        for triangles in _curved_faces(unit_normals, faces):
            if is_taken[triangles[0]]:
                continue
            wall = _as_wall(mesh, triangles)
            if wall and wall.error <= most_error:
                is_taken[triangles] = True
                yield wall


def _face_numbers(mesh: Mesh, unit_normals: Floats, slope_limits: tuple[float, ...]) -> Ints:
    """Return the face number of each triangle.

    Triangles that have none make a new face where they meet smoothly and their slopes are between the same limits.
    """
    faces = np.full(len(unit_normals), -1) if mesh.faces is None else mesh.faces
    if (faces >= 0).all():
        return faces
    triangle = np.arange(len(mesh.twins)) // 3
    neighbour = mesh.twins // 3
    slope_class = np.digitize(np.abs(unit_normals[:, 2]), slope_limits)
    is_smooth = np.einsum("ij,ij->i", unit_normals[triangle], unit_normals[neighbour]) > math.cos(SMOOTH_ANGLE)
    is_joined = is_smooth & (mesh.twins >= 0) & (slope_class[triangle] == slope_class[neighbour])
    groups = connected_groups(triangle[is_joined], neighbour[is_joined], len(unit_normals))
    return np.where(faces < 0, faces.max() + 1 + groups, faces)


def _curved_faces(unit_normals: Floats, faces: Ints) -> Iterator[Ints]:
    """Yield the triangles of each face whose normals differ from each other."""
    order = np.argsort(faces, kind="stable")
    starts = np.flatnonzero(np.diff(faces[order], prepend=-2))
    ends = np.append(starts[1:], len(order))
    sorted_normals = unit_normals[order]
    spread = np.maximum.reduceat(sorted_normals, starts) - np.minimum.reduceat(sorted_normals, starts)
    for face in np.flatnonzero(spread.max(axis=1) > 0.05):
        yield order[starts[face] : ends[face]]


def _as_wall(mesh: Mesh, triangles: Ints) -> _Wall | None:
    """Return a wall if the triangles are on a cylinder and look towards its axis.

    A vertical axis is tried first. Otherwise the axis is the direction that is perpendicular to all of the normals,
    which is the eigenvector along which they spread least.
    """
    normals = mesh.normals[triangles]
    corners = mesh.points[mesh.triangles[triangles]]
    areas = np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    covariance = np.einsum("ti,tj,t->ij", normals, normals, 1 / areas) / areas.sum()
    spreads, directions = np.linalg.eigh(covariance)
    axis = directions[:, 0]
    wall = None
    if np.abs(normals[:, 2]).sum() < TAPER_SLOPE * areas.sum():
        wall = _fit_wall(corners, np.array(UP))
    if wall is None and spreads[0] <= OUT_OF_ROUND * spreads[1] and abs(axis[2]) < 1 - 1e-9:
        wall = _fit_wall(corners, axis)
    if wall is None:
        return None
    frame = plane_axes(wall.axis)
    towards_axis = (wall.centre - corners.mean(axis=1)) @ frame.T
    faces_inwards = np.einsum("ij,ij->", normals @ frame.T, towards_axis) > 0
    return wall if faces_inwards else None


def _fit_wall(corners: Floats, axis: Floats) -> _Wall | None:
    """Fit a cylinder along the axis, or a cone if the axis is vertical. Return None if the corners are not round."""
    frame = plane_axes(axis)
    projected = corners @ frame.T
    centre, radius, error = fit_circle(projected.reshape(-1, 2))
    if error > EXACT_FIT and axis[2] == 1:
        centre, radius, error = fit_circle(projected.reshape(-1, 2), corners[..., 2].ravel())
    if error > OUT_OF_ROUND * radius:
        return None
    return _Wall(axis, centre @ frame, np.linalg.norm(projected - centre, axis=2), error, corners)


def _coaxial_groups(walls: list[_Wall]) -> list[list[_Wall]]:
    """Group the walls that are on one cylinder, and whose spans along it meet.

    A short arc that is out of round gives only a rough centre. So a wall that fits badly gets a wider tolerance.
    """
    if not walls:
        return []
    axes = np.array([wall.axis for wall in walls])
    narrowest = np.array([wall.radii.min() for wall in walls])
    widest = np.array([wall.radii.max() for wall in walls])
    middles = np.array([wall.centre + (wall.corners.mean(axis=(0, 1)) @ wall.axis) * wall.axis for wall in walls])
    uncertainties = np.array([SAME_AXIS + 50 * wall.error if wall.is_upright else math.inf for wall in walls])
    uncertainties = np.minimum(uncertainties, SAME_AXIS + 3 * OUT_OF_ROUND * widest)
    pairs = []
    for first, wall in enumerate(walls):
        tolerances = np.maximum(uncertainties, uncertainties[first])
        is_on_axis = np.linalg.norm(np.cross(middles - wall.centre, wall.axis), axis=1) < tolerances
        is_same_size = (narrowest < widest[first] + tolerances) & (widest > narrowest[first] - tolerances)
        is_parallel = np.abs(axes @ wall.axis) > 0.99
        for second in np.flatnonzero(is_on_axis & is_same_size & is_parallel):
            first_span = wall.corners @ wall.axis
            second_span = walls[second].corners @ wall.axis
            overlap_start = max(first_span.min(), second_span.min())
            overlap_end = min(first_span.max(), second_span.max())
            if overlap_end >= overlap_start - tolerances[second]:
                pairs.append((first, second))
    firsts, seconds = np.array(pairs).T
    group_of_wall = connected_groups(firsts, seconds, len(walls))
    groups = []
    for group in range(group_of_wall.max() + 1):
        groups.append([walls[index] for index in np.flatnonzero(group_of_wall == group)])
    return groups


def _as_hole(walls: list[_Wall]) -> Hole | None:
    """Return the hole that the walls make together, or None if they are a fillet, a bowl or the end of a slot."""
    all_corners = np.concatenate([wall.corners for wall in walls])
    wall = _fit_wall(all_corners, walls[0].axis)
    if wall is None:
        return None
    offsets = (wall.corners - wall.centre) @ plane_axes(wall.axis).T
    open_angle, widest_step = _open_angle(offsets @ np.array([1, 1j]))
    if open_angle > MOST_OPEN_ANGLE or (open_angle > MOST_OPEN_ANGLE / 2 and not wall.is_upright):
        return None
    along_axis = wall.corners @ wall.axis
    narrowest = 2 * float(wall.radii.min())
    widest = 2 * float(wall.radii.max())
    is_tapered = widest - narrowest > 8 * wall.error + SAME_AXIS
    is_short = np.ptp(along_axis) < LEAST_TAPERED_DEPTH * narrowest / 2
    if is_tapered and is_short:
        return None
    diameter = _nominal_diameter(narrowest, widest) if wall.is_upright else 2 * float(wall.radii.mean())
    x, y, _ = wall.centre + (along_axis.min() + along_axis.max()) / 2 * wall.axis
    digits = 6 if wall.error < EXACT_FIT else 3
    heights = wall.corners[..., 2]
    # Adding zero turns -0.0 into 0.0.
    return Hole(
        x=round(float(x), digits) + 0.0,
        y=round(float(y), digits) + 0.0,
        top=round(float(heights.max()), 6) + 0.0,
        bottom=round(float(heights.min()), 6) + 0.0,
        diameter=round(diameter, 6),
        bore=narrowest * math.cos(widest_step / 2),
        axis=tuple(wall.axis.tolist()),
        oversize=max(widest - diameter, 0.0),
        open_angle=open_angle,
    )


def _open_angle(corners: np.ndarray[tuple[int, ...], np.dtype[np.complex128]]) -> tuple[float, float]:
    """Return the angle round the axis that no triangle covers, and the largest angle that one triangle covers.

    The (n, 3) corners are complex numbers, with the axis at zero. Each triangle covers a range of angles. The ranges
    are sorted by where they start, and the gaps between them are added up.
    """
    from_first_corner = np.angle(corners / corners[:, :1])
    starts = (np.angle(corners[:, 0]) + from_first_corner.min(axis=1)) % math.tau
    spans = np.ptp(from_first_corner, axis=1)
    order = np.argsort(starts)
    covered_to = np.maximum.accumulate((starts + spans)[order])
    wrapped_round = covered_to[-1] - math.tau
    covered_before = np.maximum(np.append(-math.inf, covered_to[:-1]), wrapped_round)
    gaps = np.maximum(starts[order] - covered_before, 0)
    return float(gaps.sum()), float(spans.max())


def _nominal_diameter(narrowest: float, widest: float) -> float:
    """Return the number with the fewest digits that the hole's diameter could be."""
    largest = min(widest, narrowest + MOST_ROUNDING_UP)
    for digits in range(6):
        size = round((narrowest + largest) / 2, digits)
        if narrowest - EXACT_FIT <= size <= largest + EXACT_FIT:
            return size
    return narrowest
