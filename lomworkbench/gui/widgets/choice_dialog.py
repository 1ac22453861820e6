"""A table and a plot of some ways to laminate a part, one of which may be applied."""

from collections.abc import Callable, Mapping
from typing import Any

import FreeCADGui

from lomworkbench import colours, units
from lomworkbench.figures import Report
from lomworkbench.gui.qt import QtCore, QtGui, QtWidgets, named
from lomworkbench.translation import tr

Row = Mapping[str, Any]

COLUMNS: dict[str, Callable[[Row], str]] = {
    "Layers": lambda row: str(row["layers"]),
    "De-cubing": lambda row: units.distance(row["decube_length"]),
    "Cuts in X": lambda row: f"{row['decube_cuts_x']:,}",
    "Cuts in Y": lambda row: f"{row['decube_cuts_y']:,}",
    "Time": lambda row: units.duration(row["seconds"]),
    "Blocks": lambda row: f"{row['waste']['blocks']:,}",
    "Trapped": lambda row: f"{row['waste']['trapped_volume'] / 1000:,.1f} cm³",
    "Sealed": lambda row: f"{row['waste']['sealed_volume'] / 1000:,.1f} cm³",
}


class ChoiceDialog(QtWidgets.QDialog):
    def __init__(self, title: str, note: str, rows: list[Report], columns: list[str]) -> None:
        super().__init__(FreeCADGui.getMainWindow())
        self.setObjectName("LOM_Choice")
        self.setWindowTitle(title)
        self._rows, names = rows, [" ".join(map(_short, row["settings"].values())) for row in rows]
        self._table = named(QtWidgets.QTableWidget(len(rows), len(columns)), "choices")
        self._table.setHorizontalHeaderLabels(list(map(tr, columns)))
        self._table.setVerticalHeaderLabels(names)
        self._table.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.ResizeMode.Stretch)
        self._table.setSelectionBehavior(QtWidgets.QAbstractItemView.SelectionBehavior.SelectRows)
        self._table.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.SingleSelection)
        self._table.setEditTriggers(QtWidgets.QAbstractItemView.EditTrigger.NoEditTriggers)
        for i, row in enumerate(rows):
            for j, name in enumerate(columns):
                self._table.setItem(i, j, QtWidgets.QTableWidgetItem(COLUMNS[name](row)))
        self._table.setFixedHeight(
            self._table.verticalHeader().length() + self._table.horizontalHeader().sizeHint().height() + 4
        )
        self._table.selectRow(0)
        self._table.doubleClicked.connect(lambda *_: self.accept())
        kinds = QtWidgets.QDialogButtonBox.StandardButton
        buttons = QtWidgets.QDialogButtonBox(kinds.Apply | kinds.Cancel)
        buttons.button(kinds.Apply).clicked.connect(lambda *_: self.accept())
        buttons.rejected.connect(self.reject)
        layout = QtWidgets.QVBoxLayout(self)
        for widget in (QtWidgets.QLabel(note), self._table, _Bars(names, rows), buttons):
            layout.addWidget(widget)
        self.resize(760, 0)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._rows[self._table.currentRow()]["settings"])


def _short(value: Any) -> str:
    return ", ".join(f"{float(part):.3g}" for part in value.split(",")) if "," in str(value) else str(value)


class _Bars(QtWidgets.QWidget):
    """For each row, its time and its trapped waste."""

    def __init__(self, names: list[str], rows: list[Report]) -> None:
        super().__init__()
        self._names = names
        self._series = {
            "Time": (colours.DECUBING, [row["seconds"] for row in rows]),
            "Trapped": (colours.TRAPPED, [row["waste"]["trapped_volume"] for row in rows]),
        }
        self._line = self.fontMetrics().height() + 4
        self.setFixedHeight((len(rows) + 2) * self._line)

    def paintEvent(self, event: Any) -> None:
        painter, line = QtGui.QPainter(self), self._line
        left = max(self.fontMetrics().boundingRect(name).width() for name in self._names) + 16
        width = (self.width() - left) // 2
        for k, name in enumerate(self._names):
            painter.drawText(0, (k + 2) * line - 6, name)
        for place, (title, (colour, values)) in enumerate(self._series.items()):
            painter.drawText(left + place * width, line - 6, tr(title))
            for k, value in enumerate(values):
                length = 1 + round((width - 16) * value / (max(values) or 1))
                bar = QtCore.QRect(left + place * width, (k + 1) * line + 2, length, line - 4)
                painter.fillRect(bar, QtGui.QColor.fromRgbF(*colour))
        painter.end()
