"""A job or an operation as it would be after some changes. Panels preview these, and macro functions write them."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from lomworkbench.document import job as jobs
from lomworkbench.document import machining, picks, proxies, stock
from lomworkbench.document import tool as tools
from lomworkbench.document.machining import Geometry, Request
from lomworkbench.document.parts import Pick, bring_up_to_date, picks_in, picks_of
from lomworkbench.document.properties import write_settings
from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.mill.job.settings import JobSettings, StockSettings
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.operations import AnyMillOperation
from lomworkbench.progress import Progress
from lomworkbench.settings import Kind, Setting

if TYPE_CHECKING:
    from lomworkbench.geometry.arrays import Floats
    from lomworkbench.mill.job.setup import Setup


PICK_KEYWORDS = ("faces", "edges", "drawings")
ACTIVE = Setting("active", True, Kind.FLAG, "Base", "Whether an operation is planned and posted.")


class JobDraft:
    """A job as it would be after some changes. `measure` may run on another thread."""

    def __init__(self, job: Any, changes: dict[str, Any]) -> None:
        self._given, changes = set(changes), dict(changes)
        self.parts = picks_of(changes.pop("parts")) if "parts" in changes else picks_in(job.Parts)
        self._solid: list[Pick] = picks_in(job.Stock.Solid) if job and jobs.holders(job) else []
        if "stock" in changes:
            self._solid = [] if (solid := changes.pop("stock")) is None else picks_of(solid)
        if any(jobs.job_of(root) for root, _ in self.parts + self._solid):
            raise LomError("A job cannot be made of a job's own stock or operations. Select the part itself.")
        bring_up_to_date([root for root, _ in self.parts + self._solid])
        self._vertex = jobs.vertex_of(job) if job else []
        if "vertex" in changes:
            self._vertex = picks.items_of(changes.pop("vertex"), self.parts)
            if [item.keyword for item in self._vertex] != ["vertex"]:
                raise LomError("The origin needs one vertex, such as Vertex3.")
            changes.setdefault("origin", "vertex")
        self._operations = changes.pop("operations", None)
        if self._operations is not None and not (job and _same_objects(self._operations, job.Operations)):
            raise LomError("The new order must hold each of the job's operations once, and nothing else.")
        self.settings, self._changed = JobSettings.of((jobs.values_of(job) if job else {}) | changes), set(changes)
        self._work = stock.workpiece(
            self.parts, self.settings.part(StockSettings), self.settings.tolerance, self._solid
        )
        self._at_vertex = stock.point_of(self._vertex, self.settings.scale)

    def measure(self, progress: Progress) -> "tuple[Setup, Floats]":
        """With the origin."""
        from lomworkbench.mill.job.setup import origin_on

        setup = self._work.setup(progress)
        return setup, origin_on(setup.box, self.settings.origin, self._at_vertex, is_bar=bool(setup.bar))

    def write(self, job: Any) -> Any:
        for holder, settings in jobs.holders(job).items():
            write_settings(holder, settings, {name: getattr(self.settings, name) for name in self._changed})
        proxies.set_changed(job, {"Operations": list(self._operations or job.Operations)})
        if "parts" in self._given:
            job.Parts = self.parts
        if "stock" in self._given:
            job.Stock.Solid, job.Stock.IsSolid = self._solid, bool(self._solid)
        if "vertex" in self._given:
            picks.keep(job.Axes, self._vertex)
        return job


@dataclass
class OperationDraft:
    """An operation as it would be after some changes. `plan` may run on another thread."""

    job: Any
    operation: AnyMillOperation
    obj: Any  # None for a new one
    changes: dict[str, Any]

    def __post_init__(self) -> None:
        job, obj, changes = self.job, self.obj, dict(self.changes)
        parts, self._active = picks_in(job.Parts), ACTIVE.checked(changes.pop("active", obj is None or obj.Active))
        bring_up_to_date([root for root, _ in parts] + (obj.Sources if obj else []))
        given = {keyword: changes.pop(keyword) or [] for keyword in PICK_KEYWORDS if keyword in changes}
        self._items = [item for one in given.values() for item in picks.items_of(one, parts)]
        if self._items and not self.operation.takes_selection:
            raise LomError(f"{self.operation.title} works on the whole part, so pick nothing.")
        if any(item.keyword == "vertex" for item in self._items):
            raise LomError(f"A vertex is nothing to {self.operation.name}. {self.operation.selection_help}")
        self._picks_changed = bool(given)
        if obj and not given:
            self._items = picks.follow(obj)
        self._tool_obj, self._make_tool = self._choose_tool(changes.pop("tool", None), changes.pop("tool_length", None))
        self._settings = machining.settings_of(obj, changes) if obj else self.operation.settings.of(changes)
        self._stock_changes = {"stock_shape": "bar"} if self.operation.on_bar and not job.Operations else {}
        self._changed, self._work = set(changes), stock.workpiece_of(job.Stock, self._stock_changes)
        self._origin = job.Axes.Origin if job.Axes else ""
        self._geometry = Geometry(self._items, self._work)
        before = (
            job.Operations[: job.Operations.index(obj) if obj else None]
            if getattr(self._settings, "rest", False)
            else []
        )
        bring_up_to_date(before)
        self._earlier = machining.earlier_steps(before)

    def plan(self, progress: Progress) -> tuple[Request, Any]:
        from lomworkbench.mill.job.setup import origin_on

        if self._stock_changes and self._origin == "model":  # which a bar may not allow
            origin_on(self._work.setup(progress).box, "model", is_bar=True)
        request = Request(
            self.operation, self._work, self._make_tool(progress), self._geometry, self._settings, self._earlier
        )
        return request, request.plan(progress)

    def write(self, tool: Tool) -> Any:
        write_settings(self.job.Stock, StockSettings, self._stock_changes)
        known = (one for one in self.job.Tools if tools.tool_of(one) == tool)
        holder = self._tool_obj or next(known, None) or tools.create(self.job, tool)
        obj = self.obj or machining.create(self.job, self.operation, holder, self._items, self._settings)
        write_settings(obj, type(self._settings), {name: getattr(self._settings, name) for name in self._changed})
        proxies.set_changed(obj, {"Tool": holder, "Active": self._active})
        if self.obj and self._picks_changed:
            picks.keep(obj, self._items)
        return obj

    def _choose_tool(self, given: Any, length: Any) -> tuple[Any, Callable[[Progress], Tool]]:
        """The job's tool if that is known yet, and what gives its settings."""
        given = default_tool(self.job, self.operation, self.obj) if given is None else given
        if not isinstance(given, str | os.PathLike):
            if given not in self.job.Tools or length is not None:
                raise LomError("Give one of the job's own tools, or text such as flat:6 and perhaps a tool_length.")
            own = tools.tool_of(given)
            return given, lambda _: own
        known, number = list(map(tools.tool_of, self.job.Tools)), tools.free_number(self.job)
        changes = {"number": number} | ({} if length is None else {"length": length})
        named = None if given == "auto" == self.operation.default_tool else tool_from(given, **changes)
        by_name = length is None and not os.fspath(given).lower().endswith(".fctb")

        def make(progress: Progress) -> Tool:
            from lomworkbench.mill.operations.drill.planner import usual_drill
            from lomworkbench.model.selection import scaled

            if named is None:
                picked = scaled(self._geometry.selection(), self._work.settings.scale)
                with adding_to_errors(self._work.size_hints):
                    new = replace(usual_drill(self._work.fine_setup(progress), picked), **changes)
            else:
                new = named
            alike = (one for one in known if (one.name == new.name if by_name else one.path_key() == new.path_key()))
            return next(alike, new)

        return None, make


def default_tool(job: Any, operation: AnyMillOperation, obj: Any) -> Any:
    """The operation's own; for a new one, the last that the job got of the usual kind."""
    if obj is not None and obj.Tool is not None:
        return obj.Tool
    kinds = (
        ("flat", "bull") if operation.default_tool.startswith("flat") else (operation.default_tool.partition(":")[0],)
    )
    mills = [one for one in job.Tools if one.Kind in kinds]
    return mills[-1] if mills else operation.default_tool


def _same_objects(given: Any, own: list[Any]) -> bool:
    return isinstance(given, list | tuple) and len(given) == len(own) and all(one in given for one in own)
