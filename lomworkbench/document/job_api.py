"""The macro functions of milling. Each checks all that it can before it changes the document."""

import os
from pathlib import Path
from typing import Any

from lomworkbench.document import front, machining, picks, proxies
from lomworkbench.document import job as jobs
from lomworkbench.document import tool as tools
from lomworkbench.document.drafts import ACTIVE, JobDraft, OperationDraft
from lomworkbench.document.parts import picks_in
from lomworkbench.document.properties import write_settings
from lomworkbench.errors import LomError
from lomworkbench.mill.tool import Tool
from lomworkbench.mill.tool_files import read_library, tool_from
from lomworkbench.operations import MACHININGS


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


def add_drill(job: Any, **settings: Any) -> Any:
    """Add a Drill to the job, and return it."""
    return _add(job, "drill", settings)


def add_pocket(job: Any, **settings: Any) -> Any:
    """Add a Pocket to the job, and return it."""
    return _add(job, "pocket", settings)


def add_profile(job: Any, **settings: Any) -> Any:
    """Add a Profile to the job, and return it."""
    return _add(job, "profile", settings)


def add_rough(job: Any, **settings: Any) -> Any:
    """Add a Rough to the job, and return it."""
    return _add(job, "rough", settings)


def add_finish(job: Any, **settings: Any) -> Any:
    """Add a Finish to the job, and return it."""
    return _add(job, "finish", settings)


def add_waterline(job: Any, **settings: Any) -> Any:
    """Add a Waterline to the job, and return it."""
    return _add(job, "waterline", settings)


def add_rotary(job: Any, **settings: Any) -> Any:
    """Add a Rotary to the job, and return it. As a job's first operation, it makes the stock a bar."""
    return _add(job, "rotary", settings)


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


def _add(job: Any, name: str, settings: dict[str, Any]) -> Any:
    draft = OperationDraft(_job(job), MACHININGS[name], None, settings)
    return draft.write(front.current.run(draft.plan)[0].tool)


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
