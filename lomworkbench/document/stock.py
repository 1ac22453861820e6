"""A job's Stock and Origin. Saved documents name this module and its classes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.document import front, picks, proxies, watcher
from lomworkbench.document.drawings import drawings_of
from lomworkbench.document.parts import Pick, is_drawing, model_of, picks_in, require_current, shape_of
from lomworkbench.document.properties import HIDDEN, read_settings
from lomworkbench.document.proxies import INTERNAL, RESULT, Computed
from lomworkbench.errors import LomError
from lomworkbench.mill.job.settings import OriginSettings, StockSettings
from lomworkbench.version import VERSION

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats
    from lomworkbench.geometry.cutter.bar import Bar
    from lomworkbench.mill.job.setup import Workpiece

# Operations depend on the Stock and not on the Job, which depends on them. So the Job hands down what they need.
_STOCK = (
    ("App::PropertyLinkSubListGlobal", "Parts", "Base", "The job's parts.", HIDDEN),
    ("App::PropertyFloat", "Tolerance", "Base", "The job's tolerance.", HIDDEN),
    ("App::PropertyLinkSubListGlobal", "Solid", "Stock", "A solid that is the stock, instead of a box.", HIDDEN),
    ("App::PropertyBool", "IsSolid", "Base", "Whether there should be such a solid.", HIDDEN),
    ("App::PropertyVector", "Low", "Result", "The least X, Y and Z of the stock.", RESULT),
    ("App::PropertyVector", "High", "Result", "The greatest X, Y and Z of the stock.", RESULT),
    ("App::PropertyString", "Key", "Base", "What it was measured from; empty after a failure.", INTERNAL),
    proxies.WARNINGS,
    proxies.CONTAINERS,
)
_ORIGIN = (
    ("App::PropertyLink", "Stock", "Base", "What it stands on.", HIDDEN),
    ("App::PropertyVector", "Position", "Result", "The program's zero, in the model's coordinates.", RESULT),
    ("App::PropertyFloat", "Size", "Base", "Of the stock, to draw the axes by; 0 after a failure.", INTERNAL),
    proxies.CONTAINERS,
    *picks.PROPERTIES,
)


class Stock(Computed):
    settings = StockSettings

    def complete(self, obj: Any) -> None:
        super().complete(obj)
        if not hasattr(obj, "JobId"):
            obj.addProperty(*proxies.JOB_ID)
            new_identity(obj)

    def refresh(self, obj: Any) -> "Workpiece":
        import Part

        work = workpiece_of(obj)
        if obj.Key != (key := f"{VERSION} {work.fingerprint}"):
            setup = front.current.run(work.setup)
            obj.Low, obj.High, obj.Warnings = tuple(setup.low), tuple(setup.high), list(setup.warnings)
            size = (max(side, work.tolerance) for side in setup.high - setup.low)
            shapes = [shape_of(*pick) for pick in picks_in(obj.Solid)]
            shapes = [_scaled(shape, work.settings.scale) for shape in shapes if not shape.isNull()]
            shapes = _bar_shapes(setup.bar) if setup.bar else shapes
            obj.Shape = Part.Compound(shapes or [Part.makeBox(*size, obj.Low)])
            obj.Key = key
            proxies.warn(obj, setup.warnings)
        proxies.set_changed(obj, {"Containers": watcher.container_names(obj)})
        return work

    def clear(self, obj: Any) -> None:
        import Part

        obj.Key, obj.Shape, obj.Warnings = "", Part.Compound([]), []


class Origin(Computed):
    settings = OriginSettings

    def refresh(self, obj: Any, changes: dict[str, Any] | None = None) -> "Floats":
        from lomworkbench.mill.job.setup import origin_on

        proxies.check_version(obj)
        origin = read_settings(obj, OriginSettings, changes).origin
        vertex = point_of(picks.follow(obj), obj.Stock.Scale) if origin == "vertex" else None
        zero = origin_on(box_of(obj.Stock), origin, vertex, is_bar=obj.Stock.StockShape == "bar")
        if not changes:
            proxies.set_changed(
                obj,
                {
                    "Position": FreeCAD.Vector(*zero),
                    "Size": max(obj.Stock.High - obj.Stock.Low),
                    "Containers": watcher.container_names(obj),
                },
            )
        return zero

    def clear(self, obj: Any) -> None:
        obj.Size = 0


def create_stock(document: Any, settings: StockSettings) -> Any:
    stock = proxies.new_object(document, "Part::FeaturePython", "Stock", Stock(), (*_STOCK, proxies.JOB_ID), settings)
    stock.setEditorMode("Placement", 2)
    new_identity(stock)
    front.current.dress(stock)
    return stock


def create_origin(stock: Any, settings: OriginSettings) -> Any:
    origin = proxies.new_object(stock.Document, "App::FeaturePython", "JobOrigin", Origin(), _ORIGIN, settings)
    origin.Stock = stock
    origin.Label = "Job origin"
    front.current.dress(origin)
    return origin


def take_identity(obj: Any) -> None:
    """Give a Job or an operation the identity of its stock, if an earlier release saved it without one."""
    if not hasattr(obj, "JobId"):
        obj.addProperty(*proxies.JOB_ID)
        obj.JobId = getattr(obj.Stock, "JobId", "")


def new_identity(stock: Any) -> None:
    stock.JobId = uuid4().hex


def box_of(stock: Any) -> "Floats":
    import numpy as np

    if stock is None:
        raise LomError("The job's stock has been deleted, or was not copied along. Undo that, or make a new job.")
    return np.array([stock.Low, stock.High]).round(6)


def point_of(vertex: Sequence[picks.Item], scale: float) -> "Floats | None":
    import numpy as np

    return (scale * np.array(vertex[0].shape().Point)).round(6) if vertex else None


def _scaled(shape: Any, factor: float) -> Any:
    return shape if factor == 1 else shape.scaled(factor, FreeCAD.Vector())


def _bar_shapes(bar: "Bar") -> list[Any]:
    """The keep-outs are pieces of their own, so that their rims are seen."""
    import Part

    xs, along = (bar.ends[0], *bar.free, bar.ends[1]), FreeCAD.Vector(1, 0, 0)
    spans = [(left, right - left) for left, right in pairwise(xs) if right - left > 1e-3]
    return [Part.makeCylinder(bar.radius, length, FreeCAD.Vector(x, bar.y, bar.z), along) for x, length in spans]


def workpiece_of(stock: Any, changes: dict[str, Any] | None = None) -> "Workpiece":
    box_of(stock)
    proxies.check_version(stock)
    if stock.IsSolid and not stock.Solid:
        raise LomError(f"The solid that {stock.Label} was made from has been deleted. Edit the stock and pick another.")
    return workpiece(
        picks_in(stock.Parts), read_settings(stock, StockSettings, changes), stock.Tolerance, picks_in(stock.Solid)
    )


def workpiece(parts: Sequence[Pick], settings: StockSettings, tolerance: float, solid: Sequence[Pick]) -> "Workpiece":
    """A copy of the geometry as it is now, which later edits do not reach."""
    dependencies.require()
    from lomworkbench.geometry.tolerance import Milling
    from lomworkbench.mill.job.setup import Workpiece

    for root, _ in parts:
        require_current(root)
    blank, drawn = model_of(solid) if solid else None, [is_drawing(*part) for part in parts]
    if not any(drawn):
        return Workpiece(model_of(parts), settings, tolerance, blank)
    if not all(drawn):
        raise LomError(
            "A job's parts are all solids or all drawings. Make it of the solids, and pick the drawings later."
        )
    drawing = drawings_of(parts, Milling.PICK * tolerance / settings.scale, settings.dxf_layers)
    return Workpiece(drawing, settings, tolerance, blank)
