"""The task panel that plays a program."""

import math
import time
from collections.abc import Callable
from typing import Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.document import laminate, program, proxies
from lomworkbench.gui.panels.posted import PostedPanel
from lomworkbench.gui.qt import QtCore, QtWidgets, button, column, named, row
from lomworkbench.gui.scenes.job import StockBox
from lomworkbench.gui.scenes.program import Moves, StockNode, ToolNode
from lomworkbench.gui.widgets.status import Status
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

FRAME_MS = 40
TICKS = 10_000
SPEEDS = (1, 3, 10, 30, 100, 300, 1000, 10_000)

SHORT_RUN = 60
"""It opens at the lowest speed that plays it all in so many seconds."""

TRAIL = 20_000
"""Of a laser's moves, the most that are drawn behind the beam."""

_FIGURES = {"clock": "Time", "line": "Line", "stage": "Cutting", "volume": "Stock"}


class SimulatePanel(PostedPanel):
    def __init__(self, obj: Any) -> None:
        self._playback: Any = None
        self._scrub = named(QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal), "scrub")
        self._scrub.setMaximum(TICKS)
        self._scrub.setPageStep(TICKS // 20)
        self._speed = named(QtWidgets.QComboBox(), "speed")
        self._speed.addItems([f"{one:,}x" for one in SPEEDS])
        self._speed.setMinimumWidth(55)
        self._play = button("play", "Play", "Play, or pause.", lambda: self._run(not self._frames.isActive()))
        back = button("back", "Back", "Go back one line.", lambda: self._step(-1))
        forward = button("step", "Step", "Go on one line.", lambda: self._step(1))
        self._code = named(QtWidgets.QLineEdit(), "code")
        self._code.setReadOnly(True)
        self._controls = column(self._code, self._scrub, row(back, self._play, forward, self._speed, grows=3))
        super().__init__("Simulate", obj, Status(_FIGURES, columns=1), [self._controls])
        self._place, self._stock, self._tool = coin.SoMatrixTransform(), StockNode(), ToolNode()
        self._stack, self._burnt = StockBox(), Moves(colours.CONTOUR, 3, bold=True, dots=False)
        for node in (self._place, self._stock.root, self._tool.root, self._stack.root, self._burnt.root):
            self.drawn.addChild(node)
        self._frames = QtCore.QTimer(self.form)
        self._frames.timeout.connect(self._advance)
        self._scrub.valueChanged.connect(self._scrubbed)
        self._controls.setEnabled(False)

    def work(self) -> Callable[[Progress], Any]:
        post, opened = (
            self.posting(),
            program.settings_of(self.obj) if proxies.is_a(self.obj, program.Program) else None,
        )
        from lomworkbench.mill.job.checking import with_some_stock
        from lomworkbench.verify.playback import Playback

        def prepare(progress: Progress) -> Any:
            verdict = post(progress).verdict
            return Playback(with_some_stock(verdict.check, opened) if opened else verdict.check, progress), verdict

        return prepare

    def show(self, result: Any) -> None:
        self._run(False)
        self._playback = result and result[0]
        self._controls.setEnabled(result is not None)
        for node in (self._stock, self._tool):
            node.clear()
        self._burnt.draw(None)
        self._stack.draw(None)
        if result is None:
            return
        import numpy as np

        trace, count = self._playback.trace, len(result[1].faults)
        self._messages = [
            *self._playback.check.warnings,
            *[tr("It has {} fault(s). Verify shows them.").format(count)] * bool(count),
        ]
        self._box = np.array([trace.heads.min(axis=0), trace.heads.max(axis=0)])
        if proxies.is_a(self.obj, laminate.Sheets):
            from lomworkbench.layers.sheets.drawing import beside_the_stack

            plan, shift = self.obj.Proxy.stored_plan(self.obj), np.eye(4)
            shift[3, :3], self._box = beside_the_stack(plan), np.array([(0, 0, -plan.thickness), (*plan.size, 0)])
            self._place.matrix.setValue(coin.SbMatrix(shift.tolist()))
        elif laminate.is_layered(self.obj):
            plan = self.obj.Proxy.stored_plan(self.obj)
            self._place.matrix.setValue(coin.SbMatrix(np.linalg.inv(plan.to_build).T.tolist()))
            self._box[0, 2] = plan.base
        self._speed.setCurrentIndex(
            min(int(np.searchsorted(SPEEDS, self._playback.duration / SHORT_RUN)), len(SPEEDS) - 1)
        )
        self._draw()

    def reject(self) -> bool:
        self._frames.stop()
        return super().reject()

    def _run(self, playing: bool) -> None:
        self._play.setText(tr("Pause" if playing else "Play"))
        self._frames.stop()
        if playing:
            if self._playback.is_over:
                self._playback.seek(0)
            self._then = time.monotonic()
            self._frames.start(FRAME_MS)

    def _advance(self) -> None:
        passed, self._then = min(time.monotonic() - self._then, 0.5), time.monotonic()
        self._playback.seek(self._playback.seconds + passed * SPEEDS[self._speed.currentIndex()])
        if self._playback.is_over:
            self._run(False)
        self._draw()

    def _step(self, way: int) -> None:
        self._run(False)
        self._playback.step(way)
        self._draw()

    def _scrubbed(self, ticks: int) -> None:
        self._playback.seek(ticks / TICKS * self._playback.duration)
        self._draw()

    def _draw(self) -> None:
        now, trace = self._playback, self._playback.trace
        self._scrub.blockSignals(True)
        self._scrub.setValue(round(TICKS * now.seconds / (now.duration or 1)))
        self._scrub.blockSignals(False)
        (name, read), line = list(now.check.programs.items())[trace.files[now.move]], int(trace.lines[now.move])
        self._code.setText(read.words.line(line))
        self._code.setCursorPosition(0)
        figures = {"clock": _of(_clock(now.seconds), _clock(now.duration)), "line": f"{line:,}"}
        if len(now.check.programs) > 1:
            figures["line"] = _of(figures["line"], name)
        self.status.show_figures(figures | (self._draw_mill() if now.removal else self._draw_laser()), self._messages)
        self._tool.place.translation.setValue(*now.tip.tolist())
        self._tool.place.rotation.setValue(coin.SbVec3f(-1, 0, 0), now.angle % math.tau)

    def _draw_mill(self) -> dict[str, str]:
        now, table = self._playback, self._playback.removal.table
        number = now.trace.tools[now.move]
        self._stock.draw(now.removal.stock)
        if tool := table.tools.get(number, table.tools.get(0)):
            self._tool.draw_cutter(tool, 1.2 * (table.top - table.base))
        stage = tr("with T{}").format(number) if number else "-"
        return {"stage": stage, "volume": f"{now.removal.stock.volume / 1000:,.2f} cm³"}

    def _draw_laser(self) -> dict[str, str]:
        import numpy as np

        now, trace = self._playback, self._playback.trace
        layer = trace.stages[now.move]
        done = np.arange(max(np.searchsorted(trace.stages, layer), now.move - TRAIL), now.move + 1)
        so_far = trace.of(done[trace.is_on[done] & ~trace.is_rapid[done]])
        if len(so_far) and trace.is_on[now.move] and not trace.is_rapid[now.move]:
            so_far.heads[-1] = now.tip
        self._burnt.draw(so_far, slice(None))
        self._stack.draw([self._box[0], (*self._box[1, :2], now.tip[2])])
        self._tool.draw_beam(0.2 * float(np.ptp(self._box, axis=0).max()))
        word = "sheet" if proxies.is_a(self.obj, laminate.Sheets) else "layer"
        return {"stage": _of(f"{tr(word)} {layer}", trace.stages[-1])} if layer else {}


def _of(part: object, whole: object) -> str:
    return tr("{} of {}").format(part, whole)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{rest:02d}"
