"""The top of a panel: its figures, the work in hand, and warnings or an error."""

from collections.abc import Mapping, Sequence
from typing import Any

from lomworkbench import units
from lomworkbench.figures import Report
from lomworkbench.gui.background import Task, show_progress
from lomworkbench.gui.qt import QtCore, QtWidgets, named
from lomworkbench.translation import tr

WIDEST = 12.3
"""Figures go in one column once two would be wider than so many lines of text, which is FreeCAD's usual task panel."""


def tint(is_error: bool) -> str:
    return "#ffd9d4" if is_error else "#fff0c2"


class Message(QtWidgets.QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("message")
        self.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.hide()

    def say(self, texts: Sequence[str], *, error: bool = False) -> None:
        self.setText("\n\n".join(texts))
        self.setStyleSheet(f"color: black; background: {tint(error)}; padding: 4px")
        self.setVisible(bool(texts))


class Status(QtWidgets.QWidget):
    def __init__(self, figures: Mapping[str, str], columns: int = 2) -> None:
        """`figures` are labels by their keys. Row 4 of `grid` is left free."""
        super().__init__()
        grid = self.grid = QtWidgets.QGridLayout(self)
        grid.setHorizontalSpacing(4)
        self._figures = {key: named(QtWidgets.QLabel("-"), key) for key in figures}
        self._pairs = [(QtWidgets.QLabel(tr(figures[key])), label) for key, label in self._figures.items()]
        for name, label in self._pairs:
            label.setStyleSheet("font-weight: bold")
            _keep_room(name)
            _keep_room(label)
        self._arrange(columns)
        if "seconds" in figures:
            self._figures["seconds"].setToolTip(
                tr("Estimated from the machine's profile in the preferences, without pauses.")
            )
        self._working, self._bar = named(QtWidgets.QWidget(), "working"), QtWidgets.QProgressBar()
        self.stop = named(QtWidgets.QToolButton(), "stop")
        self.stop.setText(tr("Stop"))
        line = QtWidgets.QHBoxLayout(self._working)
        line.setContentsMargins(0, 0, 0, 0)
        self._stage = QtWidgets.QLabel()
        self._stage.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Preferred)
        self._bar.setTextVisible(False)
        self._bar.setMinimumWidth(30)
        line.addWidget(self._stage, 2)
        line.addWidget(self._bar, 1)
        line.addWidget(self.stop)
        grid.addWidget(self._working, 0, 0, 2, 4)  # in the figures' place, since those are then out of date
        self._show_working(True)
        self._message = Message()
        grid.addWidget(self._message, 5, 0, 1, 4)

    def show_work(self, task: Task[Any]) -> None:
        self._stage.setText(tr(task.stage))
        show_progress(self._bar, task)
        self._show_working(True)

    def show_figures(self, figures: Mapping[str, str], messages: Sequence[str], *, error: bool = False) -> None:
        self._show_working(False)
        for key, label in self._figures.items():
            label.setText(figures.get(key, "-"))
        if self._columns > 1 and self._width_in_two() > WIDEST * self.fontMetrics().height():
            self._arrange(1)
        self._message.say(messages, error=error)

    def _width_in_two(self) -> int:
        widths = [label.sizeHint().width() for pair in self._pairs for label in pair]
        return sum(max(widths[column::4], default=0) for column in range(4))

    def _arrange(self, columns: int) -> None:
        self._columns = columns
        for place, (name, label) in enumerate(self._pairs):
            row, column = divmod(place, columns)
            self.grid.addWidget(name, row, 2 * column)
            self.grid.addWidget(label, row, 2 * column + 1, 1, 1 if columns > 1 else 3)

    def _show_working(self, working: bool) -> None:
        self._working.setVisible(working)
        for pair in self._pairs:
            for label in pair:
                label.setHidden(working)


def _keep_room(widget: Any) -> None:
    """Or the fields would jump about under the pointer while it is hidden."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


def lengths_and_time(report: Report) -> dict[str, str]:
    texts = {key: units.distance(report[key]) for key in ("cut_length", "air_length")}
    return texts | {"seconds": units.duration(report["seconds"])}
