"""From a model to the moves of every layer."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry import tolerance
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.planar import polylines
from lomworkbench.geometry.planar.arcs import fit_arcs
from lomworkbench.geometry.planar.contours import contour_tree
from lomworkbench.geometry.planar.polylines import Polylines, Region
from lomworkbench.layers.kerf import Kerfed, allow_for_kerf
from lomworkbench.layers.laminate.decubing.grid import Grid, in_waste, make_grid
from lomworkbench.layers.laminate.decubing.release import release_grid, release_lines
from lomworkbench.layers.laminate.decubing.stack import StackCuts
from lomworkbench.layers.laminate.decubing.strategies import adaptive_spans, crosshatch_spans, uniform_spans
from lomworkbench.layers.laminate.settings import LaminateSettings
from lomworkbench.layers.laminate.waste.analysis import Waste, analyse
from lomworkbench.layers.laminate.waste.survey import Survey, survey
from lomworkbench.layers.slicing import Layers, Source, cut_layers
from lomworkbench.layers.stacked import StackPlan
from lomworkbench.progress import Progress, silent, spread
from lomworkbench.recent import Recent
from lomworkbench.routing.nearest import Route, nearest_home, nearest_previous
from lomworkbench.routing.optimised import optimised
from lomworkbench.toolpath.moves import Role, Toolpath, chain, round_trip

MAX_LINES = 10_000_000
"""Of the grid, over all layers."""

_CUTTING = ("decube", "threshold", "max_tile", "max_bond", "release", "order", "inner_first")
"""The settings that change neither the layers nor the grid."""


@dataclass(frozen=True, eq=False)
class LaminatePlan(StackPlan):
    """The path runs on the top of each sheet, from the frame's front left corner and back."""

    waste: Waste


@dataclass(frozen=True, eq=False)
class _Stack:
    """What all strategies start from."""

    layers: Layers
    frame: Floats
    kerfed: Kerfed
    contours: list[Polylines]
    survey: Survey


_stacks: Recent[str, _Stack] = Recent(1)


def plan_laminate(model: Source, settings: LaminateSettings, progress: Progress = silent) -> LaminatePlan:
    key = f"{model.name} {model.fingerprint} {settings.decube == 'none'} {settings.path_key(without=_CUTTING)}"
    stack = _stacks.get(key, partial(_stack, model, settings, progress))
    layers, frame, grid, count = stack.layers, stack.frame, stack.survey.grid, len(stack.contours)
    near, regions = tolerance.PATH * settings.tolerance, stack.kerfed.regions
    fine = release_grid(grid, settings.release) if settings.release else None
    chosen = (
        StackCuts(stack.survey, settings.max_tile, settings.max_bond, progress) if settings.decube == "stack" else None
    )

    def plan_layer(k: int) -> tuple[Toolpath, Floats]:
        contours, release = stack.contours[k], np.empty((0, 2, 2))
        hatch = chosen.in_layer(k, contours, near) if chosen else _hatch(layers.sections[k], contours, grid, settings)
        if fine:
            beside = [layers.sections[one] for one in (k - 1, k + 1) if 0 <= one < count]
            release = release_lines(regions[k], beside, fine, settings.release, near)
        counts = [len(contours), len(hatch), len(release), 1]
        roles = np.repeat([Role.CONTOUR, Role.HATCH, Role.RELEASE, Role.OUTLINE], counts).astype(np.uint8)
        route = _route(contours, np.concatenate((hatch, release)), grid, settings)
        home = np.array([frame[0], frame[1], layers.base + (k + 1) * settings.thickness])
        return round_trip(fit_arcs(route.cuts, near - stack.kerfed.error), roles[route.order], home), hatch

    paths, hatches = zip(*spread(plan_layer, range(count), "Planning cuts", progress), strict=True)
    waste = analyse(stack.survey, hatches, layers.base, settings.thickness, progress)
    warnings = layers.warnings + stack.kerfed.warnings + _empty_layers(layers.sections)
    if settings.decube != "none" and len(grid.xs) == len(grid.ys) == 2:
        warnings += (f"The frame is under twice the min tile of {settings.min_tile:g} mm, so the waste is not diced.",)
    return LaminatePlan(*chain(paths), layers.heights, frame, layers.base, layers.to_build, warnings, waste)


def _stack(model: Source, settings: LaminateSettings, progress: Progress) -> _Stack:
    layers = cut_layers(model, settings, progress)
    frame = shapely.total_bounds(layers.sections) + settings.margin * np.array([-1, -1, 1, 1])
    grid = make_grid(frame, np.inf if settings.decube == "none" else settings.min_tile)
    if len(layers.heights) * (len(grid.xs) + len(grid.ys)) > MAX_LINES:
        raise LomError(f"The stack needs over {MAX_LINES:,} de-cubing lines. Raise the min tile or the thickness.")
    kerfed = allow_for_kerf(layers, settings, progress)
    contours = spread(polylines.boundary, kerfed.regions, "Slicing", progress)
    return _Stack(
        layers, frame, kerfed, contours, survey(contours, grid, settings.thickness, 2 * settings.tolerance, progress)
    )


def _hatch(section: Region, contours: Polylines, grid: Grid, settings: LaminateSettings) -> Floats:
    if settings.decube in ("none", "uniform"):
        spans = uniform_spans(grid)
    else:
        part = polylines.boundary(section) if settings.kerf else contours
        spans = (
            adaptive_spans(part, grid, settings.threshold)
            if settings.decube == "adaptive"
            else crosshatch_spans(part, grid)
        )
    return in_waste(spans, grid, contours, tolerance.PATH * settings.tolerance)


def _route(contours: Polylines, lines: Floats, grid: Grid, settings: LaminateSettings) -> Route:
    cuts = polylines.concatenate((contours, polylines.from_segments(lines), grid.outline))
    home = grid.outline.points[0]
    if settings.order != "optimised":
        return (nearest_home if settings.order == "nearest-home" else nearest_previous)(cuts, home)
    if not settings.inner_first:
        return optimised(cuts, home)
    # A line is as good as a speck at its middle, which lies in some hole or else in the frame.
    specks = polylines.from_segments(np.repeat(lines.mean(axis=1, keepdims=True), 2, axis=1))
    return optimised(cuts, home, contour_tree(polylines.concatenate((contours, specks, grid.outline))).parents)


def _empty_layers(sections: list[Region]) -> tuple[str, ...]:
    empty = np.flatnonzero(shapely.is_empty(sections))
    if not len(empty):
        return ()
    return (f"{len(empty)} layer(s) hold none of the part, first layer {empty[0] + 1}, so it comes out in pieces.",)
