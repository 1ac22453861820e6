"""Find round holes.

A face's mesh points lie on its exact surface, so a circle fitted to them is the exact circle. That holds whatever
the surface calls itself, and so finds the holes of a part that was converted to B-splines, or is only triangles.
A hole may be a little out of round, as one drawn with splines is. It may taper slightly, or have a slit in its side.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lomworkbench.geometry.arrays import Floats, Ints, connected_groups
from lomworkbench.geometry.mesh.triangles import Mesh, plane_axes

UP = (0.0, 0.0, 1.0)

EXACT = 1e-4
"""A wall whose points are this near to one cylinder, in mm, is that cylinder."""

SAME_AXIS = 1e-3
"""Two such walls belong to one hole if their axes and their radii are this close, in mm."""

ROUND = 0.01
"""Any wall may be out of round by this share of its radius."""

UPRIGHT = 0.01
TAPER = 0.06
"""Sines of slopes from the vertical. A wall that is steeper than the second, about 3 degrees, may be a hole's."""

LEAST_TAPERED_DEPTH = 0.25
"""In radii. A shorter tapered band is the edge of a fillet or a bowl."""

NOTCH = math.radians(160)
"""A wall that lacks more of its circle than this is a fillet or the end of a slot."""

SPARE = 0.008
"""A hole that is out of round may be called this many mm wider than its narrowest place, to give it a round size."""

SMOOTH = math.radians(31)
"""Bare triangles that meet at less than this are one face. So a hole in a mesh has twelve sides or more."""


@dataclass(frozen=True)
class Hole:
    x: float
    y: float
    top: float
    bottom: float
    diameter: float  # of the largest drill that fits
    bore: float  # the diameter that its triangles leave free
    axis: tuple[float, ...] = UP
    oversize: float = 0.0  # how much wider it is at its widest
    open_angle: float = 0.0  # the radians of its circle that have no wall

    @property
    def upright(self) -> bool:
        return self.axis == UP

    def holds(self, points: Floats) -> bool:
        """Whether all of (n, 3) points are on its cylinder."""
        radii = np.linalg.norm(np.cross(points - (self.x, self.y, (self.top + self.bottom) / 2), self.axis), axis=1)
        return bool(np.abs(2 * radii / self.diameter - 1).max() < 5 * ROUND)


@dataclass(frozen=True, eq=False)
class _Wall:
    """Triangles that are part of a cylinder or of a slender cone."""

    axis: Floats  # (3,)
    centre: Floats  # (3,) on the axis
    radii: Floats  # (n, 3) of each corner
    error: float  # how far the worst corner is off that cylinder or cone
    corners: Floats  # (n, 3, 3)

    @property
    def is_upright(self) -> bool:
        return bool(self.axis[2] == 1)


def find_holes(mesh: Mesh) -> list[Hole]:
    """Hollow cylinders that go most of the way round, in one face or several. Fillets and bosses are not among them."""
    holes = [hole for group in _coaxial(list(_walls(mesh))) if (hole := _as_hole(group))]
    return sorted(holes, key=lambda hole: (hole.x, hole.y, -hole.top))


def fit_circle(points: Floats, heights: Floats | None = None) -> tuple[Floats, float, float]:
    """The centre and radius for (n, 2) points, and how far the worst of them is off.

    With heights, the radius may change evenly with the height, and the mean one is returned.
    """
    mean = points.mean(axis=0)
    offsets = points - mean
    rises = np.zeros(len(points)) if heights is None else heights - heights.mean()
    terms = np.column_stack((2 * offsets, np.ones(len(points)), rises, rises**2))
    centre = mean + np.linalg.lstsq(terms, (offsets**2).sum(axis=1), rcond=1e-9)[0][:2]
    radii = np.hypot(*(points - centre).T)
    taper = rises @ radii / max(rises @ rises, 1e-300)
    return centre, float(radii.mean()), float(np.abs(radii - radii.mean() - taper * rises).max())


def _walls(mesh: Mesh) -> Iterator[_Wall]:
    """Bare triangles are grouped by their slope too, so that a rounded rim does not join a hole to the face round it.

    A taper may straddle the finer of the two limits. So a group within the wider one goes first, if it fits closely.
    """
    units = mesh.normals / np.maximum(np.linalg.norm(mesh.normals, axis=1, keepdims=True), 1e-30)
    is_taken = np.zeros(len(units), bool)
    is_bare = mesh.faces is None or (mesh.faces < 0).any()
    passes = [((TAPER,), 2 * SAME_AXIS)] if is_bare else []
    for limits, most_error in (*passes, ((UPRIGHT, TAPER), math.inf)):
        for triangles in _curved(units, _faces(mesh, units, limits)):
            wall = None if is_taken[triangles[0]] else _as_wall(mesh, triangles)
            if wall and wall.error <= most_error:
                is_taken[triangles] = True
                yield wall


def _faces(mesh: Mesh, units: Floats, limits: tuple[float, ...]) -> Ints:
    """The face of each triangle. Bare ones make a face where they meet smoothly and are between the same limits."""
    faces = np.full(len(units), -1) if mesh.faces is None else mesh.faces
    if (faces >= 0).all():
        return faces
    own = np.arange(len(mesh.twins)) // 3
    other = mesh.twins // 3
    slope = np.digitize(np.abs(units[:, 2]), limits)
    is_smooth = np.einsum("ij,ij->i", units[own], units[other]) > math.cos(SMOOTH)
    joined = is_smooth & (mesh.twins >= 0) & (slope[own] == slope[other])
    return np.where(faces < 0, faces.max() + 1 + connected_groups(own[joined], other[joined], len(units)), faces)


