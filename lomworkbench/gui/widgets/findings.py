"""The list of what a program's check found."""

from typing import Any

from lomworkbench.gui.qt import QtCore, QtGui, QtWidgets, named
from lomworkbench.gui.widgets.status import tint


class FindingList(QtWidgets.QListWidget):
    """Faults, and then what could not be checked. It is hidden while it is empty."""

    def __init__(self, chosen: Any) -> None:
        """`chosen` is called with a file's index and a line."""
        super().__init__()
        named(self, "faults").setWordWrap(True)
        self.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(7 * self.fontMetrics().height())
        self._places: list[tuple[int, int]] = []
        self.currentRowChanged.connect(lambda row: row < 0 or chosen(*self._places[row]))
        self.itemClicked.connect(lambda _: chosen(*self._places[self.currentRow()]))
        self.hide()

    def show_findings(self, verdict: Any) -> None:
        self.setCurrentRow(-1)
        self.clear()
        files = list(verdict.findings.items()) if verdict else []
        found = sorted((not one.is_fault, k, one) for k, (_, some) in enumerate(files) for one in some)
        self._places = [(k, one.line) for _, k, one in found]
        for _, k, one in found:
            name = f"{files[k][0]}, line" if len(files) > 1 else "Line"
            item = QtWidgets.QListWidgetItem(f"{name} {one.line}: {one.message}", self)
            item.setBackground(QtGui.QColor(tint(one.is_fault)))
            item.setForeground(QtGui.QColor("black"))
        self.setVisible(bool(found))
