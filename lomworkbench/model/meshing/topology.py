"""These types hold a solid's faces and edges as plain functions on arrays, from either binding of OpenCascade."""

from collections.abc import Callable
from dataclasses import dataclass

from lomworkbench.geometry.arrays import Floats

Curve = Callable[[Floats], Floats]
"""A curve maps (n,) parameters to (n, 3) points, or to (n, 2) parameters of a surface."""

Surface = Callable[[Floats], Floats]
"""A surface maps (n, 2) parameters, which are called u and v, to (n, 3) points."""


class FaceError(Exception):
    """One face has no mesh that can be trusted. `face` is its index in its solid, and `reason` is shown to the user."""

    def __init__(self, face: int, reason: str) -> None:
        super().__init__(reason)
        self.face = face
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Edge:
    """An edge is a curve between two vertices. The faces that meet there share it."""

    curve: Curve | None  # This is None where the edge is a single point, as at the tip of a cone.
    knots: Floats  # These are its first parameter, those where it may not be smooth, and its last.
    ends: Floats  # (2, 3) These are its vertices, which may lie a little off the curve.
    is_line: bool = False
    radius: float = 0.0  # Only a circle has a radius. Its parameter is the angle.


@dataclass(frozen=True, eq=False)
class EdgeUse:
    """This is one side of a face. A seam is an edge that is used twice by the same face."""

    edge: int
    is_reversed: bool
    on_surface: Curve | None = None  # This maps a share of the edge's range to u and v. It is None on a plane.


@dataclass(frozen=True, eq=False)
class Plane:
    """This is the surface of a flat face."""

    origin: Floats  # (3,)
    normal: Floats  # (3,) It points out of the solid.


@dataclass(frozen=True, eq=False)
class CurvedSurface:
    """This is the surface of any face that is not flat."""

    points_at: Surface
    knots: tuple[Floats, Floats]  # At these values of u and of v, it may not be smooth.
    is_reversed: bool  # If this is true, its own normal points into the solid.


@dataclass(frozen=True, eq=False)
class Face:
    """A face is the part of a surface that some edges bound."""

    surface: Plane | CurvedSurface
    uses: list[EdgeUse]  # They have the face on their left, seen from outside.


@dataclass(frozen=True, eq=False)
class Topology:
    """This holds all of a solid's faces, and the edges that they refer to by index."""

    edges: list[Edge]
    faces: list[Face]

    @property
    def is_closed(self) -> bool:
        """Return whether every edge that has a length is used as often in one direction as in the other."""
        balances = [0] * len(self.edges)
        for face in self.faces:
            for use in face.uses:
                balances[use.edge] += -1 if use.is_reversed else 1
        return all(balance == 0 or edge.curve is None for balance, edge in zip(balances, self.edges, strict=True))
