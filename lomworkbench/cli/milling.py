"""A job of one operation, from flags."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from lomworkbench import units
from lomworkbench.cli.frame import FILE, Made, command
from lomworkbench.cli.options import option
from lomworkbench.errors import LomError, adding_to_errors
from lomworkbench.figures import Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.mill.job.settings import ON_A_BAR, JobSettings, PostSettings, StockSettings
from lomworkbench.mill.tools.files import tool_from
from lomworkbench.mill.tools.tool import EXAMPLES, TOOL_FLAGS
from lomworkbench.operations import AnyMillOperation
from lomworkbench.progress import Progress
from lomworkbench.settings import Settings, declared

_ON_A_BOX = ("stock_extra_x", "stock_extra_y", "stock_thickness", "start_x", "start_y")

_ZERO_FOLLOWS_LAYERS = (
    "The program's zero is measured from the chosen layers alone, so it moves when other layers are chosen. "
    "To cut several layers of one drawing on one piece of stock, give --origin model every time."
)


def milling_command(operation: AnyMillOperation) -> click.Command:
    text = f"{operation.summary} {operation.default_help}\n\nMODEL is STEP, IGES, BREP, STL, OBJ or 3MF"
    text += ", or a DXF or SVG drawing." if operation.cuts_walls_to_size or operation.on_bar else "."
    auto = " auto is the drill for the commonest hole." if operation.default_tool == "auto" else ""
    tool = click.Option(
        ["--tool"],
        default=operation.default_tool,
        metavar="TOOL",
        callback=partial(_check_tool, operation),
        help=f"{EXAMPLES}, or a .fctb file.{auto} [default: {operation.default_tool}]",
    )
    after = click.Option(
        ["--after"], metavar="TOOL", help="Cut only what roughing with this tool and the same settings leaves."
    )
    unused = {"rest", "stock_shape", *(_ON_A_BOX if operation.on_bar else ON_A_BAR)}
    settings = [
        replace(one, default="linuxcnc") if operation.on_bar and one.name == "post" else one  # grbl has no A axis
        for one in (*TOOL_FLAGS, *declared(operation.settings), *declared(JobSettings))
        if one.name not in unused
    ]
    return command(
        operation.name,
        text,
        JobSettings,
        [
            click.Option(["--setup-sheet"], type=FILE, metavar="FILE.html", help="Also write a page to print."),
            tool,
            *([after] if hasattr(operation.settings, "rest") else ()),
            *map(option, settings),
        ],
        partial(_make, operation),
    )


def _check_tool(operation: AnyMillOperation, context: click.Context, parameter: click.Parameter, text: str) -> str:
    if text != operation.default_tool and not text.lower().endswith(".fctb"):
        try:
            tool_from(text)
        except LomError as error:
            raise click.BadParameter(str(error)) from error
    return text


def _make(
    operation: AnyMillOperation, source: Path, output: Path, flags: dict[str, Any], machine: Machine, progress: Progress
) -> Made:
    from lomworkbench.geometry.tolerance import Milling
    from lomworkbench.mill.job.checking import job_check
    from lomworkbench.mill.job.program import PlannedJob, Step, post_job, report_job
    from lomworkbench.mill.job.setup import Workpiece, origin_on
    from lomworkbench.mill.operations.drill.planner import usual_drill
    from lomworkbench.model.readers.drawings import is_drawing_file, read_drawing
    from lomworkbench.model.readers.files import read_model

    def given(kind: type[Settings]) -> dict[str, Any]:
        return {one.name: flags[one.name] for one in declared(kind) if one.name in flags}

    job_settings = JobSettings(**given(JobSettings), stock_shape="bar" if operation.on_bar else "box")
    settings = operation.settings(**given(operation.settings))
    if operation.on_bar and (cause := job_settings.cannot_turn):
        raise LomError(cause)
    changes = {one.name.removeprefix("tool_"): flags[one.name] for one in TOOL_FLAGS if flags[one.name] != one.default}
    tool = None if flags["tool"] == "auto" else tool_from(flags["tool"], **changes)
    stock, tolerance = job_settings.part(StockSettings), job_settings.tolerance
    warnings: tuple[str, ...] = ()
    if is_drawing_file(source):
        drawing, warnings = read_drawing(source, Milling.PICK * tolerance / stock.scale, stock.dxf_layers, stock.scale)
        work = Workpiece((drawing,), stock, tolerance)
        if stock.dxf_layers and job_settings.origin != "model":
            warnings += (_ZERO_FOLLOWS_LAYERS,)
    else:
        work = Workpiece(read_model(source), stock, tolerance)
    setup = work.setup(progress)
    zero = origin_on(setup.box, job_settings.origin, is_bar=operation.on_bar)
    if tool is None:
        with adding_to_errors(work.size_hints):
            tool = replace(usual_drill(work.fine_setup(progress), ()), **changes)
    earlier = []
    if flags.get("after"):
        larger = tool_from(flags["after"], number=tool.number % 255 + 1)
        earlier.append(Step("", larger, settings, operation.plan(work, larger, (), settings, progress)))
        settings = settings.of(vars(settings) | {"rest": True})
    with adding_to_errors(warnings):
        step = Step(operation.name.title(), tool, settings, operation.plan(work, tool, (), settings, progress, earlier))
    warnings += setup.warnings
    job = PlannedJob(work.name, [step], zero, setup.box, job_settings.part(PostSettings), warnings, machine, earlier)
    with adding_to_errors(warnings):
        files = post_job(job, output, progress)
    figures = report_job(job)

    def picture() -> bytes:
        from lomworkbench.mill.job.picture import picture_job  # matplotlib takes a second to import

        return picture_job(job, setup, f"{job.name}: {step.label} with {tool.name}; {units.lengths_and_time(figures)}")

    def sheet(report: Report) -> bytes:
        from lomworkbench.mill.job.setup_sheet import setup_sheet

        return setup_sheet(job, setup, report)

    papers = {flags["setup_sheet"]: sheet} if flags["setup_sheet"] else {}
    holes = f"{len(figures['holes'])} hole(s) with " if "holes" in figures else ""
    return Made(files, job_check(job, setup, files), figures, picture, holes + tool.name, papers)
