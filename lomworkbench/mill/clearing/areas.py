"""Clear areas level by level, one region to its floor before the next."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.planar.offset import offset, snug_offset
from lomworkbench.geometry.planar.polylines import Region, areal, polygons
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.clearing.entries import Entries
from lomworkbench.mill.clearing.linking import Linker
from lomworkbench.mill.clearing.patterns import WIDEST, Sweep
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.job.solid import Solid
from lomworkbench.mill.operations.settings import ClearingSettings, CuttingSettings
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import Track, levels
from lomworkbench.progress import Progress, within
from lomworkbench.routing.optimised import in_short_order
from lomworkbench.settings import step_length


@dataclass(eq=False)
class Target:
    """Somewhere to take the tool's centre down to a height, as far as the part lets it."""

    z: float
    centres: Region
    mark: Region  # areas that miss this have no need of the level
    cleared: list[Region] = field(default_factory=list)  # where the centre has been, at that height


class KeepOut:
    """Where the tool's centre must not be, at each height."""

    def __init__(
        self, setup: Setup, distance: float, window: Region, lowest: float, raised: float, *, snug: bool
    ) -> None:
        """It holds within `window`. The part counts only above `lowest`, and as if it stood higher by `raised`.

        With `snug`, it lets the tool into a slot that is just as wide.
        """
        self._setup, self._distance, self._lowest, self._raised, self._snug = setup, distance, lowest, raised, snug
        self._window = shapely.buffer(shapely.envelope(window), 1.1 * distance + 1, join_style="mitre")
        self._found: dict[Hashable, Region] = {}

    def stage(self, z: float) -> Hashable:
        return self._setup.solid and self._setup.solid.stage(max(z - self._raised, self._lowest))

    def at(self, z: float) -> Region:
        if self._setup.solid is None:
            return shapely.Polygon()
        if (stage := self.stage(z)) not in self._found:
            self._found[stage] = self._find(self._setup.solid, max(z - self._raised, self._lowest))
        return self._found[stage]

    def _find(self, solid: Solid, z: float) -> Region:
        near, allowed = areal(shapely.intersection(solid.shadow(z), self._window)), self._setup.tolerance
        if self._snug:
            return snug_offset(near, self._distance, Milling.OFFSET * allowed, Milling.SLACK * allowed)
        return offset(near, self._distance, Milling.OFFSET * allowed)


def turn_of(tool: Tool, settings: CuttingSettings) -> int:
    """1 if the wall is to be on the tool's right, and -1 if on its left."""
    return 1 if (settings.direction == "climb") == (tool.rotation == "clockwise") else -1


def stepover_of(tool: Tool, stepover: float | str) -> float:
    tool.check_side_cutting()
    step = step_length(stepover, tool.diameter)
    if step > tool.diameter + 1e-9:
        raise LomError(f"A stepover of {step:g} mm is more than the tool's diameter, and would leave walls standing.")
    return step


