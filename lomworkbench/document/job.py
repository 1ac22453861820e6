"""The Job, which holds its parts, stock, origin, tools and operations. Saved documents name this module and class."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lomworkbench import units
from lomworkbench.document import front, machines, machining, picks, proxies, stock, tool
from lomworkbench.document.parts import Pick, label_of, picks_in
from lomworkbench.document.properties import HIDDEN, read_settings, read_values
from lomworkbench.document.proxies import RESULT, Computed
from lomworkbench.errors import LomError
from lomworkbench.mill.job.settings import JobSettings, OriginSettings, PostSettings, StockSettings

if TYPE_CHECKING:
    from lomworkbench.mill.job import program

_PROPERTIES = (
    ("App::PropertyLinkSubListGlobal", "Parts", "Base", "What is to be made.", 0),
    ("App::PropertyLink", "Stock", "Base", "What it is made from.", HIDDEN),
    ("App::PropertyLink", "Axes", "Base", "The program's origin.", HIDDEN),
    ("App::PropertyLinkList", "Tools", "Base", "The tools that its operations may use.", HIDDEN),
    ("App::PropertyLinkList", "Operations", "Base", "In the order of cutting.", HIDDEN),
    ("App::PropertyLength", "CutLength", "Result", "The length moved at feed.", RESULT),
    ("App::PropertyLength", "AirLength", "Result", "The length moved at rapid.", RESULT),
    ("App::PropertyString", "Time", "Result", "The estimated time, without tool changes.", RESULT),
    proxies.WARNINGS,
    proxies.JOB_ID,
)


class Job(Computed):
    settings = PostSettings

    def complete(self, obj: Any) -> None:
        super().complete(obj)
        stock.take_identity(obj)

    def onChanged(self, obj: Any, name: str) -> None:
        if name in ("Operations", "Parts", "Tolerance", "Stock") and not proxies.is_being_restored(obj):
            hand_down(obj)

    def refresh(self, obj: Any) -> None:
        from lomworkbench.mill.job.program import report_job

        settings = post_settings(obj)
        steps = [one.Proxy.step(one) for one in active_operations(obj)]
        if not steps:
            self.clear(obj)
            return
        report = report_job(_program(obj, steps, settings, {}))
        said = (*obj.Warnings, *obj.Stock.Warnings, *(text for step in steps for text in step.plan.warnings))
        proxies.warn(obj, [text for text in report["warnings"] if not text.endswith(said)])
        obj.CutLength, obj.AirLength, obj.Warnings = report["cut_length"], report["air_length"], report["warnings"]
        obj.Time = units.duration(report["seconds"])

    def clear(self, obj: Any) -> None:
        obj.CutLength, obj.AirLength, obj.Time, obj.Warnings = 0, 0, "", []


def create(parts: list[Pick], settings: JobSettings) -> Any:
    obj = create_bare(parts[0][0].Document, settings.part(PostSettings))
    obj.Parts = parts
    obj.Stock = stock.create_stock(obj.Document, settings.part(StockSettings))
    obj.Axes = stock.create_origin(obj.Stock, settings.part(OriginSettings))
    return obj


def create_bare(document: Any, settings: PostSettings) -> Any:
    """A Job that has no parts, stock or origin yet."""
    obj = proxies.new_object(document, "App::FeaturePython", "Job", Job(), _PROPERTIES, settings)
    front.current.dress(obj)
    return obj


def hand_down(job: Any) -> None:
    """Tell the stock of the job's parts and tolerance, and the operations of their order and their job."""
    machining.link_in_order(job.Operations)
    if job.Stock is not None:
        proxies.set_changed(job.Stock, {"Parts": job.Parts, "Tolerance": job.Tolerance.Value})
        for obj in (job, *job.Operations):
            proxies.set_changed(obj, {"JobId": job.Stock.JobId})


def job_of(obj: Any) -> Any:
    """The Job that the object is, or belongs to; otherwise None."""
    if any(proxies.is_a(obj, kind) for kind in (stock.Stock, stock.Origin, tool.Tool, machining.Operation)):
        return next((one for one in obj.InList if proxies.is_a(one, Job) and obj in members(one)), None)
    return obj if proxies.is_a(obj, Job) else None


def members(job: Any) -> list[Any]:
    return [one for one in (job.Stock, job.Axes, *job.Tools, *job.Operations) if one is not None]


def active_operations(job: Any) -> list[Any]:
    return [one for one in job.Operations if one.Active]


def holders(job: Any) -> dict[Any, type[Any]]:
    """The objects among which a job's settings are shared out, and the class of each one's."""
    if job.Stock is None or job.Axes is None:
        raise LomError(
            f"The stock or the origin of {job.Label} has been deleted, or was not copied along. "
            "Undo that, or make a new job."
        )
    for one in (job, job.Stock, job.Axes):
        proxies.check_version(one)
    return {job: PostSettings, job.Stock: StockSettings, job.Axes: OriginSettings}


def values_of(job: Any) -> dict[str, Any]:
    """All its settings, not yet checked."""
    return {name: value for obj, settings in holders(job).items() for name, value in read_values(obj, settings).items()}


def post_settings(job: Any, changes: dict[str, Any] | None = None) -> PostSettings:
    holders(job)
    return read_settings(job, PostSettings, changes)


def vertex_of(job: Any) -> list[picks.Item]:
    return picks.look_for(job.Axes)[0]


def program_of(
    job: Any, operations: Sequence[Any], changes: dict[str, Any], earlier: Sequence[Any] = ()
) -> "program.PlannedJob":
    """Checked against the geometry as it is now. `changes` are settings that leave the moves alone."""
    changes = dict(changes)
    origin = {"origin": changes.pop("origin")} if "origin" in changes else {}
    settings = post_settings(job, changes)
    if (job.Stock.Parts, job.Stock.Tolerance) != (job.Parts, job.Tolerance.Value) or any(
        one.Stock != job.Stock for one in operations
    ):
        raise LomError(f"{job.Label} holds a stock or an operation that belongs to another job. Make it afresh.")
    job.Stock.Proxy.refresh(job.Stock)
    whole = _program(job, [one.Proxy.refresh(one) for one in operations], settings, origin)
    return replace(whole, earlier=[one.Proxy.step(one) for one in earlier])


def _program(
    job: Any, steps: "list[program.Step]", settings: PostSettings, origin: dict[str, Any]
) -> "program.PlannedJob":
    from lomworkbench.mill.job import program

    name = ", ".join(label_of(*part) for part in picks_in(job.Parts))
    zero = job.Axes.Proxy.refresh(job.Axes, origin)
    box, warnings = stock.box_of(job.Stock), tuple(job.Stock.Warnings)
    return program.PlannedJob(name, steps, zero, box, settings, warnings, machines.profile("mill"))
