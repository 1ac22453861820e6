"""The task panels that make or edit an operation on layers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import FreeCADGui

from lomworkbench.document import laminate, machines, planning
from lomworkbench.document.properties import read_values
from lomworkbench.document.sources import Given
from lomworkbench.gui import macro, selection
from lomworkbench.gui.panels import fitting
from lomworkbench.gui.panels.panel import Panel
from lomworkbench.gui.qt import QtCore, QtWidgets, button, left_row, named, row
from lomworkbench.gui.views import GHOST, fade, node_for
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Status, lengths_and_time
from lomworkbench.operations import LayerOperation
from lomworkbench.progress import Progress
from lomworkbench.translation import tr


class _LayersPanel(Panel):
    """It has a slider, whose value the drawings take."""

    figures: Mapping[str, str]
    slider_name: str

    def __init__(self, operation: LayerOperation, given: Given, obj: Any, argument: str) -> None:
        """`obj` is the object to edit; or None for a new one, whose macro line takes that argument."""
        self._operation, self._given, self._obj, self._argument = operation, given, obj, argument
        self._plan: Any = None
        self._fitted = obj is not None
        kind, title = operation.settings, operation.name.title()
        values = vars(kind()) if obj is None else read_values(obj, kind)
        unused = ["direction"] if given.pictures else ["pixel_size", *([] if given.is_drawn else ["height"])]
        usual = machines.profile("laser").defaults(kind) if obj is None and operation.is_laser else {}
        if obj is None and given.picks and not given.is_drawn:
            usual |= fitting.layers_for(values, fitting.size_of(given.picks))
        self._fields = SettingsForm(kind, values, self.changed, unused, usual)
        needed = ([] if obj is None else [obj]) + [root for root, _ in given.picks]
        super().__init__(
            title, given.document, needed, self._status_with_slider(), [*self.more_widgets(), self._fields]
        )
        kinds = (
            [one for one in operation.drawings if one != "Travel"]
            if obj is None
            else [one.Kind for one in obj.Drawings if one.Visibility]
        )
        self._nodes = [node_for(one) for one in reversed(kinds)]
        for node in self._nodes:
            self.drawn.addChild(node.root)
        self.cover(*([] if obj is None else [obj]), *self.hidden_parts())

    def more_widgets(self) -> list[Any]:
        return []

    def hidden_parts(self) -> list[Any]:
        """Those that the drawing stands in for."""
        return [root for root, path in self._given.picks if self._operation.stands_in and not path]

    def set_slider(self, plan: Any) -> None:
        raise NotImplementedError

    def keep_slider(self, view: Any) -> None:
        raise NotImplementedError

    def work(self) -> Callable[[Progress], Any]:
        edits, operation = self._fields.edits(), self._operation
        self._settings = operation.settings.of(edits) if self._obj is None else laminate.settings_of(self._obj, edits)
        return partial(planning.plan, operation, self._given.source(self._settings), self._settings)

    def show(self, result: Any) -> None:
        self._plan = result
        if result is not None:
            self.set_slider(result)
            report = laminate.report_of(self._operation, result, self._settings)
            if not self._fitted and (self._given.pictures or self.hidden_parts()):
                self._fitted = True
                QtCore.QTimer.singleShot(0, lambda: FreeCADGui.SendMsgToActiveView("ViewFit"))
            texts = {
                key: f"{one:.0%}" if key == "utilisation" else str(one)
                for key, one in report.items()
                if key in self.figures
            }
            self.status.show_figures(texts | lengths_and_time(report), report["warnings"])
        for control in (self._slider, self._number):
            control.setEnabled(result is not None)
        self._draw()

    def apply(self, result: Any) -> None:
        laminate.report_of(self._operation, result, self._settings)
        changes = self._fields.recorded(self._settings)
        name = self._operation.name
        if self._obj is None:
            line = "stack = " + macro.call(f"add_{name}", [self._argument], changes)
            macro.change(self.document, tr(name.title()), line, then=partial(fade, self.hidden_parts(), GHOST))
            self._obj = list(filter(laminate.is_layered, self.document.Objects))[-1]
        elif changes:
            macro.change(self.document, tr(f"Edit {name}"), macro.call("edit", [macro.reference(self._obj)], changes))
        if self._obj.Layers:
            self.keep_slider(self._obj.ViewObject)

    def _draw(self, *_: object) -> None:
        for node in self._nodes:
            node.draw(self._plan, self._slider.value())

    def _status_with_slider(self) -> Status:
        status = Status(self.figures)
        self._slider = named(QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal), self.slider_name.lower())
        self._number = QtWidgets.QSpinBox()
        for control, other in ((self._slider, self._number), (self._number, self._slider)):
            control.setRange(1, 1)
            control.valueChanged.connect(other.setValue)
        self._slider.valueChanged.connect(self._draw)
        status.grid.addWidget(QtWidgets.QLabel(tr(self.slider_name)), 4, 0)
        status.grid.addWidget(row(self._slider, self._number), 4, 1, 1, 3)
        return status


class _LaminatePanel(_LayersPanel):
    figures = {"layers": "Layers", "seconds": "Time", "cut_length": "Cut", "air_length": "Travel"}  # noqa: RUF012
    slider_name = "Layer"
    _is_set = False

    def set_slider(self, plan: Any) -> None:
        layer, self._is_set = self._layer_of(len(plan)), True
        for control in (self._slider, self._number):
            control.setMaximum(len(plan))
        self._slider.setValue(layer)

    def keep_slider(self, view: Any) -> None:
        view.Layer = self._layer_of(self._obj.Layers)

    def _layer_of(self, count: int) -> int:
        """The layer of so many that is at the slider's height."""
        first = 0 if self._is_set or self._obj is None else min(int(self._obj.ViewObject.Layer), count)
        return first or int((self._slider.value() - 0.5) / self._slider.maximum() * count) + 1


