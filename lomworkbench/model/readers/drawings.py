"""Read a DXF or SVG drawing, without FreeCAD."""

from pathlib import Path

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.model.readers.dxf import read_dxf
from lomworkbench.model.readers.files import read_plain
from lomworkbench.model.readers.svg import read_svg
from lomworkbench.model.readers.traced import LayerChoice
from lomworkbench.model.selection import Picked
from lomworkbench.units import listed

LARGE = 3000.0
"""A drawing wider than this many mm is larger than most machines, so its unit is in doubt."""

_READERS = {".dxf": read_dxf, ".svg": read_svg}


def is_drawing_file(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def read_drawing(path: Path, deflection: float, layers: str = "", scale: float = 1.0) -> tuple[Picked, tuple[str, ...]]:
    """The lines and points on the layers that are named, or else on those that are shown, in mm; and warnings.

    The drawing is not scaled here. `scale` says only whether the user has already seen to its size.
    """
    choice = LayerChoice(layers)
    traced = read_plain(path, lambda file: _READERS[path.suffix.lower()](file, deflection, choice))
    choice.check_found(path.name)
    if not traced.curves and not traced.dots:
        where = "on the chosen layers" if layers else "on a layer that is shown"
        raise LomError(" ".join((f"{path.name} holds no lines or curves {where}.", *_skipped(path, traced.skipped))))
    dots = np.array(traced.dots, np.float64).reshape(-1, 3)
    drawing = Picked(path.name, curves=tuple(traced.curves), drawn=True, layers=tuple(traced.layers), dots=dots)
    if not np.isfinite(drawing.points).all() or not np.isfinite(dots).all():
        raise LomError(f"{path} is damaged: some of its coordinates are not finite numbers. Export it again.")
    warnings = [*_skipped(path, traced.skipped), *traced.warnings]
    length, width, _ = np.ptp(drawing.points, axis=0)
    size = f"{length:.6g} x {width:.6g} mm"
    if scale == 1 and traced.assumed:
        warnings.append(f"{path.name} {traced.assumed}, which makes it {size}. {traced.otherwise}")
    elif scale == 1 and max(length, width) > LARGE:
        warnings.append(f"{path.name} is very large: {size}. {traced.otherwise}".strip())
    return drawing, tuple(warnings)


def _skipped(path: Path, counts: dict[str, int]) -> list[str]:
    if not counts:
        return []
    kinds = listed([f"{count} {kind}" for kind, count in sorted(counts.items())])
    return [f"{path.name} holds {kinds}, which cannot be cut. Convert to outlines whatever should be cut."]
