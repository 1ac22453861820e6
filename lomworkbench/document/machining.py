"""An operation of a job. Saved documents name this module and its class."""

from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import FreeCAD

from lomworkbench.document import front, picks, planning, proxies, watcher
from lomworkbench.document.parts import is_drawing
from lomworkbench.document.properties import HIDDEN, read_settings
from lomworkbench.document.proxies import INTERNAL, RESULT, Planned
from lomworkbench.document.stock import take_identity, workpiece_of
from lomworkbench.document.tool import tool_of
from lomworkbench.errors import LomError
from lomworkbench.gcode.machine import Machine
from lomworkbench.mill.operations.settings import OperationSettings
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.operations import MILL_OPERATIONS, AnyMillOperation
from lomworkbench.progress import Progress
from lomworkbench.recent import Recent
from lomworkbench.settings import Settings
from lomworkbench.version import VERSION

if TYPE_CHECKING:
    from lomworkbench.mill.job.program import Step
    from lomworkbench.mill.job.setup import Workpiece
    from lomworkbench.mill.plan import MillPlan
    from lomworkbench.model.selection import Picked

_PROPERTIES = (
    ("App::PropertyString", "Kind", "Base", "Which operation it is.", INTERNAL),
    ("App::PropertyBool", "Active", "Base", "An operation that is switched off is neither planned nor posted.", 0),
    ("App::PropertyLink", "Tool", "Base", "One of the job's tools.", 0),
    ("App::PropertyLink", "Stock", "Base", "What it cuts.", HIDDEN),
    ("App::PropertyLinkList", "After", "Base", "For rest roughing, the operations before it.", HIDDEN),
    ("App::PropertyLength", "CutLength", "Result", "The length moved at feed.", RESULT),
    ("App::PropertyLength", "AirLength", "Result", "The length moved at rapid.", RESULT),
    ("App::PropertyVector", "Start", "Base", "Where its path begins.", INTERNAL),
    ("App::PropertyString", "PathKey", "Base", "What its Path was made from.", INTERNAL),
    proxies.WARNINGS,
    proxies.CONTAINERS,
    proxies.JOB_ID,
    *proxies.PLAN,
    *picks.PROPERTIES,
)


_selections: "Recent[tuple[str, str], tuple[Picked, ...]]" = Recent(8)


class Geometry:
    """A copy of what is picked, for another thread to mesh."""

    def __init__(self, items: Sequence[picks.Item], work: "Workpiece") -> None:
        from lomworkbench.geometry.tolerance import Milling
        from lomworkbench.model import selection
        from lomworkbench.model.solids.part_body import picked_shape

        self._each, keys = [], []
        deflection = Milling.PICK * work.tolerance / work.settings.scale
        for item in items:
            drawn = is_drawing(item.root, item.path)
            self._each.append(partial(picked_shape, item.name, item.shape().copy(), deflection, drawn=drawn))
            keys.append(
                selection.fingerprint((self._each[-1](),)) if drawn else f"{item.root.Name}.{item.path}{item.element}"
            )
        self.key, self._part = " ".join(keys), work.fingerprint

    def selection(self) -> "tuple[Picked, ...]":
        return _selections.get((self._part, self.key), lambda: tuple(make() for make in self._each))


class Request:
    """All that a plan is made from."""

    def __init__(
        self,
        operation: AnyMillOperation,
        work: "Workpiece",
        tool: Tool,
        geometry: Geometry,
        settings: OperationSettings,
        earlier: Sequence[Any],
    ) -> None:
        """`earlier` are the keys and the steps of the operations whose cuts it counts on."""
        self._earlier = [step for _, step in earlier]
        self.operation, self.work, self.tool, self.geometry, self.settings = operation, work, tool, geometry, settings
        keys = (VERSION, operation.name, work.fingerprint, tool.path_key(), geometry.key, settings.path_key())
        self.key = sha256(" ".join((*keys, *(key for key, _ in earlier))).encode()).hexdigest()

    def plan(self, progress: Progress) -> "MillPlan":
        def make() -> "MillPlan":
            return self.operation.plan(
                self.work, self.tool, self.geometry.selection(), self.settings, progress, self._earlier
            )

        plan: MillPlan = planning.remembered(self.key, make, progress)
        return plan


