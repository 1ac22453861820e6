"""This Coin node draws the blocks of a Laminate's waste."""

from typing import Any

from pivy import coin

from lomworkbench import colours
from lomworkbench.gui.scenes.nodes import add_children, counterclockwise_hints, unpickable

STATE_COLOURS = {"Free": colours.FREE, "Trapped": colours.TRAPPED, "Sealed": colours.SEALED}
"""Each state of a block has an English name and a colour. They are in the order of the states' numbers."""


class WasteBlocks:
    """This node draws waste blocks into the group `root`, each in the colour of its state."""

    def __init__(self, root: Any, transparency: float) -> None:
        self.root = root
        self._transparency = transparency
        self._points = coin.SoCoordinate3()
        self._faces = coin.SoFaceSet()
        self._material = coin.SoMaterial()
        self._material.emissiveColor.setValue(0.15, 0.15, 0.15)
        binding = coin.SoMaterialBinding()
        binding.value = coin.SoMaterialBinding.PER_FACE
        hints = counterclockwise_hints()
        hints.shapeType = coin.SoShapeHints.SOLID
        add_children(root, unpickable(), hints, binding, self._material, self._points, self._faces)

    def clear(self) -> None:
        """Draw nothing."""
        self._faces.numVertices.setNum(0)
        self._points.point.setNum(0)

    def draw(self, plan: Any, is_shown: Any) -> None:
        """Draw those of a plan's blocks that the mask `is_shown` selects."""
        import numpy as np

        from lomworkbench.geometry.mesh.triangles import transform
        from lomworkbench.layers.laminate.waste.blocks import block_faces

        self.clear()
        quads, blocks = block_faces(plan, is_shown)
        count = len(quads)
        if not count:
            return
        # Steps of the golden ratio give neighbouring blocks different shades, so that they can be told apart.
        shades = 0.7 + 0.3 * (blocks * 0.618 % 1)
        state_colours = np.array(list(STATE_COLOURS.values()))
        face_colours = state_colours[plan.waste.states[blocks]] * shades[:, None]
        points = transform(quads.reshape(-1, 3), np.linalg.inv(plan.to_build))
        self._material.diffuseColor.setValues(0, count, face_colours.tolist())
        self._material.transparency.setValues(0, count, [self._transparency] * count)
        self._points.point.setValues(0, 4 * count, points.tolist())
        self._faces.numVertices.setValues(0, count, [4] * count)