def _curved(units: Floats, faces: Ints) -> Iterator[Ints]:
    """The triangles of each face whose normals differ."""
    order = np.argsort(faces, kind="stable")
    firsts = np.flatnonzero(np.diff(faces[order], prepend=-2))
    spread = np.maximum.reduceat(units[order], firsts) - np.minimum.reduceat(units[order], firsts)
    lasts = np.append(firsts[1:], len(order))
    for face in np.flatnonzero(spread.max(axis=1) > 0.05):
        yield order[firsts[face] : lasts[face]]


def _as_wall(mesh: Mesh, triangles: Ints) -> _Wall | None:
    """If the triangles are on a cylinder and look towards its axis. The axis is square to all their normals."""
    normals = mesh.normals[triangles]
    corners = mesh.points[mesh.triangles[triangles]]
    areas = np.maximum(np.linalg.norm(normals, axis=1), 1e-30)
    spreads, directions = np.linalg.eigh(np.einsum("ti,tj,t->ij", normals, normals, 1 / areas) / areas.sum())
    wall = _fitted(corners, np.array(UP)) if np.abs(normals[:, 2]).sum() < TAPER * areas.sum() else None
    if wall is None and spreads[0] <= ROUND * spreads[1] and abs(directions[2, 0]) < 1 - 1e-9:
        wall = _fitted(corners, directions[:, 0])
    if wall is None:
        return None
    frame = plane_axes(wall.axis)
    inwards = np.einsum("ij,ij->", normals @ frame.T, (wall.centre - corners.mean(axis=1)) @ frame.T)
    return wall if inwards > 0 else None


def _fitted(corners: Floats, axis: Floats) -> _Wall | None:
    frame = plane_axes(axis)
    flat = corners @ frame.T
    centre, radius, error = fit_circle(flat.reshape(-1, 2))
    if error > EXACT and axis[2] == 1:
        centre, radius, error = fit_circle(flat.reshape(-1, 2), corners[..., 2].ravel())
    if error > ROUND * radius:
        return None
    return _Wall(axis, centre @ frame, np.linalg.norm(flat - centre, axis=2), error, corners)


def _coaxial(walls: list[_Wall]) -> list[list[_Wall]]:
    """Walls on one cylinder whose spans along it meet. A short arc that is out of round says little of its centre."""
    if not walls:
        return []
    axes = np.array([wall.axis for wall in walls])
    narrowest = np.array([wall.radii.min() for wall in walls])
    widest = np.array([wall.radii.max() for wall in walls])
    on_axes = np.array([wall.centre + (wall.corners.mean(axis=(0, 1)) @ wall.axis) * wall.axis for wall in walls])
    doubts = np.array([SAME_AXIS + 50 * wall.error if wall.is_upright else math.inf for wall in walls])
    doubts = np.minimum(doubts, SAME_AXIS + 3 * ROUND * widest)
    pairs = []
    for first, wall in enumerate(walls):
        near = np.maximum(doubts, doubts[first])
        is_on_axis = np.linalg.norm(np.cross(on_axes - wall.centre, wall.axis), axis=1) < near
        is_same_size = (narrowest < widest[first] + near) & (widest > narrowest[first] - near)
        for second in np.flatnonzero(is_on_axis & is_same_size & (np.abs(axes @ wall.axis) > 0.99)):
            ours = wall.corners @ wall.axis
            theirs = walls[second].corners @ wall.axis
            if min(ours.max(), theirs.max()) >= max(ours.min(), theirs.min()) - near[second]:
                pairs.append((first, second))
    firsts, seconds = np.array(pairs).T
    group = connected_groups(firsts, seconds, len(walls))
    return [[walls[index] for index in np.flatnonzero(group == number)] for number in range(group.max() + 1)]


def _as_hole(walls: list[_Wall]) -> Hole | None:
    wall = _fitted(np.concatenate([wall.corners for wall in walls]), walls[0].axis)
    if wall is None:
        return None
    spokes = ((wall.corners - wall.centre) @ plane_axes(wall.axis).T) @ np.array([1, 1j])
    open_angle, widest_step = _open_angle(spokes)
    along = wall.corners @ wall.axis
    narrowest = 2 * float(wall.radii.min())
    widest = 2 * float(wall.radii.max())
    is_tapered = widest - narrowest > 8 * wall.error + SAME_AXIS
    is_short = np.ptp(along) < LEAST_TAPERED_DEPTH * narrowest / 2
    if open_angle > NOTCH or (is_tapered and is_short) or (open_angle > NOTCH / 2 and not wall.is_upright):
        return None
    diameter = _nominal(narrowest, widest) if wall.is_upright else 2 * float(wall.radii.mean())
    x, y, _ = wall.centre + (along.min() + along.max()) / 2 * wall.axis
    digits = 6 if wall.error < EXACT else 3
    heights = wall.corners[..., 2]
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


def _open_angle(spokes: np.ndarray[tuple[int, ...], np.dtype[np.complex128]]) -> tuple[float, float]:
    """For (n, 3) corners round an axis: the angle that no triangle covers, and the most that one triangle covers."""
    turns = np.angle(spokes / spokes[:, :1])
    firsts = (np.angle(spokes[:, 0]) + turns.min(axis=1)) % math.tau
    spans = np.ptp(turns, axis=1)
    order = np.argsort(firsts)
    reached = np.maximum.accumulate((firsts + spans)[order])
    before = np.maximum(np.append(-math.inf, reached[:-1]), reached[-1] - math.tau)
    return float(np.maximum(firsts[order] - before, 0).sum()), float(spans.max())


def _nominal(narrowest: float, widest: float) -> float:
    """The number with the fewest digits that the hole's diameter could be."""
    most = min(widest, narrowest + SPARE)
    for digits in range(6):
        size = round((narrowest + most) / 2, digits)
        if narrowest - EXACT <= size <= most + EXACT:
            return size
    return narrowest
