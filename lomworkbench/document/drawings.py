"""Sketches and imported drawings as lines, with the layers that they were imported on."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lomworkbench.document.parts import Pick, label_of, shape_of

if TYPE_CHECKING:
    from lomworkbench.model.selection import Selection


def drawings_of(picks: Sequence[Pick], deflection: float, layers: str) -> "Selection":
    """Those on the named layers, or all if none is named. An object that is on no layer goes by its own label."""
    from lomworkbench.model.readers.traced import LayerChoice
    from lomworkbench.model.solids.part_body import picked_shape

    choice = LayerChoice(layers)
    found = []
    for pick in picks:
        layer = _layer_of(pick[0])
        name = layer or label_of(*pick)
        if choice.takes(name, re.sub(r"\d{3}$", "", name)):  # FreeCAD adds three digits to the label of a copy
            drawing = picked_shape(label_of(*pick), shape_of(*pick), deflection, drawn=True)
            found.append(replace(drawing, layers=(layer,) * len(drawing.curves)))
    choice.check_found("The drawing")
    return tuple(found)


def _layer_of(obj: Any) -> str:
    """The label of the Draft layer that holds the object, which is how FreeCAD imports a DXF file's layers."""
    layers = (holder for holder in obj.InList if getattr(getattr(holder, "Proxy", None), "Type", "") == "Layer")
    return next((str(layer.Label) for layer in layers), "")
