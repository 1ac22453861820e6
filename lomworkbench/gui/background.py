"""Long work on another thread, so that the window stays alive and Cancel answers at once."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any, Generic, TypeVar

import FreeCADGui

from lomworkbench.errors import CancelledError
from lomworkbench.gui.qt import QtCore, QtWidgets, run_dialog
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

Result = TypeVar("Result")

PATIENCE = 0.3
"""Work that ends within this many seconds shows no dialog."""

POLL_MS = 50


class Task(Generic[Result]):
    """The main thread polls this. A cancelled task is not waited for: it stops at its next report of progress."""

    def __init__(self, work: Callable[[Progress], Result]) -> None:
        self.stage, self.percent, self.cancelled = "Starting", 0, False
        self.outcome: Future[Result] = Future()
        self.thread = Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def cancel(self) -> None:
        self.cancelled = True

    def _run(self, work: Callable[[Progress], Result]) -> None:
        try:
            self.outcome.set_result(work(self._progress))
        except Exception as error:
            self.outcome.set_exception(error)

    def _progress(self, stage: str, done: float) -> None:
        if self.cancelled:
            raise CancelledError
        self.stage, self.percent = stage, round(100 * done)


def run_with_dialog(work: Callable[[Progress], Result]) -> Result:
    """Wait for the work. The dialog is modal, so that no click can reach a document in mid-recompute."""
    task = Task(work)
    task.thread.join(PATIENCE)
    if not task.outcome.done():
        dialog = _ProgressDialog(task)
        with _keeping_editor_open():
            run_dialog(dialog)
        dialog.deleteLater()
        if not dialog.completed:
            task.cancel()
            raise CancelledError
    return task.outcome.result()


class _FocusKeeper(QtCore.QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        return bool(event.type() == QtCore.QEvent.Type.FocusOut)


@contextmanager
def _keeping_editor_open() -> Iterator[None]:
    """Hide from the field that has the focus that a dialog has taken it.

    FreeCAD's property editor recomputes when its field loses the focus, and then closes the step of undo. If that field
    began the recompute that we are in, the rest of our results would fall outside the step.
    """
    field = QtWidgets.QApplication.focusWidget()
    keeper = _FocusKeeper()
    if field is not None:
        field.installEventFilter(keeper)
    try:
        yield
    finally:
        with suppress(RuntimeError, AttributeError):  # there was no field, or it is gone
            field.removeEventFilter(keeper)


def show_progress(bar: Any, task: Task[Any]) -> None:
    """A stage that cannot say how far it has got is shown as busy."""
    bar.setMaximum(100 if task.percent else 0)
    bar.setValue(task.percent)


class _ProgressDialog(QtWidgets.QMessageBox):
    """A message box, because during a recompute FreeCAD swallows the clicks on any other kind of window."""

    def __init__(self, task: Task[Any]) -> None:
        super().__init__(FreeCADGui.getMainWindow())
        self.completed, self._task, self._bar = False, task, QtWidgets.QProgressBar()
        self.setObjectName("LOM_Progress")
        self.setWindowTitle("LOM")
        self.setText(tr(task.stage))
        self.setStandardButtons(QtWidgets.QMessageBox.StandardButton.Cancel)
        self._bar.setMinimumWidth(320)
        grid = self.layout()
        grid.addWidget(self._bar, 1, 0, 1, grid.columnCount())
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._poll)
        self.finished.connect(timer.stop)
        timer.start(POLL_MS)

    def _poll(self) -> None:
        self.setText(tr(self._task.stage))
        show_progress(self._bar, self._task)
        if self._task.outcome.done():
            self.completed = True
            self.accept()
