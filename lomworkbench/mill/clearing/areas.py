"""This module clears areas level by level. It takes one area down to its floor before it begins the next.

An area is a connected region where the tool's centre may go at one level. The areas of the next level lie inside it,
so together they form a tree, which is cut depth first. Where the walls are upright, an area has the same shape as the
one above it, and its passes are used again.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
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
from lomworkbench.translation import tr


@dataclass(eq=False)
class Target:
    """A target is a region where the tool's centre should go down to a height, as far as the part allows."""

    z: float
    centres: Region
    needed_over: Region  # An area that does not touch this region needs no level at this height.
    cleared: list[Region] = field(default_factory=list)  # The tool's centre has covered these, at this height.


class KeepOut:
    """A keep-out gives the region where the tool's centre must not be, at each height."""

    def __init__(
        self, setup: Setup, distance: float, window: Region, lowest: float, raised: float, *, snug: bool
    ) -> None:
        """The centre keeps `distance` from the part. The result is valid only within `window`.

        Only the material above `lowest` counts, and the part is treated as if it stood higher by `raised`.
        With `snug`, the tool may enter a slot that is exactly as wide as it is.
        """
        self._setup = setup
        self._distance = distance
        self._lowest = lowest
        self._raised = raised
        self._snug = snug
        self._window = shapely.buffer(shapely.envelope(window), 1.1 * distance + 1, join_style="mitre")
        self._by_stage: dict[Hashable, Region] = {}

    def stage(self, z: float) -> Hashable:
        """Return a key that is equal for heights that have the same keep-out."""
        solid = self._setup.solid
        return solid.stage(self._height_on_part(z)) if solid else None

    def at(self, z: float) -> Region:
        """Return the region where the tool's centre must not be at that height."""
        if self._setup.solid is None:
            return shapely.Polygon()
        stage = self.stage(z)
        if stage not in self._by_stage:
            self._by_stage[stage] = self._find(self._setup.solid, self._height_on_part(z))
        return self._by_stage[stage]

    def _height_on_part(self, z: float) -> float:
        return max(z - self._raised, self._lowest)

    def _find(self, solid: Solid, z: float) -> Region:
        nearby_part = areal(shapely.intersection(solid.shadow(z), self._window))
        tolerance = self._setup.tolerance
        if self._snug:
            return snug_offset(nearby_part, self._distance, Milling.OFFSET * tolerance, Milling.SLACK * tolerance)
        return offset(nearby_part, self._distance, Milling.OFFSET * tolerance)


def wall_side(tool: Tool, settings: CuttingSettings) -> int:
    """Return 1 if the wall must be on the tool's right, and -1 if it must be on its left."""
    is_climb = settings.direction == "climb"
    is_clockwise = tool.rotation == "clockwise"
    return 1 if is_climb == is_clockwise else -1


def stepover_of(tool: Tool, stepover: float | str) -> float:
    """Return the stepover in mm. Raise an error if the tool cannot cut sideways, or is narrower than the stepover."""
    tool.check_side_cutting()
    step = step_length(stepover, tool.diameter)
    if step > tool.diameter + 1e-9:
        raise LomError(
            tr(
                "A stepover of {stepover:g} mm is more than the tool's diameter, and would leave uncut stock "
                "between the passes. Use a smaller stepover.",
                stepover=step,
            )
        )
    return step


