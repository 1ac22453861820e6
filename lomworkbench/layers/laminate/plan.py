"""Plan the moves of every layer of a Laminate.

The part is sliced, the sections are compensated for the kerf, and the waste is surveyed. Those steps are cached, since
they are the same for every de-cubing strategy. Then each layer gets its de-cubing lines and a cutting order. Last, the
waste analysis finds which blocks will come out.
"""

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
from lomworkbench.translation import tr, tr_count

MAX_LINES = 10_000_000
"""The grids of all layers together may have this many lines."""

_CUTTING_SETTINGS = ("decube", "threshold", "max_tile", "max_bond", "release", "order", "inner_first")
"""These settings change neither the layers nor the grid."""


@dataclass(frozen=True, eq=False)
class LaminatePlan(StackPlan):
    """Holds the moves and the waste blocks of a Laminate.

    The path runs on the top of each sheet. It starts and ends at the frame's front left corner.
    """

    waste: Waste


@dataclass(frozen=True, eq=False)
class _SurveyedStack:
    """Holds what every de-cubing strategy starts from."""

    layers: Layers
    frame: Floats
    kerfed: Kerfed
    contours: list[Polylines]
    survey: Survey


_recent_stacks: Recent[str, _SurveyedStack] = Recent(1)


def plan_laminate(model: Source, settings: LaminateSettings, progress: Progress = silent) -> LaminatePlan:
    """Plan the cuts of every layer, and analyse the waste that they leave."""
    key = f"{model.name} {model.fingerprint} {settings.decube == 'none'} {settings.path_key(without=_CUTTING_SETTINGS)}"
    stack = _recent_stacks.get(key, partial(_survey_stack, model, settings, progress))
    layers = stack.layers
    frame = stack.frame
    grid = stack.survey.grid
    layer_count = len(stack.contours)
    path_tolerance = tolerance.PATH * settings.tolerance
    fine_grid = release_grid(grid, settings.release) if settings.release else None
    stack_cuts = None
    if settings.decube == "stack":
        stack_cuts = StackCuts(stack.survey, settings.max_tile, settings.max_bond, progress)

    def plan_layer(layer: int) -> tuple[Toolpath, Floats]:
        contours = stack.contours[layer]
        if stack_cuts:
            hatch = stack_cuts.in_layer(layer, contours, path_tolerance)
        else:
            hatch = _decubing_lines(layers.sections[layer], contours, grid, settings)
        release = np.empty((0, 2, 2))
        if fine_grid:
            neighbours = [layers.sections[other] for other in (layer - 1, layer + 1) if 0 <= other < layer_count]
            region = stack.kerfed.regions[layer]
            release = release_lines(region, neighbours, fine_grid, settings.release, path_tolerance)
        counts = [len(contours), len(hatch), len(release), 1]
        roles = np.repeat([Role.CONTOUR, Role.HATCH, Role.RELEASE, Role.OUTLINE], counts).astype(np.uint8)
        route = _route(contours, np.concatenate((hatch, release)), grid, settings)
        fitted = fit_arcs(route.cuts, path_tolerance - stack.kerfed.error)
        home = np.array([frame[0], frame[1], layers.base + (layer + 1) * settings.thickness])
        return round_trip(fitted, roles[route.order], home), hatch

    paths, hatches = zip(*spread(plan_layer, range(layer_count), "Planning cuts", progress), strict=True)
    waste = analyse(stack.survey, hatches, layers.base, settings.thickness, progress)
    path, layer_starts = chain(paths)
    warnings = _warnings(stack, settings)
    return LaminatePlan(path, layer_starts, layers.heights, frame, layers.base, layers.to_build, warnings, waste)


def _survey_stack(model: Source, settings: LaminateSettings, progress: Progress) -> _SurveyedStack:
    layers = cut_layers(model, settings, progress)
    frame = shapely.total_bounds(layers.sections) + settings.margin * np.array([-1, -1, 1, 1])
    grid = make_grid(frame, np.inf if settings.decube == "none" else settings.min_tile)
    if len(layers.heights) * (len(grid.xs) + len(grid.ys)) > MAX_LINES:
        raise LomError(
            tr(
                "The stack needs over {limit:,} de-cubing lines, which is too many. "
                "Increase the minimum tile size or the sheet thickness.",
                limit=MAX_LINES,
            )
        )
    kerfed = allow_for_kerf(layers, settings, progress)
    contours = spread(polylines.boundary, kerfed.regions, "Slicing", progress)
    waste_survey = survey(contours, grid, settings.thickness, 2 * settings.tolerance, progress)
    return _SurveyedStack(layers, frame, kerfed, contours, waste_survey)


def _decubing_lines(section: Region, contours: Polylines, grid: Grid, settings: LaminateSettings) -> Floats:
    """Return one layer's de-cubing lines, for the strategies that look at each layer by itself."""
    if settings.decube in ("none", "uniform"):
        spans = uniform_spans(grid)  # The grid for "none" is a single cell, so it has no lines.
    else:
        part = polylines.boundary(section) if settings.kerf else contours
        if settings.decube == "adaptive":
            spans = adaptive_spans(part, grid, settings.threshold)
        else:
            spans = crosshatch_spans(part, grid)
    return in_waste(spans, grid, contours, tolerance.PATH * settings.tolerance)


def _route(contours: Polylines, lines: Floats, grid: Grid, settings: LaminateSettings) -> Route:
    """Put the contours, the straight lines and the frame of one layer in cutting order."""
    cuts = polylines.concatenate((contours, polylines.from_segments(lines), grid.outline))
    home = grid.outline.points[0]
    if settings.order == "nearest-home":
        return nearest_home(cuts, home)
    if settings.order == "nearest-previous":
        return nearest_previous(cuts, home)
    if not settings.inner_first:
        return optimised(cuts, home)
    # The midpoint of a line stands for the whole line. It lies in some hole of the part, or else in the frame.
    midpoints = polylines.from_segments(np.repeat(lines.mean(axis=1, keepdims=True), 2, axis=1))
    tree = contour_tree(polylines.concatenate((contours, midpoints, grid.outline)))
    return optimised(cuts, home, tree.parents)


def _warnings(stack: _SurveyedStack, settings: LaminateSettings) -> tuple[str, ...]:
    warnings = [*stack.layers.warnings, *stack.kerfed.warnings]
    empty_layers = np.flatnonzero(shapely.is_empty(stack.layers.sections))
    if len(empty_layers):
        warnings.append(
            tr_count(
                len(empty_layers),
                "Layer {layer} contains none of the part, so the part will come out in separate pieces.",
                "{count} layers contain none of the part, so the part will come out in separate pieces. "
                "The first is layer {layer}.",
                layer=empty_layers[0] + 1,
            )
        )
    grid = stack.survey.grid
    is_one_cell = len(grid.xs) == len(grid.ys) == 2
    if settings.decube != "none" and is_one_cell:
        warnings.append(
            tr(
                "The frame is smaller than twice the minimum tile size of {size:g} mm, so the waste is not diced. "
                "To dice it, reduce the minimum tile size.",
                size=settings.min_tile,
            )
        )
    return tuple(warnings)
