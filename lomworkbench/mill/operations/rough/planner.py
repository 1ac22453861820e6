"""Rough clears the stock from the whole part, level by level.

At each level the tool clears all the stock that is outside the part's shadow. Each wide floor gets a level of its own,
so that only the stock to leave remains on it. Rest roughing first simulates the earlier operations on a height map,
and then cuts only near the stock that they left.
"""

from collections.abc import Callable, Hashable

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.cutter.following import SurfaceFollower
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.planar.isolines import Lattice
from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.polylines import Region, areal, boundary, polygons
from lomworkbench.mill.clearing.areas import Clearing, KeepOut, Target
from lomworkbench.mill.job.outlines import LEVEL
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.job.solid import Solid
from lomworkbench.mill.operations.rough import RoughSettings
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.surfacing.contouring import Contours
from lomworkbench.mill.surfacing.surface import solid_of
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import levels
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent
from lomworkbench.settings import step_length
from lomworkbench.translation import tr
from lomworkbench.verify.heightmap import HeightMap

OVERHANG = 0.97
"""The tool's centre goes up to this share of its radius beyond the stock."""

REST_CELL = 0.08
"""The stock that earlier operations left is known to this share of the tool's radius."""

REST_DEPTH = 0.1
"""Stock that stands less than this share of a stepdown above a level is not worth going back for."""


def plan_rough(
    setup: Setup, tool: Tool, selection: Selection, settings: RoughSettings, progress: Progress = silent
) -> MillPlan:
    """Plan the roughing of the whole part. The selection is not used."""
    solid = solid_of(setup, tool)
    allowance = settings.allowance
    radius = tool.radius
    clearing = Clearing(setup, tool, radius, settings)
    stepdown = step_length(settings.stepdown, tool.diameter)
    heights = levels(setup.top, setup.base, stepdown)
    window = shapely.buffer(setup.outline, radius, quad_segs=12)
    keep_out_class = KeepOut if solid.closed else _OpenKeepOut
    keep_out = keep_out_class(setup, radius + allowance, window, -np.inf, allowance, snug=False)
    if tool.length and not settings.rest:
        _check_reach_early(setup, solid, tool, allowance, heights, stepdown)
    centres = _centres(setup, solid, radius, allowance)
    floors = {
        z + allowance: floor for z, floor in solid.wide_floors(radius**2).items() if z + allowance < setup.top - LEVEL
    }
    rest_region = None
    if settings.rest:
        rest_region = _rest_regions(setup, keep_out, radius, stepdown, progress)
        rest_at_any_level = shapely.union_all([rest_region(z) for z in (*heights, *floors)])
        centres = areal(shapely.intersection(rest_at_any_level, centres))
    if not centres.is_empty:
        targets = [Target(setup.base, centres, centres)]
        targets += [Target(z, centres, floor.buffer(radius, quad_segs=4)) for z, floor in floors.items()]
        clearing.clear(targets, keep_out, progress, rest_region)
    if not clearing.track:
        raise LomError(_why_nothing(tool, settings))
    path = clearing.track.toolpath()
    tool.check_reach(setup.top - path.points[:, 2].min())
    return MillPlan(path, setup.summit, tuple(clearing.entries.warnings()))


def _check_reach_early(
    setup: Setup, solid: Solid, tool: Tool, allowance: float, heights: list[float], stepdown: float
) -> None:
    """Refuse a tool that is surely too short before the slow work begins, by dropping it on a coarse lattice."""
    nodes = Lattice.over(setup.low, setup.high, tool.radius / 2, 10_000).nodes
    nodes = nodes[shapely.intersects_xy(setup.outline, *nodes.T)]
    grown_cutter = Cutter(tool.radius + allowance, tool.radius + allowance)
    rest_heights = solid.drop_cutter.drop(grown_cutter, nodes) + allowance
    reached = [z for z in heights if (rest_heights < z - stepdown).any()]
    tool.check_reach(setup.top - min(reached, default=setup.top))


def _why_nothing(tool: Tool, settings: RoughSettings) -> str:
    if settings.rest:
        return tr(
            "There is nothing to rough with {tool}: the earlier operations left nothing that it can reach. "
            "Use a smaller tool, or less stock to leave.",
            tool=tool.name,
        )
    return tr(
        "There is nothing to rough with {tool}: it reaches none of the stock round the part. "
        "Use a smaller tool, or less stock to leave.",
        tool=tool.name,
    )


def _centres(setup: Setup, solid: Solid, radius: float, allowance: float) -> Region:
    """Return where the tool's centre may go: over the stock, and beside it wherever the tool gets deeper there."""
    grown_cutter = Cutter(radius + allowance, radius + allowance)
    deeper_outside = []
    for edge in map(Line, boundary(setup.outline).split()):
        places = edge.every(radius / 4)
        points = edge.at(places)
        outwards = edge.heading(places, radius / 8)[:, ::-1] * [1, -1]
        on_edge = solid.drop_cutter.drop(grown_cutter, points, setup.base)
        outside = solid.drop_cutter.drop(grown_cutter, points + OVERHANG * radius * outwards, setup.base)
        deeper_outside.append(points[(on_edge > outside + LEVEL) & (outside < setup.top)])
    near_those = shapely.buffer(shapely.multipoints(np.concatenate(deeper_outside)), 2 * radius, quad_segs=4)
    band = shapely.intersection(near_those, shapely.buffer(setup.outline, OVERHANG * radius, quad_segs=12))
    return areal(shapely.union(setup.outline, band))


def _rest_regions(
    setup: Setup, keep_out: KeepOut, radius: float, stepdown: float, progress: Progress
) -> Callable[[float], Region]:
    """Return a function that gives, for a level, where the tool's centre can go to cut stock that is still there."""
    if not setup.earlier:
        raise LomError(
            tr(
                "Rest roughing cuts what earlier operations left, and there are none. "
                "Put this operation after another one, or switch 'Rest roughing' off."
            )
        )
    stock = HeightMap(setup.outline, setup.top, REST_CELL * radius)
    for cutter, path in setup.earlier:
        stock.carve(cutter, path, progress)
    window = shapely.buffer(setup.outline, radius)
    cell = stock.lattice.cell
    by_height: dict[float, Region] = {}

    def rest_region(z: float) -> Region:
        if z not in by_height:
            progress("Finding what is left", 0.0)
            within_reach = shapely.buffer(shapely.difference(window, keep_out.at(z)), radius - 1.5 * cell)
            leftovers = polygons(shapely.intersection(stock.above(z + REST_DEPTH * stepdown), within_reach))
            leftovers = shapely.simplify(leftovers[shapely.area(leftovers) > cell**2], cell / 2)
            by_height[z] = shapely.union_all(shapely.buffer(leftovers, radius))
        return by_height[z]

    return rest_region


class _OpenKeepOut(KeepOut):
    """An open mesh has no sections, so its keep-out is found by dropping the tool on it."""

    _contours: Contours | None = None

    def stage(self, z: float) -> Hashable:
        return z

    def _find(self, solid: Solid, z: float) -> Region:
        if self._contours is None:
            cutter = Cutter(self._distance, self._distance)
            follower = SurfaceFollower(solid.drop_cutter, cutter, 0.0, self._setup.tolerance)
            self._contours = Contours(follower, solid, silent)
        return self._contours.keep_out(z, silent)
