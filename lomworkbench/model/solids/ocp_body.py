"""A body from OCP, for use without FreeCAD."""

from io import BytesIO
from typing import Any

from OCP.BRepTools import BRepTools
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID

from lomworkbench.model.solids.brep import BrepBody
from lomworkbench.model.solids.ocp_solid import OcpSolid, sub_shapes


class OcpBody(BrepBody):
    def __init__(self, name: str, shape: Any) -> None:
        self._shape = shape
        solids = sub_shapes(shape, TopAbs_SOLID)
        in_solids = sum(len(sub_shapes(solid, TopAbs_FACE)) for solid in solids)
        stray_faces = len(sub_shapes(shape, TopAbs_FACE)) - in_solids if solids else 0
        shapes = solids or [shape]  # a shell that closes is as good as a solid
        super().__init__(name, [OcpSolid(one, shape) for one in shapes if sub_shapes(one, TopAbs_FACE)], stray_faces)

    def brep_text(self) -> bytes:
        text = BytesIO()
        BRepTools.Write_s(self._shape, text)
        return text.getvalue()
