"""The macro functions of milling. Each checks all that it can before it changes the document."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lomworkbench.document import front, machining, picks, proxies
from lomworkbench.document import job as jobs
from lomworkbench.document import tool as tools
from lomworkbench.document.drafts import ACTIVE, JobDraft, OperationDraft
from lomworkbench.document.keywords import takes_settings
from lomworkbench.document.parts import picks_in
from lomworkbench.document.properties import write_settings
from lomworkbench.errors import LomError
from lomworkbench.mill.job.settings import JobSettings
from lomworkbench.mill.tools.files import read_library, tool_from
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.operations import AnyMillOperation
from lomworkbench.settings import Kind, Setting

_JOB_KEYWORDS = (
    Setting("stock", None, Kind.TEXT, "", "A solid to use as the stock, in place of a box."),
    Setting("vertex", None, Kind.TEXT, "", "A vertex to use as the origin, such as 'Vertex3'."),
)


@takes_settings(JobSettings, _JOB_KEYWORDS)
def add_job(part: Any, **settings: Any) -> Any:
    """Add a Job for a solid, body, link, container, mesh or drawing, or for a list of them, and return it."""
    draft = JobDraft(None, settings | {"parts": part})
    front.current.run(draft.measure)
    return draft.write(jobs.create(draft.parts, draft.settings))


def add_tool(job: Any, tool: str | os.PathLike[str] = "flat:6", *, edge: Any = None, **settings: Any) -> Any:
    """Add a tool from text such as `bull:6:1` or from a .fctb file, and return it. `edge` gives its diameter."""
    values = {"number": tools.free_number(_job(job))} | settings
    if edge is not None:
        values["diameter"] = diameter_of(picks.items_of(edge, picks_in(job.Parts))[0].shape(), job)
    checked = tool_from(tool, **values)
    check_number(job, checked, None)
    return tools.create(job, checked)


def add_tools(job: Any, library: str | os.PathLike[str]) -> list[Any]:
    """Add the tools of a .fctl file with their numbers, and return them."""
    found, warnings = check_library(_job(job), Path(library).expanduser())
    proxies.warn(job, warnings)
    have = {one.Number: one for one in job.Tools}
    return [have.get(one.number) or tools.create(job, one) for one in dict.fromkeys(found)]


_OPERATION_KEYWORDS = (
    Setting("tool", None, Kind.TEXT, "", "One of the job's tools, text such as 'flat:6', or a .fctb file."),
    Setting("tool_length", None, Kind.LENGTH, "", "The flute length of a tool that is given as text."),
    ACTIVE,
)
_SELECTION_KEYWORDS = (
    Setting("faces", None, Kind.TEXT, "", "Faces, each a name such as 'Face3' or a pair such as (doc.Body, 'Face3')."),
    Setting("edges", None, Kind.TEXT, "", "Edges, each a name such as 'Edge3' or a pair such as (doc.Body, 'Edge3')."),
    Setting("drawings", None, Kind.TEXT, "", "Sketches, text or other flat drawings."),
)


def adder_for(operation: AnyMillOperation) -> Callable[..., Any]:
    """The macro function `add_NAME` of a milling operation."""

    def add(job: Any, **settings: Any) -> Any:
        draft = OperationDraft(_job(job), operation, None, settings)
        request, _ = front.current.run(draft.plan)
        return draft.write(request.tool)

    add.__name__ = add.__qualname__ = f"add_{operation.name}"
    add.__module__ = "lomworkbench"
    add.__doc__ = f"Add a {operation.title} to the job, and return it.\n\n{operation.summary} {operation.default_help}"
    keywords = _OPERATION_KEYWORDS + (_SELECTION_KEYWORDS if operation.takes_selection else ())
    return takes_settings(operation.settings, keywords)(add)


def edit(obj: Any, changes: dict[str, Any]) -> None:
    """Of a job or of anything in one."""
    job = jobs.job_of(obj)
    if proxies.is_a(obj, tools.Tool):
        checked = tools.tool_of(obj, changes)
        check_number(job, checked, obj)
        write_settings(obj, Tool, vars(checked))
    elif not proxies.is_a(obj, machining.Operation):
        draft = JobDraft(job, changes)
        front.current.run(draft.measure)
        draft.write(job)
    elif changes.keys() == {"active"}:  # one that has failed must still switch off
        obj.Active = ACTIVE.checked(changes["active"])
    else:
        operation = OperationDraft(job, machining.operation_of(obj), obj, changes)
        operation.write(front.current.run(operation.plan)[0].tool)


def diameter_of(edge: Any, job: Any) -> float:
    """At the size that the job mills its part."""
    if edge.ShapeType != "Edge" or not hasattr(edge.Curve, "Radius"):
        raise LomError("That is not a circular edge. Pick the rim of a hole, or the arc of a corner.")
    return round(2 * float(edge.Curve.Radius) * getattr(job.Stock, "Scale", 1.0), 6)


def _job(obj: Any) -> Any:
    if not proxies.is_a(obj, jobs.Job):
        raise LomError(f"{getattr(obj, 'Label', obj)} is not a Job. Make one with add_job.")
    return obj


def check_number(job: Any, tool: Tool, own: Any) -> None:
    for other in job.Tools:
        if other != own and other.Number == tool.number:
            raise LomError(f"T{tool.number} is taken by {other.Label}. Choose another number.")


def check_library(job: Any, file: Path) -> tuple[list[Tool], list[str]]:
    found, warnings = read_library(file)
    known = {one.number: one for one in map(tools.tool_of, job.Tools)}
    for one in found:
        if (other := known.setdefault(one.number, one)) != one:
            raise LomError(f"T{one.number} would be both {other.name} and {one.name}. Renumber the job's own tool.")
    return found, warnings
