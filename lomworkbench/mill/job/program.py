"""A job's operations as G-code, and in figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from lomworkbench.errors import LomError
from lomworkbench.figures import HoleFigures, Report
from lomworkbench.gcode.dialects import DIALECTS
from lomworkbench.gcode.machine import Machine
from lomworkbench.gcode.notes import bar_notes, stock_note, zero_note
from lomworkbench.gcode.rotary import RotaryWriter
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.gcode.spindle import SpindleWriter, numbered
from lomworkbench.gcode.writer import plain, rounding_error
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.job.outlines import LEVEL
from lomworkbench.mill.job.settings import PostSettings
from lomworkbench.mill.operations.settings import OperationSettings
from lomworkbench.mill.plan import MillPlan
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.progress import Progress, silent
from lomworkbench.toolpath.moves import Role, Toolpath
from lomworkbench.toolpath.timing import path_figures, path_seconds
from lomworkbench.units import counted, listed, spot


@dataclass(frozen=True)
class Step:
    """One operation, planned."""

    label: str
    tool: Tool
    settings: OperationSettings
    plan: MillPlan

    @property
    def clears_stock(self) -> bool:
        return self.settings.clears_stock and not self.plan.engraves

    @property
    def needs_roughed_stock(self) -> bool:
        return self.settings.needs_roughed_stock or self.plan.needs_roughing

    @property
    def cuts_into_part(self) -> bool:
        return self.settings.cuts_into_part or self.plan.engraves

    def feeds(self, rapid: float) -> Floats:
        """The feed rate of each move."""
        roles = self.plan.path.roles
        feeds = np.where(roles == Role.TRAVEL, rapid, self.settings.feed)
        feeds[roles == Role.PLUNGE] = self.settings.feed_for_plunges
        feeds[roles == Role.RAMP] = self.settings.feed_for_ramps
        return feeds

    def figures(self, rapid: float, zero: Floats, machine: Machine) -> Report:
        """Without the way to it and from it."""
        path, owners = self.plan.in_space(self.plan.path)
        figures = path_figures(path, self.feeds(rapid)[owners], machine)
        if cycle := self.settings.drill_cycle:
            holes = (self.plan.holes - [*zero, zero[2], 0, zero[2]]).round(6) + 0.0
            figures["holes"] = [
                HoleFigures(x=x, y=y, top=top, bottom=bottom, diameter=diameter, tip=tip)
                for x, y, top, bottom, diameter, tip in holes.tolist()
            ]
            figures["seconds"] += cycle.dwell * len(np.unique(holes[:, :2], axis=0))
        figures["warnings"] = list(self.plan.warnings)
        return figures


@dataclass(frozen=True)
class PlannedJob:
    name: str
    steps: Sequence[Step]
    zero: Floats  # (3,) the program's origin, in the model's coordinates
    stock: Floats  # (2, 3) the corners of its box
    settings: PostSettings
    warnings: tuple[str, ...] = ()
    machine: Machine = field(default_factory=Machine)
    earlier: Sequence[Step] = ()  # not posted, but they have cut the stock

    def __post_init__(self) -> None:
        if not self.steps:
            raise LomError(f"{self.name} has no operation that is switched on. Add one, or switch one on.")
        by_number = {step.tool.number: step.tool for step in self.steps}
        for step in self.steps:
            if (other := by_number[step.tool.number]) != step.tool:
                raise LomError(f"The tools {step.tool.name} and {other.name} are both T{other.number}. Renumber one.")

    @property
    def bar(self) -> Bar | None:
        return self.steps[0].plan.bar

    @property
    def start(self) -> Floats:
        """In the plans' coordinates, and never below an operation's clearance. On a bar it is clear of the chuck."""
        heights = (max(one.plan.summit + self.settings.start_height, one.plan.path.points[0, 2]) for one in self.steps)
        if self.bar:
            return np.array([self.steps[0].plan.path.points[0, 0], 0, max(heights)])
        return np.array([self.zero[0] + self.settings.start_x, self.zero[1] + self.settings.start_y, max(heights)])

    def by_tool(self) -> list[list[Step]]:
        return [list(steps) for _, steps in groupby(self.steps, lambda step: step.tool.number)]

    def ways(self, steps: Sequence[Step]) -> Iterator[Toolpath]:
        """The rapids to each of one tool's steps, and back to the start: up first, or down last."""
        ends = [self.start, *(point for step in steps for point in step.plan.path.points[[0, -1]]), self.start]
        for tail, head in zip(ends[::2], ends[1::2], strict=True):
            z = max(tail[2], head[2])
            points = np.array([tail, (*tail[:2], z), (*head[:2], z), head])
            if self.bar:  # by the shorter way round, and then along
                points[2:, 1] -= 360 * round((head[1] - tail[1]) / 360)
                points = np.insert(points, 2, (tail[0], points[2, 1], z), axis=0)
            rapids = np.zeros(len(points) - 1, np.uint8)
            yield Toolpath(points, rapids, np.zeros((len(rapids), 2)), rapids)


def post_job(job: PlannedJob, path: Path, progress: Progress = silent) -> dict[Path, bytes]:
    """The files to write. With one a tool, each has its turn and its tool in its name."""
    runs = job.by_tool()
    if job.settings.files == "job":
        return {path: _program(job, runs, progress)}
    digits = len(str(len(runs)))
    return {
        path.with_stem(f"{path.stem}-{turn:0{digits}}-T{run[0].tool.number}"): _program(job, [run], progress)
        for turn, run in enumerate(runs, 1)
    }


