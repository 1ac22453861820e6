"""What every task panel does. It previews on another thread, and does not touch the document until OK."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import FreeCAD
import FreeCADGui
from pivy import coin

from lomworkbench.errors import LomError
from lomworkbench.gui.background import POLL_MS, Task, run_with_dialog
from lomworkbench.gui.qt import QtCore, QtGui, QtWidgets, icon, named
from lomworkbench.gui.scenes.plan import cover
from lomworkbench.gui.widgets.status import Status
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

TYPING_MS = 350
"""The preview waits this long for the next keystroke."""


class Panel:
    def __init__(
        self, title: str, document: Any, needed: Sequence[Any], status: Status, widgets: Sequence[Any]
    ) -> None:
        """It closes if one of the `needed` objects is deleted."""
        self.document, self._needed = document, {obj.FullName for obj in needed}
        self.status, self._open, self._usable = status, True, True
        self._task: Task[Any] | None = None
        self.drawn = coin.SoSeparator()
        self.drawn.setName("LOM_Preview")
        self._scene = (
            FreeCADGui.getDocument(self.document.Name).mdiViewsOfType("Gui::View3DInventor")[0].getSceneGraph()
        )
        self._scene.ref()  # the view may be closed before the panel is
        self._scene.addChild(self.drawn)
        self.form = named(QtWidgets.QWidget(), "LOM_Panel")
        self.form.setWindowTitle(tr(title))
        self.form.setWindowIcon(QtGui.QIcon(icon(title.lower())))
        layout = QtWidgets.QVBoxLayout(self.form)
        for widget in (status, *widgets):
            widget.layout().setContentsMargins(0, 0, 0, 0)
            layout.addWidget(widget)
        status.stop.clicked.connect(self._stopped)
        self._typing, self._polling = QtCore.QTimer(self.form), QtCore.QTimer(self.form)
        self._typing.setSingleShot(True)
        self._typing.timeout.connect(self._start)
        self._polling.timeout.connect(self._poll)
        self._typing.start(0)
        self._covered: list[Any] = []
        FreeCAD.addDocumentObserver(self)

    def work(self) -> Callable[[Progress], Any]:
        """Read the fields, and return the long work that they ask for. That must not touch the document."""
        raise NotImplementedError

    def show(self, result: Any) -> None:
        """Preview what the work returned; for None, draw nothing."""
        raise NotImplementedError

    def apply(self, result: Any) -> None:
        """Change the document, by macro lines."""
        raise NotImplementedError

    def cover(self, *objects: Any) -> None:
        """Have these draw nothing while the panel draws them instead."""
        self._uncover()
        views = (obj.ViewObject for obj in dict.fromkeys(objects))
        self._covered = [getattr(getattr(view, "Proxy", None), "cover", partial(cover, view)) for view in views]
        for one in self._covered:
            one(True)

    def changed(self, *_: object) -> None:
        self._stop()
        self._typing.start(TYPING_MS)

    def show_error(self, error: BaseException) -> None:
        self._stop()
        self.status.show_figures({}, [str(error)], error=True)
        self.show(None)

    def accept(self) -> bool:
        self._stop()
        try:
            if self._usable:
                self.apply(run_with_dialog(self.work()))  # the work first, so that a macro holds no line that failed
        except LomError as error:
            self.show_error(error)
            return False
        return self.reject()

    def reject(self) -> bool:
        if self._open:
            self._open = self._usable = False
            self._stop()
            FreeCAD.removeDocumentObserver(self)
            self._scene.removeChild(self.drawn)
            self._scene.unref()
            self._uncover()
            FreeCADGui.Control.closeDialog()
            QtCore.QTimer.singleShot(0, _show_tree)
        return True

    def slotRecomputedDocument(self, document: Any) -> None:
        if document is self.document and self._usable:
            self.changed()

    slotUndoDocument = slotRedoDocument = slotRecomputedDocument

    def slotDeletedObject(self, obj: Any) -> None:
        if obj.FullName in self._needed:
            self._abandon()

    def slotDeletedDocument(self, document: Any) -> None:
        if document is self.document:
            self._abandon()

    def _abandon(self) -> None:
        """What the panel works on is going. FreeCAD is in the middle of that, so the panel closes afterwards."""
        self._stop()
        self._uncover()
        self._usable = False
        QtCore.QTimer.singleShot(0, self.reject)

    def _uncover(self) -> None:
        while self._covered:
            self._covered.pop()(False)

    def _start(self) -> None:
        try:
            self._task = Task(self.work())
        except LomError as error:
            self.show_error(error)
        else:
            self._polling.start(POLL_MS)

    def _poll(self) -> None:
        task = self._task
        if task is None:
            return
        if not task.outcome.done():
            self.status.show_work(task)
        elif error := task.outcome.exception():
            self.show_error(error)
            if not isinstance(error, LomError):
                raise error
        else:
            self._stop()
            try:
                self.show(task.outcome.result())
            except LomError as refusal:
                self.show_error(refusal)

    def _stop(self) -> None:
        self._typing.stop()
        self._polling.stop()
        if self._task is not None:
            self._task.cancel()
            self._task = None

    def _stopped(self) -> None:
        self.show_error(LomError(tr("Stopped. Change a setting, or press OK, to plan again.")))


class ViewingPanel(Panel):
    """It only shows, and changes nothing."""

    def getStandardButtons(self) -> int:
        button = QtWidgets.QDialogButtonBox.StandardButton.Close
        return int(getattr(button, "value", button))

    def accept(self) -> bool:
        return self.reject()


def open_panel(make: Callable[[], Panel]) -> None:
    if FreeCADGui.Control.activeDialog():
        FreeCADGui.Control.showTaskView()
    else:
        FreeCADGui.Control.showDialog(make())


def _show_tree() -> None:
    """FreeCAD 1.0 would stay on its empty Tasks tab."""
    if dock := FreeCADGui.getMainWindow().findChild(QtWidgets.QDockWidget, "Model"):
        dock.raise_()
