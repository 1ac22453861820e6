"""The task panel that adds or edits a tool."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lomworkbench.document import tool as tools
from lomworkbench.document.job_api import check_library, check_number, diameter_of
from lomworkbench.document.properties import read_values
from lomworkbench.errors import LomError
from lomworkbench.gui import macro, selection
from lomworkbench.gui.panels.panel import Panel
from lomworkbench.gui.qt import QtWidgets, button, left_row
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Status
from lomworkbench.mill.tools.files import read_bit, tool_from
from lomworkbench.mill.tools.tool import TOOL_FLAGS, Tool
from lomworkbench.progress import Progress
from lomworkbench.translation import tr


class ToolPanel(Panel):
    def __init__(self, job: Any, obj: Any) -> None:
        """`obj` is the tool to edit, or None for a new one."""
        self._job, self._obj = job, obj
        self._first = read_values(obj, Tool) if obj else vars(Tool()) | {"number": tools.free_number(job)}
        self._fields = SettingsForm(Tool, self._first, self.changed)
        edge = button("take_edge", "From edge", "Take the diameter of the selected circular edge.", self._take_edge)
        file = button(
            "open", "Open...", "Read one of FreeCAD's tools, or add a whole library of them.", self._open_file
        )
        super().__init__(
            "Tool", job.Document, [job, obj] if obj else [job], Status({}), [left_row(edge, file), self._fields]
        )
        if obj is None and any("Edge" in path for _, path in selection.selected()):
            self._take_edge()

    def work(self) -> Callable[[Progress], Any]:
        tool = Tool.of(self._first | self._fields.edits())
        check_number(self._job, tool, self._obj)
        return lambda _: tool

    def show(self, result: Any) -> None:
        if result is not None:
            self.status.show_figures({}, [])

    def apply(self, result: Any) -> None:
        changes = self._fields.recorded(result)
        if self._obj is None:
            plain = tool_from(result.name, number=self._first["number"])
            names = (flag.name.removeprefix("tool_") for flag in TOOL_FLAGS)
            more = {name: changes[name] for name in names if getattr(result, name) != getattr(plain, name)}
            sizes = (_as_text(changes.get(size, getattr(result, size))) for size in result.sizes)
            arguments = [macro.reference(self._job), ascii(":".join((result.kind, *sizes)))]
            macro.change(self.document, tr("Tool"), macro.call("add_tool", arguments, more))
        elif changes:
            macro.change(self.document, tr("Edit tool"), macro.call("edit", [macro.reference(self._obj)], changes))

    def _take_edge(self) -> None:
        try:
            edges = selection.shapes()
            if len(edges) != 1:
                raise LomError(tr("Select one circular edge in the 3D view first."))
            self._fields.write({"diameter": diameter_of(edges[0], self._job)})
        except LomError as error:
            self.show_error(error)

    def _open_file(self) -> None:
        name, _ = QtWidgets.QFileDialog.getOpenFileName(
            self.form, tr("Open tool"), "", tr("FreeCAD tools (*.fctb *.fctl)")
        )
        try:
            if name.lower().endswith(".fctl"):
                check_library(self._job, Path(name))
                macro.change(
                    self.document, tr("Tools"), macro.call("add_tools", [macro.reference(self._job), ascii(name)], {})
                )
                self.reject()
            elif name:
                self._fields.write({key: value for key, value in vars(read_bit(Path(name))).items() if key != "number"})
        except LomError as error:
            self.show_error(error)


def _as_text(size: float | str) -> str:
    return size if isinstance(size, str) else f"{size:.9g}"
