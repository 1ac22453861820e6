"""The commands of milling."""

from typing import Any

import FreeCADGui

from lomworkbench.document import job as jobs
from lomworkbench.document import machining, proxies, stock, tool
from lomworkbench.document.drafts import JobDraft
from lomworkbench.document.parts import picks_in, picks_of
from lomworkbench.errors import LomError
from lomworkbench.gui import selection
from lomworkbench.gui.commands.command import Command, complaining, recompute
from lomworkbench.gui.panels.job import JobPanel
from lomworkbench.gui.panels.operation import OperationPanel
from lomworkbench.gui.panels.panel import Panel, open_panel
from lomworkbench.gui.panels.tool import ToolPanel
from lomworkbench.operations import AnyMillOperation


class JobCommand(Command):
    title = "Job"
    tip = "Set a part up for milling. Select its solids, or a drawing, first; or select a job to edit it."

    def run(self, document: Any) -> None:
        if len(found := selected_jobs()) == 1:
            edit_member(found[0])
            return
        parts = picks_of(selection.selected())
        recompute(document)
        JobDraft(None, {"parts": parts})
        FreeCADGui.Selection.clearSelection()
        open_panel(lambda: JobPanel("Job", parts, None))


class SetupCommand(Command):
    def __init__(self, title: str, tip: str) -> None:
        self.title, self.tip = title, tip

    def run(self, document: Any) -> None:
        job = job_meant(document)
        open_panel(lambda: JobPanel(self.title, picks_in(job.Parts), job))


class ToolCommand(Command):
    title = "Tool"
    tip = "Add a tool to the job: typed in, measured from an edge, or from a tool file. Select a tool to edit it."

    def run(self, document: Any) -> None:
        job = job_meant(document)
        open_panel(lambda: ToolPanel(job, _selected(tool.Tool)))


class OperationCommand(Command):
    def __init__(self, operation: AnyMillOperation) -> None:
        self._operation, self.title = operation, operation.name.title()
        selection_help = operation.selection_help or "Select the job first, if there are several."
        self.tip = f"{operation.summary} {selection_help} {operation.default_help}"

    def run(self, document: Any) -> None:
        job, own = job_meant(document), _selected(machining.Operation)
        if own is not None and own.Kind == self._operation.name:
            edit_member(own)
            return
        recompute(document)
        items = selection.items(picks_in(job.Parts)) if self._operation.takes_selection else []
        FreeCADGui.Selection.clearSelection()
        open_panel(lambda: OperationPanel(self._operation, job, None, items))


def edit_member(obj: Any) -> None:
    """Open the panel of a job, or of something in one."""

    def make() -> Panel:
        if (job := jobs.job_of(obj)) is None:
            raise LomError(f"{obj.Label} belongs to no job. Delete it.")
        jobs.holders(job)
        proxies.check_version(obj)
        if proxies.is_a(obj, machining.Operation):
            return OperationPanel(machining.operation_of(obj), job, obj, [])
        if proxies.is_a(obj, tool.Tool):
            return ToolPanel(job, obj)
        title = "Stock" if proxies.is_a(obj, stock.Stock) else "Origin" if proxies.is_a(obj, stock.Origin) else "Job"
        return JobPanel(title, picks_in(job.Parts), job)

    with complaining("Edit"):
        open_panel(make)


def selected_jobs() -> list[Any]:
    return list(dict.fromkeys(filter(None, map(jobs.job_of, FreeCADGui.Selection.getSelection()))))


def _selected(kind: type) -> Any:
    chosen = FreeCADGui.Selection.getSelection()
    return chosen[0] if len(chosen) == 1 and proxies.is_a(chosen[0], kind) else None


def job_meant(document: Any) -> Any:
    """The one that is selected, or whose part is, or the only one."""
    every, chosen = (
        [one for one in document.Objects if proxies.is_a(one, jobs.Job)],
        FreeCADGui.Selection.getSelection(),
    )
    found = selected_jobs() or [job for job in every if any(one in job.OutListRecursive for one in chosen)] or every
    if len(found) != 1:
        raise LomError(
            "Also select the job that is meant." if found else "There is no job. Select a part and click Job."
        )
    jobs.holders(found[0])
    return found[0]
