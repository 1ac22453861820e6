"""The workbench. FreeCAD imports this at start-up, so it imports the rest only when that is used."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench.document import front
from lomworkbench.gui import editors
from lomworkbench.gui.qt import QtCore, QtWidgets, icon, translate
from lomworkbench.progress import Progress
from lomworkbench.translation import use_translator


class LOMWorkbench(FreeCADGui.Workbench):
    MenuText = "LOM"
    ToolTip = "Make parts from layers or by milling: plan the cuts and post G-code"
    Icon = icon("workbench")

    def Initialize(self) -> None:
        from lomworkbench.gui.lomworkbench import add_commands
        from lomworkbench.gui.preferences import LOMLaser, LOMMill

        commands = add_commands()
        FreeCADGui.addIconPath(str(Path(icon("preferences-lom")).parent))
        for page in (LOMLaser, LOMMill):
            FreeCADGui.addPreferencePage(page, "LOM")
        self.appendToolbar("LOM", commands)
        self.appendMenu("&LOM", commands)

    def Activated(self) -> None:
        QtCore.QTimer.singleShot(200, _make_room)

    def GetClassName(self) -> str:
        return "Gui::PythonWorkbench"


def _make_room() -> None:
    """On a small screen the last buttons, Post among them, would be folded away. The toolbar then gets its own row."""
    window = FreeCADGui.getMainWindow()
    bar = window.findChild(QtWidgets.QToolBar, "LOM")
    if bar and bar.isVisible() and not window.toolBarBreak(bar) and bar.width() < bar.sizeHint().width():
        window.insertToolBarBreak(bar)


class _Window(front.Front):
    def run(self, work: Callable[[Progress], front.Result]) -> front.Result:
        from lomworkbench.gui.background import run_with_dialog

        return run_with_dialog(work)

    def dress(self, obj: Any) -> None:
        from lomworkbench.gui.views import dress

        dress(obj)


def _edit(obj: Any) -> None:
    from lomworkbench.gui.commands.toolbar import edit

    edit(obj)


def register() -> None:
    use_translator(translate)
    editors.use_editor(_edit)
    FreeCADGui.addWorkbench(LOMWorkbench())
    if FreeCAD.GuiUp:
        front.current = _Window()
