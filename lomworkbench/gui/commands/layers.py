"""The commands of laminating."""

from collections.abc import Callable
from typing import Any

import FreeCAD
import FreeCADGui

from lomworkbench.document import api, laminate, proxies
from lomworkbench.document.parts import picks_in, picks_of
from lomworkbench.document.sources import Given
from lomworkbench.errors import LomError
from lomworkbench.figures import Report
from lomworkbench.gui import macro, selection
from lomworkbench.gui.commands.command import Command, complaining, recompute
from lomworkbench.gui.panels.layers import panel_for
from lomworkbench.gui.panels.panel import open_panel
from lomworkbench.gui.panels.waste import WastePanel
from lomworkbench.gui.qt import QtWidgets, run_dialog
from lomworkbench.gui.widgets.choice_dialog import ChoiceDialog
from lomworkbench.operations import LAMINATE, LAYER_OPERATIONS, LayerOperation
from lomworkbench.translation import tr


class LayersCommand(Command):
    def __init__(self, operation: LayerOperation) -> None:
        self._operation, self.title = operation, operation.name.title()
        self.tip = f"{operation.summary} Select solids, bodies, links, meshes or a sketch first."

    def run(self, document: Any) -> None:
        owners = selected_layered()
        if len(owners) == 1 and owners[0].Proxy.operation is self._operation:
            edit_layered(owners[0])
            return
        picks = picks_in(owners[0].Parts) if len(owners) == 1 and owners[0].Parts else picks_of(selection.selected())
        recompute(document)
        given = Given(document, picks)
        given.source(self._operation.settings())
        FreeCADGui.Selection.clearSelection()
        open_panel(lambda: panel_for(self._operation, given, None, macro.parts(picks)))


class ImagesCommand(Command):
    title = "Images"
    tip = "Laminate sections that are pictures: dark is part. Choose one, or one for each layer."

    def IsActive(self) -> bool:
        return not FreeCADGui.Control.activeDialog()

    def run(self, document: Any) -> None:
        window = FreeCADGui.getMainWindow()
        files, _ = QtWidgets.QFileDialog.getOpenFileNames(window, tr("Sections"), "", tr("Images (*.png *.jpg *.jpeg)"))
        if files:
            if FreeCAD.ActiveDocument is None:
                FreeCADGui.doCommand("App.newDocument()")
            given = Given.by_user(files)
            open_panel(lambda: panel_for(LAMINATE, given, None, macro.literal(files[0] if len(files) == 1 else files)))


class WasteCommand(Command):
    title = "Waste"
    tip = "Show the blocks of a Laminate's waste, and whether each will come out. Select it first."

    def run(self, document: Any) -> None:
        obj = _laminate_meant(document)
        proxies.require_usable(obj)
        open_panel(lambda: WastePanel(obj))


class ChoiceCommand(Command):
    def __init__(self, title: str, tip: str, rows: Callable[[Any], list[Report]], columns: list[str]) -> None:
        self.title, self._about, self._rows, self._columns = title, tip, rows, columns
        self.tip = f"{tip} Select a Laminate first."

    def run(self, document: Any) -> None:
        obj = _laminate_meant(document)
        dialog = ChoiceDialog(f"{tr(self.title)} {obj.Label}", tr(self._about), self._rows(obj), self._columns)
        if run_dialog(dialog):
            macro.change(document, tr(self.title), macro.call("edit", [macro.reference(obj)], dialog.settings))
        dialog.deleteLater()


def commands() -> list[Command]:
    lines = ["De-cubing", "Cuts in X", "Cuts in Y"]
    return [
        *map(LayersCommand, LAYER_OPERATIONS),
        ImagesCommand(),
        WasteCommand(),
        ChoiceCommand(
            "Compare", "Set the ways of de-cubing side by side.", api.compare, [*lines, "Time", "Blocks", "Trapped"]
        ),
        ChoiceCommand(
            "Orient",
            "Rank build directions by trapped waste and then by time, from trials with thicker sheets.",
            api.orient,
            ["Layers", "Time", "Blocks", "Trapped", "Sealed"],
        ),
    ]


def edit_layered(obj: Any) -> None:
    with complaining("Edit"):
        open_panel(lambda: panel_for(obj.Proxy.operation, Given.in_object(obj), obj, ""))


def selected_layered() -> list[Any]:
    return list(dict.fromkeys(filter(None, map(laminate.owner_of, FreeCADGui.Selection.getSelection()))))


def _laminate_meant(document: Any) -> Any:
    found = [one for one in selected_layered() or document.Objects if proxies.is_a(one, laminate.Laminate)]
    if len(found) != 1:
        raise LomError("Select the one Laminate that is meant." if found else "There is no Laminate. Make one first.")
    recompute(document)
    return found[0]
