"""The task panel that shows a Laminate's waste, and takes it away block by block."""

from collections.abc import Callable
from typing import Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.document import laminate
from lomworkbench.gui.panels.panel import ViewingPanel
from lomworkbench.gui.qt import QtCore, QtWidgets, column, legend, named
from lomworkbench.gui.widgets.status import Status
from lomworkbench.progress import Progress
from lomworkbench.translation import tr

_FIGURES = {"blocks": "Blocks", "free": "Free", "trapped": "Trapped", "sealed": "Sealed"}
_COLOURS = (colours.FREE, colours.TRAPPED, colours.SEALED)


class _Faces:
    def __init__(self, root: Any, transparency: float) -> None:
        self.root, self._points, self._faces, self._paint = (
            root,
            coin.SoCoordinate3(),
            coin.SoFaceSet(),
            coin.SoMaterial(),
        )
        binding, hints, pick = coin.SoMaterialBinding(), coin.SoShapeHints(), coin.SoPickStyle()
        binding.value, pick.style = coin.SoMaterialBinding.PER_FACE, coin.SoPickStyle.UNPICKABLE
        hints.vertexOrdering, hints.shapeType = coin.SoShapeHints.COUNTERCLOCKWISE, coin.SoShapeHints.SOLID
        self._transparency = transparency
        self._paint.emissiveColor.setValue(0.15, 0.15, 0.15)
        for node in (pick, hints, binding, self._paint, self._points, self._faces):
            root.addChild(node)

    def draw(self, plan: Any, shown: Any) -> None:
        import numpy as np

        from lomworkbench.geometry.mesh.triangles import transform
        from lomworkbench.layers.laminate.waste.blocks import block_faces

        self._faces.numVertices.setNum(0)
        self._points.point.setNum(0)
        if plan is None or not len((found := block_faces(plan, shown))[0]):
            return
        quads, blocks = found
        shades = 0.7 + 0.3 * (blocks * 0.618 % 1)  # so that neighbours can be told apart
        paints = np.array(_COLOURS)[plan.waste.states[blocks]] * shades[:, None]
        self._paint.diffuseColor.setValues(0, len(quads), paints.tolist())
        self._paint.transparency.setValues(0, len(quads), [self._transparency] * len(quads))
        self._points.point.setValues(
            0, 4 * len(quads), transform(quads.reshape(-1, 3), np.linalg.inv(plan.to_build)).tolist()
        )
        self._faces.numVertices.setValues(0, len(quads), [4] * len(quads))


class WastePanel(ViewingPanel):
    def __init__(self, obj: Any) -> None:
        self._obj = obj
        self._plan: Any = None
        self._slider = named(QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal), "removed")
        self._next = named(QtWidgets.QLabel(), "next")
        self._next.setWordWrap(True)
        key = legend(dict(zip(("Free", "Trapped", "Sealed"), _COLOURS, strict=True)), " &nbsp;")
        super().__init__(
            "Waste", obj.Document, [obj], Status(_FIGURES, columns=1), [column(key, self._slider, self._next)]
        )
        self._free, self._stuck = _Faces(coin.SoSeparator(), 0.0), _Faces(coin.SoAnnotation(), 0.55)
        for faces in (self._free, self._stuck):
            self.drawn.addChild(faces.root)
        self._slider.valueChanged.connect(self._draw)
        if obj.Parts:
            self.cover(obj)

    def work(self) -> Callable[[Progress], Any]:
        plan = self._obj.Proxy.refresh(self._obj)[1]
        return lambda _: plan

    def show(self, result: Any) -> None:
        self._plan = result
        self._stuck.draw(result, result and result.waste.states > 0)
        if result is not None:
            from lomworkbench.layers.laminate.waste.advice import waste_warnings

            waste = result.waste
            volumes = {
                name: f"{waste.volume(state) / 1000:,.1f} cm³"
                for state, name in enumerate(("free", "trapped", "sealed"))
            }
            self.status.show_figures(
                volumes | {"blocks": str(len(waste.states))}, waste_warnings(result, laminate.settings_of(self._obj))
            )
            self._slider.setMaximum(int((waste.states == 0).sum()))
        self._draw()

    def _draw(self, *_: object) -> None:
        if self._plan is None:
            self._free.draw(None, None)
            return
        from lomworkbench.layers.laminate.waste.survey import WAYS

        waste, gone = self._plan.waste, self._slider.value()
        shown = waste.states == 0
        shown[:gone] = False
        self._free.draw(self._plan, shown)
        if gone == self._slider.maximum():
            self._next.setText(tr("All {} free blocks are gone.").format(gone))
        else:
            way, bond = WAYS[waste.ways[gone]].upper(), waste.bonds[gone]
            snap = tr(", once {:,.0f} mm² of bond is snapped").format(bond) if bond else ""
            text = tr("{} of {} are gone. The next slides out along {}{}.")
            self._next.setText(text.format(gone, self._slider.maximum(), way, snap))
