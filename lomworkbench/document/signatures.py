"""Recognise a face, an edge or a vertex after its model has been edited.

FreeCAD hands out names such as Face3 anew at every recompute, so a name is only a first guess. What counts is the
geometry, in its object's own coordinates. An element is found again if it is unchanged, or if it has changed in one of
two ways that leave no doubt: it has moved only up or down, or it has kept its place and changed its size.
"""

import math
import re
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, NamedTuple

SAME = 1e-5
"""Two lengths that differ by less than this many mm are the same."""

RESIZE = 2.0
"""An element counts as resized only if its size has changed by less than this factor."""

DRIFT = 0.25
"""The centre of a resized level face may move by this share of the face's size."""

_SHAPE_LISTS = {"Face": "Faces", "Edge": "Edges", "Vertex": "Vertexes"}
ELEMENT = re.compile(r"(Face|Edge|Vertex)([1-9]\d*)")

_NO_SPREAD = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Mark:
    """The measurements of one element, at its centre of mass. Documents save the fields in this order."""

    kind: str  # the type of the surface or curve, which for a level face ends in "up" or "down"
    size: float  # an edge's length, or the square root of a face's area
    x: float
    y: float
    z: float
    spread: tuple[float, ...]  # the moments of its material round its centre, seen from above, in mm2

    def is_same_from_above(self, other: "Mark") -> bool:
        """Return whether the two look the same from above, whatever their heights."""
        limit = SAME * (1 + abs(self.spread[0]))
        moment_pairs = zip(self.spread, other.spread, strict=True)
        has_same_spread = all(abs(own - others) < limit for own, others in moment_pairs)
        return self.kind == other.kind and has_same_spread and self._distance_in_xy(other) < SAME

    def is_same(self, other: "Mark") -> bool:
        """Return whether the two have the same shape, height and size."""
        return self.is_same_from_above(other) and abs(self.z - other.z) < SAME and abs(self.size - other.size) < SAME

    def is_resized(self, other: "Mark") -> bool:
        """Return whether the other could be this element, in the same place and perhaps at another size."""
        smaller = min(self.size, other.size)
        larger = max(self.size, other.size)
        is_level_face = self.kind.endswith(("up", "down"))
        allowed_drift = DRIFT * smaller if is_level_face else SAME
        is_in_place = abs(self.z - other.z) < SAME and self._distance_in_xy(other) < allowed_drift
        return self.kind == other.kind and is_in_place and larger < RESIZE * smaller

    def _distance_in_xy(self, other: "Mark") -> float:
        return math.hypot(self.x - other.x, self.y - other.y)


class Signature(NamedTuple):
    """An element's mark, and what tells it apart from the similar elements of its shape."""

    mark: Mark
    height_rank: int  # its place, from the lowest, among the elements that look the same from above
    stacked_count: int  # the number of those elements, with itself
    resized_count: int  # the number of elements that could be taken for it after a change of size, with itself

    @classmethod
    def exactly(cls, mark: Mark) -> "Signature":
        """Return a signature that finds only an unchanged element. Its counts match no moved or resized one."""
        return cls(mark, height_rank=0, stacked_count=-1, resized_count=0)


class Elements:
    """All of a shape's faces, or all of its edges, or all of its vertices."""

    def __init__(self, shape: Any, kind: str) -> None:
        self.kind = kind
        self.shapes = [] if shape.isNull() else getattr(shape, _SHAPE_LISTS[kind])

    @cached_property
    def marks(self) -> list[Mark]:
        """The mark of each element. They are measured on first use."""
        return [mark_of(element) for element in self.shapes]

    def signature(self, index: int) -> Signature:
        """Return the signature of the element with this index."""
        mark = self.marks[index]
        stacked = self._stacked_with(mark)
        resized_count = sum(map(mark.is_resized, self.marks))
        return Signature(mark, stacked.index(index), len(stacked), resized_count)

    def find(self, signature: Signature, guess: int) -> int | None:
        """Return the index of the element with this signature, or None if it is gone or in doubt.

        The index `guess` is tried first, since that needs no other element to be measured.
        """
        mark = signature.mark
        if guess < len(self.shapes) and mark.is_same(mark_of(self.shapes[guess])):
            return guess

        unchanged = [index for index, other in enumerate(self.marks) if mark.is_same(other)]
        if unchanged:
            return unchanged[0]

        # It may have moved up or down. If as many elements lie over each other as before, its rank tells which it is.
        stacked = self._stacked_with(mark)
        if len(stacked) == signature.stacked_count:
            return stacked[signature.height_rank]

        # It may have been resized. That is sure only if there was one candidate before, and is one now.
        resized = [index for index, other in enumerate(self.marks) if mark.is_resized(other)]
        if len(resized) == 1 and signature.resized_count == 1:
            return resized[0]
        return None

    def _stacked_with(self, mark: Mark) -> list[int]:
        """Return the indices of the elements that look like the mark from above, the lowest first."""
        indices = [index for index, other in enumerate(self.marks) if mark.is_same_from_above(other)]
        return sorted(indices, key=lambda index: self.marks[index].z)


def mark_of(element: Any) -> Mark:
    """Measure a face, an edge or a vertex."""
    if element.ShapeType == "Vertex":
        return Mark("Vertex", 0.0, element.X, element.Y, element.Z, _NO_SPREAD)
    is_face = element.ShapeType == "Face"
    mass = abs(element.Area if is_face else element.Length)
    if mass < SAME:
        return Mark("Nothing", 0.0, 0.0, 0.0, 0.0, _NO_SPREAD)
    kind = _geometry_kind(element, is_face)
    moments = element.MatrixOfInertia
    x, y, z = element.CenterOfMass
    spread = (moments.A33 / mass, (moments.A11 - moments.A22) / mass, moments.A12 / mass)
    size = math.sqrt(mass) if is_face else mass
    return Mark(kind, size, x, y, z, spread)


def _geometry_kind(element: Any, is_face: bool) -> str:
    """Return the type of a face's surface or an edge's curve. A level face is "Plane up" or "Plane down"."""
    try:
        kind = type(element.Surface if is_face else element.Curve).__name__
    except TypeError:  # FreeCAD has no Python class for this surface or curve.
        kind = element.ShapeType
    if kind == "Plane":
        normal_z = element.normalAt(0, 0).z
        if abs(normal_z) > 1 - 1e-9:
            kind += " up" if normal_z > 0 else " down"
    return kind


def as_data(signature: Signature) -> list[Any]:
    """Return the signature as plain values, to save as JSON."""
    return [astuple(signature.mark), signature.height_rank, signature.stacked_count, signature.resized_count]


def from_data(data: list[Any]) -> Signature:
    """Return the signature that `as_data` saved."""
    mark_data, height_rank, stacked_count, resized_count = data
    kind, size, x, y, z, spread = mark_data
    mark = Mark(kind, size, x, y, z, tuple(spread))
    return Signature(mark, height_rank, stacked_count, resized_count)
