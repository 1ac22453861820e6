"""Make a body, or selected geometry, from a shape of FreeCAD's own Part module."""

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
from lomworkbench.translation import tr


class PartBody(BrepBody):
    """This body holds a private copy of a FreeCAD shape."""

    def __init__(self, name: str, shape: Any) -> None:
        whole, self._text = _as_saved(shape)
        solids = whole.Solids
        stray_faces = len(whole.Faces) - len(Part.Compound(solids).Faces) if solids else 0
        shapes = solids or [whole]  # A closed shell is as good as a solid.
        with_faces = [PartSolid(solid, whole) for solid in shapes if solid.Faces]
        super().__init__(name, with_faces, stray_faces)

    def brep_text(self) -> bytes:
        """Return the shape in OpenCascade's own format."""
        return self._text.encode()


def _as_saved(shape: Any) -> tuple[Any, str]:
    """Return a private copy of the shape, and its text.

    The copy lacks the 3D view's triangles, and another thread may mesh it. Saving a document changes a shape's last
    digits, and those decide the mesher's ties. So the copy is made by saving and loading, and a part is cut the same
    before it is saved and after.
    """
    if shape.isNull():
        return shape, ""
    text = shape.copy().exportBrepToString()
    copy = Part.Shape()
    copy.importBrepFromString(text, False)
    return copy, text


def picked_shape(name: str, shape: Any, deflection: float, *, drawn: bool) -> Picked:
    """Return selected geometry as arrays. A face of the part becomes triangles, and anything else gives its edges."""
    if shape.ShapeType == "Face" and not drawn:
        return Picked(name, face=PartBody(name, shape).surface(Fineness(deflection), silent))
    copy, _ = _as_saved(shape)
    sampled_edges = [_edge_points(edge, deflection) for edge in copy.Edges]
    curves = tuple(points for points in sampled_edges if len(points))
    free_points = _free_points(copy) if drawn else []
    dots = np.array(free_points, np.float64).reshape(-1, 3)
    if not curves and not len(dots):
        raise LomError(tr("{name} has no edges to follow. Select an edge, a face or a sketch.", name=name))
    return Picked(name, curves=curves, drawn=drawn, dots=dots)


def _free_points(shape: Any) -> list[Any]:
    """Return the vertices that are not the end of an edge."""
    if shape.ShapeType == "Compound":
        return [point for child in shape.childShapes() for point in _free_points(child)]
    return [shape.Vertexes[0].Point] if shape.ShapeType == "Vertex" else []


def _edge_points(shape: Any, deflection: float) -> Floats:
    """Return (n, 3) points along an edge. An edge that has no length gives none."""
    edge = edge_of(shape)
    if edge.curve is None or shape.Length < WELD_DISTANCE:
        return np.empty((0, 3))
    return edge.curve(edge.knots) if edge.is_line else sample(edge.curve, edge.knots, deflection)
