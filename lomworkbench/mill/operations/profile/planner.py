"""Profile: follow walls, level by level."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.planar.contours import contour_tree
from lomworkbench.geometry.planar.line import Line
from lomworkbench.geometry.planar.offset import offset
from lomworkbench.geometry.planar.polylines import Region, from_lines
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.clearing.areas import stepover_of, turn_of
from lomworkbench.mill.clearing.entries import Entries
from lomworkbench.mill.job.outlines import LEVEL
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.profile import ProfileSettings
from lomworkbench.mill.operations.profile.leads import with_leads
from lomworkbench.mill.operations.profile.spans import Span, pieces
from lomworkbench.mill.operations.profile.tabs import place_tabs
from lomworkbench.mill.operations.profile.walls import Wall, find_walls
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import Track, levels
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent
from lomworkbench.routing.optimised import optimised
from lomworkbench.settings import step_length
from lomworkbench.units import spot

CORNER = 1.5
"""Wall that is more radii than this from the path is reported. A square inside corner is 1.41 from it."""

FINER = 20
"""Wall that is nearly so far is sampled this many times as finely, so that a short stretch is found too."""
_NOTHING = shapely.Polygon()


@dataclass(eq=False)
class _Cut:
    """One path along a wall, with the passes that go before it."""

    wall: Wall
    path: Line  # with the wall on its left
    stops: list[float]  # the heights that must be levels, from the top down
    outer: list[Line] = field(default_factory=list)
    tabs: int = 0
    reached: list[Line] = field(default_factory=list)  # at the last level that cut anything


def plan_profile(
    setup: Setup, tool: Tool, selection: Selection, settings: ProfileSettings, progress: Progress = silent
) -> MillPlan:
    return _Profile(setup, tool, selection, settings).plan(progress)


class _Profile:
    def __init__(self, setup: Setup, tool: Tool, selection: Selection, settings: ProfileSettings) -> None:
        self._setup, self._tool, self._settings, self._step = (
            setup,
            tool,
            settings,
            stepover_of(tool, settings.stepover),
        )
        self._warnings: list[str] = []
        self._walls = find_walls(setup, selection, settings, self._warnings)
        self._bottoms = {wall: setup.bottom(wall.reference, settings.depth, self._warnings) for wall in self._walls}
        self._radius = tool.cutter.radius_at(setup.summit - min(self._bottoms.values()))
        self._on = settings.side == "on"
        self._distance = 0.0 if self._on else self._radius + settings.allowance
        self._slack, self._fit = Milling.SLACK * setup.tolerance, Milling.FIT * setup.tolerance
        self._track = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2])
        self._entries = Entries(self._track, settings.ramp_angle, self._radius, self._fit)
        self._short_of_tabs: list[str] = []
        self._blocks: dict[Hashable, Region] = {}
        self._tabs: dict[float, Region] = {}  # by the height of their tops

    def plan(self, progress: Progress) -> MillPlan:
        settings, setup = self._settings, self._setup
        if self._on and settings.passes > 1:
            raise LomError("On the line there is no side to put more passes on. Make one pass, or choose a side.")
        if setup.solid and not settings.depth and (settings.into_part or self._on) and self._is_drawn():
            raise LomError("A profile that cuts into the part has no foot of a wall to stop at. Give it a depth.")
        cuts = self._ordered([cut for wall in self._walls for cut in self._cuts(wall)])
        for cut in cuts if settings.tabs else ():
            self._add_tabs(cut)
        for done, cut in enumerate(cuts):
            self._follow(cut, lambda stage, share, done=done: progress(stage, (done + share) / len(cuts)))  # type: ignore[misc]
        if not self._track:
            where = spot(*self._walls[0].lines[0].points[0])
            raise LomError(
                f"The tool {self._tool.name} cannot follow the line at {where}: it is too wide, or the part is in the "
                "way on that side. Use a smaller tool or the other side; to engrave, switch on 'into part'."
            )
        path = self._track.toolpath()
        self._tool.check_reach(setup.top - path.points[:, 2].min())
        self._warn(cuts)
        frees = any(self._frees_part(cut) for cut in cuts)
        warnings = tuple(dict.fromkeys(self._warnings + self._entries.warnings()))
        return MillPlan(path, setup.summit, warnings, frees_part=frees)

    def _is_drawn(self) -> bool:
        return self._settings.into_part or any(wall.drawn for wall in self._walls)

    def _spared_from(self, wall: Wall) -> float:
        """The part is spared above this height."""
        if self._settings.into_part or self._on:
            return wall.reference if wall.drawn else wall.highest
        return -math.inf

    def _blocked(self, wall: Wall, z: float) -> Region:
        """Where the tool's centre must not be at that height."""
        if wall.whole:
            return _NOTHING
        solid, settings, z = self._setup.solid, self._settings, max(z, self._spared_from(wall))
        stage = solid and solid.stage(z)
        if stage not in self._blocks:
            if solid:
                part = solid.shadow(z)
            else:
                is_part = settings.side in ("auto", "outside") and not settings.into_part
                part = _drawn_part(self._setup) if is_part else shapely.Polygon()
            distance = self._radius + settings.allowance - self._slack
            self._blocks[stage] = offset(part, distance, Milling.OFFSET * self._setup.tolerance)
            shapely.prepare(self._blocks[stage])
        return self._blocks[stage]

    def _cuts(self, wall: Wall) -> list[_Cut]:
        allowed = self._setup.tolerance
        cuts = [_Cut(wall, path, self._stops(wall, path)) for path in wall.paths(self._distance, allowed)]
        cuts = [cut for cut in cuts if cut.stops]
        for more in range(self._settings.passes - 1, 0, -1) if cuts else ():
            for path in wall.paths(self._distance + more * min(self._step, 1.9 * self._radius), allowed):
                cuts[int(np.argmin(shapely.distance([cut.path.shape for cut in cuts], path.shape)))].outer.append(path)
        return cuts

    def _stops(self, wall: Wall, path: Line) -> list[float]:
        """The bottom, which is as deep as the part lets the tool go anywhere on the path, and the floors above it."""
        solid, bottom, top = self._setup.solid, self._bottoms[wall], self._setup.top
        if solid and not wall.whole and self._spared_from(wall) == -math.inf:
            radius = self._distance - self._slack
            heights = solid.drop_cutter.drop(Cutter(radius, radius), path.at(path.every(self._radius / 4)), bottom)
            floors = [z for z in solid.floors if z > heights.min() + LEVEL and (np.abs(heights - z) < LEVEL).any()]
            return [z for z in (*floors, float(heights.min())) if z < top - LEVEL]
        if solid and self._on and not wall.whole and not self._settings.depth:
            heights = solid.drop_cutter.drop(Cutter(self._slack, self._slack), _astride(path, self._radius), bottom)
            bottom = float(heights.min())
        return [bottom] if bottom < top - LEVEL else []

    def _ordered(self, cuts: list[_Cut]) -> list[_Cut]:
        """What lies inside a closed path goes before it, while its piece is still held."""
        if not cuts:
            return []
        lines = from_lines([cut.path.points for cut in cuts])
        outlines = from_lines([cut.path.points if cut.path.closed else cut.path.points[[0, 0]] for cut in cuts])
        return [cuts[i] for i in optimised(lines, self._track.xy, contour_tree(outlines).parents, effort=20).order]

    def _add_tabs(self, cut: _Cut) -> None:
        settings, path, top = self._settings, cut.path, cut.stops[-1] + self._settings.tab_height
        if top >= self._setup.top:
            raise LomError(f"Tabs {settings.tab_height:g} mm high reach the stock's top. Make the tab height smaller.")
        beyond = (settings.passes - 1) * self._step
        if (
            path.closed
            and not shapely.is_ccw(path.shape)
            and shapely.buffer(shapely.polygons(path.points), -self._radius - beyond).is_empty
        ):
            return  # a hole that is cut away whole
        tabs = place_tabs(path, settings.tabs, settings.tab_width, self._radius, beyond, self._setup.outline)
        cut.tabs, self._tabs[top] = tabs.count, shapely.union(self._tabs.get(top, shapely.Polygon()), tabs.keep_out)
        if tabs.count < (settings.tabs if shapely.is_ccw(path.shape) else 1):  # one is enough for a slug
            self._short_of_tabs.append(f"{tabs.count} at {spot(*path.points[0])}")
        if not tabs.anchored:
            self._warnings.append(
                f"Some tabs hold on to nothing, since the cut reaches the stock's edge. "
                f"Make the stock margin more than {self._distance + self._radius + beyond:.3g} mm."
            )

    def _follow(self, cut: _Cut, progress: Progress) -> None:
        turn, wall = -turn_of(self._tool, self._settings), cut.wall
        *outer, last = (Line(line.points[::turn]) for line in (*cut.outer, cut.path))
        lead = 0.0 if self._on else step_length(self._settings.lead, self._tool.diameter)

        def is_clear(line: Line) -> bool:
            return self._is_clear(line, wall, cut.stops[-1])

        sag = Milling.OFFSET * self._setup.tolerance
        last, lead_length = with_leads(last, self._track.xy, lead, -turn, sag, is_clear)
        passes = [(with_leads(line, last.points[0], 0.0, -turn, sag, is_clear)[0], 0.0) for line in outer]
        passes.append((last, lead_length))
        stepdown, top = step_length(self._settings.stepdown, self._tool.diameter), self._setup.top
        heights = [top, *(z for upper, lower in pairwise((top, *cut.stops)) for z in levels(upper, lower, stepdown))]
        # What is in the way higher up is in the way at the bottom too.
        is_free = not shapely.intersects(self._blocked(wall, heights[-1]), [line.shape for line, _ in passes]).any()
        known: dict[Hashable, list[Span]] = {}
        whole = False  # the tool is at the very end of a pass, which was also cut at the level above
        for count, (above, z) in enumerate(pairwise(heights)):
            progress("Planning cuts", count / len(heights))
            blocked = _NOTHING if is_free else self._blocked(wall, z)
            tabs = {top: one for top, one in self._tabs.items() if top > z + LEVEL}
            for index, (line, lead_length) in enumerate(passes):
                if (key := (index, id(blocked), len(tabs))) not in known:
                    known[key] = list(pieces(line, lead_length, blocked, tabs, self._fit, self._radius / 10))
                for piece in known[key]:
                    link = Line(np.array([self._track.xy, piece.line.points[0]]))
                    near = link.length <= 2 * (lead + self._radius) + len(outer) * self._step
                    linked = (
                        whole
                        and piece.first == 0
                        and near
                        and self._is_clear(link, wall, heights[-1] if is_free else z)
                    )
                    self._cut_piece(piece, above, z, lead_length if piece.first == 0 else 0.0, linked=linked)
                    whole = piece.last == line.length
                whole &= bool(known[key])
            cut.reached = [piece.line for piece in known[key]] or cut.reached

    def _cut_piece(self, piece: Span, above: float, z: float, lead_length: float, *, linked: bool) -> None:
        track, line, floor = self._track, piece.before_tab, piece.legs[0][1]
        if linked:
            track.link(line.points[0])
        else:
            track.travel(line.points[0], max(above, floor))
        if track.z > max(z, floor) and max(z, floor) < above and not self._setup.in_air(track.xy, self._radius):
            # On the lead alone if that is long enough, which keeps the ramp's marks off the wall.
            ramp = line.between(0, lead_length) if self._radius / 2 < lead_length < line.length else line
            self._entries.ramp(ramp, above, max(z, floor))
        for stroke, floor in piece.legs:
            track.feed(max(z, floor))
            track.cut(stroke)

    def _is_clear(self, line: Line, wall: Wall, z: float) -> bool:
        shape = line.shape if line.length > 0 else shapely.points(line.points[0])
        if shapely.intersects(
            [self._blocked(wall, z), *(one for top, one in self._tabs.items() if top > z)], shape
        ).any():
            return False
        if self._on:
            return line.length < self._slack
        return not shapely.dwithin(wall.shape, shape, self._distance - self._slack)

    def _frees_part(self, cut: _Cut) -> bool:
        through = cut.stops[-1] <= self._setup.base + LEVEL
        return through and cut.path.closed and not cut.tabs and bool(shapely.is_ccw(cut.path.shape))

    def _warn(self, cuts: list[_Cut]) -> None:
        paths = shapely.MultiLineString([line.shape for cut in cuts for line in cut.reached])
        shapely.prepare(paths)
        reach, step = CORNER * self._distance + self._slack, self._radius / 2
        missed = np.concatenate([_beyond(line, paths, reach, step) for wall in self._walls for line in wall.lines])
        if len(missed):
            length, where = math.ceil(len(missed) * step / FINER), spot(*missed[0])
            self._warnings.append(
                f"About {length} mm of the profile is not cut, first at {where}: "
                "the tool is too wide there, or the part is in the way."
            )
        if few := self._short_of_tabs:
            self._warnings.append(f"{len(few)} cut(s) are too short for their tabs: there is room for {few[-1]}.")
        if self._settings.depth and (short := [cut for cut in cuts if cut.stops[-1] > self._bottoms[cut.wall] + LEVEL]):
            where = spot(*short[0].path.points[0], short[0].stops[-1])
            self._warnings.append(f"The part stops the tool short of the depth at {where}.")
        if self._on and self._setup.solid and not self._settings.into_part:
            self._warnings.append(f"On the line, the tool cuts up to {self._radius:.3g} mm to each side, part or not.")


def _drawn_part(setup: Setup) -> Region:
    """Nothing if the job's drawings leave it unknown. The side was then given by the user, or refused before now."""
    try:
        return setup.drawn_part
    except LomError:
        return shapely.Polygon()


def _beyond(line: Line, paths: Region, reach: float, step: float) -> Floats:
    """Points along the line that are out of the paths' reach."""
    places = line.every(step)
    doubtful = places[~shapely.dwithin(paths, shapely.points(line.at(places)), reach - step / 2)]
    between = ((np.arange(FINER) + 0.5) / FINER - 0.5) * line.length / len(places)
    points = line.at((doubtful[:, None] + between).ravel())
    return np.asarray(points[~shapely.dwithin(paths, shapely.points(points), reach)])


def _astride(path: Line, distance: float) -> Floats:
    """Points just to either side of the path."""
    places = path.every(distance / 4)
    aside = distance / 20 * path.heading(places, distance / 20)[:, ::-1] * [1, -1]
    return np.concatenate((path.at(places) + aside, path.at(places) - aside))
