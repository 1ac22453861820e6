"""One page to take to the machine."""

import math

from lomworkbench import units
from lomworkbench.errors import fault_lines
from lomworkbench.export import page
from lomworkbench.figures import Report
from lomworkbench.mill.job.picture import picture_job
from lomworkbench.mill.job.program import PlannedJob
from lomworkbench.mill.job.settings import CORNERS
from lomworkbench.mill.job.setup import Setup, origin_on

TEXT_HEIGHT = 180
"""What the picture leaves of the page, in mm."""

_PLACES = {"corner": "front left corner", "centre": "centre"}


def setup_sheet(job: PlannedJob, setup: Setup, report: Report) -> bytes:
    """`report` is the job's, with its faults."""
    settings, spans = job.settings, (job.stock - job.zero).T.round(3) + 0.0
    facts = [
        ("Stock", setup.size),
        ("Origin", f"{settings.work_offset}, {_origin(job)}. Z is the tool's tip."),
        ("Stock spans", ", ".join(f"{axis} {a:g} to {b:g}" for axis, (a, b) in zip("XYZ", spans, strict=True)) + " mm"),
        ("Program", f"{settings.post}, in {settings.units}, one file for each {settings.files}"),
        ("Time", f"{units.lengths_and_time(report)}, without tool changes"),
    ]
    tools, operations = [], []
    for tool in dict.fromkeys(step.tool for step in job.steps):
        depth = setup.top - min(step.plan.path.points[:, 2].min() for step in job.steps if step.tool == tool)
        sizes = (f"{size:g} mm" if size else "not given" for size in (tool.length, tool.stick_out))
        tools.append((f"T{tool.number}", tool.name, *sizes, f"{depth:.2f} mm", tool.rotation))
    for turn, step in enumerate(job.steps, 1):
        own, seconds = step.settings, step.figures(settings.rapid_feed, job.zero, job.machine)["seconds"]
        lowest = round(step.plan.path.points[:, 2].min() - job.zero[2], 2) + 0.0
        speeds = f"{own.spindle} rpm", f"{own.feed:g} mm/min", own.coolant
        operations.append((turn, step.label, f"T{step.tool.number}", *speeds, f"{lowest:g}", units.duration(seconds)))
    warnings = [*fault_lines(report["faults"]), *report["warnings"]]
    parts = [
        page.image(picture_job(job, setup, ""), "The stock, the part, the origin and the paths"),
        page.table((), facts),
        page.heading("Tools"),
        page.table(("Number", "Tool", "Cutting length", "Stick-out", "Goes down", "Turns"), tools),
        page.heading("Operations"),
        page.table(("", "Operation", "Tool", "Spindle", "Feed", "Coolant", "Lowest Z", "Time"), operations),
        page.heading("Warnings"),
        page.bullets(warnings or ["None. The program's checks found no fault."]),
    ]
    # The type shrinks so that a long job stays on one page. A line of 10 pt takes 5.8 mm at most.
    lines = 15 + len(job.name) // 40 + len(tools) + sum(len(step.label) // 25 + 1 for step in job.steps)
    lines += sum(math.ceil(len(text) / 95) for text in warnings)
    size = min(10, 10 * TEXT_HEIGHT / (5.8 * lines))
    style = f"body {{ font-size: {size:.1f}pt }} img {{ display: block; height: 90mm; margin: auto }}"
    return page.page(f"Setup sheet: {job.name}", parts, style)


def _origin(job: PlannedJob) -> str:
    if bar := job.bar:
        return (
            f"on the axis, {job.zero[0] - bar.ends[0]:g} mm from the bar's left end. The tool stays between X "
            f"{bar.free[0] - job.zero[0]:g} and {bar.free[1] - job.zero[0]:g}. Seen from +X, the bar must turn "
            f"{job.settings.rotary_turn} as {job.settings.rotary_axis} counts up"
        )
    for name in CORNERS:
        if math.dist(origin_on(job.stock, name), job.zero) < 1e-6:
            return f"at the {_PLACES.get(name, name.replace('-', ' ') + ' corner')} of the stock's top"
    away = job.zero - origin_on(job.stock, "corner")
    return f"{units.spot(*away)} mm from the front left corner of the stock's top"
