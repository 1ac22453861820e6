"""A Deposit's plan as G-code, in figures and as a picture."""

import math

import numpy as np

from lomworkbench import colours
from lomworkbench.figures import Report
from lomworkbench.gcode.machine import Machine
from lomworkbench.gcode.notes import HEAD_NOTE
from lomworkbench.gcode.nozzle import NozzleWriter
from lomworkbench.gcode.writer import plain
from lomworkbench.layers.deposit.plan import DepositPlan
from lomworkbench.layers.deposit.settings import DepositSettings
from lomworkbench.layers.drawing import picture_stack
from lomworkbench.progress import Progress, silent
from lomworkbench.toolpath.moves import Role
from lomworkbench.toolpath.timing import path_figures

LIFT = 5.0
"""The head rises this far off the finished part."""


def post_deposit(plan: DepositPlan, settings: DepositSettings, name: str, progress: Progress = silent) -> bytes:
    writer, zero, meters = NozzleWriter(settings, settings.rapid_feed), plan.zero(settings.origin), settings.meters
    writer.comment(f"LOM Workbench: {plain(name)}")
    writer.comment(HEAD_NOTE)
    writer.comment(f"{len(plan)} layers of {settings.thickness:g} mm, in beads of {settings.width:g} mm")
    if meters:
        writer.warm_up(settings.nozzle_temperature, settings.bed_temperature, home=settings.home)
    else:
        writer.switch(settings.flow_off)
    writer.block(settings.start_block, {})
    filament = plan.path.lengths * plan.widths * settings.thickness / _section(settings)
    for k in range(len(plan)):
        progress("Posting", k / len(plan))
        writer.layer_comment(k + 1, plan.heights[k] - zero[2])
        if meters and k == 1:
            writer.fan(settings.fan)
        if not len(path := plan.layer(k).shifted(-zero)):
            continue
        if meters:
            used = filament[plan.layer_starts[k] + 1 : plan.layer_starts[k + 1]]
            writer.metered(path, settings.feed, used, settings.retraction, settings.retraction_feed)
        else:
            writer.switched(path, settings.feed, settings.flow_on, settings.flow_off)
    writer.rise(plan.path.points[-1, 2] - zero[2] + LIFT)
    if meters:
        writer.cool_down()
    return writer.finish(settings.end_block, {})


def report_deposit(plan: DepositPlan, settings: DepositSettings, machine: Machine) -> Report:
    """By codes the flow is even, so every bead is as wide as was given."""
    path, travel = plan.path, plan.path.roles == Role.TRAVEL
    volume = float((path.lengths * (plan.widths if settings.meters else settings.width * ~travel)).sum())
    report: Report = {
        "layers": len(plan),
        **path_figures(path, np.where(travel, settings.rapid_feed, settings.feed), machine),
        "volume": round(volume * settings.thickness, 3),
    }
    if settings.meters:
        report["filament"] = round(report["volume"] / _section(settings), 3)
    report["warnings"] = list(plan.warnings)
    return report


def picture_deposit(plan: DepositPlan, settings: DepositSettings, name: str, report: Report) -> bytes:
    kinds = ("Fill", colours.DECUBING, 0.5, [Role.HATCH]), ("Perimeters", colours.CONTOUR, 0.9, [Role.CONTOUR])
    return picture_stack(
        plan, plan.zero(settings.origin), f"{name}: {len(plan)} layers of {settings.thickness:g} mm", report, *kinds
    )


def _section(settings: DepositSettings) -> float:
    return math.pi * settings.filament**2 / 4
