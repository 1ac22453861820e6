"""The view providers of a job and what it holds. Saved documents name this module and its classes."""

from functools import partial
from typing import Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.document import job as jobs
from lomworkbench.document.proxies import Stateless
from lomworkbench.gui import editors, macro
from lomworkbench.gui.qt import icon
from lomworkbench.gui.scenes.job import Axes
from lomworkbench.translation import tr

STOCK_TRANSPARENCY = 88


class _View(Stateless):
    picture: str
    view: Any = None

    def attach(self, view: Any) -> None:
        self.view = view

    def furnish(self, view: Any) -> None:
        """Set the first values of the view's properties."""

    def getIcon(self) -> str:
        return icon(self.picture)

    def doubleClicked(self, view: Any) -> bool:
        editors.edit(view.Object)
        return True

    def setupContextMenu(self, view: Any, menu: Any) -> None:
        menu.addAction(tr("Edit")).triggered.connect(lambda: self.doubleClicked(view))


class Bare(_View):
    """Of an object that FreeCAD does not draw. With no display mode it would be greyed in the tree."""

    def attach(self, view: Any) -> None:
        self.view, self.root = view, coin.SoGroup()
        view.addDisplayMode(self.root, "Lines")

    def getDisplayModes(self, view: Any) -> list[str]:
        return ["Lines"]

    def getDefaultDisplayMode(self) -> str:
        return "Lines"


class JobView(Bare):
    picture = "job"

    def claimChildren(self) -> list[Any]:
        job = self.view and self.view.Object
        return [*dict.fromkeys(root for root, _ in job.Parts), *jobs.members(job)] if hasattr(job, "Operations") else []

    def onChanged(self, view: Any, name: str) -> None:
        if name == "Visibility" and hasattr(view.Object, "Operations") and not view.Object.Document.Restoring:
            for one in jobs.members(view.Object):
                one.Visibility = view.Visibility

    def onDelete(self, view: Any, elements: Any) -> bool:
        for one in reversed(jobs.members(view.Object)):
            view.Object.Document.removeObject(one.Name)
        return True


class _Fixture(_View):
    def onDelete(self, view: Any, elements: Any) -> bool:
        """It goes with its job, and until then can only be hidden."""
        return jobs.job_of(view.Object) is None


class _Overlay(_View):
    """Clicks go through it to the part."""

    def attach(self, view: Any) -> None:
        self.view, pick = view, coin.SoPickStyle()
        pick.style = coin.SoPickStyle.UNPICKABLE
        pick.setOverride(True)
        view.RootNode.insertChild(pick, 0)


class StockView(_Fixture, _Overlay):
    picture = "stock"

    def furnish(self, view: Any) -> None:
        view.ShapeColor, view.LineColor, view.PointColor = (colours.STOCK,) * 3
        view.Transparency, view.LineWidth, view.PointSize = STOCK_TRANSPARENCY, 1, 1


class OriginView(_Fixture, Bare):
    picture = "origin"

    def attach(self, view: Any) -> None:
        super().attach(view)
        self._axes = Axes()
        self.root.addChild(self._axes.root)

    def updateData(self, obj: Any, name: str) -> None:
        if name in ("Position", "Size") and hasattr(obj, "Size") and hasattr(self, "_axes"):
            self._axes.draw(obj.Position if obj.Size else None, obj.Size)


class ToolView(Bare):
    picture = "tool"


class OperationView(_Overlay):
    def getIcon(self) -> str:
        obj = self.view and self.view.Object
        return icon(obj.Kind if getattr(obj, "Active", False) and obj.Kind else "off")

    def furnish(self, view: Any) -> None:
        view.NormalColor, view.LineWidth = colours.CUT, 2
        self.updateData(view.Object, "Start")

    def updateData(self, obj: Any, name: str) -> None:
        if name == "Start":
            obj.ViewObject.StartPosition = obj.Start
        elif name == "Active":
            obj.ViewObject.signalChangeIcon()

    def setupContextMenu(self, view: Any, menu: Any) -> None:
        super().setupContextMenu(view, menu)
        obj, job = view.Object, jobs.job_of(view.Object)
        if job is None:
            return
        lines = {
            "Switch off" if obj.Active else "Switch on": macro.call(
                "edit", [macro.reference(obj)], {"active": not obj.Active}
            )
        }
        for title, by in (("Cut earlier", -1), ("Cut later", 1)):
            order = job.Operations
            if 0 <= (place := order.index(obj) + by) < len(order):
                order.insert(place, order.pop(place - by))
                lines[title] = macro.call("edit", [macro.reference(job)], {"operations": order})
        for title, line in lines.items():
            menu.addAction(tr(title)).triggered.connect(partial(_run, obj.Document, title, line))


def _run(document: Any, title: str, line: str, *_: object) -> None:
    macro.change(document, tr(title), line)


def dress(obj: Any, kind: type[_View] | None = None) -> None:
    view = obj.ViewObject
    if not isinstance(view.Proxy, _View):
        view.Proxy = (kind or _VIEWS[type(obj.Proxy).__name__])()
        view.Proxy.furnish(view)
        view.Visibility = True
    if isinstance(view.Proxy, OriginView):
        view.Proxy.updateData(obj, "Position")


_VIEWS = {"Job": JobView, "Stock": StockView, "Origin": OriginView, "Tool": ToolView, "Operation": OperationView}
