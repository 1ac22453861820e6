"""From a model to the beads of every layer."""

import math
from collections.abc import Iterator, Mapping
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
from lomworkbench.layers.slicing import Source, cut_layers
from lomworkbench.layers.stacked import StackPlan
from lomworkbench.progress import Progress, silent, spread
from lomworkbench.routing.nearest import nearest_previous
from lomworkbench.toolpath import storage
from lomworkbench.toolpath.moves import Role, Toolpath, chain, round_trip
from lomworkbench.units import spot

MAX_LINES = 5_000_000
"""Of the fill, over all layers."""

MOST_FLOW = 1.25
"""A bead is widened or narrowed to fill just its own share of the layer, but to no more than this many beads."""

CORNER = 2.0
"""A sharp corner may reach this many beads beyond the last one, and not be called a thin wall."""


@dataclass(frozen=True, eq=False)
class DepositPlan(StackPlan):
    """The path runs on the top of each layer."""

    widths: Floats  # of the bead that each move lays


@dataclass(frozen=True)
class _Beads:
    lines: Polylines
    role: Role
    width: float


def plan_deposit(model: Source, settings: DepositSettings, progress: Progress = silent) -> DepositPlan:
    layers = cut_layers(model, settings, progress)
    sections, bounds = layers.sections, shapely.total_bounds(layers.sections)
    if (lines := len(sections) * math.dist(bounds[:2], bounds[2:]) / settings.spacing) > MAX_LINES:
        raise LomError(f"The fill needs {lines:,.0f} lines, and the limit is {MAX_LINES:,}. Raise the hatch.")
    frame = bounds + settings.margin * np.array([-1, -1, 1, 1])

    def plan_layer(k: int) -> tuple[Toolpath, Floats, Region, Region]:
        beads, thin = _layer(sections, k, settings)
        home = np.array([*bounds[:2], layers.base + (k + 1) * settings.thickness])
        return *_path(beads, home, settings), thin, _overhang(sections, k, settings)

    paths, widths, thin, hanging = zip(*spread(plan_layer, range(len(sections)), "Filling", progress), strict=True)
    if not any(map(len, paths)):
        raise LomError(f"A bead of {settings.width:g} mm is wider than every wall of {model.name}. Use a narrower one.")
    warnings = (
        *layers.warnings,
        *_named(thin, f"has a wall that is thinner than the bead of {settings.width:g} mm, and is not laid"),
        *_named(hanging, "has an overhang with nothing under it, and no supports are made"),
    )
    if not settings.bead and settings.width > 5 * settings.thickness:
        warnings += (
            f"The bead is taken to be as wide as the hatch, {settings.width:g} mm. For a sparse fill, give it.",
        )
    each = np.concatenate([part for one in widths for part in ([0.0], one)])
    return DepositPlan(*chain(paths), layers.heights, frame, layers.base, layers.to_build, warnings, each)


def _layer(sections: list[Region], k: int, settings: DepositSettings) -> tuple[list[_Beads], Region]:
    """Island by island, the fill and then the perimeters from the inside out; and what is too thin for a bead."""
    bead, sag, found, thin = settings.width, 0.1 * settings.tolerance, [], []
    core = None
    if settings.spacing > bead and settings.skin:
        near = sections[max(k - settings.skin, 0) : k + settings.skin + 1]
        core = areal(shapely.intersection_all(near)) if len(near) > 2 * settings.skin else shapely.MultiPolygon()
    for island in _nearest_first(polygons(sections[k])):
        # A wall that is just one bead wide still gets its bead.
        middles = [offset(island, 2 * sag - bead / 2, sag)]
        thin.append(_thin(island, middles[0], bead))
        while len(middles) < settings.perimeters and not middles[-1].is_empty:
            middles.append(offset(middles[-1], -bead, sag))
        insides = [island, *(_shrunk(one, bead / 2) for one in middles)]
        for region, spacing in _fills(insides[-1], core, settings):
            inner = _shrunk(region, bead / 2)
            lines = hatch(inner, spacing, settings.angle + 90 * k, centred=spacing <= bead)
            covered = _shrunk(inner, -bead / 2).area if spacing <= bead else None
            found.append(_beads(lines, Role.HATCH, covered, bead))
        for turn, middle in reversed(list(enumerate(middles))):
            covered = _shrunk(middle, -bead / 2).area - insides[turn + 1].area
            found.append(_beads(polylines.boundary(middle), Role.CONTOUR, covered, bead))
    return [one for one in found if len(one.lines)], areal(shapely.union_all(thin))


