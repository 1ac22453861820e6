"""Read sketches and imported drawings as lines, with the layers that they were imported on."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lomworkbench.document.parts import Pick, label_of, shape_of
from lomworkbench.translation import tr

if TYPE_CHECKING:
    from lomworkbench.model.selection import Selection


def drawings_of(picks: Sequence[Pick], deflection: float, layers: str) -> "Selection":
    """Return the drawings that are on the named layers, or all of them if no layer is named.

    An object that is on no layer is matched by its own label.
    """
    from lomworkbench.model.readers.traced import LayerChoice
    from lomworkbench.model.solids.part_body import picked_shape

    choice = LayerChoice(layers)
    drawings = []
    for root, path in picks:
        layer = _layer_of(root)
        name = layer or label_of(root, path)
        original_name = re.sub(r"\d{3}$", "", name)  # FreeCAD adds three digits to the label of a copy.
        if choice.takes(name, original_name):
            drawing = picked_shape(label_of(root, path), shape_of(root, path), deflection, drawn=True)
            curve_layers = (layer,) * len(drawing.curves)
            drawings.append(replace(drawing, layers=curve_layers))
    choice.check_found(tr("The drawing"))
    return tuple(drawings)


def _layer_of(obj: Any) -> str:
    """Return the label of the Draft layer that holds the object, if any. FreeCAD imports DXF layers as Draft layers."""
    for holder in obj.InList:
        proxy = getattr(holder, "Proxy", None)
        if getattr(proxy, "Type", "") == "Layer":
            return str(holder.Label)
    return ""
