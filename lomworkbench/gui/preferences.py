"""The pages of FreeCAD's preferences, each with the profile of one machine."""

from pathlib import Path
from typing import Any

from lomworkbench.document import machines
from lomworkbench.errors import LomError
from lomworkbench.files import write_whole
from lomworkbench.gcode.machine import Machine, read_machine
from lomworkbench.gui.commands.command import complaining
from lomworkbench.gui.qt import QtWidgets, ask_where_to_save, button, named, row
from lomworkbench.gui.widgets.fields import SettingsForm
from lomworkbench.gui.widgets.status import Message
from lomworkbench.translation import tr

_FILES = "Machine profile (*.json)"


class _MachinePage:
    process: str

    def __init__(self, parent: Any = None) -> None:
        self.form, self._message = named(QtWidgets.QWidget(), f"LOM_{self.process}"), Message()
        self.form.setWindowTitle(tr(self.process.title()))
        read = button("import", "Import...", "Read a profile from a file.", self._import)
        write = button("export", "Export...", "Save the profile, to give to lom --machine.", self._export)
        layout, self._fields = QtWidgets.QVBoxLayout(self.form), QtWidgets.QWidget()
        title = QtWidgets.QLabel(tr(f"Your {self.process}, for checks, time estimates and the defaults of new jobs."))
        title.setWordWrap(True)
        for widget in (row(title, read, write), self._message, self._fields):
            layout.addWidget(widget)
        layout.addStretch()
        self._fill(Machine())

    def loadSettings(self) -> None:
        try:
            self._fill(machines.profile(self.process))
        except LomError as error:
            self._message.say([str(error)], error=True)

    def saveSettings(self) -> None:
        with complaining(f"The {self.process}'s profile is not saved"):
            machines.keep(self.process, self._machine())

    def _fill(self, machine: Machine) -> None:
        old, self._first, self._fields = self._fields, machine, SettingsForm(Machine, vars(machine), self._check)
        self.form.layout().replaceWidget(old, self._fields)
        old.setParent(None)
        self._check()

    def _machine(self) -> Machine:
        return Machine.of(vars(self._first) | self._fields.edits())

    def _check(self) -> None:
        try:
            self._machine()
            self._message.say([])
        except LomError as error:
            self._message.say([str(error)], error=True)

    def _import(self) -> None:
        name, _ = QtWidgets.QFileDialog.getOpenFileName(self.form, tr("Import"), "", tr(_FILES))
        if name:
            with complaining("Import"):
                self._fill(read_machine(Path(name)))

    def _export(self) -> None:
        with complaining("Export"):
            text = self._machine().dump()
            if file := ask_where_to_save(self.form, "Export", Path.home() / f"{self.process}.json", [_FILES]):
                write_whole({file: text.encode()})


class LOMLaser(_MachinePage):
    process = "laser"


class LOMMill(_MachinePage):
    process = "mill"
