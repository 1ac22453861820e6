"""A body from FreeCAD's own Part module."""

from typing import Any

import FreeCAD  # noqa: F401 (Part crashes if it is imported first)
import numpy as np
import Part

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.curves import sample
from lomworkbench.geometry.mesh.triangles import WELD_DISTANCE
from lomworkbench.model.body import Fineness
from lomworkbench.model.selection import Picked
from lomworkbench.model.solids.brep import BrepBody
from lomworkbench.model.solids.part_solid import PartSolid, edge_of
from lomworkbench.progress import silent


class PartBody(BrepBody):
    def __init__(self, name: str, shape: Any) -> None:
        whole, self._text = _as_saved(shape)
        solids = whole.Solids
        stray_faces = len(whole.Faces) - len(Part.Compound(solids).Faces) if solids else 0
        shapes = solids or [whole]  # a shell that closes is as good as a solid
        super().__init__(name, [PartSolid(shape, whole) for shape in shapes if shape.Faces], stray_faces)

    def brep_text(self) -> bytes:
        return self._text.encode()


def _as_saved(shape: Any) -> tuple[Any, str]:
    """A private copy without the 3D view's triangles, which another thread may mesh, and its text.

    Saving a document changes a shape's last digits, and those decide the mesher's ties. So they are changed here and
    now, and a part is cut the same before it is saved and after.
    """
    if shape.isNull():
        return shape, ""
    own, text = Part.Shape(), shape.copy().exportBrepToString()
    own.importBrepFromString(text, False)
    return own, text


def picked_shape(name: str, shape: Any, deflection: float, *, drawn: bool) -> Picked:
    """One face of the part as triangles, and anything else as its edges."""
    if shape.ShapeType == "Face" and not drawn:
        return Picked(name, face=PartBody(name, shape).surface(Fineness(deflection), silent))
    own = _as_saved(shape)[0]
    curves = tuple(points for edge in own.Edges if len(points := _edge_points(edge, deflection)))
    dots = np.array(_free_points(own) if drawn else [], np.float64).reshape(-1, 3)
    if not curves and not len(dots):
        raise LomError(f"{name} has no edges to follow.")
    return Picked(name, curves=curves, drawn=drawn, dots=dots)


def _free_points(shape: Any) -> list[Any]:
    """The vertices that end no edge."""
    if shape.ShapeType == "Compound":
        return [point for child in shape.childShapes() for point in _free_points(child)]
    return [shape.Vertexes[0].Point] if shape.ShapeType == "Vertex" else []


def _edge_points(shape: Any, deflection: float) -> Floats:
    """(n, 3) points along an edge; none for one that has no length."""
    edge = edge_of(shape)
    if edge.curve is None or shape.Length < WELD_DISTANCE:
        return np.empty((0, 3))
    return edge.curve(edge.knots) if edge.is_line else sample(edge.curve, edge.knots, deflection)
