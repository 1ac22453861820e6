"""The task panel of an opened program: an editor, in which line and move follow each other."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import FreeCADGui

from lomworkbench import colours
from lomworkbench.document import program
from lomworkbench.document.parts import picks_in
from lomworkbench.document.properties import read_values
from lomworkbench.gui import macro
from lomworkbench.gui.panels.panel import Panel
from lomworkbench.gui.qt import column
from lomworkbench.gui.scenes.program import Backplot, Moves
from lomworkbench.gui.widgets.editor import Editor
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.findings import FindingList
from lomworkbench.gui.widgets.status import Status, lengths_and_time
from lomworkbench.mill.job.check_settings import CheckSettings
from lomworkbench.mill.job.settings import StockSettings
from lomworkbench.progress import Progress
from lomworkbench.settings import declared
from lomworkbench.translation import tr

REACH = 8
"""A click picks a move within so many pixels."""

_FIGURES = {"fault_count": "Faults", "seconds": "Time", "cut_length": "Cut", "air_length": "Travel"}


class ProgramPanel(Panel):
    def __init__(self, obj: Any) -> None:
        from lomworkbench.gcode.words import plain_text

        self._obj, self._first = obj, plain_text(program.text_of(obj))
        self._trace: Any = None
        self._backplot, self._chosen = Backplot(), Moves(colours.CHOSEN, 5, bold=True)
        self._editor = Editor(self._first, self.changed, self._point_at)
        self._list = FindingList(lambda _, line: self._editor.go_to(line))
        unused = [] if obj.Parts else ["origin", "roughed", *(one.name for one in declared(StockSettings))]
        self._fields = SettingsForm(CheckSettings, read_values(obj, CheckSettings), self.changed, unused)
        needed = [obj, *(root for root, _ in obj.Parts)]
        super().__init__(
            "Program", obj.Document, needed, Status(_FIGURES), [self._editor, column(self._list), self._fields]
        )
        for node in (self._backplot, self._chosen):
            self.drawn.addChild(node.root)
        self.cover(obj)
        self._view = FreeCADGui.getDocument(obj.Document.Name).mdiViewsOfType("Gui::View3DInventor")[0]
        self._listener = self._view.addEventCallback("SoMouseButtonEvent", self._clicked)

    def work(self) -> Callable[[Progress], Any]:
        self._settings = program.settings_of(self._obj, self._fields.edits())
        return program.checker(self._obj.Source, self._editor.text(), self._settings, picks_in(self._obj.Parts))[1]

    def show(self, result: Any) -> None:
        self._trace = result and result.check.trace
        self._backplot.draw(result)
        self._list.show_findings(result)
        found = sorted(result.findings[self._obj.Source], key=lambda one: one.is_fault) if result else []
        self._editor.mark({one.line: one.is_fault for one in found})
        if result:
            figures = lengths_and_time(result.check.figures) | {"fault_count": str(len(result.faults))}
            self.status.show_figures(figures, result.assumed)

    def apply(self, result: Any) -> None:
        changes = self._fields.recorded(self._settings)
        if lines := program.changes_between(self._first, self._editor.text()):
            changes["lines"] = lines
        if changes:
            macro.change(self.document, tr("Edit program"), macro.call("edit", [macro.reference(self._obj)], changes))

    def reject(self) -> bool:
        if self._listener:
            with suppress(RuntimeError):  # the view has been closed
                self._view.removeEventCallback("SoMouseButtonEvent", self._listener)
            self._listener = None
        return super().reject()

    def _point_at(self, line: int) -> None:
        self._chosen.draw(self._trace, self._trace is not None and self._trace.lines == line)

    def _clicked(self, event: dict[str, Any]) -> None:
        x, y = event["Position"]
        if (event["Button"], event["State"]) != ("BUTTON1", "DOWN") or self._trace is None:
            return
        import numpy as np

        from lomworkbench.verify.drawing import move_near

        point, aside = (np.array(self._view.getPoint(x + by, y)) for by in (0, REACH))
        eye = self._view.getCameraNode().position.getValue().getValue()
        way = point - eye if self._view.getCameraType() == "Perspective" else np.array(self._view.getViewDirection())
        if (move := move_near(self._trace, point, way, float(np.linalg.norm(aside - point)))) is not None:
            self._editor.go_to(int(self._trace.lines[move]))
