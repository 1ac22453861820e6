"""Finish: parallel passes, dropped onto the whole part."""

import math
from itertools import pairwise

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.geometry.arrays import Bools, Floats, Ints
from lomworkbench.mill.clearing.areas import stepover_of, turn_of
from lomworkbench.mill.clearing.rows import Rows
from lomworkbench.mill.job.setup import Setup
from lomworkbench.mill.operations.finish import FinishSettings
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.surfacing.spacing import BATCH, STEEPEST_SCALLOP, batches, respaced
from lomworkbench.mill.surfacing.surface import OVERLAP, Surface, grade_of, scallop_step, stretches
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.mill.track import MAX_MOVES, Track, levels
from lomworkbench.model.selection import Selection
from lomworkbench.progress import Progress, silent, within
from lomworkbench.settings import step_length

ROLL = 0.03
"""Beyond a face's edge the tool goes on until it has sunk this share of its radius below the face's plane."""

HALVINGS = 10


def plan_finish(
    setup: Setup, tool: Tool, selection: Selection, settings: FinishSettings, progress: Progress = silent
) -> MillPlan:
    return _Finish(setup, tool, selection, settings).plan(progress)


class _Finish:
    def __init__(self, setup: Setup, tool: Tool, selection: Selection, settings: FinishSettings) -> None:
        self._setup, self._tool, self._settings = setup, tool, settings
        self._surface = Surface(setup, tool, selection, settings)
        self._follower, self._picked = self._surface.follower, bool(selection)
        self._step = scallop_step(tool, settings.scallop) if settings.scallop else stepover_of(tool, settings.stepover)
        cos, sin = (round(part(math.radians(settings.angle)), 15) for part in (math.cos, math.sin))
        self._axes = np.array([[cos, sin], [-sin, cos]])  # along the rows, and across them
        self._track = Track(setup.summit + settings.clearance, settings.gap, setup.low[:2])

    def plan(self, progress: Progress) -> MillPlan:
        setup, settings, surface = self._setup, self._settings, self._surface
        along, across = self._lattice(progress)
        self._check_reach(along, across, progress)
        stepdown = step_length(settings.stepdown, self._tool.diameter)
        heights = [math.inf, *(levels(setup.top, setup.base, stepdown) if stepdown else [setup.base])]
        for done, (above, floor) in enumerate(pairwise(heights)):

            def level(stage: str, share: float, done: int = done) -> None:
                progress(stage, (done + share) / (len(heights) - 1))

            ends, row = self._pieces(along, across, above, level)
            if len(row):
                self._cut(ends, row, floor, level)
        advice = "is upright, covered from above or too narrow for the tool. For a wall, use Waterline."
        if not self._track:
            name = ", ".join(surface.missed()) or "All of the part"
            limit = f"is steeper than {settings.max_slope:g} degrees, or " if settings.max_slope < 90 else ""
            raise LomError(f"There is nothing that can be seen from above to finish. {name} {limit}{advice}")
        path = self._track.toolpath()
        self._tool.check_reach(setup.top - path.points[:, 2].min())
        return MillPlan(path, setup.summit, tuple(f"{name} is not cut: it {advice}" for name in surface.missed()))

    def _lattice(self, progress: Progress) -> tuple[Floats, Floats]:
        """Where the samples are along each row, and where the rows are."""
        low, high, reach = self._surface.low, self._surface.high, self._follower.cutter.radius
        corners = np.array([(x, y) for x in (low[0], high[0]) for y in (low[1], high[1])]) @ self._axes.T
        (first, front), (last, back) = corners.min(axis=0), corners.max(axis=0)
        count, rows = (last - first + 2 * reach) / self._follower.spacing, (back - front + 2 * reach) / self._step
        if count * rows > 4 * MAX_MOVES:
            raise LomError(
                f"A stepover of {self._step:.3g} mm makes {rows:,.0f} passes, which need more than the limit of "
                f"{MAX_MOVES:,} moves. Raise the stepover or the tolerance."
            )
        along = np.linspace(first - reach, last + reach, int(count) + 2)
        inner, outer = math.floor((back - front) / self._step + 1e-9), math.floor(reach / self._step)
        across = (front + back) / 2 + self._step * (np.arange(-outer, inner + outer + 1) - inner / 2)
        return along, self._closed_up(along[::4], across, progress) if self._settings.scallop else across

    def _closed_up(self, along: Floats, across: Floats, progress: Progress) -> Floats:
        """Rows that are a step apart over the surface, and not just as seen from above."""
        points, wanted = self._probe(self._places(along, across), math.inf, within(progress, "Spacing passes", 0.0))
        heights, wanted = points[:, 2].reshape(len(across), -1), wanted.reshape(len(across), -1)
        grades = np.abs(np.diff(heights, axis=0)) / self._step * (wanted[1:] & wanted[:-1])
        grades = np.where(grades <= grade_of(STEEPEST_SCALLOP), grades, 0).max(axis=1)
        return respaced(across, np.hypot(1, grades))

    def _check_reach(self, along: Floats, across: Floats, progress: Progress) -> None:
        """At once, from a few samples."""
        if self._tool.length:
            few = self._places(along[:: len(along) // 100 + 1], across[:: len(across) // 100 + 1])
            points, wanted = self._probe(few, math.inf, within(progress, "Finding the surface", 0.0))
            self._tool.check_reach(self._setup.top - points[wanted, 2].min(initial=math.inf))

    def _places(self, along: Floats, across: Floats) -> Floats:
        return np.asarray(along[:, None] * self._axes[0] + across[:, None, None] * self._axes[1]).reshape(-1, 2)

    def _probe(self, places: Floats, above: float, progress: Progress) -> tuple[Floats, Bools]:
        """The tool's (n, 3) points, and which are to be cut. Nothing is that is not below the height `above`."""
        follower, surface, settings = self._follower, self._surface, self._settings
        heights, held = follower.drop_cutter.touch(follower.cutter, places, self._setup.base - follower.lower, progress)
        points, wanted = np.column_stack((places, heights + follower.lower)), surface.is_over(places, progress)
        # Beside a sloping face the tool still cuts it, until it rolls off its edge.
        beside = np.flatnonzero(~wanted & (held >= 0))
        a, b, c = follower.drop_cutter.corners[held[beside]].transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        gradients = -normals[:, :2] / np.where(np.abs(normals[:, 2:]) > 1e-12, normals[:, 2:], 1e-12)
        grades = np.hypot(*gradients.T)
        planes = a[:, 2] + np.einsum("ij,ij->i", gradients, places[beside] - a[:, :2]) + follower.cutter.lift_on(grades)
        sunk = (planes - heights[beside]) / np.hypot(1, grades)
        wanted[beside] = (grades > 0.01) & (grades < 1e3) & (sunk < ROLL * follower.cutter.radius)
        wanted &= (points[:, 2] < above - 1e-6) & ((held >= 0) | (settings.boundary == "box"))
        wanted[wanted] = surface.is_on_picked(points[wanted], progress)
        if settings.max_slope < 90:
            wanted[wanted] = surface.grades(points[wanted], progress) <= grade_of(settings.max_slope + OVERLAP)
        return points, wanted

    def _wanted(self, places: Floats, above: float, progress: Progress) -> Bools:
        settings = self._settings
        is_plain = not self._picked and settings.max_slope == 90 and settings.boundary == "box" and above == math.inf
        wanted = self._surface.is_over(places, progress) if is_plain else np.zeros(len(places), bool)
        wanted[~wanted] = self._probe(places[~wanted], above, progress)[1]
        return wanted

    def _pieces(self, along: Floats, across: Floats, above: float, progress: Progress) -> tuple[Floats, Ints]:
        """The stretches of the rows that are to be cut, as (n, 2, 2) float, and the row of each."""
        ends, rows, batch = [], [], max(1, BATCH // len(along))
        for first in range(0, len(across), batch):
            tick = within(progress, "Finding the surface", 0.3 * first / len(across))
            places = self._places(along, across[first : first + batch])
            wanted = self._wanted(places, above, tick)
            firsts, lasts = stretches(wanted, np.arange(0, len(places) + 1, len(along)), 3)
            firsts, lasts = firsts[lasts > firsts], lasts[lasts > firsts]
            inner, out = places[np.append(firsts, lasts)], np.repeat([-1, 1], len(firsts))[:, None]
            step = out * (along[1] - along[0]) * self._axes[0]
            for _ in range(HALVINGS):
                step /= 2
                inner += step * self._wanted(inner + step, above, tick)[:, None]
            ends.append(np.stack(np.split(inner, 2), axis=1))
            rows.append(first + firsts // len(along))
        return np.concatenate(ends), np.concatenate(rows)

    def _cut(self, ends: Floats, row: Ints, floor: float, progress: Progress) -> None:
        segments, lifts = self._route(Rows(ends, row, self._axes[0]))
        for first, last in batches(segments, self._follower.spacing, BATCH):
            tick = within(progress, "Dropping the cutter", 0.3 + 0.7 * first / len(segments))
            points, starts = self._follower.drape(segments[first:last], floor, tick)
            self._surface.note_cut(points, tick)
            for k, line in enumerate(np.split(points, starts[1:-1]), first):
                if k in lifts:
                    self._track.reach(line[0], line[0, 2] if lifts[k] else self._setup.top)
                self._track.trace(line[1:])

    def _route(self, rows: Rows) -> tuple[Floats, dict[int, bool]]:
        """Passes and links as (n, 2, 2) float, and those that follow a lift: True where the tool has been before."""
        segments: list[tuple[Floats, Floats]] = []
        lifts: dict[int, bool] = {}
        way = 0 if self._settings.pattern == "zigzag" else -turn_of(self._tool, self._settings)
        longest = self._tool.diameter + 2 * self._step

        def follow(exit_: int) -> int | None:
            """An end in the next row that is near to this pass's end, or for one way to its beginning."""
            nearby = 2 * rows.beside(exit_ // 2) + (exit_ ^ abs(way)) % 2
            lengths = np.linalg.norm(rows.ends[nearby] - rows.ends[exit_ ^ abs(way)], axis=1)
            if not len(nearby) or lengths.min() > longest:
                return None
            if way:
                lifts[len(segments)] = True
            segments.append((rows.ends[exit_ ^ abs(way)], rows.ends[entry := int(nearby[lengths.argmin()])]))
            linked.add(entry)
            return entry

        linked: set[int] = set()
        for entry in rows.entries(way, lambda: segments[-1][1] if segments else self._track.xy, follow):
            if entry not in linked:
                lifts[len(segments)] = False
            segments.append((rows.ends[entry], rows.ends[entry ^ 1]))
        return np.array(segments), lifts
