"""The commands that post, open, play and check programs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench import dependencies
from lomworkbench.document import api, laminate, program, proxies
from lomworkbench.document import job as jobs
from lomworkbench.document.parts import picks_of
from lomworkbench.document.posting import posts_a_folder
from lomworkbench.errors import CancelledError, LomError
from lomworkbench.files import check_folder, check_writable, read_bytes
from lomworkbench.gui import macro, selection
from lomworkbench.gui.background import run_with_dialog
from lomworkbench.gui.commands import job as job_commands
from lomworkbench.gui.commands import layers as laminate_commands
from lomworkbench.gui.commands.command import Command, complaining, recompute
from lomworkbench.gui.panels.panel import Panel, open_panel
from lomworkbench.gui.panels.program import ProgramPanel
from lomworkbench.gui.panels.simulate import SimulatePanel
from lomworkbench.gui.panels.verify import VerifyPanel
from lomworkbench.gui.qt import GCODE_FILES, QtCore, QtGui, QtWidgets, ask_where_to_save, run_dialog
from lomworkbench.gui.widgets.post_dialog import PostDialog
from lomworkbench.translation import tr


class _Post(Command):
    title = "Post"
    tip = "Check, show and save G-code. Select what to post first, if there are several."

    def run(self, document: Any) -> None:
        obj = _meant(document, "post")
        if not proxies.is_a(obj, program.Program):
            api.report(obj)
        dialog = PostDialog(obj)
        accepted = run_dialog(dialog)
        dialog.deleteLater()
        if accepted:
            (check_folder if posts_a_folder(obj) else check_writable)(dialog.file)
            settings = dialog.settings | ({"force": True} if dialog.faults else {})
            macro.run(document, macro.call("post", [macro.reference(obj), macro.literal(str(dialog.file))], settings))
            FreeCADGui.getMainWindow().statusBar().showMessage(
                tr("Posted {} to {}").format(obj.Label, dialog.file), 10_000
            )


class _Open(Command):
    title = "Open G-code"
    tip = "Draw a G-code file, check it and edit it. Select a part first to hold its cuts against that."

    def IsActive(self) -> bool:
        return not FreeCADGui.Control.activeDialog()

    def run(self, document: Any) -> None:
        ours = laminate_commands.selected_layered() + job_commands.selected_jobs() + _selected_programs()
        parts = picks_of(selection.selected()) if selection.selected() and not ours else []
        filters = ";;".join(map(tr, GCODE_FILES))
        file, _ = QtWidgets.QFileDialog.getOpenFileName(FreeCADGui.getMainWindow(), tr(self.title), "", filters)
        if not file:
            return
        settings = _settings_for(Path(file), parts)
        if FreeCAD.ActiveDocument is None:
            FreeCADGui.doCommand("App.newDocument()")
        document, arguments = FreeCAD.ActiveDocument, [macro.literal(file), *([macro.parts(parts)] if parts else ())]
        macro.change(document, tr(self.title), "program = " + macro.call("open_gcode", arguments, settings))
        FreeCADGui.Selection.clearSelection()
        QtWidgets.QApplication.processEvents()
        FreeCADGui.SendMsgToActiveView("ViewFit")
        edit_program([one for one in document.Objects if proxies.is_a(one, program.Program)][-1])


class _Show(Command):
    def __init__(self, title: str, tip: str, panel: Callable[[Any], Panel]) -> None:
        self.title, self._panel = title, panel
        self.tip = f"{tip} Select it first, if there are several."

    def run(self, document: Any) -> None:
        obj = _meant(document, self.title.lower())
        FreeCADGui.Selection.clearSelection()
        open_panel(lambda: self._panel(obj))


class _SetupSheet(Command):
    title = "Setup sheet"
    tip = "Save one page to print, with a job's stock, origin, tools and operations. Select the job first."

    def run(self, document: Any) -> None:
        job = job_commands.job_meant(document)
        recompute(document)
        api.report(job)
        usual = Path(document.FileName or Path.home() / job.Name.lower()).with_suffix(".html")
        if file := ask_where_to_save(FreeCADGui.getMainWindow(), self.title, usual, ["Web page (*.html)"]):
            check_writable(file)
            macro.run(document, macro.call("setup_sheet", [macro.reference(job), macro.literal(str(file))], {}))
            QtGui.QDesktopServices.openUrl(QtCore.QUrl.fromLocalFile(str(file)))


def commands() -> list[Command]:
    return [
        _Open(),
        _Show(
            "Simulate",
            "Play a Laminate, Sheets, a Job or an opened program, as the machine would run it.",
            SimulatePanel,
        ),
        _Show(
            "Verify", "Check a program, and colour the stock that it leaves by its distance from the part.", VerifyPanel
        ),
        _SetupSheet(),
        _Post(),
    ]


def edit_program(obj: Any) -> None:
    with complaining("Program"):
        dependencies.require()
        open_panel(lambda: ProgramPanel(obj))


def _settings_for(file: Path, parts: list[Any]) -> dict[str, Any]:
    """Ask for the tools, if there is a part and the program names none."""
    dependencies.require()
    from lomworkbench.gcode.notes import read_notes
    from lomworkbench.gcode.reader import read_program
    from lomworkbench.gcode.words import MAX_BYTES

    notes = run_with_dialog(lambda _: read_notes(read_program(read_bytes(file, MAX_BYTES)).words))
    if not parts or notes.tools or len(notes.layers):
        return {}
    ask = tr("The program does not name its tools. Give one, as flat:6, or each, as 1=flat:6 2=ball:3.")
    tool, given = QtWidgets.QInputDialog.getText(FreeCADGui.getMainWindow(), tr("Tool"), ask, text="flat:6")
    if not given:
        raise CancelledError
    return {"tool": tool}


def _selected_programs() -> list[Any]:
    return [one for one in FreeCADGui.Selection.getSelection() if proxies.is_a(one, program.Program)]


def _meant(document: Any, verb: str) -> Any:
    """The one that is selected, or the only one, brought up to date."""
    every = [one for one in document.Objects if proxies.is_a(one, laminate.Layered | jobs.Job | program.Program)]
    found = laminate_commands.selected_layered() + job_commands.selected_jobs() + _selected_programs() or every
    if len(found) != 1:
        raise LomError(
            f"Select the one Laminate, Job or program to {verb}."
            if found
            else f"There is nothing to {verb}. Make a Laminate or a Job."
        )
    recompute(document)
    proxies.require_usable(found[0])
    return found[0]
