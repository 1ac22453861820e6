"""Plan the beads of every layer of a Deposit, and save and load that plan.

A bead is one line of deposited material. Each island of a layer gets perimeters, which are offsets of its outline, and
infill inside them. Sparse infill becomes solid near the top and bottom surfaces. Perimeters and solid infill have their
widths adjusted a little, so that the material that is laid matches the area that they cover.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar import polylines
from lomworkbench.geometry.planar.arcs import fit_arcs
from lomworkbench.geometry.planar.hatching import hatch
from lomworkbench.geometry.planar.offset import offset
from lomworkbench.geometry.planar.polylines import Polylines, Region, areal, polygons
from lomworkbench.layers.deposit.settings import DepositSettings
from lomworkbench.layers.slicing import Layers, Source, cut_layers
from lomworkbench.layers.stacked import StackPlan
from lomworkbench.progress import Progress, silent, spread
from lomworkbench.routing.nearest import nearest_previous
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Role, Toolpath, chain, round_trip
from lomworkbench.translation import tr, tr_count

MAX_LINES = 5_000_000
"""The infill of all layers together may have this many lines."""

MAX_WIDENING = 1.25
"""A bead is widened or narrowed to fill just its own share of the layer, but to at most this many line widths."""

CORNER_REACH = 2.0
"""A sharp corner may reach this many line widths beyond the nearest bead without being reported as a thin wall."""


@dataclass(frozen=True, eq=False)
class DepositPlan(StackPlan):
    """Holds the moves of a Deposit. The path runs on the top of each layer."""

    widths: Floats  # the width of the bead that each move lays, or 0 for travel


@dataclass(frozen=True)
class _Beads:
    """Holds lines that are laid together, at one width."""

    lines: Polylines
    role: Role
    width: float


def plan_deposit(model: Source, settings: DepositSettings, progress: Progress = silent) -> DepositPlan:
    """Slice the model, and plan the perimeters and the infill of every layer."""
    layers = cut_layers(model, settings, progress)
    sections = layers.sections
    bounds = shapely.total_bounds(sections)
    line_count = len(sections) * math.dist(bounds[:2], bounds[2:]) / settings.spacing
    if line_count > MAX_LINES:
        raise LomError(
            tr(
                "The infill needs {count:,.0f} lines, and the limit is {limit:,}. Increase the infill spacing.",
                count=line_count,
                limit=MAX_LINES,
            )
        )
    frame = bounds + settings.margin * np.array([-1, -1, 1, 1])

    def plan_layer(layer: int) -> tuple[Toolpath, Floats, Region, Region]:
        beads, thin_walls = _layer_beads(sections, layer, settings)
        home = np.array([*bounds[:2], layers.base + (layer + 1) * settings.thickness])
        path, widths = _layer_path(beads, home, settings)
        return path, widths, thin_walls, _overhang(sections, layer, settings)

    planned = spread(plan_layer, range(len(sections)), "Planning perimeters and infill", progress)
    paths, layer_widths, thin_walls, overhangs = zip(*planned, strict=True)
    if not any(len(path) for path in paths):
        raise LomError(
            tr(
                "A line width of {width:g} mm is wider than every wall of {name}, so nothing would be printed. "
                "Set a smaller line width.",
                width=settings.width,
                name=model.name,
            )
        )
    warnings = (*layers.warnings, *_warnings(layers, thin_walls, overhangs, settings))
    move_widths = []
    for widths in layer_widths:
        move_widths.append(np.zeros(1))  # The move that rises to the layer lays nothing.
        move_widths.append(widths)
    path, layer_starts = chain(paths)
    return DepositPlan(
        path, layer_starts, layers.heights, frame, layers.base, layers.to_build, warnings, np.concatenate(move_widths)
    )


def _layer_beads(sections: list[Region], layer: int, settings: DepositSettings) -> tuple[list[_Beads], Region]:
    """Return the beads of one layer in printing order, and the areas that are too thin for a bead.

    The islands are printed one by one. Each gets its infill first, and then its perimeters from the inside out.
    """
    width = settings.width
    core = _sparse_core(sections, layer, settings)
    beads = []
    thin_walls = []
    for island in _nearest_first(polygons(sections[layer])):
        perimeters = _perimeters(island, settings)
        thin_walls.append(_thin_walls(island, perimeters[0], width))
        insides = [_shrunk(perimeter, width / 2) for perimeter in perimeters]  # what each perimeter's bead encloses
        for region, spacing in _infill_regions(insides[-1], core, settings):
            is_solid = spacing <= width
            inner = _shrunk(region, width / 2)
            lines = hatch(inner, spacing, settings.angle + 90 * layer, centred=is_solid)
            covered_area = _grown(inner, width / 2).area if is_solid else None
            beads.append(_beads_covering(lines, Role.HATCH, covered_area, width))
        for perimeter, inside in zip(reversed(perimeters), reversed(insides), strict=True):
            covered_area = _grown(perimeter, width / 2).area - inside.area
            beads.append(_beads_covering(polylines.boundary(perimeter), Role.CONTOUR, covered_area, width))
    return [group for group in beads if len(group.lines)], areal(shapely.union_all(thin_walls))


def _sparse_core(sections: list[Region], layer: int, settings: DepositSettings) -> Region | None:
    """Return the area that has enough layers above and below it for sparse infill.

    Return None if the layer needs no solid top or bottom, because its infill is solid anyway or none is asked for.
    """
    if settings.spacing <= settings.width or not settings.skin:
        return None
    nearby = sections[max(layer - settings.skin, 0) : layer + settings.skin + 1]
    if len(nearby) > 2 * settings.skin:
        return areal(shapely.intersection_all(nearby))
    return shapely.MultiPolygon()


def _perimeters(island: Region, settings: DepositSettings) -> list[Region]:
    """Return regions whose boundaries are the centre lines of the perimeters, from the outside in."""
    width = settings.width
    sag = 0.1 * settings.tolerance
    # The first offset is a little short, so that a wall that is just one bead wide still gets its bead.
    perimeters = [offset(island, 2 * sag - width / 2, sag)]
    while len(perimeters) < settings.perimeters and not perimeters[-1].is_empty:
        perimeters.append(offset(perimeters[-1], -width, sag))
    return perimeters


def _grown(region: Region, distance: float) -> Region:
    """Grow a region quickly and coarsely. This serves for infill, where 1% of a bead does not matter."""
    return areal(shapely.buffer(region, distance, quad_segs=4))


def _shrunk(region: Region, distance: float) -> Region:
    return _grown(region, -distance)


def _nearest_first(islands: Any) -> list[Region]:
    """Order an array of islands so that each is followed by the nearest remaining one."""
    if len(islands) < 2:
        return list(islands)
    centres = shapely.get_coordinates(shapely.centroid(islands))
    as_segments = polylines.from_segments(np.repeat(centres[:, None], 2, axis=1))
    return list(islands[nearest_previous(as_segments, centres.min(axis=0)).order])


def _infill_regions(region: Region, core: Region | None, settings: DepositSettings) -> list[tuple[Region, float]]:
    """Return the parts of a region, each with its line spacing. Outside the `core`, sparse infill becomes solid."""
    if core is None:
        return [(region, settings.spacing)]
    # Shrinking drops strips that are too narrow to fill. Growing by more makes the rest overlap the sparse infill.
    wide_enough = _shrunk(shapely.difference(region, core), settings.width)
    solid = areal(shapely.intersection(_grown(wide_enough, 2 * settings.width), region))
    sparse = areal(shapely.difference(region, solid))
    return [(sparse, settings.spacing), (solid, settings.width)]


def _beads_covering(lines: Polylines, role: Role, area: float | None, line_width: float) -> _Beads:
    """Give the lines the width at which they cover the area. With no area, they keep the line width."""
    length = float(np.linalg.norm(np.diff(lines.segments, axis=1), axis=2).sum())
    if area is None or not length:
        return _Beads(lines, role, line_width)
    return _Beads(lines, role, min(area / length, MAX_WIDENING * line_width))


def _layer_path(beads: list[_Beads], home: Floats, settings: DepositSettings) -> tuple[Toolpath, Floats]:
    """Return the moves of a layer from its first bead to its last, and the width that each move lays."""
    if not beads:
        no_moves = Toolpath(home[None], np.empty(0, np.uint8), np.empty((0, 2)), np.empty(0, np.uint8))
        return no_moves, np.empty(0)
    routed = []
    position = home[:2]
    for group in beads:
        cuts = nearest_previous(group.lines, position).cuts
        routed.append(cuts)
        position = cuts.points[-1]
    fitted = fit_arcs(polylines.concatenate(routed), (tolerance.PATH - 0.3) * settings.tolerance)
    line_counts = [len(group.lines) for group in beads]
    line_roles = np.repeat([group.role for group in beads], line_counts).astype(np.uint8)
    line_widths = np.repeat([group.width for group in beads], line_counts)
    # The travel from home and the travel back to it are dropped.
    path = round_trip(fitted, line_roles, home)
    path = path.between(1, len(path) - 1)
    move_widths = np.repeat(line_widths, np.diff(fitted.starts))[1:]
    return path, np.where(path.roles == Role.TRAVEL, 0.0, move_widths)


def _thin_walls(island: Region, outer_perimeter: Region, width: float) -> Region:
    """Return the area of an island that is far from every bead, or else a neck at which the perimeter breaks apart."""
    far_from_beads = areal(shapely.difference(island, _grown(outer_perimeter, CORNER_REACH * width)))
    if not far_from_beads.is_empty:
        return far_from_beads
    if len(shapely.get_rings(island)) == len(shapely.get_rings(polygons(outer_perimeter))):
        return far_from_beads
    # A neck is an uncovered area that touches the island's outline on more than one side.
    uncovered = polygons(shapely.difference(island, _grown(outer_perimeter, 0.505 * width)))
    outline = shapely.buffer(island.boundary, width / 1000)
    contacts = shapely.line_merge(shapely.intersection(shapely.boundary(uncovered), outline))
    necks = uncovered[shapely.get_num_geometries(contacts) > 1]
    return max(necks, key=lambda neck: neck.area, default=far_from_beads)


def _overhang(sections: list[Region], layer: int, settings: DepositSettings) -> Region:
    """Return the area of a layer that reaches too far beyond the layer below."""
    if layer == 0:
        return shapely.MultiPolygon()
    reach = settings.thickness * math.tan(math.radians(settings.overhang)) + 3 * settings.tolerance
    # A corner between two leaning walls leans further than either, but they hold it. So the offset is mitred.
    supported = shapely.buffer(sections[layer - 1], reach, join_style="mitre", mitre_limit=3)
    return areal(shapely.difference(sections[layer], supported))


def _warnings(
    layers: Layers, thin_walls: Sequence[Region], overhangs: Sequence[Region], settings: DepositSettings
) -> list[str]:
    """Return the warnings of a plan, given the thin walls and the overhangs of each layer."""
    warnings = []
    thin_layers = np.flatnonzero(~shapely.is_empty(thin_walls))
    if len(thin_layers):
        problem = tr(
            "Layer {layer}, at {point} in the model, has a wall that is thinner than the line width "
            "of {width:g} mm. "
            "That wall is not printed. Set a smaller line width, or thicken the wall.",
            layer=thin_layers[0] + 1,
            point=_point_in(thin_walls, thin_layers[0], layers),
            width=settings.width,
        )
        warnings.append(_with_later_layers(problem, len(thin_layers) - 1))
    overhanging_layers = np.flatnonzero(~shapely.is_empty(overhangs))
    if len(overhanging_layers):
        problem = tr(
            "Layer {layer}, at {point} in the model, has an overhang with nothing under it. "
            "No supports are made, so it may sag. "
            "Try another build direction, or add supports to the model.",
            layer=overhanging_layers[0] + 1,
            point=_point_in(overhangs, overhanging_layers[0], layers),
        )
        warnings.append(_with_later_layers(problem, len(overhanging_layers) - 1))
    if not settings.bead and settings.width > 5 * settings.thickness:
        warnings.append(
            tr(
                "The line width is automatic, so it equals the infill spacing of {width:g} mm and the infill is solid. "
                "For sparse infill, set a smaller line width.",
                width=settings.width,
            )
        )
    return warnings


def _point_in(regions: Sequence[Region], index: int, layers: Layers) -> str:
    """Return a point in the largest part of one layer's region, as text in the model's coordinates."""
    point = max(polygons(regions[index]), key=lambda part: part.area).representative_point()
    return layers.place_in_model(point.x, point.y, index)


def _with_later_layers(warning: str, count: int) -> str:
    """Add a sentence to the warning if `count` later layers have the same problem."""
    if not count:
        return warning
    more = tr_count(count, "{count} later layer has the same problem.", "{count:,} later layers have the same problem.")
    return " ".join((warning, more))


def dump_deposit(plan: DepositPlan, key: str) -> bytes:
    """Return the plan as bytes. The key identifies the geometry and the settings that it was made from."""
    return storage.dump(key, plan.path, plan.warnings, plan.arrays() | {"widths": plan.widths})


def load_deposit(file: Path, key: str) -> DepositPlan | None:
    """Return the saved plan, or None if the file cannot be read or was saved with another key."""

    def make_plan(path: Toolpath, warnings: tuple[str, ...], arrays: Mapping[str, Any]) -> DepositPlan:
        return DepositPlan(path, warnings=warnings, widths=arrays["widths"], **StackPlan.fields_in(arrays))

    return storage.load(file, key, make_plan)