class Clearing:
    def __init__(self, setup: Setup, tool: Tool, radius: float, settings: ClearingSettings) -> None:
        """`radius` is the tool's where it is widest below the stock's top."""
        self._setup, self._settings, self._radius, self._turn = setup, settings, radius, turn_of(tool, settings)
        self._stepdown = step_length(settings.stepdown, tool.diameter)
        self._step = min(stepover_of(tool, settings.stepover), WIDEST * radius)
        self._cover = min(max(tool.cutter.flat, self._step / WIDEST), radius)
        if settings.wall_pass > self._cover:
            raise LomError(
                f"A wall pass of {settings.wall_pass:g} mm is no light cut. Make it at most {self._cover:g} mm."
            )
        self.ridge = tool.cutter.height_at(self._cover)
        self.track = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2])
        self.entries = Entries(self.track, settings.ramp_angle, radius, Milling.FIT * setup.tolerance)

    def clear(
        self,
        targets: Sequence[Target],
        keep_out: KeepOut,
        progress: Progress,
        only: Callable[[float], Region] | None = None,
    ) -> None:
        """Each level's area lies within the one above it, so nothing deeper than a stepdown is ever met.

        `only` gives the part of each level that holds stock, if some is gone already.
        """
        top, slack = self._setup.top, 2 * Milling.SLACK * self._setup.tolerance
        marks = shapely.STRtree([target.mark for target in targets])
        tops = polygons(shapely.union_all([target.centres for target in targets]))
        stack = [self._in_order([_Area(one, top) for one in tops])]
        done, most = 0.0, sum(target.mark.area * (top - target.z) for target in targets)
        while stack:
            if not stack[-1]:
                stack.pop()
                continue
            area = stack[-1].pop(0)
            progress("Planning cuts", min(done / most, 1.0))
            ours = [targets[i] for i in sorted(marks.query(area.shape, predicate="intersects"))]
            if area.above is not None:
                self._cut(area, only, within(progress, "Planning cuts", min(done / most, 1.0)))
                done += area.shape.area * (area.above.z - area.z)
                for target in ours:
                    if abs(target.z - area.z) < 1e-9:
                        target.cleared.append(area.shape)
            if below := [target for target in ours if target.z < area.z - 1e-9]:
                z = levels(area.z, max(target.z for target in below), self._stepdown)[0]
                stack.append(self._in_order(area.next_level(z, below, keep_out, slack)))

    def _in_order(self, areas: "list[_Area]") -> "list[_Area]":
        if len(areas) < 2:
            return areas
        middles = shapely.get_coordinates(shapely.centroid([area.shape for area in areas]))
        return [areas[k] for k in in_short_order(middles, self.track.xy)]

    def _cut(self, area: "_Area", only: Callable[[float], Region] | None, progress: Progress) -> None:
        assert area.above is not None
        if area.linkers and not only:
            for linker in area.linkers:
                self._run(linker, area.above, area.z, is_rest=False)
            return
        area.linkers, pieces = (
            [],
            list(polygons(shapely.intersection(area.shape, only(area.z)))) if only else [area.shape],
        )
        while pieces:
            piece = pieces.pop(int(np.argmin(shapely.distance(pieces, shapely.points(self.track.xy)))))
            area.linkers.append(self._link(piece, progress))
            self._run(area.linkers[-1], area.above, area.z, is_rest=only is not None)

    def _run(self, linker: Linker, above: "_Area", z: float, *, is_rest: bool) -> None:
        track, top = self.track, above.z
        for run in linker.runs:
            # All that was cut of the level above is clear, so the tool may cross it if that is where it has just been.
            if track and track.z == top and any(one.holds(track.xy, run.start) for one in above.linkers):
                track.link(run.start)
            elif is_rest and not any(one.area.intersects(shapely.points(run.start)) for one in above.linkers):
                track.reach(np.array([*run.start, top]), self._setup.top)
            else:
                track.travel(run.start, top + (self.ridge if above.linkers else 0))
            if run.helix:
                self.entries.helix(run.helix, top, z)
            elif run.ramp:
                self.entries.ramp(run.ramp, top, z)
            else:
                track.feed(z)
            for stroke in run.strokes:
                track.link(stroke.start)
                track.cut(stroke)

    def _link(self, shape: Region, progress: Progress) -> Linker:
        settings, in_air = self._settings, partial(self._setup.in_air, radius=self._radius)
        helix = self._turn if settings.entry == "helix" and settings.ramp_angle < 90 else 0
        linker = Linker(shape, self._radius, self._step, self.entries.fit, helix, in_air, self.track.xy)
        sweep = Sweep(self._cover, self._step, settings.wall_pass, self._turn, lambda: linker.here)
        for one in sweep.passes(shape, settings.pattern, settings.angle):
            progress("Planning cuts", 0.0)
            linker.add(one)
        return linker


@dataclass(eq=False)
class _Area:
    """One connected piece of where the tool's centre goes at one level."""

    shape: Region
    z: float
    above: "_Area | None" = None
    made_of: Hashable = None
    linkers: list[Linker] = field(default_factory=list)

    def next_level(self, z: float, targets: list[Target], keep_out: KeepOut, slack: float) -> "list[_Area]":
        made_of = keep_out.stage(z), frozenset(id(target.centres) for target in targets)
        if made_of == self.made_of:
            return [_Area(self.shape, z, self, made_of, self.linkers)]
        wanted = shapely.union_all(list({id(target.centres): target.centres for target in targets}.values()))
        pieces = polygons(shapely.difference(wanted, keep_out.at(z)))
        bounds = shapely.buffer(self.shape, slack, quad_segs=1)
        shapely.prepare(bounds)
        inside = shapely.covers(bounds, pieces)
        astride = shapely.intersection(pieces[~inside & shapely.intersects(bounds, pieces)], self.shape)
        return [_Area(piece, z, self, made_of) for piece in (*pieces[inside], *polygons(astride))]
