"""The task panel that colours the finished stock by its distance from the part."""

import math
from collections.abc import Callable
from typing import Any

from lomworkbench import colours
from lomworkbench.gui.panels.posted import PostedPanel
from lomworkbench.gui.qt import column, legend
from lomworkbench.gui.scenes.program import Moves, StockNode
from lomworkbench.gui.widgets.findings import FindingList
from lomworkbench.gui.widgets.status import Status
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

MOST_NODES = 300_000
"""That are drawn."""

_FIGURES = {"fault_count": "Faults", "thickest": "Most left", "at": "At", "left": "Left in all", "volume": "Stock"}


class VerifyPanel(PostedPanel):
    def __init__(self, obj: Any) -> None:
        self._verdict: Any = None
        self._list, self._key = FindingList(self._point_at), legend(colours.BY_DISTANCE, "<br>")
        super().__init__("Verify", obj, Status(_FIGURES, columns=1), [column(self._list, self._key)])
        self._stock, self._faults, self._chosen = (
            StockNode(),
            Moves(colours.FAULT, 3, bold=True),
            Moves(colours.CHOSEN, 5, bold=True),
        )
        for node in (self._stock, self._faults, self._chosen):
            self.drawn.addChild(node.root)

    def work(self) -> Callable[[Progress], Any]:
        post = self.posting()

        def measure(progress: Progress) -> Any:
            verdict = post(progress).verdict
            return verdict, *verdict.measure(progress)

        return measure

    def show(self, result: Any) -> None:
        self._verdict, report, distances = result or (None, dict[str, Any](), None)
        self._list.show_findings(self._verdict)
        self._key.setVisible(distances is not None)
        for node in (self._faults, self._chosen):
            node.draw(None)
        self._stock.clear()
        if result is None:
            return
        from lomworkbench.verify.drawing import at_fault, paints, spread_gouges

        verdict, figures = self._verdict, {"fault_count": str(len(report["faults"]))}
        messages = list(verdict.assumed)
        self._faults.draw(verdict.check.trace, at_fault(verdict))
        if verdict.removal:
            stock, allowed = verdict.removal.stock, verdict.removal.table.allowed
            every = math.ceil(math.sqrt(stock.heights.size / MOST_NODES))
            self._stock.draw(
                stock, None if distances is None else paints(spread_gouges(distances, allowed, every), allowed), every
            )
            figures["volume"] = f"{report['stock_volume'] / 1000:,.2f} cm³"
        if distances is None:
            messages.append(tr("There is no milled solid to hold it against, so no distances are shown."))
        else:
            figures["thickest"], figures["at"] = f"{report['left']['thickest']:.3f} mm", report["left"]["at"]
            figures["left"] = f"{report['left']['volume']:,.0f} mm³"
        self.status.show_figures(figures, messages)

    def _point_at(self, file: int, line: int) -> None:
        trace = self._verdict.check.trace
        self._chosen.draw(trace, (trace.files == file) & (trace.lines == line))
