"""A job's Stock and Origin. Saved documents name this module and its classes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import FreeCAD

from lomworkbench import dependencies
from lomworkbench.document import front, picks, proxies, watcher
from lomworkbench.document.parts import Pick, is_drawing, label_of, model_of, picks_in, require_current, shape_of
from lomworkbench.document.properties import HIDDEN, read_settings
from lomworkbench.document.proxies import INTERNAL, RESULT, Computed
from lomworkbench.errors import LomError
from lomworkbench.mill.job_settings import OriginSettings, StockSettings
from lomworkbench.version import VERSION

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats
    from lomworkbench.geometry.bar import Bar
    from lomworkbench.mill.setup import Workpiece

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

    def refresh(self, obj: Any) -> "Workpiece":
        import Part

        work = workpiece_of(obj)
        if obj.Key != (key := f"{VERSION} {work.fingerprint}"):
            setup = front.current.run(work.setup)
            obj.Low, obj.High, obj.Warnings = tuple(setup.low), tuple(setup.high), list(setup.warnings)
            size = (max(side, work.tolerance) for side in setup.high - setup.low)
            shapes = [shape_of(*pick) for pick in picks_in(obj.Solid)]
            shapes = _bar_shapes(setup.bar) if setup.bar else [one for one in shapes if not one.isNull()]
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
        from lomworkbench.mill.setup import origin_on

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


def create(document: Any, stock: StockSettings, origin: OriginSettings) -> tuple[Any, Any]:
    block = proxies.new_object(document, "Part::FeaturePython", "Stock", Stock(), _STOCK, stock)
    block.setEditorMode("Placement", 2)
    axes = proxies.new_object(document, "App::FeaturePython", "JobOrigin", Origin(), _ORIGIN, origin)
    axes.Stock, axes.Label = block, "Job origin"
    return block, axes


def box_of(stock: Any) -> "Floats":
    import numpy as np

    if stock is None:
        raise LomError("The job's stock has been deleted. Undo that, or make a new job.")
    return np.array([stock.Low, stock.High]).round(6)


def point_of(vertex: Sequence[picks.Item], scale: float) -> "Floats | None":
    import numpy as np

    return (scale * np.array(vertex[0].shape().Point)).round(6) if vertex else None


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
    from lomworkbench.mill.setup import Workpiece
    from lomworkbench.model.part_body import picked_shape

    for root, _ in parts:
        require_current(root)
    blank, drawn = model_of(solid) if solid else None, [is_drawing(*part) for part in parts]
    if not any(drawn):
        return Workpiece(model_of(parts), settings, tolerance, blank)
    if not all(drawn):
        raise LomError(
            "A job's parts are all solids or all drawings. Make it of the solids, and pick the drawings later."
        )
    deflection = Milling.PICK * tolerance
    drawing = tuple(picked_shape(label_of(*part), shape_of(*part), deflection, drawn=True) for part in parts)
    return Workpiece(drawing, settings, tolerance, blank)
