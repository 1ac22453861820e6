"""First values for a new panel, where the usual ones would not suit the part. They are recorded as if typed."""

import math
from collections.abc import Sequence
from typing import Any

import FreeCAD

from lomworkbench.document.parts import Pick, leaves_of, shape_of

FEWEST_LAYERS, MOST_LAYERS = 2, 500


def size_of(picks: Sequence[Pick]) -> tuple[float, float, float]:
    """Roughly."""
    box = FreeCAD.BoundBox()
    for root, path in leaves_of(picks):
        source = (root.getSubObject(path, retType=1) if path else root).getLinkedObject(True)
        box.add(source.Mesh.BoundBox if source.isDerivedFrom("Mesh::Feature") else shape_of(root, path).BoundBox)
    return (box.XLength, box.YLength, box.ZLength) if box.isValid() else (0, 0, 0)


def layers_for(usual: dict[str, Any], size: tuple[float, float, float]) -> dict[str, float]:
    """`usual` are an operation's defaults."""
    width, height, found = max(size[:2]), size[2], {}
    if 0 < height < FEWEST_LAYERS * usual["thickness"]:
        found["thickness"] = _round_below(height / 10)
    elif height > MOST_LAYERS * usual["thickness"]:
        found["thickness"] = _round_below(height / 200)
    if "min_tile" in usual and 0 < width < 2 * usual["min_tile"]:
        found["min_tile"] = found["margin"] = _round_below(width / 4)
    elif "min_tile" in usual and width > 200 * usual["min_tile"]:
        found["min_tile"] = _round_below(width / 50)
        found["max_tile"] = max(usual["max_tile"], 8 * found["min_tile"])
    return found


def tool_for(usual: str, size: tuple[float, float, float]) -> str:
    """A tool such as `flat:6`, or a smaller one for a part that it would dwarf."""
    kind, _, diameter = usual.partition(":")
    if diameter and 0 < max(size[:2]) < 1.5 * float(diameter):
        return f"{kind}:{max(_round_below(max(size[:2]) / 5), 0.1):g}"
    return usual


def _round_below(length: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length))
    return round(power * max(step for step in (1, 2, 5) if step * power <= length * (1 + 1e-9)), 9)