def _shrunk(region: Region, by: float) -> Region:
    """For the fill, where 1% of a bead does not matter."""
    return areal(shapely.buffer(region, -by, quad_segs=4))


def _nearest_first(islands: Any) -> list[Region]:
    if len(islands) < 2:
        return list(islands)
    places = shapely.get_coordinates(shapely.centroid(islands))
    specks = polylines.from_segments(np.repeat(places[:, None], 2, axis=1))
    return list(islands[nearest_previous(specks, places.min(axis=0)).order])


def _fills(region: Region, core: Region | None, settings: DepositSettings) -> list[tuple[Region, float]]:
    """With the spacing of each. Outside the `core` a sparse fill has its skin."""
    if core is None:
        return [(region, settings.spacing)]
    skin = _shrunk(_shrunk(shapely.difference(region, core), settings.width), -2 * settings.width)
    skin = areal(shapely.intersection(skin, region))
    return [(areal(shapely.difference(region, skin)), settings.spacing), (skin, settings.width)]


def _beads(lines: Polylines, role: Role, area: float | None, bead: float) -> _Beads:
    length = float(np.linalg.norm(np.diff(lines.segments, axis=1), axis=2).sum())
    return _Beads(lines, role, bead if area is None or not length else min(area / length, MOST_FLOW * bead))


def _path(beads: list[_Beads], home: Floats, settings: DepositSettings) -> tuple[Toolpath, Floats]:
    """From its first bead to its last, and each move's width."""
    if not beads:
        return Toolpath(home[None], np.empty(0, np.uint8), np.empty((0, 2)), np.empty(0, np.uint8)), np.empty(0)
    routed = [polylines.Polylines(home[None, :2], np.array([0, 1]))]
    for one in beads:
        routed.append(nearest_previous(one.lines, routed[-1].points[-1]).cuts)
    counts = [len(one.lines) for one in beads]
    fitted = fit_arcs(polylines.concatenate(routed[1:]), (tolerance.PATH - 0.3) * settings.tolerance)
    path = round_trip(fitted, np.repeat([one.role for one in beads], counts).astype(np.uint8), home)
    widths = np.repeat(np.repeat([one.width for one in beads], counts), np.diff(fitted.starts))[1:]
    path = path.between(1, len(path) - 1)
    return path, np.where(path.roles == Role.TRAVEL, 0.0, widths)


def _thin(island: Region, middle: Region, bead: float) -> Region:
    """What is far from every bead, or else a neck at which the beads part."""
    far = areal(shapely.difference(island, _shrunk(middle, -CORNER * bead)))
    if not far.is_empty or len(shapely.get_rings(island)) == len(shapely.get_rings(polygons(middle))):
        return far
    pieces = polygons(shapely.difference(island, _shrunk(middle, -0.505 * bead)))
    rim = shapely.buffer(island.boundary, bead / 1000)
    sides = shapely.get_num_geometries(shapely.line_merge(shapely.intersection(shapely.boundary(pieces), rim)))
    return max(pieces[sides > 1], key=lambda piece: piece.area, default=far)


def _overhang(sections: list[Region], k: int, settings: DepositSettings) -> Region:
    if not k:
        return shapely.MultiPolygon()
    reach = settings.thickness * math.tan(math.radians(settings.overhang)) + 3 * settings.tolerance
    # A corner between two leaning walls leans further than either, and they hold it.
    held = shapely.buffer(sections[k - 1], reach, join_style="mitre", mitre_limit=3)
    return areal(shapely.difference(sections[k], held))


def _named(regions: tuple[Region, ...], text: str) -> Iterator[str]:
    layers = np.flatnonzero(~shapely.is_empty(regions))
    if len(layers):
        place = max(polygons(regions[layers[0]]), key=lambda piece: piece.area).representative_point()
        more = f" So have {len(layers) - 1:,} later layer(s)." if len(layers) > 1 else ""
        yield f"Layer {layers[0] + 1}, at {spot(place.x, place.y)}, {text}.{more}"


def dump_deposit(plan: DepositPlan, key: str) -> bytes:
    return storage.dump(key, plan.path, plan.warnings, plan.arrays() | {"widths": plan.widths})


def load_deposit(file: Path, key: str) -> DepositPlan | None:
    def make(path: Toolpath, warnings: tuple[str, ...], more: Mapping[str, Any]) -> DepositPlan:
        return DepositPlan(path, warnings=warnings, widths=more["widths"], **StackPlan.fields_in(more))

    return storage.load(file, key, make)
