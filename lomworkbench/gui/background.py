"""Run long work on another thread, so that the window stays responsive and Cancel works at once."""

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

DIALOG_DELAY = 0.3
"""Work that ends within this many seconds shows no dialog."""

POLL_MS = 50


class Task(Generic[Result]):
    """A task runs work on its own thread, and the main thread polls it. `stage` is English."""

    def __init__(self, work: Callable[[Progress], Result]) -> None:
        self.stage = "Starting"
        self.percent = 0
        self.cancelled = False
        self.outcome: Future[Result] = Future()
        self.thread = Thread(target=self._run, args=(work,), daemon=True)
        self.thread.start()

    def cancel(self) -> None:
        """Have the work stop when it next reports progress. This does not wait for it."""
        self.cancelled = True

    def _run(self, work: Callable[[Progress], Result]) -> None:
        try:
            self.outcome.set_result(work(self._progress))
        except Exception as error:
            self.outcome.set_exception(error)

    def _progress(self, stage: str, done: float) -> None:
        if self.cancelled:
            raise CancelledError
        self.stage = stage
        self.percent = round(100 * done)


def run_with_dialog(work: Callable[[Progress], Result]) -> Result:
    """Wait for the work and return its result, with a progress dialog if it takes long.

    The dialog is modal, so that no click can reach a document in the middle of a recompute.
    """
    task = Task(work)
    task.thread.join(DIALOG_DELAY)
    if not task.outcome.done():
        dialog = _ProgressDialog(task)
        with _keeping_editor_open():
            run_dialog(dialog)
        dialog.deleteLater()
        if not dialog.completed:
            task.cancel()
            raise CancelledError
    return task.outcome.result()


class _FocusOutFilter(QtCore.QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        return bool(event.type() == QtCore.QEvent.Type.FocusOut)


@contextmanager
def _keeping_editor_open() -> Iterator[None]:
    """Keep the focused field from noticing that a dialog has taken the focus.

    FreeCAD's property editor recomputes when its field loses the focus, and then closes the undo step. If that field
    began the current recompute, the rest of the results would fall outside the step.
    """
    field = QtWidgets.QApplication.focusWidget()
    focus_filter = _FocusOutFilter()
    if field is not None:
        field.installEventFilter(focus_filter)
    try:
        yield
    finally:
        with suppress(RuntimeError, AttributeError):  # There was no field, or it has been deleted.
            field.removeEventFilter(focus_filter)


def show_progress(bar: Any, task: Task[Any]) -> None:
    """Show a task's progress in a bar. A stage that cannot say how far it has got is shown as busy."""
    bar.setMaximum(100 if task.percent else 0)
    bar.setValue(task.percent)


class _ProgressDialog(QtWidgets.QMessageBox):
    """This is a message box, because FreeCAD swallows the clicks on any other kind of window during a recompute."""

    def __init__(self, task: Task[Any]) -> None:
        super().__init__(FreeCADGui.getMainWindow())
        self.completed = False
        self._task = task
        self.setObjectName("LOM_Progress")
        self.setWindowTitle("LOM")
        self.setText(tr(task.stage))
        self.setStandardButtons(QtWidgets.QMessageBox.StandardButton.Cancel)
        self._bar = QtWidgets.QProgressBar()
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
