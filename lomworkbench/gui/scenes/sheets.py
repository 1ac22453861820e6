"""These Coin nodes draw the pieces of Sheets, both glued into a stack and nested on their sheets."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.nodes import add_children, add_polylines, counterclockwise_hints, unlit, unpickable

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats
    from lomworkbench.layers.sheets.plan import SheetsPlan

DETAIL = 1500
"""Outlines are simplified to within the stack's size divided by this number."""

WIDEST_GAP = 4
"""When the stack is fully exploded, its layers are this many sheet thicknesses apart."""


class StackNode:
    """This node draws the pieces as a stack.

    One shared translation follows every layer and raises all later ones. So the slider has to change only that node.
    """

    def __init__(self) -> None:
        self.root = coin.SoSeparator()
        self._gap = coin.SoTranslation()
        self._gap.ref()
        self._plan: SheetsPlan | None = None

    def draw(self, plan: "SheetsPlan | None", explode: int) -> None:
        """Draw the layers apart by `explode` percent of the widest gap. With no plan, nothing is drawn."""
        if plan is not self._plan:
            self._plan = plan
            self.root.removeAllChildren()
            if plan is not None:
                self._build(plan)
        if plan is not None:
            self._gap.translation.setValue(0, 0, explode / 100 * WIDEST_GAP * plan.thickness)

    def _build(self, plan: "SheetsPlan") -> None:
        import numpy as np
        import shapely

        from lomworkbench.geometry.mesh.prisms import prism_faces

        to_model = coin.SoMatrixTransform()
        to_model.matrix.setValue(coin.SbMatrix(np.linalg.inv(plan.to_build).T.tolist()))
        add_children(self.root, to_model, unpickable(), counterclockwise_hints())
        corners = shapely.total_bounds([piece.shape for piece in plan.pieces]).reshape(2, 2)
        tolerance = np.ptp(corners, axis=0).max() / DETAIL
        for layer, pieces in groupby(plan.pieces, lambda piece: piece.layer):
            region = shapely.MultiPolygon([piece.shape for piece in pieces])
            bottom = plan.base + layer * plan.thickness
            top = plan.base + (layer + 1) * plan.thickness
            flat_faces, side_faces = prism_faces(shapely.simplify(region, tolerance), bottom, top)
            # A laser leaves the edges darker. Every other layer is darker still, so that they can be counted.
            brightness = 0.9 - 0.2 * (layer % 2)
            self._add_faces(flat_faces, colours.FREE)
            self._add_faces(side_faces, [channel * brightness for channel in colours.STOCK])
            self.root.addChild(self._gap)

    def _add_faces(self, quads: "Floats", colour: Sequence[float]) -> None:
        material = coin.SoMaterial()
        material.diffuseColor.setValue(*colour)
        material.emissiveColor.setValue(0.12, 0.12, 0.12)
        points = coin.SoCoordinate3()
        points.point.setValues(0, 4 * len(quads), quads.reshape(-1, 3).tolist())
        faces = coin.SoFaceSet()
        faces.numVertices.setValues(0, len(quads), [4] * len(quads))
        add_children(self.root, material, points, faces)


class LayoutNode:
    """This node draws the sheets beside the stack, with the score marks and the cuts on them."""

    def __init__(self) -> None:
        self.root = unlit(coin.SoSeparator())
        sheet_edges = add_polylines(self.root, colours.STOCK, 2)
        scores = add_polylines(self.root, colours.SCORE, 1)
        cuts = add_polylines(self.root, colours.CONTOUR, 1.5)
        self._lines = (sheet_edges, scores, cuts)
        self._plan: SheetsPlan | None = None

    def draw(self, plan: "SheetsPlan | None", _explode: int) -> None:
        """Draw a plan's sheets. With no plan, nothing is drawn."""
        if plan is self._plan:
            return
        self._plan = plan
        for lines in self._lines:
            lines.clear()
        if plan is None:
            return
        from lomworkbench.layers.sheets.drawing import KINDS, beside_the_stack, layout_strokes

        score_roles, cut_roles = (roles for _label, _colour, roles in KINDS)
        # When it is given no roles, `layout_strokes` returns the edges of the sheets.
        for lines, roles in zip(self._lines, ((), score_roles, cut_roles), strict=True):
            points, starts = layout_strokes(plan, roles)
            lines.set_strokes(points + beside_the_stack(plan), starts)
