"""These are the workbench's pages in FreeCAD's preferences. Each page edits the profile of one machine."""

from pathlib import Path
from typing import Any

from lomworkbench.document import machines
from lomworkbench.errors import LomError
from lomworkbench.files import write_whole
from lomworkbench.gcode.machine import Machine, read_machine
from lomworkbench.gui.commands.command import showing_errors
from lomworkbench.gui.qt import QtWidgets, ask_where_to_save, button, named, row
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Message
from lomworkbench.translation import tr

_PROFILE_FILES = "Machine profile (*.json)"


class _MachinePage:
    """A subclass names the machine. Its texts are English, and are translated when they are shown."""

    process: str
    title: str
    introduction: str
    not_saved_title: str

    def __init__(self, parent: Any = None) -> None:
        self.form = named(QtWidgets.QWidget(), f"LOM_{self.process}")
        self.form.setWindowTitle(tr(self.title))
        self._message = Message()
        self._fields = QtWidgets.QWidget()
        import_button = button(
            "import", "Import...", "Fill in this page from a machine profile that was saved as a file.", self._import
        )
        export_button = button(
            "export",
            "Export...",
            "Save this machine profile as a file. You can import it on another computer, "
            "or give it to the command line with lom --machine.",
            self._export,
        )
        introduction = QtWidgets.QLabel(tr(self.introduction))
        introduction.setWordWrap(True)
        layout = QtWidgets.QVBoxLayout(self.form)
        layout.addWidget(row(introduction, import_button, export_button))
        layout.addWidget(self._message)
        layout.addWidget(self._fields)
        layout.addStretch()
        self._show_machine(Machine())

    def loadSettings(self) -> None:
        try:
            self._show_machine(machines.profile(self.process))
        except LomError as error:
            self._message.say([str(error)], error=True)

    def saveSettings(self) -> None:
        with showing_errors(tr(self.not_saved_title)):
            machines.keep(self.process, self._edited_machine())

    def _show_machine(self, machine: Machine) -> None:
        """Replace the fields with new ones that hold the machine's values."""
        old_fields = self._fields
        self._fields = SettingsForm(Machine, vars(machine), self._check)
        self._original = machine
        self.form.layout().replaceWidget(old_fields, self._fields)
        old_fields.setParent(None)
        self._check()

    def _edited_machine(self) -> Machine:
        return Machine.of(vars(self._original) | self._fields.edits())

    def _check(self) -> None:
        try:
            self._edited_machine()
            self._message.say([])
        except LomError as error:
            self._message.say([str(error)], error=True)

    def _import(self) -> None:
        title = tr("Import machine profile")
        file_name, _ = QtWidgets.QFileDialog.getOpenFileName(self.form, title, "", tr(_PROFILE_FILES))
        if file_name:
            with showing_errors(title):
                self._show_machine(read_machine(Path(file_name)))

    def _export(self) -> None:
        title = tr("Export machine profile")
        with showing_errors(title):
            text = self._edited_machine().dump()
            file = ask_where_to_save(self.form, title, Path.home() / f"{self.process}.json", [_PROFILE_FILES])
            if file:
                write_whole({file: text.encode()})


class LOMLaser(_MachinePage):
    """This page edits the laser's profile."""

    process = "laser"
    title = "Laser"
    introduction = "Describe your laser. This is used for checks, time estimates and the defaults of new jobs."
    not_saved_title = "The laser's profile is not saved"


class LOMMill(_MachinePage):
    """This page edits the mill's profile."""

    process = "mill"
    title = "Mill"
    introduction = "Describe your mill. This is used for checks, time estimates and the defaults of new jobs."
    not_saved_title = "The mill's profile is not saved"
