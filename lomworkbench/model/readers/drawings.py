"""Read a DXF or SVG drawing, without FreeCAD."""

from pathlib import Path

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.model.readers.dxf import read_dxf
from lomworkbench.model.readers.files import read_plain
from lomworkbench.model.readers.svg import read_svg
from lomworkbench.model.readers.traced import LayerChoice, Traced
from lomworkbench.model.selection import Picked
from lomworkbench.translation import tr
from lomworkbench.units import listed

LARGE_DRAWING = 3000.0
"""A drawing wider than this many mm is larger than most machines, so its unit is in doubt."""

_READERS = {".dxf": read_dxf, ".svg": read_svg}


def is_drawing_file(path: Path) -> bool:
    """Return whether the file's name ends in .dxf or .svg."""
    return path.suffix.lower() in _READERS


def read_drawing(path: Path, deflection: float, layers: str = "", scale: float = 1.0) -> tuple[Picked, tuple[str, ...]]:
    """Return the drawing's lines and points in mm, and its warnings.

    The layers that are named are read, or else all visible layers. The drawing is not scaled here. `scale` only says
    whether the user has already corrected its size, in which case there is no warning about its unit.
    """
    choice = LayerChoice(layers)
    traced = read_plain(path, lambda file: _READERS[path.suffix.lower()](file, deflection, choice))
    choice.check_found(path.name)
    skipped = _skipped_warnings(path.name, traced.skipped)
    if not traced.curves and not traced.dots:
        if layers:
            problem = tr("{name} holds no lines or curves on the chosen layers.", name=path.name)
        else:
            problem = tr("{name} holds no lines or curves on a visible layer.", name=path.name)
        raise LomError(" ".join((problem, *skipped)))
    dots = np.array(traced.dots, np.float64).reshape(-1, 3)
    drawing = Picked(path.name, curves=tuple(traced.curves), drawn=True, layers=tuple(traced.layers), dots=dots)
    if not np.isfinite(drawing.points).all() or not np.isfinite(dots).all():
        raise LomError(
            tr("{path} is damaged: some of its coordinates are not finite numbers. Export it again.", path=path)
        )
    warnings = [*skipped, *traced.warnings]
    if scale == 1:
        warnings += _size_warnings(drawing, traced)
    return drawing, tuple(warnings)


def _size_warnings(drawing: Picked, traced: Traced) -> list[str]:
    """Return a warning if the drawing's unit was assumed, or if it is so large that its unit may be wrong."""
    length, width, _ = np.ptp(drawing.points, axis=0)
    size = f"{length:.6g} x {width:.6g} mm"
    if traced.assumed_unit:
        return [" ".join((traced.assumed_unit, tr("That makes it {size}.", size=size), traced.size_remedy))]
    if max(length, width) > LARGE_DRAWING:
        problem = tr("{name} is very large: {size}.", name=drawing.name, size=size)
        return [" ".join((problem, traced.size_remedy)).strip()]
    return []


def _skipped_warnings(name: str, counts: dict[str, int]) -> list[str]:
    """Return a warning that counts the objects that cannot be cut, if there are any."""
    if not counts:
        return []
    objects = listed([f"{count} {kind}" for kind, count in sorted(counts.items())])
    warning = tr(
        "{name} holds {objects}, which cannot be cut. To cut such an object, convert it to outlines first.",
        name=name,
        objects=objects,
    )
    return [warning]
