"""The objects that are made of layers, and their drawings. Saved documents name this module and its classes."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from lomworkbench import units
from lomworkbench.document import front, machines, planning, proxies, watcher
from lomworkbench.document.properties import read_settings
from lomworkbench.document.proxies import INTERNAL, RESULT, Planned, Stateless
from lomworkbench.document.sources import Given
from lomworkbench.figures import Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.operations import DEPOSIT, LAMINATE, SHEETS, LayerOperation

if TYPE_CHECKING:
    from lomworkbench.layers.slicing import Source

_PROPERTIES = (
    ("App::PropertyLinkSubListGlobal", "Parts", "Base", "What is sliced.", 0),
    ("App::PropertyInteger", "Layers", "Result", "The number of layers.", RESULT),
    ("App::PropertyLength", "CutLength", "Result", "The length that is cut or laid.", RESULT),
    ("App::PropertyLength", "AirLength", "Result", "The length of travel.", RESULT),
    ("App::PropertyString", "Time", "Result", "The estimated time, without the pauses for new sheets.", RESULT),
    ("App::PropertyLinkList", "Drawings", "Base", "The items under this one in the tree.", INTERNAL),
    ("App::PropertyString", "Images", "Base", "The images that its sections were traced from.", RESULT),
    ("App::PropertyFileIncluded", "ImageFile", "Base", "Their outlines.", INTERNAL),
    proxies.WARNINGS,
    proxies.CONTAINERS,
    *proxies.PLAN,
)


class Drawing(Stateless):
    """One kind of line, to switch on and off. It holds no data: its view provider reads the owner's plan."""

    def execute(self, obj: Any) -> None:
        pass

    def onDocumentRestored(self, obj: Any) -> None:
        front.current.dress(obj)


class Layered(Planned[Any]):
    operation: ClassVar[LayerOperation]

    def settings_class(self, obj: Any) -> type[LayerSettings]:
        return self.operation.settings

    def refresh(self, obj: Any) -> "tuple[Source, Any]":
        """The plan for the geometry and the settings as they are now, stored in the object if it is new."""
        model = Given.in_object(obj).source(settings := settings_of(obj))
        work = partial(planning.plan, self.operation, model, settings)
        plan = self.plan_for(obj, planning.plan_key(model, settings), partial(front.current.run, work))
        report = report_of(self.operation, plan, settings)
        results = {
            "Layers": report["layers"],
            "CutLength": report["cut_length"],
            "AirLength": report["air_length"],
            "Time": units.duration(report["seconds"]),
            "Warnings": report["warnings"],
            "Containers": watcher.container_names(obj),
        }
        proxies.warn(obj, [text for text in report["warnings"] if text not in (*obj.Warnings, *plan.warnings)])
        proxies.set_changed(obj, results)
        return model, plan

    def clear(self, obj: Any) -> None:
        obj.PlanKey, obj.Layers, obj.CutLength, obj.AirLength, obj.Time, obj.Warnings = "", 0, 0, 0, "", []

    def dump(self, plan: Any, key: str) -> bytes:
        return self.operation.engine().dump(plan, key)

    def load(self, file: Path, key: str) -> Any:
        return self.operation.engine().load(file, key)


class Laminate(Layered):
    operation = LAMINATE


class Sheets(Layered):
    operation = SHEETS


class Deposit(Layered):
    operation = DEPOSIT


def create(proxy: Layered, given: Given, settings: LayerSettings) -> Any:
    document = given.document
    obj = proxies.new_object(document, "App::FeaturePython", type(proxy).__name__, proxy, _PROPERTIES, settings)
    given.store(obj)
    give_drawings(obj, {})
    front.current.dress(obj)
    return obj


def give_drawings(obj: Any, existing: dict[str, Any]) -> None:
    """One of each kind: the existing one, or else a new one."""
    kinds = obj.Proxy.operation.drawings.items()
    obj.Drawings = [existing.get(kind) or _create_drawing(obj.Document, kind, label) for kind, label in kinds]
    for drawing in obj.Drawings:
        front.current.dress(drawing)


def _create_drawing(document: Any, kind: str, label: str) -> Any:
    drawing = document.addObject("App::FeaturePython", kind)
    drawing.addProperty("App::PropertyString", "Kind", "Base", "Which lines it shows.", INTERNAL)
    drawing.Proxy, drawing.Kind, drawing.Label = Drawing(), kind, label
    drawing.purgeTouched()
    return drawing


def is_layered(obj: Any) -> bool:
    return isinstance(getattr(obj, "Proxy", None), Layered)


def owner_of(obj: Any) -> Any:
    """The object itself if it is made of layers, or the one that it is a drawing of; otherwise None."""
    if isinstance(getattr(obj, "Proxy", None), Drawing):
        return next(filter(is_layered, obj.InList), None)
    return obj if is_layered(obj) else None


def settings_of(obj: Any, changes: dict[str, Any] | None = None) -> Any:
    proxies.check_version(obj)
    return read_settings(obj, obj.Proxy.operation.settings, changes)


def machine_for(operation: LayerOperation) -> Machine:
    return machines.profile("laser") if operation.is_laser else Machine()


def report_of(operation: LayerOperation, plan: Any, settings: LayerSettings) -> Report:
    return operation.engine().report(plan, settings, machine_for(operation))
