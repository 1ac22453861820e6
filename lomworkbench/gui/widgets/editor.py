"""An editor for G-code of any length. It holds one page of it at a time."""

from collections.abc import Callable, Mapping
from typing import Any

from lomworkbench.gui.qt import QtGui, QtWidgets, named, row
from lomworkbench.gui.widgets.status import tint
from lomworkbench.translation import tr

PAGE = 20_000
"""In lines."""

_BREAKS = dict.fromkeys((0x85, 0xA0, 0x2028, 0x2029, 0xFDD0, 0xFDD1), "\ufffd")  # Qt would not give these back


class Editor(QtWidgets.QWidget):
    def __init__(self, text: bytes, edited: Callable[[], None], moved: Callable[[int], None]) -> None:
        """`text` has a line feed after each line. `moved` is called with the line that the cursor has come to."""
        super().__init__()
        self._lines, self._moved, self._first, self._shown = text.split(b"\n")[:-1], moved, 0, list[str]()
        self._marks: Mapping[int, bool] = {}
        self._box, self._number = named(QtWidgets.QPlainTextEdit(), "editor"), named(QtWidgets.QSpinBox(), "go_to")
        self._box.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.SystemFont.FixedFont))
        self._box.setLineWrapMode(QtWidgets.QPlainTextEdit.LineWrapMode.NoWrap)
        self._box.setMinimumHeight(13 * self._box.fontMetrics().height())
        self._number.setKeyboardTracking(False)
        self._count, layout = QtWidgets.QLabel(), QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._box)
        layout.addWidget(row(QtWidgets.QLabel(tr("Line")), self._number, self._count, grows=2))
        self._turn_to(0)
        self._box.textChanged.connect(edited)
        self._box.cursorPositionChanged.connect(self._follow)
        self._number.valueChanged.connect(self.go_to)

    @property
    def line(self) -> int:
        return self._first + int(self._box.textCursor().blockNumber()) + 1

    def text(self) -> bytes:
        """A line that is as it was keeps its bytes, whatever its code page."""
        page, now = slice(self._first, self._first + len(self._shown)), self._box.toPlainText().split("\n")
        known = dict(zip(self._shown, self._lines[page], strict=True))
        self._lines[page], self._shown = [known.get(line) or line.encode() for line in now], now
        self._say_size()
        return b"\n".join((*self._lines, b""))

    def go_to(self, line: int) -> None:
        if not 0 < line - self._first <= self._box.blockCount():
            self.text()
            self._turn_to(max(min(line, len(self._lines)) - PAGE // 2, 0))
        if line != self.line:
            self._box.setTextCursor(self._cursor(line))
            self._box.centerCursor()
        self._follow()

    def mark(self, lines: Mapping[int, bool]) -> None:
        """Each with whether it is a fault."""
        self._marks = lines
        self._follow()

    def _turn_to(self, first: int) -> None:
        self._first = first
        self._shown = [line.decode(errors="replace").translate(_BREAKS) for line in self._lines[first : first + PAGE]]
        self._box.blockSignals(True)
        self._box.setPlainText("\n".join(self._shown))
        self._box.blockSignals(False)
        self._say_size()

    def _say_size(self) -> None:
        self._number.blockSignals(True)
        self._number.setRange(1, len(self._lines))
        self._number.blockSignals(False)
        part = tr("; {:,} to {:,} are shown").format(self._first + 1, self._first + len(self._shown))
        self._count.setText(tr("of {:,}").format(len(self._lines)) + part * (len(self._shown) < len(self._lines)))
        self._count.setWordWrap(True)

    def _cursor(self, line: int) -> Any:
        index = min(line - self._first, self._box.blockCount()) - 1
        return QtGui.QTextCursor(self._box.document().findBlockByNumber(index))

    def _follow(self) -> None:
        tints, selections = {self.line: "#d5e8fa"} | {line: tint(bad) for line, bad in self._marks.items()}, []
        for line, colour in tints.items():
            if 0 < line - self._first <= self._box.blockCount():
                selections.append(one := QtWidgets.QTextEdit.ExtraSelection())
                one.cursor = self._cursor(line)
                one.format.setBackground(QtGui.QColor(colour))
                one.format.setForeground(QtGui.QColor("black"))
                one.format.setProperty(QtGui.QTextFormat.Property.FullWidthSelection, True)
        self._box.setExtraSelections(selections)
        self._number.blockSignals(True)
        self._number.setValue(self.line)
        self._number.blockSignals(False)
        self._moved(self.line)
