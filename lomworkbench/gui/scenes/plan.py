"""These Coin nodes draw the plan of a Laminate or a Deposit.

There is one node for each kind of line, whatever the number of layers.
"""

from typing import TYPE_CHECKING

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.nodes import Polylines, add_children, unlit

if TYPE_CHECKING:
    from lomworkbench.layers.stacked import StackPlan

MOST_LAYERS = 100
"""The whole stack is drawn with the contours of at most this many layers. The chosen layer is always drawn."""

COLOURS = {
    "Contours": colours.CONTOUR,
    "Decubing": colours.DECUBING,
    "Fill": colours.DECUBING,
    "Travel": colours.TRAVEL,
}
_ROLES = {
    "Contours": ("CONTOUR",),
    "Decubing": ("HATCH", "RELEASE", "OUTLINE"),
    "Fill": ("HATCH",),
    "Travel": ("TRAVEL",),
}
_WIDTHS = {"Contours": 4, "Decubing": 2, "Fill": 1, "Travel": 1}


class _LayerLines(Polylines):
    def draw(self, plan: "StackPlan | None", layers: list[int], kind: str) -> None:
        """Draw one kind of line in the given layers, which count from 0."""
        if plan is None or not layers:
            self.clear()
            return
        import numpy as np

        from lomworkbench.geometry.mesh.triangles import transform
        from lomworkbench.layers.drawing import layer_strokes
        from lomworkbench.toolpath.moves import Role

        roles = [Role[name] for name in _ROLES[kind]]
        points, starts = layer_strokes(plan, layers, roles)
        to_model = np.linalg.inv(plan.to_build)
        self.set_strokes(transform(points, to_model), starts)


class PlanNode:
    """This node draws one kind of line in bold for the chosen layer. Contours are also drawn for the whole stack."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._colour = coin.SoBaseColor()
        self._stack = _LayerLines(1, show_hidden=False)
        self._layer = _LayerLines(_WIDTHS[kind], show_hidden=True)
        self._stack_plan: StackPlan | None = None  # The whole stack is drawn again only when this changes.
        self.root = unlit(coin.SoSeparator())
        add_children(self.root, self._colour, self._stack.root, self._layer.root)
        self.set_colour(COLOURS[kind])

    def set_colour(self, colour: tuple[float, ...]) -> None:
        """Set the colour of the lines. An alpha value is ignored."""
        self._colour.rgb.setValue(*colour[:3])

    def draw(self, plan: "StackPlan | None", layer: int, whole_stack: bool = True) -> None:
        """Draw a plan at a layer, which counts from 1. With no plan, nothing is drawn."""
        stack_plan = plan if whole_stack and self._kind == "Contours" else None
        if stack_plan is not self._stack_plan:
            self._stack_plan = stack_plan
            layers = [] if stack_plan is None else stack_plan.spread(MOST_LAYERS)
            self._stack.draw(stack_plan, layers, self._kind)
        if plan is None:
            self._layer.clear()
        else:
            index = min(max(layer, 1), len(plan)) - 1
            self._layer.draw(plan, [index], self._kind)
