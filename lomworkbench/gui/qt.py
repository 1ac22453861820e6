"""Qt, through FreeCAD's wrapper, which hides whether it is Qt 5 or Qt 6."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import FreeCADGui
from PySide import QtCore, QtGui

from lomworkbench.translation import tr

try:
    from PySide import QtWidgets
except ImportError:  # FreeCAD 0.20 keeps its widgets in QtGui
    QtWidgets = QtGui

__all__ = ["QtCore", "QtGui", "QtWidgets"]

GCODE_FILES = ("G-code (*.nc *.ngc *.gcode *.tap *.NC *.NGC *.GCODE *.TAP)", "All files (*)")


def translate(text: str) -> str:
    return str(QtCore.QCoreApplication.translate("LOM", text))


def icon(name: str) -> str:
    """In the C locale Python leaves a path's other letters undecoded, and FreeCAD 1.0 would crash on them."""
    path = str(Path(__file__).resolve().parents[2] / "icons" / f"{name}.svg")
    return path.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def named(widget: Any, name: str) -> Any:
    widget.setObjectName(name)
    return widget


def button(name: str, text: str, tip: str, clicked: Callable[[], None]) -> Any:
    widget = named(QtWidgets.QToolButton(), name)
    widget.setText(tr(text))
    widget.setToolTip(tr(tip))
    widget.clicked.connect(lambda: clicked())
    return widget


def row(*widgets: Any, grows: int = 0) -> Any:
    """Side by side. One of them takes up the spare width."""
    holder = _holding(QtWidgets.QHBoxLayout, widgets)
    holder.layout().setStretch(grows, 1)
    return holder


def left_row(*widgets: Any) -> Any:
    """Side by side, with the spare width to their right."""
    return row(*widgets, QtWidgets.QWidget(), grows=len(widgets))


def column(*widgets: Any) -> Any:
    return _holding(QtWidgets.QVBoxLayout, widgets)


def _holding(kind: Any, widgets: tuple[Any, ...]) -> Any:
    holder = QtWidgets.QWidget()
    layout = kind(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def legend(colours: Mapping[str, tuple[float, float, float]], between: str) -> Any:
    swatch = '<span style="color: rgb{}">&#9632;</span> {}'
    each = (swatch.format(tuple(round(255 * part) for part in colour), tr(name)) for name, colour in colours.items())
    return QtWidgets.QLabel(between.join(each))


def ask_where_to_save(parent: Any, title: str, usual: Path, filters: Sequence[str]) -> Path | None:
    dialog = QtWidgets.QFileDialog(parent, tr(title), str(usual.parent))
    dialog.setAcceptMode(QtWidgets.QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(map(tr, filters)))
    dialog.setDefaultSuffix(usual.suffix[1:])
    dialog.selectFile(usual.name)
    file = Path(dialog.selectedFiles()[0]) if run_dialog(dialog) else None
    dialog.deleteLater()
    return file


def run_dialog(dialog: Any) -> int:
    """Show a modal dialog until it is closed. PySide2 has only `exec_`, and PySide6 is dropping that name."""
    return int((getattr(dialog, "exec", None) or dialog.exec_)())


@contextmanager
def message_box(title: str, text: str, icon: Any) -> Iterator[Any]:
    box = QtWidgets.QMessageBox(FreeCADGui.getMainWindow())
    box.setIcon(icon)
    box.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(QtCore.Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setWindowTitle(title)
    box.setText(text)
    try:
        yield box
    finally:
        box.deleteLater()


def complain(title: str, error: Exception) -> None:
    with message_box(title, str(error), QtWidgets.QMessageBox.Icon.Warning) as box:
        run_dialog(box)
