"""Set a program up to be checked: a job's own, or one from anywhere."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from lomworkbench.errors import LomError
from lomworkbench.gcode.machine import Machine
from lomworkbench.gcode.notes import read_notes
from lomworkbench.gcode.reader import ParsedProgram, read_program
from lomworkbench.gcode.settings import RotarySettings
from lomworkbench.gcode.writer import rounding_error
from lomworkbench.geometry.arrays import Floats
from lomworkbench.geometry.cutter.bar import Bar
from lomworkbench.geometry.cutter.shape import Assembly
from lomworkbench.geometry.tolerance import Milling
from lomworkbench.mill.job.check_settings import CheckSettings
from lomworkbench.mill.job.program import PlannedJob, post_job
from lomworkbench.mill.job.settings import PostSettings, StockSettings
from lomworkbench.mill.job.setup import Setup, Workpiece, origin_on
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.mill.tools.tool import Tool
from lomworkbench.model.model import Model
from lomworkbench.progress import Progress
from lomworkbench.verify.check import ProgramCheck, read_programs
from lomworkbench.verify.removal import CheckSetup
from lomworkbench.verify.rules import seems_a_laser

USUAL_RAPID = {False: PostSettings.rapid_feed, True: 6000.0}
"""For a mill and for a laser whose profile gives none."""


def job_check(job: PlannedJob, setup: Setup, files: Mapping[Path, bytes]) -> ProgramCheck:
    settings, warnings, roughed = job.settings, [], None
    for stage, step in enumerate(job.steps, 1):
        if any(other.clears_stock for other in (*job.earlier, *job.steps[:stage])):
            break
        if step.needs_roughed_stock:
            roughed = stage
            warnings.append(
                f"Nothing roughs the stock before {step.label}, so it is checked as if that had been done. "
                "Do not run it on whole stock."
            )
            break
    earlier = post_job(replace(job, steps=job.earlier), Path("earlier")).values() if job.earlier else ()
    table = replace(
        _table(setup, {step.tool.number: step.tool for step in (*job.earlier, *job.steps)}),
        roughed=roughed,
        engraving=frozenset(stage for stage, step in enumerate(job.steps, 1) if step.cuts_into_part),
        earlier=tuple(earlier),
    )
    coarse = max(rounding_error(settings) - Milling.ROUNDING * settings.tolerance, 0)
    table = replace(table, allowed=table.allowed + coarse)
    programs = read_programs(files)
    return ProgramCheck(
        programs, settings.post, job.machine, settings.rapid_feed, False, job.zero, table, tuple(warnings)
    )


def program_check(
    name: str,
    text: bytes,
    settings: CheckSettings,
    machines: Mapping[str, Machine],
    part: Model | None,
    progress: Progress,
    earlier: Sequence[bytes] = (),
) -> ProgramCheck:
    """`machines` are the laser's and the mill's. With no part, only the text is checked."""
    progress("Reading", 0.0)
    program = read_program(text, settings.part(RotarySettings))
    notes, is_laser = read_notes(program.words), settings.process == "laser"
    if settings.process == "auto":
        is_laser = len(notes.layers) > 0 or not (part or settings.tool or notes.tools)
        is_laser = notes.is_unswitched or (is_laser and seems_a_laser(program))
    machine = machines["laser" if is_laser else "mill"]
    post = (notes.post or machine.post) if settings.post == "auto" else settings.post
    trial = ProgramCheck(
        {name: program}, post, machine, machine.rapid_feed or USUAL_RAPID[is_laser], is_laser, np.zeros(3)
    )
    if part is None:
        return trial
    if is_laser:
        return replace(trial, warnings=("A laser's program is not held against the part.",))
    stock = settings.part(StockSettings)
    setup = Workpiece(part, stock, settings.tolerance).setup(progress)
    is_bar = bool(setup.bar)
    origin = "corner" if settings.origin == "auto" else settings.origin
    is_noted = settings.origin == "auto" and notes.zero is not None
    zero = notes.zero if is_noted and notes.zero is not None else origin_on(setup.box, origin, is_bar=is_bar)
    table = _table(setup, _tools([*map(read_program, earlier), program], settings))
    if notes.bar and not is_bar:
        table = table.holding(_placed(notes.bar, zero))
    elif notes.stock is not None and stock == StockSettings(scale=stock.scale):
        table = _boxed(table, notes.stock + zero)
    warnings = ("It is checked as if the stock had been roughed.",) * settings.roughed
    table = replace(table, roughed=0 if settings.roughed else None, earlier=tuple(earlier))
    return replace(trial, zero=zero, table=table, warnings=(*setup.warnings, *warnings))


def with_some_stock(trial: ProgramCheck, settings: CheckSettings) -> ProgramCheck:
    """To play a mill's program that has no part: the stock that it names, or else a box round its cuts."""
    if trial.table or trial.is_laser:
        return trial
    (program,) = trial.programs.values()
    tools, notes = _tools([program], settings), read_notes(program.words)
    box, bar = notes.stock, notes.bar and _placed(notes.bar, np.zeros(3))
    cuts, warnings = trial.trace.heads[~trial.trace.is_rapid], []
    if not len(cuts):
        raise LomError("The program makes no feed move, so there is nothing to play.")
    if not tools:
        tools = {0: tool_from("flat:6")}
        warnings.append("The program does not say what its tools are, so they are drawn as flat:6.")
    reach = 2 * max(tool.radius for tool in tools.values())
    table = CheckSetup(shapely.Polygon(), 0, 0, {k: tool.assembly for k, tool in tools.items()}, settings.tolerance)
    if not bar and trial.trace.angles.any():
        ends = float(cuts[:, 0].min() - reach), float(cuts[:, 0].max() + reach)
        bar = Bar(0, 0, settings.bar_diameter / 2 or max(float(np.hypot(*cuts[:, 1:].T).max()), reach), ends, ends)
        warnings.append("The program does not say what its stock is, so that is drawn as a bar round its cuts.")
    if bar:
        return replace(trial, table=table.holding(bar), warnings=tuple(warnings))
    if box is None:
        box = np.array([cuts.min(axis=0) - (reach, reach, 1), cuts.max(axis=0) + np.array([reach, reach, 0])])
        box[1, 2] = 0 if cuts[:, 2].min() < 0 else box[1, 2]
        warnings.append("The program does not say what its stock is, so that is drawn as a box round its cuts.")
    return replace(trial, table=_boxed(table, box), warnings=tuple(warnings))


