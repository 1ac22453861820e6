"""Make a body from an OCP shape, for use without FreeCAD."""

from io import BytesIO
from typing import Any

from OCP.BRepTools import BRepTools
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID

from lomworkbench.model.solids.brep import BrepBody
from lomworkbench.model.solids.ocp_solid import OcpSolid, sub_shapes


class OcpBody(BrepBody):
    """This body holds a shape that was read through OCP."""

    def __init__(self, name: str, shape: Any) -> None:
        self._shape = shape
        solids = sub_shapes(shape, TopAbs_SOLID)
        faces_in_solids = sum(len(sub_shapes(solid, TopAbs_FACE)) for solid in solids)
        stray_faces = len(sub_shapes(shape, TopAbs_FACE)) - faces_in_solids if solids else 0
        shapes = solids or [shape]  # A closed shell is as good as a solid.
        with_faces = [OcpSolid(solid, shape) for solid in shapes if sub_shapes(solid, TopAbs_FACE)]
        super().__init__(name, with_faces, stray_faces)

    def brep_text(self) -> bytes:
        """Return the shape in OpenCascade's own format."""
        text = BytesIO()
        BRepTools.Write_s(self._shape, text)
        return text.getvalue()
