"""Coin nodes that draw the pieces of Sheets: glued up, and nested."""

from itertools import groupby
from typing import TYPE_CHECKING

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.plan import coloured, unlit

if TYPE_CHECKING:
    from lomworkbench.layers.sheets.plan import SheetsPlan

DETAIL = 1500
"""Outlines are drawn to within this part of the stack's size."""

WIDEST_GAP = 4
"""Fully exploded, layers are so many thicknesses apart."""


class StackNode:
    """Each layer is raised from the one below by one shared node, so that the slider moves just that."""

    def __init__(self) -> None:
        self.root, self._rise = coin.SoSeparator(), coin.SoTranslation()
        self._rise.ref()
        self._plan: SheetsPlan | None = None

    def draw(self, plan: "SheetsPlan | None", explode: int) -> None:
        """`explode` is in percent."""
        if plan is not self._plan:
            self._plan = plan
            self.root.removeAllChildren()
            if plan is not None:
                self._build(plan)
        if plan is not None:
            self._rise.translation.setValue(0, 0, explode / 100 * WIDEST_GAP * plan.thickness)

    def _build(self, plan: "SheetsPlan") -> None:
        import numpy as np
        import shapely

        from lomworkbench.geometry.mesh.prisms import prism_faces

        place, pick, hints = coin.SoMatrixTransform(), coin.SoPickStyle(), coin.SoShapeHints()
        place.matrix.setValue(coin.SbMatrix(np.linalg.inv(plan.to_build).T.tolist()))
        pick.style, hints.vertexOrdering = coin.SoPickStyle.UNPICKABLE, coin.SoShapeHints.COUNTERCLOCKWISE
        for node in (place, pick, hints):
            self.root.addChild(node)
        sag = np.ptp(shapely.total_bounds([one.shape for one in plan.pieces]).reshape(2, 2), axis=0).max() / DETAIL
        for k, pieces in groupby(plan.pieces, lambda one: one.layer):
            region = shapely.simplify(shapely.MultiPolygon([one.shape for one in pieces]), sag)
            faces = prism_faces(region, plan.base + k * plan.thickness, plan.base + (k + 1) * plan.thickness)
            # A laser leaves the edges darker. Every other layer is darker still, so that they can be counted.
            for quads, colour in zip(
                faces, (colours.FREE, [one * (0.9 - 0.2 * (k % 2)) for one in colours.STOCK]), strict=True
            ):
                paint, points, drawn = coin.SoMaterial(), coin.SoCoordinate3(), coin.SoFaceSet()
                paint.diffuseColor.setValue(*colour)
                paint.emissiveColor.setValue(0.12, 0.12, 0.12)
                points.point.setValues(0, 4 * len(quads), quads.reshape(-1, 3).tolist())
                drawn.numVertices.setValues(0, len(quads), [4] * len(quads))
                for node in (paint, points, drawn):
                    self.root.addChild(node)
            self.root.addChild(self._rise)


class LayoutNode:
    def __init__(self) -> None:
        self.root = unlit(coin.SoSeparator())
        kinds = (colours.STOCK, 2), (colours.SCORE, 1), (colours.CONTOUR, 1.5)
        self._lines = [coloured(self.root, *kind) for kind in kinds]
        self._plan: SheetsPlan | None = None

    def draw(self, plan: "SheetsPlan | None", _: int) -> None:
        if plan is self._plan:
            return
        self._plan = plan
        for lines in self._lines:
            lines.set([], [])
        if plan is not None:
            from lomworkbench.layers.sheets.drawing import KINDS, beside_the_stack, layout_strokes

            for lines, roles in zip(self._lines, ((), *(kind[2] for kind in KINDS)), strict=True):
                points, starts = layout_strokes(plan, roles)
                lines.set((points + beside_the_stack(plan)).tolist(), (starts[1:] - starts[:-1]).tolist())
