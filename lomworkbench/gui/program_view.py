"""The view provider of an opened program. Saved documents name this module and its class."""

from typing import Any

import FreeCAD

from lomworkbench.document import program
from lomworkbench.document.parts import picks_in
from lomworkbench.errors import LomError
from lomworkbench.gui.background import run_with_dialog
from lomworkbench.gui.job_views import Bare
from lomworkbench.gui.qt import QtCore
from lomworkbench.gui.scenes.program import Backplot


class ProgramView(Bare):
    picture = "program"
    _drawn = ""

    def attach(self, view: Any) -> None:
        super().attach(view)
        self._backplot = Backplot()
        self.root.addChild(self._backplot.root)

    def updateData(self, obj: Any, name: str) -> None:
        # Afterwards, since in a load or an undo the other properties may not be back yet.
        if name == "Key":
            QtCore.QTimer.singleShot(0, self._redraw)

    def _redraw(self) -> None:
        try:
            obj = self.view.Object
            key = obj.Key
        except (ReferenceError, AttributeError, RuntimeError):  # it has been deleted meanwhile
            return
        if key != self._drawn:
            self._drawn = key
            self._backplot.draw(None)
            try:
                if key:
                    check = program.checker(
                        obj.Source, program.text_of(obj), program.settings_of(obj), picks_in(obj.Parts)
                    )
                    self._backplot.draw(run_with_dialog(check[1]))
            except LomError as error:
                FreeCAD.Console.PrintWarning(f"{obj.Label} is not drawn: {error}\n")
