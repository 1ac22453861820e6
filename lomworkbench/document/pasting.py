"""Settle the objects that FreeCAD has just copied, pasted or duplicated.

FreeCAD copies an object's links as they are. So a copy would share its drawings, or its stock and operations, with the
original, and a copied operation would be in no job. Each object is settled as it is restored, after those it links to.
"""

from typing import Any

from lomworkbench.document import job as jobs
from lomworkbench.document import laminate, machining, proxies, stock, tool, watcher
from lomworkbench.document.proxies import is_a, is_pasted
from lomworkbench.mill.job.settings import OriginSettings, PostSettings, StockSettings
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.operations import MILL_OPERATIONS
from lomworkbench.settings import declared


def settle(obj: Any) -> None:
    if laminate.is_layered(obj):
        _own_drawings(obj)
    elif is_a(obj, jobs.Job):
        _own_members(obj)
    elif jobs.job_of(obj) is not None:
        return  # it came with its job
    elif is_a(obj, machining.Operation):
        _join_job(obj)
    elif is_a(obj, tool.Tool) and not obj.InList:
        _offer_tool(obj)


def _has_own_stock(obj: Any) -> bool:
    """In another document, a link to something that was not pasted finds whatever has the same name there."""
    return is_a(obj.Stock, stock.Stock) and (is_pasted(obj.Stock) or obj.Stock.JobId == obj.JobId)


def _own_drawings(obj: Any) -> None:
    own = {drawing.Kind: drawing for drawing in obj.Drawings if is_a(drawing, laminate.Drawing) and is_pasted(drawing)}
    laminate.give_drawings(obj, own)


def _own_members(job: Any) -> None:
    """Make a twin of each member that was not pasted along with the job."""
    if not _has_own_stock(job) or not is_a(job.Axes, stock.Origin):
        job.Stock = None
        job.Axes = None
    tools = [member for member in job.Tools if is_a(member, tool.Tool)]
    operations = [member for member in job.Operations if is_a(member, machining.Operation)]
    job.Tools = []
    job.Operations = []
    if job.Stock is None:
        return
    if not is_pasted(job.Stock):
        job.Stock = _filled_from(job.Stock, stock.create_stock(job.Document, StockSettings()), "Solid", "IsSolid")
    if not is_pasted(job.Axes):
        job.Axes = _filled_from(job.Axes, stock.create_origin(job.Stock, OriginSettings()), "Sources", "Picks")
    job.Axes.Stock = job.Stock
    stock.new_identity(job.Stock)
    own_tools = {old: old if is_pasted(old) else _filled_from(old, tool.create(job, Tool())) for old in tools}
    own_operations = [old if is_pasted(old) else _twin_operation(job, old) for old in operations]
    for operation in own_operations:
        operation.Stock = job.Stock
        operation.Tool = own_tools.get(operation.Tool)
    job.Tools = list(own_tools.values())
    job.Operations = own_operations
    jobs.hand_down(job)


def _twin_operation(job: Any, old: Any) -> Any:
    kind = MILL_OPERATIONS[old.Kind]
    twin = machining.create(job, kind, old.Tool, [], kind.settings())
    return _filled_from(old, twin, "Active", "Sources", "Picks")


def _filled_from(old: Any, new: Any, *more: str) -> Any:
    """The new object, with the old one's settings as they are, right or wrong, and with the named properties."""
    for name in (*(setting.property_name for setting in declared(old.Proxy.settings_class(old))), *more):
        setattr(new, name, getattr(old, name))
    for name, expression in old.ExpressionEngine:
        new.setExpression(name, expression)
    new.Label = old.Label
    new.Visibility = old.Visibility
    return new


def _join_job(operation: Any) -> None:
    """It goes to the end of the job that it was copied from.

    In another document, it gets a new job if its stock came along, and otherwise joins the only job there is.
    """
    if not _has_own_stock(operation):
        operation.Stock = None
        operation.Tool = operation.Tool if operation.Tool and is_pasted(operation.Tool) else None
    own_stock = operation.Stock
    found = _jobs_in(operation.Document)
    if own_stock is not None:
        same = [job for job in found if job.Stock == own_stock]
        found = same or [job for job in found if job.Stock.JobId == own_stock.JobId] or [_job_round(own_stock)]
    if len(found) != 1:
        return
    (job,) = found
    if own_stock is not None and own_stock != job.Stock:  # the part was copied too, and the picks are on that copy
        originals = dict(zip((part for part, _ in own_stock.Parts), (part for part, _ in job.Parts), strict=False))
        operation.Sources = [originals.get(source, source) for source in operation.Sources]
        watcher.remove_later(own_stock)
    operation.Stock = job.Stock
    operation.Tool = _tool_in(job, operation.Tool) if is_a(operation.Tool, tool.Tool) else None
    job.Operations = [*job.Operations, operation]
    proxies.put_beside(job, operation)
    jobs.hand_down(job)


def _job_round(own_stock: Any) -> Any:
    job = jobs.create_bare(own_stock.Document, PostSettings(tolerance=own_stock.Tolerance))
    job.Parts = own_stock.Parts
    job.Stock = own_stock
    job.Axes = stock.create_origin(own_stock, OriginSettings())
    stock.new_identity(own_stock)
    proxies.warn(job, ["This new job has the default origin and controller. Check them before you post it."])
    return job


def _tool_in(job: Any, wanted: Any) -> Any:
    """The job's tool that is the same as the wanted one; or else that one, added to the job."""
    if wanted in job.Tools:
        return wanted
    if same := [member for member in job.Tools if tool.values_of(member) == tool.values_of(wanted)]:
        if is_pasted(wanted):
            watcher.remove_later(wanted)
        return same[0]
    own = wanted if jobs.job_of(wanted) is None else _filled_from(wanted, tool.create(job, Tool()))
    _add_tool(job, own)
    return own


def _offer_tool(pasted: Any) -> None:
    """A tool that was pasted alone goes to the job that has its original, or else to the only job there is."""
    everywhere = _jobs_in(pasted.Document)
    values = tool.values_of(pasted)
    found = [job for job in everywhere if values in map(tool.values_of, job.Tools)]
    if found or len(everywhere) == 1:
        _add_tool(found[0] if found else everywhere[0], pasted)


def _add_tool(job: Any, new: Any) -> None:
    others = [member for member in job.Tools if member != new]
    if any(member.Number == new.Number for member in others):
        new.Number = tool.free_number(job)
    job.Tools = [*others, new]
    proxies.put_beside(job, new)


def _jobs_in(document: Any) -> list[Any]:
    return [obj for obj in document.Objects if is_a(obj, jobs.Job) and obj.Stock is not None and not is_pasted(obj)]