class Clearing:
    """A clearing cuts targets with one tool, and adds the moves to its `track`."""

    def __init__(self, setup: Setup, tool: Tool, radius: float, settings: ClearingSettings) -> None:
        """`radius` is the tool's largest radius below the top of the stock."""
        self._setup = setup
        self._settings = settings
        self._radius = radius
        self._turn = wall_side(tool, settings)
        self._stepdown = step_length(settings.stepdown, tool.diameter)
        self._step = min(stepover_of(tool, settings.stepover), WIDEST * radius)
        # The passes are laid out so that a disc of this radius covers the whole floor.
        self._cover = min(max(tool.cutter.flat, self._step / WIDEST), radius)
        if settings.wall_pass > self._cover:
            raise LomError(
                tr(
                    "A wall pass width of {width:g} mm is too much for a light cut with this tool. "
                    "Make it at most {limit:g} mm.",
                    width=settings.wall_pass,
                    limit=self._cover,
                )
            )
        self.ridge = tool.cutter.height_at(self._cover)  # The ridges between passes are at most this high.
        self.track = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2])
        self.entries = Entries(self.track, settings.ramp_angle, radius, Milling.FIT * setup.tolerance)

    def clear(
        self,
        targets: Sequence[Target],
        keep_out: KeepOut,
        progress: Progress,
        rest_region: Callable[[float], Region] | None = None,
    ) -> None:
        """Cut the targets. Each area lies within the one above it, so the tool never cuts deeper than a stepdown.

        If some stock is gone already, `rest_region` gives the part of each level that still needs cutting.
        """
        top = self._setup.top
        slack = 2 * Milling.SLACK * self._setup.tolerance
        target_tree = shapely.STRtree([target.needed_over for target in targets])
        top_shapes = polygons(shapely.union_all([target.centres for target in targets]))
        stack = [self._in_order([_Area(shape, top) for shape in top_shapes])]
        volume_done = 0.0
        volume = sum(target.needed_over.area * (top - target.z) for target in targets)
        while stack:
            if not stack[-1]:
                stack.pop()
                continue
            area = stack[-1].pop(0)
            share_done = min(volume_done / volume, 1.0)
            progress("Planning cuts", share_done)
            touched = [targets[i] for i in sorted(target_tree.query(area.shape, predicate="intersects"))]
            if area.above is not None:  # The areas at the top of the stock have nothing to cut.
                self._cut_area(area, rest_region, within(progress, "Planning cuts", share_done))
                volume_done += area.shape.area * (area.above.z - area.z)
                for target in touched:
                    if abs(target.z - area.z) < 1e-9:
                        target.cleared.append(area.shape)
            deeper = [target for target in touched if target.z < area.z - 1e-9]
            if deeper:
                next_stop = max(target.z for target in deeper)
                z = levels(area.z, next_stop, self._stepdown)[0]
                stack.append(self._in_order(area.next_level(z, deeper, keep_out, slack)))

    def _in_order(self, areas: "list[_Area]") -> "list[_Area]":
        """Return the areas in an order that keeps the travel between them short."""
        if len(areas) < 2:
            return areas
        middles = shapely.get_coordinates(shapely.centroid([area.shape for area in areas]))
        return [areas[i] for i in in_short_order(middles, self.track.xy)]

    def _cut_area(self, area: "_Area", rest_region: Callable[[float], Region] | None, progress: Progress) -> None:
        assert area.above is not None
        if area.linkers and not rest_region:  # The passes of the level above are used again.
            for linker in area.linkers:
                self._cut_runs(linker, area.above, area.z, is_rest=False)
            return
        pieces = [area.shape]
        if rest_region:
            pieces = list(polygons(shapely.intersection(area.shape, rest_region(area.z))))
        area.linkers = []
        while pieces:
            distances = shapely.distance(pieces, shapely.points(self.track.xy))
            nearest = pieces.pop(int(np.argmin(distances)))
            linker = self._linked_passes(nearest, progress)
            area.linkers.append(linker)
            self._cut_runs(linker, area.above, area.z, is_rest=rest_region is not None)

    def _cut_runs(self, linker: Linker, above: "_Area", z: float, *, is_rest: bool) -> None:
        track = self.track
        for run in linker.runs:
            self._go_to(run.start, above, is_rest=is_rest)
            if run.helix:
                self.entries.helix(run.helix, above.z, z)
            elif run.ramp:
                self.entries.ramp(run.ramp, above.z, z)
            else:
                track.feed(z)
            for stroke in run.strokes:
                track.link(stroke.start)
                track.cut(stroke)

    def _go_to(self, start: Floats, above: "_Area", *, is_rest: bool) -> None:
        """Bring the tool over the start of a run, on or just above the level above."""
        track = self.track
        # What was cut of the level above is clear, so the tool may cross it if it is still at that height.
        if track and track.z == above.z and any(linker.holds(track.xy, start) for linker in above.linkers):
            track.link(start)
        elif is_rest and not any(linker.area.intersects(shapely.points(start)) for linker in above.linkers):
            track.reach(np.array([*start, above.z]), self._setup.top)
        else:
            ridge = self.ridge if above.linkers else 0
            track.travel(start, above.z + ridge)

    def _linked_passes(self, shape: Region, progress: Progress) -> Linker:
        settings = self._settings
        in_air = partial(self._setup.in_air, radius=self._radius)
        helix_turn = self._turn if settings.entry == "helix" and settings.ramp_angle < 90 else 0
        linker = Linker(shape, self._radius, self._step, self.entries.fit, helix_turn, in_air, self.track.xy)
        sweep = Sweep(self._cover, self._step, settings.wall_pass, self._turn, lambda: linker.here)
        for next_pass in sweep.passes(shape, settings.pattern, settings.angle):
            progress("Planning cuts", 0.0)
            linker.add(next_pass)
        return linker


@dataclass(eq=False)
class _Area:
    """An area is one connected region where the tool's centre goes at one level."""

    shape: Region
    z: float
    above: "_Area | None" = None
    shape_key: Hashable = None  # If the next level has the same key, it has the same shape.
    linkers: list[Linker] = field(default_factory=list)

    def next_level(self, z: float, targets: list[Target], keep_out: KeepOut, slack: float) -> "list[_Area]":
        """Return the areas under this one at the height z. One that sticks out by more than `slack` is trimmed."""
        shape_key = (keep_out.stage(z), frozenset(id(target.centres) for target in targets))
        if shape_key == self.shape_key:
            return [_Area(self.shape, z, self, shape_key, self.linkers)]
        distinct_regions = {id(target.centres): target.centres for target in targets}
        wanted = shapely.union_all(list(distinct_regions.values()))
        pieces = polygons(shapely.difference(wanted, keep_out.at(z)))
        bounds = shapely.buffer(self.shape, slack, quad_segs=1)
        shapely.prepare(bounds)
        is_inside = shapely.covers(bounds, pieces)
        is_partly_inside = ~is_inside & shapely.intersects(bounds, pieces)
        trimmed = polygons(shapely.intersection(pieces[is_partly_inside], self.shape))
        return [_Area(piece, z, self, shape_key) for piece in (*pieces[is_inside], *trimmed)]
