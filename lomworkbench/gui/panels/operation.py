"""The task panel that makes or edits an operation of a job."""

from collections.abc import Callable
from typing import Any

import FreeCADGui

from lomworkbench.document import job as jobs
from lomworkbench.document import machines, picks
from lomworkbench.document.drafts import PICK_KEYWORDS, OperationDraft, default_tool
from lomworkbench.document.parts import picks_in
from lomworkbench.document.properties import SECONDS_PER_MINUTE, read_values
from lomworkbench.errors import LomError
from lomworkbench.gui import macro, selection
from lomworkbench.gui.panels import fitting
from lomworkbench.gui.panels.panel import Panel
from lomworkbench.gui.qt import QtWidgets, button, column, named, row
from lomworkbench.gui.scenes.job import PathLines
from lomworkbench.gui.widgets import inches
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Status, lengths_and_time
from lomworkbench.mill.tools.tool import EXAMPLES
from lomworkbench.operations import AnyMillOperation
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

_FIGURES = {"tool_name": "Tool", "seconds": "Time", "cut_length": "Cut", "air_length": "Travel"}


class OperationPanel(Panel):
    def __init__(self, operation: AnyMillOperation, job: Any, obj: Any, items: list[picks.Item]) -> None:
        """`obj` is the operation to edit, or None for a new one of `items`."""
        self._operation, self._job, self._obj, self._parts = operation, job, obj, picks_in(job.Parts)
        found, lost = picks.look_for(obj) if obj else (items, [])
        self._rows: list[picks.Item | str] = [*lost, *found]  # a lost pick is only its name
        self._first_rows = list(self._rows) if obj else []
        values = read_values(obj, operation.settings) if obj else vars(operation.settings())
        self._fields = SettingsForm(operation.settings, values, self.changed)
        needed = [job, job.Stock, *([obj] if obj else ()), *(root for root, _ in self._parts)]
        super().__init__(
            operation.name.title(),
            job.Document,
            needed,
            Status(_FIGURES),
            [self._tool_row(), *([self._picker()] if operation.takes_selection else ()), self._fields],
        )
        self._lines = PathLines()
        self.drawn.addChild(self._lines.root)
        if obj:
            self.cover(obj)

    def work(self) -> Callable[[Progress], Any]:
        if lost := [one for one in self._rows if isinstance(one, str)]:
            raise LomError(f"{', '.join(lost)} is gone, or has changed too much. Remove it below, and pick it again.")
        return OperationDraft(self._job, self._operation, self._obj, self._fields.edits() | self._chosen()).plan

    def show(self, result: Any) -> None:
        self._lines.draw(result and result[1].in_space(result[1].path)[0])
        if result:
            from lomworkbench.mill.job.program import Step

            request, plan = result
            rapid = max(self._job.RapidFeed.Value * SECONDS_PER_MINUTE, 1)
            figures = Step("", request.tool, request.settings, plan).figures(
                rapid, plan.path.points[0], machines.profile("mill")
            )
            unposted = jobs.post_settings(self._job).cannot_turn if plan.bar else ""
            warnings = [*plan.warnings, *filter(None, [unposted])]
            self.status.show_figures(lengths_and_time(figures) | {"tool_name": request.tool.name}, warnings)

    def apply(self, result: Any) -> None:
        request, name = result[0], self._operation.name
        changes = self._chosen() | self._fields.recorded(request.settings)
        if changes.get("tool") == "auto":
            changes["tool"] = request.tool.name
        if self._obj is None:
            macro.change(
                self.document, tr(name.title()), macro.call(f"add_{name}", [macro.reference(self._job)], changes)
            )
        elif changes:
            macro.change(self.document, tr(f"Edit {name}"), macro.call("edit", [macro.reference(self._obj)], changes))

    def slotDeletedObject(self, obj: Any) -> None:
        if obj in self._tools.values() or any(not isinstance(one, str) and one.root == obj for one in self._rows):
            self._needed.add(obj.FullName)
        super().slotDeletedObject(obj)

    def _chosen(self) -> dict[str, Any]:
        """The tool and the picks, where they are not the object's own."""
        text = self._tool.currentText().strip()
        tool = self._tools.get(text, inches.tool_as_typed(text))
        chosen = {} if self._obj and tool == self._obj.Tool else {"tool": tool}
        if self._rows != self._first_rows:
            items = [one for one in self._rows if not isinstance(one, str)]
            lists = {
                key: [selection.as_argument(one, self._parts) for one in items if one.keyword == key]
                for key in PICK_KEYWORDS
            }
            chosen |= {key: one for key, one in lists.items() if one} or {"faces": []}
        return chosen

    def _tool_row(self) -> Any:
        self._tools = {one.Label: one for one in self._job.Tools}
        first = default_tool(self._job, self._operation, self._obj)
        if isinstance(first, str):
            first = inches.tool_to_show(fitting.tool_for(first, fitting.size_of(self._parts)))
        self._tool = named(QtWidgets.QComboBox(), "tool")
        self._tool.setEditable(True)
        self._tool.setInsertPolicy(QtWidgets.QComboBox.InsertPolicy.NoInsert)
        self._tool.addItems([*self._tools, *([first] if isinstance(first, str) else ())])
        self._tool.setCurrentText(getattr(first, "Label", first))
        examples = 'flat:1/4", ball:0.125 or flat:6mm' if inches.are_preferred() else EXAMPLES
        self._tool.setToolTip(tr("One of the job's tools, or a new one such as {}.").format(examples))
        self._tool.lineEdit().editingFinished.connect(self._show_tools_unit)
        self._tool.currentTextChanged.connect(self.changed)
        return row(QtWidgets.QLabel(f"<b>{tr('Tool')}</b>"), self._tool, grows=1)

    def _show_tools_unit(self) -> None:
        text = self._tool.currentText().strip()
        if text not in self._tools and inches.tool_as_typed(text) != text:
            self._tool.setEditText(inches.tool_as_typed(text))

    def _picker(self) -> Any:
        self._list, self._hint = named(QtWidgets.QListWidget(), "picks"), QtWidgets.QLabel()
        self._list.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.ExtendedSelection)
        self._list.setFixedHeight(3 * self._list.fontMetrics().height() + 14)
        self._list.itemClicked.connect(self._light_up)
        self._hint.setText(tr(self._operation.default_help))
        self._hint.setWordWrap(True)
        add = button("add", "Add", self._operation.selection_help, self._add)
        remove = button("remove", "Remove", "Remove the rows that are chosen below.", self._remove)
        picker = column(row(QtWidgets.QLabel(f"<b>{tr('Picked')}</b>"), add, remove), self._hint, self._list)
        self._fill()
        return picker

    def _fill(self) -> None:
        self._list.clear()
        self._list.addItems([f"{one} ({tr('lost')})" if isinstance(one, str) else one.name for one in self._rows])
        self._list.setVisible(bool(self._rows))
        self._hint.setVisible(not self._rows)

    def _add(self) -> None:
        try:
            found = selection.items(self._parts)
            if not found:
                raise LomError(tr(self._operation.selection_help))
        except LomError as error:
            self.show_error(error)
            return
        self._rows += [one for one in found if one not in self._rows]
        FreeCADGui.Selection.clearSelection()
        self._fill()
        self.changed()

    def _remove(self) -> None:
        chosen = {index.row() for index in self._list.selectedIndexes()}
        self._rows = [one for k, one in enumerate(self._rows) if k not in chosen]
        FreeCADGui.Selection.clearSelection()
        self._fill()
        self.changed()

    def _light_up(self, *_: object) -> None:
        FreeCADGui.Selection.clearSelection()
        for index in self._list.selectedIndexes():
            if not isinstance(one := self._rows[index.row()], str):
                FreeCADGui.Selection.addSelection(one.root, one.path + one.element)