class _DepositPanel(_LaminatePanel):
    figures = _LaminatePanel.figures | {"cut_length": "Laid"}


class _SheetsPanel(_LayersPanel):
    figures = {"layers": "Layers", "seconds": "Time", "sheets": "Sheets", "utilisation": "Used"}  # noqa: RUF012
    slider_name = "Explode"

    def more_widgets(self) -> list[Any]:
        tip = "Show the part. Then click where each dowel goes through it, holding Ctrl, and press this again."
        self._pick = button("take_points", "Pick dowels", tip, self._take_points)
        self._pick.setCheckable(True)
        return [left_row(self._pick)] if self._given.picks else []

    def set_slider(self, plan: Any) -> None:
        if self._slider.maximum() == 1:
            for control in (self._slider, self._number):
                control.setRange(0, 100)
            self._slider.setValue(0 if self._obj is None else self._obj.ViewObject.Explode)

    def keep_slider(self, view: Any) -> None:
        if self._slider.maximum() > 1:
            view.Explode = self._slider.value()

    def _take_points(self) -> None:
        picking, parts = self._pick.isChecked(), self.hidden_parts()
        self.cover(*([] if self._obj is None else [self._obj]), *([] if picking else parts))
        if picking:
            self._unseen = [one for one in parts if not one.Visibility]
        for one in self._unseen:
            one.Visibility = picking
        self._nodes_shown(not picking)
        if not picking and (points := selection.points()):
            self._fields.write(
                {
                    "registration": "dowels",
                    "dowel_at": "; ".join(" ".join(f"{round(one, 3):g}" for one in point) for point in points),
                }
            )
        FreeCADGui.Selection.clearSelection()

    def _nodes_shown(self, shown: bool) -> None:
        self.drawn.removeAllChildren()
        for node in self._nodes if shown else ():
            self.drawn.addChild(node.root)


def panel_for(operation: LayerOperation, given: Given, obj: Any, argument: str) -> Panel:
    return {"sheets": _SheetsPanel, "deposit": _DepositPanel}.get(operation.name, _LaminatePanel)(
        operation, given, obj, argument
    )