def _table(setup: Setup, tools: Mapping[int, Tool]) -> CheckSetup:
    """The triangles may stand proud of the exact part, and only what is surely a gouge is called one."""
    part = (setup.solid.mesh, setup.solid.drop_cutter) if setup.solid else None
    held = {number: _assembly(tool, setup) for number, tool in tools.items()}
    table = CheckSetup(setup.outline, setup.top, float(setup.low[2]), held, setup.tolerance + setup.error, part)
    return table.holding(setup.bar) if setup.bar else table


def _placed(bar: Bar, zero: Floats) -> Bar:
    """One that a program names, in the model's coordinates."""
    if bar.radius <= 0 or bar.ends[1] <= bar.ends[0]:
        raise LomError("The bar that the program's first comments name has no volume. Mend that comment.")
    (left, right, first, last), (_, y, z) = (np.array([*bar.ends, *bar.free]) + zero[0]).tolist(), zero.tolist()
    return Bar(y, z, bar.radius, (left, right), (first, last))


def _assembly(tool: Tool, setup: Setup) -> Assembly:
    holes = setup.solid.holes if tool.kind == "drill" and setup.solid and setup.solid.closed else ()
    bores = [hole.bore for hole in holes if hole.upright and abs(hole.diameter - tool.diameter) <= setup.tolerance]
    return tool.assembly._replace(bore=min(bores, default=math.inf) / 2)


def _boxed(table: CheckSetup, box: Floats) -> CheckSetup:
    if not (box[1] > box[0]).all():
        raise LomError("The stock that the program's first comments name has no volume. Mend that comment.")
    return replace(table, outline=shapely.box(*box[0, :2], *box[1, :2]), top=float(box[1, 2]), base=float(box[0, 2]))


def _tools(programs: Sequence[ParsedProgram], settings: CheckSettings) -> dict[int, Tool]:
    """Those that are given, and then those that the programs name. One given with no number stands for all."""
    given = settings.tools
    named = {number: name for one in programs for number, name in read_notes(one.words).tools.items()}
    names = given if 0 in given else named | given
    return {number: tool_from(name, **settings.tool_changes) for number, name in names.items()}
