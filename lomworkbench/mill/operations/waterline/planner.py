"""Waterline: level passes round the part, for its steep walls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools, Floats
from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.tolerance import Surfacing
from lomworkbench.mill.clearing.areas import stepover_of, turn_of
from lomworkbench.mill.job.outlines import LEVEL
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.waterline import WaterlineSettings
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.surfacing.contouring import Contours
from lomworkbench.mill.surfacing.surface import OVERLAP, Surface, grade_of, scallop_step, stretches
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import Stroke, Track, levels
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent, within
from lomworkbench.settings import step_length

USUAL_SLOPE = 45.0
"""A stepover or a scallop is held down to this many degrees, unless there is a slope limit."""


@dataclass(frozen=True, eq=False)
class _Pass:
    line: Line
    level: int
    z: float


def plan_waterline(
    setup: Setup, tool: Tool, selection: Selection, settings: WaterlineSettings, progress: Progress = silent
) -> MillPlan:
    surface, stepdown = Surface(setup, tool, selection, settings), _stepdown(tool, settings)
    heights = _heights(setup, surface, tool, settings.allowance, stepdown)
    contours = Contours(surface.follower, surface.solid, progress)
    contours.check_size(heights, stepdown)
    if not selection and not settings.min_slope and heights:
        tool.check_reach(setup.top - heights[-1])
    passes: list[_Pass] = []
    for level, z in enumerate(heights):
        tick = within(progress, "Tracing levels", level / len(heights))
        passes += [
            _Pass(line, level, z) for line in _lines(contours, surface, z, turn_of(tool, settings), settings, tick)
        ]
        if passes:
            tool.check_reach(setup.top - passes[-1].z)
    advice = "is level, covered from above or too narrow for the tool. For a floor, use Finish or Pocket."
    if not passes:
        limit = f"is shallower than {settings.min_slope:g} degrees, or " if settings.min_slope else ""
        name = ", ".join(surface.missed()) or "All of the part"
        raise LomError(f"There is no wall that can be seen from above. {name} {limit}{advice}")
    track, reach = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2]), tool.diameter + 4 * stepdown
    for done, one in enumerate(_ordered(passes, reach, track)):
        progress("Linking", done / len(passes))
        line = one.line.begun_at(one.line.nearest(track.xy)) if one.line.closed else one.line
        start, here = np.array([[*line.points[0], track.z]]), np.array([[*track.xy, track.z]])
        is_near = track and 0 <= track.z - one.z <= 1.01 * stepdown and math.dist(track.xy, line.points[0]) <= reach
        if is_near and not surface.follower.gouges(here, start, silent)[0]:
            track.link(line.points[0])
            track.feed(one.z)
        else:
            track.reach(np.array([*line.points[0], one.z]), setup.top)
        track.cut(Stroke.along(line, Surfacing.THIN * setup.tolerance))
    return MillPlan(
        track.toolpath(), setup.summit, tuple(f"{name} is not cut: it {advice}" for name in surface.missed())
    )


def _stepdown(tool: Tool, settings: WaterlineSettings) -> float:
    if not settings.scallop and not step_length(settings.stepover, tool.diameter):
        return step_length(settings.stepdown, tool.diameter)
    step = scallop_step(tool, settings.scallop) if settings.scallop else stepover_of(tool, settings.stepover)
    return step * math.sin(math.radians(settings.min_slope or USUAL_SLOPE))


def _heights(setup: Setup, surface: Surface, tool: Tool, allowance: float, stepdown: float) -> list[float]:
    """From the top down, with one at the foot of every wall that stands on a floor."""
    top = min(surface.high[2] + allowance, setup.top)
    bottom = max(surface.low[2] - tool.cutter.height_at(tool.radius), setup.base)
    floors = [z + allowance for z in surface.solid.wide_floors(tool.radius**2)]
    stops = [top, *(z for z in floors if bottom + LEVEL < z < top - LEVEL), bottom]
    return [z for upper, lower in pairwise(stops) if upper > lower for z in levels(upper, lower, stepdown)]


def _lines(
    contours: Contours, surface: Surface, z: float, turn: int, settings: WaterlineSettings, progress: Progress
) -> Iterator[Line]:
    points, starts, safe = contours.at(z, progress)
    if not len(points):
        return
    wanted = surface.is_on_picked(points, progress)
    if settings.min_slope:
        wanted[wanted] = surface.grades(points[wanted], progress) >= grade_of(settings.min_slope - OVERLAP)
    surface.note_cut(points[wanted], progress)
    for first, last in pairwise(starts.tolist()):
        for line in _stretches(points[first:last, :2], wanted[first:last], safe[first : last - 1]):
            if line.length > 10 * surface.follower.tolerance:
                yield line.reversed() if turn > 0 else line


def _stretches(ring: Floats, wanted: Bools, safe: Bools) -> Iterator[Line]:
    """Of a closed line, the moves that are safe and join points that are wanted or lie in a short gap."""
    moves = np.zeros(len(ring) - 1, bool)
    for first, last in zip(*stretches(wanted, np.array([0, len(ring)]), 4), strict=True):
        moves[first:last] = True
    moves &= safe
    if moves.all():
        yield Line(ring)
        return
    gap = int(np.argmin(moves))
    ring, moves = np.vstack((ring[gap:-1], ring[: gap + 1])), np.roll(moves, -gap)
    for first, last in zip(*stretches(moves, np.array([0, len(moves)]), 1), strict=True):
        yield Line(ring[first : last + 2])


def _ordered(passes: list[_Pass], reach: float, track: Track) -> Iterator[_Pass]:
    """The nearest next, but never before a pass that is close by on the level above."""
    shapes = shapely.simplify([one.line.shape for one in passes], reach / 20, preserve_topology=False)
    level = np.array([one.level for one in passes])
    firsts = np.searchsorted(level, np.arange(level[-1] + 3))
    followers: list[list[int]] = [[] for _ in passes]
    blockers = np.zeros(len(passes), int)
    for a, b, c in zip(firsts, firsts[1:], firsts[2:], strict=False):
        for upper, lower in shapely.STRtree(shapes[b:c]).query(shapes[a:b], "dwithin", reach).T.tolist():
            followers[a + upper].append(b + lower)
            blockers[b + lower] += 1
    ready = np.flatnonzero(blockers == 0).tolist()
    freed: list[int] = []
    while ready:
        distances = shapely.distance(shapes[ready], shapely.points(track.xy))
        # The tool goes on down the wall that it is on, or else to the highest that is left.
        allowed = np.isin(ready, freed) if freed else level[ready] == level[ready].min()
        done = ready.pop(int(np.argmin(np.where(allowed, distances, np.inf))))
        yield passes[done]
        blockers[followers[done]] -= 1
        freed = [one for one in followers[done] if not blockers[one]]
        ready += freed
