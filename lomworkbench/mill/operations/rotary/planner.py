"""Rotary: passes round a turning bar, dropped onto the whole part.

They are planned on the bar unrolled: X along it, Y round it at the part's largest radius, and Z from the axis.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.following import SurfaceFollower
from lomworkbench.geometry.cutter.rotary_dropcutter import RotaryDropCutter
from lomworkbench.geometry.cutter.shape import Cutter
from lomworkbench.geometry.planar.polylines import from_lines
from lomworkbench.geometry.tolerance import Surfacing
from lomworkbench.mill.clearing.areas import stepover_of, turn_of
from lomworkbench.mill.job.outlines import outlines
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.rotary import CarvingSettings
from lomworkbench.mill.operations.rotary.passes import between_levels, in_stairs
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.surfacing.spacing import BATCH, STEEPEST_SCALLOP, batches, respaced
from lomworkbench.mill.surfacing.surface import scallop_step
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import MAX_MOVES, Track, levels
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent, within
from lomworkbench.routing.optimised import optimised
from lomworkbench.settings import step_length

AROUND = 72
"""Angles at which the part is felt for."""

MOST_OFF_AXIS = 0.25
"""The share of its length that may lie to one side of the axis, as a slanted end does."""


def plan_rotary(
    setup: Setup, tool: Tool, selection: Selection, settings: CarvingSettings, progress: Progress = silent
) -> MillPlan:
    tool.check_side_cutting()
    if stray := [one.name for one in selection if not one.drawn]:
        raise LomError(f"{stray[0]} is not a drawing. Pick a sketch or text to engrave, or nothing to carve the part.")
    carving, drawing = _Carving(setup, tool, settings, progress), selection or setup.drawing
    return carving.engrave(drawing) if drawing else carving.carve()


class _Carving:
    def __init__(self, setup: Setup, tool: Tool, settings: CarvingSettings, progress: Progress) -> None:
        assert setup.bar is not None
        self._tool, self._settings, self._progress, self._tolerance = tool, settings, progress, setup.tolerance
        self._bar, self._spit, self._core, self._warnings = setup.bar, None, settings.core / 2, list[str]()
        if self._core >= self._bar.radius:
            raise LomError(f"A core of {settings.core:g} mm leaves nothing of the bar to cut. Make it smaller.")
        if setup.solid:
            mesh = setup.solid.mesh
            self._spit = RotaryDropCutter(
                mesh.points[mesh.triangles] - self._bar.axis, Surfacing.GRAZE * setup.tolerance
            )
        self._radius = self._spit.radius if self._spit else self._bar.radius
        self._round, self._stepdown = 2 * math.pi * self._radius, step_length(settings.stepdown, tool.diameter)
        self._top = max(self._bar.radius, self._radius + settings.allowance + settings.rough_allowance)
        reach = max(tool.radius, tool.assembly.shank)
        self._free = self._bar.free[0] + reach, self._bar.free[1] - reach
        self._track = Track(self._top + settings.clearance, settings.gap, np.zeros(2))

    def carve(self) -> MillPlan:
        settings, tool = self._settings, self._tool
        self._check_axis()
        follower = self._follower(settings.allowance)
        span, lines = self._span(follower), []
        fine = scallop_step(tool, settings.scallop) if settings.scallop else stepover_of(tool, settings.stepover)
        finishing = None if settings.stages == "rough" else self._pattern(follower, span, fine, bool(settings.scallop))
        tool.check_reach(self._bar.radius - self._around(follower, np.linspace(*span, 50)).min())
        if settings.stages != "finish":
            coarse = self._follower(settings.allowance + settings.rough_allowance)
            places = self._pattern(coarse, span, stepover_of(tool, settings.rough_stepover), False)
            lines.append(self._drape(coarse, places, "Roughing"))
            self._rough(lines[0])
        if finishing is not None:
            lines.append(line := self._drape(follower, finishing, "Finishing"))
            is_far = bool(self._track) and self._track.xy[0] > sum(span) / 2
            self._cut(line[::-1] if is_far else line, self._bar.radius, self._tolerance / 2)
        if not self._track:
            raise LomError("The bar is within the rough allowance of the part, so there is nothing to rough.")
        if (stopped := lines[-1][lines[-1][:, 2] <= self._core + 1e-9, 0]).size:
            self._warnings.append(
                f"The tool stops at the core of {settings.core:g} mm, between X {stopped.min():.4g} and "
                f"{stopped.max():.4g} of the model. What is inside that is not cut."
            )
        bite = self._bar.radius - lines[-1][:, 2].min()
        return replace(self._plan(), needs_roughing=settings.stages == "finish" and bite > self._stepdown)

    def engrave(self, drawing: Selection) -> MillPlan:
        settings, follower = self._settings, self._follower(0.0) if self._spit else None
        if settings.one_axis:
            raise LomError("Engraving moves several axes at once. Switch One axis off.")
        found = outlines(drawing, self._tolerance)
        name = found[0].drawing.name
        cuts = from_lines([line.points for outline in found for line in outline.drawing.lines])
        self._warnings += [warning for outline in found for warning in outline.drawing.warnings]
        (left, front), (right, back) = cuts.points.min(axis=0), cuts.points.max(axis=0)
        if left < self._free[0] or right > self._free[1]:
            raise LomError(f"{name} takes the tool into the keep-out at the chuck or the tailstock. Move it along X.")
        middle = np.array([[(left + right) / 2, 0]])
        radius = float(follower.heights(middle, self._core, self._progress)[0]) if follower else self._radius
        if back - front > 2 * math.pi * radius + self._tolerance:
            raise LomError(
                f"{name} is {back - front:.4g} mm wide, and it is only {2 * math.pi * radius:.4g} mm round the part."
            )
        cuts = replace(cuts, points=(cuts.points - [0, self._bar.y]) * [1, self._radius / radius])
        lowest, depths = math.inf, levels(0, -settings.depth, self._stepdown)
        for places in optimised(cuts, cuts.points.min(axis=0)).cuts.split():
            line = self._drape(follower, places, "Engraving")
            if (lowest := min(lowest, line[:, 2].min())) - settings.depth < self._core:
                raise LomError(f"{name} runs off the part, or down into its core. Move it, or cut less deep.")
            way = 1 if (places[0] == places[-1]).all() else -1
            passes = [line[:: way**turn] + np.array([0, 0, depth]) for turn, depth in enumerate(depths)]
            self._enter(np.concatenate(passes), self._bar.radius)
        return replace(self._plan(), engraves=True, needs_roughing=self._bar.radius - lowest > self._stepdown)

    def _follower(self, allowance: float) -> SurfaceFollower:
        assert self._spit is not None
        return SurfaceFollower(self._spit, *self._tool.cutter.grown(allowance), self._tolerance)

    def _around(self, follower: SurfaceFollower, xs: Floats, ys: Floats | None = None) -> Floats:
        """The tool's heights, with a row for each X."""
        ys = np.arange(AROUND) / AROUND * self._round if ys is None else ys
        places = np.dstack(np.meshgrid(xs, ys, indexing="ij")).reshape(-1, 2)
        return follower.heights(places, self._core, within(self._progress, "Finding the surface", 0)).reshape(
            len(xs), -1
        )

    def _check_axis(self) -> None:
        assert self._spit is not None
        xs = np.linspace(self._spit.corners[..., 0].min(), self._spit.corners[..., 0].max(), 82)[1:-1]
        places = np.dstack(np.meshgrid(xs, np.arange(AROUND) / AROUND * self._round, indexing="ij")).reshape(-1, 2)
        met = self._spit.drop(Cutter(1e-6, 1e-6), places, self._tolerance).reshape(len(xs), -1) > self._tolerance
        half_turns = np.lib.stride_tricks.sliding_window_view(np.tile(met, 2), AROUND // 2 - 1, axis=1)
        off = ~half_turns.any(axis=2).all(axis=1) & met.any(axis=1)
        if off.sum() >= MOST_OFF_AXIS * met.any(axis=1).sum():
            where = f" between X {xs[off].min():.4g} and {xs[off].max():.4g}" if off.any() else ""
            raise LomError(
                f"The part is off the rotary axis: it lies to one side of it{where}. The axis runs along X through "
                f"Y {self._bar.y:.4g}, Z {self._bar.z:.4g}. Move the part, or choose another bar axis."
            )

    def _span(self, follower: SurfaceFollower) -> tuple[float, float]:
        """In X. Where the part narrows to an end, the tool has to go past that to touch it."""
        cutter, xs, ends = follower.cutter, follower.drop_cutter.corners[..., 0], []
        for end, way in ((float(xs.min()), -1), (float(xs.max()), 1)):
            past, step = 0.0, cutter.radius / 30
            for _ in range(6):
                outer, inner = self._around(follower, end + way * np.array([past, past - step]))
                grade = max(float((inner - outer).max()) / step, 0)
                sine = grade > cutter.slope if cutter.slope else grade / math.hypot(1, grade)
                touch = cutter.flat + (cutter.radius - cutter.flat) * sine if grade > 0.01 else 0
                past = max(past, min(touch, 0.97 * cutter.radius))
            ends.append(end + way * past)
        first, last = max(ends[0], self._free[0]), min(ends[1], self._free[1])
        if first >= last:
            raise LomError("The tool does not fit between the chuck's keep-out and the tailstock's. Raise the spare.")
        if (short := max(first - ends[0], ends[1] - last)) > self._tolerance:
            self._warnings.append(
                f"The keep-out stops the tool {short:.3g} mm short of the part's end. Raise the spare."
            )
        return first, last

    def _pattern(self, follower: SurfaceFollower, span: tuple[float, float], step: float, closed_up: bool) -> Floats:
        """One line of (n, 2) places. Round the bar, a step is between the middles of the tool's end."""
        pattern, cutter, (left, right) = self._settings.pattern, follower.cutter, span
        middle = 0 if cutter.slope else cutter.radius - cutter.flat
        girth = 2 * math.pi * (self._radius + middle + follower.lower)
        length, width = (right - left, girth) if pattern == "indexed" else (self._round, right - left)
        count = math.ceil(width / step - 1e-9)
        if count * (length / follower.spacing + 2) > 2 * MAX_MOVES:
            raise LomError(
                f"A stepover of {step:.3g} mm makes {count:,} passes, which need more than the limit of "
                f"{MAX_MOVES:,} moves. Raise the stepover or the tolerance."
            )
        across = np.linspace(0, self._round, count + 1) if pattern == "indexed" else np.linspace(left, right, count + 1)
        if closed_up:
            across = self._closed_up(follower, span, across, step, middle - follower.lower)
        if pattern == "helix":
            turns = np.arange(len(across) + 2) * turn_of(self._tool, self._settings)
            return np.column_stack(([left, *across, right], turns * self._round))
        rows = np.repeat(across[:-1] if pattern == "indexed" else across, 2)
        ends = np.array(span if pattern == "indexed" else (0, self._round))[(np.arange(len(rows)) + 1) // 2 % 2]
        return np.column_stack((ends, rows) if pattern == "indexed" else (rows, ends))

    def _closed_up(
        self, follower: SurfaceFollower, span: tuple[float, float], across: Floats, step: float, middle: float
    ) -> Floats:
        """Passes that are a step apart over the surface."""
        if self._settings.pattern == "indexed":
            heights = self._around(follower, np.linspace(*span, 200), across).T + middle
            apart = np.abs(np.diff(heights * np.exp(1j * across / self._radius)[:, None], axis=0)) / step
        else:
            apart = np.hypot(np.diff(self._around(follower, across), axis=0), np.diff(across)[:, None]) / step
        apart = np.where(apart * math.cos(math.radians(STEEPEST_SCALLOP)) <= 1, apart, 1).max(axis=1)
        return respaced(across, apart)

    def _drape(self, follower: SurfaceFollower | None, places: Floats, stage: str) -> Floats:
        """As (n, 3) points: on the part, or if there is none on the bar."""
        if follower is None:
            return np.column_stack((places, np.full(len(places), self._radius)))
        segments, lines = np.stack((places[:-1], places[1:]), axis=1), []
        for first, last in batches(segments, follower.spacing, BATCH // 4):
            tick = within(self._progress, stage, first / len(segments))
            points, starts = follower.drape(segments[first:last], self._core, tick)
            lines.append(np.delete(points, starts[(first == 0) : -1], axis=0))
        return np.concatenate(lines).round(9)  # so that a pass along the bar has just one angle

    def _rough(self, line: Floats) -> None:
        settings, top, lowest = self._settings, self._bar.radius, float(line[:, 2].min())
        stays_down = 3 * (self._tool.diameter + settings.clearance)
        heights = levels(top, lowest, self._stepdown) if lowest < top - self._tolerance else []
        for turn, (above, level) in enumerate(pairwise([top, *heights])):
            self._progress("Roughing", turn / len(heights))
            for piece in between_levels(line[:: (-1) ** turn], above, level, stays_down):
                self._cut(piece, above, max(settings.rough_allowance, self._tolerance))

    def _cut(self, line: Floats, material: float, stair: float) -> None:
        if self._settings.pattern == "indexed":
            turns = np.diff(line[:, 1]) != 0
            line = in_stairs(line, np.where(turns, math.inf, stair if self._settings.one_axis else 0))
        self._enter(line, material)

    def _enter(self, line: Floats, material: float) -> None:
        """By the shorter way round, and then along."""
        track = self._track
        line = line + np.array([0, self._round * round((track.xy[1] - line[0, 1]) / self._round), 0])
        if track:
            track.travel(np.array([track.xy[0], line[0, 1]]), math.inf)
        track.reach(line[0], material)
        track.trace(line[1:])

    def _plan(self) -> MillPlan:
        path = self._track.toolpath()
        self._tool.check_reach(self._bar.radius - path.points[:, 2].min())
        path = replace(path, points=path.points * [1, 360 / self._round, 1] + [0, 0, self._bar.z])
        return MillPlan(path, self._top + self._bar.z, tuple(self._warnings), bar=self._bar)
