"""Show a program, and ask where to save it."""

import re
from pathlib import Path
from typing import Any

import FreeCADGui

from lomworkbench import colours, units
from lomworkbench.document import front
from lomworkbench.document.posting import posting, posts_a_folder
from lomworkbench.errors import LomError
from lomworkbench.figures import Fault
from lomworkbench.gui.qt import GCODE_FILES, QtCore, QtGui, QtWidgets, ask_where_to_save, named, row
from lomworkbench.gui.widgets.findings import FindingList
from lomworkbench.gui.widgets.status import Message
from lomworkbench.translation import tr

MOST_SHOWN = 500_000
"""Of one file, in bytes."""


class PostDialog(QtWidgets.QDialog):
    def __init__(self, obj: Any) -> None:
        super().__init__(FreeCADGui.getMainWindow())
        self._obj = obj
        self.setObjectName("LOM_Post")
        self.setWindowTitle(f"{tr('Post')} {obj.Label}")
        self.resize(620, 560)
        self.faults: list[Fault] = []
        self._boxes, top = {}, []
        for name, label in {
            "format": "Format",
            "post": "Controller",
            "units": "Units",
            "files": "One file for each",
        }.items():
            if hasattr(obj, name.title()):
                box = self._boxes[name] = named(QtWidgets.QComboBox(), name)
                box.addItems(obj.getEnumerationsOfProperty(name.title()))
                box.setCurrentText(getattr(obj, name.title()))
                box.currentTextChanged.connect(self._show_program)
                top += [QtWidgets.QLabel(tr(label)), box]
        self._message, self._figures, self._tabs = (
            Message(),
            named(QtWidgets.QLabel(), "figures"),
            QtWidgets.QTabWidget(),
        )
        self._list = FindingList(self._go_to)
        kinds = QtWidgets.QDialogButtonBox.StandardButton
        buttons = QtWidgets.QDialogButtonBox(kinds.Save | kinds.Cancel)
        self._save = buttons.button(kinds.Save)
        buttons.accepted.connect(self._ask_for_file)
        buttons.rejected.connect(self.reject)
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (
            row(QtWidgets.QLabel(), *top),
            self._message,
            self._list,
            self._tabs,
            row(self._figures, buttons),
        ):
            layout.addWidget(widget)
        self.file = Path(obj.Document.FileName or Path.home() / obj.Name.lower())
        self._show_program()

    @property
    def settings(self) -> dict[str, str]:
        """The dialect, and what else differs from the object's own."""
        now = {name: box.currentText() for name, box in self._boxes.items()}
        return {name: one for name, one in now.items() if name == "post" or one != getattr(self._obj, name.title())}

    def _show_program(self, *_: object) -> None:
        suffix = {"linuxcnc": ".ngc", "marlin": ".gcode"}.get(self.settings["post"], ".nc")
        self.file = self.file.with_suffix("" if posts_a_folder(self._obj) else suffix)
        for name in ("post", "units") if "format" in self._boxes else ():
            self._boxes[name].setEnabled(self._boxes["format"].currentText() == "nc")
        while page := self._tabs.widget(0):
            self._tabs.removeTab(0)
            page.deleteLater()
        self._save.setEnabled(False)
        self._list.show_findings(None)
        try:
            posted = front.current.run(posting(self._obj, self.file, self.settings))
        except LomError as error:
            self._message.say([str(error)], error=True)
            return
        files, self.faults = posted.files, posted.verdict.faults
        for name, read in posted.verdict.check.programs.items():
            program = read.words.text
            end = program.rfind(b"\n", 0, MOST_SHOWN)
            shown, rest = program[:end].decode(errors="replace"), program.count(b"\n", end + 1)
            shown += "\n" + tr("... and {:,} more lines").format(rest) if rest else ""
            page = named(QtWidgets.QPlainTextEdit(shown), "program")
            page.setReadOnly(True)
            page.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.SystemFont.FixedFont))
            self._tabs.addTab(page, name)
        for path in (path for path in files if not posted.verdict.check.programs and path.suffix != ".html"):
            self._tabs.addTab(
                _picture(files[path]) if path.suffix == ".svg" else QtWidgets.QLabel(tr("A DXF drawing.")), path.name
            )
        self._files = files
        checked = tr("{} fault(s)").format(len(self.faults)) if self.faults else tr("Checked, no faults")
        checked = checked if posted.verdict.check.programs else tr("{} files").format(len(files))
        self._figures.setText(f"{checked}; {units.lengths_and_time(posted.figures)}")
        self._message.say([*posted.figures.get("warnings", ()), *posted.verdict.assumed])
        self._list.show_findings(posted.verdict)
        self._save.setEnabled(True)

    def _go_to(self, file: int, line: int) -> None:
        self._tabs.setCurrentIndex(file)
        page = self._tabs.currentWidget()
        cursor = QtGui.QTextCursor(page.document().findBlockByNumber(min(line, page.blockCount()) - 1))
        cursor.movePosition(QtGui.QTextCursor.MoveOperation.EndOfBlock, QtGui.QTextCursor.MoveMode.KeepAnchor)
        page.setTextCursor(cursor)
        page.centerCursor()

    def _ask_for_file(self) -> None:
        if self.faults and not self._goes_on():
            return
        if posts_a_folder(self._obj):
            name = QtWidgets.QFileDialog.getExistingDirectory(self, self.windowTitle(), str(self.file.parent))
            file = Path(name) if name else None
        else:
            file = ask_where_to_save(self, self.windowTitle(), self.file, GCODE_FILES)
        if file is None:
            return
        # The file dialog has asked about the name that was typed, but not about those made from it.
        made = (
            file / one.name
            if posts_a_folder(self._obj)
            else file.with_stem(file.stem + one.stem.removeprefix(self.file.stem))
            for one in self._files
        )
        old = [one.name for one in made if one != file and one.exists()]
        yes = QtWidgets.QMessageBox.StandardButton.Yes
        if not old or QtWidgets.QMessageBox.question(self, tr("Post"), f"{tr('Replace')} {', '.join(old)}?") == yes:
            self.file = file
            self.accept()

    def _goes_on(self) -> bool:
        kinds = QtWidgets.QMessageBox.StandardButton
        text = tr("The program has {} fault(s), and may do damage if it is run. Save it all the same?")
        text = text.format(len(self.faults))
        return bool(QtWidgets.QMessageBox.warning(self, tr("Post"), text, kinds.Yes | kinds.No, kinds.No) == kinds.Yes)


def _picture(svg: bytes) -> Any:
    """With its hairlines made wide enough to see."""
    data = QtCore.QBuffer()
    data.setData(re.sub(rb'stroke-width="[\d.]+"', b'stroke-width="1" vector-effect="non-scaling-stroke"', svg))
    reader, label = QtGui.QImageReader(data, b"svg"), named(QtWidgets.QLabel(), "picture")
    reader.setScaledSize(reader.size().scaled(570, 380, QtCore.Qt.AspectRatioMode.KeepAspectRatio))
    reader.setBackgroundColor(QtGui.QColor(*(round(255 * part) for part in colours.FREE)))
    label.setPixmap(QtGui.QPixmap.fromImage(reader.read()))
    label.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
    return label
