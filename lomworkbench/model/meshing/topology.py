"""A solid's faces and edges as plain functions on arrays, whichever binding of OpenCascade they come from."""

from collections.abc import Callable
from dataclasses import dataclass

from lomworkbench.geometry.arrays import Floats

Curve = Callable[[Floats], Floats]
"""From (n,) parameters to (n, 3) points, or to (n, 2) parameters of a surface."""

Surface = Callable[[Floats], Floats]
"""From (n, 2) parameters to (n, 3) points."""


class FaceError(Exception):
    """One face has no mesh that can be trusted. `face` is its index in its solid."""

    def __init__(self, face: int, reason: str) -> None:
        super().__init__(reason)
        self.face = face
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Edge:
    curve: Curve | None  # None where the edge is a single point, as at the tip of a cone
    knots: Floats  # its first parameter, those where it may not be smooth, and its last
    ends: Floats  # (2, 3) its vertices, which may lie a little off the curve
    is_line: bool = False
    radius: float = 0.0  # of a circle, whose parameter is the angle


@dataclass(frozen=True, eq=False)
class EdgeUse:
    """One side of a face. A seam is used twice by the same face."""

    edge: int
    is_reversed: bool
    on_surface: Curve | None = None  # from a share of the edge's range to the surface's parameters; None on a plane


@dataclass(frozen=True, eq=False)
class Plane:
    origin: Floats  # (3,)
    normal: Floats  # (3,) out of the solid


@dataclass(frozen=True, eq=False)
class CurvedSurface:
    points_at: Surface
    knots: tuple[Floats, Floats]  # along u and v, where it may not be smooth
    is_reversed: bool  # its own normal points into the solid


@dataclass(frozen=True, eq=False)
class Face:
    surface: Plane | CurvedSurface
    uses: list[EdgeUse]  # they have the face on their left, seen from outside


@dataclass(frozen=True, eq=False)
class Topology:
    edges: list[Edge]
    faces: list[Face]

    @property
    def is_closed(self) -> bool:
        """Whether every edge that has a length is used as often in one direction as in the other."""
        balance = [0] * len(self.edges)
        for face in self.faces:
            for use in face.uses:
                balance[use.edge] += -1 if use.is_reversed else 1
        return all(not count or edge.curve is None for count, edge in zip(balance, self.edges, strict=True))
