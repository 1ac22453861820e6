"""Stand the part up in its build direction and take its sections."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.shadow import Overhangs
from lomworkbench.geometry.mesh.slicing import slice_mesh
from lomworkbench.geometry.mesh.triangles import Mesh
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.model.body import Fineness
from lomworkbench.model.model import Model
from lomworkbench.model.sections import Sections
from lomworkbench.progress import Progress, spread
from lomworkbench.units import parse_direction

MAX_LAYERS = 20_000

Source = Model | Sections


@dataclass(frozen=True)
class Layers:
    """All in build coordinates: the model's own, scaled and turned so that the stack grows along +Z."""

    mesh: Mesh | None  # None for a part that was given by its sections
    to_build: Floats  # (4, 4) from the model's coordinates
    base: float  # the underside of the first sheet
    heights: Floats  # (n,) the middle of each sheet
    sections: list[Region]
    warnings: tuple[str, ...]
    exact: bool = True  # a small hole is meant, and no speck in a picture


def cut_layers(model: Source, settings: LayerSettings, progress: Progress) -> Layers:
    to_build = np.eye(4)
    to_build[:3, :3] = settings.scale * _turn_up(*parse_direction(settings.direction))
    if isinstance(model, Sections):
        return _stacked(model, to_build, settings)
    with adding_to_errors(model.size_hints(settings.scale)):
        return _sliced(model, to_build, settings, progress)


def _sliced(model: Model, to_build: Floats, settings: LayerSettings, progress: Progress) -> Layers:
    up = parse_direction(settings.direction)
    meshed = model.meshed(Fineness(tolerance.MESH * settings.tolerance / settings.scale, up), progress)
    mesh = meshed.mesh if (to_build == np.eye(4)).all() else meshed.mesh.transformed(to_build)
    base, top = float(mesh.points[:, 2].min()), float(mesh.points[:, 2].max())
    heights = base + (np.arange(_count(top - base, settings)) + 0.5) * settings.thickness
    if settings.section == "slab":
        sections = _slabs(mesh, heights, settings, progress)
    else:
        sections = sections_at(mesh, heights, settings.tolerance, progress)
    _check_found(sections, model.name)
    return Layers(mesh, to_build, base, heights, sections, (*meshed.warnings, *model.size_hints(settings.scale)))


def _stacked(model: Sections, to_build: Floats, settings: LayerSettings) -> Layers:
    """The sections share the height evenly, and each sheet takes the one at its middle."""
    if model.exact and not settings.height:
        raise LomError(f"{model.name} has no volume: it is flat. Give it a height, or select a solid.")
    stacked = model.regions(to_build, settings.pixel_size, settings.tolerance)
    regions = stacked.regions
    height = settings.height * settings.scale or len(regions) * settings.thickness
    middles = (np.arange(_count(height, settings)) + 0.5) * settings.thickness
    sections = [regions[min(int(z / height * len(regions)), len(regions) - 1)] for z in middles]
    _check_found(sections, model.name)
    # Copies, since a prepared geometry must not be shared between threads.
    copies = list(shapely.transform(sections, lambda points: points))
    return Layers(None, to_build, stacked.base, stacked.base + middles, copies, stacked.warnings, model.exact)


def _check_found(sections: list[Region], name: str) -> None:
    if all(section.is_empty for section in sections):
        raise LomError(f"No sheet's middle passes through {name}. Use a smaller thickness.")


def sections_at(mesh: Mesh, heights: Floats, allowed: float, progress: Progress) -> list[Region]:
    """The material just above each of the ascending heights."""
    progress("Slicing", 0.0)
    contours = slice_mesh(mesh, heights + tolerance.LIFT * allowed)
    return spread(lambda layer: material(layer, tolerance.MESH * allowed), contours, "Slicing", progress)


def _slabs(mesh: Mesh, heights: Floats, settings: LayerSettings, progress: Progress) -> list[Region]:
    progress("Slicing", 0.0)
    half = settings.thickness / 2 - min(tolerance.LIFT * settings.tolerance, settings.thickness / 4)
    overhangs, contours, crack = Overhangs(mesh), slice_mesh(mesh, heights - half), tolerance.MESH * settings.tolerance

    def shadow(k: int) -> Region:
        return overhangs.shadow(contours[k], heights[k] - half, heights[k] + half, crack)

    return spread(shadow, range(len(heights)), "Slicing", progress)


def _count(height: float, settings: LayerSettings) -> int:
    # A curved top or bottom is meshed a little low, and one sheet as thick as the exact part must still pass.
    if settings.thickness > height + settings.tolerance:
        raise LomError(
            f"A thickness of {settings.thickness:g} mm is more than the part's height of {height:.4g} mm. "
            "Use thinner sheets, or another build direction."
        )
    sheets = (height - 2 * tolerance.LIFT * settings.tolerance) / settings.thickness
    count = max(1, math.ceil(sheets if settings.section == "slab" else sheets - 0.5))
    if count > MAX_LAYERS:
        raise LomError(
            f"A thickness of {settings.thickness:g} mm makes {count:,} layers, and the limit is {MAX_LAYERS:,}. "
            "Use thicker sheets."
        )
    return count


def _turn_up(x: float, y: float, z: float) -> Floats:
    """The shortest rotation that takes a unit vector to +Z; for -Z, half a turn about X."""
    level = math.hypot(x, y)
    u, v = (x / level, y / level) if level else (0.0, 1.0)
    fall = 1 - z
    return np.array([[1 - fall * u * u, -fall * u * v, -x], [-fall * u * v, 1 - fall * v * v, -y], [x, y, z]])
