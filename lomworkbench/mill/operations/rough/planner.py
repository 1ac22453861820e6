"""Rough: clear the stock from the whole part, level by level."""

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
from lomworkbench.verify.heightmap import HeightMap

OVERHANG = 0.97
"""The tool's centre goes up to this share of its radius beyond the stock."""

REST_CELL = 0.08
"""What earlier operations left is known to this share of the tool's radius."""

REST_DEPTH = 0.1
"""Stock that stands less than this share of a stepdown above a level is not worth going back for."""


def plan_rough(
    setup: Setup, tool: Tool, selection: Selection, settings: RoughSettings, progress: Progress = silent
) -> MillPlan:
    solid, allowance, radius = solid_of(setup, tool), settings.allowance, tool.radius
    clearing, stepdown = Clearing(setup, tool, radius, settings), step_length(settings.stepdown, tool.diameter)
    heights = levels(setup.top, setup.base, stepdown)
    window = shapely.buffer(setup.outline, radius, quad_segs=12)
    keep_out = (KeepOut if solid.closed else _OpenKeepOut)(
        setup, radius + allowance, window, -np.inf, allowance, snug=False
    )
    if tool.length and not settings.rest:
        nodes = Lattice.over(setup.low, setup.high, radius / 2, 10_000).nodes
        nodes = nodes[shapely.intersects_xy(setup.outline, *nodes.T)]
        rests = solid.drop_cutter.drop(Cutter(radius + allowance, radius + allowance), nodes) + allowance
        tool.check_reach(setup.top - min((z for z in heights if (rests < z - stepdown).any()), default=setup.top))
    centres = _centres(setup, solid, radius, allowance)
    floors = {
        z + allowance: floor for z, floor in solid.wide_floors(radius**2).items() if z + allowance < setup.top - LEVEL
    }
    only = None
    if settings.rest:
        only = _rest(setup, keep_out, radius, stepdown, progress)
        everywhere = [only(z) for z in (*heights, *floors)]
        centres = areal(shapely.intersection(shapely.union_all(everywhere), centres))
    if not centres.is_empty:
        targets = [
            Target(setup.base, centres, centres),
            *(Target(z, centres, floor.buffer(radius, quad_segs=4)) for z, floor in floors.items()),
        ]
        clearing.clear(targets, keep_out, progress, only)
    if not clearing.track:
        cause = (
            "the operations before it left nothing that it can reach"
            if settings.rest
            else "it reaches none of the stock round the part"
        )
        raise LomError(f"There is nothing to rough with {tool.name}: {cause}. Use a smaller tool or allowance.")
    path = clearing.track.toolpath()
    tool.check_reach(setup.top - path.points[:, 2].min())
    return MillPlan(path, setup.summit, tuple(clearing.entries.warnings()))


def _centres(setup: Setup, solid: Solid, radius: float, allowance: float) -> Region:
    """The stock, and a band beside it wherever the tool gets deeper by standing off its edge."""
    wide, found = Cutter(radius + allowance, radius + allowance), []
    for edge in map(Line, boundary(setup.outline).split()):
        places = edge.every(radius / 4)
        points, outwards = edge.at(places), edge.heading(places, radius / 8)[:, ::-1] * [1, -1]
        on, off = (solid.drop_cutter.drop(wide, points + by * radius * outwards, setup.base) for by in (0, OVERHANG))
        found.append(points[(on > off + LEVEL) & (off < setup.top)])
    near = shapely.buffer(shapely.multipoints(np.concatenate(found)), 2 * radius, quad_segs=4)
    band = shapely.intersection(near, shapely.buffer(setup.outline, OVERHANG * radius, quad_segs=12))
    return areal(shapely.union(setup.outline, band))


def _rest(
    setup: Setup, keep_out: KeepOut, radius: float, stepdown: float, progress: Progress
) -> Callable[[float], Region]:
    """For a level, where the tool's centre can go to cut stock that is still there."""
    if not setup.earlier:
        raise LomError("Rest roughing cuts what earlier operations left, and there are none. Put it after another.")
    stock = HeightMap(setup.outline, setup.top, REST_CELL * radius)
    for cutter, path in setup.earlier:
        stock.carve(cutter, path, progress)
    window, cell, found = shapely.buffer(setup.outline, radius), stock.lattice.cell, {}

    def only(z: float) -> Region:
        if z not in found:
            progress("Finding what is left", 0.0)
            within_reach = shapely.buffer(shapely.difference(window, keep_out.at(z)), radius - 1.5 * cell)
            left = polygons(shapely.intersection(stock.above(z + REST_DEPTH * stepdown), within_reach))
            found[z] = shapely.union_all(
                shapely.buffer(shapely.simplify(left[shapely.area(left) > cell**2], cell / 2), radius)
            )
        return found[z]

    return only


class _OpenKeepOut(KeepOut):
    """An open mesh has no sections, so the tool is dropped on it instead."""

    _contours: Contours | None = None

    def stage(self, z: float) -> Hashable:
        return z

    def _find(self, solid: Solid, z: float) -> Region:
        if self._contours is None:
            cutter = Cutter(self._distance, self._distance)
            self._contours = Contours(
                SurfaceFollower(solid.drop_cutter, cutter, 0.0, self._setup.tolerance), solid, silent
            )
        return self._contours.keep_out(z, silent)
