"""Coin nodes that draw a plan: one kind of line each, whatever the number of layers."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from pivy import coin

from lomworkbench import colours

if TYPE_CHECKING:
    from lomworkbench.layers.stacked import StackPlan

MOST_LAYERS = 100
"""Of the whole stack's contours. The chosen layer is always drawn."""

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


def unlit(group: Any) -> Any:
    """Have what is added to the group drawn in its own colours, and let clicks through."""
    light, pick = coin.SoLightModel(), coin.SoPickStyle()
    light.model, pick.style = coin.SoLightModel.BASE_COLOR, coin.SoPickStyle.UNPICKABLE
    group.addChild(light)
    group.addChild(pick)
    return group


class Lines:
    def __init__(self, width: float, *, through: bool) -> None:
        """With `through`, what the part hides is still seen, dotted."""
        self.root, self._points, self._lines = coin.SoSeparator(), coin.SoCoordinate3(), coin.SoLineSet()
        self._add(self.root, width, 0xFFFF)
        if through:
            in_front = coin.SoAnnotation()
            self._add(in_front, 1, 0x3333)
            self.root.addChild(in_front)
        self.set([], [])

    def _add(self, group: Any, width: float, pattern: int) -> None:
        style = coin.SoDrawStyle()
        style.lineWidth, style.linePattern = width, pattern
        for node in (style, self._points, self._lines):
            group.addChild(node)

    def set(self, points: list[list[float]], counts: list[int]) -> None:
        """Polylines of so many points each."""
        self._lines.numVertices.setNum(0)
        self._points.point.setNum(0)
        if points:
            self._points.point.setValues(0, len(points), points)
            self._lines.numVertices.setValues(0, len(counts), counts)


def coloured(root: Any, colour: tuple[float, float, float], width: float) -> Lines:
    paint, lines = coin.SoBaseColor(), Lines(width, through=False)
    paint.rgb.setValue(*colour)
    root.addChild(paint)
    root.addChild(lines.root)
    return lines


def cover(view: Any, covered: bool) -> None:
    """Have any object draw nothing, without changing the document."""
    with suppress(ReferenceError):  # the document was closed under the panel
        style, root = coin.SoDrawStyle(), view.RootNode
        style.setName("LOM_Cover")
        style.style = coin.SoDrawStyle.INVISIBLE
        style.setOverride(True)
        if covered:
            root.insertChild(style, 0)
        elif covers := [child for child in root.getChildren() if child.getName() == "LOM_Cover"]:
            root.removeChild(covers[0])


class _LayerLines(Lines):
    def draw(self, plan: "StackPlan | None", layers: list[int], kind: str) -> None:
        if plan is None or not layers:
            self.set([], [])
            return
        import numpy as np

        from lomworkbench.geometry.mesh.triangles import transform
        from lomworkbench.layers.drawing import layer_strokes
        from lomworkbench.toolpath.moves import Role

        points, starts = layer_strokes(plan, layers, [Role[name] for name in _ROLES[kind]])
        self.set(transform(points, np.linalg.inv(plan.to_build)).tolist(), np.diff(starts).tolist())


class PlanNode:
    """The chosen layer's lines in bold, and for contours those of the whole stack as well."""

    def __init__(self, kind: str) -> None:
        self._kind, self._colour = kind, coin.SoBaseColor()
        self._stack, self._layer = _LayerLines(1, through=False), _LayerLines(_WIDTHS[kind], through=True)
        self._stack_of: StackPlan | None = None
        self.root = unlit(coin.SoSeparator())
        for node in (self._colour, self._stack.root, self._layer.root):
            self.root.addChild(node)
        self.paint(COLOURS[kind])

    def paint(self, colour: tuple[float, ...]) -> None:
        self._colour.rgb.setValue(*colour[:3])

    def draw(self, plan: "StackPlan | None", layer: int, whole_stack: bool = True) -> None:
        """`layer` counts from 1. With no plan, nothing is drawn."""
        stack = plan if whole_stack and self._kind == "Contours" else None
        if stack is not self._stack_of:
            self._stack_of = stack
            layers = [] if stack is None else stack.spread(MOST_LAYERS)
            self._stack.draw(stack, layers, self._kind)
        self._layer.draw(plan, [] if plan is None else [min(max(layer, 1), len(plan)) - 1], self._kind)