class Operation(Planned["MillPlan"]):
    def settings_class(self, obj: Any) -> type[Settings]:
        return operation_of(obj).settings

    def complete(self, obj: Any) -> None:
        super().complete(obj)
        take_identity(obj)

    def onChanged(self, obj: Any, name: str) -> None:
        if name == "Rest" and not proxies.is_being_restored(obj):
            for job in obj.InList:
                link_in_order(getattr(job, "Operations", []))

    def execute(self, obj: Any) -> None:
        if obj.Active or obj.FormatVersion > proxies.FORMAT_VERSION:
            super().execute(obj)
        else:
            self._clear_path(obj)

    def refresh(self, obj: Any) -> "Step":
        """Planned for the geometry and the settings as they are now."""
        work = workpiece_of(obj.Stock)
        request = Request(
            operation_of(obj),
            work,
            tool_of(obj.Tool),
            Geometry(picks.follow(obj), work),
            settings_of(obj),
            earlier_steps(obj.After),
        )
        self.plan_for(obj, request.key, partial(front.current.run, request.plan))
        step = self.step(obj)
        if obj.PathKey != (key := f"{request.key} {request.settings}"):
            self._show(obj, step)
            obj.PathKey = key
        proxies.set_changed(obj, {"Containers": watcher.container_names(obj)})
        return step

    def step(self, obj: Any) -> "Step":
        """As of the last recompute."""
        from lomworkbench.mill.job.program import Step

        plan = self.stored_plan(obj)
        return self.refresh(obj) if plan is None else Step(obj.Label, tool_of(obj.Tool), settings_of(obj), plan)

    def clear(self, obj: Any) -> None:
        obj.PlanKey = ""
        self._clear_path(obj)

    def dump(self, plan: "MillPlan", key: str) -> bytes:
        return plan.dump(key)

    def load(self, file: Path, key: str) -> "MillPlan | None":
        from lomworkbench.mill.plan import load_plan

        return load_plan(file, key)

    def _show(self, obj: Any, step: "Step") -> None:
        from lomworkbench.gcode.path_object import freecad_commands

        path, figures = step.plan.path, step.figures(1.0, step.plan.path.points[0], Machine())
        bar, (x, y, z) = step.plan.bar, path.points[0]
        drawn = _path(freecad_commands(path, step.feeds(1.0), bar.y if bar else None))
        if bar:
            drawn.Center, y = FreeCAD.Vector(*bar.axis), bar.y
        obj.Start, obj.Path = FreeCAD.Vector(x, y, z), drawn
        obj.CutLength, obj.AirLength, obj.Warnings = figures["cut_length"], figures["air_length"], figures["warnings"]

    def _clear_path(self, obj: Any) -> None:
        obj.PathKey, obj.Path, obj.CutLength, obj.AirLength, obj.Warnings = "", _path(""), 0, 0, []


def create(
    job: Any, operation: AnyMillOperation, tool: Any, items: Sequence[picks.Item], settings: OperationSettings
) -> Any:
    _path("")
    obj = proxies.new_object(
        job.Document, "Path::FeaturePython", operation.name.title(), Operation(), _PROPERTIES, settings
    )
    obj.setEditorMode("Placement", 2)
    obj.Kind, obj.Active, obj.Tool, obj.Stock = operation.name, True, tool, job.Stock
    picks.keep(obj, items)
    job.Operations = [*job.Operations, obj]
    proxies.put_beside(job, obj)
    front.current.dress(obj)
    return obj


def link_in_order(operations: Sequence[Any]) -> None:
    """Have each that cuts what others left depend on those before it."""
    wanted = [list(operations[:k]) if getattr(one, "Rest", False) else [] for k, one in enumerate(operations)]
    changed = [
        (one, after) for one, after in zip(operations, wanted, strict=True) if getattr(one, "After", []) != after
    ]
    for one, _ in changed:
        one.After = []  # first, so that the old order and the new never make a cycle
    for one, after in changed:
        one.After = after


def earlier_steps(operations: Sequence[Any]) -> "list[tuple[str, Step]]":
    """Of those that are switched on, with the keys of their plans."""
    steps = [(one, one.Proxy.refresh(one)) for one in operations if one.Active]
    return [(one.PlanKey, step) for one, step in steps]


def operation_of(obj: Any) -> AnyMillOperation:
    proxies.check_version(obj)
    if obj.Kind not in MILL_OPERATIONS:
        raise LomError(f"{obj.Label} was saved by a newer LOM Workbench. Update the workbench to use it.")
    return MILL_OPERATIONS[obj.Kind]


def settings_of(obj: Any, changes: dict[str, Any] | None = None) -> OperationSettings:
    return read_settings(obj, operation_of(obj).settings, changes)


def _path(commands: str) -> Any:
    """Importing the module also makes its kinds of object known."""
    module = import_module("Path" if FreeCAD.Version()[:2] == ["0", "20"] else "PathApp")
    return module.Path(commands) if commands else module.Path()
