"""The task panel that makes or edits a Job, or just its stock or its origin."""

from collections.abc import Callable
from typing import Any

from lomworkbench.document import job as jobs
from lomworkbench.document import machines, picks, proxies
from lomworkbench.document.drafts import JobDraft
from lomworkbench.document.parts import Pick, label_of, picks_in, picks_of
from lomworkbench.errors import LomError
from lomworkbench.gui import macro, selection
from lomworkbench.gui.panels.panel import Panel
from lomworkbench.gui.qt import QtCore, QtWidgets, button, column, left_row, named, row
from lomworkbench.gui.scenes.job import Axes, StockBox
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Status
from lomworkbench.mill.job.settings import JobSettings, OriginSettings, StockSettings
from lomworkbench.progress import Progress
from lomworkbench.translation import tr
from lomworkbench.units import spot

_SETTINGS = {"Job": JobSettings, "Stock": StockSettings, "Origin": OriginSettings}


class JobPanel(Panel):
    def __init__(self, title: str, parts: list[Pick], job: Any) -> None:
        """`title` is Job, Stock or Origin. `job` is None for a new one."""
        self._parts, self._job = parts, job
        self._picked: dict[str, Any] = {}
        values = jobs.values_of(job) if job else vars(JobSettings())
        usual = {} if job else machines.profile("mill").defaults(JobSettings)
        self._fields = SettingsForm(_SETTINGS[title], values, self.changed, given=usual)
        self._order = _Order(job.Operations if job and title == "Job" else [])
        solid = ", ".join(label_of(*one) for one in picks_in(job.Stock.Solid)) if job else ""
        self._solid = named(QtWidgets.QLabel(solid or tr("Sized round the parts")), "solid")
        self._solid.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self._solid.setWordWrap(True)
        takes_solid = button("take_solid", "From solid", "Make the selected solid the stock.", self._take_solid)
        takes_box = button("take_box", "No solid", "Size the stock round the parts.", self._take_box)
        takes_vertex = button("take_vertex", "From vertex", "Put the origin on the selected vertex.", self._take_vertex)
        more = {
            "Stock": [column(self._solid, left_row(takes_solid, takes_box))],
            "Origin": [left_row(takes_vertex)],
        }
        widgets = [*more.get(title, ()), *([self._order] if self._order.objects else ()), self._fields]
        needed = ([job, job.Stock, job.Axes, *job.Operations] if job else []) + [root for root, _ in parts]
        super().__init__(
            title, needed[0].Document, needed, Status({"size": "Stock", "zero": "Zero at"}, columns=1), widgets
        )
        self._box, self._axes = StockBox(), Axes()
        for node in (self._box, self._axes):
            self.drawn.addChild(node.root)
        if job:
            self.cover(job.Stock, job.Axes)

    def work(self) -> Callable[[Progress], Any]:
        parts = {} if self._job else {"parts": self._parts}
        self._draft = JobDraft(self._job, self._fields.edits() | self._kept() | parts)
        return self._draft.measure

    def show(self, result: Any) -> None:
        if result is None:
            self._box.draw(None)
            self._axes.draw(None, 0)
            return
        setup, zero = result
        if setup.bar:
            self._box.draw_bar(setup.bar)
        else:
            self._box.draw(setup.box)
        self._axes.draw(zero, max(setup.high - setup.low))
        self.status.show_figures({"size": setup.size, "zero": spot(*zero)}, setup.warnings)

    def apply(self, result: Any) -> None:
        changes = self._fields.recorded(self._draft.settings) | self._kept()
        if self._job is None:
            macro.change(
                self.document, tr("Job"), "job = " + macro.call("add_job", [macro.parts(self._parts)], changes)
            )
            selection.unfold([one for one in self.document.Objects if proxies.is_a(one, jobs.Job)][-1])
            return
        if self._order.objects and self._order.objects != self._job.Operations:
            changes["operations"] = self._order.objects
        lines = [macro.call("edit", [macro.reference(one)], {"active": not one.Active}) for one in self._order.switched]
        lines += [macro.call("edit", [macro.reference(self._job)], changes)] if changes else []
        if lines:
            macro.change(self.document, tr("Edit job"), *lines)

    def _kept(self) -> dict[str, Any]:
        """A picked vertex is forgotten if another origin is chosen after it."""
        return {key: one for key, one in self._picked.items() if key != "vertex" or self._fields.read("origin") == key}

    def _take_solid(self) -> None:
        try:
            solid = picks_of(selection.selected())
        except LomError as error:
            self.show_error(error)
            return
        self._picked["stock"] = [pick if pick[1] else pick[0] for pick in solid]
        self._solid.setText(", ".join(label_of(*one) for one in solid))
        self.changed()

    def _take_box(self) -> None:
        self._picked["stock"] = None
        self._solid.setText(tr("Sized round the parts"))
        self.changed()

    def _take_vertex(self) -> None:
        try:
            found = picks.items_of([one for one in selection.selected() if "Vertex" in one[1]], self._parts)
            if len(found) != 1:
                raise LomError(tr("Select one vertex in the 3D view first."))
        except LomError as error:
            self.show_error(error)
            return
        self._picked["vertex"] = selection.as_argument(found[0], self._parts)
        self._fields.write({"origin": "vertex"})


class _Order(QtWidgets.QWidget):
    """The operations, to reorder and to switch on and off."""

    def __init__(self, operations: list[Any]) -> None:
        super().__init__()
        self.objects, self._list = list(operations), named(QtWidgets.QListWidget(), "operations")
        for obj in operations:
            item = QtWidgets.QListWidgetItem(obj.Label, self._list)
            item.setCheckState(QtCore.Qt.CheckState.Checked if obj.Active else QtCore.Qt.CheckState.Unchecked)
        self._list.setFixedHeight((min(len(operations), 6) + 1) * self._list.sizeHintForRow(0) if operations else 0)
        up = button("earlier", "Earlier", "Cut the chosen operation sooner.", lambda: self._move(-1))
        down = button("later", "Later", "Cut the chosen operation later.", lambda: self._move(1))
        QtWidgets.QVBoxLayout(self).addWidget(
            column(row(QtWidgets.QLabel(f"<b>{tr('Operations')}</b>"), up, down), self._list)
        )

    @property
    def switched(self) -> list[Any]:
        ticks = (self._list.item(k).checkState() == QtCore.Qt.CheckState.Checked for k in range(len(self.objects)))
        return [obj for obj, tick in zip(self.objects, ticks, strict=True) if tick != obj.Active]

    def _move(self, by: int) -> None:
        here = self._list.currentRow()
        if here >= 0 and 0 <= here + by < len(self.objects):
            self.objects.insert(here + by, self.objects.pop(here))
            self._list.insertItem(here + by, self._list.takeItem(here))
            self._list.setCurrentRow(here + by)
