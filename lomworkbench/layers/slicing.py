"""Turn the part so that its build direction points up, and slice it into layers."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.mesh.shadow import Overhangs
from lomworkbench.geometry.mesh.slicing import slice_mesh
from lomworkbench.geometry.mesh.triangles import Mesh, transform
from lomworkbench.geometry.planar.contours import material
from lomworkbench.geometry.planar.polylines import Region
from lomworkbench.layers.settings import LayerSettings
from lomworkbench.model.body import Fineness
from lomworkbench.model.model import Model
from lomworkbench.model.sections import Sections
from lomworkbench.progress import Progress, spread
from lomworkbench.settings import declared
from lomworkbench.translation import tr
from lomworkbench.units import parse_direction, spot

MAX_LAYERS = 20_000

Source = Model | Sections


@dataclass(frozen=True)
class Layers:
    """Holds the sliced part in build coordinates.

    Build coordinates are the model's coordinates, scaled and rotated so that the stack grows along +Z.
    """

    mesh: Mesh | None  # None for a part that was given by its sections
    to_build: Floats  # (4, 4) the transform from the model's coordinates
    base: float  # the Z of the underside of the first layer
    heights: Floats  # (n,) the Z of the middle of each layer
    sections: list[Region]
    warnings: tuple[str, ...]
    exact: bool = True  # False for images, where a small hole may be only a speck

    def place_in_model(self, x: float, y: float, index: int) -> str:
        """Write a point of a section for a message, in the model's coordinates."""
        in_build = np.array([[x, y, self.heights[index]]])
        return spot(*transform(in_build, np.linalg.inv(self.to_build))[0])


def cut_layers(model: Source, settings: LayerSettings, progress: Progress) -> Layers:
    """Slice a solid, a mesh, a drawing or a stack of images into layers."""
    to_build = np.eye(4)
    to_build[:3, :3] = settings.scale * _rotation_to_z(*parse_direction(settings.direction))
    if isinstance(model, Sections):
        return _stack_sections(model, to_build, settings)
    with adding_to_errors(model.size_hints(settings.scale)):
        return _slice_model(model, to_build, settings, progress)


def _slice_model(model: Model, to_build: Floats, settings: LayerSettings, progress: Progress) -> Layers:
    up = parse_direction(settings.direction)
    meshed = model.meshed(Fineness(tolerance.MESH * settings.tolerance / settings.scale, up), progress)
    is_identity = (to_build == np.eye(4)).all()
    mesh = meshed.mesh if is_identity else meshed.mesh.transformed(to_build)
    base = float(mesh.points[:, 2].min())
    top = float(mesh.points[:, 2].max())
    heights = base + (np.arange(_layer_count(top - base, settings)) + 0.5) * settings.thickness
    if settings.section == "slab":
        sections = _slab_sections(mesh, heights, settings, progress)
    else:
        sections = sections_at(mesh, heights, settings.tolerance, progress)
    _check_not_empty(sections, model.name, settings)
    warnings = (*meshed.warnings, *model.size_hints(settings.scale))
    return Layers(mesh, to_build, base, heights, sections, warnings)


def _stack_sections(model: Sections, to_build: Floats, settings: LayerSettings) -> Layers:
    """Share the part's height evenly among the given sections, and give each layer the section at its middle."""
    if model.exact and not settings.height:
        raise LomError(
            tr(
                "{name} has no volume: it is flat. Give it a height in 'Part height', or select a solid.",
                name=model.name,
            )
        )
    stacked = model.regions(to_build, settings.pixel_size, settings.tolerance)
    regions = stacked.regions
    height = settings.height * settings.scale or len(regions) * settings.thickness
    middles = (np.arange(_layer_count(height, settings)) + 0.5) * settings.thickness
    sections = []
    for z in middles:
        index = min(int(z / height * len(regions)), len(regions) - 1)
        sections.append(regions[index])
    _check_not_empty(sections, model.name, settings)
    # Each layer gets its own copy, since a prepared geometry must not be shared between threads.
    copies = list(shapely.transform(sections, lambda points: points))
    return Layers(None, to_build, stacked.base, stacked.base + middles, copies, stacked.warnings, model.exact)


def _check_not_empty(sections: list[Region], name: str, settings: LayerSettings) -> None:
    if all(section.is_empty for section in sections):
        raise LomError(
            tr(
                "Every layer is empty, because the middle of no layer passes through {name}. "
                "Set a smaller '{setting}'.",
                name=name,
                setting=_thickness_label(settings),
            )
        )


def _thickness_label(settings: LayerSettings) -> str:
    """Return the translated label of the thickness setting, which Deposit calls by another name."""
    labels = {setting.name: setting.label for setting in declared(type(settings))}
    return tr(labels["thickness"])


def sections_at(mesh: Mesh, heights: Floats, allowed: float, progress: Progress) -> list[Region]:
    """Return the material just above each height, within the `allowed` error. The heights must be ascending."""
    progress("Slicing", 0.0)
    contours = slice_mesh(mesh, heights + tolerance.LIFT * allowed)
    return spread(lambda layer: material(layer, tolerance.MESH * allowed), contours, "Slicing", progress)


def _slab_sections(mesh: Mesh, heights: Floats, settings: LayerSettings, progress: Progress) -> list[Region]:
    """Return, for each layer, the shadow of all the material between its underside and its top."""
    progress("Slicing", 0.0)
    half_layer = settings.thickness / 2 - min(tolerance.LIFT * settings.tolerance, settings.thickness / 4)
    overhangs = Overhangs(mesh)
    undersides = slice_mesh(mesh, heights - half_layer)
    widest_crack = tolerance.MESH * settings.tolerance

    def shadow(layer: int) -> Region:
        bottom = heights[layer] - half_layer
        top = heights[layer] + half_layer
        return overhangs.shadow(undersides[layer], bottom, top, widest_crack)

    return spread(shadow, range(len(heights)), "Slicing", progress)


def _layer_count(height: float, settings: LayerSettings) -> int:
    # A curved top or bottom is meshed a little low, and one sheet as thick as the exact part must still pass.
    if settings.thickness > height + settings.tolerance:
        raise LomError(
            tr(
                "A layer of {thickness:g} mm is more than the part's height of {height:.4g} mm. "
                "Set a smaller '{setting}', or choose another build direction.",
                thickness=settings.thickness,
                height=height,
                setting=_thickness_label(settings),
            )
        )
    height_in_layers = (height - 2 * tolerance.LIFT * settings.tolerance) / settings.thickness
    if settings.section != "slab":
        height_in_layers -= 0.5  # The last layer counts only if its middle is inside the part.
    count = max(1, math.ceil(height_in_layers))
    if count > MAX_LAYERS:
        raise LomError(
            tr(
                "At {thickness:g} mm per layer, the part needs {count:,} layers, and the limit is {limit:,}. "
                "Set a larger '{setting}'.",
                thickness=settings.thickness,
                count=count,
                limit=MAX_LAYERS,
                setting=_thickness_label(settings),
            )
        )
    return count


def _rotation_to_z(x: float, y: float, z: float) -> Floats:
    """Return the shortest rotation that takes a unit vector to +Z. For -Z, it is half a turn about X."""
    horizontal = math.hypot(x, y)
    # (u, v) is the unit direction of the vector as seen from above.
    u = x / horizontal if horizontal else 0.0
    v = y / horizontal if horizontal else 1.0
    versine = 1 - z
    return np.array(
        [
            [1 - versine * u * u, -versine * u * v, -x],
            [-versine * u * v, 1 - versine * v * v, -y],
            [x, y, z],
        ]
    )
