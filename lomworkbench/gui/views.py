"""The view providers of the operations on layers. Saved documents name this module and its classes."""

from contextlib import suppress
from typing import Any

import FreeCAD
from pivy import coin

from lomworkbench.document.laminate import Drawing, Sheets, is_layered, owner_of
from lomworkbench.document.program import Program
from lomworkbench.document.proxies import Stateless, is_a
from lomworkbench.errors import LomError
from lomworkbench.gui import editors, job_views
from lomworkbench.gui.program_view import ProgramView
from lomworkbench.gui.qt import icon
from lomworkbench.gui.scenes.containers import undo_containers
from lomworkbench.gui.scenes.plan import COLOURS, PlanNode
from lomworkbench.gui.scenes.sheets import LayoutNode, StackNode
from lomworkbench.translation import tr

GHOST = 88
"""The transparency of a part that a drawing stands in for. Hidden, it would be missed where the add-on is not."""


def fade(parts: list[Any], transparency: int) -> None:
    for part in parts:
        if hasattr(part.ViewObject, "Transparency"):
            part.ViewObject.Transparency = transparency


def dress(obj: Any) -> None:
    """Give an object its view provider. One that was made without a GUI has none when it is opened."""
    undo_containers(obj)
    if is_a(obj, Program):
        job_views.dress(obj, ProgramView)
        obj.ViewObject.Proxy.updateData(obj, "Key")
        return
    if not is_layered(obj) and not is_a(obj, Drawing):
        job_views.dress(obj)
        return
    view = obj.ViewObject
    if not isinstance(view.Proxy, _View):
        view.Proxy = SheetsView() if is_a(obj, Sheets) else LaminateView() if is_layered(obj) else DrawingView()
        view.Visibility = getattr(obj, "Kind", "") != "Travel"
    if (owner := owner_of(obj)) is not None and isinstance(owner.ViewObject.Proxy, _OwnerView):
        owner.ViewObject.Proxy.redraw()


def node_for(kind: str) -> Any:
    """What draws that kind of drawing, from a plan and the value of its slider."""
    return PlanNode(kind) if kind in COLOURS else {"Stack": StackNode, "Layout": LayoutNode}[kind]()


class _View(Stateless):
    def getDisplayModes(self, view: Any) -> list[str]:
        return ["Lines"]

    def getDefaultDisplayMode(self) -> str:
        return "Lines"

    def doubleClicked(self, view: Any) -> bool:
        if (owner := owner_of(view.Object)) is not None:
            editors.edit(owner)
        return True

    def setupContextMenu(self, view: Any, menu: Any) -> None:
        menu.addAction(tr("Edit")).triggered.connect(lambda: self.doubleClicked(view))


class _OwnerView(_View):
    """It draws nothing itself, but hands its plan to the drawings under it."""

    _view: Any = None
    _covered = False
    last_property: str

    def attach(self, view: Any) -> None:
        view.addDisplayMode(coin.SoGroup(), "Lines")
        self.furnish(view)
        self._view = view

    def furnish(self, view: Any) -> None:
        """Add the view's properties, if it lacks them."""
        raise NotImplementedError

    def slider(self, plan: Any) -> tuple[Any, ...]:
        """What the drawings take after the plan."""
        raise NotImplementedError

    def getIcon(self) -> str:
        obj = self._view and self._view.Object
        return icon(obj.Proxy.operation.name if is_layered(obj) else "laminate")

    def claimChildren(self) -> list[Any]:
        return list(getattr(self._view.Object, "Drawings", [])) if self._view else []

    def updateData(self, obj: Any, name: str) -> None:
        if name in ("PlanKey", "PlanFile"):
            self.redraw()

    def onChanged(self, view: Any, name: str) -> None:
        if name in ("Layer", "WholeStack", "Explode", "Visibility"):
            self.redraw()

    def onDelete(self, view: Any, elements: Any) -> bool:
        if view.Object.Proxy.operation.stands_in:
            fade([part for part, _ in view.Object.Parts if getattr(part.ViewObject, "Transparency", 0) == GHOST], 0)
        for drawing in view.Object.Drawings:
            view.Object.Document.removeObject(drawing.Name)
        return True

    def cover(self, covered: bool) -> None:
        """Draw nothing while the panel draws its preview instead."""
        self._covered = covered
        with suppress(ReferenceError):  # the document was closed under the panel
            self.redraw()

    def redraw(self) -> None:
        view = self._view
        if not hasattr(view, self.last_property) or not is_layered(view.Object):
            return  # it is still being made, or read from a file
        obj = view.Object
        try:
            plan = obj.Proxy.stored_plan(obj)
        except LomError as error:
            FreeCAD.Console.PrintError(f"{error}\n")
            return
        slider, shown = self.slider(plan), plan if view.Visibility and not self._covered else None
        for drawing in obj.Drawings:
            if node := getattr(getattr(drawing.ViewObject, "Proxy", None), "node", None):
                node.draw(shown, *slider)


class LaminateView(_OwnerView):
    _layers, last_property = 0, "WholeStack"

    def furnish(self, view: Any) -> None:
        if "Layer" not in view.PropertiesList:
            view.addProperty("App::PropertyIntegerConstraint", "Layer", "Layers", "The layer that is drawn in full.")
            view.addProperty("App::PropertyBool", "WholeStack", "Layers", "Also draw the other layers' contours.")
            view.WholeStack = True

    def slider(self, plan: Any) -> tuple[Any, ...]:
        view = self._view
        if plan is not None and self._layers != len(plan):
            self._layers = len(plan)
            view.Layer = (view.Layer if 1 <= view.Layer <= len(plan) else (len(plan) + 1) // 2, 1, len(plan), 1)
        return view.Layer, view.WholeStack


class SheetsView(_OwnerView):
    last_property = "Explode"

    def furnish(self, view: Any) -> None:
        if "Explode" not in view.PropertiesList:
            view.addProperty("App::PropertyPercent", "Explode", "Layers", "How far the layers are drawn apart.")

    def slider(self, plan: Any) -> tuple[Any, ...]:
        return (self._view.Explode,)


class DrawingView(_View):
    def attach(self, view: Any) -> None:
        self._kind = view.Object.Kind
        self.node = node_for(self._kind)
        view.addDisplayMode(self.node.root, "Lines")
        if self._kind in COLOURS:
            if "LineColor" not in view.PropertiesList:
                view.addProperty("App::PropertyColor", "LineColor", "Display Options", "The colour of these lines.")
                view.LineColor = COLOURS[self._kind]
            self.node.paint(view.LineColor)

    def getIcon(self) -> str:
        return icon(self._kind.lower())

    def onChanged(self, view: Any, name: str) -> None:
        if name == "LineColor" and hasattr(self, "node"):
            self.node.paint(view.LineColor)

    def onDelete(self, view: Any, elements: Any) -> bool:
        """It goes with its owner, and until then can only be hidden."""
        return owner_of(view.Object) is None