def _program(job: PlannedJob, runs: list[list[Step]], progress: Progress) -> bytes:
    settings, zero, bar = job.settings, job.zero * [1, not job.bar, 1], job.bar
    if bar and settings.cannot_turn:
        raise LomError(settings.cannot_turn)
    rapid, wiring = settings.rapid_feed, settings.part(RotarySettings)
    writer = RotaryWriter(settings, rapid, wiring) if bar else SpindleWriter(settings, rapid)
    writer.comment(f"LOM Workbench: {plain(job.name)}")
    for note in bar_notes(bar, zero[0], wiring) if bar else [stock_note(job.stock - zero)]:
        writer.comment(note)
    writer.comment(zero_note(job.zero))
    for tool in {run[0].tool.number: run[0].tool for run in runs}.values():
        writer.comment(f"tool {tool.number} is {tool.name}")
    writer.block(settings.start_block, {})
    writer.work_offset(settings.work_offset)
    for run in runs:
        tool = run[0].tool
        writer.change_tool(tool.number, tool.name, job.start - zero, length_offset=settings.length_offset)
        *ways, back = (way.shifted(-zero) for way in job.ways(run))
        for way, step in zip(ways, run, strict=True):
            progress("Posting", job.steps.index(step) / len(job.steps))
            writer.comment(f"operation: {plain(step.label)}")
            writer.spindle(step.settings.spindle, settings.spin_up, clockwise=tool.rotation == "clockwise")
            writer.coolant(step.settings.coolant)
            writer.moves(way, np.zeros(len(way)))
            if cycle := step.settings.drill_cycle:
                holes = np.array(list(dict.fromkeys(map(tuple, step.plan.holes[:, [0, 1, -1]].tolist())))) - zero
                retract = step.plan.summit + step.settings.gap - zero[2]
                writer.drill(cycle, holes, retract, step.settings.feed)
            else:
                writer.moves(step.plan.path.shifted(-zero), step.feeds(settings.rapid_feed))
        writer.moves(back, np.zeros(len(back)))
        writer.stop()
    program = writer.finish(settings.end_block, {})
    return numbered(program) if settings.line_numbers else program


def report_job(job: PlannedJob) -> Report:
    settings, runs = job.settings, job.by_tool()
    each = [step.figures(settings.rapid_feed, job.zero, job.machine) for step in job.steps]
    ways = [run[0].plan.in_space(way)[0] for run in runs for way in job.ways(run)]
    air = sum(float(way.lengths.sum()) for way in ways)
    travel = sum(path_seconds(way, np.full(len(way), settings.rapid_feed), job.machine) for way in ways)
    waits = settings.spin_up * sum(len(list(groupby(step.settings.spindle for step in run))) for run in runs)
    report = Report(
        cut_length=round(sum(figures["cut_length"] for figures in each), 3),
        air_length=round(air + sum(figures["air_length"] for figures in each), 3),
        seconds=round(travel + waits + sum(figures["seconds"] for figures in each), 3),
    )
    if any("holes" in figures for figures in each):
        report["holes"] = [hole for figures in each for hole in figures.get("holes", ())]
    named = len(job.steps) > 1
    own = [f"{step.label}: {text}" if named else text for step in job.steps for text in step.plan.warnings]
    report["warnings"] = [*job.warnings, *own, *_warnings(job)]
    return report


def _warnings(job: PlannedJob) -> Iterator[str]:
    settings = job.settings
    if job.bar and settings.cannot_turn:
        yield settings.cannot_turn
    yield from _undrilled([*job.earlier, *job.steps])
    for step, later in zip(job.steps, job.steps[1:], strict=False):
        if step.plan.frees_part:
            yield f"{step.label} cuts the part loose before {later.label}. Move it to the end, or give it tabs."
    if len(job.by_tool()) > 1 and settings.files == "job" and not DIALECTS[settings.post].tool_change:
        yield (
            f"{settings.post} cannot change tools, so the program pauses for each, and does not know its length. "
            "Unless your tools are set to one length, post a file for each tool."
        )
    if (more := rounding_error(settings) - Milling.ROUNDING * settings.tolerance) > 1e-9:
        yield f"{settings.post}'s last digit is coarse, so the cut may be out by {more:.1g} mm more than the tolerance."


def _undrilled(steps: Sequence[Step]) -> Iterator[str]:
    """Name the holes that a Drill left for another size of drill, and that no other operation of the job goes into."""
    drilled = {(x, y, diameter) for step in steps for x, y, _, _, diameter, _ in step.plan.holes.tolist()}
    milled = [step.plan.path.points for step in steps if not len(step.plan.holes)]
    points = np.concatenate([np.empty((0, 3)), *milled])
    by_size: dict[float, list[str]] = defaultdict(list)
    for x, y, top, diameter in sorted({tuple(hole) for step in steps for hole in step.plan.other_holes.tolist()}):
        is_inside = (points[:, 2] < top - LEVEL) & (np.hypot(points[:, 0] - x, points[:, 1] - y) < diameter / 2)
        if (x, y, diameter) not in drilled and not is_inside.any():
            by_size[round(diameter, 3)].append(spot(x, y))
    for size, places in sorted(by_size.items()):
        yield (
            f"The holes of {size:g} mm are not drilled: {counted(len(places), 'hole')} at {listed(places, most=3)}. "
            f"Add a Drill with drill:{size:g}, or mill that size."
        )
